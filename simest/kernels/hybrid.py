"""One round of the hybrid method's tuning of F, fused. `simest.autodiff.functions.tune_f` has the equations.

Loops: fleets (middle) and cells (inner). Slots: the new F, scratch, F, the other mortality, selectivity, vulnerable
abundance, catch, the pair (largest F, added constant), and working space for a row of cells and one of fleets.

The scratch keeps for the backward pass five rows of cells (fishing mortality, then the Baranov factor and its slope
before and after scaling), two of fleets (catch per unit F before and after scaling), and the scale with its
denominator. Its rows of cells fill their last lanes.
"""

from numba import int64

from simest.kernels import elementary
from simest.kernels.compiler import inlined, kernel
from simest.kernels.instructions import ADJOINTS, FLAGS, INNER, MIDDLE, SLOTS, X_ACTIVE
from simest.kernels.intrinsics import Pointer, at
from simest.kernels.lanes import (
    LANES,
    Lanes,
    first,
    keep_loops_rolled,
    load,
    repeated,
    store_all,
    total,
    where,
    whole_lanes,
)
from simest.kernels.rows import dot, gain, padded

JOIN_STEEPNESS, JOIN_AT = 30.0, 0.95


def scratch_size(fleets: int, cells: int) -> int:
    return 5 * whole_lanes(cells) + whole_lanes(2 * fleets + 2)


@inlined
def _weighted(fleets: int, weights: Pointer, cells: Pointer, n: int) -> Lanes:
    """The weighted sum over fleets of the first lanes of their rows of n cells."""
    sums = weights[0] * load(cells, 0)
    for k in range(1, fleets):
        sums += weights[k] * load(cells, k * n)
    return sums


@inlined
def _baranov_row(n: int, factor: Pointer, other: Pointer, fishing: Pointer, scale: float) -> None:
    """The Baranov factor of each cell, followed by its slopes."""
    for i in range(0, n, LANES):
        value, slope = elementary.baranov(where(first(n - i), load(other, i) + scale * load(fishing, i), 1.0))
        store_all(factor, i, value)
        store_all(at(factor, padded(n)), i, slope)


@inlined
def _capped(wanted: float, largest: float) -> tuple[float, float]:
    """F joined smoothly to its cap, and the slope. Far below the cap, the join rounds to 1."""
    distance = JOIN_STEEPNESS * (JOIN_AT * largest - wanted)
    join, join_slope = (1.0, 0.0) if distance > 50.0 else elementary.logistic(distance)
    return join * wanted + (1.0 - join) * largest, join - JOIN_STEEPNESS * join_slope * (wanted - largest)


@kernel
def forward(code: Pointer, values: Pointer) -> None:
    keep_loops_rolled()
    fleets, n, slot = int64(code[MIDDLE]), int64(code[INNER]), at(code, SLOTS)
    out, fishing, f, other = at(values, slot[0]), at(values, slot[1]), at(values, slot[2]), at(values, slot[3])
    selectivity, vulnerable, catch = at(values, slot[4]), at(values, slot[5]), at(values, slot[6])
    largest, added, row = values[slot[7]], values[slot[7] + 1], padded(n)
    before, after, rates = at(fishing, row), at(fishing, 3 * row), at(fishing, 5 * row)

    for i in range(0, n, LANES):
        store_all(fishing, i, _weighted(fleets, f, at(selectivity, i), n))
    _baranov_row(n, before, other, fishing, 1.0)

    wanted, taken = 0.0, added
    for k in range(fleets):
        rates[k] = dot(n, at(vulnerable, k * n), before)
        taken += f[k] * rates[k]
        wanted += catch[k]
    rates[2 * fleets], rates[2 * fleets + 1] = wanted / taken, taken
    _baranov_row(n, after, other, fishing, wanted / taken)

    for k in range(fleets):
        rates[fleets + k] = dot(n, at(vulnerable, k * n), after) + added
        out[k] = _capped(catch[k] / rates[fleets + k], largest)[0] if catch[k] > 0.0 else 0.0


@kernel
def backward(code: Pointer, values: Pointer) -> None:
    """The flag of x says whether the other mortality is active."""
    keep_loops_rolled()
    fleets, n, slot, adjoint = int64(code[MIDDLE]), int64(code[INNER]), at(code, SLOTS), at(code, ADJOINTS)
    fishing, f, largest, row = at(values, slot[1]), at(values, slot[2]), values[slot[7]], padded(n)
    selectivity, vulnerable, catch = at(values, slot[4]), at(values, slot[5]), at(values, slot[6])
    d_out, d_f, d_other = at(values, adjoint[0]), at(values, adjoint[2]), at(values, adjoint[3])
    d_selectivity, d_vulnerable, d_catch = at(values, adjoint[4]), at(values, adjoint[5]), at(values, adjoint[6])
    before, after, rates = at(fishing, row), at(fishing, 3 * row), at(fishing, 5 * row)
    scale, taken = rates[2 * fleets], rates[2 * fleets + 1]
    work, d_rates = at(values, slot[8]), at(values, slot[8] + row)

    for k in range(fleets):
        rate = rates[fleets + k]
        d_wanted = d_out[k] * _capped(catch[k] / rate, largest)[1] / rate if catch[k] > 0.0 else 0.0
        d_catch[k] += d_wanted
        d_rates[k] = -d_wanted * catch[k] / rate if catch[k] > 0.0 else 0.0

    # From the new F back to the scaled total mortality, whose adjoint is left in `work`.
    d_scales = repeated(0.0)
    for i in range(0, n, LANES):
        d_scaled = _weighted(fleets, d_rates, at(vulnerable, i), n) * load(after, row + i)
        store_all(work, i, d_scaled)
        d_scales += where(first(n - i), d_scaled * load(fishing, i), 0.0)

    # Through the scale to the fishing mortality, whose adjoint is left in `work`.
    d_wanted = total(d_scales) / taken
    d_taken = -d_wanted * scale
    for i in range(0, n, LANES):
        d_scaled, d_total = load(work, i), d_taken * _weighted(fleets, f, at(vulnerable, i), n) * load(before, row + i)
        store_all(work, i, scale * d_scaled + d_total)
        if code[FLAGS] & X_ACTIVE:
            gain(d_other, i, n, d_scaled + d_total)

    for k in range(fleets):
        d_catch[k] += d_wanted
        d_f[k] += d_taken * rates[k] + dot(n, work, at(selectivity, k * n))
        own_f, d_rate = f[k], d_rates[k]
        for i in range(0, n, LANES):
            gain(at(d_vulnerable, k * n), i, n, d_rate * load(after, i) + d_taken * own_f * load(before, i))
            gain(at(d_selectivity, k * n), i, n, own_f * load(work, i))
