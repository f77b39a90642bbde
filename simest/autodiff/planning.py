"""How an operation is cut into the loops that its kernel runs fastest."""

import functools
import math

import numpy as np

from simest.autodiff.views import Shape, View
from simest.kernels.lanes import LANES

_SHORTEST_RUN = 4  # of consecutive elements that are worth gathering in lanes


def matrix_bands(y: View) -> list[tuple[slice, slice]]:
    """Rows and columns of blocks that hold all of y. A constant that pools bins is mostly zeros, which are left out."""
    terms, columns = y.shape[-2:]
    if y.buffer.constant is None or y.buffer.step or not y.size:
        return [(slice(None), slice(None))]
    matters, bands = (y.buffer.constant[y.positions()] != 0).reshape(-1, terms, columns).any(0), []
    for start in range(0, columns, LANES):
        rows = np.flatnonzero(matters[:, start : start + LANES].any(1)).tolist() or [0]
        bands.append((slice(rows[0], rows[-1] + 1), slice(start, start + LANES)))
    is_sparse = sum(used.stop - used.start for used, _ in bands) < 0.5 * terms * len(bands)
    return bands if is_sparse else [(slice(None), slice(None))]


def run_length(positions: np.ndarray) -> int:
    """The longest length of rows, each of consecutive positions, into which they all divide."""
    breaks = 1 + np.flatnonzero(np.diff(positions.ravel()) != 1)
    run = int(np.gcd.reduce(breaks, initial=positions.size))
    return run if run >= _SHORTEST_RUN else 1


def _cost_per_element(loop: tuple[int, Shape]) -> float:
    """Roughly, in cycles, if this loop is the innermost."""
    length, steps = loop
    in_lanes = all(step in (0, 1) for step in steps)
    return (8 + 2 * (math.ceil(length / LANES) if in_lanes else length)) / max(length, 1)


@functools.lru_cache(maxsize=4096)
def three_loops(shape: Shape, *strides: Shape) -> tuple[Shape, list[Shape], list[Shape]]:
    """The lengths of the three innermost loops, each operand's strides in them, and where each run of them starts.

    Axes that follow on from each other in every operand are merged, and the cheapest to run along goes innermost.
    """
    loops: list[tuple[int, Shape]] = []
    for length, *steps in zip(shape, *strides, strict=True):
        if length == 1:
            continue
        if loops and loops[-1][1] == tuple(length * step for step in steps):
            length *= loops.pop()[0]
        loops.append((length, tuple(steps)))
    loops.sort(key=_cost_per_element, reverse=True)
    loops = [(1, (1,) * len(strides))] * (3 - len(loops)) + loops
    starts = [(0,) * len(strides)]
    for length, outer in loops[:-3]:
        starts = [
            tuple(a + i * b for a, b in zip(start, outer, strict=True)) for start in starts for i in range(length)
        ]
    return (
        tuple(length for length, _ in loops[-3:]),
        list(zip(*(inner for _, inner in loops[-3:]), strict=True)),
        starts,
    )
