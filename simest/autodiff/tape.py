"""A recorded function, laid out for the kernels and ready to replay."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.lib.stride_tricks import as_strided

from simest.autodiff.recording import Instruction, Recording
from simest.autodiff.traced import Array, Traced
from simest.autodiff.views import Buffer, Stage, View
from simest.errors import InputError
from simest.kernels import compiler
from simest.kernels.instructions import WIDTH
from simest.kernels.replay import replay

_NO_GRADIENT = -1
_LARGEST_ARENA = 2**29  # values; with their adjoints, 8 GB
_ALIGNMENT = 8  # values in a cache line


class Tape:
    """Trace `function` once, then evaluate and differentiate it for any inputs of the same shapes.

    `function` maps a dict of named arrays to another. Gradients are with respect to the `active` inputs. What
    depends on `data` alone is computed only when the data change. `objective` names the scalar output that
    `gradient` differentiates; what only the other outputs need is then skipped.
    """

    def __init__(
        self,
        function: Callable[[dict[str, Array]], Mapping[str, Array]],
        active: Mapping[str, np.ndarray],
        data: Mapping[str, np.ndarray] | None = None,
        objective: str | None = None,
    ) -> None:
        data = data or {}
        recording = Recording()
        inputs = {
            name: View.whole(Buffer(np.size(value), stage), np.shape(value))
            for stage, named in ((Stage.ACTIVE, active), (Stage.DATA, data))
            for name, value in named.items()
        }
        results = function({name: Traced(recording, view) for name, view in inputs.items()})
        outputs = {
            name: result.view if isinstance(result, Traced) else recording.constant(np.asarray(result, dtype=float))
            for name, result in results.items()
        }
        instructions, buffers = _needed(recording.instructions, [*inputs.values(), *outputs.values()])
        essential = set(_needed(instructions, [outputs[objective]])[1] if objective else buffers)
        prelude = [each for each in instructions if _result(each).stage < Stage.ACTIVE]
        rest = [each for each in instructions if _result(each).stage == Stage.ACTIVE]
        instructions = prelude + sorted(rest, key=lambda each: _result(each) not in essential)

        self._starts, active_size, self._size = _lay_out(buffers)
        self._arena = _aligned_zeros(2 * self._size)
        for buffer, start in self._starts.items():
            if buffer.constant is not None:
                self._arena[start : start + buffer.size] = buffer.constant
        self._program = np.array([self._encode(each) for each in instructions], dtype=np.int32).reshape(-1)
        self._indices = np.array([active_size, *recording.indices[1:]], dtype=np.int32)
        self._first_active, self._first_stale = len(prelude), 0
        self._essential = self._program[: WIDTH * (len(prelude) + sum(_result(each) in essential for each in rest))]

        self._data = frozenset(data)
        self._inputs = {name: self._window(view) for name, view in inputs.items()}
        self._adjoints = {name: self._window(inputs[name], self._size) for name in active}
        self._seeds = {name: self._starts[view.buffer] + view.positions().ravel() for name, view in outputs.items()}
        self._objective_seed = int(self._seeds[objective][0]) if objective else _NO_GRADIENT
        self.outputs = {name: self._window(view) for name, view in outputs.items()}
        """The latest results. The next run overwrites them."""
        self.load({**active, **data})

    @property
    def operations(self) -> int:
        return len(self._program) // WIDTH

    def load(self, inputs: Mapping[str, Array]) -> None:
        """Replace some of the inputs."""
        for name, value in inputs.items():
            self._inputs[name][...] = value
        if not self._data.isdisjoint(inputs):
            self._first_stale = 0

    def run(self, **inputs: Array) -> dict[str, np.ndarray]:
        """The outputs, after replacing some of the inputs."""
        self.load(inputs)
        self._replay(self._program, self._first_stale, _NO_GRADIENT)
        return self.outputs

    def gradient(self, **inputs: Array) -> dict[str, np.ndarray]:
        """Compute the objective and differentiate it. The next call overwrites the gradients."""
        self.load(inputs)
        self._replay(self._essential, self._first_stale, self._objective_seed)
        return self._adjoints

    def run_with_gradient(self, **inputs: Array) -> dict[str, np.ndarray]:
        """As `gradient`, but every output is brought up to date."""
        self.load(inputs)
        self._replay(self._program, self._first_stale, self._objective_seed)
        return self._adjoints

    def jacobian(self, output: str) -> dict[str, np.ndarray]:
        """The derivatives of every element of an output, with a row for each, at the inputs last given."""
        seeds = self._seeds[output]
        rows = {name: np.empty((len(seeds), *adjoint.shape)) for name, adjoint in self._adjoints.items()}
        for row, seed in enumerate(seeds):
            self._replay(self._program, self.operations if row else self._first_stale, int(seed))
            for name, adjoint in self._adjoints.items():
                rows[name][row] = adjoint
        return rows

    def _replay(self, program: np.ndarray, first: int, seed: int) -> None:
        replay(program, self._arena, self._indices, first, self._first_active, seed)
        self._first_stale = self._first_active

    def _encode(self, instruction: Instruction) -> list[int]:
        slots = [self._starts[s.buffer] + s.offset if isinstance(s, View) else s for s in instruction.slots]
        row = [instruction.op, instruction.flags, *instruction.loops, *slots]
        return row + [0] * (WIDTH - len(row))

    def _window(self, view: View, shift: int = 0) -> np.ndarray:
        start = self._arena[shift + self._starts[view.buffer] + view.offset :]
        return as_strided(start, view.shape, [stride * start.itemsize for stride in view.strides])


def kernels_are_ready() -> bool:
    """False when the first replay will have to compile the kernels."""
    return bool(replay.signatures) or compiler.is_cached()


def _result(instruction: Instruction) -> Buffer:
    result = instruction.slots[0]
    assert isinstance(result, View)
    return result.buffer


def _needed(instructions: list[Instruction], roots: Iterable[View]) -> tuple[list[Instruction], list[Buffer]]:
    """The instructions that the roots depend on, and the buffers that those use, both in order of use."""
    buffers = dict.fromkeys(view.buffer for view in roots)
    kept = []
    for instruction in reversed(instructions):
        used = [slot.buffer for slot in instruction.slots if isinstance(slot, View)]
        if used[0] in buffers:
            kept.append(instruction)
            buffers.update(dict.fromkeys(used))
    return kept[::-1], list(buffers)[::-1]


def _lay_out(buffers: list[Buffer]) -> tuple[dict[Buffer, int], int, int]:
    """Where each buffer starts, the size of the active ones, which come first, and the size of all."""
    starts, end, active_size = {}, 0, 0
    for buffer in sorted(buffers, key=lambda buffer: buffer.stage != Stage.ACTIVE):
        starts[buffer] = end + -end % _ALIGNMENT if buffer.size >= _ALIGNMENT else end
        end = starts[buffer] + buffer.size
        active_size = end if buffer.stage == Stage.ACTIVE else active_size
    if end > _LARGEST_ARENA:
        raise InputError(f"the model needs {16 * end / 1e9:.0f} GB for one gradient; use fewer years, ages or bins")
    return starts, active_size, end + _ALIGNMENT - end % _ALIGNMENT


def _aligned_zeros(size: int) -> np.ndarray:
    room = np.zeros(size + _ALIGNMENT)
    skip = -room.ctypes.data // room.itemsize % _ALIGNMENT
    return room[skip : skip + size]
