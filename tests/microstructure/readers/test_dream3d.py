import damask
import h5py
import numpy as np
import pytest

from amimc.core.errors import InputError
from amimc.crystal.orientation import from_euler
from amimc.microstructure import read_orientations
from amimc.microstructure.readers.dream3d import read_volume


@pytest.fixture
def path(tmp_path):
    return tmp_path / "volume.dream3d"


@pytest.mark.parametrize("version", ["7.0", "8.0"])
def test_a_volume_loads_as_in_damask(path, write_dream3d, version):
    write_dream3d(path, version)
    volume, grid = read_volume(path), damask.GeomGrid.load_DREAM3D(path)
    grains = [m["constituents"][0] for m in damask.ConfigMaterial.load_DREAM3D(path)["material"]]
    np.testing.assert_array_equal(volume.voxels, grid.material)
    np.testing.assert_allclose(volume.size, grid.size * 1e-6)
    expected = [grain["O"] for grain in grains]
    np.testing.assert_allclose(volume.grains.orientation, expected, atol=1e-6)
    names = [volume.grains.phases[key].name for key in volume.grains.phase]
    assert names == [grain["phase"] for grain in grains]


def test_features_supply_what_the_cells_lack(path, write_dream3d):
    ids, angles = write_dream3d(path, on_cells=False)
    volume = read_volume(path)
    expected = from_euler(np.degrees(angles))[ids]
    np.testing.assert_allclose(volume.grains.orientation[volume.voxels], expected)


def test_a_texture_takes_one_phase_s_unmasked_voxels(path, write_dream3d):
    mask = np.ones((4, 5, 6, 1), np.uint8)
    mask[0] = 0
    ids, angles = write_dream3d(path, Mask=mask)
    kept = ids.T[1:][np.isin(ids.T[1:], [3, 5])]
    for label in ("alpha", 2):
        texture = read_orientations(path, "hP", label)
        np.testing.assert_allclose(texture.orientations, from_euler(np.degrees(angles[kept])))
    with pytest.raises(InputError, match=r"several phases; choose one of 1 \(Beta\), 2 \(Alpha\)"):
        read_orientations(path, "hP")
    with pytest.raises(InputError, match="is cubic, but"):
        read_orientations(path, "hP", "Beta")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"version": "6.0"}, "file version 6.0"),
        ({"Phases": np.zeros((4, 5, 6, 1), np.int32)}, "120 voxels have no phase"),
        ({"EulerAngles": np.full((4, 5, 6, 3), 90.0)}, "must be in radians"),
        ({"on_cells": False, "FeatureIds": np.full((4, 5, 6, 1), 8)}, "refers to a feature"),
    ],
)
def test_a_bad_volume_is_refused(path, write_dream3d, options, message):
    write_dream3d(path, **options)
    with pytest.raises(InputError, match=message):
        read_volume(path)


def test_a_huge_or_truncated_file_is_refused(path, write_dream3d):
    write_dream3d(path)
    with h5py.File(path, "r+") as file:
        file["DataContainers/Volume"].attrs["_DIMENSIONS"] = [10**5] * 3
    with pytest.raises(InputError, match="the limit is"):
        read_volume(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(InputError, match="cannot be read"):
        read_volume(path)
