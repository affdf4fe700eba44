"""The kernels of the equilibrium iteration: limited-memory BFGS on a field's spectrum.

A compatible increment of F has, at a wave direction n, the form v ⊗ n, and is in equilibrium when
P n = 0. The unknown is x = K^½ v, where K is the acoustic tensor of an isotropic reference medium,
and the residual g = K^-½ P n is close to the gradient of the increment's energy. So the step -g is
the basic scheme's, and a vector has three numbers a voxel instead of nine. The zero frequency has
no direction; its six places hold the mean components that are under stress control.

All vectors lie in one basis, of shape (blocks, vectors, 3, WIDTH), and each kernel is one sweep.
"""

import math
from typing import NamedTuple

from amimc.core.arrays import Floats, Singles
from amimc.core.jit import inlined, kernel
from amimc.solver.simd.lanes import WIDTH, Lanes, lanes, maximum, total
from amimc.solver.simd.rows import Rows, prefetch, rows_at, scratch
from amimc.solver.simd.tensors import Vector, along, dot

MEMORY = 4
# The vectors: the remembered steps, the changes of g that they caused, g and x. Then, for the guess
# of the next increment: the step that convergence left untaken, the last increment with that step,
# and its difference from the increment before.
STEPS, CHANGES = 0, MEMORY
RESIDUAL, UNKNOWN, LEFT_OVER, LAST, TREND = range(2 * MEMORY, 2 * MEMORY + 5)
VECTORS = TREND + 1

CHUNK = 256
"""The blocks whose products are summed together. Fixed, so that threads don't change a sum."""


class Spectra(NamedTuple):
    """What every sweep works on. A sweep takes the chunks from `first` to `last`, exclusive.

    Attributes:
        basis: The vectors.
        directions: Shape (blocks, 3, WIDTH).
        spectrum: Of P, or of the increment of F.
        control: Shape (8, 9). Six rows that span the mean components under stress control, then
            the mean stress asked for, then the mean increment of F asked for.
        bulk_share: 1 - √(µ / (λ + 2µ)) of the reference medium.
    """

    basis: Singles
    directions: Singles
    spectrum: Singles
    control: Floats
    bulk_share: float


@inlined
def _read(block: Rows, vector: int) -> Vector:
    return block[3 * vector], block[3 * vector + 1], block[3 * vector + 2]


@inlined
def _write(block: Rows, vector: int, v: Vector) -> None:
    block[3 * vector], block[3 * vector + 1], block[3 * vector + 2] = v


@inlined
def _prefetch(block: Rows, vector: int) -> None:
    """Start to load a vector of the block after the next."""
    for k in range(3):
        prefetch(block + (3 * (2 * VECTORS + vector) + k))


@inlined
def _block(basis: Singles, number: int) -> Rows:
    return rows_at(basis, number * VECTORS * 3 * WIDTH)


@inlined
def _blocks(basis: Singles, first: int, last: int) -> range:
    return range(first * CHUNK, min(last * CHUNK, len(basis)))


@inlined
def _component(spectrum: Singles, k: int, number: int) -> Rows:
    return rows_at(spectrum, k * spectrum.shape[1] + number * WIDTH)


@inlined
def _traction(spectrum: Singles, row: int, number: int, n: Vector) -> Lanes:
    x, y = _component(spectrum, 3 * row, number), _component(spectrum, 3 * row + 1, number)
    return dot((x[0], y[0], _component(spectrum, 3 * row + 2, number)[0]), n)


@inlined
def _soften(v: Vector, n: Vector, per_square: Lanes, bulk_share: float) -> Vector:
    """√µ K^-½ v, for which the part of v along n shrinks by `bulk_share`."""
    return along(v, -bulk_share * per_square * dot(v, n), n)


