"""Where each buffer and its adjoint lie in the arena.

A gradient runs at the speed of the cache that its arena fits in. So a value that the backward pass never reads gives
up its room after its last use, and every adjoint does. What lives within one round of a loop has the same room in all.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from simest.autodiff.recording import Instruction
from simest.autodiff.views import Buffer, Stage, View
from simest.errors import InputError
from simest.kernels.instructions import X_ACTIVE, Y_ACTIVE, Op

ALIGNMENT = 8  # values in a cache line, and at least as many as a kernel reads past the end of a row
_LARGEST_ARENA = 2**30  # values, which is 8 GB


class Room(NamedTuple):
    start: int
    step: int | None = None  # from round to round of a loop, where it is not the buffer's own


@dataclass(slots=True)
class _Life:
    """The first and the last instruction that touch a buffer. Its adjoint lives from the last back to the first."""

    first: int
    last: int
    round_size: int = 0  # of a buffer that lives within one round


class Memory:
    """For the active stretches of a program, in order. The `outputs` keep their room to the end."""

    def __init__(
        self, stretches: Sequence[Sequence[Instruction]], buffers: Iterable[Buffer], outputs: Collection[Buffer]
    ) -> None:
        self.size, buffers = 0, list(buffers)
        lives = _lives(stretches, outputs)
        kept = {view.buffer.root for stretch in stretches for each in stretch for view in _read_backward(each)}
        kept.update(outputs)
        self.values = self._shared({buffer: life for buffer, life in lives.items() if buffer not in kept})
        self.values |= {buffer: self._own(buffer, lives.get(buffer)) for buffer in buffers if buffer not in self.values}

        self.adjoints = self._shared(lives)
        unwritten, start = [buffer for buffer in buffers if buffer not in lives], self.size
        self.adjoints |= {buffer: self._new(buffer.size) for buffer in unwritten if buffer.stage == Stage.ACTIVE}
        self.input_adjoints = start, self.size - start
        passive = [buffer for buffer in unwritten if buffer.stage != Stage.ACTIVE]
        unread = self._new(max((buffer.size for buffer in passive), default=0))
        self.adjoints |= dict.fromkeys(passive, unread._replace(step=0))

        self.size += ALIGNMENT
        if self.size > _LARGEST_ARENA:
            gigabytes = 8 * self.size / 1e9
            raise InputError(f"the model needs {gigabytes:.0f} GB for one gradient; use fewer years, ages or bins")

    def _new(self, size: int) -> Room:
        start = self.size + -self.size % ALIGNMENT if size >= ALIGNMENT else self.size
        self.size = start + size
        return Room(start)

    def _own(self, buffer: Buffer, life: _Life | None) -> Room:
        """Where nothing looks across the rounds of a loop, each round can start on a cache line."""
        if not life or life.round_size < ALIGNMENT:
            return self._new(buffer.size)
        step = life.round_size + -life.round_size % ALIGNMENT
        return self._new(buffer.size // life.round_size * step)._replace(step=step)

    def _shared(self, lives: dict[Buffer, _Life]) -> dict[Buffer, Room]:
        """Each takes the room of its class of size that was vacated last, which is the likeliest to be in the cache."""
        rooms: dict[Buffer, Room] = {}
        vacant: dict[int, list[int]] = defaultdict(list)
        events = [(life.first, False, buffer) for buffer, life in lives.items()]
        events += [(life.last, True, buffer) for buffer, life in lives.items()]
        for _, leaves, buffer in sorted(events, key=lambda event: event[:2]):
            round_size = lives[buffer].round_size
            size = _class_of(round_size or buffer.size)
            if leaves:
                vacant[size].append(rooms[buffer].start)
            else:
                start = vacant[size].pop() if vacant[size] else self._new(size).start
                rooms[buffer] = Room(start, 0 if round_size else None)
        return rooms


def _class_of(size: int) -> int:
    """A power of 2 and a cache line, so that neighbours do not compete for the same sets of the cache."""
    return size if size <= 1 else (1 << (size - 1).bit_length()) + ALIGNMENT


def _lives(stretches: Sequence[Sequence[Instruction]], outputs: Collection[Buffer]) -> dict[Buffer, _Life]:
    """Of the buffers that these instructions write. One that outlasts a round lives throughout its loop."""
    lives: dict[Buffer, _Life] = {}
    loop_of: list[tuple[int, int]] = []  # the first and the last instruction of each one's loop, or itself twice
    for group in _loops(stretches):
        span = len(loop_of), len(loop_of) + len(group) - 1
        for position, instruction in enumerate(group, span[0]):
            result = instruction.result
            lives.setdefault(result.root, _Life(position, position, result.step))
            for view in instruction.views:
                if life := lives.get(view.buffer.root):
                    life.last = position
        loop_of += [span] * len(group)
    for buffer, life in lives.items():
        if buffer in outputs or loop_of[life.first] != loop_of[life.last]:
            last = len(loop_of) if buffer in outputs else loop_of[life.last][1]
            lives[buffer] = _Life(loop_of[life.first][0], last)
    return lives


def _loops(stretches: Sequence[Sequence[Instruction]]) -> Iterator[list[Instruction]]:
    """The body of each loop, and each other instruction alone."""
    for stretch in stretches:
        for loop, group in itertools.groupby(stretch, lambda instruction: instruction.loop):
            body = list(group)
            yield from [body] if loop else ([instruction] for instruction in body)


def _read_backward(instruction: Instruction) -> Sequence[View]:
    op, flags, views = instruction.op, instruction.flags, instruction.views
    if op in (Op.ADD, Op.SUBTRACT, Op.LESS, Op.COPY, Op.SUM, Op.ZERO, Op.GATHER):
        return ()
    if op in (Op.MULTIPLY, Op.CONTRACT, Op.MATMUL):
        return [view for view, flag in zip(views[1:3], (Y_ACTIVE, X_ACTIVE), strict=True) if flags & flag]
    if Op.EXP <= op < Op.ZERO:
        return views[1:2]
    if op == Op.POOL:
        return views[2:]
    return views if op == Op.SOLVE else views[1:]
