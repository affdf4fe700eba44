"""The report as one HTML page that needs nothing else."""

import base64
import shlex
from collections.abc import Sequence

import jinja2
import yaml

from amimc.report import tables
from amimc.report.figures import effort, errors, grains, index_set, microstructure, rates, scatter
from amimc.report.figures.style import Plate, styled
from amimc.report.findings import Findings
from amimc.report.sections import Section
from amimc.report.statistics import NOT_RESOLVED
from amimc.report.terminal_text import TextTable, cost_text
from amimc.report.verdict import verdict

Plates = dict[str, list[Plate]]

_FIGURES = {
    "error": (errors.error_budget, errors.convergence),
    "scatter": (scatter.sampled_band, scatter.estimated_bands, scatter.distributions),
    "ladder": (
        rates.decay,
        rates.cost_growth,
        effort.samples_per_index,
        effort.cost_per_index,
        effort.cost_against_tolerance,
        index_set.growth,
    ),
    "microstructure": (microstructure.meshes, grains.pole_figures, grains.grain_sizes),
}


def draw_plates(findings: Findings) -> Plates:
    """Every figure that the findings allow, by the page's section."""
    with styled():
        return {
            section: [plate for draw in functions for plate in draw(findings)]
            for section, functions in _FIGURES.items()
        }


def render_page(findings: Findings, plates: Plates, sections: Sequence[Section] = ()) -> str:
    """The page. All text in it is escaped, and it has no script."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("amimc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"embedded": _embedded, "as_html": TextTable.html}
    summary, campaign = findings.summary, findings.header.campaign
    headline, checks = verdict(findings)
    return environment.get_template("report.html").render(
        name=findings.header.name,
        summary=summary,
        answer=findings.scale(summary.quantity).estimate(summary.mean, summary.rmse),
        key_figures=_key_figures(findings),
        headline=headline,
        checks=checks,
        plates=plates,
        sections=sections,
        statistics=tables.statistics_table(findings),
        indices=tables.indices_table(findings),
        advice=_advice(findings),
        specimens=findings.specimens,
        failures=tables.failures_table(findings.store),
        provenance=tables.provenance_table(findings.store),
        store=shlex.quote(findings.store.path.resolve().name),
        campaign=campaign and _yaml(campaign),
    )


def _key_figures(findings: Findings) -> dict[str, str]:
    summary, store, unit = findings.summary, findings.store, findings.header.cost_unit
    scale, std = findings.scale(summary.quantity), summary.quantities[summary.quantity].std
    return {
        "standard deviation": scale.estimate(std.value, std.rmse) if std.resolved else NOT_RESOLVED,
        "samples": f"{sum(map(store.count, store.groups)):,}",
        "CPU time" if unit else "cost": cost_text(summary.cpu_seconds, unit),
        "plain Monte Carlo, predicted": cost_text(summary.monte_carlo_cost, unit),
    }


def _advice(findings: Findings) -> list[str]:
    """The diagnosis's warnings that the top of the page does not give."""
    warnings = findings.diagnosis.warnings if findings.diagnosis else ()
    return [warning for warning in warnings if warning not in findings.summary.warnings]


def _embedded(plate: Plate) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(plate.encode('svg')).decode()}"


def _yaml(campaign: dict[str, object]) -> str:
    return yaml.safe_dump(campaign, sort_keys=False, default_flow_style=None, width=100)
