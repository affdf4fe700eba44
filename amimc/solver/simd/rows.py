"""`Rows`: consecutive lanes in memory, indexed like a list and unchecked like a pointer.

``rows[k]`` reads or writes lanes, and ``rows + k`` is the rows from the k-th on.
"""

import math
import operator
import platform
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

from amimc.core.arrays import Labels, Singles
from amimc.core.jit import inlined
from amimc.solver.simd.lanes import (
    FLOATS,
    INTEGERS,
    WIDTH,
    Lanes,
    define_operator,
    instructions,
    lanes_type,
)

Rows: TypeAlias = Any

_POINTER = FLOATS.as_pointer()
_ALIGNMENT = 4 * WIDTH


class RowsType(types.Type):
    """Numba's type of rows."""


rows_type = RowsType("Rows")
register_model(RowsType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _POINTER))


def _at(builder: Any, rows: Any, k: Any) -> Any:
    return builder.gep(rows, [k])


def _store(builder: Any, rows: Any, k: Any, x: Any) -> Any:
    builder.store(x, _at(builder, rows, k), 4)
    return cgutils.get_null_value(cgutils.voidptr_t)


_ROW = [rows_type, types.intp]
define_operator(operator.add, rows_type, _ROW, _at)
define_operator(operator.getitem, lanes_type, _ROW, lambda b, *row: b.load(_at(b, *row), align=4))
define_operator(operator.setitem, types.none, [*_ROW, lanes_type], _store)


def _rows_at(typing_context: Any, array: Any, start: Any) -> Any:
    """The rows that begin at entry `start` of a contiguous float32 array, counted flat."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return builder.bitcast(builder.gep(data, [values[1]], inbounds=True), _POINTER)

    fits = array.dtype == types.float32 and array.layout == "C"
    return (rows_type(array, types.intp), generate) if fits else None


rows_at: Any = intrinsic(_rows_at)


@instructions(rows_type, rows_type, types.intp)
def shifted(builder: Any, rows: Any, numbers: Any) -> Any:
    """The rows that begin so many numbers further on."""
    start = builder.bitcast(rows, ir.FloatType().as_pointer())
    return builder.bitcast(builder.gep(start, [numbers]), _POINTER)


@instructions(rows_type, rows_type)
def transpose(builder: Any, square: Any) -> Any:
    """Exchange the rows and the lanes of `WIDTH` rows, by swapping ever smaller blocks."""
    places = [_at(builder, square, cgutils.intp_t(k)) for k in range(WIDTH)]
    rows, size = [builder.load(place, align=4) for place in places], WIDTH
    while size := size // 2:
        upper = [lane + (WIDTH - size) * bool(lane & size) for lane in range(WIDTH)]
        masks = INTEGERS(upper), INTEGERS([lane + size for lane in upper])
        for k in (k for k in range(WIDTH) if not k & size):
            pair = rows[k], rows[k + size]
            rows[k], rows[k + size] = (builder.shuffle_vector(*pair, mask) for mask in masks)
    for place, row in zip(places, rows, strict=True):
        builder.store(row, place, 4)
    return square


@instructions(rows_type, types.intp)
def scratch(builder: Any, count: Any) -> Any:
    """Rows on the stack, with no set values. They last until the calling function returns.

    With a constant count and constant indices they stay in registers. Any other count must not
    be taken inside a loop.
    """
    if isinstance(count, ir.Constant):
        return cgutils.alloca_once(builder, FLOATS, size=count)
    return builder.alloca(FLOATS, size=count)


@instructions(lanes_type, lanes_type, types.int32, types.float32)
def _with_lane(builder: Any, x: Any, lane: Any, value: Any) -> Any:
    return builder.insert_element(x, value, lane)


@instructions(types.float32, lanes_type, types.int32)
def _lane(builder: Any, x: Any, lane: Any) -> Any:
    return builder.extract_element(x, lane)


@inlined
def gather(field: Singles, component: int, voxels: Labels, block: int) -> Lanes:
    """One component of a field, of shape (components, voxels), at the block's ascending voxels."""
    first = voxels[block, 0]
    if voxels[block, WIDTH - 1] - first == WIDTH - 1:
        return rows_at(field, component * field.shape[1] + first)[0]
    x = rows_at(field, 0)[0]
    for lane in range(WIDTH):
        x = _with_lane(x, lane, field[component, np.uint32(voxels[block, lane])])
    return x


@inlined
def scatter(field: Singles, component: int, voxels: Labels, block: int, x: Lanes) -> None:
    """The inverse of `gather`."""
    first = voxels[block, 0]
    if voxels[block, WIDTH - 1] - first == WIDTH - 1:
        rows_at(field, component * field.shape[1] + first)[0] = x
    else:
        for lane in range(WIDTH):
            field[component, np.uint32(voxels[block, lane])] = _lane(x, lane)


@instructions(rows_type, rows_type)
def prefetch(builder: Any, row: Any) -> Any:
    """Start to load a row into the processor's cache. Its address need not be valid."""
    word = ir.IntType(32)
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
    builder.call(function, [builder.bitcast(row, cgutils.voidptr_t), word(0), word(3), word(1)])
    return row


@inlined
def copy_rows(target: Rows, source: Rows, count: int) -> None:
    """Copy the first `count` rows."""
    for row in range(count):
        target[row] = source[row]


def padded(size: int) -> int:
    """Room for `size` numbers in an odd count of cache lines, so that arrays don't collide."""
    return (-(-size // WIDTH) | 1) * WIDTH


# glibc keeps freed memory up to twice the largest block that it has unmapped. Without this one, it
# returns a small solve's arrays, and faulting them in again takes a sixth of the next solve.
np.empty(30 * 2**20, np.uint8)


def aligned_zeros(*shape: int) -> Singles:
    """A float32 array that starts on a cache line, so that no row straddles two."""
    size = math.prod(shape)
    buffer = np.zeros(size + WIDTH, np.float32)
    start = -buffer.ctypes.data % _ALIGNMENT // 4
    return buffer[start : start + size].reshape(shape)


FLUSH_SUBNORMALS = 0x9FC0
"""The `float_mode` that rounds numbers below 1e-38 to zero. Steep flow rules give many of them,
and on x86 each would cost a hundred cycles."""


@instructions(types.int32, types.int32)
def float_mode(builder: Any, mode: Any) -> Any:
    """Set the thread's floating-point mode on x86, and return the one before."""
    if platform.machine().lower() not in ("x86_64", "amd64"):
        return mode
    before, after = (cgutils.alloca_once_value(builder, mode) for _ in range(2))
    kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
    for name, slot in ("stmxcsr", before), ("ldmxcsr", after):
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.x86.sse.{name}")
        builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(before)
