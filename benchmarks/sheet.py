"""The sheet job's time, and the true error of r-values and of Hill48's coefficients.

    python benchmarks/sheet.py speed      wall time of jobs/sheet-yield-locus.yaml
    python benchmarks/sheet.py coverage   100 runs on meshes 8 and 16

The truth is the function of the plain means of all runs' samples. The exit status is 1 if a true
error is over 1.2 times the reported one.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

from amimc.api.campaigns import read_campaign  # noqa: E402
from amimc.api.running import run_to_result  # noqa: E402
from amimc.core.samples import difference_stream  # noqa: E402
from amimc.execution.in_process import InProcess  # noqa: E402
from amimc.execution.signals import Interruption  # noqa: E402
from amimc.inputs.yaml_file import read_yaml  # noqa: E402

JOB = Path(__file__).parents[1] / "jobs" / "sheet-yield-locus.yaml"
STREAMS = [difference_stream((level, 0)) for level in (0, 1)]
CHECKED = [("anisotropy", "r"), ("yield_locus", "fits.hill48"), ("yield_locus", "fits.hill48.r")]
LIMIT = 1.2


def speed(seeds):
    """After a run that compiles the kernels."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "amimc", "run", JOB, "--json", "--store"]
        subprocess.run([*command, f"{folder}/0", "--cpu-budget", "1"], capture_output=True)
        for seed in range(1, seeds + 1):
            start = time.perf_counter()
            own = [*command, f"{folder}/{seed}", f"--seed={seed}"]
            result = json.loads(subprocess.run(own, capture_output=True, check=True).stdout)
            wall, samples = time.perf_counter() - start, [r["samples"] for r in result["indices"]]
            print(f"{wall:.1f} s wall, {result['cpu_seconds']:.1f} s CPU, samples {samples}")


@cache
def study():
    """The sheet with six points and three angles, which take eight solves."""
    data = read_yaml(JOB)
    data["fidelity"]["mesh"] = [8, 16]
    locus = {"type": "yield_locus", "points": 6, "fit": "hill48"}
    data["quantity"] = [locus, {"type": "anisotropy", "strain": 0.0035}]
    campaign, header = read_campaign(data)
    model = campaign.model()
    model.prepare()
    checked = tuple(header.problem.function(*name) for name in CHECKED)
    return model, replace(header, problem=replace(header.problem, functions=checked))


class Kept:
    """The study's model, which keeps the values of each stream."""

    def __init__(self):
        self.problem, self.values = study()[0].problem, defaultdict(list)

    def prepare(self):
        pass

    def sample(self, stream, number, seed):
        sample = study()[0].sample(stream, number, seed)
        self.values[stream].append(sample.values)
        return sample


def run(seed):
    """The checked results with their errors, and the samples' values."""
    header, model = study()[1], Kept()
    header = replace(header, settings=replace(header.settings, seed=seed))
    with Interruption() as interruption:
        result = run_to_result(
            header, None, lambda s: InProcess(s, model, True).run(), interruption
        )
    assert result.converged, result.stop_reason
    found = [result.quantities[quantity].functions[name] for quantity, name in CHECKED]
    return [np.array([f.value, f.rmse]) for f in found], model.values


def coverage(runs):
    estimates, kept = zip(*runs, strict=True)
    rows = ([row for values in kept for row in values[stream]] for stream in STREAMS)
    means = sum(np.diff(np.mean(own, axis=0), axis=0, prepend=0)[-1] for own in rows)
    problem, worst = study()[1].problem, 0.0
    print("samples a run:", [np.mean([len(values[s]) for values in kept]) for s in STREAMS])
    for number, function in enumerate(problem.functions):
        arguments = map(problem.quantity, function.arguments)
        truth = function.function(
            *(means[problem.columns(q.name)].reshape(q.shape) for q in arguments)
        )
        values, reported = np.swapaxes([own[number] for own in estimates], 0, 1)
        known = np.isfinite(values).all(axis=1)
        true = np.sqrt(((values[known] - truth) ** 2).mean(axis=0))
        reported = np.sqrt((reported[known] ** 2).mean(axis=0))
        worst = max(worst, *true / reported)
        print(f"{function.quantity}.{function.name}, resolved in {known.sum()} runs")
        for name, row in {"value": truth, "true RMSE": true, "/ reported": true / reported}.items():
            print(f"  {name:12}" + "".join(f"{entry:9.4f}" for entry in row))
    return worst <= LIMIT


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=["speed", "coverage"])
    parser.add_argument("--seeds", type=int, help="by default 5, or 100")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    if options.part == "speed":
        speed(options.seeds or 5)
    else:
        with ProcessPoolExecutor(options.processes) as workers:
            sys.exit(not coverage(workers.map(run, range(options.seeds or 100))))


if __name__ == "__main__":
    main()
