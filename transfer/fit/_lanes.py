"""Vectors of eight doubles as values in compiled code: one lane for each kind of cell.

LLVM leaves loops as short as these scalar, which makes a ring's sweep up to three times as slow. A
vector has the operators + − * / and indexing. The plain functions show what each operation does,
and take its place under NUMBA_DISABLE_JIT=1.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

from transfer._core.product._simd import LANES, new_rows
from transfer._types import Array

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def zeros(shape: tuple[int, ...]) -> Array:
    """An array whose vectors don't straddle cache lines."""
    rows = new_rows(math.prod(shape[:-1]))
    rows[:] = 0
    return rows.reshape(shape)


def padded(array: Array) -> Array:
    """The array with its last axis filled up to LANES with zeros."""
    result = zeros((*array.shape[:-1], LANES))
    result[..., : array.shape[-1]] = array
    return result


def load(array: Array, *index: Any) -> Array:
    """array[index], from a contiguous array whose last axis has LANES doubles."""
    return np.array(array[index])


def store(vector: Array, array: Array, *index: Any) -> None:
    """array[index] = vector."""
    array[index] = vector


def total(vector: Array) -> float:
    """The sum of the lanes."""
    return float(vector.sum())


def times(vector: Array, matrix: Array, kinds: tuple[int, ...]) -> Array:
    """vector @ matrix, over as many lanes and rows as there are kinds."""
    return np.asarray(vector[: len(kinds)] @ matrix[: len(kinds)])


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name="cone_mosaic_lanes")


_LANES = _VectorType()
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of array[index], where `kinds` and `values` are those of the array and of the index."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    row = context.get_constant(types.intp, 0)
    for size, part in zip(cgutils.unpack_tuple(builder, array.shape), parts, strict=False):
        row = builder.add(builder.mul(row, size), context.cast(builder, *part, types.intp))
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [row])


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    order = ir.Constant(ir.VectorType(ir.IntType(32), LANES), lanes)
    return builder.shuffle_vector(vector, vector, order)


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=8)

    return _LANES(array, index), emit


@intrinsic
def _store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature.args, values), align=8)
        return context.get_dummy_value()

    return types.void(array, index, vector), emit


@intrinsic
def _total(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for half in (4, 2, 1):
            partners = [lane ^ half for lane in range(LANES)]
            sums = builder.fadd(sums, _shuffled(builder, sums, partners))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(vector), emit


@intrinsic
def _times(_: Any, vector: Any, matrix: Any, kinds: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(matrix)(context, builder, values[1]).data
        rows, sums = builder.bitcast(data, _VECTOR.as_pointer()), []
        for lane in range(len(kinds)):
            row = builder.load(builder.gep(rows, [ir.IntType(32)(lane)]), align=8)
            factor = _shuffled(builder, values[0], [lane] * LANES)
            sums.append(builder.fmul(factor, row, flags=["contract"]))
        while len(sums) > 1:  # in pairs, so that the additions overlap
            sums = [*sums[2:], builder.fadd(*sums[:2], flags=["contract"])]
        return sums[0]

    return _LANES(vector, matrix, kinds), emit


@intrinsic
def _lane(_: Any, vector: Any, lane: Any) -> Any:
    return types.float64(vector, types.intp), lambda _, b, __, values: b.extract_element(*values)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Let this operator act on a vector and another vector or a number."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second = values
        if signature.args[1] != _LANES:
            number = builder.insert_element(_VECTOR(None), second, ir.IntType(32)(0))
            second = _shuffled(builder, number, [0] * LANES)
        return getattr(builder, instruction)(first, second, flags=["contract"])

    @intrinsic
    def apply(_: Any, first: Any, second: Any) -> Any:
        return _LANES(first, second if second == _LANES else types.float64), emit

    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if a == _LANES else None)


overload(load)(lambda array, *index: lambda array, *index: _load(array, index))
overload(store)(
    lambda vector, array, *index: lambda vector, array, *index: _store(array, index, vector)
)
overload(times)(
    lambda vector, matrix, kinds: lambda vector, matrix, kinds: _times(vector, matrix, kinds)
)
overload(total)(lambda vector: lambda vector: _total(vector))
overload(operator.getitem)(lambda v, k: (lambda v, k: _lane(v, k)) if v == _LANES else None)
_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
