"""Four doubles that a kernel handles as one, and plain addresses.

Numba's own vector loops pay off only when they are long, and its indices are tested for their sign and multiplied by
strides that it does not know.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_VECTOR, _INDEX = ir.VectorType(ir.DoubleType(), 4), ir.IntType(32)


class _Simd(types.Type):
    def __init__(self) -> None:
        super().__init__("Simd")


_SIMD = _Simd()
register_model(_Simd)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    pointer = builder.gep(context.make_array(kind)(context, builder, array).data, [at])
    return builder.bitcast(pointer, ir.VectorType(context.get_value_type(kind.dtype), 4).as_pointer())


@intrinsic
def row(_: Any, array: Any, index: Any) -> Any:
    """The entries of a contiguous array from these leading indices on, in one row. No bounds are checked."""
    if array.layout != "C":
        return None

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        own = context.make_array(array)(context, builder, arguments[0])
        given = zip(cgutils.unpack_tuple(builder, arguments[1], len(index)), index)
        indices = [context.cast(builder, value, kind, types.intp) for value, kind in given]
        indices += [context.get_constant(types.intp, 0)] * (array.ndim - len(index))
        return cgutils.get_item_pointer(context, builder, array, own, indices, wraparound=False)

    return types.CPointer(array.dtype)(array, index), code


@intrinsic
def vectors(_: Any, count: Any) -> Any:
    """Room for `len(count)` of them until the calling function returns. The compiler keeps them in registers."""

    def code(_: Any, builder: Any, *__: Any) -> Any:
        return cgutils.alloca_once(builder, _VECTOR, size=len(count))

    return types.CPointer(_SIMD)(count), code


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """From a contiguous array of single or double precision, with no check of its bounds."""

    def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, array, *arguments), align=4)
        return values if array.dtype == types.float64 else builder.fpext(values, _VECTOR)

    return _SIMD(array, types.intp), code


@intrinsic
def store(_: Any, array: Any, at: Any, packed: Any) -> Any:
    def code(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        address, values = _address(context, builder, array, *arguments[:2]), arguments[2]
        if array.dtype != types.float64:
            values = builder.fptrunc(values, ir.VectorType(ir.FloatType(), 4))
        builder.store(values, address, align=4)

    return types.none(array, types.intp, packed), code


@intrinsic
def vector_of(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        vector = _VECTOR(None)
        for lane, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _INDEX(lane))
        return vector

    return _SIMD(*[types.float64] * 4), code


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    def code(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, 4)(None))

    return _SIMD(types.float64), code


@intrinsic
def apart(_: Any, packed: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [builder.extract_element(arguments[0], _INDEX(lane)) for lane in range(4)]
        return context.make_tuple(builder, signature.return_type, values)

    return types.UniTuple(types.float64, 4)(packed), code


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    type_callable(operation)(lambda _: lambda a, b: _SIMD if a == b == _SIMD else None)
    lower_builtin(operation, _Simd, _Simd)(
        lambda _, builder, __, arguments: getattr(builder, instruction)(*arguments, flags=["contract"])
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
