"""Small tensors of lanes, as tuples.

A matrix is three rows of three. A symmetric tensor is its six components in Voigt's order, 11, 22,
33, 23, 13, 12; a strain holds twice its shear components. A symmetric 6×6 matrix is the 21 rows of
its lower triangle, row by row.
"""

from typing import Any, TypeAlias

from amimc.core.jit import inlined
from amimc.solver.simd.lanes import Lanes, Mask, copysign, sqrt, where
from amimc.solver.simd.rows import Rows, scratch

Vector: TypeAlias = Any
Matrix: TypeAlias = Any
Voigt: TypeAlias = Any


@inlined
def dot(a: Vector, b: Vector) -> Lanes:
    """a · b of three components."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def apply(m: Matrix, v: Vector) -> Vector:
    """m v."""
    return dot(m[0], v), dot(m[1], v), dot(m[2], v)


@inlined
def transposed(m: Matrix) -> Matrix:
    """mᵀ."""
    return (m[0][0], m[1][0], m[2][0]), (m[0][1], m[1][1], m[2][1]), (m[0][2], m[1][2], m[2][2])


@inlined
def times_transposed(a: Matrix, b: Matrix) -> Matrix:
    """a bᵀ."""
    return apply(b, a[0]), apply(b, a[1]), apply(b, a[2])


@inlined
def times(a: Matrix, b: Matrix) -> Matrix:
    """a b."""
    return times_transposed(a, transposed(b))


@inlined
def along(a: Vector, factor: Lanes, b: Vector) -> Vector:
    """a + factor b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inlined
def plus(a: Matrix, factor: Lanes, b: Matrix) -> Matrix:
    """a + factor b."""
    return along(a[0], factor, b[0]), along(a[1], factor, b[1]), along(a[2], factor, b[2])


@inlined
def inner(a: Matrix, b: Matrix) -> Lanes:
    """a : b."""
    return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2])


@inlined
def cross(a: Vector, b: Vector) -> Vector:
    """a × b."""
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inlined
def determinant(m: Matrix) -> Lanes:
    """det m."""
    return dot(m[0], cross(m[1], m[2]))


@inlined
def read_matrix(r: Rows) -> Matrix:
    """The matrix in nine rows."""
    return (r[0], r[1], r[2]), (r[3], r[4], r[5]), (r[6], r[7], r[8])


@inlined
def write_matrix(r: Rows, m: Matrix) -> None:
    """The inverse of `read_matrix`."""
    (r[0], r[1], r[2]), (r[3], r[4], r[5]), (r[6], r[7], r[8]) = m


@inlined
def read_voigt(r: Rows) -> Voigt:
    """The symmetric tensor in six rows."""
    return r[0], r[1], r[2], r[3], r[4], r[5]


@inlined
def write_voigt(r: Rows, v: Voigt) -> None:
    """The inverse of `read_voigt`."""
    r[0], r[1], r[2], r[3], r[4], r[5] = v


@inlined
def stress_matrix(s: Voigt) -> Matrix:
    """A stress as a matrix."""
    return (s[0], s[5], s[4]), (s[5], s[1], s[3]), (s[4], s[3], s[2])


@inlined
def strain_of_product(a: Matrix, b: Matrix) -> Voigt:
    """The symmetric part of aᵀ b, as a strain."""
    x, y = transposed(a), transposed(b)
    return (
        dot(x[0], y[0]),
        dot(x[1], y[1]),
        dot(x[2], y[2]),
        dot(x[1], y[2]) + dot(x[2], y[1]),
        dot(x[0], y[2]) + dot(x[2], y[0]),
        dot(x[0], y[1]) + dot(x[1], y[0]),
    )


@inlined
def dot6(a: Voigt, b: Voigt) -> Lanes:
    """The sum of the products of six components: a : b for a stress and a strain."""
    return (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]) + (a[3] * b[3] + a[4] * b[4] + a[5] * b[5])


@inlined
def square_size(s: Voigt) -> Lanes:
    """About the square of the deviator of a stress; positive under pure pressure too."""
    trace = s[0] + s[1] + s[2]
    return dot6(s, s) - 0.333 * trace * trace + 1.0


@inlined
def along6(a: Voigt, factor: Lanes, b: Voigt) -> Voigt:
    """a + factor b."""
    return along(a[:3], factor, b[:3]) + along(a[3:], factor, b[3:])


@inlined
def scaled6(factor: Lanes, a: Voigt) -> Voigt:
    """factor a."""
    return factor * a[0], factor * a[1], factor * a[2], factor * a[3], factor * a[4], factor * a[5]


