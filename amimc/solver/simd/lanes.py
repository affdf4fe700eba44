"""`Lanes`: one single-precision number for each voxel of a block, held in vector registers.

A kernel treats lanes as it would a float, so it reads like its equations, and every operation is
an LLVM vector instruction whatever the loops and branches around it. A comparison gives a `Mask`.
Plain numbers mix with lanes freely.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from amimc.core.jit import FAST_MATH

WIDTH = 16
"""The voxels in a block: one AVX-512 register, or two of AVX2, which hides their latency."""

Lanes: TypeAlias = Any
Mask: TypeAlias = Any

FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class LanesType(types.Type):
    """Numba's type of lanes."""

    def unify(self, context: Any, other: Any) -> Any:
        return self if isinstance(other, types.Number) else None

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Number) else None


class MaskType(types.Type):
    """Numba's type of masks."""


lanes_type, mask_type = LanesType("Lanes"), MaskType("Mask")
register_model(LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, FLOATS))
register_model(MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


@lower_cast(types.Number, LanesType)
@lower_cast(types.IntegerLiteral, LanesType)
def _broadcast(context: Any, builder: Any, source: Any, _: Any, value: Any) -> Any:
    number = context.cast(builder, value, source, types.float32)
    first = builder.insert_element(FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, FLOATS(ir.Undefined), INTEGERS(None))


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f32")
    return builder.call(function, arguments, fastmath=FAST_MATH)


def define_operator(function: Any, result: Any, operands: list[Any], emit: Any) -> None:
    """Let `function` take `operands`. `emit(builder, *values)` writes its instructions."""

    class Template(AbstractTemplate):
        def generic(self, arguments: Any, keywords: Any) -> Any:
            pairs = zip(arguments, operands, strict=False)
            fits = all(isinstance(given, type(kind) | types.Number) for given, kind in pairs)
            return signature(result, *operands) if fits and operands[0] in arguments else None

    infer_global(function)(Template)
    lower_builtin(function, *operands)(lambda _, builder, __, values: emit(builder, *values))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*values, flags=FAST_MATH)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(sign, a, b)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in getattr(operator, _name), getattr(operator, f"i{_name}"):
        define_operator(_function, lanes_type, [lanes_type] * 2, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    define_operator(getattr(operator, _name), mask_type, [lanes_type] * 2, _comparison(_sign))
define_operator(operator.neg, lanes_type, [lanes_type], _arithmetic("fneg"))
define_operator(abs, lanes_type, [lanes_type], lambda b, x: _call(b, "fabs", FLOATS, x))
define_operator(operator.and_, mask_type, [mask_type] * 2, ir.IRBuilder.and_)
define_operator(operator.or_, mask_type, [mask_type] * 2, ir.IRBuilder.or_)
define_operator(operator.invert, mask_type, [mask_type], ir.IRBuilder.not_)


def instructions(result: Any, *operands: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a function for kernels from one that writes instructions, `emit(builder, *values)`."""

    def define(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            return emit(builder, *values)

        typed = signature(result, *operands), generate
        by_count = (lambda _, a: typed, lambda _, a, b: typed, lambda _, a, b, c: typed)
        typer = by_count[len(operands) - 1]
        typer.__name__, typer.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(typer)

    return define


@instructions(lanes_type, lanes_type)
def lanes(builder: Any, number: Any) -> Any:
    """The same number in every lane."""
    return number


@instructions(lanes_type, mask_type, lanes_type, lanes_type)
def where(builder: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes of `mask`, and `other` elsewhere. Both are evaluated."""
    return builder.select(mask, chosen, other)


@instructions(types.boolean, mask_type)
def anywhere(builder: Any, mask: Any) -> Any:
    """Whether the mask holds in some lane."""
    word = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, word), word(0))


@instructions(mask_type, lanes_type)
def first_lanes(builder: Any, count: Any) -> Any:
    """The mask of the first `count` lanes."""
    return builder.fcmp_ordered("<", FLOATS([float(lane) for lane in range(WIDTH)]), count)


@instructions(types.uint32, types.int64)
def lowest_bit(builder: Any, bits: Any) -> Any:
    """The place of the lowest set bit of a plain integer."""
    return builder.trunc(builder.cttz(bits, cgutils.true_bit), ir.IntType(32))


@instructions(lanes_type, lanes_type, lanes_type)
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """The larger in each lane; `b` where either is NaN."""
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


@instructions(lanes_type, lanes_type, lanes_type)
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """The smaller in each lane; `b` where either is NaN."""
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


@instructions(lanes_type, lanes_type)
def sqrt(builder: Any, x: Any) -> Any:
    """The square root."""
    return _call(builder, "sqrt", FLOATS, x)


@instructions(lanes_type, lanes_type)
def nearest_integer(builder: Any, x: Any) -> Any:
    """Round to a whole number."""
    return _call(builder, "rint", FLOATS, x)


@instructions(lanes_type, lanes_type, lanes_type)
def copysign(builder: Any, size: Any, sign: Any) -> Any:
    """The magnitude of `size` with the sign of `sign`."""
    return _call(builder, "copysign", FLOATS, size, sign)


@instructions(types.float32, lanes_type)
def total(builder: Any, x: Any) -> Any:
    """The sum over the lanes."""
    return _call(builder, "vector.reduce.fadd", ir.FloatType(), ir.FloatType()(0), x)
