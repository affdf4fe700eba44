import numpy as np
import pytest

from amimc.crystal.orientation import from_euler, standardise, to_matrix
from amimc.crystal.projection import ipf_colours, pole_density, triangle_corners
from amimc.crystal.symmetry import symmetry_quaternions


def uniform(count):
    quaternions = np.random.default_rng(0).standard_normal((count, 4))
    return standardise(quaternions / np.linalg.norm(quaternions, axis=1, keepdims=True))


@pytest.mark.parametrize("lattice", ["cF", "hP"])
def test_the_corners_are_red_green_and_blue_in_every_equivalent_direction(lattice):
    for rotation in to_matrix(symmetry_quaternions(lattice)):
        colours = ipf_colours(lattice, -triangle_corners(lattice) @ rotation)
        np.testing.assert_allclose(colours, np.eye(3), atol=1e-6)


@pytest.mark.parametrize("lattice", ["cI", "hP"])
def test_the_corners_have_the_weights_that_damask_finds(lattice):
    """Its colours are the weights' cube roots, and ours their square roots."""
    import damask

    orientations = uniform(5000)
    family = "hexagonal" if lattice == "hP" else "cubic"
    expected = damask.Orientation(orientations, family=family).IPF_color([1, 0, 0])
    found = ipf_colours(lattice, to_matrix(orientations)[:, :, 0])
    np.testing.assert_allclose(found**2, expected**3, atol=1e-9)


def test_a_uniform_texture_has_a_density_of_one_up_to_the_rim():
    grid, density = pole_density("cF", [0, 0, 1], uniform(40_000), np.ones(40_000))
    inside = np.hypot(grid[:, None], grid) <= 1
    np.testing.assert_allclose(density[inside], 1, atol=0.1)


def test_a_pole_lies_where_the_projection_puts_it():
    """These angles tilt c by 60° from z, towards the azimuth −60°. The other has no weight."""
    orientations = from_euler([[30, 60, 10], [0, 0, 0]])
    grid, density = pole_density("hP", [0, 0, 1], orientations, np.array([2.0, 0.0]))
    x, y = np.unravel_index(density.argmax(), density.shape)
    radius, azimuth = np.sqrt(2) * np.sin(np.radians(30)), np.radians(-60)
    expected = radius * np.cos(azimuth), radius * np.sin(azimuth)
    assert (grid[x], grid[y]) == pytest.approx(expected, abs=0.02)
    assert density[len(grid) // 2, len(grid) // 2] < 1e-6
