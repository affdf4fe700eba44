"""A store of format 1, as it was written then, must go on opening and resuming.

It is the result of `estimate` below at a tolerance of 0.3. Never write it again: for a new format,
add another.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray

import amimc
from amimc.store import Store
from tests.api.models import doubling, with_everything

FIXTURE = Path(__file__).parents[1] / "data/stores/format_1"


def estimate(store, tolerance):
    return amimc.estimate(
        with_everything, (2,), tolerance, "mlmc", cost=doubling, store=store, max_failures=0.2
    )


def test_its_values_are_those_of_its_seeds():
    tree = xarray.open_datatree(FIXTURE, engine="zarr")
    assert set(tree.children) == {"difference_0", "difference_1"}
    for node in tree.children.values():
        indices = [tuple(corner) for corner in node.attrs["corners"]]
        for seed, values in zip(node["seed"].values.tolist(), node["value"].values, strict=True):
            wanted = with_everything(indices, seed).values if seed % 50 else np.nan
            np.testing.assert_allclose(values, wanted, rtol=1e-12)


def test_its_result_opens():
    result = amimc.open(FIXTURE)
    assert result.converged
    assert result.mean == pytest.approx([10.5, 21], abs=3 * 0.3)
    assert result.failures == {"it gave up": result.failed}


def test_it_resumes_with_the_same_seeds(tmp_path):
    copy = shutil.copytree(FIXTURE, tmp_path / "copy")
    assert estimate(copy, 0.1).converged
    old, new = Store(FIXTURE), Store(copy)
    for stream in old.streams:
        seeds = new.read(stream, "seed").tolist()
        assert seeds[: old.count(stream)] == old.read(stream, "seed").tolist()
        assert len(set(seeds)) == len(seeds) > old.count(stream)
