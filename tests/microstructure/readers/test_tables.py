import numpy as np
import pytest

from amimc.core.errors import InputError
from amimc.crystal.orientation import from_euler
from amimc.microstructure import read_orientations, read_sizes

ANGLES = [[90, 35.5, 45], [0, 45, 0]]


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    "text",
    [
        "90 35.5 45 3\n0 45 0 1\n",
        "phi1,Phi,phi2,weight\n90,35.5,45,3\n0,45,0,1\n",
        "Rolled sheet\n\nφ1 [°];Φ [°];φ2 [°];Volume fraction\n90;35,5;45;75 %\n0;45;0;25 %\n",
        "id,name,weight,phi2,Phi,phi1\n1,copper,3,45,35.5,90\n2,Goss,1,0,45,0\n",
        "phi1 (rad),Phi (rad),phi2 (rad),w\n1.5707963,0.6195919,0.7853982,3\n0,0.7853982,0,1\n",
    ],
)
def test_euler_tables_read_alike(table, text):
    texture = read_orientations(table(text), "cF")
    np.testing.assert_allclose(texture.orientations, from_euler(ANGLES), atol=1e-7)
    np.testing.assert_allclose(texture.weights / texture.weights.sum(), [0.75, 0.25])


def test_angles_that_could_be_radians_need_a_unit(table):
    path = table("1 2 3\n0.5 0.5 6\n")
    with pytest.raises(InputError, match="could be radians"):
        read_orientations(path, "cF")
    for unit, factor in (("deg", 1), ("rad", 180 / np.pi)):
        first = read_orientations(path, "cF", unit=unit).orientations[0]
        np.testing.assert_allclose(first, from_euler(factor * np.array([1, 2, 3])))


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("90 35\n0 45\n", None, "has 2 columns"),
        ("0,90,35,45\n1,0,45,0\n2,10,20,30\n", None, "under these headings"),
        ("90 35 45 -1\n0 45 0 2\n", None, "must not be negative"),
        ("phi1,Phi,phi2,weight\n90,35,45,\n0,45,0,\n", None, "'weight' holds no numbers"),
        ("90 35 45\n", "rad", "beyond a full turn"),
        ("phi1 (deg),Phi (deg),phi2 (deg)\n1,2,3\n", "rad", "units disagree"),
        ("phi1,Phi,phi2,quality\n90,35,45,7\n", None, "whether 'quality' holds weights"),
    ],
)
def test_a_doubtful_euler_table_is_refused(table, text, unit, message):
    with pytest.raises(InputError, match=message):
        read_orientations(table(text), "cF", unit=unit)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("10 8\n20 1\n", {"unit": "um"}),
        ("10 1\n20 1\n", {"unit": "µm", "by": "volume"}),
        ("Volume fraction;Diameter (mm)\n0,5;0,02\n0,5;0,01\n", {}),
        ("d [µm],count\n0,0\n10,8\n20,1\n", {}),
        ("grain size / um\n20\n" + "10\n" * 8, {}),
    ],
)
def test_size_tables_read_alike(table, text, options):
    sizes = read_sizes(table(text), **options)
    np.testing.assert_allclose(sizes.diameters, [10e-6, 20e-6])
    np.testing.assert_allclose(sizes.volume_shares, [0.5, 0.5])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("10 8\n20 1\n", {}, "need a unit"),
        ("d (mm),count\n10,8\n", {"unit": "um"}, "units disagree"),
        ("d (um),volume\n10,8\n", {"by": "number"}, "weighted by volume"),
        ("d (um),area fraction\n10,8\n", {}, "say whether"),
        ("radius (um),count\n10,8\n", {}, "needs diameters"),
        ("d (um),cumulative fraction\n10,0.5\n20,1\n", {}, "each class's own weight"),
        ("-10 8\n", {"unit": "um"}, "table.csv: every diameter must be positive"),
    ],
)
def test_a_doubtful_size_table_is_refused(table, text, options, message):
    with pytest.raises(InputError, match=message):
        read_sizes(table(text), **options)