@kernel
def measure(s: Spectra, products: Floats, scale: float, slot: int, first: int, last: int) -> None:
    """Take g from the spectrum of P.

    Args:
        s: The vectors and that spectrum.
        products: Shape (chunks, 2, RESIDUAL + 1). Receives the products of g, and of its change,
            with the vectors up to g.
        scale: One over the number of voxels and the reference shear modulus.
        slot: Where to remember the change of g, or -1 if no step has caused it.
    """
    basis, directions, spectrum, control, bulk_share = s
    sums = scratch(2 * RESIDUAL + 2)
    for chunk in range(first, last):
        for k in range(2 * RESIDUAL + 2):
            sums[k] = 0.0
        for number in _blocks(basis, chunk, chunk + 1):
            block, n = _block(basis, number), _read(rows_at(directions, 0), number)
            t = _traction(spectrum, 0, number, n), _traction(spectrum, 1, number, n)
            traction = t[0] * scale, t[1] * scale, _traction(spectrum, 2, number, n) * scale
            before = _read(block, RESIDUAL)
            g = _soften(traction, n, 1 / maximum(dot(n, n), 1.0), bulk_share)
            _write(block, RESIDUAL, g)
            if number == 0:
                for k in range(6):
                    excess = 0.0
                    for j in range(9):
                        excess += control[k, j] * (spectrum[j, 0] * scale - control[6, j])
                    basis[0, RESIDUAL, k // 2, k % 2] = excess
                g = _read(block, RESIDUAL)
            change = along(g, -1.0, before)
            if slot >= 0:
                _write(block, CHANGES + slot, change)
            for vector in range(RESIDUAL + 1):
                _prefetch(block, vector)
                other = _read(block, vector)
                sums[2 * vector] = sums[2 * vector] + dot(g, other)
                if slot >= 0:
                    sums[2 * vector + 1] = sums[2 * vector + 1] + dot(change, other)
        for k in range(2 * RESIDUAL + 2):
            products[chunk, k % 2, k // 2] = total(sums[k])


@inlined
def _choose_step(products: Floats, gram: Floats, weights: Floats, slot: int, newest: int) -> float:
    """Weigh the vectors up to g into the next step by the two-loop recursion, and return |g|.

    The recursion (Nocedal 1980, doi:10.1090/S0025-5718-1980-0572855-7) runs on the weights alone,
    through the products in `gram`. It passes over a pair that shows no positive curvature.
    """
    for vector in range(RESIDUAL + 1):
        with_residual = with_change = 0.0
        for chunk in range(products.shape[0]):
            with_residual += products[chunk, 0, vector]
            with_change += products[chunk, 1, vector]
        gram[RESIDUAL, vector] = gram[vector, RESIDUAL] = with_residual
        if slot >= 0:
            gram[CHANGES + slot, vector] = gram[vector, CHANGES + slot] = with_change
        weights[vector] = -1.0 if vector == RESIDUAL else 0.0
    stretch = 0.0
    for age in range(MEMORY):
        k = (newest - age) % MEMORY
        curvature = gram[STEPS + k, CHANGES + k]
        if curvature > 0:
            weights[CHANGES + k] = -_product(gram, STEPS + k, weights) / curvature
            stretch = stretch or curvature / gram[CHANGES + k, CHANGES + k]
    stretch = stretch or 1.0
    for vector in range(RESIDUAL + 1):
        weights[vector] *= stretch
    for age in range(MEMORY - 1, -1, -1):
        k = (newest - age) % MEMORY
        curvature = gram[STEPS + k, CHANGES + k]
        if curvature > 0:
            share = -weights[CHANGES + k] / stretch
            weights[STEPS + k] = share - _product(gram, CHANGES + k, weights) / curvature
    return math.sqrt(gram[RESIDUAL, RESIDUAL])


@inlined
def _read_means(s: Spectra, response: Floats, voxels: int, means: Floats) -> None:
    """Fill `means`, of shape (3, 9): the increment of F, its correction, and the corrected P.

    The correction is the reference medium's answer to what is left of the error in the stress
    conditions. It meets them exactly, and removes most of the error that they leave in the other
    components. `response`, of shape (6, 9), is that medium's stress for each row of `control`.
    """
    basis, _, spectrum, control, _ = s
    for j in range(9):
        means[0, j], means[1, j], means[2, j] = control[7, j], 0.0, spectrum[j, 0] / voxels
        for k in range(6):
            excess = basis[0, RESIDUAL, k // 2, k % 2]
            means[0, j] += control[k, j] * basis[0, UNKNOWN, k // 2, k % 2]
            means[1, j] -= control[k, j] * excess
            means[2, j] -= response[k, j] * excess


@kernel
def assess(
    s: Spectra,
    products: Floats,
    gram: Floats,
    weights: Floats,
    response: Floats,
    means: Floats,
    voxels: int,
    slot: int,
    newest: int,
) -> tuple[float, float]:
    """After `measure`, choose the next step and read the means. Returns |g| and |mean P|."""
    residual, square = _choose_step(products, gram, weights, slot, newest), 0.0
    _read_means(s, response, voxels, means)
    for j in range(9):
        square += means[2, j] * means[2, j]
    return residual, math.sqrt(square)


@inlined
def _product(gram: Floats, vector: int, weights: Floats) -> float:
    product = 0.0
    for other in range(RESIDUAL + 1):
        product += gram[vector, other] * weights[other]
    return product


@inlined
def _combination(block: Rows, weights: Floats) -> Vector:
    v = lanes(0.0), lanes(0.0), lanes(0.0)
    for vector in range(RESIDUAL + 1):
        _prefetch(block, vector)
        v = along(v, lanes(weights[vector]), _read(block, vector))
    return v


@inlined
def _set_unknown(s: Spectra, number: int, x: Vector) -> None:
    """Set a block of x, and write the spectrum of the increment of F that it stands for."""
    basis, directions, spectrum, control, bulk_share = s
    _write(_block(basis, number), UNKNOWN, x)
    n = _read(rows_at(directions, 0), number)
    per_square = 1 / maximum(dot(n, n), 1.0)
    v = _soften(x, n, per_square, bulk_share)
    for i in range(3):
        for j in range(3):
            _component(spectrum, 3 * i + j, number)[0] = v[i] * per_square * n[j]
    if number == 0:
        for j in range(9):
            mean = control[7, j]
            for k in range(6):
                mean += control[k, j] * basis[0, UNKNOWN, k // 2, k % 2]
            spectrum[j, 0] = mean


@kernel
def take_step(s: Spectra, weights: Floats, slot: int, first: int, last: int) -> None:
    """Move x by the weighted vectors, and remember the step in `slot`."""
    for number in _blocks(s.basis, first, last):
        block = _block(s.basis, number)
        _prefetch(block, UNKNOWN)
        step = _combination(block, weights)
        _write(block, STEPS + slot, step)
        x = along(_read(block, UNKNOWN), 1.0, step)
        _set_unknown(s, number, x)


@kernel
def predict(
    s: Spectra, weights: Floats, expected: float, ahead: float, bend: float, first: int, last: int
) -> None:
    """Guess x: the step left over, `ahead` times the last increment, and `bend` times its trend.

    First it notes the increment that has converged, which was `expected` to be that many times the
    one before. That is negative if there is none to note.
    """
    for number in _blocks(s.basis, first, last):
        block = _block(s.basis, number)
        _prefetch(block, UNKNOWN)
        _prefetch(block, LEFT_OVER)
        _prefetch(block, LAST)
        _prefetch(block, TREND)
        if expected >= 0:
            step = _combination(block, weights)
            exact = along(along(_read(block, UNKNOWN), 1.0, step), -1.0, _read(block, LEFT_OVER))
            _write(block, TREND, along(exact, lanes(-expected), _read(block, LAST)))
            _write(block, LAST, exact)
            _write(block, LEFT_OVER, step)
        x = along(_read(block, LEFT_OVER), lanes(ahead), _read(block, LAST))
        x = along(x, lanes(bend), _read(block, TREND))
        _set_unknown(s, number, x)
