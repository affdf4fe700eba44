import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from amimc.core import normal


@pytest.mark.parametrize("count", [0, 99, 20_000])
def test_it_agrees_with_scipy(count):
    probabilities = np.geomspace(1e-12, 0.999, count)
    np.testing.assert_allclose(normal.quantiles(probabilities), ndtri(probabilities), rtol=1e-12)
    scores = np.r_[ndtri(probabilities), np.inf, -np.inf]
    np.testing.assert_allclose(normal.chances(scores), ndtr(scores), rtol=1e-12)
