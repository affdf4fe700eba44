"""Does a calibration find known parameters, and does its std cover them?

A curve is one random box on the finest mesh, solved with known parameters. Its rows get noise in
stress and in strain, and a slack toe. The calibration is the shipped job, which knows only bounds.

    python benchmarks/calibration.py recovery            one curve through the command line, timed
    python benchmarks/calibration.py coverage            30 curves, and (value − truth) / std
    python benchmarks/calibration.py example             writes jobs/calibrate-aluminium.csv
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from distributed import Client

import amimc
from amimc.campaign import load_campaign

JOB = Path(__file__).parents[1] / "jobs" / "calibrate-aluminium.yaml"
TRUTH = {"xi_0": 45e6, "xi_inf": 95e6, "h_0": 800e6}
STRAIN = np.r_[np.arange(1, 41) * 1e-4, np.arange(9, 241) * 5e-4].round(6)
TOE = 5e-4


def campaign(options):
    data = yaml.safe_load(JOB.read_text())
    data["fidelity"]["mesh"] = options.mesh
    data["microstructure"]["grain_size"] = f"{options.grain_size} um"
    data["load"]["strain_step"] = options.step
    return data


def specimen(options):
    """A function from a seed to the strains and stresses of a test."""
    data = campaign(options) | {"parameters": TRUTH, "measurements": None}
    data["fidelity"]["mesh"] = options.mesh[-1:]
    data["load"]["max_strain"] = float(STRAIN[-1])
    data["quantity"] = {"type": "axial_stress", "strain": STRAIN.tolist(), "tolerance": "1 %"}
    model = load_campaign(data).model()
    model.prepare()

    def test(seed):
        stress, rng = model.sample(((0, 0),), 0, seed).values[0], np.random.default_rng(seed)
        strain = STRAIN + TOE * np.minimum(stress / 25e6, 1) ** 0.5
        noise = rng.normal(size=(2, len(STRAIN)))
        return strain + 5e-6 * noise[0], stress * (1 + options.noise * noise[1])

    return test


def save(path, strain, stress):
    """As a test machine would, for a specimen of 30 mm² at the job's rate."""
    head = "Simulated tensile test\nMade by benchmarks/calibration.py\n\n"
    head += "Time,Force,Strain,Stress\n(s),(kN),(%),(MPa)\n"
    rows = (
        f"{1e3 * x:.2f},{3e-8 * y:.4f},{100 * x:.4f},{y / 1e6:.2f}\n"
        for x, y in zip(strain, stress, strict=True)
    )
    path.write_text(head + "".join(rows))


def example(options):
    """With a neck and a fracture drawn on, which a box cannot give."""
    strain, stress = specimen(options)(options.seed)
    neck = np.arange(1, 61) * 5e-4
    falling = stress[-10:].mean() * (1 - 250 * neck**2)
    strain, stress = np.r_[strain, strain[-1] + neck], np.r_[stress, falling]
    save(JOB.with_suffix(".csv"), np.r_[strain, strain[-1] + 1e-4], np.r_[stress, 0])


def recovery(options):
    with tempfile.TemporaryDirectory() as folder:
        save(Path(folder, JOB.with_suffix(".csv").name), *specimen(options)(options.seed))
        Path(folder, JOB.name).write_text(yaml.safe_dump(campaign(options)))
        command = [sys.executable, "-m", "amimc", "calibrate", JOB.name, "--json", "--workers=2"]
        start = time.monotonic()
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, check=True)
        wall, fit = time.monotonic() - start, json.loads(done.stdout)
    for name, found in fit["parameters"].items():
        value, std = found["value"], found["std"]
        print(f"{name}: {value / 1e6:.1f} ± {std / 1e6:.1f} MPa, {value / TRUTH[name] - 1:+.1%}")
    processes = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    print(f"misfit {fit['misfit']:.2%}; {wall:.0f} s of wall time; CPU time of the solves", end=" ")
    print(f"{fit['cpu_seconds']:.0f} s, of the processes that were waited for {processes:.0f} s")


def coverage(options):
    """Each curve has a calibration of its own, with another seed."""
    test = specimen(options)

    def fit(seed):
        save(file := Path(folder, f"{seed}.csv"), *test(seed))
        data = campaign(options) | {"measurements": {"file": file, "measure": "engineering"}}
        store = file.with_suffix(".zarr")
        return amimc.calibrate(data, store, client, seed=seed, tolerance=options.tolerance)

    own = {"n_workers": 1, "threads_per_worker": 1, "processes": False, "dashboard_address": None}
    with tempfile.TemporaryDirectory() as folder, Client(**own) as client:
        tabulate(map(fit, range(options.seed, options.seed + options.curves)))


def tabulate(fits):
    errors, stds = [], []
    for fit in fits:
        errors.append([fit.parameters[name].value / TRUTH[name] - 1 for name in TRUTH])
        stds.append([fit.parameters[name].std / TRUTH[name] for name in TRUTH])
        shown = (f"{e:+.2%} ± {s:.2%}" for e, s in zip(errors[-1], stds[-1], strict=True))
        print(*shown, *fit.warnings, sep=" | ", flush=True)
    print("| Parameter | True error | Mean `std` | Root mean square of z | Within 1 | Within 2 |")
    for name, error, std in zip(TRUTH, np.transpose(errors), np.transpose(stds), strict=True):
        z = np.abs(error / std)
        sizes = (
            f"{np.sqrt(np.mean(error**2)):.1%} | {std.mean():.1%} | {np.sqrt(np.mean(z**2)):.2f}"
        )
        print(f"| {name} | {sizes} | {np.sum(z < 1)} | {np.sum(z < 2)} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=["recovery", "coverage", "example"])
    parser.add_argument("--mesh", type=int, nargs="+", default=[8, 16, 32])
    parser.add_argument("--grain-size", type=float, default=60, help="in µm")
    parser.add_argument("--step", type=float, default=1e-3)
    parser.add_argument("--noise", type=float, default=0.005, help="of each row's stress")
    parser.add_argument("--seed", type=int, default=101)
    parser.add_argument("--curves", type=int, default=30)
    parser.add_argument("--tolerance")
    arguments = parser.parse_args()
    globals()[arguments.what](arguments)
