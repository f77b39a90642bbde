"""Machine-level helpers that numba lacks.

Kernels index raw pointers because arrays bring reference counts and negative-index checks, which cost more than the
short loops of a population model and stop them from vectorising.
"""

from typing import Any, TypeAlias

from numba import types
from numba.extending import intrinsic

Pointer: TypeAlias = Any


@intrinsic
def address(typing_context: Any, array: Any) -> Any:
    """A pointer to the first element of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return types.CPointer(array.dtype)(array), generate


@intrinsic
def at(typing_context: Any, pointer: Any, offset: Any) -> Any:
    """The pointer `offset` elements further on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]], inbounds=True)

    return pointer(pointer, types.int64), generate
