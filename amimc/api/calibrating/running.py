"""The course of a calibration: search on a coarse model, sample the ladder there, fit again."""

import math
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from amimc.api.calibrating import stores
from amimc.api.calibrating.coarse import CoarseModel
from amimc.api.calibrating.plan import Plan
from amimc.api.result import Result
from amimc.api.running import run_to_result
from amimc.calibration.fitting import Anchor, conclude
from amimc.calibration.result import Fit
from amimc.calibration.search import STEP, Search
from amimc.core.arrays import Floats
from amimc.core.errors import StopRunError
from amimc.core.model import Model
from amimc.core.problem import MeanFunction
from amimc.core.settings import Target
from amimc.estimator import Controller
from amimc.estimator.mimc.stopping import BUDGET
from amimc.execution.clusters import ClusterSpec, memory_limit, open_cluster
from amimc.execution.clusters.cluster import Cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.report.calibration_text import SearchLines
from amimc.report.terminal_display import display_on_stderr
from amimc.store import Store, side_folder

MOST_ANCHORS = 4
"""One is the rule. A second is needed if the coarsest mesh is wrong by a tenth."""

SHAPING = 16, 4 * STEP, 0.3
"""The microstructures, the step and the roughness of a search on parameters that change the grains.
Single grains then jump, where otherwise one microstructure responds smoothly."""

FEWEST_SPECIMENS = 4
"""Fewer give no variance that can be trusted."""

_ANCHOR_FIGURES = 3  # Few, so that machines that round differently agree on it.
_SHIFT = "parameter_shift"


