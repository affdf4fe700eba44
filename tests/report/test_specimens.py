import shutil
import sys

import numpy as np
import pytest

from amimc.api.campaigns import plan_campaign
from amimc.api.specimens import stored_specimens
from amimc.campaign import Campaign
from amimc.core.samples import Batch, sample_seeds
from amimc.report.figures.microstructure import grain_colours
from amimc.store import side_folder
from tests.campaign import campaigns
from tests.report.stores import store_of

ORIGIN = ((0, 0),)


def test_the_specimens_are_those_of_the_run(duplex):
    specimens, source = (
        stored_specimens(duplex),
        Campaign.from_resolved(duplex.header.campaign).source,
    )
    (seed,) = sample_seeds(0, duplex.streams[0], np.array([0]))
    assert list(specimens.grids) == ["4", "6", "8"]
    np.testing.assert_array_equal(specimens.grids["6"], source.draw(seed).sample((6, 6, 6)))
    shares = {phase.name: phase.volumes.sum() for phase in specimens.phases}
    assert shares == pytest.approx({"hard": 0.6, r"$\soft$": 0.4}, abs=0.03)

    sizes = specimens.sizes
    assert sum(count for _, count in sizes.achieved.values()) == sum(
        map(duplex.count, duplex.streams)
    )
    assert np.abs(np.cumsum(sizes.achieved["8"][0] - sizes.requested)).max() < 0.2


def test_grains_are_coloured_by_their_direction_along_the_load(duplex):
    """The texture puts c, or [001], along y, where the colour is red."""
    red, green, blue = grain_colours(stored_specimens(duplex)).T
    assert (red == 1).all() and max(green.mean(), blue.mean()) < 0.4


def one_sample_of(folder, microstructure):
    plan = plan_campaign(campaigns.write(folder, microstructure=microstructure))
    model = plan.campaign.model(side_folder(folder / "s.zarr") / "microstructures")
    numbers = np.array([0])
    sample = model.sample(ORIGIN, 0, int(sample_seeds(0, ORIGIN, numbers)[0]))
    return store_of(folder / "s.zarr", plan.header, [Batch.of(ORIGIN, numbers, [sample])])


@pytest.mark.parametrize("kind", ["folder", "command"])
def test_imported_microstructures_are_shown_only_if_they_were_kept(kind, tmp_path, request):
    grid = request.config.rootpath / "tests/data/reference/ti_8"
    shutil.copytree(grid, tmp_path / "grids" / "one", ignore=shutil.ignore_patterns("*.hdf5"))
    copy = "import shutil, sys; shutil.copytree('grids/one', sys.argv[1], dirs_exist_ok=True)"
    source = {"folder": "grids", "command": [sys.executable, "-c", copy, "{output}"]}
    store = one_sample_of(tmp_path, {kind: source[kind]})
    specimens = stored_specimens(store)
    assert specimens.count == 1 and specimens.sizes.requested is None

    shutil.rmtree(side_folder(store.path))
    assert "missing" in stored_specimens(store)
    assert not side_folder(store.path).exists()


def test_a_texture_file_that_has_changed_or_gone_is_named(tmp_path):
    file = tmp_path / "texture.csv"
    file.write_text("10,20,30\n")
    store = one_sample_of(tmp_path, campaigns.GRAINS | {"texture": [{"file": file.name}]})
    file.write_text("50,60,70\n")
    assert "changed since the run" in stored_specimens(store)
    file.unlink()
    assert "texture.csv" in stored_specimens(store)
