"""Vector instructions for the kernels, on arrays whose rows are LANES doubles: one cache line.

They are written as Numba intrinsics, because LLVM will not vectorise loops over arrays that might
overlap. Each has a plain NumPy version beside it, which shows what it does and takes its place
under NUMBA_DISABLE_JIT=1.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from transfer._types import Array

LANES = 8
_ROW = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


def new_rows(count: int) -> Array:
    """An empty array of shape (count, LANES) whose rows don't straddle cache lines."""
    room = np.empty((count + 1) * LANES)
    offset = -room.ctypes.data // room.itemsize % LANES
    return room[offset : offset + count * LANES].reshape(count, LANES)


class _Emitter:
    """Emits the LLVM instructions of one call. An array is given by its argument's position."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.builder, self.arguments = builder, arguments
        self._context, self._types = context, signature.args

    def data(self, array: int) -> Any:
        """The address of the array's first number."""
        maker = self._context.make_array(self._types[array])
        return maker(self._context, self.builder, self.arguments[array]).data

    def row(self, array: int, first: Any, stride: Any = None, steps: int = 0) -> Any:
        """The address of the row first + stride · steps."""
        if steps:
            first = self.builder.add(first, self.builder.mul(stride, stride.type(steps)))
        return self.builder.gep(self.builder.bitcast(self.data(array), _ROW.as_pointer()), [first])

    def load(self, address: Any) -> Any:
        """The row at this address, as a vector."""
        return self.builder.load(address, align=8)

    def pack(self, numbers: list[Any]) -> Any:
        """One number for each lane, as a vector."""
        row = _ROW(None)
        for lane, number in enumerate(numbers):
            row = self.builder.insert_element(row, number, _INDEX(lane))
        return row

    def store_sum(self, address: Any, factors: list[Any], rows: list[Any]) -> None:
        """Store Σ factor · row. The flag "contract" allows fused multiply-adds."""
        total = None
        for factor, row in zip(factors, rows, strict=True):
            term = self.builder.fmul(factor, row, flags=["contract"])
            total = term if total is None else self.builder.fadd(total, term, flags=["contract"])
        self.builder.store(total, address, align=8)


def _code(emit: Callable[..., None]) -> Callable[..., Any]:
    """Wrap `emit` as the code generator that a Numba intrinsic must return."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        emit(_Emitter(context, builder, signature, arguments), *arguments)
        return context.get_dummy_value()

    return generate


def _intrinsic(plain: Callable[..., None]) -> Callable[[Callable[..., Any]], Any]:
    """Numba's `intrinsic`, or the plain NumPy version if nothing is compiled."""
    return lambda definition: plain if config.DISABLE_JIT else intrinsic(definition)


def _plain_multiply(tile: Array, first: int, stride: int, factor: tuple[float, ...]) -> None:
    kinds = math.isqrt(len(factor))
    rows = tile[first::stride][:kinds]
    rows[:] = np.reshape(factor, (kinds, kinds)) @ rows


@_intrinsic(_plain_multiply)
def multiply(context: Any, tile: Any, first: Any, stride: Any, factor: Any) -> Any:
    """rows = factor @ rows, for the q rows tile[first + stride · kind]. `factor` is flat."""
    kinds = math.isqrt(len(factor))  # the length of a tuple is part of its type

    def emit(out: _Emitter, tile: Any, first: Any, stride: Any, factor: Any) -> None:
        places = [out.row(0, first, stride, kind) for kind in range(kinds)]
        old = [out.load(place) for place in places]
        for kind, place in enumerate(places):
            numbers = range(kinds * kind, kinds * (kind + 1))
            entries = [out.pack([out.builder.extract_value(factor, n)] * LANES) for n in numbers]
            out.store_sum(place, entries, old)

    return types.void(tile, types.int64, types.int64, factor), _code(emit)


def _plain_copy_row(source: Array, old: int, target: Array, new: int) -> None:
    target.reshape(-1, LANES)[new] = source.reshape(-1, LANES)[old]


@_intrinsic(_plain_copy_row)
def copy_row(context: Any, source: Any, old: Any, target: Any, new: Any) -> Any:
    """target[new] = source[old]."""

    def emit(out: _Emitter, source: Any, old: Any, target: Any, new: Any) -> None:
        out.builder.store(out.load(out.row(0, old)), out.row(2, new), align=8)

    return types.void(source, types.int64, target, types.int64), _code(emit)


def _transposer(degree: int) -> Any:
    """The transpose between the two steps, for a sector with `degree` lanes to an amplitude."""
    count = LANES // degree

    def plain(
        tile: Array, words: Array, matrix: Array, target: Array, first: int, stride: int
    ) -> None:
        cells = tile[words].reshape(count, count, degree).swapaxes(0, 1)
        rows = target.reshape(-1, LANES)[first::stride][:count]
        rows[:] = (cells @ matrix[:, :degree]).reshape(count, LANES)

    @_intrinsic(plain)
    def transpose(
        context: Any, tile: Any, words: Any, matrix: Any, target: Any, first: Any, stride: Any
    ) -> Any:
        """Transpose the rows tile[words], in cells of `degree` lanes, and rotate each cell.

        Cell c of target[first + stride · r] is M @ (cell r of tile[words[c]]), where each row of
        `matrix` is a column of M, repeated along the lanes.
        """

        def emit(out: _Emitter, *arguments: Any) -> None:
            builder, int64 = out.builder, ir.IntType(64)
            words = (builder.load(builder.gep(out.data(1), [int64(c)])) for c in range(count))
            old = [out.load(out.row(0, builder.zext(word, int64))) for word in words]
            columns = [out.load(out.row(2, int64(part))) for part in range(degree)]
            for cell in range(count):
                lanes = (_INDEX(degree * cell + part) for part in range(degree))
                parts = [
                    out.pack(
                        [builder.extract_element(old[n // degree], lane) for n in range(LANES)]
                    )
                    for lane in lanes
                ]
                out.store_sum(out.row(3, arguments[4], arguments[5], cell), columns, parts)

        return types.void(tile, words, matrix, target, types.int64, types.int64), _code(emit)

    return transpose


transpose_singles, transpose_pairs = _transposer(1), _transposer(2)


@_intrinsic(lambda array, index: None)
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Start to bring array.flat[index] into the cache. Any index is safe."""

    def emit(out: _Emitter, array: Any, index: Any) -> None:
        byte = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, _INDEX, _INDEX, _INDEX])
        hint = out.builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        address = out.builder.bitcast(out.builder.gep(out.data(0), [index]), byte)
        # For reading (0), to be kept in every level of cache (3), as data (1).
        out.builder.call(hint, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return types.void(array, types.int64), _code(emit)