class CalibrationRun:
    """One call of ``amimc calibrate``. The options are those of ``amimc run``.

    Raises:
        InputError: If the cluster cannot run the campaign.
    """

    def __init__(
        self,
        plan: Plan,
        store: Path,
        cluster: ClusterSpec,
        workers: int | None,
        retry_failed: bool,
        cpu_budget: float | None,
        wall_budget: float | None,
    ) -> None:
        self._plan, self._store, self._spec, self._workers = plan, store, cluster, workers
        self._retry_failed, self._folder = retry_failed, side_folder(store)
        self._first = plan.campaign(plan.space.values(plan.start))
        self._first.check(memory=memory_limit(cluster))
        self._cpu_budget = cpu_budget or self._first.settings.cpu_budget or math.inf
        self._deadline = time.monotonic() + (
            wall_budget or self._first.settings.wall_budget or math.inf
        )
        self._sampled = 0.0
        self._stack = ExitStack()
        shaping = set(plan.template.shaping) & {unknown.name for unknown in plan.unknowns}
        count, self._step, self._roughness = SHAPING if shaping else (1, STEP, 0.0)
        self._coarse = CoarseModel(plan, count, self._folder, self._solve)

    def run(self, interruption: Interruption, progress: bool) -> Fit:
        """Calibrate, or resume. The store records the result."""
        plan, self._interruption, self._progress = self._plan, interruption, progress
        self._lines = SearchLines(plan.template.text, lambda: len(self._coarse.costs), progress)
        self._header = stores.header_at(plan, plan.start)
        with self._stack:
            try:
                fit = self._fit()
            except StopRunError as error:
                causes = list(self._coarse.failures.values())
                failed = [f"{len(causes)} solves of the search failed. {c}" for c in causes[-1:]]
                fit = Fit(plan.name, warnings=tuple(failed), stop_reason=str(error))
        fit = replace(fit, cpu_seconds=self._spent)
        stores.record(self._store, self._header, fit)
        return fit

    @property
    def _spent(self) -> float:
        return self._sampled + sum(self._coarse.costs)

    def _fit(self) -> Fit:
        plan = self._plan
        search = Search(self._responses, plan.comparisons, plan.space, self._step)
        with stores.held(self._store, self._header):
            self._coarse.open_log(self._retry_failed)
            if self._coarse.logged:
                self._lines.note(f"Resuming from {self._coarse.logged:,} solves in {self._folder}")
            self._lines.note(f"Searching on {self._first.rungs[min(self._first.rungs)].label}")
            anchor = self._anchor(search, search.best(plan.start))
        self._lines.searching = False
        for number in range(1, MOST_ANCHORS + 1):
            result = self._sample(anchor)
            with stores.held(self._store, self._header):
                fit, point, drift = self._refit(anchor, result)
                if not fit.converged or drift <= self._tolerance(result) / 2:
                    return fit
                if number < MOST_ANCHORS:
                    anchor = self._anchor(search, point)
        reason = f"the fit still moves after {MOST_ANCHORS} corrections; refine the coarsest mesh"
        return replace(fit, converged=False, stop_reason=reason)

    def _anchor(self, search: Search, point: Floats) -> Anchor:
        space = search.space
        values = space.values(point)
        rounded = np.array([float(f"{value:.{_ANCHOR_FIGURES}g}") for value in values])
        anchor = Anchor(search, space.point(np.clip(rounded, space.low, space.high)))
        if not np.isfinite(anchor.coarse).all():
            anchor = Anchor(search, point)
        _ = anchor.steering  # Its solves belong to the search.
        return anchor

    def _sample(self, anchor: Anchor) -> Result:
        """Estimate the finest index's mean response at an anchor, as ``amimc run`` would."""
        values = self._plan.space.values(anchor.point)
        campaign, header = self._plan.campaign(values), stores.header_at(self._plan, anchor.point)
        first, names = header.problem.quantities[0].name, [u.name for u in self._plan.unknowns]
        shift = MeanFunction(
            first,
            _SHIFT,
            lambda *means: anchor.steering @ (np.concatenate(means) - anchor.coarse),
            (len(names),),
            tuple(quantity.name for quantity in header.problem.quantities),
            labels=tuple(names),
            jacobian=lambda *means: anchor.steering,
        )
        targets = [replace(target, of_largest=True) for target in header.settings.targets]
        settings = replace(
            header.settings,
            targets=(*targets, Target(first, statistic="function", function=_SHIFT)),
            cpu_budget=_finite(self._cpu_budget - self._spent),
            wall_budget=_finite(self._deadline - time.monotonic()),
        )
        self._header = replace(header, settings=settings)
        header = replace(self._header, problem=replace(header.problem, functions=(shift,)))
        if aside := stores.bring(self._store, header):
            self._lines.note(f"The samples of an earlier fit are kept in {aside}")
        self._lines.note(
            f"Sampling the ladder at {self._plan.template.text(self._plan.named(values))}"
        )
        work = partial(self._dispatch, model=campaign.model(self._folder / "microstructures"))
        with display_on_stderr(header, self._progress) as display:
            result = run_to_result(
                header,
                self._store,
                work,
                self._interruption,
                display and self._lines.once(display),
                critic=campaign.cautions(),
                retry_failed=self._retry_failed,
            )
        self._sampled += result.cost
        return result

    def _refit(self, anchor: Anchor, result: Result) -> tuple[Fit, Floats, float]:
        """The fit of the corrected model, its point, and the `Anchor.drift` to there."""
        plan, summary = self._plan, result.summary
        mean = np.concatenate([quantity.mean for quantity in summary.quantities.values()])
        sampling = np.ravel(result.functions[_SHIFT].rmse)
        specimens, reason = stores.specimens(Store(self._store)), summary.stop_reason
        if len(specimens) < FEWEST_SPECIMENS or not np.isfinite([*mean, *sampling]).all():
            raise StopRunError(reason or "the samples do not give the mean response")

        def concluded(solving: bool) -> tuple[Fit, Floats, float]:
            search = anchor.corrected(mean, solving)
            point = search.descend(anchor.point, plan.start, central=True)
            fit = conclude(
                plan.name, search, point, plan.unknowns, plan.labels, specimens, sampling
            )
            fit = replace(fit, warnings=(*fit.warnings, *summary.warnings), stop_reason=reason)
            drift = anchor.drift(mean, point, self._roughness) if solving else math.inf
            return replace(fit, converged=solving), point, drift

        if summary.converged:
            self._lines.note("Fitting the corrected model")
            try:
                return concluded(solving=True)
            except StopRunError as error:
                reason = str(error)
        return concluded(solving=False)

    def _tolerance(self, result: Result) -> float:
        """As a share of the largest stress."""
        return float((result.tolerance or 0.0) / np.abs(result.mean).max())

    def _responses(self, points: Floats) -> Floats:
        responses, comparisons = self._coarse(points), self._plan.comparisons
        for values, response in zip(points, responses, strict=True):
            self._lines.tried(
                self._plan.named(values), comparisons.size(comparisons.gaps(response))
            )
        return responses

    def _solve(self, controller: Controller, model: Model) -> None:
        """Compute one round of the search."""
        if self._spent >= self._cpu_budget:
            raise StopRunError(BUDGET)
        left = _finite(self._deadline - time.monotonic())
        controller.settings = replace(controller.settings, wall_budget=left)
        session = Session(controller, None, self._interruption, self._lines)
        if not session.stop_reason:
            self._dispatch(session, model)
        if controller.progress().remaining_samples:
            raise StopRunError(session.stop_reason)

    def _dispatch(self, session: Session, model: Model) -> None:
        from amimc.execution.dispatcher import run_on_cluster

        run_on_cluster(session, model, self._cluster)

    @cached_property
    def _cluster(self) -> Cluster:
        """One for all stages, started when the first solve is needed."""
        model = self._first.model()
        opened = open_cluster(
            self._spec,
            workers=self._workers,
            name=self._plan.name,
            folder=self._folder,
            problem=model.problem,
            largest=max(map(model.memory, self._first.rungs)),
            notify=self._lines.note,
        )
        return self._stack.enter_context(opened)


def _finite(budget: float) -> float | None:
    """What is left of a budget, as the estimator takes it."""
    return max(budget, 1e-9) if math.isfinite(budget) else None
