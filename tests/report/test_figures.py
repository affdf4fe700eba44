from dataclasses import replace
from itertools import chain

import numpy as np
import pytest

import amimc
from amimc.report.figures import effort, errors, index_set, rates, scatter, style
from amimc.report.findings import gather
from amimc.report.page import draw_plates
from amimc.store import Store
from tests.api.models import doubling, ladder
from tests.report.stores import store_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def estimated(folder, model, shape, tolerance, **options):
    amimc.estimate(model, shape, tolerance, cost=doubling, store=folder / "s.zarr", **options)
    return gather(Store(folder / "s.zarr"))


def lines(axes):
    """Each labelled line's x and y."""
    return {line.get_label(): np.array(line.get_data(), dtype=float) for line in axes.lines}


def only(plates):
    (plate,) = plates
    return plate.figure.axes


@pytest.fixture(scope="module")
def halving(tmp_path_factory):
    """Differences of mean −2^−ℓ and variance 4^−ℓ / 64, at a cost of 4^ℓ."""
    return estimated(tmp_path_factory.mktemp("halving"), ladder, (None,), 0.03, method="mlmc")


def test_decay_and_cost_show_the_models_rates(halving):
    means, variances = map(lines, only(rates.decay(halving)))
    levels, sizes = means["ΔQ"]
    assert len(levels) >= 4
    assert sizes == pytest.approx(2.0**-levels, rel=0.25)
    assert means["Q"][1][0] == pytest.approx(11, abs=0.1)
    assert variances["ΔQ"][1][0] == pytest.approx(1 / 256, rel=0.5)
    ((label, fit),) = [item for item in means.items() if "α" in item[0]]
    assert float(label.split()[-1]) == pytest.approx(1, abs=0.1)
    assert fit[1] == pytest.approx(2.0**-levels, rel=0.2)

    (costs,) = map(lines, only(rates.cost_growth(halving)))
    assert costs["fit, γ = 2.00"][1] == pytest.approx(4 ** costs["given"][0])


def test_the_effort_shown_is_that_of_the_run(halving):
    summary = halving.summary
    (bars,) = only(effort.cost_per_index(halving))
    assert sum(bar.get_width() for bar in bars.patches) == pytest.approx(summary.cpu_seconds)
    (samples,) = map(lines, only(effort.samples_per_index(halving)))
    assert samples["0.03"][1].tolist() == [row.samples for row in summary.indices if row.weight]
    (costs,) = map(lines, only(effort.cost_against_tolerance(halving)))
    assert costs["this run (mlmc)"][:, -1] == pytest.approx([0.03, summary.cpu_seconds])
    assert costs["plain Monte Carlo, predicted"][1, -1] == pytest.approx(summary.monte_carlo_cost)


def test_the_index_set_has_a_panel_for_each_level_of_a_third_direction(tmp_path):
    findings = estimated(tmp_path, ladder, (4, 3, 2), 0.3, method="mimc")
    *panels, _ = only(index_set.growth(findings))
    drawn = {(*text.get_position(), k) for k, axes in enumerate(panels) for text in axes.texts}
    assert drawn == {row.index for row in findings.summary.indices}


def test_the_error_budget_is_in_the_units_of_its_axis(duplex):
    findings = gather(duplex)
    result, (axes,) = (
        findings.summary.quantities["yield_stress"],
        only(errors.error_budget(findings)),
    )
    names = [label.get_text() for label in axes.get_yticklabels()]
    bars = {name: 1e6 * bar.get_width() for name, bar in zip(names, axes.patches, strict=True)}
    assert axes.get_xlabel().endswith("(MPa)")
    assert bars["sampling"] == pytest.approx(result.standard_error)
    assert bars["finest strain step"] == pytest.approx(result.finest_error["strain_step"])


def test_a_band_ends_where_the_first_solve_did(titanium):
    findings = gather(titanium)
    stresses = findings.curves.stresses
    strain, mean = lines(*only(scatter.sampled_band(findings)))["mean"]
    assert len(strain) == np.isfinite(stresses).sum(axis=1).min()
    assert 1e6 * mean == pytest.approx(stresses[:, : len(strain)].mean(axis=0))
    assert 0.8 < 1e6 * mean[-1] / findings.summary.mean < 1.1


def test_a_ladder_passes_over_a_level_that_was_left_out(titanium, tmp_path):
    (batch,) = titanium.batches(((0, 0), (1, 0)))
    leap = replace(batch, stream=((0, 0), (2, 0)))
    (found,) = gather(store_of(tmp_path / "s.zarr", titanium.header, [leap])).ladders
    assert found.levels == [0, 2] and found.positions == pytest.approx([0, 1])
    assert found.differences == pytest.approx([np.diff(batch.values[:, :, 0]).mean()])


def often_fails(indices, seed):
    return ladder(indices, seed) if seed % 3 else [np.nan] * len(indices)


AWKWARD = {
    "zero": (lambda indices, seed: [0.0] * len(indices), (3,), "mlmc"),
    "one level": (lambda i, seed: [1e9 + v for v in ladder(i, seed)], (1,), "mc"),
    "matrix": (lambda i, seed: [-v * np.eye(2) for v in ladder(i, seed)], (2, 2), "mfmc"),
    "failing": (often_fails, (amimc.Direction("$x^$", 2, (r"$\a$", "粗")),), "amimc"),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_models_are_drawn_without_a_warning(case, tmp_path):
    model, shape, method = AWKWARD[case]
    findings = estimated(tmp_path, model, shape, 0.3, method=method)
    plates = list(chain(*draw_plates(findings).values()))
    assert {"error-budget", "cost-per-index"} <= {plate.name for plate in plates}
    with style.styled():
        for plate in plates:
            plate.figure.set_layout_engine("none")
            plate.figure.draw_without_rendering()
