"""``amimc replay``: one stored sample, computed again."""

import json
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option


def command(
    store: Annotated[Path, Argument(help="A campaign's store.")],
    sample: Annotated[
        int | None, Option(min=0, help="The sample's number; by default the first that failed.")
    ] = None,
    stream: Annotated[
        str | None, Option(help="Its stream, such as difference_1_0; by default the coarsest.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="Write each corner's input files and curve into this folder.")
    ] = None,
    force: Annotated[bool, Option("--force", help="Replace files that exist.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, in SI units.")] = False,
) -> None:
    """Compute one sample of a store again, alone. The store is not changed."""
    from amimc.api.one_sample import replay

    replayed = replay(store, stream, sample, out, force)
    typer.echo(json.dumps(replayed.as_json()) if as_json else replayed.as_text())
