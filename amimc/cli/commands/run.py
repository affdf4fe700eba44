"""``amimc run``: run or resume a campaign."""

from typing import Any

import typer

from amimc.cli import options
from amimc.core.errors import StopRunError
from amimc.core.imports import importing


@options.of_run()
def command(
    campaign: options.CampaignArgument,
    store: options.StoreOption = None,
    cluster: options.ClusterOption = None,
    as_json: options.JsonOption = False,
    **given: Any,
) -> None:
    """Run a campaign, or resume it from its store."""
    from amimc.execution.clusters.tuning import use_one_thread
    from amimc.execution.signals import Interruption

    fork = cluster is None and use_one_thread()
    with Interruption() as interruption:
        with importing():
            from amimc.api.campaigns import plan_campaign, run_plan

        plan = plan_campaign(campaign, cluster, **given)
        result = run_plan(plan, store, interruption, progress=True, fork=fork)
        options.print_output(result.to_json() if as_json else repr(result))
    if not result.converged:
        raise typer.Exit(StopRunError.exit_status)
