"""Running the samples in the calling process."""

import time

from amimc.core.errors import StopRunError
from amimc.core.model import Model
from amimc.core.samples import Batch, Request
from amimc.execution.batches import compute, joined
from amimc.execution.pacing import BATCH_SECONDS
from amimc.execution.session import NOTHING_TO_ASK, Session

REQUEST_SHARE = 0.25
"""The size of a request, as a share of the cost so far."""


class InProcess:
    """Asks, computes and tells in turn.

    If `reproducible`, neither what is asked nor how it is told depends on the clock.
    """

    def __init__(self, session: Session, model: Model, reproducible: bool) -> None:
        self._session, self._model, self._reproducible = session, model, reproducible
        self._next_show = 0.0

    def run(self) -> None:
        """Work until the session is over."""
        session, controller = self._session, self._session.controller
        with session.interruption.abandoning():
            self._model.prepare()
        spent = controller.progress().cpu_seconds
        while not session.over:
            size = REQUEST_SHARE * spent
            if not self._reproducible:
                size = min(size, 2 * BATCH_SECONDS / session.pace.seconds_per_cost)
            if (request := controller.ask(size)) is None:
                raise StopRunError(NOTHING_TO_ASK)
            spent += self._fulfil(request)

    def _fulfil(self, request: Request) -> float:
        """Compute `request` in slices, between which the run can save or stop. Returns its cost."""
        session, cost = self._session, 0.0
        untold: list[Batch] = []
        rest: Request | None = request
        try:
            while rest is not None and not session.stop_reason:
                limit = min(BATCH_SECONDS, session.seconds_allowed)
                with session.interruption.abandoning():
                    outcome = compute(self._model, rest, session.controller.settings.seed, limit)
                if outcome.batch is not None:
                    untold.append(outcome.batch)
                    session.keep(outcome.batch)
                    session.pace.observe(outcome.batch, outcome.seconds)
                    cost += float(outcome.batch.costs.sum())
                if outcome.stop_reason:
                    raise StopRunError(outcome.stop_reason)
                if (rest := outcome.rest(rest)) is None or not self._reproducible:
                    self._tell(untold)
                self._attend()
        finally:
            self._tell(untold)
        return cost

    def _tell(self, untold: list[Batch]) -> None:
        if untold:
            self._session.controller.tell(joined(untold))
            untold.clear()

    def _attend(self) -> None:
        self._session.save_if_due()
        if self._session.observer and time.monotonic() > self._next_show:
            self._session.show(self._session.controller.progress(), 1)
            self._next_show = time.monotonic() + 1
