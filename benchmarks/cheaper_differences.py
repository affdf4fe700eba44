"""What three further controls would do for titanium's differences between meshes.

    python benchmarks/cheaper_differences.py [--samples 160]

Each microstructure is solved on every mesh up to 32³. A difference's cost to a given error goes as
its variance times its cost per sample, and a gain is the fall in that product beside today's
controls. The three are the coarse solve on a grid shifted by half a voxel, the coarser differences
of the same sample as in `mlblue`, and the slopes of the coarsest mesh in place of a fit.
"""

import argparse
import os
from dataclasses import replace
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

from amimc.campaign import load_campaign  # noqa: E402

JOB = Path(__file__).parents[1] / "jobs" / "titanium.yaml"
LEVELS, CONTROLS = 4, 7


def solved(model, seed: int, level: int, shift: float) -> np.ndarray:
    """The cost, the value in MPa and the leading controls, on a grid shifted by `shift` voxels."""
    drawn = model.generate(((level, 0),), seed, seed)
    grains, cells = drawn.microstructure, np.array(model.rungs[level, 0].cells)
    geometry = replace(grains.geometry, centres=(grains.geometry.centres + shift / cells) % 1)
    drawn = replace(drawn, microstructure=replace(grains, geometry=geometry))
    sample = model.combine(drawn, [model.solve(drawn, (level, 0))])
    return np.r_[sample.costs.sum(), sample.values[0, 0] / 1e6, sample.controls[:CONTROLS]]


def unexplained(rows: np.ndarray, *further: np.ndarray) -> float:
    """The leave-one-out variance of the values that their controls and `further` ones leave."""
    design = np.column_stack([np.ones(len(rows)), rows[:, 2:], *further])
    hat = design @ np.linalg.pinv(design)
    return float(np.mean(((rows[:, 1] - hat @ rows[:, 1]) / (1 - np.diag(hat))) ** 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=160)
    seeds = range(parser.parse_args().samples)
    model = load_campaign(JOB).model()
    model.prepare()
    plain, shifted = (
        np.array([[solved(model, seed, level, shift) for seed in seeds] for level in range(levels)])
        for shift, levels in ((0, LEVELS), (0.5, LEVELS - 1))
    )
    costs, differences = plain[..., 0].mean(axis=1), np.diff(plain, axis=0)
    coarsest = plain[0] - plain[0].mean(axis=0)
    slopes = np.linalg.lstsq(coarsest[:, 2:], coarsest[:, 1])[0]
    print("| Level | Variance | With controls | Gain: shifted | coarser | borrowed slopes |")
    for level, rows in enumerate(differences, start=1):
        variance, cost = unexplained(rows), costs[level - 1 : level + 1].sum()
        averaged = plain[level] - (plain[level - 1] + shifted[level - 1]) / 2
        coarser = unexplained(rows, *differences[: level - 1, :, 1:3])
        gains = (
            variance * cost / (unexplained(averaged) * (cost + costs[level - 1])),
            variance * cost / (coarser * costs[: level + 1].sum()),
            variance / (rows[:, 1] - rows[:, 2:] @ slopes).var(ddof=1),
        )
        numbers = (rows[:, 1].var(ddof=1), variance, *gains)
        print(f"| {level} | " + " | ".join(f"{number:.2f}" for number in numbers) + " |")


if __name__ == "__main__":
    main()
