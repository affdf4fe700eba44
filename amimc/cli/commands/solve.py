"""``amimc solve``: one simulation from DAMASK's input files."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from amimc.core.imports import importing


def command(
    geom: Annotated[Path, Option(help="The grid, a .vti file.")],
    load: Annotated[Path, Option(help="The load file.")],
    material: Annotated[Path, Option(help="The material file.")],
    numerics: Annotated[Path | None, Option(help="A numerics file.")] = None,
    out: Annotated[Path | None, Option(help="Write the curve to this CSV file.")] = None,
    fields: Annotated[
        Path | None, Option(help="Write the final fields to this .vti, for ParaView.")
    ] = None,
    yield_stress: Annotated[
        str | None, Option(help="Such as '517 MPa': adds Fatemi–Socie to the fields of a cycle.")
    ] = None,
    k: Annotated[
        float | None, Option("--k", help="Its weight of the normal stress; by default 10.")
    ] = None,
    solver: Annotated[str, Option(help="builtin or damask.")] = "builtin",
    damask_command: Annotated[
        str, Option(help="How to start DAMASK, such as 'mpirun -n 4 DAMASK_grid'.")
    ] = "DAMASK_grid",
    time_limit: Annotated[str | None, Option(help="For DAMASK, such as '2 h'.")] = None,
    repeat: Annotated[int, Option(min=1, help="Solve this often, and time the fastest.")] = 1,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, in SI units.")] = False,
) -> None:
    """Run one simulation from DAMASK's input files, on one thread."""
    with importing():
        from amimc.api.simulation import Files, choose_backend, solve

    backend = choose_backend(solver, damask_command, time_limit)
    solution = solve(
        Files(geom, load, material, numerics, out, fields), backend, repeat, yield_stress, k
    )
    typer.echo(json.dumps(solution.as_json()) if as_json else solution.as_text())
    for warning in solution.warnings:
        typer.echo(f"warning: {warning}", err=True)
