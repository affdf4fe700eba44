import pytest

from amimc.campaign import load_campaign
from amimc.campaign.templates import campaign_files
from amimc.core.errors import InputError
from amimc.core.settings import Settings, Target
from tests.campaign.campaigns import ELASTIC, TITANIUM, load, write


def test_only_microstructure_fidelity_and_tolerance_are_required(tmp_path):
    campaign = load(tmp_path)
    assert campaign.name == "campaign"
    assert campaign.settings == Settings((Target("yield_stress", 5e6),))
    assert campaign.problem.shape == (2, 1)


def test_every_setting_of_the_estimator_can_be_given(tmp_path):
    estimator = {
        "method": "MIMC",
        "tolerance": "1%",
        "warm_up": 4,
        "index_set": "hyperbolic cross",
        "index_weights": [1, 2],
        "zeta": 0.5,
        "acceptance": 0.9,
        "control_variates": False,
        "fidelity_weights": False,
        "max_failures": "5 %",
        "cpu_budget": "2 h",
        "wall_budget": "00:30:00",
    }
    targets = (Target("yield_stress", 0.01, relative=True),)
    assert load(tmp_path, seed=7, estimator=estimator).settings == Settings(
        targets, "mimc", 7, 4, "hyperbolic_cross", (1, 2), 0.5, 0.9, False, False, 0.05, 7200, 1800
    )


def test_each_quantity_and_statistic_has_its_own_tolerance_or_none(tmp_path):
    quantiles = ["1 %", {"probability": 0.1, "tolerance": "8 MPa"}]
    quantity = [
        {"type": "yield_stress", "std_tolerance": "10 %", "quantiles": quantiles},
        {"type": "yield_stress", "offset": "0.5 %"},
        {"type": "lankford_r", "strain": 0.02, "tolerance": 0.05, "name": "r"},
    ]
    assert load(tmp_path, quantity=quantity).settings.targets == (
        Target("yield_stress", 5e6),
        Target("yield_stress", 0.1, True, "std"),
        Target("yield_stress", None, False, "quantile", 0.01),
        Target("yield_stress", 8e6, False, "quantile", 0.1),
        Target("yield_stress_0.005"),
        Target("r", 0.05),
    )


def test_overrides_replace_what_the_file_says(tmp_path):
    path = write(tmp_path, estimator=None, quantity={"type": "yield_stress", "tolerance": "9 MPa"})
    settings = load_campaign(path, tolerance="0.5 %", seed=3, method="mc").settings
    assert settings == Settings((Target("yield_stress", 0.005, True),), "mc", 3)
    assert load_campaign(path, tolerance=2e6).settings.targets[0].tolerance == 2e6
    with pytest.raises(InputError, match=r"^--tolerance: .*'5 MPa'"):
        load_campaign(path, tolerance="5")


def test_a_file_saved_and_typed_another_way_is_the_same_campaign(tmp_path):
    clean = campaign_files()["titanium"]
    text = clean.read_text(encoding="utf-8")
    for old, new in [
        ("320 um", "0.32mm"),
        ("unit: um", "unit: \u00b5m"),
        ("181.27 um", "181.27 \u03bcm"),
        ("1.0e-3", "1e-3"),
        ("max_strain: 0.02", "max_strain: 2 %"),
        ("5 MPa", "5MPa"),
        ("lognormal", "LogNormal"),
        ("direction: x", "direction: X"),
        (TITANIUM, TITANIUM.title()),
        ("\n", "\r\n"),
    ]:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "other.yaml").write_bytes(text.encode("utf-16"))
    expected, found = load_campaign(clean), load_campaign(tmp_path / "other.yaml")
    assert (found.physics, found.settings) == (expected.physics, expected.settings)


UNSTABLE = {
    "lattice": "cF",
    "mechanical": {"elastic": ELASTIC["mechanical"]["elastic"] | {"C_12": 130e9}},
}
LOGNORMAL = {"mu": 3.5, "sigma": 0.2, "unit": "um"}
FLOW = {"type": "flow_stress", "strain": [0.01, 0.02]}

