import numpy as np
import pytest

from amimc.crystal.harmonics import spread_factor, symmetric_harmonics
from amimc.crystal.orientation import from_rotation_vector, to_matrix
from amimc.crystal.symmetry import symmetry_quaternions

POINTS = np.random.default_rng(0).normal(size=(100_000, 3))
POINTS /= np.linalg.norm(POINTS, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("lattice", "degrees"),
    [("cF", [4, 6, 8, 10, 12, 12]), ("hP", [2, 4, 6, 6, 8, 8, 10, 10, 12, 12, 12])],
)
def test_harmonics_are_complete_orthonormal_and_symmetric(lattice, degrees):
    harmonics = symmetric_harmonics(lattice, 12)
    assert harmonics.degrees.tolist() == degrees
    values = harmonics(POINTS)
    np.testing.assert_allclose(values.mean(axis=0), 0, atol=0.015)
    np.testing.assert_allclose(np.cov(values.T), np.eye(len(degrees)), atol=0.03)
    images = harmonics(POINTS[:50] @ to_matrix(symmetry_quaternions(lattice)))
    np.testing.assert_allclose(images - values[:50], 0, atol=1e-8)


def test_the_first_harmonics_have_their_closed_forms():
    points = POINTS[:50]
    cubic = np.sqrt(21) / 4 * (5 * (points**4).sum(axis=1) - 3)
    hexagonal = np.sqrt(5) / 2 * (3 * points[:, 2] ** 2 - 1)
    np.testing.assert_allclose(symmetric_harmonics("cI", 8)(points)[:, 0], cubic, atol=1e-10)
    np.testing.assert_allclose(symmetric_harmonics("hP", 8)(points)[:, 0], hexagonal, atol=1e-10)


@pytest.mark.parametrize("spread", [0.0, 0.17, 0.6])
def test_the_spread_factor_agrees_with_quadrature(spread):
    nodes, weights = np.polynomial.hermite_e.hermegauss(30)
    vectors = spread * np.stack(np.meshgrid(nodes, nodes, nodes), axis=-1).reshape(-1, 3)
    weights = np.einsum("i,j,k", weights, weights, weights).ravel() / weights.sum() ** 3
    harmonics = symmetric_harmonics("hP", 6)
    mean = weights @ harmonics(to_matrix(from_rotation_vector(vectors)) @ POINTS[0])
    expected = spread_factor(harmonics.degrees, spread) * harmonics(POINTS[0])
    np.testing.assert_allclose(mean, expected, atol=1e-7)
