"""Small campaigns for tests."""

import yaml

from amimc.campaign import load_campaign

GRAINS = {"size": "100 um", "grain_size": {"median": "35 um", "sigma": 0.2}}
TITANIUM, ALUMINIUM = "titanium-phenomenological", "aluminium-phenomenological"
ELASTIC = {
    "lattice": "cF",
    "mechanical": {"elastic": {"type": "Hooke", "C_11": 120e9, "C_12": 60e9, "C_44": 30e9}},
}


def write(folder, **sections):
    """A campaign file with these sections. ``load__rate=1`` sets one key of a section."""
    content = {
        "microstructure": dict(GRAINS),
        "fidelity": {"mesh": [4, 8], "model": [TITANIUM]},
        "estimator": {"tolerance": "5 MPa"},
    }
    for name, value in sections.items():
        section, _, key = name.partition("__")
        content[section] = content.get(section, {}) | {key: value} if key else value
    path = folder / "campaign.yaml"
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")
    return path


def load(folder, **sections):
    return load_campaign(write(folder, **sections))


def single_crystal(euler):
    """A microstructure whose grains all have one orientation."""
    return GRAINS | {"texture": [{"euler": euler}]}
