from pathlib import Path

import pytest

from amimc.solver.files import read_case

TITANIUM = Path(__file__).parents[2] / "data" / "reference" / "ti_8"


@pytest.fixture(scope="session")
def case():
    return read_case(TITANIUM / "geom.vti", TITANIUM / "load.yaml", TITANIUM / "material.yaml")


@pytest.fixture
def scratch(tmp_path):
    """A scratch folder with an awkward name, which every test must leave empty."""
    folder = tmp_path / "it's a scratch"
    folder.mkdir()
    yield folder
    assert list(folder.iterdir()) == []
