import pickle
import sys

import numpy as np
import pytest

from amimc.campaign.parameters.distributions import derived_seeds
from amimc.core.errors import InputError
from amimc.store import Header
from amimc.store.compatibility import check_compatible
from tests.campaign.campaigns import ALUMINIUM, ELASTIC, GRAINS, TITANIUM, load
from tests.campaign.parameters.alloys import TAU, alloy, cube

COARSE, DIFFERENCE = ((0, 0),), ((0, 0), (1, 0))
SENSITIVE = {"type": "yield_stress", "sensitivity": True}
FRACTION = {"distribution": "uniform", "min": 0, "max": 1}


def sample(campaign, stream=COARSE, seed=5):
    result = campaign.model().sample(stream, 0, seed)
    assert not result.failure
    return result


def test_each_point_of_a_sweep_is_its_own_campaign_on_the_same_seed(tmp_path):
    parameters = {"f": {"values": [0, 0.5, 1]}, "tau": {"values": ["30 MPa", "45 MPa"]}}
    quantity = ["yield_stress", {"type": "flow_stress", "strain": ["0.5 %", "1 %"]}]
    swept = load(tmp_path, parameters=parameters, quantity=quantity, **alloy(), **cube("$f"))
    values, problem = sample(swept).values[0], swept.problem
    assert [q.shape for q in problem.quantities] == [(3, 2), (3, 2, 2)]
    for i, j in [(0, 0), (1, 1), (2, 0)]:
        own = alloy(xi_0_sl=[(30e6, 45e6)[j]]) | cube(i / 2)
        found = [values[problem.columns(q.name)].reshape(q.shape)[i, j] for q in problem.quantities]
        alone = sample(load(tmp_path, quantity=quantity, **own))
        assert np.array_equal(np.hstack(found), alone.values[0])


def test_a_sweep_of_whole_materials_of_two_lattices(tmp_path):
    metals = [ALUMINIUM, TITANIUM]
    swept = load(tmp_path, parameters={"metal": {"values": metals}}, fidelity__model=["$metal"])
    alone = [sample(load(tmp_path, fidelity__model=[metal])) for metal in metals]
    found = sample(swept)
    assert found.values[0].tolist() == [own.values[0, 0] for own in alone]
    assert sorted(found.controls) == sorted(np.concatenate([own.controls for own in alone]))
    assert swept.problem.sweep[0].labels == tuple(metals)


def test_a_draw_is_the_same_on_every_corner_and_is_kept(tmp_path):
    stiffness = {"distribution": "uniform", "min": "100 GPa", "max": "200 GPa"}
    cubic = {"C_11": "$c", "C_12": "0.5 * $c", "C_44": "0.25 * $c"}
    phase = [ELASTIC, {"mechanical": {"elastic": cubic}}]
    sections = {"fidelity__model": [{"phase": phase}], "quantity": "youngs_modulus"}
    campaign = load(tmp_path, parameters={"c": stiffness}, **sections)
    draws = []
    for seed in range(3):
        found = sample(campaign, DIFFERENCE, seed)
        draws.append(float(found.extras["parameter_c"]))
        assert found.values[:, 0] == pytest.approx(2 / 3 * draws[-1], rel=2e-3)
        assert found.controls[0] == pytest.approx((draws[-1] - 150e9) / 20e9, abs=1e-5)
    assert len(set(draws)) == 3


def test_the_controls_keep_a_mean_of_zero_when_the_microstructure_is_uncertain(tmp_path):
    parameters = {"f": FRACTION | {"correlation": {"tau": 0.5}}, "tau": TAU}
    model = load(tmp_path, parameters=parameters, **alloy(), **cube("$f")).model()
    controls = np.array([model.controls(model.generate(COARSE, 0, seed)) for seed in range(300)])
    varying = controls[:, controls.std(axis=0) > 0]
    assert varying.shape[1] > 10
    assert (np.abs(varying.mean(axis=0)) < 3.5 * varying.std(axis=0) / 300**0.5).all()


def test_solves_in_pieces_on_other_workers_give_the_same_sample(tmp_path):
    parameters = {"f": FRACTION, "tau": {"values": ["30 MPa", "45 MPa"]}}
    sections = alloy(mesh=(3, 4)) | cube("$f")
    model = load(tmp_path, parameters=parameters, quantity=SENSITIVE, **sections).model()
    whole, sent = model.sample(DIFFERENCE, 0, 5), pickle.dumps(model.generate(DIFFERENCE, 0, 5))
    pieces = [
        model.solve(pickle.loads(sent), index, 1, slice(k, None, 3))
        for index in DIFFERENCE
        for k in (2, 0, 1)
    ]
    staged = model.combine(pickle.loads(sent), pieces)
    assert model.parts == sum(map(len, pieces)) / 2 == 8
    assert np.array_equal(staged.values, whole.values)
    assert np.array_equal(staged.controls, whole.controls)
    assert len(whole.controls) == model.problem.controls


