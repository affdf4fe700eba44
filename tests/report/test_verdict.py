from dataclasses import replace

import pytest

import amimc
from amimc.report.findings import gather
from amimc.report.verdict import verdict
from amimc.store import Store
from tests.api.models import doubling, ladder
from tests.report.stores import store_of


def said(findings, level):
    return " ".join(check.text for check in verdict(findings)[1] if check.level == level)


def estimated(folder, model, tolerance=0.2, **options):
    amimc.estimate(model, (3,), tolerance, "mlmc", cost=doubling, store=folder / "s", **options)
    return gather(Store(folder / "s"))


def test_a_sound_run_is_converged(tmp_path):
    findings = estimated(tmp_path, ladder, std_tolerance=0.3)
    headline, checks = verdict(findings)
    assert (headline.level, headline.text) == ("pass", "Converged")
    assert {check.level for check in checks} == {"pass"}
    assert "standard deviation of value" in said(findings, "pass")


def test_a_run_that_is_out_of_budget_is_not_to_be_relied_on(tmp_path):
    findings = estimated(tmp_path, ladder, 0.001, cpu_budget=500)
    assert verdict(findings)[0].level == "fail"
    assert findings.summary.stop_reason in said(findings, "fail")
    assert "is above the tolerance of 0.001" in said(findings, "fail")


def test_corners_that_depend_on_their_company_are_a_caution(tmp_path):
    findings = estimated(tmp_path, lambda i, seed: [v + 9 * len(i) for v in ladder(i, seed)])
    assert verdict(findings)[0].text == "Converged, with cautions"
    assert "may not add up" in said(findings, "caution")


def test_a_killed_run_is_unfinished(titanium, tmp_path):
    first = titanium.batches(titanium.streams[0])
    findings = gather(store_of(tmp_path / "s", titanium.header, first))
    assert verdict(findings)[0].level == "fail"
    assert "not finished" in said(findings, "fail") and "not yet bounded" in said(findings, "fail")
    assert "finest mesh itself was not estimated" in said(findings, "note")


@pytest.mark.parametrize(("error", "praised"), [(1e6, True), (1e9, False)])
def test_the_errors_outside_the_rmse_are_named(titanium, error, praised):
    findings = gather(titanium)
    result = replace(findings.summary.quantities["yield_stress"], finest_error={"mesh": error})
    summary = replace(findings.summary, quantities={"yield_stress": result})
    assert ("finest mesh" in said(replace(findings, summary=summary), "pass")) == praised
    assert "strain step is fixed" in said(findings, "note")
