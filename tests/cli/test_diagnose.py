import os

import pytest

from amimc import estimate
from tests.api.models import doubling, ladder
from tests.cli.running import amimc, campaign_in


def test_a_store_gives_the_models_rates_and_the_price_of_another_tolerance(tmp_path):
    estimate(ladder, (5,), 0.02, "mlmc", cost=doubling, store=tmp_path, fidelity_weights=False)
    status, diagnosis, _ = amimc(tmp_path, "diagnose", ".", "--tolerance", "0.001", "--json")
    assert (status, diagnosis["tolerance"]) == (0, 0.001)
    (direction,) = diagnosis["directions"]
    rates = [direction[rate] for rate in ("alpha", "beta", "gamma")]
    assert rates == pytest.approx([1, 2, 2], abs=0.5)
    assert diagnosis["costs"]["mlmc"] < diagnosis["costs"]["mc"]


def test_a_campaign_gets_a_pilot_run_that_leaves_nothing_behind(tmp_path):
    campaign_in(tmp_path)
    status, text, _ = amimc(tmp_path, "diagnose", "small.yaml", "--samples", "8", "--workers", "1")
    assert status == 0
    assert all(word in text for word in ("kurtosis", "γ", "predicted cost at 15 MPa", "mlmc"))
    assert os.listdir(tmp_path) == ["small.yaml"]
