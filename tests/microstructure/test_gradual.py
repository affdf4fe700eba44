from dataclasses import replace
from functools import partial

import damask
import numpy as np
import pytest
from scipy import stats

from amimc.core.errors import InputError
from amimc.crystal.orientation import from_euler
from amimc.microstructure import Component, Fibre
from amimc.microstructure.influence import series, series_degrees
from amimc.microstructure.texture import UNIFORMS, Texture

TILTED = Component((45, 35, 65), 10, 0.4, gradual=True)


def draw(components, lattice, count, seed=1):
    numbers = np.random.default_rng(seed).random((count, UNIFORMS + 1))
    return Texture(components, lattice).orientations(numbers[:, :-1].copy(), numbers[:, -1])


def disorientation(first, second, lattice):
    """DAMASK's, in degrees."""
    family = "hexagonal" if lattice == "hP" else "cubic"
    a, b = (damask.Orientation(q, family=family) for q in np.broadcast_arrays(first, second))
    return np.degrees(a.disorientation_angle(b))


@pytest.mark.parametrize(
    ("lattice", "components"),
    [
        ("cF", [TILTED]),
        ("hP", [replace(TILTED, spread=25, fraction=0.7)]),
        ("cI", [replace(TILTED, spread=0, orthotropic=True), Fibre((1, 1, 0), (1, 0, 1), 5, 0.3)]),
        ("cF", [replace(TILTED, fraction=1)]),
    ],
)
def test_a_gradual_component_has_the_exact_means_of_the_plain_one(lattice, components):
    plain = [replace(components[0], gradual=False), *components[1:]]
    means = Texture(plain).means(partial(series, lattice), series_degrees(lattice))
    values = series(lattice, draw(components, lattice, count := 10_000))
    scores = (values.mean(axis=0) - means) / values.std(axis=0) * count**0.5
    assert np.abs(means / values.std(axis=0)).max() * count**0.5 > 20
    assert np.abs(scores).max() < 4


def test_its_grains_lie_as_far_from_the_ideal_as_the_plain_one_s():
    own, plain = (
        disorientation(draw([c], "cF", 10_000, seed), from_euler(c.euler), "cF")
        for seed, c in enumerate([TILTED, replace(TILTED, gradual=False)])
    )
    assert stats.ks_2samp(own, plain).pvalue > 0.01


def test_few_grains_turn_far_when_its_fraction_grows_by_a_tenth():
    def far(component):
        before, after = (draw([replace(component, fraction=f)], "cF", 3000) for f in (0.2, 0.3))
        return np.mean(disorientation(before, after, "cF") > 10)

    assert far(replace(TILTED, gradual=False)) == pytest.approx(0.1, abs=0.02)
    assert far(TILTED) < 0.015


def test_two_gradual_components_are_refused():
    with pytest.raises(InputError, match="only one"):
        Texture([TILTED, TILTED], "cF")
