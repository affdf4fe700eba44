"""`amimc.run`: a campaign file on a cluster."""

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from amimc.api.arguments import read_budget
from amimc.api.result import Result
from amimc.api.running import StorePath, check_client, run_to_result
from amimc.campaign import Campaign, load_campaign
from amimc.campaign.reading import CampaignSource
from amimc.core.errors import InputError
from amimc.core.jit import loading_only
from amimc.execution.clusters import ClusterSpec, memory_limit, open_cluster
from amimc.execution.clusters.launch import can_fork, local_launch
from amimc.execution.dispatcher import run_on_cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.inputs.readings import showing_readings
from amimc.report.terminal_display import display_on_stderr
from amimc.store import Header, side_folder

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class CampaignRun:
    """A checked campaign, and where it is to run."""

    campaign: Campaign
    header: Header
    cluster: ClusterSpec
    workers: int | None
    retry_failed: bool = False

    @contextmanager
    def forked(self) -> Iterator["CampaignRun"]:
        """The same run, on workers that descend from this process as it is now, if that is safe.

        They share its imports, and kernels that are loaded once, while the scheduler starts. But
        they must not share what a user's code has opened.
        """
        if not can_fork() or any(measure.is_users_code for measure in self.campaign.measures):
            yield self
            return
        with local_launch(prepare=self._load_kernels) as launch:
            yield replace(self, cluster=launch)

    def _load_kernels(self) -> None:
        """Compiling is left to the workers, which share it, report on it, and can be ended."""
        with loading_only():
            self.campaign.model().prepare()

    def work(self, folder: Path, session: Session) -> None:
        """Start the cluster and compute the session's samples. `folder` is for kept files."""
        model = self.campaign.model(keep=folder / "microstructures")
        with open_cluster(
            self.cluster,
            workers=self.workers,
            name=self.header.name,
            folder=folder,
            problem=model.problem,
            largest=max(map(model.memory, self.campaign.rungs)),
            notify=session.note,
        ) as cluster:
            run_on_cluster(session, model, cluster)


def read_campaign(
    path: CampaignSource, cpu_budget: Any = None, wall_budget: Any = None, **overrides: Any
) -> tuple[Campaign, Header]:
    """A campaign and its store's header. `overrides` are those of `load_campaign`."""
    campaign = load_campaign(path, **overrides)
    settings = replace(
        campaign.settings,
        cpu_budget=read_budget(cpu_budget, "cpu_budget") or campaign.settings.cpu_budget,
        wall_budget=read_budget(wall_budget, "wall_budget") or campaign.settings.wall_budget,
    )
    header = Header(campaign.name, campaign.problem, settings, campaign.physics, campaign.resolved)
    return campaign, header


def plan_campaign(
    path: CampaignSource,
    cluster: ClusterSpec = None,
    workers: int | None = None,
    retry_failed: bool = False,
    **options: Any,
) -> CampaignRun:
    """Read a campaign with the options of `read_campaign`, and check all that can be checked."""
    check_workers(workers)
    campaign, header = read_campaign(path, **options)
    campaign.check(memory=memory_limit(cluster))
    return CampaignRun(campaign, header, cluster, workers, bool(retry_failed))


def check_workers(workers: object) -> None:
    """Refuse what is neither None nor a number of workers."""
    if workers is not None and (not isinstance(workers, int) or workers < 1):
        raise InputError(f"expected a positive whole number, not {workers!r}", key="workers")


def chosen_cluster(
    client: "Client | None", cluster: StorePath | None, workers: int | None
) -> ClusterSpec:
    """The client or the cluster, of which only one may be given."""
    check_client(client)
    if client is not None and (cluster is not None or workers is not None):
        raise InputError(
            "a client brings its own workers: give no cluster or workers", key="client"
        )
    return client or cluster


def default_store(name: str) -> Path:
    """``NAME.zarr`` in the working folder, with what a file name should not hold replaced."""
    plain = re.sub(r"[^\w.-]+", "_", name).strip("._-")[:60]
    return Path(f"{plain or 'campaign'}.zarr")


def run_plan(
    plan: CampaignRun,
    store: StorePath | None,
    interruption: Interruption,
    progress: bool,
    fork: bool = False,
) -> Result:
    """Run or resume a campaign. `fork` says that its workers may be copies of this process."""
    store = default_store(plan.header.name) if store is None else store
    with (
        plan.forked() if fork else nullcontext(plan) as plan,
        display_on_stderr(plan.header, progress) as display,
    ):
        work = partial(plan.work, side_folder(store))
        return run_to_result(
            plan.header,
            store,
            work,
            interruption,
            display,
            retry_failed=plan.retry_failed,
            critic=plan.campaign.cautions(),
        )


def run(
    campaign: CampaignSource,
    store: StorePath | None = None,
    client: "Client | None" = None,
    *,
    tolerance: float | str | None = None,
    seed: int | None = None,
    method: str | None = None,
    workers: int | None = None,
    cluster: StorePath | None = None,
    cpu_budget: float | str | None = None,
    wall_budget: float | str | None = None,
    retry_failed: bool = False,
    progress: bool = False,
) -> Result:
    """Run or resume a campaign file, as ``amimc run`` does, whose options these are.

    Args:
        campaign: The file, or the mapping that one holds.
        store: By default ``NAME.zarr`` in the working folder.
        client: A Dask client, which is left open. By default, workers start on this machine.
        cluster: In place of a client: a profile, or a scheduler's address or file.
        retry_failed: Compute the store's failed samples again.
        progress: Show the progress on standard error.

    Raises:
        InputError: Bad input, or a store with other physics.
    """
    spec = chosen_cluster(client, cluster, workers)
    options = {"tolerance": tolerance, "seed": seed, "method": method}
    budgets = {"cpu_budget": cpu_budget, "wall_budget": wall_budget}
    with showing_readings(progress):
        plan = plan_campaign(campaign, spec, workers, retry_failed, **options, **budgets)
    with Interruption() as interruption:
        result = run_plan(plan, store, interruption, progress)
    interruption.pass_on()
    return result
