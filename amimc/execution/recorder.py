"""Saving samples every few seconds, without making the workers wait for the disk."""

import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace

from amimc.core.samples import Batch
from amimc.estimator import Controller, Progress, Summary
from amimc.store import StoreWriter

SHORTEST_WAIT, LONGEST_WAIT = 1.0, 5.0
"""The seconds between saves. Within these, a kill loses a third of the run so far."""
SUMMARY_SHARE = 0.01
"""The most of a run's time that goes into complete summaries, whose cost grows with the samples."""


class Recorder:
    """Collects batches, and publishes them with the controller's summary of them.

    A failure to write is raised as StopRunError by the call after it.
    """

    def __init__(
        self,
        writer: StoreWriter,
        controller: Controller,
        summarise: Callable[[], Summary] | None = None,
    ) -> None:
        self._writer, self._controller = writer, controller
        self._summarise = summarise or controller.summary
        self._batches: list[Batch] = []
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="amimc-store")
        self._saving: Future[None] | None = None
        self._started = self._due = time.monotonic()
        self._complete: Summary | None = None
        self._complete_due = 0.0

    def add(self, batch: Batch) -> None:
        """Keep `batch` for the next save."""
        self._batches.append(batch)

    def save_if_due(self) -> None:
        """Start a save if its time has come. Waits only for a disk that has fallen far behind."""
        overdue = time.monotonic() - self._due
        if self._saving is not None and (self._saving.done() or overdue > 2 * LONGEST_WAIT):
            self._saving.result()
            self._saving = None
        if overdue > 0 and self._batches and self._saving is None:
            self._start()

    def save(self) -> None:
        """Save now, and wait until it is done."""
        if self._saving is not None:
            self._saving.result()
        self._start().result()

    def close(self) -> None:
        """Wait for a save under way, so that nothing is written once the lock is released."""
        self._thread.shutdown()

    def _start(self) -> Future[None]:
        records = self._summary().to_json(), self._controller.history.to_json()
        now = time.monotonic()
        self._due = now + min(max((now - self._started) / 3, SHORTEST_WAIT), LONGEST_WAIT)
        self._saving = self._thread.submit(self._writer.publish, self._batches, *records)
        self._batches = []
        return self._saving

    def _summary(self) -> Summary:
        """Complete if the run is over or can afford it. Else its `Progress` part alone is new."""
        if self._complete and not self._controller.done and time.monotonic() < self._complete_due:
            return _updated(self._complete, self._controller.progress())
        start = time.thread_time()
        self._complete = self._summarise()
        self._complete_due = time.monotonic() + (time.thread_time() - start) / SUMMARY_SHARE
        return self._complete


def _updated(summary: Summary, progress: Progress) -> Summary:
    """`summary` with newer progress, in both of the places that hold the first quantity's mean."""
    fields = ("mean", "rmse", "standard_error", "bias", "tolerance")
    newer = {field: getattr(progress, field) for field in fields}
    first = replace(summary.quantities[progress.quantity], **newer)
    return replace(summary, **vars(progress), quantities=summary.quantities | {first.name: first})
