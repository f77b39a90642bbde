"""Several doubles side by side in one vector register, as a type that kernels compute with.

A population model's rows hold some tens of numbers. A loop that the compiler vectorises by itself spends most of such
a row in its checks and its scalar remainder, so kernels say what goes in the lanes. Lanes mix with plain numbers in
arithmetic and comparisons, and `where`, `polynomial` and the bit casts take either, so one formula serves both.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

# numba keeps its compiled code apart by these same features.
_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 8 if "+avx512f" in _FEATURES else 4

Lanes: TypeAlias = Any
"""A vector of doubles or, in a formula that takes either, one double."""

_DOUBLE, _WHOLE, _INDEX = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
_VECTOR = ir.VectorType(_DOUBLE, LANES)


def whole_lanes(size: int) -> int:
    """The room for a row that fills its last lanes."""
    return (size + LANES - 1) & -LANES


class _LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _LanesType) -> None:
        super().__init__(manager, lanes, ir.VectorType(manager.lookup(lanes.element).get_value_type(), LANES))


_DOUBLES = _LanesType(types.float64)


def _like(element: Any, *operands: Any) -> Any:
    """Lanes of this element if any operand is lanes, and otherwise the element itself."""
    return _LanesType(element) if any(isinstance(each, _LanesType) for each in operands) else element


def _repeat(builder: Any, number: Any) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, LANES), ir.Undefined)
    first = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(first, empty, _indices([0] * LANES))


def _indices(chosen: list[int]) -> Any:
    return ir.Constant(ir.VectorType(_INDEX, LANES), chosen)


def _as(context: Any, builder: Any, value: Any, given: Any, wanted: Any) -> Any:
    if not isinstance(wanted, _LanesType):
        return context.cast(builder, value, given, wanted)
    return value if given == wanted else _repeat(builder, context.cast(builder, value, given, wanted.element))


def _first(builder: Any, count: Any) -> Any:
    """True in the first `count` lanes."""
    positions = ir.Constant(ir.VectorType(_WHOLE, LANES), list(range(LANES)))
    return builder.icmp_signed("<", positions, _repeat(builder, count))


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments, **options)


def _define(function: Any, emit: Callable[..., Any], count: int = 2, result: Any = None) -> None:
    """Teach numba an operator. `emit` gets the builder and the operands, with plain numbers repeated in every lane."""

    def common(*operands: Any) -> Any:
        return next((each for each in operands if isinstance(each, _LanesType)), None)

    def typed(*operands: Any) -> Any:
        return _LanesType(result) if result and common(*operands) else common(*operands)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as(context, builder, *pair, common(*signature.args)) for pair in pairs))

    type_callable(function)(lambda _: (lambda x, y: typed(x, y)) if count == 2 else (lambda x: typed(x)))
    lower_builtin(function, *[_LanesType] * count)(generate)
    if count == 2:
        lower_builtin(function, _LanesType, types.Number)(generate)
        lower_builtin(function, types.Number, _LanesType)(generate)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, f"f{name}" if x.type == _VECTOR else name)(x, y)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, x, y: (builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered)(sign, x, y)


for _name, _instruction in (("add", "add"), ("sub", "sub"), ("mul", "mul"), ("truediv", "div")):
    _define(getattr(operator, _name), _arithmetic(_instruction))
    _define(getattr(operator, f"i{_name}"), _arithmetic(_instruction))
for _name, _sign in (("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">="), ("eq", "=="), ("ne", "!=")):
    _define(getattr(operator, _name), _comparison(_sign), result=types.boolean)
_define(operator.or_, ir.IRBuilder.or_)
_define(operator.lshift, ir.IRBuilder.shl)
_define(operator.rshift, ir.IRBuilder.ashr)
_define(operator.neg, ir.IRBuilder.fneg, count=1)
_define(abs, lambda builder, x: _call(builder, f"llvm.fabs.v{LANES}f64", _VECTOR, x), count=1)


@intrinsic
def keep_loops_rolled(typing_context: Any) -> Any:
    """Unrolled, short loops run slower and take long to compile. A function that calls `load` or `store` itself need
    not ask."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.function.attributes.add("optsize")

    return types.none(), generate


@intrinsic
def repeated(typing_context: Any, number: Any) -> Any:
    """One number in every lane."""
    return _DOUBLES(types.float64), lambda context, builder, signature, arguments: _repeat(builder, arguments[0])


