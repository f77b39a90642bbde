"""The operations that one trace has recorded, as instructions on views."""

import itertools
import math
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from simest.autodiff import planning
from simest.autodiff.views import Buffer, Shape, Stage, View
from simest.kernels import hybrid
from simest.kernels.instructions import ONE_ROW, POLYNOMIAL, SINGLE, X_ACTIVE, Y_ACTIVE, Op
from simest.kernels.lanes import whole_lanes


@dataclass(eq=False)
class Loop:
    """Instructions that are recorded once, and repeated when the tape is laid out."""

    rounds: int
    body: list["Instruction"] = field(default_factory=list)


class Instruction(NamedTuple):
    """A row of the program, before the arena is laid out. A view in a slot stands for its offset."""

    op: Op
    flags: int
    loops: Shape
    slots: tuple[View | int, ...]  # the first is the result
    loop: Loop | None
    views: tuple[View, ...]  # among the slots

    @property
    def result(self) -> Buffer:
        return self.views[0].buffer


class Recording:
    """Each method records one operation and returns its result. An operation that comes again is shared."""

    def __init__(self) -> None:
        self.instructions: list[Instruction] = []
        self.indices: list[int] = []
        self.loop: Loop | None = None
        """The loop being recorded. What does not change from round to round is recorded ahead of it."""
        self._known: dict[Hashable, View] = {}

    def constant(self, array: np.ndarray) -> View:
        key = (array.shape, array.tobytes())
        if key not in self._known:
            self._known[key] = View.whole(Buffer(array.size, Stage.CONSTANT, array.flatten()), array.shape)
        return self._known[key]

    def binary(self, op: Op, x: View, y: View) -> View:
        if (key := (op, x, y)) not in self._known:
            shape = x.shape if x.shape == y.shape else np.broadcast_shapes(x.shape, y.shape)
            out = self._known[key] = self._result(shape, x, y)
            x, y = x.broadcast(shape), y.broadcast(shape)
            out.buffer.factors = (x, y) if op == Op.MULTIPLY else None
            self._strided(op, out, x, y)
        return self._known[key]

    def unary(self, op: Op, x: View, exponent: float = 0.0) -> View:
        if (key := (op, x, exponent)) not in self._known:
            out = self._known[key] = self._result(x.shape, x)
            slope = out if op == Op.EXP else self._scratch(x.size, out)
            slots = (out, slope, self.contiguous(x), self.constant(np.array(float(exponent))))
            self._add(op, (1, 1, x.size), slots)
        return self._known[key]

    def sum(self, x: View, axes: Shape) -> View:
        """Sum over axes, which stay with length 1. The sum of a product never forms the product."""
        if (key := (Op.SUM, x, axes)) not in self._known:
            out = self._known[key] = self._zeros(tuple(1 if i in axes else n for i, n in enumerate(x.shape)), x)
            if factors := x.factors:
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
            out = self._known[key] = self._result((*before, ends[-1], *after), *pieces)
            for piece, end in zip(pieces, ends, strict=True):
                self.copy(out.sliced((slice(None),) * axis + (slice(end - piece.shape[axis], end),)), piece)
        return self._known[key]

    def copy(self, place: View, x: View) -> None:
        self._strided(Op.COPY, place, x.broadcast(place.shape))

    def gather(self, buffer: Buffer, positions: np.ndarray) -> View:
        if view := View.through(buffer, positions):
            return view
        if (key := (Op.GATHER, buffer, positions.shape, positions.tobytes())) not in self._known:
            x = View.whole(buffer, (buffer.size,))
            out = self._known[key] = self._result(positions.shape, x)
            run = planning.run_length(positions)
            self._add(Op.GATHER, (1, positions.size // run, run), (out, x, len(self.indices)))
            self.indices.extend(positions.ravel()[::run].tolist())
        return self._known[key]

    def matmul(self, x: View, y: View) -> View:
        """The products of two stacks of matrices."""
        if (key := (Op.MATMUL, x, y)) not in self._known:
            (rows, terms), columns = x.shape[-2:], y.shape[-1]
            if y.shape[-2] != terms:
                raise ValueError(f"cannot multiply matrices of shapes {x.shape} and {y.shape}")
            stack = np.broadcast_shapes(x.shape[:-2], y.shape[:-2])
            x, y = (matrix if matrix.strides[-1] == 1 else self.contiguous(matrix) for matrix in (x, y))
            transposed = self._transposed(x, y).broadcast((*stack, columns, terms))
            x, y = x.broadcast((*stack, rows, terms)), y.broadcast((*stack, terms, columns))
            out = self._known[key] = (self._result if terms else self._zeros)((*stack, rows, columns), x, y)
            for index, (used, made) in itertools.product(np.ndindex(stack), planning.matrix_bands(y)):
                pieces = (out, ..., made), (x, ..., used), (y, used, made), (transposed, made, used)
                places = [view.sliced((*index, *part)) for view, *part in pieces]
                slots: tuple[View | int, ...] = (*places, *(place.strides[0] for place in places))
                self._add(Op.MATMUL, (rows, *places[2].shape), slots, _flags(x, y))
        return self._known[key]

    def _transposed(self, x: View, y: View) -> View:
        """The transposes of y, which the adjoint of x needs, or room for one where they change with the parameters."""
        if _flags(x, y) != X_ACTIVE:
            return self._working_space((y.shape[-1], y.shape[-2]))
        return self.contiguous(y.transpose((*range(len(y.shape) - 2), -1, -2)))

    def pool(self, x: View, target: View) -> View:
        if (key := (Op.POOL, x, target)) not in self._known:
            x, target = self.contiguous(x), self.contiguous(target.broadcast(x.shape))
            out = self._known[key] = self._zeros(x.shape, x, target)
            self._add(Op.POOL, (1, 1, x.size), (out, x, target))
        return self._known[key]

    def tune_f(self, f: View, other: View, selectivity: View, vulnerable: View, catch: View, settings: View) -> View:
        shapes = (f.shape, other.shape, (*f.shape, *other.shape), (*f.shape, *other.shape), f.shape, (2,))
        operands = [
            self.contiguous(operand.broadcast(shape))
            for operand, shape in zip((f, other, selectivity, vulnerable, catch, settings), shapes, strict=True)
        ]
        out = self._result(f.shape, *operands)
        scratch = self._scratch(hybrid.scratch_size(f.size, other.size), out)
        work = self._working_space((whole_lanes(other.size) + f.size,))
        self._add(Op.TUNE_F, (1, f.size, other.size), (out, scratch, *operands, work), _flags(other, None))
        return out

    def normal_bins(self, mean: View, sd: View, inner_edges: View, polynomial: bool) -> View:
        if (key := (Op.NORMAL_BINS, mean, sd, inner_edges, polynomial)) not in self._known:
            both, bins = np.broadcast_shapes(mean.shape, sd.shape), inner_edges.size + 1
            operands = [self.contiguous(operand.broadcast(both)) for operand in (mean, sd)]
            out = self._result((*both, whole_lanes(bins)), *operands)
            self._known[key] = out.sliced((..., slice(bins)))
            slots = (out, self._scratch(out.size, out), *operands, inner_edges)
            self._add(Op.NORMAL_BINS, (1, math.prod(both), bins), slots, POLYNOMIAL * polynomial)
        return self._known[key]

    def gamma_tail(self, shape: View, x: View) -> View:
        if (key := (Op.GAMMA_TAIL, shape, x)) not in self._known:
            both = np.broadcast_shapes(shape.shape, x.shape)
            operands = [self.contiguous(operand.broadcast(both)) for operand in (shape, x)]
            out = self._known[key] = self._result(both, *operands)
            self._add(Op.GAMMA_TAIL, (1, 1, out.size), (out, self._scratch(2 * out.size, out), *operands))
        return self._known[key]

    def solve(self, matrix: View, given: View) -> View:
        if (key := (Op.SOLVE, matrix, given)) not in self._known:
            stack, size = np.broadcast_shapes(matrix.shape[:-2], given.shape[:-1]), given.shape[-1]
            operands = [self.contiguous(matrix.broadcast((*stack, size, size)))]
            operands.append(self.contiguous(given.broadcast((*stack, size))))
            out = self._known[key] = self._result((*stack, size), *operands)
            self._add(
                Op.SOLVE, (math.prod(stack), 1, size), (out, self._scratch(out.size * (size + 1), out), *operands)
            )
        return self._known[key]

    def _result(self, shape: Shape, *operands: View) -> View:
        stage = max(Stage.DATA, *[operand.buffer.stage for operand in operands])
        return self._new(shape, stage, any(operand.buffer.step for operand in operands))

    def _scratch(self, size: int, result: View) -> View:
        """Room that needs no adjoint."""
        return self._new((size,), Stage.DATA, bool(result.buffer.step))

    def _working_space(self, shape: Shape) -> View:
        """Room that keeps nothing from one instruction to the next."""
        if (key := ("working space", shape)) not in self._known:
            self._known[key] = self._new(shape, Stage.DATA, each_round=False)
        return self._known[key]

    def _new(self, shape: Shape, stage: Stage, each_round: bool) -> View:
        size = math.prod(shape)
        if not (each_round and self.loop):
            return View.whole(Buffer(size, stage), shape)
        return View.whole(Buffer(size * self.loop.rounds, stage).moving(size), shape)

    def _zeros(self, shape: Shape, *operands: View) -> View:
        out = self._result(shape, *operands)
        self._add(Op.ZERO, (1, 1, out.size), (out, out))
        return out

    def _strided(self, op: Op, out: View, x: View, y: View | None = None) -> None:
        """The kernel runs three loops. Any further axes become further instructions."""
        views = (out, x, y or x)
        lengths, strides, starts = planning.three_loops(out.shape, *[view.strides for view in views])
        flags = _flags(x, y)
        if lengths == (1, 1, 1):
            flags += SINGLE
        elif lengths[:2] == (1, 1) and all(steps[2] in (0, 1) for steps in strides):
            flags += ONE_ROW
        for shifts in starts:
            slots: list[View | int] = []
            for view, shift, its_strides in zip(views, shifts, strides, strict=True):
                slots += (view._replace(offset=view.offset + shift) if shift else view, *its_strides)
            self._add(op, lengths, tuple(slots), flags)

    def _add(self, op: Op, loops: Shape, slots: tuple[View | int, ...], flags: int = 0) -> None:
        if math.prod(loops):
            views = tuple([slot for slot in slots if isinstance(slot, View)])
            loop = self.loop if views[0].buffer.step else None
            (loop.body if loop else self.instructions).append(Instruction(op, flags, loops, slots, loop, views))


def _flags(x: View, y: View | None) -> int:
    return X_ACTIVE * (x.buffer.stage == Stage.ACTIVE) + Y_ACTIVE * (y is not None and y.buffer.stage == Stage.ACTIVE)
