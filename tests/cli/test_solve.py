import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from amimc.api import simulation
from amimc.cli.main import main
from amimc.inputs.vti import read_vti
from amimc.solver.files import read_curve, read_grid

REFERENCE = Path(__file__).parents[1] / "data" / "reference"
INPUTS = ["--geom", "geom.vti", "--load", "load.yaml", "--material", "material.yaml"]


@pytest.fixture
def solve(tmp_path, monkeypatch, capsys):
    """Runs the command on a copy of a reference case, and gives its status, output and errors."""

    def run(*options, case="ti_8"):
        for name in INPUTS[1::2]:
            shutil.copy(REFERENCE / case / name, tmp_path)
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", ["amimc", "solve", *INPUTS, *options])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run


def test_json_and_curve_match_the_reference(solve):
    status, output, _ = solve("--json", "--out", "curve.csv", "--repeat", "2")
    summary = json.loads(output)
    assert status == 0
    assert summary["yield_stress_Pa"] == pytest.approx(678395141.86, rel=0.002)
    assert summary["solve_seconds"] > 0
    ours, theirs = (
        np.genfromtxt(folder / "curve.csv", delimiter=",", names=True)
        for folder in (Path(), REFERENCE / "ti_8")
    )
    assert ours.dtype.names == theirs.dtype.names
    for column in ("t", "strain", "stress", "F22", "P11"):
        np.testing.assert_allclose(ours[column], theirs[column], atol=0.002 * theirs[column].max())


def test_the_curve_has_the_rows_that_f_out_selects(solve):
    assert solve("--out", "curve.csv", case="mixed_loads")[0] == 0
    expected = read_curve(REFERENCE / "mixed_loads" / "curve.csv")
    np.testing.assert_allclose(read_curve("curve.csv").time, expected.time)


def test_a_case_that_never_yields(solve, tmp_path):
    elastic = (REFERENCE / "ti_8" / "load.yaml").read_text().replace("t: 10", "t: 1")
    (tmp_path / "elastic.yaml").write_text(elastic)
    assert json.loads(solve("--load", "elastic.yaml", "--json")[1])["yield_stress_Pa"] is None
    assert "never yields" in solve("--load", "elastic.yaml")[1]


def test_fields_lie_on_the_grid(solve):
    assert solve("--fields", "fields.vti", case="dual_phase_shear")[0] == 0
    image, grid = read_vti("fields.vti"), read_grid("geom.vti")
    assert image.size == pytest.approx(grid.size)
    assert np.array_equal(image.materials(), grid.material)
    case = simulation.read_case(*INPUTS[1::2])
    hard = case.materials.phase[grid.material] == 1
    stress, strain = image.cell_data("von_mises_stress"), image.cell_data("von_mises_strain")
    assert stress[hard].mean() > 1.5 * stress[~hard].mean()
    assert strain[hard].mean() < strain[~hard].mean() / 1.5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--geom", "missing.vti"], "missing.vti: "),
        (["--geom", "load.yaml"], "load.yaml: is not a VTK"),
        (["--load", "material.yaml"], "material.yaml: homogenization: unknown key"),
        (["--out", "load.yaml"], "load.yaml: --out: would overwrite"),
        (["--out", "nowhere/curve.csv"], "--out: its folder does not exist"),
        (["--fields", "fields.txt"], "--fields: must end in .vti"),
        (["--solver", "damsk"], "did you mean 'damask'?"),
        (["--solver", "damask", "--damask-command", "./absent"], "'./absent' is not found"),
        (["--solver", "damask", "--time-limit", "5 MPa"], "--time-limit"),
        (["--time-limit", "5"], "need --solver damask"),
    ],
)
def test_bad_input_exits_with_2(solve, options, message):
    status, output, errors = solve(*options)
    assert (status, output) == (2, "")
    assert message in errors


def test_a_grid_too_large_for_the_memory_is_refused(solve, monkeypatch):
    monkeypatch.setattr(simulation, "usable_memory", lambda: 10_000)
    status, _, errors = solve()
    assert status == 2
    assert "geom.vti: WholeExtent: 8 × 8 × 8 voxels need" in errors
