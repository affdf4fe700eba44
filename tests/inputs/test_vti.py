import base64
import itertools
import re
import zlib

import numpy as np
import pytest
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

from amimc.core.errors import InputError
from amimc.inputs import vti
from amimc.inputs.vti import read_vti

MATERIAL = np.random.default_rng(1).integers(0, 100, (7, 5, 4))


def save_with_vtk(path, mode="Binary", compressor="ZLib", header=32, dtype="i8", order="Little"):
    """ParaView saves with this writer."""
    image = vtkImageData()
    image.SetExtent(0, 7, 0, 5, 0, 4)
    image.SetSpacing(1e-6, 2e-6, 3e-6)
    for name, values in {
        "a": MATERIAL / 7,
        "material": MATERIAL.astype(dtype),
        "z": -MATERIAL,
    }.items():
        array = numpy_to_vtk(values.ravel(order="F"), deep=True)
        array.SetName(name)
        array.GetInformation().Set(array.UNITS_LABEL(), "1")
        image.GetCellData().AddArray(array)
    writer = vtkXMLImageDataWriter()
    writer.SetInputData(image)
    writer.SetFileName(str(path))
    writer.SetBlockSize(160)
    writer.SetEncodeAppendedData(mode != "Raw")
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetHeaderTypeToUInt{header}")()
    getattr(writer, f"SetByteOrderTo{order}Endian")()
    assert writer.Write()
    return path


def typed(path, values="0 1", extent="0 2 0 1 0 1", attributes='format="ascii"', root=""):
    path.write_text(
        f'<VTKFile type="ImageData" {root}><ImageData WholeExtent="{extent}" Spacing="1 1 1">'
        f'<Piece Extent="{extent}"><CellData><DataArray type="Int32" Name="material" {attributes}>'
        f"{values}</DataArray></CellData></Piece></ImageData></VTKFile>"
    )
    return path


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_every_encoding_gives_the_same_grid(tmp_path, mode, compressor):
    types = ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"]
    for header, dtype, order in itertools.product([32, 64], types, ["Little", "Big"]):
        image = read_vti(save_with_vtk(tmp_path / "g.vti", mode, compressor, header, dtype, order))
        assert image.cells == (7, 5, 4)
        assert image.size == pytest.approx((7e-6, 10e-6, 12e-6))
        assert np.array_equal(image.materials(), MATERIAL)
        assert np.array_equal(image.cell_data("z"), -MATERIAL)


@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor(tmp_path, mode, encoding):
    path = save_with_vtk(tmp_path / "g.vti", mode)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert np.array_equal(read_vti(path).materials(), MATERIAL)


def test_header_and_data_may_be_encoded_apart(tmp_path):
    parts = (np.array(part, "<i4").tobytes() for part in ([8], [3, 4]))
    text = "".join(base64.b64encode(part).decode() for part in parts)
    image = read_vti(typed(tmp_path / "g.vti", text, attributes='format="binary"'))
    assert image.materials().ravel().tolist() == [3, 4]


def test_a_subset_or_a_plane_has_its_own_cells(tmp_path):
    assert read_vti(typed(tmp_path / "g.vti", extent="3 5 -1 0 2 2")).cells == (2, 1, 1)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (">0 1<", ">0<", "1 values for 2 voxels"),
        (">0 1<", "><", "0 values for 2 voxels"),
        (">0 1<", ">0 a<", "material: cannot be read"),
        (">0 1<", ">0 -1<", "whole numbers from 0, not -1"),
        (">0 1<", ">0 1.5<", "whole numbers from 0, not 1.5"),
        (">0 1<", ">0 nan<", "whole numbers from 0, not nan"),
        ('"material"', '"grain"', "material: no such cell data; the file has grain"),
        ("CellData", "PointData", "is point data"),
        ("Int32", "String", "not a type of number"),
        ('Spacing="1 1 1"', 'Spacing="1 -1 1"', "Spacing: must be positive"),
        ('Spacing="1 1 1"', 'Spacing="1,5 1 1"', "Spacing: must be 3 numbers"),
        ("Spacing", 'Direction="0 1 0 1 0 0 0 0 1" Spacing', "Direction"),
        (' Extent="0 2', ' Extent="0 1', "one piece"),
        ("ImageData", "PolyData", "holds PolyData"),
        ("</VTKFile>", "", "cut short"),
        ("<VTKFile ", "grid a 8 <VTKFile ", "is not a VTK"),
        ("0 2 0 1 0 1", "0 9000 0 9000 0 9000", "more than the limit"),
        ("<VTKFile ", '<!DOCTYPE a [<!ENTITY b "bb">]><VTKFile ', "DOCTYPE"),
        pytest.param("<CellData>", "<CellData>" + "<a>" * vti.MAX_TAGS, "tags", id="nested"),
    ],
)
def test_faults_are_named(tmp_path, old, new, cause):
    path = typed(tmp_path / "g.vti")
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=rf"g\.vti: .*{re.escape(cause)}"):
        read_vti(path).materials()


@pytest.mark.parametrize(("declared", "cause"), [(10**7, "extent needs 8"), (8, "damaged")])
def test_data_is_not_expanded_beyond_the_extent(tmp_path, declared, cause):
    block = zlib.compress(bytes(10**7))
    stored = np.array([1, declared, 0, len(block)], "<u4").tobytes() + block
    text, root = base64.b64encode(stored).decode(), 'compressor="vtkZLibDataCompressor"'
    with pytest.raises(InputError, match=cause):
        read_vti(
            typed(tmp_path / "g.vti", text, attributes='format="binary"', root=root)
        ).materials()


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZ4", "LZMA"])
def test_a_file_cut_anywhere_is_refused(tmp_path, compressor):
    path = save_with_vtk(tmp_path / "g.vti", "Raw", compressor)
    whole = path.read_bytes()
    for length in range(0, len(whole) - 40, 37):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError):
            read_vti(path).cell_data("z")


def test_a_huge_or_missing_file_is_refused(tmp_path):
    path = tmp_path / "g.vti"
    with pytest.raises(InputError, match=r"(?i)no such file"):
        read_vti(path)
    with path.open("wb") as file:
        file.truncate(vti.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit"):
        read_vti(path)
