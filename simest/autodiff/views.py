"""Strided windows on the buffers of a tape. Slicing, transposing and broadcasting make views, and cost nothing."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

Shape = tuple[int, ...]


class Stage(IntEnum):
    """What a buffer depends on, and so how often it is computed."""

    CONSTANT = 0
    DATA = 1
    ACTIVE = 2


@dataclass(eq=False, slots=True)
class Buffer:
    """A stretch of the arena. One operation writes it, and nothing changes it afterwards.

    Inside a loop, a buffer is a window on its `base` that moves on by `step` in each round.
    """

    size: int
    stage: Stage
    constant: np.ndarray | None = None
    factors: "tuple[View, View] | None" = field(default=None, repr=False)  # set when it holds their product
    base: "Buffer | None" = None
    step: int = 0

    @property
    def root(self) -> "Buffer":
        return self.base or self

    def moving(self, step: int) -> "Buffer":
        return Buffer(self.size, self.stage, base=self.root, step=step)


class View(NamedTuple):
    buffer: Buffer
    offset: int
    shape: Shape
    strides: Shape

    @classmethod
    def whole(cls, buffer: Buffer, shape: Shape) -> "View":
        return cls(buffer, 0, shape, contiguous_strides(shape))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_contiguous(self) -> bool:
        return self.strides == contiguous_strides(self.shape) or all(
            length == 1 or stride == wanted
            for length, stride, wanted in zip(self.shape, self.strides, contiguous_strides(self.shape), strict=True)
        )

    @property
    def factors(self) -> "tuple[View, View] | None":
        """Where this is the whole of a product."""
        factors = self.buffer.factors
        return factors if factors and self == View.whole(self.buffer, factors[0].shape) else None

    def broadcast(self, shape: Shape) -> "View":
        if shape == self.shape:
            return self
        extra = len(shape) - len(self.shape)
        if extra < 0 or any(mine not in (1, wanted) for mine, wanted in zip(self.shape, shape[extra:], strict=True)):
            raise ValueError(f"cannot broadcast an array of shape {self.shape} to {shape}")
        strides = tuple(0 if length == 1 else stride for length, stride in zip(self.shape, self.strides, strict=True))
        return View(self.buffer, self.offset, shape, (0,) * extra + strides)

    def transpose(self, axes: Sequence[int]) -> "View":
        shape, strides = tuple(self.shape[axis] for axis in axes), tuple(self.strides[axis] for axis in axes)
        return View(self.buffer, self.offset, shape, strides)

    def sliced(self, key: tuple[Any, ...]) -> "View":
        """Basic indexing, by integers, slices, None and Ellipsis."""
        unnamed = len(self.shape) - sum(item is not None and item is not Ellipsis for item in key)
        if unnamed < 0:
            raise IndexError(f"too many indices for an array of shape {self.shape}")
        split = key.index(Ellipsis) if Ellipsis in key else len(key)
        axes = iter(zip(self.shape, self.strides, strict=True))
        offset, kept = self.offset, []
        for item in (*key[:split], *(slice(None),) * unnamed, *key[split + 1 :]):
            length, stride = (1, 0) if item is None else next(axes)
            chosen = range(length)[slice(None) if item is None else item]
            if isinstance(chosen, range):
                offset += chosen.start * stride if chosen else 0
                kept.append((len(chosen), stride * chosen.step))
            else:
                offset += chosen * stride
        return View(self.buffer, offset, tuple(axis[0] for axis in kept), tuple(axis[1] for axis in kept))

    def positions(self) -> np.ndarray:
        """Where in the buffer each element lies."""
        positions = np.array(self.offset)
        for length, stride in zip(self.shape, self.strides, strict=True):
            positions = positions[..., None] + stride * np.arange(length)
        return positions

    @classmethod
    def through(cls, buffer: Buffer, positions: np.ndarray) -> "View | None":
        """The view that visits these positions, if they are evenly spaced."""
        if positions.size == 0:
            return cls.whole(buffer, positions.shape)
        origin = int(positions.flat[0])
        strides = tuple(
            int(positions.flat[step]) - origin if length > 1 else 0
            for length, step in zip(positions.shape, contiguous_strides(positions.shape), strict=True)
        )
        view = cls(buffer, origin, positions.shape, strides)
        return view if np.array_equal(view.positions(), positions) else None


@functools.lru_cache(maxsize=4096)
def contiguous_strides(shape: Shape) -> Shape:
    strides, step = [], 1
    for length in reversed(shape):
        strides.append(step)
        step *= length
    return tuple(reversed(strides))