@intrinsic
def load(typing_context: Any, pointer: Any, offset: Any) -> Any:
    """The doubles from `offset` on. At the end of a row, the spare lanes hold whatever follows it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        place = builder.gep(arguments[0], [arguments[1]], inbounds=True)
        return builder.load(builder.bitcast(place, _VECTOR.as_pointer()), align=8)

    return _DOUBLES(pointer, types.int64), generate


@intrinsic
def store(typing_context: Any, pointer: Any, offset: Any, end: Any, lanes: Any) -> Any:
    """Write the lanes from `offset` on, except for those that would lie at `end` or beyond.

    Returns whether more of the row is left. The shortest loops go on by that, and so ask only once in each round.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.function.attributes.add("optsize")
        start, offset, end, lanes = arguments
        place = builder.bitcast(builder.gep(start, [offset], inbounds=True), _VECTOR.as_pointer())
        count = builder.sub(end, offset)
        goes_on = builder.icmp_signed(">", count, _WHOLE(LANES))
        with builder.if_else(goes_on) as (all_lanes, some_lanes):
            with all_lanes:
                builder.store(lanes, place, align=8)
            with some_lanes:
                name = f"llvm.masked.store.v{LANES}f64.p0"
                _call(builder, name, ir.VoidType(), lanes, place, _INDEX(8), _first(builder, count))
        return goes_on

    return types.boolean(pointer, types.int64, types.int64, _DOUBLES), generate


@intrinsic
def store_all(typing_context: Any, pointer: Any, offset: Any, lanes: Any) -> Any:
    """Write every lane, in a row that has room for them."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = builder.gep(arguments[0], [arguments[1]], inbounds=True)
        builder.store(arguments[2], builder.bitcast(place, _VECTOR.as_pointer()), align=8)

    return types.none(pointer, types.int64, _DOUBLES), generate


@intrinsic
def first(typing_context: Any, count: Any) -> Any:
    """A condition that holds in the first `count` lanes."""
    return _LanesType(types.boolean)(types.int64), lambda _, builder, __, arguments: _first(builder, arguments[0])


@intrinsic
def total(typing_context: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.vector.reduce.fadd.v{LANES}f64"
        return _call(builder, name, _DOUBLE, _DOUBLE(-0.0), arguments[0], fastmath=("reassoc",))

    return types.float64(_DOUBLES), generate


@intrinsic
def preceding(typing_context: Any, earlier: Any, lanes: Any) -> Any:
    """What comes just before each lane, in a row where `lanes` follow on from `earlier`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.shuffle_vector(*arguments, _indices(list(range(LANES - 1, 2 * LANES - 1))))

    return _DOUBLES(_DOUBLES, _DOUBLES), generate


@intrinsic
def anywhere(typing_context: Any, condition: Any) -> Any:
    """Whether a condition holds in any lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.vector.reduce.or.v{LANES}i1", ir.IntType(1), arguments[0])

    return types.boolean(condition), generate


@intrinsic
def where(typing_context: Any, condition: Any, x: Any, y: Any) -> Any:
    """x where the condition holds, and y elsewhere."""
    result = _like(types.float64, condition, x, y)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments[1:], signature.args[1:], strict=True)
        return builder.select(arguments[0], *(_as(context, builder, *pair, result) for pair in pairs))

    return result(condition, x, y), generate


@intrinsic
def square_root(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{LANES}f64", _VECTOR, arguments[0])

    return _DOUBLES(_DOUBLES), generate


def _bit_cast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def to_bits(typing_context: Any, number: Any) -> Any:
    """The bits of a double, as an integer."""
    return _like(types.int64, number)(number), _bit_cast


@intrinsic
def from_bits(typing_context: Any, bits: Any) -> Any:
    """The double that has these bits."""
    return _like(types.float64, bits)(bits), _bit_cast


@intrinsic
def polynomial(typing_context: Any, x: Any, coefficients: Any) -> Any:
    """c[0] + c[1] x + c[2] x² + ..., unrolled, for a tuple of at least three coefficients.

    From x² on, terms are joined in pairs, and then pairs of pairs (Estrin's scheme), so that the products overlap in
    time. The first two are added last, which keeps the rounding error small.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def joined(low: Any, high: Any, power: Any) -> Any:
            return builder.fadd(low, builder.fmul(high, power, flags=["contract"]), flags=["contract"])

        numbers, power = cgutils.unpack_tuple(builder, arguments[1]), arguments[0]
        constant, linear, *terms = (_as(context, builder, number, types.float64, x) for number in numbers)
        while len(terms) > 1:
            pairs = [joined(low, high, power) for low, high in zip(terms[::2], terms[1::2], strict=False)]
            terms, power = pairs + terms[2 * len(pairs) :], builder.fmul(power, power)
        return joined(constant, joined(linear, terms[0], arguments[0]), arguments[0])

    return x(x, coefficients), generate
