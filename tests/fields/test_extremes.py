import numpy as np
import pytest
from scipy import stats

from amimc.fields.extremes import Frechet, Gumbel, jacobian, moments

CHANCES = [0.01, 0.5, 0.99]
LAWS = [(Gumbel, stats.gumbel_r(5.0, 0.4)), (Frechet, stats.invweibull(9.0, scale=3.0))]


def fitted(law, values):
    return law.fit(np.mean([moments(value) for value in values], axis=0))


@pytest.mark.parametrize(("law", "exact"), LAWS)
def test_a_fit_recovers_its_law(law, exact):
    fit = fitted(law, exact.ppf((np.arange(20_000) + 0.5) / 20_000))
    assert fit.mean == pytest.approx(exact.mean(), rel=1e-4)
    assert fit.quantiles(CHANCES) == pytest.approx(exact.ppf(CHANCES), rel=2e-4)
    assert fit.below(exact.ppf(CHANCES)) == pytest.approx(CHANCES, rel=5e-3)
    assert fit.above(exact.isf([1e-12])) == pytest.approx([1e-12], rel=1e-2, abs=0)


@pytest.mark.parametrize(("law", "exact"), LAWS)
def test_a_larger_volume_has_the_law_of_the_largest_of_its_boxes(law, exact):
    boxes = exact.rvs((4000, 8), random_state=0)
    part, largest = fitted(law, boxes.ravel()).largest_of(8), boxes.max(axis=1)
    assert part.mean == pytest.approx(largest.mean(), rel=5e-3)
    assert part.quantiles([0.1, 0.9]) == pytest.approx(np.quantile(largest, [0.1, 0.9]), rel=0.015)


def test_the_slopes_hold_for_a_scatter_far_below_the_mean():
    mean, std = 4e8, 4e5
    means = np.array([mean, mean**2 + std**2, 0, 0, 0])
    by_square = 6**0.5 / np.pi / (2 * std)
    slopes = jacobian(lambda m: Gumbel.fit(m).scale, means)
    assert slopes[0] == pytest.approx([-2 * mean * by_square, by_square, 0, 0, 0], rel=1e-5)


def test_a_negative_variance_gives_a_location_but_no_error_and_so_no_result():
    means = np.array([2.0, 3.9, 0.7, 0.48, 0.0])
    assert Gumbel.fit(means) == Gumbel(2.0, 0.0)
    assert np.isnan(jacobian(lambda m: Gumbel.fit(m).location, means)).all()


def test_no_frechet_law_has_a_value_of_zero():
    with pytest.raises(ValueError, match="zero"):
        fitted(Frechet, [0.0, 1.0, 2.0])
