"""From recorded instructions to the program and the arena that the kernels read."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from simest.autodiff.memory import ALIGNMENT, Memory
from simest.autodiff.recording import Instruction
from simest.autodiff.views import Buffer, Stage, View
from simest.kernels.instructions import ADJOINTS, SLOTS, SPENT, WIDTH


def needed(instructions: Sequence[Instruction], roots: Iterable[View]) -> tuple[list[Instruction], list[Buffer]]:
    """The instructions that the roots depend on, and the buffers that those use, both in order of use."""
    buffers = dict.fromkeys(view.buffer.root for view in roots)
    for loop, group in itertools.groupby(reversed(instructions), lambda instruction: instruction.loop):
        waiting = list(group)
        while True:
            unneeded = []
            for instruction in waiting:
                if instruction.result.root in buffers:
                    buffers.update({view.buffer.root: None for view in instruction.views})
                else:
                    unneeded.append(instruction)
            if not loop or len(unneeded) == len(waiting):  # a round may need the end of the one before
                break
            waiting = unneeded
    return [each for each in instructions if each.result.root in buffers], list(buffers)[::-1]


def encode(instructions: Sequence[Instruction], memory: Memory) -> np.ndarray:
    """A row for each instruction, with every loop written out."""
    blocks: list[np.ndarray] = [np.zeros((0, WIDTH), dtype=np.int32)]
    written: set[Buffer] = set()
    for loop, group in itertools.groupby(instructions, lambda instruction: instruction.loop):
        rows = []
        for instruction in group:
            rows.append(_row(instruction, memory, instruction.result.root not in written))
            written.add(instruction.result.root)
        first, step = np.array(rows, dtype=np.int32).transpose(1, 0, 2)
        rounds = np.arange(loop.rounds if loop else 1, dtype=np.int32)
        blocks.append((first + rounds[:, None, None] * step).reshape(-1, WIDTH))
    return np.concatenate(blocks)


def _row(instruction: Instruction, memory: Memory, is_first_to_write: bool) -> tuple[list[int], list[int]]:
    """The row in the first round of its loop, and what each later round adds to it."""
    first, step = [instruction.op, instruction.flags, *instruction.loops] + [0] * (WIDTH - SLOTS), [0] * WIDTH
    adjoint = ADJOINTS
    for column, slot in enumerate(instruction.slots, SLOTS):
        if not isinstance(slot, View):
            first[column] = slot
            continue
        root, own_step = slot.buffer.root, slot.buffer.step
        start, by = memory.values[root]
        first[column], step[column] = start + slot.offset, own_step if by is None else by
        if adjoint < SPENT:
            start, by = memory.adjoints[root]
            first[adjoint], step[adjoint] = start + slot.offset, own_step if by is None else by
            adjoint += 1
    if is_first_to_write and (result := instruction.result).stage == Stage.ACTIVE:
        first[SPENT:], step[SPENT] = (memory.adjoints[result.root].start, result.step or result.size), step[ADJOINTS]
    return first, step


def aligned_zeros(size: int) -> np.ndarray:
    room = np.zeros(size + ALIGNMENT)
    skip = -room.ctypes.data // room.itemsize % ALIGNMENT
    return room[skip : skip + size]
