"""The wall time of whole commands beside that of an earlier revision, in one run.

    python benchmarks/first_answer.py REVISION [--case FOLDER] [--pairs 5] [--empty 1]

The commands are ``amimc run jobs/titanium.yaml`` on a new store and, with a FOLDER of DAMASK's
three files, ``amimc solve``. The two trees take turns, and a ratio is the median over the pairs.
`--empty` pairs of runs come first, each with no kernel in its cache. With none, the kernels are
those of the usual cache. REVISION may also be a folder that holds one.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from against_release import ROOT, unpacked


def timed(tree: Path, arguments: list[str], cache: Path | None) -> float:
    """The seconds that a tree's command takes."""
    environment = {"PYTHONPATH": str(tree)} | ({"AMIMC_CACHE": str(cache)} if cache else {})
    command = [sys.executable, "-m", "amimc", *(word.format(tree=tree) for word in arguments)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(
            command, cwd=folder, env=os.environ | environment, capture_output=True, check=True
        )
        return time.perf_counter() - start


def compare(name: str, trees: list[Path], arguments: list[str], caches: list) -> None:
    """Print a row, from a pair of commands for each cache."""
    pairs = [[timed(tree, arguments, cache) for tree in trees] for cache in caches]
    before, now = map(median, zip(*pairs, strict=True))
    ratios = [first / second for first, second in pairs]
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
    print(
        f"| {name} | {before:.2f} s | {now:.2f} s | {median(ratios):.2f} ({spread}) |", flush=True
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("revision")
    parser.add_argument("--case", type=lambda text: Path(text).absolute())
    parser.add_argument("--pairs", type=int, default=5)
    parser.add_argument("--empty", type=int, default=1)
    options = parser.parse_args()
    commands = {"run": ["run", "{tree}/jobs/titanium.yaml"]}
    if options.case:
        files = {"geom": "geom.vti", "load": "load.yaml", "material": "material.yaml"}
        commands["solve"] = ["solve", *(f"--{k}={options.case / f}" for k, f in files.items())]
    with unpacked(options.revision) as earlier, tempfile.TemporaryDirectory() as folder:
        trees, caches = [earlier, ROOT], [Path(folder, str(k)) for k in range(options.empty)]
        for tree in trees:  # As an installation does.
            subprocess.run([sys.executable, "-m", "compileall", "-q", tree / "amimc"], check=True)
        print(f"| Command | {options.revision} | Now | Ratio |\n|---|--:|--:|--:|")
        if caches:
            compare("run, empty cache", trees, commands["run"], caches)
        full = caches[-1] if caches else None
        for name, arguments in commands.items():
            if name != "run" or not caches:
                for tree in trees:
                    timed(tree, arguments, full)
            compare(name, trees, arguments, [full] * options.pairs)


if __name__ == "__main__":
    main()
