"""A store refuses to mix samples of different versions, so samples must not move within one.

If this fails and the move is meant, raise the `VERSION` of the part that moved, and pin the values
that ``python tests/test_versions.py`` prints under the new versions.
"""

import json
import tempfile
from pathlib import Path

import numpy as np
import pytest

from amimc.campaign import campaign, load_campaign
from amimc.core.samples import difference_stream
from amimc.microstructure import generated
from amimc.solver import builtin

VERSIONS = f"campaign {campaign.VERSION}, generator {generated.VERSION}, solver {builtin.VERSION}"
PINNED = Path(__file__).parent / "data" / "versions.json"
WITHIN_TOLERANCE = 3e-4
"""The solver's own, in a voxel. Another processor, or a faster way to the same tolerance, may end
an increment one iteration later: titanium's flow stress has a residual within 0.2 % of the limit,
and then moves by 1.3e-4. Another seed moves a value by 1e-2."""
WITHIN_EQUILIBRIUM = {"aluminium dislocations": 1e-3}
"""The tolerance on equilibrium. Rounding alone changes this law's count of iterations by a few in
200, and its stresses by up to 4e-4."""

GRAINS = {"size": "100 um", "grain_size": {"median": "35 um", "sigma": 0.3}}
TEXTURE = [{"euler": [30, 40, 50], "spread": 15}]
CAMPAIGNS = {
    "titanium": (GRAINS, "titanium-phenomenological"),
    "textured titanium": (GRAINS | {"texture": TEXTURE}, "titanium-phenomenological"),
    "aluminium": (GRAINS, "aluminium-phenomenological"),
    "aluminium dislocations": (GRAINS, "aluminium-nonlocal"),
    "steel dislocations": (GRAINS, "twip-steel-dislotwin"),
}


def sample(name, folder):
    """Both corners of one difference."""
    microstructure, model = CAMPAIGNS[name]
    content = {
        "microstructure": microstructure,
        "fidelity": {"mesh": [4, 8], "model": [model]},
        "quantity": ["yield_stress", "youngs_modulus", {"type": "flow_stress", "strain": 0.01}],
        "load": {"max_strain": 0.02},
        "estimator": {"tolerance": "5 %"},
    }
    path = Path(folder, "campaign.yaml")
    path.write_text(json.dumps(content))
    return load_campaign(path).model().sample(difference_stream((1, 0)), 0, seed=2024).values


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_samples_move_only_with_a_version(name, tmp_path):
    pinned = json.loads(PINNED.read_text())[VERSIONS][name]
    limit = WITHIN_EQUILIBRIUM.get(name, WITHIN_TOLERANCE)
    np.testing.assert_allclose(sample(name, tmp_path), pinned, rtol=limit, equal_nan=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        values = {name: sample(name, scratch).tolist() for name in CAMPAIGNS}
    print(json.dumps({VERSIONS: values}, indent=1))
