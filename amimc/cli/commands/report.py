"""``amimc report``: a store as one HTML page, and its figures as files."""

from pathlib import Path
from typing import Annotated

from typer import Option

from amimc.cli.options import StoreArgument, print_output


def command(
    store: StoreArgument,
    out: Annotated[Path, Option(help="The page to write.")] = Path("report.html"),
    figures: Annotated[Path | None, Option(help="Also write each figure into this folder.")] = None,
    formats: Annotated[
        list[str] | None,
        Option("--format", help="Of the figures: png, pdf or svg, or several.", show_default="png"),
    ] = None,
) -> None:
    """Write the report: one HTML page that needs no network. A run may still be going."""
    from amimc.api.reporting import write_report

    page, *others = write_report(store, out, figures, formats or ())
    print_output(f"Wrote {page}")
    if others:
        print_output(f"Wrote {len(others)} figure files into {others[0].parent}")
