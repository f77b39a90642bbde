"""A tape's objective, written out as expressions in single numbers."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from simest.autodiff.expressions import ONE, ZERO, Expressions, Node
from simest.autodiff.tape import Listing
from simest.kernels.instructions import INNER, OPERATION, OUT, OUTER, SLOTS, Op, X, Y
from simest.kernels.sparse.scalar import Scalar

_FUNCTIONS = {
    Op.EXP: Scalar.EXP,
    Op.POWER: Scalar.POWER,
    Op.LOGISTIC: Scalar.LOGISTIC,
    Op.SINE: Scalar.SINE,
    Op.NORMAL_CDF: Scalar.NORMAL_CDF,
    Op.BARANOV: Scalar.MEAN_SURVIVAL,
    Op.LOG_GAMMA: Scalar.LOG_GAMMA,
}
_UNROLLED = [*range(Op.EXP), *_FUNCTIONS, Op.LOG, Op.SQRT, Op.ZERO, Op.GATHER, Op.MATMUL]


def can_be_unrolled(listing: Listing) -> bool:
    """False for a tape with a fused kernel, such as that of the hybrid method."""
    return bool(np.isin(listing.rows[:, OPERATION], _UNROLLED).all())


class Unrolled:
    """The tape is played with an expression in each cell of its arena, in place of a number.

    `inputs` are the expressions of the active inputs, by cell.
    """

    def __init__(self, listing: Listing, expressions: Expressions, inputs: Mapping[int, Node]) -> None:
        self._listing, self._expressions, self._cells = listing, expressions, dict(inputs)
        self.data: dict[int, Node] = {}
        """The inputs that stand for what the tape computes from data alone, by cell."""
        for row in listing.rows.tolist():
            self._play(row)
        self.objective = self._read(listing.objective)

    def _read(self, cell: int) -> Node:
        if (node := self._cells.get(cell)) is None:
            if self._listing.is_constant[cell]:
                node = self._expressions.constant(float(self._listing.arena[cell]))
            else:
                node = self.data[cell] = self._expressions.given()
            self._cells[cell] = node
        return node

    def _play(self, row: Sequence[int]) -> None:
        op, cells, read = row[OPERATION], self._cells, self._read
        loops, slots = tuple(row[OUTER : INNER + 1]), row[SLOTS:]
        if op < Op.EXP:
            out, x, y = ([row[at] + step for step in _steps(loops, *row[at + 1 : at + 4])] for at in (OUT, X, Y))
            if op in (Op.SUM, Op.CONTRACT):
                for i, j, k in zip(out, x, y, strict=True):
                    cells[i] = self._expressions.multiply_add(read(j), ONE if op == Op.SUM else read(k), cells[i])
            else:
                cells.update(zip(out, list(map(self._binary(op), map(read, x), map(read, y))), strict=True))
        elif op < Op.ZERO:
            function = self._unary(op, float(self._listing.arena[slots[3]]))
            cells.update([(slots[0] + i, function(read(slots[2] + i))) for i in range(row[INNER])])
        elif op == Op.ZERO:
            cells.update(dict.fromkeys(range(slots[0], slots[0] + row[INNER]), ZERO))
        elif op == Op.GATHER:
            starts = self._listing.indices[slots[2] : slots[2] + loops[1]].tolist()
            picked = [read(slots[1] + start + i) for start in starts for i in range(row[INNER])]
            cells.update(enumerate(picked, slots[0]))
        else:
            self._multiply_matrices(loops, slots)

    def _multiply_matrices(self, loops: Sequence[int], slots: Sequence[int]) -> None:
        (rows, terms, columns), (out, x, y, _, out_row, x_row, y_row) = loops, slots[:7]
        for j in range(columns):
            column = [(k, factor) for k in range(terms) if (factor := self._read(y + k * y_row + j)) != ZERO]
            for i in range(rows):
                total = ZERO
                for k, factor in column:
                    total = self._expressions.multiply_add(self._read(x + i * x_row + k), factor, total)
                self._cells[out + i * out_row + j] = total

    def _binary(self, op: int) -> Callable[[Node, Node], Node]:
        expressions = self._expressions
        times, subtract, is_positive = expressions.multiply_add, expressions.subtract, expressions.is_positive

        def less(x: Node, y: Node) -> Node:
            return is_positive(subtract(y, x))

        operations: dict[int, Callable[[Node, Node], Node]] = {
            Op.ADD: expressions.add,
            Op.SUBTRACT: subtract,
            Op.MULTIPLY: times,
            Op.DIVIDE: lambda x, y: times(x, expressions.function(Scalar.RECIPROCAL, y)),
            Op.MAXIMUM: lambda x, y: times(less(x, y), y, times(subtract(ONE, less(x, y)), x)),
            Op.LESS: less,
            Op.SELECT: lambda x, y: times(x, is_positive(times(y, y))),
            Op.COPY: lambda x, _: x,
        }
        return operations[op]

    def _unary(self, op: int, exponent: float) -> Callable[[Node], Node]:
        if op == Op.LOG:
            return self._expressions.log
        function, exponent = (Scalar.POWER, 0.5) if op == Op.SQRT else (_FUNCTIONS[Op(op)], exponent)
        return lambda x: self._expressions.function(function, x, exponent)


@functools.lru_cache(maxsize=256)
def _steps(loops: tuple[int, ...], *strides: int) -> list[int]:
    """The offset of each element in three nested loops."""
    return (np.array(strides) @ np.indices(loops).reshape(3, -1)).tolist()
