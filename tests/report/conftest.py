import pytest

from tests.campaign import campaigns
from tests.report.stores import run_campaign


@pytest.fixture(scope="session")
def duplex(tmp_path_factory):
    """Two phases, three directions and three quantities, with names that are hostile to a page."""
    folder = tmp_path_factory.mktemp("duplex")
    phases = {"hard": campaigns.TITANIUM, r"$\soft$": campaigns.ALUMINIUM}
    file = campaigns.write(
        folder,
        name="<script>alert(1)</script>",
        microstructure__phases={"hard": 0.6, r"$\soft$": 0.4},
        microstructure__texture=[{"euler": [0, 90, 0], "spread": 5}],
        load={"direction": "y", "max_strain": 0.02},
        fidelity={
            "mesh": [4, 6, 8],
            "model": [
                {"name": "<img src=x>", "phases": phases, "step_factor": 2},
                {"name": "fine", "phases": phases},
            ],
            "strain_step": [2e-3, 1e-3, 5e-4],
        },
        quantity=["yield_stress", "youngs_modulus", "curve"],
        estimator={"tolerance": "10 %", "warm_up": 4},
    )
    return run_campaign(file, folder / "duplex.zarr")


@pytest.fixture(scope="session")
def titanium(tmp_path_factory):
    """One phase, one direction and the yield stress."""
    folder = tmp_path_factory.mktemp("titanium")
    file = campaigns.write(folder, fidelity__mesh=[4, 6, 8], estimator__tolerance="15 MPa")
    return run_campaign(file, folder / "titanium.zarr")
