"""All that a report shows, gathered from a store."""

from dataclasses import dataclass

from amimc.core.arrays import quietly
from amimc.core.problem import Index
from amimc.core.scale import Scale
from amimc.estimator import Controller, Diagnosis, History, Summary, diagnose
from amimc.report.curves import Curves, stored_curves
from amimc.report.ladders import Ladder, sampled_ladders
from amimc.report.specimens import Specimens
from amimc.store import Header, Store


@dataclass(frozen=True)
class Findings:
    """A store's result, and what its samples say beyond that.

    Attributes:
        diagnosis: None before any index has two samples.
        costs: The total cost of the samples whose finest corner is each index.
        specimens: The microstructures, or why they cannot be shown. None for a user's model.
    """

    store: Store
    summary: Summary
    history: History
    diagnosis: Diagnosis | None
    ladders: list[Ladder]
    costs: dict[Index, float]
    curves: Curves | None
    specimens: Specimens | str | None

    @property
    def header(self) -> Header:
        """The campaign, its problem and its settings."""
        return self.store.header

    def scale(self, quantity: str) -> Scale:
        """The unit in which a quantity is shown."""
        result = self.summary.quantities[quantity]
        return Scale.of(result.unit, result.mean)


@quietly
def gather(store: Store, specimens: Specimens | str | None = None) -> Findings:
    """Read every sample of a store once."""
    summary = Summary.from_json(store.summary)
    controller = Controller.reviewing(store.header.problem, store.header.settings, summary)
    costs: dict[Index, float] = {}
    for batch in store.batches(screened=True):
        controller.tell(batch)
        costs[batch.stream[-1]] = costs.get(batch.stream[-1], 0.0) + float(batch.costs.sum())
    diagnosis = diagnose(controller)
    return Findings(
        store,
        summary,
        History.from_json(store.history),
        diagnosis if diagnosis.indices else None,
        sampled_ladders(controller.study, diagnosis),
        costs,
        stored_curves(store),
        specimens,
    )
