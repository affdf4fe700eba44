"""The CPU time of a solve beside that of an earlier revision, in one run.

    python benchmarks/solver_against_release.py TREE FOLDER ... [--repeat 7]

TREE holds the earlier revision, and each FOLDER a reference case of benchmarks/solver.py. Two
processes take turns at the same solve, and the ratio is the median over those pairs.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np


def serve() -> None:
    """For each folder on the input: the seconds of a solve, and its error against DAMASK."""
    from amimc.solver import builtin
    from amimc.solver.files import read_case, read_curve

    for line in sys.stdin:
        folder = Path(line.strip())
        case = read_case(folder / "geom.vti", folder / "load.yaml", folder / "material.yaml")
        builtin.prepare(case.materials.phases)
        start = time.thread_time()
        curve = builtin.simulate(case)
        seconds = time.thread_time() - start
        reference = read_curve(folder / "curve.csv").P
        gap = np.linalg.norm(curve.P[curve.output] - reference, axis=(1, 2)).max()
        print(json.dumps([seconds, gap / np.linalg.norm(reference, axis=(1, 2)).max()]), flush=True)


def server(tree: Path) -> subprocess.Popen:
    environment = os.environ | {"PYTHONPATH": str(tree)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "serve"], env=environment, **pipes)


def solve(process: subprocess.Popen, folder: Path) -> list[float]:
    print(folder, file=process.stdin, flush=True)
    return json.loads(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tree", type=Path)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--repeat", type=int, default=7)
    options = parser.parse_args()
    with server(options.tree) as earlier, server(Path(__file__).parents[1]) as present:
        for folder in options.folders:
            pairs = [
                (solve(earlier, folder), solve(present, folder)) for _ in range(options.repeat)
            ]
            ratio = statistics.median(then[0] / now[0] for then, now in pairs)
            (then, _), (now, error) = np.median(pairs, axis=0)
            print(
                f"{folder.name}: {then:.3f} s, now {now:.3f} s: {ratio:.2f} times; {error:.3%} off"
            )


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["serve"] else main()
