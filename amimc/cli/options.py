"""The options that several commands share, and the two forms of their output."""

import json
import sys
from collections.abc import Callable
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

CampaignArgument = Annotated[Path, Argument(metavar="CAMPAIGN", help="The campaign file.")]
StoreArgument = Annotated[Path, Argument(metavar="STORE", help="The store's folder.")]
StoreOption = Annotated[
    Path | None, Option("--store", help="The store's folder.", show_default="NAME.zarr")
]
SeedOption = Annotated[int | None, Option("--seed", help="In place of the campaign's seed.")]
ClusterOption = Annotated[
    str | None, Option("--cluster", help="A profile, or a running scheduler's address or file.")
]
StreamOption = Annotated[
    str | None, Option(help="Its stream, such as difference_1_0; by default the coarsest.")
]
ForceOption = Annotated[bool, Option("--force", help="Replace files that exist.")]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object, in SI units.")]

_RUN_OPTIONS = {
    "tolerance": Annotated[
        str | None, Option(help="On the first quantity's mean, such as '2 MPa' or '1 %'.")
    ],
    "seed": SeedOption,
    "method": Annotated[str | None, Option(help="mc, mlmc, mimc, amimc, mfmc or mlblue.")],
    "workers": Annotated[
        int | None, Option(min=1, help="The most workers.", show_default="one per core")
    ],
    "cpu_budget": Annotated[
        str | None, Option(help="Stop once all samples have cost this, such as '50 h'.")
    ],
    "wall_budget": Annotated[str | None, Option(help="Stop after this time, such as '30 min'.")],
    "retry_failed": Annotated[
        bool | None, Option("--retry-failed", help="Compute the store's failed samples again.")
    ],
}


def of_run(*omitted: str) -> Callable[[Any], Any]:
    """Give a command the options of ``run`` that are not omitted, in place of its ``**given``."""

    def decorate(command: Any) -> Any:
        *own, _ = signature(command).parameters.values()
        shared = [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
            for name, annotation in _RUN_OPTIONS.items()
            if name not in omitted
        ]
        command.__signature__ = Signature([*own, *shared])
        return command

    return decorate


def print_note(line: str) -> None:
    """Say on standard error what a command is waiting for."""
    print(line, file=sys.stderr, flush=True)


def print_output(output: str | dict[str, Any]) -> None:
    """Print text, or data as JSON, on a standard output of any encoding."""
    text = output if isinstance(output, str) else json.dumps(output, allow_nan=False)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
