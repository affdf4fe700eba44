import shutil
from pathlib import Path

import pytest

from amimc.solver.files import read_case

REFERENCE = Path(__file__).parents[2] / "data" / "reference"


@pytest.fixture
def edited(tmp_path):
    """Reads the titanium case after replacing, in one file, the first occurrence of each text."""

    def read(name="load.yaml", *replacements):
        for file in ("geom.vti", "load.yaml", "material.yaml"):
            shutil.copy(REFERENCE / "ti_8" / file, tmp_path)
        text = (tmp_path / name).read_text()
        for old, new in replacements:
            assert old in text
            text = text.replace(old, new, 1)
        (tmp_path / name).write_text(text)
        return read_case(tmp_path / "geom.vti", tmp_path / "load.yaml", tmp_path / "material.yaml")

    return read
