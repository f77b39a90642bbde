"""A recorded function, laid out for the kernels and ready to replay."""

import gc
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import as_strided

from simest.autodiff import layout
from simest.autodiff.loops import being_recorded
from simest.autodiff.memory import Memory, Room
from simest.autodiff.recording import Instruction, Recording
from simest.autodiff.traced import Array, Traced, view_in
from simest.autodiff.views import Buffer, Stage, View
from simest.kernels import compiler
from simest.kernels.instructions import FIRST_ACTIVE, INDICES, INPUT_ADJOINTS, INPUT_ADJOINTS_LENGTH, WIDTH
from simest.kernels.replay import replay

Traceable = Callable[[dict[str, Array]], Mapping[str, Array]]

_NO_GRADIENT = -1


class Listing(NamedTuple):
    """What a tape does to compute its objective from its active inputs. Cells are positions in its arena."""

    rows: np.ndarray  # the instructions, with every loop written out
    indices: np.ndarray  # of the gathers
    arena: np.ndarray
    is_constant: np.ndarray  # (cell,)
    inputs: dict[str, np.ndarray]  # the cells of each
    objective: int  # its cell


class Tape:
    """Trace `function` once, then evaluate and differentiate it for any inputs of the same shapes.

    `function` maps a dict of named arrays to another. Gradients are with respect to the `active` inputs. What
    depends on `data` alone is computed only when the data change. `objective` names the scalar output that
    `gradient` differentiates; what only the other outputs need is then skipped.
    """

    def __init__(
        self,
        function: Traceable,
        active: Mapping[str, np.ndarray],
        data: Mapping[str, np.ndarray] | None = None,
        objective: str | None = None,
    ) -> None:
        with no_garbage_collection():
            self._trace(function, active, data or {}, objective)

    def _trace(
        self, function: Traceable, active: Mapping[str, Array], data: Mapping[str, Array], objective: str | None
    ) -> None:
        recording = Recording()
        inputs = {
            name: View.whole(Buffer(np.size(value), stage), np.shape(value))
            for stage, named in ((Stage.ACTIVE, active), (Stage.DATA, data))
            for name, value in named.items()
        }
        token = being_recorded.set(recording)
        try:
            results = function({name: Traced(recording, view) for name, view in inputs.items()})
        finally:
            being_recorded.reset(token)
        outputs = {name: view_in(recording, result) for name, result in results.items()}
        self._lay_out(recording, inputs.values(), outputs.values(), outputs[objective] if objective else None)

        self._data = frozenset(data)
        self._inputs = {name: self._window(view, self._memory.values) for name, view in inputs.items()}
        self._adjoints = {name: self._window(inputs[name], self._memory.adjoints) for name in active}
        self._views = outputs
        self._active, self._objective = {name: inputs[name] for name in active}, objective
        self._objective_seed = int(self._seeds(objective)[0]) if objective else _NO_GRADIENT
        self.outputs = {name: self._window(view, self._memory.values) for name, view in outputs.items()}
        """The latest results. The next run overwrites them."""
        self.load({**active, **data})

    @property
    def megabytes(self) -> float:
        """Of its values and adjoints. A gradient's time is roughly in proportion."""
        return self._arena.nbytes / 1e6

    def load(self, inputs: Mapping[str, Array]) -> None:
        """Replace some of the inputs."""
        for name, value in inputs.items():
            self._inputs[name][...] = value
        if not self._data.isdisjoint(inputs):
            self._first_stale = 0

    def run(self, **inputs: Array) -> dict[str, np.ndarray]:
        """The outputs, after replacing some of the inputs."""
        if inputs:
            self.load(inputs)
        self._replay(self.operations, 0, _NO_GRADIENT)
        return self.outputs

    def gradient(self, **inputs: Array) -> dict[str, np.ndarray]:
        """Compute the objective and differentiate it. The next call overwrites the gradients."""
        self.load(inputs)
        self._replay(self._essential, self._essential, self._objective_seed)
        return self._adjoints

    def run_with_gradient(self, **inputs: Array) -> dict[str, np.ndarray]:
        """As `gradient`, but every output is brought up to date."""
        self.load(inputs)
        self._replay(self.operations, self._essential, self._objective_seed)
        return self._adjoints

    def jacobian(self, output: str) -> dict[str, np.ndarray]:
        """The derivatives of every element of an output, with a row for each, at the inputs last given."""
        seeds = self._seeds(output)
        rows = {name: np.empty((len(seeds), *adjoint.shape)) for name, adjoint in self._adjoints.items()}
        for row, seed in enumerate(seeds):
            self._replay(0 if row else self.operations, self.operations, int(seed))
            for name, adjoint in self._adjoints.items():
                rows[name][row] = adjoint
        return rows

    def listing(self) -> Listing:
        rooms, end = self._memory.values, WIDTH * (1 + self.operations)
        is_constant = np.zeros(len(self._arena), dtype=bool)
        for buffer, (start, _) in rooms.items():
            if buffer.constant is not None:
                is_constant[start : start + buffer.size] = True

        def cells(view: View) -> np.ndarray:
            return rooms[view.buffer].start + view.positions()

        assert self._objective
        rows = self._program[WIDTH:end].reshape(-1, WIDTH)[self._first_active : self._essential]
        inputs, objective = {name: cells(view) for name, view in self._active.items()}, self._views[self._objective]
        return Listing(rows, self._program[end:], self._arena, is_constant, inputs, int(cells(objective)))

    def values_from_data(self) -> np.ndarray:
        """The arena, in which what depends on the data alone is up to date."""
        self._replay(self._first_active, 0, _NO_GRADIENT)
        return self._arena

    def _seeds(self, output: str) -> np.ndarray:
        view = self._views[output]
        return self._memory.adjoints[view.buffer].start + view.positions().ravel()

    def _replay(self, end: int, end_of_backward: int, seed: int) -> None:
        replay(self._program, self._arena, self._first_stale, end, end_of_backward, seed)
        self._first_stale = self._first_active

    def _lay_out(
        self, recording: Recording, inputs: Collection[View], outputs: Collection[View], objective: View | None
    ) -> None:
        """The program has three stretches: what depends on data alone, what the objective needs, and the rest."""
        instructions, buffers = layout.needed(recording.instructions, [*inputs, *outputs])
        essential = set(layout.needed(instructions, [objective])[1] if objective else buffers)
        stretches: tuple[list[Instruction], ...] = ([], [], [])
        for instruction in instructions:
            result = instruction.result.root
            stretches[0 if result.stage < Stage.ACTIVE else 1 if result in essential else 2].append(instruction)

        self._memory = memory = Memory(stretches[1:], buffers, {view.buffer.root for view in outputs})
        self._arena = layout.aligned_zeros(memory.size)
        for buffer, (start, _) in memory.values.items():
            if buffer.constant is not None:
                self._arena[start : start + buffer.size] = buffer.constant
        blocks = [layout.encode(stretch, memory) for stretch in stretches]
        self._first_active, self._essential, self.operations = itertools.accumulate(map(len, blocks))
        heading = np.zeros(WIDTH, dtype=np.int32)
        heading[[FIRST_ACTIVE, INDICES]] = self._first_active, WIDTH * (1 + self.operations)
        heading[[INPUT_ADJOINTS, INPUT_ADJOINTS_LENGTH]] = memory.input_adjoints
        self._program = np.concatenate([heading, *blocks, np.array(recording.indices, dtype=np.int32)], axis=None)
        self._first_stale = 0

    def _window(self, view: View, rooms: Mapping[Buffer, Room]) -> np.ndarray:
        arena, start = self._arena, rooms[view.buffer].start + view.offset
        return as_strided(arena[start:], view.shape, [stride * arena.itemsize for stride in view.strides])


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """A trace makes many small objects that all stay alive, and searching them for garbage would slow it by a third."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def kernels_are_ready() -> bool:
    """False when the first replay will have to compile the kernels."""
    return bool(replay.signatures) or compiler.is_cached()
