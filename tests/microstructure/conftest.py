import math
import shutil

import h5py
import numpy as np
import pytest

from amimc.microstructure import GrainSizes


@pytest.fixture(scope="session")
def paper_sizes():
    return GrainSizes.lognormal(4 + math.log(1e-6), 1.2, largest=181.27e-6)


def _write_dream3d(path, version="8.0", seed=0, cells=(6, 5, 4), on_cells=True, **arrays):
    """Seven features, of which two are hexagonal. Returns their ids (nx, ny, nz) and angles."""
    rng = np.random.default_rng(seed)
    ids = rng.integers(1, 8, cells[::-1]).astype(np.int32)
    angles = (rng.random((8, 3)) * [6.2, 3.1, 6.2]).astype(np.float32)
    phases = np.array([0, 1, 1, 2, 1, 2, 1, 1], np.int32)
    cell_data = {"EulerAngles": angles[ids], "Phases": phases[ids, None]} if on_cells else {}
    geometry = {
        "DIMENSIONS": np.array(cells),
        "SPACING": np.array([0.5, 1.0, 2.0], np.float32),
        "ORIGIN": np.zeros(3, np.float32),
    }
    with h5py.File(path, "w") as file:
        file.attrs["FileVersion"] = np.bytes_(version)
        image = file.create_group("DataContainers/Volume")
        for name, value in geometry.items():
            if version == "7.0":
                image[f"_SIMPL_GEOMETRY/{name}"] = value
            else:
                image.attrs[f"_{name}"] = value
        for name, value in (cell_data | {"FeatureIds": ids[..., None]} | arrays).items():
            image[f"CellData/{name}"] = value
        image["Grain Data/EulerAngles"], image["Grain Data/Phases"] = angles, phases[:, None]
        image["CellEnsembleData/PhaseName"] = [b"Unknown", b"Beta", b"Alpha"]
        image["CellEnsembleData/CrystalStructures"] = np.array([[999], [1], [0]], np.uint32)
    return ids.T, angles.astype(float)


@pytest.fixture
def write_dream3d():
    return _write_dream3d


@pytest.fixture
def damask_grid(tmp_path, request):
    """A folder with a titanium grid and its material file."""
    folder = tmp_path / "grids" / "first"
    folder.mkdir(parents=True)
    for name in ("geom.vti", "material.yaml"):
        shutil.copy(request.config.rootpath / "tests/data/reference/ti_8" / name, folder)
    return folder