# fmt: off
BAD_INPUT = [
    ("fidelty", {}, "fidelty: unknown key; did you mean 'fidelity'"),
    ("tolerance", "1 MPa", "tolerance: unknown key here; indent it under 'estimator'"),
    ("load__strainstep", 1e-3, "load.strainstep: unknown key; did you mean 'strain_step'"),
    ("seed", -1, "seed: must be greater than or equal to 0"),
    ("seed", True, "seed: must be a whole number"),
    ("microstructure", None, "microstructure: is required"),
    ("microstructure", "fine", "microstructure: must be a mapping"),
    ("microstructure__size", "320 MPa", "microstructure.size: 'MPa' is not a unit of length"),
    ("microstructure__size", "-320 um", "must be positive"),
    ("microstructure__size", 320, "did you mean '320 um'"),
    ("microstructure__size", ["1 mm", "1 mm"], "size: must be one length, or three"),
    ("microstructure__size", "1 m", "microstructure.grain_size: the box would hold"),
    ("microstructure__folder", ".", "grain_size: does not go with 'folder'"),
    ("microstructure__grain_size", None, "microstructure.grain_size: is required"),
    ("microstructure__grain_size", {"mu": 4, "sigma": 1}, "add 'unit: um'"),
    ("microstructure__grain_size", {"median": "9 um"}, "grain_size.sigma: is required"),
    ("microstructure__grain_size", LOGNORMAL | {"sigma": -1}, "grain_size: sigma must lie"),
    ("microstructure__grain_size", LOGNORMAL | {"max": 181}, "grain_size.max: a bare 181"),
    ("microstructure__grain_size", LOGNORMAL | {"by": "volume"}, "by: does not apply"),
    ("microstructure__texture", [{"euler": [1.57, 0, 0]}], "euler: these angles could be radians"),
    ("microstructure__texture", [{"euler": [90, 0]}], "texture[0].euler: must be three"),
    ("microstructure__texture", [{"euler": [9, 0, 0]}] * 2, "texture: the fractions sum to 2"),
    ("microstructure__texture", [{"spread": 5}], "texture[0]: needs exactly one of"),
    ("microstructure__texture", [{"fibre": [1, 1, 1]}], "along: is required"),
    ("microstructure__texture", [{"fibre": [1, 1, 1], "along": "z"}], "fibre: needs 4 indices"),
    ("microstructure__phases", {"a": 0.5, "b": 0.5}, "no material for the grains of 'a'"),
    ("load__rate", 0, "load.rate: must be greater than 0"),
    ("load__direction", "w", "load.direction: unknown value 'w'"),
    ("load__max_strain", 2, "did you mean '2 %'"),
    ("load__max_strain", 0.0015, "offset: 0.002 lies beyond load.max_strain"),
    ("load__strain_step", 0.05, "load.strain_step: a step of 0.05 is over half"),
    ("load__strain_step", 1e-12, "takes over 1,000,000 increments"),
    ("fidelity__mesh", [16, 8], "fidelity.mesh: is out of order"),
    ("fidelity__mesh", [8, 8], "fidelity.mesh: is out of order"),
    ("fidelity__mesh", [], "fidelity.mesh: has 0 entries"),
    ("fidelity__mesh", [8, 16.5], "fidelity.mesh[1]: must be the voxels"),
    ("fidelity__mesh", [0], "fidelity.mesh[0]: must be the voxels"),
    ("fidelity__strain_step", [1e-4, 1e-3], "fidelity.strain_step: is out of order"),
    ("fidelity__model", ["titanum-phenomenological"], f"did you mean '{TITANIUM}'"),
    ("fidelity__model", ["absent.yaml"], "fidelity.model[0]: no such file"),
    ("fidelity__model", ["~no such user/a.yaml"], "fidelity.model[0]: no such file"),
    ("fidelity__model", [TITANIUM] * 2, "is listed twice"),
    ("fidelity__model", [{"step_factor": 0.1}], "needs either 'phase' or 'phases'"),
    ("fidelity__model", [{"phase": UNSTABLE}], "fidelity.model[0].mechanical.elastic"),
    ("fidelity__model", [{"phases": {"a": TITANIUM, "b": TITANIUM}}], "give microstructure.phases"),
    ("solver", "abaqus", "unknown value 'abaqus'"),
    ("solver", {"name": "builtin", "time_limit": 5}, "solver.time_limit: is an option of damask"),
    ("quantity", "yield_strength", "did you mean 'yield_stress'"),
    ("quantity", ["curve", "curve"], "quantity[1]: 'curve' is asked for twice"),
    ("quantity", "flow_stress", "strain: is required for flow_stress"),
    ("quantity", FLOW | {"strain": 0.1}, "quantity[0].strain: 0.1 lies beyond load.max_strain"),
    ("quantity", FLOW | {"offset": 0.01}, "offset: does not apply to flow_stress"),
    ("quantity", FLOW | {"quantiles": 0.1}, "quantiles: needs a quantity that is a single number"),
    ("quantity", FLOW | {"tolerance": "1 MPa"}, "both set it"),
    ("quantity", FLOW | {"name": "a/b"}, "quantity.name"),
    ("quantity", {"type": "lankford_r", "strain": 0.01}, "this quantity has no unit"),
    ("quantity", {"type": "lankford_r", "strain": 0.01, "thickness": "x"}, "must differ from"),
    ("estimator", None, "estimator.tolerance: is required"),
    ("estimator__tolerance", 5, "estimator.tolerance: a bare 5 means 5 Pa; did you mean '5 MPa'"),
    ("estimator__tolerance", "5 mm", "'mm' is not a unit of stress"),
    ("estimator__tolerance", "0 MPa", "must be positive"),
    ("estimator__method", "qmc", "estimator.method: unknown value"),
    ("estimator__index_weights", [1], "one weight for each of mesh, model"),
]
# fmt: on


@pytest.mark.parametrize(("key", "value", "message"), BAD_INPUT)
def test_bad_input_names_the_file_the_key_and_the_cause(tmp_path, key, value, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, **{key: value})
    assert str(raised.value).startswith(f"{tmp_path / 'campaign.yaml'}: ")
    assert message in str(raised.value)


def test_a_huge_campaign_is_refused(tmp_path):
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        load(tmp_path, name="x" * 2**20)
