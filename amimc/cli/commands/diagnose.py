"""``amimc diagnose``: how well a ladder of fidelities works."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from amimc.cli import options


def command(
    source: Annotated[
        Path, Argument(metavar="STORE_OR_CAMPAIGN", help="A store, or a campaign for a pilot run.")
    ],
    samples: Annotated[int, Option(min=2, help="The pilot's samples on a coarse index.")] = 20,
    tolerance: options.ToleranceOption = None,
    seed: options.SeedOption = None,
    workers: options.WorkersOption = None,
    cluster: options.ClusterOption = None,
    wall_budget: options.WallBudgetOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show the rates of each direction, check the telescoping sum, and price each method."""
    from amimc.api.diagnosis import diagnose_pilot, diagnose_store
    from amimc.report.terminal_diagnosis import diagnosis_text

    if not source.is_dir():
        from amimc.api.campaigns import plan_campaign

        plan = plan_campaign(
            source, cluster, workers, tolerance=tolerance, seed=seed, wall_budget=wall_budget
        )
        header, diagnosis = plan.header, diagnose_pilot(plan, samples)
    else:
        header, diagnosis = diagnose_store(source, tolerance)
    options.print_output(diagnosis.to_json() if as_json else diagnosis_text(header, diagnosis))
