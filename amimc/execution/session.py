"""One run: what happens to finished samples, and when to stop. It is the same wherever they run."""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from amimc.core.errors import StopRunError
from amimc.core.model import Critic
from amimc.core.samples import Batch
from amimc.estimator import Controller, Progress, Summary
from amimc.execution.pacing import Pace
from amimc.execution.recorder import Recorder
from amimc.execution.signals import Interrupted, Interruption
from amimc.store import StoreWriter

NOTHING_TO_ASK = "the estimator knows no further sample that would help"


class Observer(Protocol):
    """Shows a run to its user."""

    def note(self, line: str) -> None:
        """Something worth a line of its own."""

    def show(self, progress: Progress, workers: int, seconds_left: float | None) -> None:
        """The state of the run, about once a second."""


class Session:
    """Joins a controller to the store, the signals, the wall budget and the display.

    Attributes:
        controller: Told all that the store holds.
        pace: The wall time of this run's samples.
    """

    def __init__(
        self,
        controller: Controller,
        writer: StoreWriter | None,
        interruption: Interruption,
        observer: Observer | None = None,
        critic: Critic | None = None,
    ) -> None:
        self.controller, self.interruption, self.observer = controller, interruption, observer
        self.pace = Pace()
        self._writer, self._critic = writer, critic
        self._recorder = Recorder(writer, controller, self.summary) if writer else None
        self._deadline = time.monotonic() + (controller.settings.wall_budget or math.inf)

    def run(self, work: Callable[["Session"], None]) -> Summary:
        """Let `work` compute samples until `over`, and save however it ends."""
        try:
            self._resume()
            self._work_and_save(work)
        except StopRunError as error:
            self.controller.stop(str(error))
            return replace(self.summary(), converged=False, stop_reason=str(error))
        finally:
            if self._recorder:
                self._recorder.close()
        return self.summary()

    def summary(self) -> Summary:
        """The controller's, with the critic's warnings."""
        summary, more = self.controller.summary(), self._critic.warnings() if self._critic else ()
        return replace(summary, warnings=(*summary.warnings, *more))

    @property
    def over(self) -> bool:
        """Whether the run has converged, or must stop."""
        if not self.controller.done and (reason := self.stop_reason):
            self.controller.stop(reason)
        return self.controller.done

    @property
    def stop_reason(self) -> str:
        """A reason to stop that the controller cannot know of, or empty."""
        spent = self.seconds_allowed <= 0
        return self.interruption.reason or ("the wall-time budget is spent" if spent else "")

    @property
    def seconds_allowed(self) -> float:
        """What is left of the wall budget."""
        return self._deadline - time.monotonic()

    def take(self, batch: Batch) -> None:
        """Count and store finished samples."""
        self.controller.tell(batch)
        self.keep(batch)

    def keep(self, batch: Batch) -> None:
        """Store finished samples. The caller tells the controller."""
        if self._critic:
            self._critic.tell(batch)
        if self._recorder:
            self._recorder.add(batch)

    def save(self) -> None:
        """Save now."""
        if self._recorder:
            self._recorder.save()

    def save_if_due(self) -> None:
        """Call this often."""
        if self._recorder:
            self._recorder.save_if_due()

    def note(self, line: str) -> None:
        """Pass a line to the observer."""
        if self.observer:
            self.observer.note(line)

    def show(self, progress: Progress, workers: int) -> None:
        """Pass the progress to the observer."""
        if self.observer:
            self.observer.show(progress, workers, self.pace.seconds_left(progress, workers))

    def _resume(self) -> None:
        if self._writer and (store := self._writer.previous):
            for batch in store.batches(screened=True):
                self.controller.tell(batch)
            whole = store.batches(extras=True)
            while self._critic and not self._critic.satisfied and (kept := next(whole, None)):
                self._critic.tell(kept)
            if count := sum(store.count(stream) for stream in store.groups):
                self.note(f"Resuming from the {count:,} samples in {store.path}")

    def _work_and_save(self, work: Callable[["Session"], None]) -> None:
        try:
            if not self.over:
                self.save()
                work(self)
        except (Interrupted, StopRunError) as error:
            self.controller.stop(str(error) or self.stop_reason)
        except BaseException as error:
            self.controller.stop(str(error) or type(error).__name__)
            with suppress(StopRunError):
                self.save()
            raise
        self.save()
