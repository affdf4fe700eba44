from dataclasses import replace
from pathlib import Path

import pytest

from amimc.core.errors import InputError
from amimc.store.compatibility import check_compatible
from tests.store.samples import HEADER, PHYSICS, PROBLEM


def with_meshes(*cells):
    return replace(HEADER, physics=PHYSICS | {"fidelity": {"mesh": [{"cells": n} for n in cells]}})


@pytest.mark.parametrize(
    "header",
    [
        with_meshes(8, 16, 32),
        replace(HEADER, name="renamed"),
        replace(HEADER, settings=replace(HEADER.settings, method="mc", targets=())),
    ],
)
def test_the_name_and_the_method_may_change_and_a_ladder_may_grow(header):
    assert header != HEADER
    check_compatible(HEADER, header, Path("s.zarr"))


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (replace(HEADER, physics=PHYSICS | {"load": {"rate": 2}}), "load.rate: .* 0.001, .* 2"),
        (replace(HEADER, physics=PHYSICS | {"load": {}}), "load.rate: .* has nothing"),
        (replace(HEADER, physics=PHYSICS | {"texture": 1}), "texture: the store has nothing"),
        (with_meshes(8, 12, 16), r"fidelity.mesh\[1\].cells: .* 16, .* 12"),
        (with_meshes(8), "fidelity.mesh: .* 2 entries, .* 1 entry. A ladder may only grow"),
        (replace(HEADER, settings=replace(HEADER.settings, seed=4)), "seed: .* 3, .* 4"),
        (replace(HEADER, problem=replace(PROBLEM, controls=5)), "controls"),
        (replace(HEADER, cost_unit=""), "cost"),
        (replace(HEADER, campaign=None), "the store holds the samples of a campaign"),
    ],
)
def test_other_physics_are_refused_by_their_key(header, message):
    with pytest.raises(InputError, match=f"^s.zarr: {message}"):
        check_compatible(HEADER, header, Path("s.zarr"))


def test_a_list_inside_a_rung_may_not_grow():
    def with_systems(*systems):
        return replace(HEADER, physics={"fidelity": {"model": [list(systems)]}})

    with pytest.raises(InputError, match=r"fidelity.model\[0\]"):
        check_compatible(with_systems(3), with_systems(3, 6), Path("s.zarr"))


def test_a_digest_is_not_shown_as_if_it_were_the_users_value():
    old, new = (replace(HEADER, physics={"texture": digit * 16}) for digit in "ab")
    with pytest.raises(InputError, match="texture: it differs from the store's"):
        check_compatible(old, new, Path("s.zarr"))
