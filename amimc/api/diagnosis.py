"""Diagnosing a hierarchy, from a store or from a pilot run of a campaign."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from amimc.core.errors import StopRunError
from amimc.core.settings import Target
from amimc.estimator import Controller, Diagnosis, Summary, diagnose
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.inputs.tolerance import Tolerance
from amimc.report.terminal_display import display_on_stderr
from amimc.store import Header, Store

if TYPE_CHECKING:
    from amimc.api.campaigns import CampaignRun


def diagnose_store(path: Path, tolerance: str | None = None) -> tuple[Header, Diagnosis]:
    """What the samples of a store say, with costs for `tolerance` or else for the store's own."""
    store = Store(path)
    settings = store.header.settings
    if tolerance is not None:
        first = store.header.problem.quantities[0]
        size = Tolerance.parse(tolerance, "--tolerance").on(first.unit, "--tolerance")
        settings = replace(settings, targets=(Target(first.name, *size),))
    controller = Controller.reviewing(
        store.header.problem, settings, Summary.from_json(store.summary)
    )
    for batch in store.batches(screened=True):
        controller.tell(batch)
    return store.header, diagnose(controller)


def diagnose_pilot(plan: "CampaignRun", samples: int) -> Diagnosis:
    """What a few samples on the coarser indices say. They are not kept."""
    controller = Controller.pilot(plan.header.problem, plan.header.settings, samples)
    shared = None if plan.cluster is None else Path.cwd()
    with (
        Interruption() as interruption,
        tempfile.TemporaryDirectory(prefix=".amimc-pilot-", dir=shared) as folder,
        display_on_stderr(plan.header, True) as display,
    ):
        session = Session(controller, None, interruption, display)
        if reason := session.run(partial(plan.work, Path(folder))).stop_reason:
            session.note(f"The pilot run ended: {reason}")
    if interruption.reason:
        raise StopRunError(interruption.reason)
    return diagnose(controller)
