"""The operations that one trace has recorded, as instructions on views."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from simest.autodiff.views import Buffer, Shape, Stage, View
from simest.kernels import hybrid
from simest.kernels.instructions import X_ACTIVE, Y_ACTIVE, Op


class Instruction(NamedTuple):
    """A row of the program, before the arena is laid out. A view in a slot stands for its offset."""

    op: Op
    flags: int
    loops: tuple[int, int, int]
    slots: tuple[View | int, ...]  # the first is the result


class Recording:
    """Each method records one operation and returns its result. An operation that comes again is shared."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.indices: list[int] = [0]  # the tape fills in the first
        self._known: dict[Hashable, View] = {}

    def constant(self, array: np.ndarray) -> View:
        key = (array.shape, array.tobytes())
        if key not in self._known:
            self._known[key] = View.whole(Buffer(array.size, Stage.CONSTANT, array.flatten()), array.shape)
        return self._known[key]

    def binary(self, op: Op, x: View, y: View) -> View:
        if (key := (op, x, y)) not in self._known:
            shape = x.shape if x.shape == y.shape else np.broadcast_shapes(x.shape, y.shape)
            out = self._known[key] = _result(shape, x, y)
            x, y = x.broadcast(shape), y.broadcast(shape)
            out.buffer.factors = (x, y) if op == Op.MULTIPLY else None
            self._strided(op, out, x, y)
        return self._known[key]

    def unary(self, op: Op, x: View, exponent: float = 0.0) -> View:
        if (key := (op, x, exponent)) not in self._known:
            out = self._known[key] = _result(x.shape, x)
            slope = out if op == Op.EXP else _scratch(x.size)
            slots = (out, slope, self.contiguous(x), self.constant(np.array(float(exponent))))
            self._add(op, (1, 1, x.size), slots)
        return self._known[key]

    def sum(self, x: View, axes: Shape) -> View:
        """Sum over axes, which stay with length 1. The sum of a product never forms the product."""
        if (key := (Op.SUM, x, axes)) not in self._known:
            out = self._known[key] = self._zeros(tuple(1 if i in axes else n for i, n in enumerate(x.shape)), x)
            factors = x.buffer.factors
            if factors and x == View.whole(x.buffer, factors[0].shape):
                self._strided(Op.CONTRACT, out.broadcast(x.shape), *factors)
            else:
                self._strided(Op.SUM, out.broadcast(x.shape), x)
        return self._known[key]

    def contiguous(self, x: View) -> View:
        return x if x.is_contiguous else self.concatenate((x,), 0)

    def concatenate(self, pieces: tuple[View, ...], axis: int) -> View:
        if (key := (Op.COPY, pieces, axis)) not in self._known:
            before, after = pieces[0].shape[:axis], pieces[0].shape[axis + 1 :]
            if any(piece.shape != (*before, piece.shape[axis], *after) for piece in pieces):
                raise ValueError(f"cannot join arrays of shapes {[piece.shape for piece in pieces]}")
            ends = list(itertools.accumulate(piece.shape[axis] for piece in pieces))
            out = self._known[key] = _result((*before, ends[-1], *after), *pieces)
            for piece, end in zip(pieces, ends, strict=True):
                place = out.sliced((slice(None),) * axis + (slice(end - piece.shape[axis], end),))
                self._strided(Op.COPY, place, piece)
        return self._known[key]

    def gather(self, buffer: Buffer, positions: np.ndarray) -> View:
        if view := View.through(buffer, positions):
            return view
        if (key := (Op.GATHER, buffer, positions.shape, positions.tobytes())) not in self._known:
            x = View.whole(buffer, (buffer.size,))
            out = self._known[key] = _result(positions.shape, x)
            self._add(Op.GATHER, (1, 1, positions.size), (out, x, len(self.indices)))
            self.indices.extend(positions.ravel().tolist())
        return self._known[key]

    def matmul(self, x: View, y: View) -> View:
        """The products of two stacks of matrices."""
        if (key := (Op.MATMUL, x, y)) not in self._known:
            (rows, terms), columns = x.shape[-2:], y.shape[-1]
            if y.shape[-2] != terms:
                raise ValueError(f"cannot multiply matrices of shapes {x.shape} and {y.shape}")
            stack = np.broadcast_shapes(x.shape[:-2], y.shape[:-2])
            x, y = (matrix if matrix.strides[-1] == 1 else self.contiguous(matrix) for matrix in (x, y))
            x, y = x.broadcast((*stack, rows, terms)), y.broadcast((*stack, terms, columns))
            out = self._known[key] = self._zeros((*stack, rows, columns), x, y)
            room = _scratch(terms * columns)
            for index in np.ndindex(stack):
                places = (out.sliced(index), x.sliced(index), y.sliced(index))
                slots = (*places, columns, x.strides[-2], 1, y.strides[-2], room)
                self._add(Op.MATMUL, (rows, terms, columns), slots, _flags(x, y))
        return self._known[key]

    def pool(self, x: View, target: View) -> View:
        x, target = self.contiguous(x), self.contiguous(target.broadcast(x.shape))
        out = self._zeros(x.shape, x, target)
        self._add(Op.POOL, (1, 1, x.size), (out, x, target))
        return out

    def tune_f(self, f: View, other: View, selectivity: View, vulnerable: View, catch: View, settings: View) -> View:
        shapes = (f.shape, other.shape, (*f.shape, *other.shape), (*f.shape, *other.shape), f.shape, (2,))
        operands = [
            self.contiguous(operand.broadcast(shape))
            for operand, shape in zip((f, other, selectivity, vulnerable, catch, settings), shapes, strict=True)
        ]
        out, scratch = _result(f.shape, *operands), _scratch(hybrid.scratch_size(f.size, other.size))
        self._add(Op.TUNE_F, (1, f.size, other.size), (out, scratch, *operands))
        return out

    def _zeros(self, shape: Shape, *operands: View) -> View:
        out = _result(shape, *operands)
        self._add(Op.ZERO, (1, 1, out.size), (out, out))
        return out

    def _strided(self, op: Op, out: View, x: View, y: View | None = None) -> None:
        """The kernel runs three loops. Any further axes become further instructions."""
        views = (out, x, y or x)
        loops = _merged_loops(views)
        outer, inner = loops[:-3], loops[-3:]
        for index in itertools.product(*(range(length) for length, _ in outer)):
            slots: list[View | int] = []
            for k, view in enumerate(views):
                shift = sum(i * strides[k] for i, (_, strides) in zip(index, outer, strict=True))
                slots += [view._replace(offset=view.offset + shift) if shift else view, *(axis[1][k] for axis in inner)]
            self._add(op, (inner[0][0], inner[1][0], inner[2][0]), tuple(slots), _flags(x, y))

    def _add(self, op: Op, loops: tuple[int, int, int], slots: tuple[View | int, ...], flags: int = 0) -> None:
        if math.prod(loops):
            self.instructions.append(Instruction(op, flags, loops, slots))


def _result(shape: Shape, *operands: View) -> View:
    stage = max(Stage.DATA, *(operand.buffer.stage for operand in operands))
    return View.whole(Buffer(math.prod(shape), stage), shape)


def _scratch(size: int) -> View:
    """Room that needs no adjoint."""
    return View.whole(Buffer(size, Stage.DATA), (size,))


def _flags(x: View, y: View | None) -> int:
    return X_ACTIVE * (x.buffer.stage == Stage.ACTIVE) + Y_ACTIVE * (y is not None and y.buffer.stage == Stage.ACTIVE)


def _merged_loops(views: Sequence[View]) -> list[tuple[int, Shape]]:
    """At least three loops, each a length and a stride per view. Axes that follow on in every view are merged."""
    loops: list[tuple[int, Shape]] = []
    for length, *strides in zip(views[0].shape, *(view.strides for view in views), strict=True):
        if length == 1:
            continue
        if loops and loops[-1][1] == tuple(length * stride for stride in strides):
            length *= loops.pop()[0]
        loops.append((length, tuple(strides)))
    return [(1, (1,) * len(views))] * (3 - len(loops)) + loops
