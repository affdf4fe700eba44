"""The shipped fatigue job: the cost of a box, and checks of its extremes against plain samples.

    python benchmarks/fatigue.py box        CPU time of PRISMS-Fatigue's box, and its step's error
    python benchmarks/fatigue.py agreement  the estimate on meshes 8 and 16 beside plain Monte Carlo
    python benchmarks/fatigue.py volume     the extrapolation to 8 times a box, beside such boxes
    python benchmarks/fatigue.py job        wall time of the job on two workers

The second and third have one cycle. Plain samples are kept in the folder --keep, so that checks
share them. The exit status is 1 if a check fails.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import amimc
from amimc.campaign import load_campaign
from amimc.inputs.yaml_file import read_yaml

JOB = Path(__file__).parents[1] / "jobs" / "fatigue-7075.yaml"
EDGE = 72.5e-6
AVERAGES = {"sphere": None, "grain": "grain", "band": {"band": "5 um"}}


def job(meshes, edge=EDGE, cycles=1, **indicator):
    """The job's indicator alone, with other meshes, another box and other keys."""
    content = read_yaml(JOB)
    content["fidelity"]["mesh"], content["microstructure"]["size"] = meshes, edge
    content["load"]["cycles"] = cycles
    return content | {"quantity": [content["quantity"][0] | indicator]}


def estimate(content, options, **settings):
    """The JSON of the indicator in a new store."""
    with tempfile.TemporaryDirectory() as folder:
        result = amimc.run(content, Path(folder, "a.zarr"), workers=options.workers, **settings)
    print(
        f"{result.summary.cpu_seconds:.0f} CPU s:", [row.samples for row in result.summary.indices]
    )
    return result.summary.to_json()["quantities"]["fatemi_socie"]


def plain_samples(options):
    """The indicator of independent boxes on 16³, by no estimator."""
    file = options.keep / "plain.txt"
    values = np.loadtxt(file, ndmin=1).tolist() if file.exists() else []
    model = load_campaign(job([16])).model()
    for seed in range(len(values), options.samples):
        values.append(model.sample(((0, 0),), seed, seed).values[0, 0])
        np.savetxt(file, values)
    return np.array(values)


def compare(name, estimated, values, statistic):
    """Print an estimate beside a statistic of plain samples. Returns their gap in joint errors."""
    (value, error), plain = estimated, statistic(values)
    resampled = np.random.default_rng(0).choice(values, (2000, len(values)))
    spread = np.std([statistic(row) for row in resampled])
    gap = (value - plain) / np.hypot(error, spread)
    print(
        f"{name:<24}{1e3 * value:.3f} ± {1e3 * error:.3f}  plain {1e3 * plain:.3f} ± "
        f"{1e3 * spread:.3f} (× 1e-3)  {value / plain - 1:+.1%}, {gap:+.1f} joint errors"
    )
    return gap


def upper_decile(values):
    return np.quantile(values, 0.9)


def box(options):
    """29³ voxels and 3 cycles, with each kind of average."""
    results = []
    for share in (1, 1 / 4):
        content = job([29], cycles=3)
        content["load"]["strain_step"] *= share
        (entry,) = content["quantity"]
        content["quantity"] = [
            entry | {"name": name, "average": average or entry["average"]}
            for name, average in AVERAGES.items()
        ]
        model = load_campaign(content).model()
        model.prepare()
        sample = model.sample(((0, 0),), 0, options.seed)
        values = np.array([sample.values[0, model.problem.columns(name)][0] for name in AVERAGES])
        results.append((sample.costs[0], values))
        print(
            f"{sample.extras['grain_grain_count']:.0f} grains, step "
            f"{content['load']['strain_step']:g}: {sample.costs[0]:.1f} CPU s,",
            *(f"{name} {value:.4e}" for name, value in zip(AVERAGES, values, strict=True)),
        )
    (seconds, values), (_, finer) = results
    print("from a quarter of the step:", *(f"{gap:+.2%}" for gap in values / finer - 1))
    return seconds < 20 and abs(values / finer - 1).max() < 0.02


def agreement(options):
    values = plain_samples(options)
    content = job([8, 16], quantiles=[{"probability": 0.9, "tolerance": "3 %"}])
    result = estimate(content, options, tolerance="1.5 %", seed=options.seed)
    (decile,) = (q for q in result["quantiles"] if q["probability"] == 0.9)
    gaps = [
        compare("mean", (result["mean"], result["rmse"]), values, np.mean),
        compare("90 % quantile", (decile["value"], decile["rmse"]), values, upper_decile),
    ]
    return max(map(abs, gaps)) < 2


def volume(options):
    """Boxes of half the edge have voxels of the same size on 8³. One store serves both laws."""
    values = plain_samples(options)
    for law in ("gumbel", "frechet"):
        part = {"size": f"{EDGE**3} m3", "law": law, "tolerance": "0.4 %"}
        content, store = job([8], EDGE / 2, volume=part), options.keep / "small.zarr"
        summary = amimc.run(content, store, workers=options.workers, seed=options.seed).summary
        result = summary.to_json()["quantities"]["fatemi_socie"]
        mean, quantiles = result["volume"]["mean"], result["volume"]["quantiles"]
        print(
            f"{summary.indices[0].samples} small boxes, of the mean {1e3 * result['mean']:.3f}e-3"
        )
        compare(f"{law}: mean", (mean["value"], mean["rmse"]), values, np.mean)
        decile = quantiles["coefficients"]["90 %"], quantiles["rmse"]["90 %"]
        compare(f"{law}: 90 % quantile", decile, values, upper_decile)
    return True


def whole_job(options):
    start = time.perf_counter()
    result = estimate(JOB, options, seed=options.seed)
    seconds = time.perf_counter() - start
    print(f"{result['mean']:.3e} ± {result['rmse'] / result['mean']:.1%} in {seconds:.0f} s")
    return seconds < 300 and result["rmse"] <= 0.03 * result["mean"]


if __name__ == "__main__":
    checks = {"box": box, "agreement": agreement, "volume": volume, "job": whole_job}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=checks)
    parser.add_argument("--keep", type=Path, help="by default, nothing is kept")
    parser.add_argument("--samples", type=int, default=100, help="of plain Monte Carlo")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        options.keep = options.keep or Path(scratch)
        options.keep.mkdir(exist_ok=True)
        sys.exit(not checks[options.check](options))
