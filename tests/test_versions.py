"""A store refuses to mix samples of different versions, so samples must not move within one.

If this fails and the move is meant, raise the `VERSION` of the part that moved, and pin the values
that ``python tests/test_versions.py`` prints under the new versions.
"""

import json
import tempfile
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest

from amimc.campaign import campaign, load_campaign
from amimc.core.samples import difference_stream
from amimc.microstructure import generated
from amimc.solver import builtin
from amimc.solver.case import Numerics
from amimc.solver.spectral import equilibrium

VERSIONS = f"campaign {campaign.VERSION}, generator {generated.VERSION}, solver {builtin.VERSION}"
PINNED = Path(__file__).parent / "data" / "versions.json"
TIGHT = 0.02
"""The share of the solver's tolerances at which values are pinned. At the whole of them, rounding
may end an increment one iteration sooner."""
ROUNDING = 1e-4
"""Another seed moves a value by 1e-2."""

GRAINS = {"size": "100 um", "grain_size": {"median": "35 um", "sigma": 0.3}}
TEXTURE = [{"euler": [30, 40, 50], "spread": 15}]
CAMPAIGNS = {
    "titanium": (GRAINS, "titanium-phenomenological"),
    "textured titanium": (GRAINS | {"texture": TEXTURE}, "titanium-phenomenological"),
    "aluminium": (GRAINS, "aluminium-phenomenological"),
    "aluminium dislocations": (GRAINS, "aluminium-nonlocal"),
    "steel dislocations": (GRAINS, "twip-steel-dislotwin"),
}


def sample(name, folder, looseness):
    """Both corners of one difference."""
    microstructure, model = CAMPAIGNS[name]
    content = {
        "microstructure": microstructure,
        "fidelity": {"mesh": [4, 8], "model": [model]},
        "quantity": ["yield_stress", "youngs_modulus", {"type": "flow_stress", "strain": 0.01}],
        # In longer steps, rounding decides which voxels of the nonlocal law take substeps.
        "load": {"max_strain": 0.02, "strain_step": 1e-4},
        "estimator": {"tolerance": "5 %"},
    }
    path = Path(folder, "campaign.yaml")
    path.write_text(json.dumps(content))
    model, simulate = load_campaign(path).model(), builtin.simulate

    def closely(case, *rest, **named):
        return simulate(replace(case, numerics=Numerics(looseness)), *rest, **named)

    with patch.object(builtin, "simulate", closely):
        return model.sample(difference_stream((1, 0)), 0, seed=2024).values


@pytest.mark.parametrize("name", CAMPAIGNS)
def test_samples_move_only_with_a_version(name, tmp_path):
    pinned = json.loads(PINNED.read_text())[VERSIONS][name]
    tight, usual = (sample(name, tmp_path, looseness) for looseness in (TIGHT, 1.0))
    np.testing.assert_allclose(tight, pinned, rtol=ROUNDING, equal_nan=False)
    np.testing.assert_allclose(usual, pinned, rtol=equilibrium.TOLERANCE, equal_nan=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        values = {name: sample(name, scratch, TIGHT).tolist() for name in CAMPAIGNS}
    print(json.dumps({VERSIONS: values}, indent=1))
