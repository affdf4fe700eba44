"""The CPU time that the controller's process spends on one task, and on each sample in it.

    python benchmarks/task_cost.py [--workers 32] [--tasks 1500] [--controls 20]

All is real but the samples, which take no time: worker processes behind TLS, Dask's scheduler and
client, the dispatcher, the estimator and a store. Tasks go out and come back in rounds of one for
each worker, as they do whenever a large cluster waits for its controller. The figure is the CPU
time of all its threads, once the workers are up. Runs with small and with large batches give the
two costs of simulated_cluster.py.
"""

import argparse
import os
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import psutil

from amimc.core.problem import Direction, Problem, Quantity
from amimc.core.samples import Batch, Request, Sample
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller
from amimc.execution.clusters import open_cluster
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.dispatcher import run_on_cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.store import Header, StoreWriter

SMALL, LARGE = 4, 400


@dataclass
class Instant:
    """Normal numbers on three levels."""

    problem: Problem

    def prepare(self) -> None:
        pass

    def sample(self, stream, number, seed) -> Sample:
        normal = np.random.default_rng(seed).normal(size=3 + self.problem.controls)
        values = [[normal[0] + 0.3**level * normal[1]] for (level,) in stream]
        return Sample(np.array(values), np.ones(len(stream)), normal[3:])


class Counting(Controller):
    """Gives all workers a batch of one size, waits for them all, and stops after so many."""

    def __init__(self, problem: Problem, workers: int, samples: int, tasks: int) -> None:
        super().__init__(problem, Settings((Target("value", 1e-4),)))
        self.workers, self.samples, self.tasks = workers, samples, tasks
        self.asked = self.told = self.round = 0

    def ask(self, cost: float) -> Request | None:
        if self.asked == self.told:
            self.round = self.asked + self.workers
        request = super().ask(self.samples) if self.asked < self.round else None
        self.asked += request is not None
        return request

    def tell(self, batch: Batch) -> None:
        super().tell(batch)
        self.told += 1
        if self.told == self.tasks:
            self.stop("enough")


def measure(cluster: Cluster, controls: int, samples: int, tasks: int) -> tuple[float, float]:
    """The mean samples of a task, and its CPU seconds."""
    problem = Problem((Direction("level", 3),), (Quantity("value"),), controls=controls)
    controller = Counting(problem, len(cluster.memory), samples, tasks)
    header = Header("instant", problem, controller.settings, {})
    with tempfile.TemporaryDirectory() as folder, StoreWriter(Path(folder, "s"), header) as writer:
        start = time.process_time()
        work = partial(run_on_cluster, model=Instant(problem), cluster=cluster)
        Session(controller, writer, Interruption()).run(work)
        seconds = time.process_time() - start
    return controller.study.ledger.told / controller.told, seconds / controller.told


def set_apart() -> None:
    """Give this process a core of its own, as it has on a cluster, if there are several."""
    *others, own = sorted(os.sched_getaffinity(0))
    here = psutil.Process()
    for process in [here, *here.children(recursive=True)] if others else []:
        for thread in process.threads():
            os.sched_setaffinity(thread.id, [own] if process is here else others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=32)
    parser.add_argument("--tasks", type=int, default=1500)
    parser.add_argument("--controls", type=int, default=20)
    options = parser.parse_args()
    with open_cluster(workers=options.workers) as cluster:
        cluster.client.wait_for_workers(len(cluster.memory))
        set_apart()
        measure(cluster, options.controls, SMALL, 3 * options.workers)
        few, small = measure(cluster, options.controls, SMALL, options.tasks)
        many, large = measure(cluster, options.controls, LARGE, options.tasks // 6)
    each = (large - small) / (many - few)
    print(f"{len(cluster.memory)} workers")
    print(f"tasks of {few:.1f} samples: {1e3 * small:.2f} ms; of {many:.0f}: {1e3 * large:.2f} ms")
    print(f"a task: {1e3 * (small - few * each):.2f} ms, and a sample: {1e6 * each:.1f} µs")


if __name__ == "__main__":
    main()
