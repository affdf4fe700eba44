from pathlib import Path

import pytest
import yaml

from amimc.campaign.materials import physical_content, read_phases
from amimc.core.errors import InputError
from amimc.inputs.yaml_file import read_yaml
from tests.campaign.campaigns import ALUMINIUM, ELASTIC, load

REFERENCE = Path(__file__).parents[1] / "data" / "reference"


def content(source, folder=Path()):
    (phase,) = read_phases(source, folder).values()
    return physical_content(phase.config)


def save(folder, **files):
    for name, data in files.items():
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(data))
    return [f"{name}.yaml" for name in files]


@pytest.mark.parametrize(
    ("preset", "case"),
    [
        ("titanium-phenomenological", "ti_8"),
        ("Aluminum-Phenomenological", "al_8"),
        ("aluminium-nonlocal", "al_no_flux_8"),
        ("twip-steel-dislotwin", "twip_8"),
    ],
)
def test_presets_are_the_materials_checked_against_damask(preset, case):
    assert content(preset) == content(str(REFERENCE / case / "material.yaml"))


@pytest.fixture
def aluminium():
    return read_yaml(REFERENCE / "al_8" / "material.yaml")["phase"]["al"]


def test_a_phase_may_be_bare_named_or_in_a_material_file(tmp_path, aluminium):
    files = save(
        tmp_path, bare=aluminium, named={"Al": aluminium}, whole={"phase": {"Al": aluminium}}
    )
    assert [content(file, tmp_path) for file in files] == [content(ALUMINIUM)] * 3


def test_damasks_separate_files_make_one_phase(tmp_path, aluminium):
    elastic, plastic = (aluminium["mechanical"][key] for key in ("elastic", "plastic"))
    files = save(
        tmp_path,
        lattice={"references": ["a book"], "lattice": "cF", "rho": 2700},
        elastic=elastic,
        plastic=plastic | {"output": ["xi_sl"]},
    )
    assert content(files, tmp_path) == content(ALUMINIUM)
    for file in files:
        with pytest.raises(InputError, match=f"{file}: holds only a part of a phase"):
            content(file, tmp_path)


def test_a_later_part_overrides_a_preset(aluminium):
    harder = content([ALUMINIUM, {"mechanical": {"plastic": {"xi_0_sl": [40e6]}}}])
    aluminium["mechanical"]["plastic"]["xi_0_sl"] = [40e6]
    assert harder == content(aluminium)
    assert content([ALUMINIUM, {"type": "none"}])["mechanical"]["plastic"] == {"type": "none"}


def test_a_fault_in_a_phase_file_names_that_file(tmp_path, aluminium):
    aluminium["mechanical"]["plastic"]["xi0_sl"] = [1]
    files = save(tmp_path, mine=aluminium)
    with pytest.raises(InputError, match=r"mine.yaml: mechanical.plastic.xi0_sl: .* 'xi_0_sl'"):
        load(tmp_path, fidelity__model=files)


def test_grains_get_the_phase_of_their_name(tmp_path, aluminium):
    files = save(tmp_path, both={"phase": {"soft": aluminium, "unused": ELASTIC, "hard": ELASTIC}})
    phases = {"soft": 0.8, "hard": 0.2}
    campaign = load(tmp_path, fidelity__model=files, microstructure__phases=phases)
    fractions = campaign.model().sample(((1, 0),), 0, seed=1).extras["phase_fractions"]
    by_law = dict(zip((phase.law for phase in campaign.phases[0]), fractions, strict=True))
    assert by_law == pytest.approx({"phenopowerlaw": 0.8, "none": 0.2}, abs=0.05)
