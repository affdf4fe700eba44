"""Each plastic parameter set among DAMASK's examples, on the built-in solver and on DAMASK_grid.

    python benchmarks/damask_examples.py FOLDER [WORD ...] [--tests TEST ...] [--keep FOLDER]

FOLDER is examples/config/phase in the source of DAMASK 3.1.0. WORDs select sets by their names.
Each set gets its metal's lattice and stiffness, and eight random grains go through four tests:

    cycle   to a strain of 1 %, to -1 % and back
    hot     to 1 % at 500 K
    cold    to 1 % at 200 K
    pore    to 1 %, with the set for a free surface in one grain

The nonlocal sets go a tenth as far, since DAMASK needs very short steps for them.
The pore's set itself fills one grain in aluminium, and in its fourth test it is alone and swells.
The curve error is the largest difference in the average P over the largest norm of DAMASK's. Both
solvers are timed in CPU seconds on one thread, DAMASK as a whole process. The exit status is 1 if
the built-in solver fails, or is further from DAMASK than 0.3 % for a power law or else 1 %.
"""

import argparse
import json
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from amimc.core.errors import AmimcError
from amimc.inputs.yaml_file import read_yaml
from amimc.solver import builtin
from amimc.solver.case import Case, Grid, LoadStep, Materials, Numerics
from amimc.solver.damask import Backend
from amimc.solver.files.load import BASIC
from amimc.solver.material.parameters import ROOM_TEMPERATURE
from amimc.solver.phase import read_phase
from amimc.solver.result import curve_error

KELVIN = {"cycle": ROOM_TEMPERATURE, "hot": 500, "cold": 200, "pore": ROOM_TEMPERATURE}
POWER_LAWS = ("phenopowerlaw", "kinehardening", "isotropic")
PORE = "isotropic_free-surface"
STRAIN, RATE, GRAINS = 0.01, 1e-3, 8

# By the end of a set's name, its lattice's file and its stiffness's, where they have other names.
METALS = {
    "IF-steel": ("Fe", "Fe"),
    "IN625": ("Ni", "IN625"),
    "TWIP-TRIP": ("fcc", "TWIP-steel"),
    "alpha-Brass-shearbanding": ("Cu", "Cu"),
    "free-surface": ("fcc", "vanishing-Poisson-ratio"),
    "X2CrNiMo18-15-4": ("fcc", "X2CrNiMo17-12-2"),
    "AA6022-T4": ("Al", "Al"),
    "DP-steel-ferrite": ("Fe", "Fe"),
    "Pt-5%Cu": ("Pt", "Pt"),
    "bcc-martensite": ("Fe", "C50E-martensite"),
    "polygonal-ferrite": ("Fe", "Fe"),
}


def example_phase(folder, name):
    metal = name.partition("_")[2]
    lattice, elastic = METALS.get(metal, (metal, metal))
    mechanical = {
        "elastic": read_yaml(folder / "mechanical" / "elastic" / f"Hooke_{elastic}.yaml"),
        "plastic": read_yaml(folder / "mechanical" / "plastic" / f"{name}.yaml"),
    }
    return read_phase(name, read_yaml(folder / f"{lattice}.yaml") | {"mechanical": mechanical})


def polycrystal(phases, mesh, voxel):
    """Voronoi cells with random orientations. The first has the last phase."""
    rng, cells = np.random.default_rng(0), (mesh,) * 3
    centres = (np.stack(np.indices(cells), axis=-1) + 0.5) / cells
    labels = KDTree(rng.random((GRAINS, 3)), boxsize=1).query(centres)[1].astype(np.int32)
    orientation = rng.normal(size=(GRAINS, 4))
    orientation /= np.copysign(np.linalg.norm(orientation, axis=1), orientation[:, 0])[:, None]
    phase = np.where(np.arange(GRAINS) == 0, len(phases) - 1, 0).astype(np.int32)
    return Grid(labels, (voxel * mesh,) * 3), Materials(phases, phase, orientation)


