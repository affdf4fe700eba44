"""How much of a titanium run goes into its samples.

    python benchmarks/occupancy.py [--tolerance "0.3 MPa"] [--workers N] [--seed N]

It runs ``amimc run jobs/titanium.yaml`` on a new store, with kernels cached. A worker counts as
busy only for the CPU time of samples that were stored, so start-up, Dask, the controller and
abandoned samples all count against the figure. The share of all CPU time is the one to read on a
machine that has other work.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from titanium import CAMPAIGN, titanium_model

from amimc.execution.clusters.machine import usable_cores


def watch(process: subprocess.Popen) -> dict[int, float]:
    """The CPU seconds of `process` and of each of its descendants, by pid, until it ends."""
    root, seconds, family = psutil.Process(process.pid), {}, []
    for look in itertools.count():
        with suppress(psutil.NoSuchProcess):
            if look % 20 == 0:  # Finding them takes CPU time from the workers.
                family = [root, *root.children(recursive=True)]
            seconds |= {p.pid: sum(p.cpu_times()[:2]) for p in family}
        if process.poll() is not None:
            break
        time.sleep(0.1)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tolerance", default="0.3 MPa")
    parser.add_argument("--workers", type=int, default=usable_cores())
    parser.add_argument("--seed", default="1")
    options = parser.parse_args()
    titanium_model()
    command = [sys.executable, "-m", "amimc", "run", os.fspath(CAMPAIGN), "--json"]
    command += ["--seed", options.seed]
    command += ["--tolerance", options.tolerance, "--workers", str(options.workers)]
    with tempfile.TemporaryDirectory() as folder, Path(folder, "out").open("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=output)
        seconds = watch(process)
        wall = time.perf_counter() - start
        output.seek(0)
        result = json.load(output)
    samples, total = result["cpu_seconds"], sum(seconds.values())
    print(f"converged: {result['converged']}, in {wall:.1f} s on {options.workers} workers")
    print(f"workers busy: {samples / (wall * options.workers):.1%} of the wall time")
    print(f"CPU time: {total:.1f} s, of which samples {samples / total:.1%}", end="")
    print(f" and the controller {seconds[process.pid] / total:.1%}")


if __name__ == "__main__":
    main()
