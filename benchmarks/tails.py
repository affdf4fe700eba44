"""Titanium on meshes 8 and 16: its standard deviation to 1 MPa, and its 1 % quantile to 5 MPa.

    python -m benchmarks.tails cost REVISION [--seeds 3]
    python -m benchmarks.tails pool FILE.npz [--seeds 200] [--samples 2500]

`cost` gives the CPU time of the samples beside that of an earlier revision, taking turns. `pool`
solves some microstructures on both meshes, unless the file has them, and lets runs draw from those.
The right answer is then plain Monte Carlo on all of them.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml

from amimc.campaign.reading import load_campaign
from amimc.core.problem import Problem
from amimc.core.settings import Settings, Target
from benchmarks.against_release import ROOT, unpacked
from benchmarks.error_coverage import steered
from benchmarks.exact_models import ExactModel, run
from benchmarks.screened_models import COSTS, PREVIEW_COST, TWO_MESHES

QUESTIONS = {
    "standard deviation": {"std_tolerance": "1 MPa"},
    "1 % quantile": {"quantiles": [{"probability": 0.01, "tolerance": "5 MPa"}]},
}
PAIR = ((0, 0), (1, 0))


def campaign(tree: Path, **asked) -> dict:
    """A tree's titanium job on two meshes. Its mean keeps the tolerance of 5 MPa."""
    job = yaml.safe_load((tree / "jobs" / "titanium.yaml").read_text())
    job["fidelity"]["mesh"] = [8, 16]
    return job | {"quantity": [{"type": "yield_stress", **asked}]}


def result_of(tree: Path, asked: dict, seed: int) -> dict:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "job.yaml").write_text(yaml.safe_dump(campaign(tree, **asked)))
        command = [sys.executable, "-m", "amimc", "run", "job.yaml", "--json", "--seed", str(seed)]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return json.loads(done.stdout)


def cost(revision: str, seeds: int) -> None:
    with unpacked(revision) as earlier:
        for question, asked in QUESTIONS.items():
            totals = np.zeros(2)
            for seed in range(1, seeds + 1):
                for k, (name, tree) in enumerate([(revision, earlier), ("now", ROOT)]):
                    result = result_of(tree, asked, seed)
                    totals[k] += result["cpu_seconds"]
                    own = result["quantities"]["yield_stress"]
                    found = next(e for e in [own["std"], *own["quantiles"]] if e["tolerance"])
                    counts = [(row["samples"], row.get("screened", 0)) for row in result["indices"]]
                    print(
                        f"  {name}: {found['value'] / 1e6:.1f} ± {found['rmse'] / 1e6:.1f} MPa in"
                        f" {result['cpu_seconds']:.1f} s; plain and screened samples {counts}",
                        flush=True,
                    )
            print(f"{question}: {totals[1] / totals[0]:.2f} times the CPU time", flush=True)


@dataclass(frozen=True)
class Recorded(ExactModel):
    """Each seed draws one of the recorded microstructures, at titanium's costs."""

    arrays: dict[str, np.ndarray]
    preview_cost = PREVIEW_COST

    @property
    def problem(self) -> Problem:
        return replace(super().problem, controls=self.arrays["previews"].shape[1], previews=True)

    def previews(self, seeds: np.ndarray) -> np.ndarray:
        return self.arrays["previews"][seeds % len(self.arrays["values"])]

    def evaluate(self, indices, seeds):
        rows, levels = seeds % len(self.arrays["values"]), [level for (level,) in indices]
        name = "pair" if len(levels) == 2 else ("coarse", "fine")[levels[0]]
        return self.arrays["values"][rows][:, levels], self.arrays[name][rows]


def record(path: Path, samples: int) -> None:
    model, rows, seeds = load_campaign(campaign(ROOT)).model(), [], 10**6 + np.arange(samples)
    model.prepare()
    for seed in seeds.tolist():
        drawn = model.generate(PAIR, 0, seed)
        sample = model.combine(drawn, [model.solve(drawn, index) for index in PAIR])
        alone = [model.controls(replace(drawn, stream=(index,))) for index in PAIR]
        rows.append((sample.values[:, 0] / 1e6, sample.controls, *alone))
    arrays = dict(zip(("values", "pair", "coarse", "fine"), zip(*rows, strict=True), strict=True))
    np.savez(path, previews=model.previews(seeds), **arrays)


def pool(path: Path, seeds: int, samples: int) -> None:
    if not path.exists():
        record(path, samples)
    arrays = {k: v if k == "values" else v - v.mean(axis=0) for k, v in np.load(path).items()}
    model, fine = Recorded(TWO_MESHES, lambda i: COSTS[i[0]], arrays), arrays["values"][:, 1]
    low = float(np.quantile(fine, 0.01))
    for target, exact in [
        (Target("value", 1.0, statistic="std"), fine.std()),
        (Target("value", 5.0, statistic="quantile", probability=0.01), low),
        (Target("value", 0.003, statistic="below", threshold=low), (fine < low).mean()),
    ]:
        results = [run(model, Settings((target,), seed=seed)).summary() for seed in range(seeds)]
        found = [steered(result.quantities["value"], target) for result in results]
        errors = np.array([(e.value - exact, e.rmse) for e in found]) / target.tolerance
        true, reported = np.sqrt((errors**2).mean(axis=0))
        print(
            f"{target.statistic} of {exact:.4g}, in tolerances: true RMSE {true:.2f}, reported"
            f" {reported:.2f}, bias {errors[:, 0].mean():+.2f} ± {true / seeds**0.5:.2f};"
            f" {sum(result.converged for result in results)} of {seeds} converged",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("what", choices=["cost", "pool"])
    parser.add_argument("source", help="a revision, or a file")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--samples", type=int, default=2500)
    options = parser.parse_args()
    if options.what == "cost":
        cost(options.source, options.seeds or 3)
    else:
        pool(Path(options.source), options.seeds or 200, options.samples)


if __name__ == "__main__":
    main()
