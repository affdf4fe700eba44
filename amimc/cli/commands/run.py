"""``amimc run``: run or resume a campaign."""

import typer

from amimc.cli import options
from amimc.core.errors import StopRunError


def command(
    campaign: options.CampaignArgument,
    store: options.StoreOption = None,
    tolerance: options.ToleranceOption = None,
    seed: options.SeedOption = None,
    method: options.MethodOption = None,
    workers: options.WorkersOption = None,
    cluster: options.ClusterOption = None,
    cpu_budget: options.CpuBudgetOption = None,
    wall_budget: options.WallBudgetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Run a campaign, or resume it from its store."""
    from amimc.execution.signals import Interruption

    with Interruption() as interruption:
        from amimc.api.campaigns import plan_campaign, run_plan

        plan = plan_campaign(
            campaign,
            cluster,
            workers,
            tolerance=tolerance,
            seed=seed,
            method=method,
            cpu_budget=cpu_budget,
            wall_budget=wall_budget,
        )
        result = run_plan(plan, store, interruption, progress=True)
        options.print_output(result.to_json() if as_json else repr(result))
    if not result.converged:
        raise typer.Exit(StopRunError.exit_status)
