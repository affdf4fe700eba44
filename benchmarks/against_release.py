"""The CPU time of the shipped studies beside that of an earlier revision, in one run.

    python benchmarks/against_release.py REVISION [--seeds 3] [--jobs titanium aluminium]

The two take turns on the same seeds, each with its own jobs and kernels. The time is that of the
samples, so compiling is left out. Release 0.1.0 needs pyFFTW installed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOLERANCES = {"titanium": "0.5 MPa", "aluminium": "0.5 %"}


@contextmanager
def unpacked(revision: str) -> Iterator[Path]:
    """A folder with the files of a revision, unless `revision` is one."""
    if Path(revision, "amimc").is_dir():
        yield Path(revision).absolute()
        return
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def run(tree: Path, job: str, seed: int) -> dict:
    """The result of a tree's job on a new store."""
    command = [sys.executable, "-m", "amimc", "run", str(tree / "jobs" / f"{job}.yaml"), "--json"]
    with tempfile.TemporaryDirectory() as folder:
        finished = subprocess.run(
            [*command, "--tolerance", TOLERANCES[job], "--seed", str(seed)],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(tree)},
            capture_output=True,
            check=True,
        )
    return json.loads(finished.stdout)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--jobs", nargs="+", default=list(TOLERANCES), choices=list(TOLERANCES))
    options = parser.parse_args()
    with unpacked(options.revision) as earlier:
        trees = {options.revision: earlier, "now": ROOT}
        for job in options.jobs:
            totals = dict.fromkeys(trees, 0.0)
            for seed in range(1, options.seeds + 1):
                for name, tree in trees.items():
                    result = run(tree, job, seed)
                    totals[name] += result["cpu_seconds"]
                    samples = {tuple(row["index"]): row["samples"] for row in result["indices"]}
                    print(f"  {name}: {result['cpu_seconds']:.1f} s,", samples, flush=True)
            ratio = totals["now"] / totals[options.revision]
            print(f"{job} at {TOLERANCES[job]}: {ratio:.2f} times the CPU time", flush=True)


if __name__ == "__main__":
    main()
