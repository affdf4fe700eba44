"""A cluster whose workers are jobs in a queue, as many as the predicted work deserves."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from distributed import Scheduler, SchedulerPlugin

from amimc.core.errors import StopRunError
from amimc.estimator.results import Progress
from amimc.execution.clusters.batch.fleet import Fleet
from amimc.execution.clusters.batch.headers import job_name
from amimc.execution.clusters.batch.ledger import RUN_PREFIX, watched_run
from amimc.execution.clusters.batch.logs import log_folder, remove_empty_logs
from amimc.execution.clusters.batch.scaling import Work, wanted_jobs
from amimc.execution.clusters.batch.scripts import usable_seconds, write_worker_script
from amimc.execution.clusters.batch.systems import SYSTEMS, job_number
from amimc.execution.clusters.cluster import OwnCluster
from amimc.execution.clusters.hub import Hub, controller_address, open_hub
from amimc.execution.clusters.profile import Profile
from amimc.execution.clusters.worker import LONGEST_SHARE
from amimc.execution.dashboard import CampaignPage

STEP_SECONDS = 0.5


class _Attendance(SchedulerPlugin):
    """Which jobs have workers. A worker's name starts with its job's id; jobs go by number."""

    def __init__(self, scheduler: Scheduler) -> None:
        self._scheduler = scheduler
        self._seen: set[str] = set()
        scheduler.add_plugin(self)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self._seen.add(_job_of(scheduler.workers[worker].name))

    async def read(self) -> tuple[dict[str, bool], set[str]]:
        """Whether each connected job has a task, and all jobs that ever connected."""
        busy: dict[str, bool] = {}
        for worker in self._scheduler.workers.values():
            job = _job_of(worker.name)
            busy[job] = busy.get(job, False) or bool(worker.processing)
        return busy, set(self._seen)


def _job_of(worker_name: Any) -> str:
    return job_number(str(worker_name).partition("/")[0])


class QueuedCluster(OwnCluster):
    """Elastic workers. A thread talks to the queue, whose commands can take long."""

    def __init__(
        self, hub: Hub, profile: Profile, fleet: Fleet, notify: Callable[[str], None]
    ) -> None:
        super().__init__(hub)
        self._profile = profile
        self._fleet = fleet
        self._notify = notify
        self._work = Work()
        self._error: Exception | None = None

    def update(self, progress: Progress) -> None:
        super().update(progress)
        self._work = Work(
            progress.remaining_cost, progress.remaining_samples, progress.longest_sample
        )
        while self._fleet.notices:
            self._notify(self._fleet.notices.popleft())
        if self._error is not None:
            raise self._error

    def _check_duration(self, seconds: float) -> None:
        walltime = self._profile.walltime
        if seconds > LONGEST_SHARE * usable_seconds(walltime):
            raise StopRunError(
                f"a task is expected to take {math.ceil(seconds)} s, which does not fit into the "
                f"workers' walltime of {walltime} s. Raise the profile's walltime and run again."
            )

    @contextmanager
    def managed(self) -> Iterator[None]:
        """Submit and cancel jobs in the background."""
        closing = threading.Event()
        attendance = _Attendance(self._hub.scheduler)
        thread = threading.Thread(target=self._manage, args=(attendance, closing), daemon=True)
        thread.start()
        try:
            yield
        finally:
            closing.set()
            thread.join()

    def _manage(self, attendance: _Attendance, closing: threading.Event) -> None:
        count = self._profile.jobs
        try:
            while not closing.is_set():
                wanted = wanted_jobs(self._work, len(self._hub.memory), count.min, count.max)
                self._fleet.step(time.monotonic(), wanted, *self.client.sync(attendance.read))
                closing.wait(STEP_SECONDS)
        except Exception as error:
            self._error = error


@contextmanager
def queued_cluster(
    profile: Profile,
    memory: list[int],
    page: CampaignPage,
    folder: Path,
    notify: Callable[[str], None],
) -> Iterator[QueuedCluster]:
    """Keep jobs in the queue that have a worker for each entry of `memory`."""
    host = controller_address(profile.scheduler_interface)
    with ExitStack() as stack:
        logs = log_folder(folder)
        stack.callback(remove_empty_logs, logs, SYSTEMS[profile.scheduler].current_job())
        run = stack.enter_context(watched_run(folder))
        hub = stack.enter_context(open_hub(run, memory, page, host, profile.dashboard_port))
        name = job_name(page.name, run.name.removeprefix(RUN_PREFIX))
        fleet = Fleet(profile, write_worker_script(profile, name, run), name, logs)
        cluster = QueuedCluster(hub, profile, fleet, notify)
        stack.enter_context(cluster.managed())
        yield cluster
