"""An array that records what numpy code does to it."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.lib.mixins import NDArrayOperatorsMixin

from simest.autodiff.recording import Recording
from simest.autodiff.views import Shape, View
from simest.kernels.instructions import Op

Array: TypeAlias = Any
"""A number, a numpy array or a traced array. Model code treats them alike."""


class TraceError(TypeError):
    """Model code did something that a tape cannot record."""


class Traced(NDArrayOperatorsMixin):
    __slots__ = ("recording", "view")

    def __init__(self, recording: Recording, view: View) -> None:
        self.recording, self.view = recording, view

    @property
    def shape(self) -> Shape:
        return self.view.shape

    @property
    def ndim(self) -> int:
        return len(self.view.shape)

    @property
    def size(self) -> int:
        return self.view.size

    @property
    def T(self) -> "Traced":  # noqa: N802
        return self.transpose()

    def __repr__(self) -> str:
        return f"Traced(shape={self.shape})"

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator["Traced"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> "Traced":
        key = key if isinstance(key, tuple) else (key,)
        if any(isinstance(item, Traced) for item in key):
            raise TraceError("an index cannot depend on a parameter; use np.where(condition, a, b)")
        if any(isinstance(item, list | np.ndarray) for item in key):
            return self._like(self.recording.gather(self.view.buffer, self.view.positions()[key]))
        return self._like(self.view.sliced(key))

    def reshape(self, *shape: Any) -> "Traced":
        positions = self.view.positions().reshape(*shape)
        if view := View.through(self.view.buffer, positions):
            return self._like(view)
        return self._like(self.recording.contiguous(self.view)).reshape(positions.shape)

    def transpose(self, *axes: Any) -> "Traced":
        order = axes[0] if axes and isinstance(axes[0], Sequence) else axes
        return self._like(self.view.transpose(order or range(self.ndim)[::-1]))

    def sum(self, axis: int | Shape | None = None, keepdims: bool = False) -> "Traced":
        axes = tuple(range(self.ndim)) if axis is None else normalize_axis_tuple(axis, self.ndim)
        total = self if all(self.shape[i] == 1 for i in axes) else _sum(self, axes)
        return total if keepdims else total[tuple(0 if i in axes else slice(None) for i in range(self.ndim))]

    def mean(self, axis: int | Shape | None = None, keepdims: bool = False) -> "Traced":
        total = self.sum(axis, keepdims)
        return total * (total.size / self.size)

    def max(self, axis: int | Shape | None = None, keepdims: bool = False) -> "Traced":
        if axis is None:
            return self.reshape(-1).max(0).reshape((1,) * self.ndim * keepdims)
        largest = self
        for each in sorted(normalize_axis_tuple(axis, self.ndim), reverse=True):
            largest = _largest_along(largest, each, keepdims)
        return largest

    def min(self, axis: int | Shape | None = None, keepdims: bool = False) -> "Traced":
        return -(-self).max(axis, keepdims)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Array, **options: Any) -> Array:
        target = options.pop("out", (self,))[0]  # `x += y` rebinds x
        if not isinstance(target, Traced):
            raise TraceError("a numpy array cannot take a value that depends on a parameter; write x = x + y")
        if method != "__call__" or options or ufunc not in _UFUNCS:
            raise _unsupported(ufunc.__name__ + ("" if method == "__call__" else f".{method}"))
        return _UFUNCS[ufunc](*operands)

    def __array_function__(self, function: Callable[..., Any], types: Any, arguments: Any, options: Any) -> Array:
        if function not in _FUNCTIONS:
            raise _unsupported(function.__name__)
        return _FUNCTIONS[function](*arguments, **options)

    def _has_no_value(self, *_: Any, **__: Any) -> NoReturn:
        raise TraceError(
            "a value that depends on a parameter cannot be branched on, assigned into, or turned into a number; "
            "use np.where, np.maximum, np.stack and numpy's functions in place of if, max, lists and the math module"
        )

    __bool__ = __float__ = __int__ = __index__ = __array__ = __setitem__ = _has_no_value

    def _like(self, view: View) -> "Traced":
        return Traced(self.recording, view)


def is_traced(*operands: Array) -> bool:
    return any(isinstance(operand, Traced) for operand in operands)


def views_of(*operands: Array) -> tuple[Recording, list[View]]:
    """The recording that some of the operands belong to, and all of them as its views."""
    recording = next(operand.recording for operand in operands if isinstance(operand, Traced))
    return recording, [view_in(recording, operand) for operand in operands]


def view_in(recording: Recording, array: Array) -> View:
    return array.view if isinstance(array, Traced) else recording.constant(np.asarray(array, dtype=float))


def unary(op: Op, x: Traced, exponent: float = 0.0) -> Traced:
    return Traced(x.recording, x.recording.unary(op, x.view, exponent))


_FEWEST_TERMS, _FEWEST_ROWS = 8, 4  # of a sum of products that is quicker as a product of matrices
_NEUTRAL = {Op.ADD: 0.0, Op.SUBTRACT: 0.0, Op.MULTIPLY: 1.0, Op.DIVIDE: 1.0}


def _binary(op: Op, x: Array, y: Array) -> Array:
    if op in (Op.ADD, Op.MULTIPLY) and not isinstance(x, Traced):
        x, y = y, x
    if op in _NEUTRAL and not isinstance(y, Traced) and (y := np.asarray(y)).size:
        first = y.flat[0]
        if first == _NEUTRAL[op] and (y == first).all():
            return _broadcast_to(x, np.broadcast_shapes(x.shape, y.shape))
        if op == Op.MULTIPLY and first == 0 and not y.any():
            return np.zeros(np.broadcast_shapes(x.shape, y.shape))
    recording, views = views_of(x, y)
    return Traced(recording, recording.binary(op, *views))


def _power(x: Array, y: Array) -> Array:
    if not isinstance(y, Traced) and np.size(y) > 1 and np.all(y == np.round(y)):  # x may then be negative
        return sum(np.where(y == power, x**power, 0.0) for power in np.unique(y))
    if isinstance(y, Traced) or np.size(y) > 1:
        zero = x == 0  # such as age 0: the power is 0, and flat in the exponent
        return (1 - zero) * np.exp(y * np.log(x + zero))
    exponent, x = float(np.ravel(y)[0]), _broadcast_to(x, np.broadcast_shapes(x.shape, np.shape(y)))
    if exponent == 0:
        return np.ones(x.shape)
    return x * x if exponent == 2 else unary(Op.POWER, x, exponent)


def _where(condition: Array, x: Array, y: Array) -> Array:
    def only(values: Array, chosen: Array) -> Array:
        return _binary(Op.SELECT, values, chosen) if is_traced(values, chosen) else np.where(chosen, values, 0.0)

    return only(x, condition) + only(y, 1.0 - condition)


def _matmul(x: Array, y: Array) -> Array:
    if np.ndim(y) == 1:
        return (x * y).sum(-1)
    if np.ndim(x) == 1:
        return (x[:, None] * y).sum(-2)
    if np.shape(y)[-1] == 1 and np.shape(x)[-1] == np.shape(y)[-2]:  # one column would leave most lanes idle
        return (x * _moveaxis(y, -1, -2)).sum(-1, keepdims=True)
    if np.ndim(y) == 2 < np.ndim(x) and is_traced(x) and x.view.is_contiguous and x.size:  # one tall matrix
        return (x.reshape(-1, x.shape[-1]) @ y).reshape(*x.shape[:-1], np.shape(y)[-1])
    recording, views = views_of(x, y)
    return Traced(recording, recording.matmul(*views))


def _sum(x: Traced, axes: Shape) -> Traced:
    """A sum along one axis of a product is a product of matrices, where each factor has enough axes of its own."""
    if len(axes) == 1 and x.shape[axes[0]] >= _FEWEST_TERMS and (factors := x.view.factors):
        kept = [i for i in range(x.ndim) if i not in axes]
        first, second = ([i for i in kept if x.shape[i] > 1 and not other.strides[i]] for other in factors[::-1])
        if first > second:  # the result's last axis should run along the columns
            factors, first, second = factors[::-1], second, first
        second = [i for i in second if i not in first]
        if min(math.prod(x.shape[i] for i in own) for own in (first, second)) >= _FEWEST_ROWS:
            stack = [i for i in kept if i not in first + second]
            left = _matrices(Traced(x.recording, factors[0]), stack, first, axes)
            right = _matrices(Traced(x.recording, factors[1]), stack, axes, second)
            order = [*stack, *axes, *first, *second]
            shape = [1 if i in axes else x.shape[i] for i in order]
            return (left @ right).reshape(shape).transpose(*np.argsort(order).tolist())
    return Traced(x.recording, x.recording.sum(x.view, axes))


def _matrices(x: Traced, stack: Sequence[int], rows: Sequence[int], columns: Sequence[int]) -> Traced:
    """(..., row, column). Along any other axis, x only repeats itself."""
    used = [*stack, *rows, *columns]
    own = x.transpose(*(i for i in range(x.ndim) if i not in used), *used)[(0,) * (x.ndim - len(used))]
    return own.reshape(*own.shape[: len(stack)], math.prod(x.shape[i] for i in rows), -1)


def _concatenate(pieces: Sequence[Array], axis: int = 0) -> Traced:
    recording, views = views_of(*pieces)
    axis = normalize_axis_index(axis, len(views[0].shape))
    return Traced(recording, views[0] if len(views) == 1 else recording.concatenate(tuple(views), axis))


def _stack(pieces: Sequence[Array], axis: int = 0) -> Traced:
    recording, views = views_of(*pieces)
    axis = normalize_axis_index(axis, len(views[0].shape) + 1)
    return _concatenate([Traced(recording, view.sliced((slice(None),) * axis + (None,))) for view in views], axis)


def _broadcast_to(x: Traced, shape: Sequence[int]) -> Traced:
    return Traced(x.recording, x.view.broadcast(tuple(shape)))


def _moveaxis(x: Array, source: int, destination: int) -> Array:
    order = list(range(x.ndim))
    order.insert(normalize_axis_index(destination, x.ndim), order.pop(source))
    return x.transpose(*order)


def _largest_along(x: Traced, axis: int, keepdims: bool) -> Traced:
    """Halves are compared until one row is left."""
    largest = _moveaxis(x, axis, 0)
    while len(largest) > 1:
        half = (len(largest) + 1) // 2
        largest = np.maximum(largest[:half], largest[-half:])
    return _moveaxis(largest, 0, axis) if keepdims else largest[0]


def _clip(x: Array, a_min: Array = None, a_max: Array = None) -> Array:
    x = x if a_min is None else np.maximum(x, a_min)
    return x if a_max is None else np.minimum(x, a_max)


def _cumsum(x: Traced, axis: int | None = None) -> Traced:
    if axis is None:
        return _cumsum(x.reshape(-1), 0)
    last = _moveaxis(x, axis, -1)
    return _moveaxis(last @ np.tri(last.shape[-1]).T, -1, axis)


def _diff(x: Array, n: int = 1, axis: int = -1, prepend: Array = None, append: Array = None) -> Traced:
    axis = normalize_axis_index(axis, x.ndim)
    one_row = (*x.shape[:axis], 1, *x.shape[axis + 1 :])
    pieces = [each for each in (prepend, x, append) if each is not None]
    joined = _concatenate([each if np.ndim(each) else np.broadcast_to(each, one_row) for each in pieces], axis)
    last = _moveaxis(joined, axis, -1)
    for _ in range(n):
        last = last[..., 1:] - last[..., :-1]
    return _moveaxis(last, -1, axis)


def _unsupported(name: str) -> TraceError:
    known = sorted([ufunc.__name__ for ufunc in _UFUNCS] + [function.__name__ for function in _FUNCTIONS])
    known += ["and simest.math's log_gamma, logistic and normal_cdf"]
    return TraceError(f"np.{name} cannot take a value that depends on a parameter; these can: {', '.join(known)}")


_UFUNCS: dict[np.ufunc, Callable[..., Array]] = {
    np.add: functools.partial(_binary, Op.ADD),
    np.subtract: functools.partial(_binary, Op.SUBTRACT),
    np.multiply: functools.partial(_binary, Op.MULTIPLY),
    np.divide: functools.partial(_binary, Op.DIVIDE),
    np.maximum: functools.partial(_binary, Op.MAXIMUM),
    np.less: functools.partial(_binary, Op.LESS),
    np.exp: functools.partial(unary, Op.EXP),
    np.log: functools.partial(unary, Op.LOG),
    np.sqrt: functools.partial(unary, Op.SQRT),
    np.sin: functools.partial(unary, Op.SINE),
    np.power: _power,
    np.matmul: _matmul,
    np.positive: lambda x: x,
    np.negative: lambda x: x * -1.0,
    np.square: lambda x: x * x,
    np.absolute: lambda x: np.maximum(x, -x),
    np.minimum: lambda x, y: -np.maximum(-x, -y),
    np.log1p: lambda x: np.log(1.0 + x),
    np.log10: lambda x: np.log(x) / math.log(10),
    np.expm1: lambda x: x * unary(Op.BARANOV, -x),
    np.cos: lambda x: np.sin(x + math.pi / 2),
    np.tanh: lambda x: 2.0 * unary(Op.LOGISTIC, 2.0 * x) - 1.0,
    np.greater: lambda x, y: np.less(y, x),
    np.less_equal: lambda x, y: 1.0 - np.less(y, x),
    np.greater_equal: lambda x, y: 1.0 - np.less(x, y),
    np.not_equal: lambda x, y: np.less(x, y) + np.less(y, x),
    np.equal: lambda x, y: 1.0 - np.not_equal(x, y),
    np.bitwise_and: lambda x, y: x * y,
    np.bitwise_or: lambda x, y: np.maximum(x, y),
    np.invert: lambda x: 1.0 - x,
}

_FUNCTIONS: dict[Callable[..., Any], Callable[..., Array]] = {
    np.broadcast_to: _broadcast_to,
    np.clip: _clip,
    np.concatenate: _concatenate,
    np.cumsum: _cumsum,
    np.diff: _diff,
    np.max: Traced.max,
    np.mean: Traced.mean,
    np.min: Traced.min,
    np.moveaxis: _moveaxis,
    np.ndim: lambda x: x.ndim,
    np.ones_like: lambda x: np.ones(x.shape),
    np.reshape: Traced.reshape,
    np.shape: lambda x: x.shape,
    np.size: lambda x: x.size,
    np.stack: _stack,
    np.sum: Traced.sum,
    np.where: _where,
    np.zeros_like: lambda x: np.zeros(x.shape),
}