@inlined
def add_square(m: Rows, factor: Lanes, v: Voigt) -> None:
    """Add factor v ⊗ v to a symmetric 6×6 matrix."""
    for i in range(6):
        for j in range(6):
            if j <= i:
                m[i * (i + 1) // 2 + j] = m[i * (i + 1) // 2 + j] + factor * v[i] * v[j]


@inlined
def where6(mask: Mask, a: Voigt, b: Voigt) -> Voigt:
    """a in the lanes of `mask`, and b elsewhere."""
    normal = where(mask, a[0], b[0]), where(mask, a[1], b[1]), where(mask, a[2], b[2])
    shear = where(mask, a[3], b[3]), where(mask, a[4], b[4]), where(mask, a[5], b[5])
    return normal + shear


@inlined
def apply6(m: Rows, v: Voigt) -> Voigt:
    """m v for a symmetric 6×6 matrix."""
    return (
        dot6((m[0], m[1], m[3], m[6], m[10], m[15]), v),
        dot6((m[1], m[2], m[4], m[7], m[11], m[16]), v),
        dot6((m[3], m[4], m[5], m[8], m[12], m[17]), v),
        dot6((m[6], m[7], m[8], m[9], m[13], m[18]), v),
        dot6((m[10], m[11], m[12], m[13], m[14], m[19]), v),
        dot6((m[15], m[16], m[17], m[18], m[19], m[20]), v),
    )


@inlined
def _eliminate(m: Rows, x: Rows, j: int) -> None:
    """One step of m = L D Lᵀ: column j becomes L's, and x takes its step of L D y = x."""
    pivot = 1 / m[j * (j + 3) // 2]
    for i in range(5, 0, -1):
        if i > j:
            row = m + i * (i + 1) // 2
            factor = row[j] * pivot
            for k in range(1, 6):
                if j < k <= i:
                    row[k] = row[k] - factor * m[k * (k + 1) // 2 + j]
            row[j] = factor
            x[i] = x[i] - factor * x[j]
    x[j] = x[j] * pivot


@inlined
def solve6(m: Rows, b: Voigt) -> Voigt:
    """The x of m x = b, for a symmetric positive definite 6×6 matrix, which is overwritten."""
    x = scratch(6)
    write_voigt(x, b)
    _eliminate(m, x, 0)
    _eliminate(m, x, 1)
    _eliminate(m, x, 2)
    _eliminate(m, x, 3)
    _eliminate(m, x, 4)
    _eliminate(m, x, 5)
    x5 = x[5]
    x4 = x[4] - m[19] * x5
    x3 = x[3] - m[18] * x5 - m[13] * x4
    x2 = x[2] - m[17] * x5 - m[12] * x4 - m[8] * x3
    x1 = x[1] - m[16] * x5 - m[11] * x4 - m[7] * x3 - m[4] * x2
    x0 = x[0] - m[15] * x5 - m[10] * x4 - m[6] * x3 - m[3] * x2 - m[1] * x1
    return x0, x1, x2, x3, x4, x5


@inlined
def solve_general6(m: Rows, b: Voigt) -> Voigt:
    """The x of m x = b for 36 rows, which are overwritten, by elimination without pivoting."""
    x = scratch(6)
    write_voigt(x, b)
    for j in range(6):
        m[7 * j] = 1 / m[7 * j]
        for i in range(j + 1, 6):
            factor = m[6 * i + j] * m[7 * j]
            x[i] = x[i] - factor * x[j]
            for k in range(j + 1, 6):
                m[6 * i + k] = m[6 * i + k] - factor * m[6 * j + k]
    for j in range(5, -1, -1):
        x[j] = x[j] * m[7 * j]
        for i in range(j):
            x[i] = x[i] - m[6 * i + j] * x[j]
    return read_voigt(x)


@inlined
def diagonalise(m: Rows, axes: Rows) -> None:
    """Turn a symmetric matrix of nine rows to its principal axes, by Jacobi's rotations.

    `axes` receives them as the rows of a matrix. Four sweeps reach single precision.
    """
    for k in range(9):
        axes[k] = 1.0 if k % 4 == 0 else 0.0
    for turn in range(12):
        i, j, other = turn % 3, (turn + 1) % 3, (turn + 2) % 3
        off, half = m[3 * i + j], 0.5 * (m[4 * j] - m[4 * i])
        tangent = off / (half + copysign(sqrt(half * half + off * off) + 1e-10, half))
        cosine = 1 / sqrt(1 + tangent * tangent)
        m[4 * i], m[4 * j] = m[4 * i] - tangent * off, m[4 * j] + tangent * off
        a, b = m[3 * other + i], m[3 * other + j]
        m[3 * i + j] = m[3 * j + i] = 0.0
        m[3 * other + i] = m[3 * i + other] = cosine * (a - tangent * b)
        m[3 * other + j] = m[3 * j + other] = cosine * (b + tangent * a)
        for k in range(3):
            a, b = axes[3 * i + k], axes[3 * j + k]
            axes[3 * i + k], axes[3 * j + k] = (
                cosine * (a - tangent * b),
                cosine * (b + tangent * a),
            )
