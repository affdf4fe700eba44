"""The generator's cost, and how closely it meets a request.

    python benchmarks/generator.py [--seeds N]

Times are the median CPU milliseconds over the seeds. The median diameter is by volume, over the
grains of all seeds, as a 64³ mesh shows them (128³ for the largest box).
"""

import argparse
import math
import os
import time

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

from amimc.microstructure import Component, GeneratedSource, GrainSizes, PhaseGrains  # noqa: E402

UM = 1e-6
SIZES = GrainSizes.lognormal(4 + math.log(UM), 1.2, largest=181.27 * UM)
PHASE = PhaseGrains("hP", SIZES, [Component((90, 0, 0), 10, 0.1)])
HEADER = ("box µm", "grains", "draw", "8³", "controls", "64³", "128³", "median µm", "asked µm")


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return result, 1e3 * (time.process_time() - start)


def measure(edge: float, seeds: int) -> list[float]:
    source = GeneratedSource((edge * UM,) * 3, [PHASE])
    source.prepare()
    drawn, cheap, fine, fractions = [], [], [], []
    for seed in range(seeds):
        microstructure, draw = timed(source.draw, seed)
        grid, coarse = timed(microstructure.sample, (8, 8, 8))
        cheap.append((draw, coarse, timed(source.control_values, microstructure, [grid])[1]))
        drawn.append(microstructure)
    for microstructure in drawn:
        grids, times = zip(
            *(timed(microstructure.sample, (n,) * 3) for n in (64, 128)), strict=True
        )
        fine.append(times)
        grid = grids[edge > 1000]
        fractions.extend(np.bincount(grid.ravel()) / grid.size)
    fractions = np.sort(fractions)
    median = edge * np.cbrt(6 / np.pi * fractions[fractions.cumsum().searchsorted(seeds / 2)])
    times = (*np.median(cheap, axis=0), *np.median(fine, axis=0))
    return [edge, round(source.grains), *times, median, SIZES.volume_quantile(0.5) / UM]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=200, help="for the 320 µm box")
    seeds = parser.parse_args().seeds
    print("".join(f"{name:>11}" for name in HEADER))
    for edge, count in ((160, seeds), (320, seeds), (640, seeds // 8), (1600, seeds // 64)):
        print("".join(f"{value:11.5g}" for value in np.round(measure(edge, max(count, 1)), 2)))


if __name__ == "__main__":
    main()