def test_a_failure_names_its_point(tmp_path):
    parameters = {"tau": {"values": ["30 MPa", "3 GPa"]}}
    law = alloy(xi_0_sl=["$tau"], xi_inf_sl=["2 * $tau"])
    found = load(tmp_path, parameters=parameters, **law).model().sample(COARSE, 0, 1)
    assert found.failure.startswith("tau = 3 GPa: 4-phenopowerlaw")
    assert np.isnan(found.values).all()


def test_a_command_keeps_the_grids_of_each_value_apart(tmp_path):
    script = (
        "import sys, numpy as np; from pathlib import Path;"
        "Path(sys.argv[2], 'asked').write_text(sys.argv[1]); sys.exit(len(sys.argv[1]))"
    )
    grains = {"command": [sys.executable, "-c", script, "$d", "{output}"]}
    campaign = load(tmp_path, parameters={"d": {"values": [1, 22]}}, microstructure=grains)
    drawn = campaign.model(tmp_path / "kept").generate(COARSE, 0, 1)
    assert [variant.grains.failure[-8:] for variant in drawn.variants] == ["status 1", "status 2"]
    assert len({model.source.keep for model in drawn.models.values()}) == 2


def test_the_second_draw_has_a_seed_of_its_own():
    seeds = np.arange(1000)
    assert len({*seeds, *derived_seeds(seeds, "a"), *derived_seeds(seeds, "b")}) == 3000


def header(folder, parameters, **changes):
    sections = alloy() | cube("$f") | changes
    campaign = load(
        folder, parameters={"tau": TAU, "f": {"values": [0, 0.2]}} | parameters, **sections
    )
    return Header("a", campaign.problem, campaign.settings, campaign.physics, campaign.resolved)


@pytest.mark.parametrize(
    ("parameters", "changes", "key"),
    [
        ({"tau": TAU | {"median": "0.031 GPa"}, "f": {"values": ["0 %", "20 %"]}}, {}, None),
        ({}, alloy(mesh=(4, 8, 16)) | {"estimator": {"tolerance": "1 MPa"}}, None),
        ({"tau": TAU | {"sigma": 0.11}}, {}, "parameters.tau"),
        ({"f": {"values": [0, 0.2, 0.4]}}, {}, "parameters.f"),
        ({"f": {"values": [0, 0.3]}}, {}, "microstructure.texture"),
        ({}, alloy(xi_0_sl=[31e6], xi_inf_sl=["2 * $tau"]), "fidelity.model"),
        ({}, {"quantity": SENSITIVE}, "sensitivity"),
    ],
)
def test_a_store_resumes_only_with_the_same_samples(tmp_path, parameters, changes, key):
    old, new = header(tmp_path, {}), header(tmp_path, parameters, **changes)
    if key is None:
        return check_compatible(old, new, tmp_path)
    with pytest.raises(InputError) as refusal:
        check_compatible(old, new, tmp_path)
    assert refusal.value.key.startswith(key)


def test_a_sweep_of_the_size_knows_its_grains(tmp_path):
    parameters = {"edge": {"values": ["100 um", "200 um"]}}
    problem = load(
        tmp_path, parameters=parameters, microstructure=GRAINS | {"size": "$edge"}
    ).problem
    mean_volume = np.pi / 6 * 35**3 * np.exp(4.5 * 0.2**2)
    assert problem.grains == pytest.approx([100**3 / mean_volume, 200**3 / mean_volume], rel=0.02)
    assert problem.sweep[0].representative == 0.01


def test_a_gradual_component_has_samples_of_its_own_and_needs_one_orientation(tmp_path):
    def textured(**keys):
        texture = [{"component": "cube", "spread": 10, "fraction": 0.5} | keys]
        return load(tmp_path, microstructure=GRAINS | {"texture": texture}, **alloy(n_sl=[5]))

    assert textured(gradual=False).physics == textured().physics != textured(gradual=True).physics
    with pytest.raises(InputError, match=r"texture\[0\].gradual: needs one ideal orientation"):
        textured(component="gamma", gradual=True)


def test_a_part_of_many_boxes_warns_that_each_draws_its_own_parameters(tmp_path):
    quantity = {"type": "peak_stress", "strain": "1 %", "average": "grain", "volume": "1 mm3"}
    for tau, expected in ((TAU, True), ({"values": ["30 MPa", "40 MPa"]}, False)):
        critic = load(tmp_path, parameters={"tau": tau}, quantity=quantity, **alloy()).cautions()
        assert any("its own parameters" in line for line in critic.warnings()) == expected
