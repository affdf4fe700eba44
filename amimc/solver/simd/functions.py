"""The exponential, the logarithm and powers of lanes, to single precision."""

import math
from typing import Any

from amimc.core.jit import inlined
from amimc.solver.simd.lanes import (
    FLOATS,
    INTEGERS,
    WIDTH,
    Lanes,
    instructions,
    lanes,
    lanes_type,
    maximum,
    minimum,
    nearest_integer,
    sqrt,
    where,
)

_LN2 = math.log(2)
_MANTISSA_BITS = INTEGERS([23] * WIDTH)
_BITS_OF_SQRT_HALF = INTEGERS([0x3F3504F3] * WIDTH)


@instructions(lanes_type, lanes_type, lanes_type)
def _times_power_of_two(builder: Any, x: Any, exponent: Any) -> Any:
    shift = builder.shl(builder.fptosi(exponent, INTEGERS), _MANTISSA_BITS)
    return builder.bitcast(builder.add(builder.bitcast(x, INTEGERS), shift), FLOATS)


@instructions(lanes_type, lanes_type)
def _nearest_exponent(builder: Any, x: Any) -> Any:
    """The k for which x / 2^k lies between √½ and √2."""
    bits = builder.sub(builder.bitcast(x, INTEGERS), _BITS_OF_SQRT_HALF)
    return builder.sitofp(builder.ashr(bits, _MANTISSA_BITS), FLOATS)


@inlined
def exp(x: Lanes) -> Lanes:
    """e^x, held between e^-86 and e^86: 2^k times a Taylor polynomial of the remainder."""
    x = minimum(maximum(x, -86.0), 86.0)
    k = nearest_integer(x * (1 / _LN2))
    r = x - k * _LN2
    square = r * r
    upper = (1 / 24 + r * (1 / 120)) + square * (1 / 720)
    return _times_power_of_two((1 + r) + square * ((1 / 2 + r * (1 / 6)) + square * upper), k)


@inlined
def log(x: Lanes) -> Lanes:
    """ln x for x > 0, and about -87 at 0: k ln 2 + 2 artanh((m - 1) / (m + 1)) for x = 2^k m."""
    x = maximum(x, 2e-38)
    k = _nearest_exponent(x)
    m = _times_power_of_two(x, -k)
    z = (m - 1) / (m + 1)
    square = z * z
    return k * _LN2 + z * (2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7))))


@inlined
def whole_power(x: Lanes, exponent: int) -> Lanes:
    """x^exponent by repeated squaring, for an exponent from 0 to 127."""
    result = x if exponent & 1 else lanes(1.0)
    for bit in range(1, 7):
        if bit == 5 and exponent < 32:
            break
        x *= x
        result = result * x if exponent >> bit & 1 else result
    return result


@inlined
def power(x: Lanes, exponent: float) -> Lanes:
    """x^exponent for x ≥ 0. Whole exponents and their quarters need no logarithm."""
    whole = int(exponent)
    if whole == exponent and 0 <= whole < 128:
        return whole_power(x, whole)
    quarters = int(4 * exponent)
    if quarters == 4 * exponent and 0 <= quarters < 128:
        return whole_power(sqrt(sqrt(x)), quarters)
    return where(x > 0, exp(exponent * log(x)), 0.0)
