import errno
import itertools
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray

from amimc.core.errors import InputError, StopRunError
from amimc.core.samples import sample_seeds
from amimc.store import Store, StoreWriter, column
from tests.store.samples import COARSE, FINE, HEADER, batch


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a store's name.zarr"


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(column, "MOST_ROWS", 4)


def write(path, *batches, header=HEADER):
    with StoreWriter(path, header) as writer:
        writer.publish(batches, {"rows": sum(len(b.numbers) for b in batches)}, {})


def numbers_in(path, stream):
    return Store(path).read(stream, "number").tolist()


def test_samples_come_back_as_they_went_in(path, small_chunks):
    write(path, batch(FINE, [4, 5, 6]), batch(COARSE, [0]))
    write(path, batch(FINE, [0, 1, 2, 3, 9, 7], {1: "it never yields"}))
    store = Store(path)
    (found,) = store.batches(FINE, extras=True)
    wanted = batch(FINE, [4, 5, 6, 0, 1, 2, 3, 9, 7], {1: "it never yields"})
    for field in ("numbers", "values", "costs", "controls"):
        np.testing.assert_array_equal(getattr(found, field), getattr(wanted, field))
    np.testing.assert_array_equal(found.extras["grains"], wanted.extras["grains"])
    assert found.failures == wanted.failures
    assert list(store.failures()) == [(FINE, 1, "it never yields")]
    assert (store.header, store.streams, store.summary) == (HEADER, [COARSE, FINE], {"rows": 6})


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("consolidated", [None, False])
def test_xarray_reads_names_units_and_values(path, small_chunks, consolidated):
    wanted = batch(FINE, [3, 1, 0, 2, 4], {2: "σ is NaN"})
    write(path, wanted)
    tree = xarray.open_datatree(path, engine="zarr", consolidated=consolidated)
    node = tree["difference_1"]
    assert node["curve"].dims == ("sample", "corner", "curve_strain")
    assert node["curve_strain"].values.tolist() == [0.0, 0.01, 0.02]
    assert (node["yield_stress"].units, node["cost"].units) == ("Pa", "s")
    np.testing.assert_array_equal(node["curve"], wanted.values[:, :, 1:])
    np.testing.assert_array_equal(node["seed"], sample_seeds(3, FINE, wanted.numbers))
    assert node["failure"].values.tolist() == ["", "", "", "σ is NaN", ""]
    assert node["status"].values.tolist() == [0, 0, 0, 1, 0]
    assert set(node["worker"].values.tolist()) == {"nöde-1"}
    assert tree.attrs["fingerprint"] == HEADER.fingerprint
    assert xarray.open_zarr(path / "difference_1").sizes["sample"] == 5


def test_to_xarray_is_indexed_by_the_samples_number(path):
    write(path, batch(COARSE, [3, 0, 1]))
    node = Store(path).to_xarray()["difference_0"]
    assert node["sample"].values.tolist() == [0, 1, 3]
    assert node["yield_stress"].sel(sample=3).item() == 4.0


def test_an_extra_is_nan_in_the_samples_that_lack_it(path):
    write(path, replace(batch(COARSE, [0]), extras={}))
    write(path, batch(COARSE, [1]), replace(batch(COARSE, [2]), extras={}))
    np.testing.assert_array_equal(Store(path).read(COARSE, "grains"), [np.nan, 101, np.nan])


def test_an_open_store_does_not_see_later_rows(path):
    write(path, batch(COARSE, [0, 1]))
    store = Store(path)
    write(path, batch(COARSE, [2]))
    assert store.read(COARSE, "number").tolist() == [0, 1]


def snapshots_of_a_write(path, monkeypatch):
    """Copies of the store as a kill would leave it, before each rename of one publication."""
    write(path, batch(COARSE, [0, 1, 2]))
    copies, rename = [], os.replace

    def copy_then_rename(source, target):
        copies.append(shutil.copytree(path, path.with_name(f"{len(copies)}.zarr")))
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copy_then_rename)
        write(path, batch(COARSE, [3, 4]), batch(FINE, [0]))
    return copies


