"""From recorded instructions to the program and the arena that the kernels read."""

import itertools
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from simest.autodiff.recording import Instruction
from simest.autodiff.views import Buffer, Stage, View
from simest.errors import InputError
from simest.kernels.instructions import SLOTS, WIDTH

_LARGEST_ARENA = 2**29  # values; with their adjoints, 8 GB
_ALIGNMENT = 8  # values in a cache line


def result_of(instruction: Instruction) -> Buffer:
    result = instruction.slots[0]
    assert isinstance(result, View)
    return result.buffer.root


def needed(instructions: Sequence[Instruction], roots: Iterable[View]) -> tuple[list[Instruction], list[Buffer]]:
    """The instructions that the roots depend on, and the buffers that those use, both in order of use."""
    buffers = dict.fromkeys(view.buffer.root for view in roots)
    for loop, group in itertools.groupby(reversed(instructions), lambda instruction: instruction.loop):
        waiting = list(group)
        while True:
            unneeded = []
            for instruction in waiting:
                if result_of(instruction) in buffers:
                    buffers.update({slot.buffer.root: None for slot in instruction.slots if isinstance(slot, View)})
                else:
                    unneeded.append(instruction)
            if not loop or len(unneeded) == len(waiting):  # a round may need the end of the one before
                break
            waiting = unneeded
    return [each for each in instructions if result_of(each) in buffers], list(buffers)[::-1]


def place(buffers: Iterable[Buffer]) -> tuple[dict[Buffer, int], int, int]:
    """Where each buffer starts, the size of the active ones, which come first, and the size of all."""
    starts, end, active_size = {}, 0, 0
    for buffer in sorted(buffers, key=lambda buffer: buffer.stage != Stage.ACTIVE):
        starts[buffer] = end + -end % _ALIGNMENT if buffer.size >= _ALIGNMENT else end
        end = starts[buffer] + buffer.size
        active_size = end if buffer.stage == Stage.ACTIVE else active_size
    if end > _LARGEST_ARENA:
        raise InputError(f"the model needs {16 * end / 1e9:.0f} GB for one gradient; use fewer years, ages or bins")
    return starts, active_size, end + _ALIGNMENT - end % _ALIGNMENT


def encode(instructions: Sequence[Instruction], starts: Mapping[Buffer, int]) -> np.ndarray:
    """A row for each instruction, with every loop written out."""
    blocks: list[np.ndarray] = [np.zeros((0, WIDTH), dtype=np.int32)]
    for loop, group in itertools.groupby(instructions, lambda instruction: instruction.loop):
        body = list(group)
        first, step = np.zeros((2, len(body), WIDTH), dtype=np.int32)
        for i, (op, flags, lengths, slots, _) in enumerate(body):
            places = [starts[s.buffer.root] + s.offset if isinstance(s, View) else s for s in slots]
            first[i, : SLOTS + len(slots)] = (op, flags, *lengths, *places)
            if loop:
                step[i, SLOTS : SLOTS + len(slots)] = [s.buffer.step if isinstance(s, View) else 0 for s in slots]
        rounds = np.arange(loop.rounds if loop else 1, dtype=np.int32)
        blocks.append((first + rounds[:, None, None] * step).reshape(-1, WIDTH))
    return np.concatenate(blocks)


def aligned_zeros(size: int) -> np.ndarray:
    room = np.zeros(size + _ALIGNMENT)
    skip = -room.ctypes.data // room.itemsize % _ALIGNMENT
    return room[skip : skip + size]