def steps_of(name, test, options):
    """Two cases need short steps.

    Tungsten's few lines multiply in bursts, whose onset in so few voxels depends on the step. And
    under pressure, DAMASK accepts a pore's state that has not converged.
    """
    touchy = name == "dislotungsten_W" or (name, test) == (PORE, "pore")
    return options.steps or (100 if touchy else 25)


def example_case(name, test, options):
    rate = np.array([[RATE, np.nan, np.nan], [0, np.nan, np.nan], [0, 0, np.nan]])
    names = [name, PORE] if test == "pore" else [name]
    if name == PORE and test == "pore":
        names, rate = [PORE], np.diag([1, 0.8, 0.6]) * RATE
    elif name == PORE:
        names = ["phenopowerlaw_Al", PORE]
    stress = np.where(np.isnan(rate), 0, np.nan)
    # Lines must not cross a voxel in an increment.
    strain, voxel = (STRAIN / 10, 5e-5) if name.startswith("nonlocal") else (STRAIN, 2.5e-6)
    load = (
        up := LoadStep(rate, "dot_F", stress, "P", strain / RATE, steps_of(name, test, options)),
    )
    if test == "cycle":
        back = replace(up, duration=2 * up.duration, increments=2 * up.increments)
        load = up, replace(back, deformation=-rate), back
    phases = tuple(example_phase(options.folder, each) for each in names)
    box = polycrystal(phases, options.mesh, voxel)
    return Case(*box, load, Numerics(max_cutbacks=6), KELVIN[test])


def damask_result(case, file, limit):
    """DAMASK's P and CPU seconds, or why it failed. It runs only if `file` does not have them."""
    if not file.exists():
        try:
            scheme = "spectral_Galerkin" if len(case.materials.phases) > 1 else BASIC
            curve = Backend(time_limit=limit, scheme=scheme).simulate(case)
            result = {"P": curve.P.tolist(), "seconds": curve.child_seconds}
        except AmimcError as error:
            result = {"failure": str(error).splitlines()[0]}
        file.write_text(json.dumps(result))
    return json.loads(file.read_text())


def compare(name, test, options):
    """The cells of a row, and whether it passes."""
    case = example_case(name, test, options)
    file = options.keep / f"{name}-{test}-{options.mesh}-{case.load[0].increments}.json"
    theirs = damask_result(case, file, options.limit) if options.limit else {"failure": "not run"}
    try:
        builtin.prepare(case.materials.phases)
        start = time.process_time()
        ours = builtin.simulate(case)
        seconds = time.process_time() - start
    except AmimcError as error:
        return f"failed: {error} | DAMASK: {theirs.get('failure', 'converged')}", False
    cells = f"{ours.stress[-1] / 1e6:7.1f} | {ours.iterations:5} | {seconds:6.3f}"
    if "failure" in theirs:
        return f"{cells} | DAMASK: {theirs['failure']}", True
    error = curve_error(ours.P, np.array(theirs["P"]))
    cells += f" | {theirs['seconds']:6.1f} | {theirs['seconds'] / seconds:5.0f} | {error:.3%}"
    return cells, error < (0.003 if name.startswith(POWER_LAWS) else 0.01)


def main(options):
    print("| set | test | MPa at the end | iterations | built-in s | DAMASK s | ratio | error |")
    failures = 0
    for path in sorted((options.folder / "mechanical" / "plastic").glob("*.yaml")):
        for test in options.tests if any(word in path.stem for word in options.words) else ():
            cells, passes = compare(path.stem, test, options)
            print(
                f"| {path.stem:34} | {test:5} | {cells} |{'' if passes else ' FAILS'}", flush=True
            )
            failures += not passes
    return min(failures, 1)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("words", nargs="*", default=[""])
    parser.add_argument("--tests", nargs="+", choices=KELVIN, default=KELVIN)
    parser.add_argument("--mesh", type=int, default=3)
    parser.add_argument("--steps", type=int, help="up to the peak")
    parser.add_argument("--limit", type=float, default=600, help="DAMASK's seconds; 0 skips it")
    parser.add_argument("--keep", type=Path, help="a folder for DAMASK's curves, to use them again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.keep = options.keep or Path(scratch)
        options.keep.mkdir(exist_ok=True)
        raise SystemExit(main(options))
