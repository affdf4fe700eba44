"""Reference cases with unequal entries compare these matrices with DAMASK's, through the solver."""

import numpy as np
import pytest

from amimc.crystal.interactions import interaction_entries, interaction_matrix
from amimc.crystal.lattice import directions, plane_normals
from amimc.crystal.systems import slip_systems, twin_systems

SLIP = {"cF": [12, 6], "cI": [12, 12, 24], "hP": [3, 3, 6, 12, 6]}
TWIN = {"cF": [12], "cI": [12], "hP": [6, 6, 6, 6]}


def place(systems, direction, plane):
    along = systems.direction @ directions(systems.lattice, direction, 1.6)
    across = systems.normal @ plane_normals(systems.lattice, plane, 1.6)
    (found,) = np.flatnonzero(np.isclose(abs(along * across), 1))
    return found


@pytest.mark.parametrize(
    ("lattice", "hardened", "acting", "entry"),
    [
        ("cF", ([1, -1, 0], [1, 1, 1]), ([1, -1, 0], [1, 1, 1]), 1),
        ("cF", ([1, -1, 0], [1, 1, 1]), ([1, 0, -1], [1, 1, 1]), 2),
        ("cF", ([1, -1, 0], [1, 1, 1]), ([1, -1, 0], [1, 1, -1]), 3),
        ("cF", ([1, -1, 0], [1, 1, 1]), ([1, 1, 0], [1, -1, 1]), 4),
        ("cF", ([1, -1, 0], [1, 1, 1]), ([1, 0, 1], [1, 1, -1]), 5),
        ("cF", ([1, 0, 1], [1, 1, -1]), ([1, -1, 0], [1, 1, 1]), 6),
        ("cF", ([0, 1, -1], [1, 1, 1]), ([1, 0, 1], [1, 1, -1]), 7),
        ("cI", ([1, 1, 1], [1, -1, 0]), ([1, 1, 1], [1, 0, -1]), 2),
        ("cI", ([1, 1, 1], [1, -1, 0]), ([1, 1, -1], [1, -1, 0]), 3),
        ("cI", ([1, 1, 1], [1, -1, 0]), ([1, 1, 1], [1, 1, -2]), 8),
        ("cI", ([1, 1, 1], [1, 2, -3]), ([1, 1, 1], [1, 1, -2]), 26),
        ("hP", ([2, -1, -1, 0], [0, 0, 0, 1]), ([2, -1, -1, 0], [0, 1, -1, 0]), 3),
        ("hP", ([2, -1, -1, 0], [0, 1, -1, 0]), ([2, -1, -1, 0], [0, 0, 0, 1]), 7),
        ("hP", ([2, -1, -1, 0], [0, 0, 0, 1]), ([-2, 1, 1, 3], [2, -1, -1, 2]), 48),
    ],
)
def test_named_pairs_take_their_entries(lattice, hardened, acting, entry):
    systems = slip_systems(lattice, SLIP[lattice], 1.6)
    matrix = interaction_matrix(10.0 * np.arange(1, 70), systems, systems)
    assert matrix[place(systems, *hardened), place(systems, *acting)] == 10 * entry


def test_each_octahedral_system_meets_the_known_number_of_each_junction():
    systems = slip_systems("cF", [12])
    for row in interaction_entries(systems, systems):
        assert np.bincount(row)[1:].tolist() == [1, 2, 1, 2, 2, 2, 2]


@pytest.mark.parametrize(
    ("lattice", "lengths"), [("cF", [13, 4, 1, 2]), ("cI", [28, 4, 1, 3]), ("hP", [69, 20, 20, 20])]
)
def test_all_families_use_every_entry(lattice, lengths):
    slip, twin = (
        slip_systems(lattice, SLIP[lattice], 1.6),
        twin_systems(lattice, TWIN[lattice], 1.6),
    )
    pairs = [(slip, slip), (slip, twin), (twin, slip), (twin, twin)]
    for (hardened, acting), length in zip(pairs, lengths, strict=True):
        entries = interaction_entries(hardened, acting)
        assert entries.shape == (len(hardened), len(acting))
        assert np.unique(entries).tolist() == list(range(1, length + 1))


def test_hexagonal_twins_are_coupled_by_family():
    slip, twin = slip_systems("hP", [0, 1], 1.6), twin_systems("hP", [1, 0, 2], 1.6)
    assert interaction_entries(slip, twin).tolist() == [[5, 7, 7]]
    assert interaction_entries(twin, slip).tolist() == [[5], [7], [7]]
    assert interaction_entries(twin, twin).tolist() == [[1, 7, 7], [12, 9, 10], [12, 10, 9]]


@pytest.mark.parametrize("c_over_a", [1.0, 1.5, (8 / 3) ** 0.5, 3**0.5, 2.0])
def test_hexagonal_entries_do_not_depend_on_the_axial_ratio(c_over_a):
    usual, other = (slip_systems("hP", SLIP["hP"], ratio) for ratio in (1.587, c_over_a))
    assert np.array_equal(interaction_entries(usual, usual), interaction_entries(other, other))


def test_only_the_entries_in_use_are_needed():
    systems = slip_systems("cF", [12])
    assert interaction_matrix([1.0] * 7, systems, systems).shape == (12, 12)
    assert interaction_matrix([], systems, twin_systems("cF", [0])).shape == (12, 0)
    with pytest.raises(ValueError, match=r"has 6 entries.*need 7"):
        interaction_matrix([1.0] * 6, systems, systems)