@pytest.mark.filterwarnings("ignore:Object at")
def test_a_kill_at_any_instant_leaves_all_of_a_publication_or_none(path, small_chunks, monkeypatch):
    seen = set()
    for copy in snapshots_of_a_write(path, monkeypatch):
        tree = xarray.open_datatree(copy, engine="zarr")
        sizes = tuple(node.sizes["sample"] for _, node in sorted(tree.children.items()))
        seen.add(sizes)
        values = tree["difference_0/yield_stress"].values.ravel().tolist()
        assert values == [1, 2, 3, 4, 5][: sizes[0]]
        loose = xarray.open_dataset(copy, engine="zarr", group="difference_0", consolidated=False)
        assert loose["yield_stress"].values.ravel().tolist() in ([1, 2, 3], values)
    assert seen == {(3,), (5, 1)}


def test_a_resumed_store_mends_what_a_kill_left(path, small_chunks, monkeypatch):
    for copy in snapshots_of_a_write(path, monkeypatch)[::9]:
        before = numbers_in(copy, COARSE)
        write(copy, batch(COARSE, [7]), batch(FINE, [7]))
        loose = xarray.open_datatree(copy, engine="zarr", consolidated=False)
        assert loose["difference_0/number"].values.tolist() == [*before, 7]
        assert dict(loose["difference_0"].sizes)["sample"] == len(before) + 1
        assert not list(copy.rglob("*.partial"))


def test_a_disk_that_fills_at_any_file_changes_nothing(path, monkeypatch):
    write(path, batch(COARSE, [0, 1]))
    for allowed in itertools.count():
        calls = itertools.count()

        def filling(file, mode, calls=calls, allowed=allowed):
            if next(calls) == allowed:
                open(file, mode).close()
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            return open(file, mode)

        monkeypatch.setattr("amimc.store.files.open", filling, raising=False)
        try:
            write(path, batch(COARSE, [2]))
            break
        except StopRunError as error:
            assert "No space left" in str(error)
            assert numbers_in(path, COARSE) == [0, 1]
            assert not list(path.rglob("*.partial"))
    assert allowed > 20
    assert numbers_in(path, COARSE) == [0, 1, 2]


def test_full_chunks_are_never_written_again(path, small_chunks):
    write(path, batch(COARSE, range(9)))
    before = {file: file.stat().st_ino for file in path.glob("*/number/c.*")}
    write(path, batch(COARSE, [9]))
    assert [f.name for f, inode in before.items() if f.stat().st_ino != inode] == ["c.2"]


@pytest.mark.parametrize("content", [None, "notes.txt", "zarr.json"])
def test_what_is_not_a_store_is_left_alone(path, content):
    file = path if content is None else path / content
    file.parent.mkdir(exist_ok=True)
    file.write_text('{"zarr_format": 3}')
    before = sorted(path.parent.rglob("*"))
    with pytest.raises(InputError, match="not an amimc store"):
        write(path, batch(COARSE, [0]))
    assert sorted(path.parent.rglob("*")) == before
    assert file.read_text() == '{"zarr_format": 3}'


def test_an_empty_folder_becomes_a_store(path):
    path.mkdir()
    write(path, batch(COARSE, [0]))
    assert numbers_in(path, COARSE) == [0]


def test_a_path_below_a_file_is_bad_input(path):
    path.write_text("")
    with pytest.raises(InputError, match="cannot be written"):
        write(path / "store.zarr")


def test_a_removed_store_stops_its_writer(path):
    with StoreWriter(path, HEADER) as writer:
        shutil.rmtree(path)
        with pytest.raises(StopRunError, match="removed"):
            writer.publish([batch(COARSE, [0])], {}, {})
    assert not path.exists()


def test_a_quantity_named_as_an_extra_keeps_its_values(path):
    first, curve = HEADER.problem.quantities
    problem = replace(HEADER.problem, quantities=(first, replace(curve, name="grains")))
    wanted = batch(FINE, [0, 1, 2])
    write(path, wanted, header=replace(HEADER, problem=problem))
    (found,) = Store(path).batches(extras=True)
    np.testing.assert_array_equal(found.values, wanted.values)
    np.testing.assert_array_equal(found.extras["grains"], wanted.extras["grains"])


def test_the_curves_of_the_solves_have_their_corners_strains_and_unit(path):
    header = replace(HEADER, physics=HEADER.physics | {"curve_strains": [0.001, 0.002]})
    curves = np.arange(12, dtype=np.float32).reshape(3, 2, 2)
    write(path, replace(batch(FINE, [0, 1, 2]), extras={"curve_stress": curves}), header=header)
    stored = xarray.open_zarr(path, group="difference_1")["curve_stress"]
    assert stored.attrs["units"] == "Pa"
    assert stored.isel(corner=1).sel(solve_strain=0.002).values.tolist() == [3, 7, 11]
