"""A short vector of floats as a value in compiled code, with + − × ÷ acting on all lanes at once.

LLVM maps it to whatever the CPU has: one AVX-512 register, two of AVX2, four of NEON. Arrays of
such vectors have a record dtype, so that the lane count is known when a kernel is compiled.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from inoisy_py.grid import Array

_INDEX = ir.IntType(32)


def as_lanes(array: Array) -> Array:
    """View a contiguous array as a flat array of vectors, one per run of its last axis."""
    return array.reshape(-1).view([("lanes", array.dtype, array.shape[-1:])])


def zeros(count: int, width: int, dtype: type) -> Array:
    """An array of vectors, none of which straddles a cache line needlessly."""
    size = count * width * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return as_lanes(raw[start : start + size].view(dtype).reshape(count, width))


class Lanes(types.Type):
    def __init__(self, dtype: Any, width: int) -> None:
        self.dtype, self.width = dtype, width
        super().__init__(name=f"Lanes({dtype}, {width})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.width))


def _element(array: Any) -> Lanes:
    field = array.dtype.typeof("lanes")
    return Lanes(field.dtype, field.shape[0])


def _address(context: Any, builder: Any, array: Any, value: Any, offsets: list[Any]) -> Any:
    """The address of the scalar at [vector, lane]."""
    lanes = _element(array)
    row = ir.ArrayType(context.get_value_type(lanes.dtype), lanes.width)
    data = context.make_array(array)(context, builder, value).data
    return builder.gep(builder.bitcast(data, row.as_pointer()), offsets)


def _vector_address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    first = _address(context, builder, array, args[0], [args[1], _INDEX(0)])
    return builder.bitcast(first, context.get_value_type(_element(array)).as_pointer())


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _cast(context: Any, builder: Any, value: Any, source: Any, target: Lanes) -> Any:
    """A scalar or a vector, as a vector of the target's precision."""
    vector = context.get_value_type(target)
    if not isinstance(source, Lanes):
        value = context.cast(builder, value, source, target.dtype)
        first = builder.insert_element(ir.Constant(vector, None), value, _INDEX(0))
        return _shuffle(builder, first, [0] * target.width)
    if source == target:
        return value
    resize = builder.fpext if source.dtype.bitwidth < target.dtype.bitwidth else builder.fptrunc
    return resize(value, vector)


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """array[index], unchecked."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_vector_address(context, builder, signature, args), align=4)

    return _element(array)(array, types.intp), build


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value, a scalar or a vector of either precision."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = _cast(context, builder, args[2], value, _element(array))
        builder.store(vector, _vector_address(context, builder, signature, args), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), build


@intrinsic
def lane(_: Any, array: Any, index: Any, which: Any) -> Any:
    """One scalar of array[index]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, args[0], list(args[1:])))

    return _element(array).dtype(array, types.intp, types.intp), build


@intrinsic
def width(_: Any, array: Any) -> Any:
    """The lane count, as a constant: a branch on it costs nothing."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant(types.intp, _element(array).width)

    return types.intp(array), build


@intrinsic
def zero(_: Any, array: Any) -> Any:
    """A zero of the array's kind of vector."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(signature.return_type), None)

    return _element(array)(array), build


@intrinsic
def swap_pairs(_: Any, vector: Any) -> Any:
    """Exchange lanes 0 and 1, 2 and 3, and so on."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], [n ^ 1 for n in range(vector.width)])

    return vector(vector), build


@intrinsic
def real_parts(_: Any, vector: Any) -> Any:
    """The first of each pair, in both of its lanes."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _shuffle(builder, args[0], [n & ~1 for n in range(vector.width)])

    return vector(vector), build


def _define(function: Callable[..., Any], instruction: str) -> None:
    """A scalar takes the precision of its vector; two vectors take the higher of theirs."""

    def result(left: Any, right: Any) -> Lanes | None:
        vectors = [side for side in (left, right) if isinstance(side, Lanes)]
        return max(vectors, key=lambda lanes: lanes.dtype.bitwidth, default=None)

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        operands = [
            _cast(context, builder, value, kind, signature.return_type)
            for value, kind in zip(args, signature.args, strict=True)
        ]
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(function)(lambda context: result)
    for kinds in ((Lanes, Lanes), (Lanes, types.Float), (types.Float, Lanes)):
        lower_builtin(function, *kinds)(build)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
