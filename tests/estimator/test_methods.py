from dataclasses import replace

import numpy as np
import pytest

from amimc.core.samples import Request, difference_stream
from amimc.estimator.mimc.index_sets import backward_neighbours, shell
from benchmarks import error_coverage, optimality
from benchmarks.coverage_cases import Row
from benchmarks.exact_models import (
    CASES,
    aluminium,
    brownian_option,
    halving,
    line,
    product,
    run,
    settings_for,
    titanium,
)

TWO_DIRECTIONS = CASES["two unbounded"][0]


def used(model, tolerance, **options):
    """The rows of the terms in a converged estimate."""
    result = run(model, settings_for(tolerance, **options)).progress()
    assert result.converged
    assert abs(result.mean - model.mean) < 3 * tolerance
    return [row for row in result.indices if row.weight]


def cost(model, tolerance, seeds=3, **options):
    runs = [run(model, settings_for(tolerance, seed=seed, **options)) for seed in range(seeds)]
    return np.mean([controller.progress().cpu_seconds for controller in runs])


def test_the_call_option_and_its_level_variances():
    model = brownian_option()
    batches = [model.batch(Request(difference_stream((k,)), 0, 6000), 0) for k in range(5)]
    result = run(model, settings_for(0.05, method="mlmc"), batches).summary()
    assert result.mean == pytest.approx(10.450583572, abs=0.12)
    variances = [row.variance for row in result.indices[:5]]
    assert variances == pytest.approx([161.8, 4.44, 1.06, 0.272, 0.069], rel=0.12)
    assert not result.warnings


def test_the_digital_option_and_its_kurtosis():
    result = run(brownian_option(digital=True), settings_for(0.4)).summary()
    assert result.mean == pytest.approx(53.232481545, abs=1)
    assert "kurtosis" in result.warnings[0]


@pytest.mark.parametrize(
    "row",
    [
        Row("large last of three", "mlmc"),
        Row("zero first", "mlmc"),
        Row("alternating", "mc"),
        Row("lognormal", "mlmc"),
        Row("three directions", "mfmc"),
        Row("titanium, controls", "amimc"),
        Row("aluminium, correlated", "amimc"),
        Row("large last of two", "mimc"),
        Row("short column", "amimc", "std", None, 0.001),
        Row("short column", "amimc", "quantile", 0.01, 0.008),
        Row("one lognormal", "amimc", "quantile", 0.99, 0.16),
        Row("resistance", "amimc"),
        Row("ladders", "amimc"),
        Row("ensembles", "amimc", "ratio"),
    ],
    ids=lambda row: f"{row.model}, {row.method}, {row.steered}",
)
def test_a_part_of_the_coverage_table(row):
    result = error_coverage.coverage(row, range(30))
    assert result.holds, str(result)


def test_ten_samples_that_all_miss_the_tail_do_not_converge():
    """The first seed's ten x⁵ have a mean of 0.004, and a 4,000th of the true variance."""
    assert error_coverage.coverage(Row("polynomial", "amimc"), range(158, 160)).error < 3


@pytest.mark.parametrize("model", ["rare jumps", "polynomial"])
def test_what_few_samples_miss_is_met(model):
    result = error_coverage.coverage(Row(model, "amimc"), range(100))
    assert result.holds, str(result)


def test_jumps_too_dear_to_look_for_are_warned_of():
    def warnings(dearer):
        alike = line(2, lambda level: 0.1 * level, lambda level: 0.001 * level)
        model = replace(alike, cost=lambda index: dearer ** index[0])
        return run(model, settings_for(0.002)).summary().warnings

    assert not warnings(2)
    (warning,) = warnings(10_000)
    assert "index (1,) rests on" in warning


@pytest.mark.parametrize(
    ("name", "tolerance", "share"), [("resistance", 0.03, 1), ("two unbounded", 0.01, 0.3)]
)
def test_on_two_unbounded_directions_amimc_costs_no_more_than_mlmc(name, tolerance, share):
    def cost(method):
        trials = [Row(name, method, tolerance=tolerance).trial(seed) for seed in range(4)]
        results = [run(trial.model, trial.settings).progress() for trial in trials]
        assert all(result.converged for result in results)
        return sum(result.cpu_seconds for result in results)

    assert cost("amimc") <= share * cost("mlmc")


def test_a_set_that_outgrows_the_diagonal_is_left():
    trial = Row("ladders", "amimc").trial(191)  # Refined apart to the end, it costs 5.7 times more.
    tolerance = trial.settings.targets[0].tolerance / 4
    amimc, mlmc = (
        run(trial.model, settings_for(tolerance, seed=191, method=m)) for m in ("amimc", "mlmc")
    )
    assert any(len(row.stream) == 4 for row in amimc.progress().indices)
    assert amimc.progress().cpu_seconds < 1.5 * mlmc.progress().cpu_seconds


def test_mixed_differences_that_are_not_small_are_tried_and_left():
    trial = Row("resistance", "amimc", tolerance=0.008).trial(0)
    controller = run(trial.model, trial.settings)
    assert controller.plan().converged and controller.plan().design.hierarchy.path
    assert max(map(len, controller.study.ledger.logs)) == 9


def test_noise_in_deep_differences_is_not_taken_for_a_lack_of_decay():
    trial = Row("two unbounded", "hyperbolic cross").trial(47)
    assert run(trial.model, trial.settings).progress().converged


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("geometric", "mlmc"),
        ("titanium", "amimc"),
        ("titanium", "mc"),
        ("large last of two", "mimc"),
    ],
)
def test_the_cost_is_near_the_optimum_and_grows_at_its_rate(name, method):
    model, tolerance = CASES[name]
    costs = [optimality.mean_cost(model, method, tolerance / factor, 2) for factor in (2, 4)]
    assert 0.9 < costs[1] / optimality.optimal_cost(model, method, tolerance / 4) < 1.5
    assert np.log2(costs[1] / costs[0]) == pytest.approx(2, abs=0.3)


