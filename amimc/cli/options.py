"""The options that several commands share, and the two forms of their output."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

CampaignArgument = Annotated[Path, Argument(metavar="CAMPAIGN", help="The campaign file.")]
StoreArgument = Annotated[Path, Argument(metavar="STORE", help="The store's folder.")]
StoreOption = Annotated[
    Path | None, Option("--store", help="The store's folder.", show_default="NAME.zarr")
]
ToleranceOption = Annotated[
    str | None,
    Option("--tolerance", help="On the first quantity's mean, such as '2 MPa' or '1 %'."),
]
SeedOption = Annotated[int | None, Option("--seed", help="In place of the campaign's seed.")]
MethodOption = Annotated[str | None, Option("--method", help="mc, mlmc, mimc, amimc or mfmc.")]
WorkersOption = Annotated[
    int | None, Option("--workers", min=1, help="The most workers.", show_default="one per core")
]
ClusterOption = Annotated[
    str | None, Option("--cluster", help="A profile, or a running scheduler's address or file.")
]
CpuBudgetOption = Annotated[
    str | None, Option("--cpu-budget", help="Stop once all samples have cost this, such as '50 h'.")
]
WallBudgetOption = Annotated[
    str | None, Option("--wall-budget", help="Stop after this time, such as '30 min'.")
]
JsonOption = Annotated[bool, Option("--json", help="Print one JSON object, in SI units.")]


def print_output(output: str | dict[str, Any]) -> None:
    """Print text, or data as JSON, on a standard output of any encoding."""
    text = output if isinstance(output, str) else json.dumps(output, allow_nan=False)
    encoding = sys.stdout.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), flush=True)
