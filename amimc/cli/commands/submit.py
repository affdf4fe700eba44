"""``amimc submit``: queue a campaign's controller as a job."""

import shlex
from typing import Annotated

import typer
from typer import Option

from amimc.cli import options


def command(
    campaign: options.CampaignArgument,
    cluster: Annotated[str, Option(help="A profile for SLURM, PBS Pro or Torque.")],
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print both job scripts, and queue nothing.")
    ] = False,
    here: Annotated[
        bool, Option("--here", help="Inside a job script: run now, and queue only continuations.")
    ] = False,
    leg: Annotated[int, Option(hidden=True)] = 0,
    store: options.StoreOption = None,
    tolerance: options.ToleranceOption = None,
    seed: options.SeedOption = None,
    method: options.MethodOption = None,
    workers: options.WorkersOption = None,
    cpu_budget: options.CpuBudgetOption = None,
    wall_budget: options.WallBudgetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Queue a campaign as a job that starts its own workers and outlasts its walltime."""
    from amimc.api.submission import plan_submission, submit

    passed_on = {
        "tolerance": tolerance,
        "seed": seed,
        "method": method,
        "workers": workers,
        "cpu_budget": cpu_budget,
        "wall_budget": wall_budget,
        "json": as_json,
    }
    job, header = plan_submission(campaign, cluster, store, passed_on, leg)
    if dry_run:
        data = {"controller_script": job.script, "worker_script": job.worker_script}
        text = f"# The controller's job\n{job.script}\n# The workers' script\n{job.worker_script}"
    elif here:
        raise typer.Exit(job.run_here())
    else:
        data = {"job": submit(job, header), "store": str(job.store), "log": str(job.log)}
        text = (
            f"Submitted job {data['job']}.\n"
            f"Its log, with the dashboard's address: {job.log}\n"
            f"Once it runs: amimc status {shlex.quote(str(job.store))}"
        )
    options.print_output(data if as_json else text)
