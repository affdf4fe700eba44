"""The shipped campaigns on the real solver: their time, their cost by method, and their errors.

    python benchmarks/campaigns.py speed      wall time of ``amimc run`` on each job
    python benchmarks/campaigns.py methods    CPU time of each method, and of each technique
    python benchmarks/campaigns.py agreement  estimates beside plain Monte Carlo on 16³
    python benchmarks/campaigns.py coverage   the true error over many seeds, on meshes 8 and 16

Every run has a new store. The last two exit with status 1 if a check fails.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml
from distributed import Client

import amimc
from amimc.inputs.yaml_file import read_yaml

JOBS = Path(__file__).parents[1] / "jobs"
MPA = 1e6


def run(client, job, seed, tolerance, meshes=None, quantity="yield_stress", **estimator):
    """A job with another seed, estimator and perhaps ladder of meshes."""
    campaign = read_yaml(JOBS / f"{job}.yaml")
    campaign["fidelity"]["mesh"] = meshes or campaign["fidelity"]["mesh"]
    campaign["estimator"] |= {"tolerance": tolerance, **estimator}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "campaign.yaml")
        content = campaign | {"seed": seed, "quantity": quantity}
        path.write_text(yaml.safe_dump(content, sort_keys=False))
        result = amimc.run(path, store=Path(folder, "store"), client=client)
    if not result.converged:
        raise SystemExit(f"{job} with the seed {seed} stopped short: {result.stop_reason}")
    return result


def speed(options):
    runs = [("titanium", "5 MPa", "compiling"), ("titanium", "5 MPa", "")]
    runs += [("titanium-precise", "0.5 MPa", ""), ("aluminium", "2 %", "compiling")]
    runs += [("aluminium", "2 %", ""), ("aluminium", "0.5 %", "")]
    with tempfile.TemporaryDirectory() as folder:
        for number, (job, tolerance, remark) in enumerate(runs):
            command = [sys.executable, "-m", "amimc", "run", JOBS / f"{job}.yaml", "--json"]
            command += ["--tolerance", tolerance, "--store", Path(folder, str(number))]
            command += ["--seed", options.seed]
            start, cache = time.perf_counter(), os.environ | {"AMIMC_CACHE": folder}
            output = subprocess.run(command, env=cache, capture_output=True, check=True).stdout
            wall, result = time.perf_counter() - start, json.loads(output)
            finest = result["quantities"]["yield_stress"]["finest_error"]
            print(
                f"{job} at {tolerance} {remark}: {wall:.1f} s wall, {result['cpu_seconds']:.1f} s"
                f" CPU, {result['mean'] / MPA:.3f} ± {result['rmse'] / MPA:.3f} MPa;",
                "finest errors", {name: round(e / MPA, 3) for name, e in finest.items()},
                "samples", {tuple(row["index"]): row["samples"] for row in result["indices"]},
                flush=True,
            )  # fmt: skip
    return True


def methods(client, options):
    variants = {
        "amimc": {},
        "amimc without weights": {"fidelity_weights": False},
        "amimc without controls": {"control_variates": False},
        "plain amimc": {"control_variates": False, "fidelity_weights": False},
        "mlmc": {"method": "mlmc"},
    }
    chosen = {name: variants[name] for name in options.variants or variants}
    for name, estimator in chosen.items():
        seeds = range(1, options.seeds + 1)
        results = [run(client, options.job, s, options.tolerance, **estimator) for s in seeds]
        print(
            f"{name}: {np.mean([r.cost for r in results]):.1f} s CPU",
            f"({', '.join(f'{r.cost:.1f}' for r in results)});",
            f"mean {np.mean([r.mean for r in results]) / MPA:.3f} MPa;",
            f"plain Monte Carlo predicted {np.mean([r.monte_carlo_cost for r in results]):.0f} s",
            flush=True,
        )
    return True


def agree(name, ours, plain):
    """Print two (value, error) pairs, and whether they are within three joint errors."""
    gap = abs(ours[0] - plain[0]) / math.hypot(ours[1], plain[1])
    both = [f"{value / MPA:.3f} ± {error / MPA:.3f} MPa" for value, error in (ours, plain)]
    print(f"{name}: {both[0]}, plain Monte Carlo {both[1]}, {gap:.1f} errors apart", flush=True)
    return gap < 3


def agreement(client, options):
    def statistics(result):
        std, low = result.std, result.quantiles[0.1]
        return (result.mean, result.rmse), (std.value, std.rmse), (low.value, low.rmse)

    scatter = {"type": "yield_stress", "std_tolerance": "1 MPa"}
    titanium = run(client, "titanium", 1, "1 MPa", [8, 16], scatter)
    plain = run(client, "titanium", 2, "1.2 MPa", [16], method="mc")
    names = "titanium's mean", "its standard deviation", "its 10 % quantile"
    checks = list(map(agree, names, statistics(titanium), statistics(plain)))
    coarse, difference = (row.variance for row in titanium.indices)
    print(f"The difference has {difference / coarse:.1%} of the coarse mesh's variance")
    aluminium = run(client, "aluminium", 1, "0.3 %", [8, 16])
    plain = run(client, "aluminium", 2, "0.4 %", [16], method="mc")
    checks.append(agree("aluminium's mean", statistics(aluminium)[0], statistics(plain)[0]))
    return all(checks) and difference < 0.05 * coarse


def coverage(client, options):
    truth = run(client, "titanium", 0, "0.4 MPa", [8, 16], method="mlmc")
    print(f"Plain MLMC: {truth.mean / MPA:.2f} ± {truth.rmse / MPA:.2f} MPa", flush=True)
    worst = 0.0
    for tolerance in 5.0, 2.0:
        seeds = range(1, options.seeds + 1)
        results = [run(client, "titanium", s, f"{tolerance} MPa", [8, 16]) for s in seeds]
        errors = np.array([result.mean - truth.mean for result in results]) / MPA
        true = np.sqrt(np.mean(errors**2))
        worst = max(worst, true / tolerance)
        print(
            f"At {tolerance} MPa: true RMSE {true:.2f}, mean error {errors.mean():+.2f},",
            f"reported {np.mean([result.rmse for result in results]) / MPA:.2f} MPa",
            flush=True,
        )
    return worst <= 1.2


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    studies = parser.add_subparsers(dest="name", required=True)
    for study in speed, methods, agreement, coverage:
        studies.add_parser(study.__name__).set_defaults(study=study)
    studies.choices["speed"].add_argument("--seed", default="1")
    studies.choices["coverage"].add_argument("--seeds", type=int, default=100)
    studies.choices["methods"].add_argument("--seeds", type=int, default=1)
    studies.choices["methods"].add_argument("--job", default="titanium")
    studies.choices["methods"].add_argument("--tolerance", default="0.5 MPa")
    studies.choices["methods"].add_argument("--variants", nargs="+")
    options = parser.parse_args()
    if options.study is speed:
        return int(not speed(options))
    with Client(threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        return int(not options.study(client, options))


if __name__ == "__main__":
    raise SystemExit(main())
