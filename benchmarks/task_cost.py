"""The CPU time that the controller's process spends on one task.

    python benchmarks/task_cost.py [--workers 24] [--tasks 1200] [--against REVISION]

All is real but the samples, which take no time: worker processes behind TLS, Dask's scheduler and
client, the dispatcher and the estimator. Tasks go out and come back in rounds of one for each
worker, as they do whenever a large cluster waits for its controller. The figure is the CPU time of
all the process's threads, once the workers are up. There is no store: its time goes with the clock
and the samples, not with the tasks.
"""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import partial

import numpy as np
import psutil
from against_release import ROOT, unpacked

from amimc.core.problem import Direction, Problem, Quantity
from amimc.core.samples import Batch, Request, Sample
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller
from amimc.execution.clusters import open_cluster
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.dispatcher import run_on_cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption

SAMPLES, CONTROLS = 4, 20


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

    def __init__(self, problem: Problem, workers: int, tasks: int) -> None:
        super().__init__(problem, Settings((Target("value", 1e-4),)))
        self.workers, self.tasks = workers, tasks
        self.asked = self.told = self.round = 0

    def ask(self, cost: float) -> Request | None:
        if self.asked == self.told:
            self.round = self.asked + self.workers
        request = super().ask(SAMPLES) if self.asked < self.round else None
        self.asked += request is not None
        return request

    def tell(self, batch: Batch) -> None:
        super().tell(batch)
        self.told += 1
        if self.told == self.tasks:
            self.stop("enough")


def measure(cluster: Cluster, tasks: int) -> float:
    """The CPU seconds of a task."""
    model = Instant(Problem((Direction("level", 3),), (Quantity("value"),), controls=CONTROLS))
    controller, start = Counting(model.problem, cluster.threads, tasks), time.process_time()
    Session(controller, None, Interruption()).run(
        partial(run_on_cluster, model=model, cluster=cluster)
    )
    return (time.process_time() - start) / controller.told


def set_apart() -> None:
    """Give this process a core of its own, as it has on a cluster, if there are several."""
    *others, own = sorted(os.sched_getaffinity(0))
    here = psutil.Process()
    for process in [here, *here.children(recursive=True)] if others else []:
        for thread in process.threads():
            os.sched_setaffinity(thread.id, [own] if process is here else others)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=24)
    parser.add_argument("--tasks", type=int, default=1200)
    parser.add_argument("--against", metavar="REVISION")
    options = parser.parse_args()
    if options.against:
        command = [sys.executable, __file__, f"--workers={options.workers}"]
        with unpacked(options.against) as earlier:
            for name, tree in [(options.against, earlier), ("now", ROOT)]:
                print(name, end=": ", flush=True)
                environment = os.environ | {"PYTHONPATH": str(tree)}
                subprocess.run([*command, f"--tasks={options.tasks}"], env=environment, check=True)
        return
    with open_cluster(workers=options.workers) as cluster:
        cluster.client.wait_for_workers(cluster.threads)
        set_apart()
        measure(cluster, 3 * options.workers)
        seconds = measure(cluster, options.tasks)
    print(f"{1e3 * seconds:.2f} ms a task on {cluster.threads} workers")


if __name__ == "__main__":
    main()
