import pickle
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import damask
import numpy as np
import psutil
import pytest

from amimc.core.errors import InputError, SampleError, StopRunError
from amimc.microstructure import CommandSource, FolderSource, Importer
from amimc.microstructure.grains import Voxels

TITANIUM = Importer(["titanium"], ["hP"])
TWO_PHASES = Importer(["alpha", "beta"], ["hP", "cI"])


def identity(microstructure):
    return microstructure.orientation.tobytes()


@pytest.fixture
def folder(tmp_path, write_dream3d):
    (tmp_path / "volumes").mkdir()
    for seed in range(12):
        write_dream3d(tmp_path / "volumes" / f"{seed}.dream3d", seed=seed)
    return tmp_path / "volumes"


def test_voxels_are_sampled_at_the_new_centres():
    grain = np.arange(6 * 4 * 3, dtype=np.int32).reshape(6, 4, 3)
    np.testing.assert_array_equal(Voxels(grain).sample((6, 4, 3)), grain)
    np.testing.assert_array_equal(Voxels(grain).sample((2, 8, 1)), grain[1::3, :, 1:2].repeat(2, 1))


def test_a_damask_grid_loads_as_in_damask(damask_grid):
    source = FolderSource(damask_grid.parent, TITANIUM)
    microstructure = source.draw(1)
    grid = damask.GeomGrid.load(damask_grid / "geom.vti")
    materials = damask.ConfigMaterial.load(damask_grid / "material.yaml")["material"]
    np.testing.assert_array_equal(microstructure.sample((8, 8, 8)), grid.material)
    np.testing.assert_allclose(source.size, grid.size)
    expected = [entry["constituents"][0]["O"] for entry in materials]
    np.testing.assert_allclose(microstructure.orientation, expected, atol=1e-7)
    assert source.statistics(microstructure, grid.material)["phase_fractions"] == pytest.approx([1])


@pytest.mark.parametrize(
    ("material", "message"),
    [
        (None, "needs a material file"),
        ("material: [{constituents: [{phase: a, O: [1, 0, 0, 0]}]}]", "uses material"),
        ("material: [{constituents: [{phase: a, O: [90, 0, 0]}]}]", r"material\[0\].*quaternion"),
        ("material: [{constituents: []}]", "needs one constituent"),
        ("phase: {}", "must be a list"),
    ],
)
def test_a_bad_material_file_is_named(damask_grid, material, message):
    (damask_grid / "material.yaml").unlink()
    if material:
        (damask_grid / "geom.yaml").write_text(material)
    with pytest.raises(InputError, match=message):
        FolderSource(damask_grid, TITANIUM)


@pytest.mark.parametrize(
    ("importer", "places"),
    [
        (TWO_PHASES, [1, 0]),
        (Importer(["matrix", "particles"], ["cF", "hP"]), [0, 1]),
        (Importer(["a", "b"], ["hP", "cF"], phase_map={1: "b", "ALPHA": "a"}), [1, 0]),
    ],
    ids=["by name", "by number", "by map"],
)
def test_a_file_s_phases_find_the_campaign_s(tmp_path, write_dream3d, importer, places):
    ids, _ = write_dream3d(tmp_path / "a.dream3d")
    microstructure = importer.read(tmp_path / "a.dream3d")
    found = microstructure.phase[microstructure.sample(ids.shape)]
    np.testing.assert_array_equal(found, np.where(np.isin(ids, [3, 5]), places[1], places[0]))


@pytest.mark.parametrize(
    ("importer", "message"),
    [
        (Importer(["steel"], ["cI"]), r"phase 2 \(Alpha\) is none of the campaign's.*phase_map"),
        (Importer(["beta", "other"], ["cI", "hP"]), "is none of the campaign's"),
        (Importer(["a", "b"], ["cI", "cI"]), "is hexagonal, but the material's lattice is cI"),
    ],
)
def test_phases_that_do_not_match_are_refused(folder, importer, message):
    with pytest.raises(InputError, match=message):
        FolderSource(folder, importer)


def test_each_file_serves_one_sample_until_they_run_out(folder, tmp_path, write_dream3d):
    source = FolderSource(folder, TWO_PHASES).keeping(tmp_path / "keep")
    with ThreadPoolExecutor(6) as pool:
        drawn = [identity(m) for m in pool.map(pickle.loads(pickle.dumps(source)).draw, range(12))]
    assert len(set(drawn)) == 12
    with pytest.raises(StopRunError, match="all 12 microstructures"):
        source.draw(12)

    write_dream3d(folder / "00.dream3d", seed=99)
    grown = FolderSource(folder, TWO_PHASES).keeping(tmp_path / "keep")
    assert grown.fingerprint == source.fingerprint
    assert [identity(grown.draw(seed)) for seed in range(11, -1, -1)] == drawn[::-1]
    assert identity(grown.draw(12)) not in drawn


def test_a_broken_file_fails_its_sample_alone(folder, tmp_path):
    (folder / "7.dream3d").write_text("not HDF5")
    source = FolderSource(folder, TWO_PHASES).keeping(tmp_path / "keep")
    failures = []
    for seed in range(12):
        try:
            source.draw(seed)
        except SampleError as error:
            failures.append(str(error))
    assert len(failures) == 1
    assert "7.dream3d: cannot be read" in failures[0]


def test_an_empty_or_missing_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no"):
        FolderSource(tmp_path, TITANIUM)
    with pytest.raises(InputError, match="cannot be listed"):
        FolderSource(tmp_path / "absent", TITANIUM)


def shell(script, cwd, **options):
    command = ["sh", "-c", script, "sh", "{output}", "{seed}", "{short_seed}"]
    return CommandSource(command, cwd, TITANIUM, **options).keeping(cwd / "kept 'files'")


def test_a_command_runs_once_for_a_seed_and_its_output_is_kept(damask_grid, tmp_path):
    source = shell('cp grids/first/* "$1" && echo "$2 $3" >> calls', tmp_path)
    first = source.draw(2**40)
    shutil.rmtree(damask_grid)
    again = source.draw(2**40)
    assert (tmp_path / "calls").read_text() == f"{2**40} 513\n"
    assert identity(first) == identity(again)
    assert first.child_seconds > 0
    assert [path.name for path in (source.keep / "outputs").iterdir()] == [str(2**40)]


@pytest.mark.parametrize(
    ("script", "message"),
    [("echo no licence >&2; exit 3", "exit status 3: no licence"), ("true", "wrote 0")],
)
def test_a_failing_command_fails_its_sample_and_keeps_nothing(tmp_path, script, message):
    source = shell(script, tmp_path)
    with pytest.raises(SampleError, match=message):
        source.draw(1)
    assert not list((source.keep / "outputs").iterdir())


def test_a_command_that_hangs_is_ended_with_its_children(tmp_path):
    with pytest.raises(SampleError, match="time limit"):
        shell("sleep 600 & wait", tmp_path, time_limit=1).draw(1)
    running = psutil.process_iter(["cwd", "status"])
    assert not [p for p in running if p.info["cwd"] == str(tmp_path)]


def test_a_command_is_checked_before_any_work(tmp_path):
    with pytest.raises(InputError, match="must contain"):
        CommandSource([sys.executable], tmp_path, TITANIUM)
    with pytest.raises(InputError, match="is not found"):
        CommandSource(["./absent", "{output}"], tmp_path, TITANIUM)
