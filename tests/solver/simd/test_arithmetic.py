import numba
import numpy as np
import pytest

from amimc.solver.simd.functions import exp, log, power
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import gather, rows_at, scatter
from amimc.solver.simd.tensors import read_voigt, solve6, write_voigt


@numba.njit
def _apply(x, exponent, out):
    for start in range(0, len(x), WIDTH):
        lanes = rows_at(x, start)[0]
        rows_at(out, start)[0] = exp(lanes)
        rows_at(out, len(x) + start)[0] = log(lanes)
        rows_at(out, 2 * len(x) + start)[0] = power(lanes, exponent)


def functions(x, exponent=1.0):
    x, out = x.astype(np.float32), np.empty((3, len(x)), np.float32)
    _apply(x, exponent, out)
    return x.astype(float), *out


def test_the_exponential():
    x, result, _, _ = functions(np.linspace(-80, 80, 1024))
    np.testing.assert_allclose(result, np.exp(x), rtol=5e-6)


def test_the_logarithm():
    x, _, result, _ = functions(np.geomspace(1e-30, 1e30, 1024))
    np.testing.assert_allclose(result, np.log(x), rtol=3e-7, atol=2e-7)


@pytest.mark.parametrize("exponent", [0.0, 1.0, 19.0, 99.0, 150.0, 2.25, 0.325, 3.7])
def test_powers(exponent):
    x, _, _, result = functions(np.r_[0, np.linspace(0.7, 1.5, 255)], exponent)
    np.testing.assert_allclose(result, x**exponent, rtol=2e-5)


def test_a_six_by_six_system_in_each_lane():
    @numba.njit
    def solve(matrix, vector):
        rows = rows_at(vector, 0)
        write_voigt(rows, solve6(rows_at(matrix, 0), read_voigt(rows)))

    rng = np.random.default_rng(0)
    root, right = rng.normal(size=(WIDTH, 6, 12)), rng.normal(size=(WIDTH, 6))
    matrix = root @ root.transpose(0, 2, 1)
    lower, x = (a.T.astype(np.float32, order="C") for a in (matrix[:, *np.tril_indices(6)], right))
    solve(lower, x)
    np.testing.assert_allclose(x.T, np.linalg.solve(matrix, right[..., None])[..., 0], atol=1e-5)


def test_blocks_move_between_fields_whether_or_not_their_voxels_are_neighbours():
    @numba.njit
    def copy(source, target, voxels):
        for block in range(len(voxels)):
            scatter(target, 0, voxels, block, gather(source, 1, voxels, block))

    voxels = np.array([3 + np.arange(WIDTH), 20 + 2 * np.arange(WIDTH)], np.int32)
    source = np.arange(2 * 64, dtype=np.float32).reshape(2, 64)
    target, expected = np.zeros_like(source), np.zeros_like(source)
    copy(source, target, voxels)
    expected[0, voxels] = source[1, voxels]
    np.testing.assert_array_equal(target, expected)
