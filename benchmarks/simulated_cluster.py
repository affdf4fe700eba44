"""The real controller on a simulated cluster of 2 to 10,000 workers.

    python benchmarks/simulated_cluster.py [WORKERS ...] [--costs measured paper]
        [--work 20 | --tolerance MPA] [--seed N] [--task-ms MS] [--sample-us US]

The samples come from a stand-in with titanium's moments, and take its measured costs or the
paper's, scattered by 20 %. Batches are sized as the runner sizes them. Each task waits for the
controller's process, which handles one at a time and takes `--task-ms` over it. That is all it
spends on a task, there and back, Dask's scheduler and client included: task_cost.py measures it.
Its time for each sample, in the estimator and the store, is charged only with `--sample-us`.
A sample's corners run one after another, which is on the safe side. Unless a tolerance
is given, it is set so that each worker has `--work` times the longest sample to do.

Efficiency is the cost of the same campaign on one worker, over the workers' whole time. So idling,
abandoned samples and needless ones all count against it. Beyond a million samples or so, the cost
on one worker is scaled up from a looser tolerance. Wasted samples are those that were started and
are not in the estimate.
"""

import argparse
import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from exact_models import TITANIUM_COSTS, ExactModel, titanium

from amimc.core.samples import Batch, Request, Stream, sample_seeds
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller
from amimc.execution.pacing import batch_seconds

COSTS = {"measured": TITANIUM_COSTS, "paper": (68, 545, 993, 1728, 4480)}
HANDOVER_SECONDS = 0.010
"""From a task's end to the next one's start, besides the time below."""
TASK_MS = 2.3
SCATTER = 0.2
TIGHTEST_SERIAL = 0.07
"""In MPa. From here on, warm-ups are nothing beside the rest, whose cost goes as tolerance⁻²."""


@dataclass(frozen=True)
class Outcome:
    """A campaign's duration and its longest sample in seconds, and what it took to run."""

    seconds: float
    longest: float
    started: int
    used: int
    tasks: int


class Simulation:
    """Workers that each hold one request, and a clock that jumps to the next one's end."""

    def __init__(
        self, model: ExactModel, tolerance: float, workers: int, options: argparse.Namespace
    ) -> None:
        self.model, self.workers, self.seed = model, workers, options.seed
        self.task_seconds, self.sample_seconds = 1e-3 * options.task_ms, 1e-6 * options.sample_us
        self.controller = Controller(model.problem, Settings((Target("value", tolerance),)))
        self.random = random.Random(self.seed)
        self.running: list[tuple[float, int, float, Request]] = []
        self.serial = itertools.count()
        self.cost = cache(lambda stream: sum(map(model.cost, stream)))
        self.arrived: list[Request] = []
        self.now = self.next_review = self.size = self.scheduler_free = 0.0
        self.usual = batch_seconds(workers, math.inf)
        self.started = self.tasks = 0

    def run(self) -> Outcome:
        while not self.controller.done:
            self.fill()
            self.now, _, _, request = heapq.heappop(self.running)
            self.arrived.append(request)
            # To save the simulation's own time, results are told in groups of 1 % of the workers.
            if len(self.arrived) > self.workers / 100 or not self.running:
                self.tell()
        summary = self.controller.summary()
        assert summary.converged, summary.stop_reason
        rows = summary.indices
        used = sum(row.samples for row in rows)
        longest = max(row.cost for row in rows)
        return Outcome(max(self.now, self.scheduler_free), longest, self.started, used, self.tasks)

    def fill(self) -> None:
        if self.now >= self.next_review:
            remaining = self.controller.progress().remaining_cost
            remaining = remaining if remaining >= 0 else math.inf
            self.size = batch_seconds(self.workers, remaining, self.under_way())
            self.next_review = self.now + max(1.0, self.now / 200)
        while len(self.running) < self.workers and (request := self.controller.ask(self.size)):
            self.start(request)

    def under_way(self) -> Iterator[tuple[float, float]]:
        for *_, start, request in self.running:
            yield request.count * self.cost(request.stream), max(self.now - start, 0)
        for request in self.arrived:
            yield request.count * self.cost(request.stream), math.inf

    def start(self, request: Request) -> None:
        each = self.cost(request.stream)
        staged = request.count == 1 and each > self.usual
        tasks = len(request.stream) + 2 if staged else 1
        spread = SCATTER / math.sqrt(request.count)
        seconds = each * request.count * self.random.lognormvariate(-(spread**2) / 2, spread)
        self.scheduler_free = max(self.scheduler_free, self.now) + tasks * self.task_seconds
        end = self.scheduler_free + seconds + tasks * HANDOVER_SECONDS
        heapq.heappush(self.running, (end, next(self.serial), self.scheduler_free, request))
        self.started += request.count
        self.tasks += tasks

    def tell(self) -> None:
        by_stream: dict[Stream, list[np.ndarray]] = defaultdict(list)
        for request in self.arrived:
            by_stream[request.stream].append(request.numbers)
        self.arrived = []
        for stream, parts in by_stream.items():
            numbers = np.concatenate(parts)
            busy = len(numbers) * self.sample_seconds
            self.scheduler_free = max(self.scheduler_free, self.now) + busy
            values, controls = self.model.evaluate(stream, sample_seeds(self.seed, stream, numbers))
            costs = np.broadcast_to([self.model.cost(corner) for corner in stream], values.shape)
            self.controller.tell(Batch(stream, numbers, values[..., None], costs, controls))


def serial_cost(model: ExactModel, tolerance: float) -> float:
    """The campaign's cost when every sample is told before the next is asked for."""
    if tolerance < TIGHTEST_SERIAL:
        return serial_cost(model, TIGHTEST_SERIAL) * (TIGHTEST_SERIAL / tolerance) ** 2
    controller = Controller(model.problem, Settings((Target("value", tolerance),)))
    spent = 0.0
    while request := controller.ask(spent / 200):
        batch = model.batch(request, 0)
        controller.tell(batch)
        spent += batch.costs.sum()
    return spent


def tolerance_for(model: ExactModel, cost: float) -> float:
    """The tolerance that takes about `cost`, which falls with its square."""
    tolerance, trial = 1.0, min(cost, 5000 * model.cost(model.finest))
    for _ in range(3):
        tolerance *= math.sqrt(serial_cost(model, tolerance) / trial)
    return tolerance * math.sqrt(trial / cost)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("workers", nargs="*", type=int, default=[2, 10, 100, 1000, 10_000])
    parser.add_argument("--costs", nargs="+", choices=COSTS, default=list(COSTS))
    parser.add_argument("--work", type=float, default=20)
    parser.add_argument("--tolerance", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--task-ms", type=float, default=TASK_MS)
    parser.add_argument("--sample-us", type=float, default=0)
    options = parser.parse_args()
    print("costs     workers  tolerance  work/longest  efficiency      samples     wasted  tasks/s")
    for name, workers in itertools.product(options.costs, options.workers):
        model = titanium(COSTS[name], spacing=True)
        work = options.work * workers * COSTS[name][-1]
        tolerance = options.tolerance or tolerance_for(model, work)
        needed, run = (
            serial_cost(model, tolerance),
            Simulation(model, tolerance, workers, options).run(),
        )
        print(
            f"{name:9}{workers:8,}{tolerance:11.3g}{needed / workers / run.longest:14.1f}"
            f"{needed / workers / run.seconds:12.1%}{run.started:13,}"
            f"{run.started - run.used:11,}{run.tasks / run.seconds:9.3g}",
            flush=True,
        )


if __name__ == "__main__":
    main()
