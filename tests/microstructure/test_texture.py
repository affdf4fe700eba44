import damask
import numpy as np
import pytest
from scipy import stats

from amimc.core.errors import InputError
from amimc.crystal.harmonics import symmetric_harmonics
from amimc.crystal.orientation import from_euler, inverse, multiply, to_euler, to_matrix
from amimc.microstructure import Component, Fibre, GeneratedSource, Measured, PhaseGrains
from amimc.microstructure.texture import UNIFORMS, Texture

BOX = (320e-6,) * 3
ROLLED = Measured(
    damask.Rotation.from_spherical_component(
        damask.Rotation.from_Euler_angles([35, 45, 0], degrees=True), 20, 300, True, rng_seed=1
    ).as_quaternion(),
    np.linspace(0, 1, 300) ** 4,
)


def draw(*components, count=20_000):
    return Texture(components).orientations(np.random.default_rng(1).random((count, UNIFORMS)))


def test_the_default_texture_is_uniform_and_independent_of_size(paper_sizes):
    source = GeneratedSource(BOX, [PhaseGrains("cF", paper_sizes)])
    drawn = [source.draw(seed).orientation for seed in range(200)]
    for orientation in (np.concatenate(drawn), np.concatenate([o[:5] for o in drawn])):
        first, tilt, last = np.radians(to_euler(orientation)).T
        cube = np.column_stack([first / (2 * np.pi), (1 + np.cos(tilt)) / 2, last / (2 * np.pi)])
        assert stats.chisquare(np.histogramdd(cube, 5, [(0, 1)] * 3)[0].ravel()).pvalue > 0.001
        angle = 2 * np.arccos(orientation[:, 0])
        assert stats.kstest((angle - np.sin(angle)) / np.pi, "uniform").pvalue > 0.001


def test_a_component_has_its_spread_on_each_axis():
    turns = multiply(draw(Component((45, 35, 65), 10)), inverse(from_euler((45, 35, 65))))
    vectors = np.degrees(2 * turns[:, 1:] / np.sinc(np.arccos(turns[:, :1]) / np.pi))
    np.testing.assert_allclose(vectors.mean(axis=0), 0, atol=0.2)
    np.testing.assert_allclose(np.cov(vectors.T), 100 * np.eye(3), atol=3)


def test_fractions_are_probabilities():
    orientation = draw(Component((90, 0, 0), 0, 0.1), Component((0, 45, 0), 0, 0.3))
    near = np.abs(orientation @ from_euler([(90, 0, 0), (0, 45, 0)]).T) > 1 - 1e-12
    np.testing.assert_allclose(near.mean(axis=0), [0.1, 0.3], atol=0.008)


@pytest.mark.parametrize("crystal", [(1, 1, 1), (0, 0, 2), (0, 0, -1)])
def test_a_fibre_fixes_one_direction_and_turns_evenly_about_it(crystal):
    matrices = to_matrix(draw(Fibre(crystal, (0, 0, 1))))
    axis = np.array(crystal) / np.linalg.norm(crystal)
    np.testing.assert_allclose(matrices[:, :, 2] - axis, 0, atol=1e-12)
    azimuth = np.arctan2(matrices[:, 0, 1], matrices[:, 0, 0])
    assert stats.chisquare(np.histogram(azimuth, 12, (-np.pi, np.pi))[0]).pvalue > 0.001


def test_generated_samples_reproduce_the_input_s_pole_figures(paper_sizes):
    def pole_figure(orientation, weights, plane):
        """The density of poles at 200 points, in multiples of a uniform one, smoothed by 13°."""
        crystals = damask.Orientation(orientation, lattice="cF")
        poles = crystals.to_frame(hkl=plane, with_symmetry=True)
        poles = poles if poles.shape[1] == len(weights) else poles.swapaxes(0, 1)
        points = to_matrix(draw(count=200))[:, 0]
        kernel = 41 * (poles @ points.T) ** 40
        return weights @ kernel.mean(axis=0) / weights.sum()

    source = GeneratedSource(BOX, [PhaseGrains("cF", paper_sizes, [ROLLED])])
    volumes = np.zeros(len(ROLLED.weights))
    for seed in range(300):
        microstructure = source.draw(seed)
        match = np.abs(microstructure.orientation @ ROLLED.orientations.T)
        np.testing.assert_allclose(match.max(axis=1), 1)
        np.add.at(volumes, match.argmax(axis=1)[microstructure.sample((8, 8, 8))], 1)
    for plane in ([1, 1, 1], [1, 0, 0]):
        wanted = pole_figure(ROLLED.orientations, ROLLED.weights, plane)
        assert wanted.max() > 3
        found = pole_figure(ROLLED.orientations, volumes, plane)
        assert np.abs(found - wanted).max() < 0.03 * wanted.max()


@pytest.mark.parametrize("lattice", ["cF", "hP"])
def test_exact_means_agree_with_sampling(lattice):
    components = (
        Component((45, 35, 65), 10, 0.3),
        Fibre((1, 1, 0), (1, 0, 1), 5, 0.3),
        Measured(ROLLED.orientations, ROLLED.weights, 0, 0.3),
    )
    harmonics = symmetric_harmonics(lattice, 8)

    def along_each_axis(orientation):
        return harmonics(to_matrix(orientation).mT).reshape(len(orientation), -1)

    values = along_each_axis(draw(*components, count=60_000))
    means = Texture(components).means(along_each_axis, np.tile(harmonics.degrees, 3))
    assert np.abs(means).max() > 0.2
    np.testing.assert_allclose(values.mean(axis=0), means, atol=0.016)


@pytest.mark.parametrize(
    "components",
    [
        [Component((0, 0, 0), 0, 0.6)] * 2,
        [Component((0, 0, 0), -1)],
        [Fibre((0, 0, 0), (1, 0, 0))],
    ],
)
def test_impossible_textures_are_refused(components):
    with pytest.raises(InputError):
        Texture(components)
