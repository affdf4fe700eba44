import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from amimc.solver.files import read_case, read_grid, write_case
from amimc.solver.files.inputs import FILE_NAMES
from amimc.solver.files.package import import_damask

REFERENCE = Path(__file__).parents[2] / "data" / "reference"


def case_in(folder):
    return read_case(*(folder / name for name in FILE_NAMES.values() if (folder / name).exists()))


def test_the_grid_is_the_one_that_the_damask_package_reads():
    path = REFERENCE / "dual_phase_shear" / "geom.vti"
    grid, expected = read_grid(path), import_damask().GeomGrid.load(path)
    assert np.array_equal(grid.material, expected.material)
    np.testing.assert_allclose(grid.size, expected.size)


@pytest.mark.parametrize("name", ["dual_phase_shear", "mixed_loads"])
def test_a_written_case_is_valid_and_reads_back(tmp_path, name):
    damask, case = import_damask(), case_in(REFERENCE / name)
    folder = tmp_path / "a 'new' folder"
    write_case(case, folder)

    material = damask.ConfigMaterial.load(folder / "material.yaml")
    assert material.is_complete and material.is_valid
    assert np.array_equal(damask.GeomGrid.load(folder / "geom.vti").material, case.grid.material)
    assert len(damask.LoadcaseGrid.load(folder / "load.yaml")["loadstep"]) == len(case.load)

    again = case_in(folder)
    np.testing.assert_allclose(again.grid.size, case.grid.size)
    np.testing.assert_allclose(again.materials.orientation, case.materials.orientation)
    assert np.array_equal(again.materials.phase, case.materials.phase)
    assert [p.config for p in again.materials.phases] == [p.config for p in case.materials.phases]
    for written, step in zip(again.load, case.load, strict=True):
        assert written.rotation == pytest.approx(step.rotation)
        np.testing.assert_equal(vars(replace(written, rotation=step.rotation)), vars(step))


def test_phases_get_distinct_names_that_damask_can_store(tmp_path):
    case = case_in(REFERENCE / "dual_phase_shear")
    phases = tuple(replace(phase, name="α/β") for phase in case.materials.phases)
    write_case(replace(case, materials=replace(case.materials, phases=phases)), tmp_path)
    again = case_in(tmp_path).materials
    assert all(phase.name.isascii() and "/" not in phase.name for phase in again.phases)
    assert np.array_equal(again.phase, case.materials.phase)


def test_only_writing_imports_vtk_and_it_leaves_logging_alone(tmp_path):
    script = """
import logging, sys
from amimc.solver.files import read_case, write_case
case = read_case("geom.vti", "load.yaml", "material.yaml")
assert "damask" not in sys.modules and "vtkmodules" not in sys.modules
write_case(case, sys.argv[1])
assert (logging.root.handlers, logging.root.level) == ([], logging.WARNING)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, tmp_path], cwd=REFERENCE / "ti_8", capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