def test_mc_samples_the_finest_index_alone():
    assert [row.stream for row in used(aluminium(), 0.1, method="mc")] == [((4, 1),)]


def test_mlmc_refines_the_mesh_with_the_rest_at_their_finest():
    model = aluminium()
    swapped = replace(
        model,
        directions=model.directions[::-1],
        cost=lambda index: model.cost(index[::-1]),
        loadings=lambda index: model.loadings(index[::-1]),
    )
    streams = [row.stream for row in used(swapped, 0.05, method="mlmc")]
    assert streams[:3] == [((1, 0),), ((1, 0), (1, 1)), ((1, 1), (1, 2))]


@pytest.mark.parametrize("kind", ["total_degree", "hyperbolic_cross", "full_tensor"])
def test_mimc_keeps_its_shape(kind):
    weights = (1.0, 1.5)
    rows = used(TWO_DIRECTIONS, 0.05, method="mimc", index_set=kind, index_weights=weights)
    indices = {row.index for row in rows}
    size = max(shell(kind, index, weights) for index in indices if max(index) > 3)
    shape = {index for index in np.ndindex(30, 30) if shell(kind, index, weights) <= size}
    assert indices == shape | set(np.ndindex(3, 3))


def test_amimc_refines_the_direction_that_needs_it():
    model = product((None, None), (halving, lambda level: 0.05**level))
    indices = {row.index for row in used(model, 0.01, fidelity_weights=False)}
    first, second = map(max, zip(*indices, strict=True))
    assert first >= second + 3
    assert all(indices.issuperset(backward_neighbours(index)) for index in indices)


@pytest.mark.parametrize("options", [{"zeta": 0.5}, {"acceptance": 0.3}])
def test_exploration_changes_the_index_set_reproducibly(options):
    greedy, explored, again = (
        [row.index for row in used(TWO_DIRECTIONS, 0.03, **chosen)]
        for chosen in ({}, options, options)
    )
    assert greedy != explored == again


def test_four_directions():
    assert len(used(product((3, 2, 2, None), [halving] * 4), 0.1, fidelity_weights=False)) >= 36


def test_mfmc_nests_its_streams_and_beats_mc():
    model = line(
        3, lambda level: 5.0 * level, lambda level: (0.5, 0.1, 0)[level], lambda i: 30.0 ** i[0]
    )
    streams = [row.stream for row in used(model, 0.01, method="mfmc")]
    assert streams == [((0,),), ((0,), (1,)), ((0,), (1,), (2,))]
    assert cost(model, 0.01, 1, method="mfmc") < cost(model, 0.01, 1, method="mc") / 10


def test_controls_cut_the_cost_unless_switched_off():
    model = titanium(spacing=True, controls=20)
    assert cost(model, 0.5) < cost(model, 0.5, control_variates=False) / 3
    assert (
        cost(model, 0.5, method="mlmc", control_variates=True) < cost(model, 0.5, method="mlmc") / 3
    )


def test_a_loose_tolerance_spares_the_finest_mesh():
    model = titanium(costs=(0.005, 0.04, 0.1, 0.35, 3), spacing=True, controls=20)
    results = [run(model, settings_for(5.0, seed=seed)).progress() for seed in range(20)]
    assert max(result.cpu_seconds for result in results) < 5


def test_a_model_that_does_not_pay_is_tried_and_left_out():
    model = aluminium()
    rows = run(model, settings_for(0.01)).progress().indices
    assert {(0, 0), (0, 1), (1, 1)} <= {row.index for row in rows}
    assert {row.index[1] for row in rows if row.weight} == {1}
    assert cost(model, 0.01) < 1.1 * cost(model, 0.01, method="mlmc")
    assert cost(model, 0.04, 1) < cost(model, 0.04, 1, fidelity_weights=False) / 10


def test_a_correlated_model_of_another_scale_is_weighted():
    model = aluminium(correlation=0.995, dearer=30)
    assert used(model, 0.01)[0].weight == pytest.approx(11 / 80, rel=0.1)
    assert cost(model, 0.01) < cost(model, 0.01, method="mlmc") / 4


def test_a_noisy_rung_is_left_out():
    model = line(5, halving, lambda level: 6 if level == 2 else 0.5**level, lambda i: 4.0 ** i[0])
    assert (2,) not in [row.index for row in used(model, 0.02)]
    assert cost(model, 0.02) < cost(model, 0.02, method="mlmc") / 5


@pytest.mark.parametrize("method", ["amimc", "mfmc"])
def test_a_short_warm_up_does_not_overfit_the_weights(method):
    model = product((3, 2), (halving, halving))
    for seed in range(15):
        used(model, 0.2, method=method, warm_up=2, seed=seed)


def test_a_warm_up_of_equal_values_is_not_believed():
    model = brownian_option(digital=True)
    assert np.ptp(model.batch(Request(((0,),), 0, 10), 303).values) == 0
    assert used(model, 1.0, seed=303)[0].samples > 1000


@pytest.mark.parametrize("seed", [189, 412, 474])
def test_noise_in_a_slow_decay_is_not_taken_for_none(seed):
    assert len(used(*CASES["slow decay"], method="mlmc", seed=seed)) > 10
