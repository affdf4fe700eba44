"""VTK image data (.vti) in each of its encodings, read without VTK.

The format is described at https://docs.vtk.org/en/latest/vtk_file_formats/vtkxml_file_format.html.
No array is expanded beyond the size that the image's extent gives it.
"""

import base64
import codecs
import lzma
import math
import re
import zlib
from dataclasses import dataclass
from os import PathLike
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from amimc.core.errors import InputError
from amimc.inputs.keys import fold
from amimc.inputs.text import MEBIBYTE, read_bytes

MAX_BYTES = 1024 * MEBIBYTE
MAX_VOXELS = 512**3
MAX_TAGS = 100_000

_TYPES = {
    f"{name}{8 * size}": f"{code}{size}"
    for name, code, sizes in (
        ("Int", "i", (1, 2, 4, 8)),
        ("UInt", "u", (1, 2, 4, 8)),
        ("Float", "f", (4, 8)),
    )
    for size in sizes
}


@dataclass(frozen=True)
class Image:
    """A box of voxels, whose arrays are decoded on request.

    Attributes:
        cells: The number of voxels along x, y and z.
        size: The box's edges, in the file's unit of length.
    """

    path: str | PathLike[str]
    cells: tuple[int, int, int]
    size: tuple[float, float, float]
    _root: Element
    _appended: bytes

    def cell_data(self, name: str) -> NDArray[np.number]:
        """The array of one number per voxel that has this name, of shape `cells`."""
        array = self._find(name)
        try:
            return self._decode(array).reshape(self.cells, order="F")
        except ValueError as error:
            raise InputError(f"cannot be read: {error}", self.path, name) from None

    def materials(self) -> NDArray[np.int32]:
        """The ``material`` array of a DAMASK grid: whole numbers from 0, of shape `cells`."""
        values = self.cell_data("material")
        wrong = (values < 0) | (values > np.iinfo(np.int32).max) | (values != np.floor(values))
        if wrong.any():
            cause = f"must hold whole numbers from 0, not {values[wrong][0]}"
            raise InputError(cause, self.path, "material")
        return np.ascontiguousarray(values, dtype=np.int32)

    def _find(self, name: str) -> Element:
        arrays = self._root.findall("ImageData/Piece/CellData/DataArray")
        names = [array.get("Name", "") for array in arrays]
        if name in names:
            return arrays[names.index(name)]
        alike = [array for array in arrays if fold(array.get("Name", "")) == fold(name)]
        if len(alike) == 1:
            return alike[0]
        on_points = self._root.findall("ImageData/Piece/PointData/DataArray")
        if any(array.get("Name") == name for array in on_points):
            raise InputError("is point data, and must be cell data", self.path, name)
        raise InputError(
            f"no such cell data; the file has {', '.join(names) or 'none'}", self.path, name
        )

    def _decode(self, array: Element) -> NDArray[np.number]:
        dtype, count = self._dtype(array.get("type", "")), math.prod(self.cells)
        if int(array.get("NumberOfComponents", 1)) != 1:
            raise ValueError("it must have one component")
        if array.get("format", "ascii").lower() == "ascii":
            values = np.fromstring(_text(array), sep=" ")
        else:
            values = np.frombuffer(self._unpack(array, count * dtype.itemsize), dtype)
        if len(values) != count:
            raise ValueError(f"it has {len(values)} values for {count} voxels")
        return values

    def _dtype(self, name: str) -> np.dtype:
        if name not in _TYPES:
            raise ValueError(f"'{name}' is not a type of number")
        order = ">" if self._root.get("byte_order") == "BigEndian" else "<"
        return np.dtype(order + _TYPES[name])

    def _stored(self, array: Element) -> bytes:
        """The array's header and data, and perhaps more after them."""
        appended = self._root.find("AppendedData")
        if array.get("format", "").lower() != "appended" or appended is None:
            return _from_base64(_text(array).encode())
        start = int(array.get("offset", 0))
        if appended.get("encoding") == "raw":
            return self._appended[start:]
        offsets = (int(other.get("offset", 0)) for other in self._root.iter())
        end = min((offset for offset in offsets if offset > start), default=None)
        return _from_base64(self._appended[start:end])

    def _unpack(self, array: Element, expected: int) -> bytes:
        stored = self._stored(array)
        word = self._dtype(self._root.get("header_type", "UInt32"))
        compressor = self._root.get("compressor")
        if compressor:
            return _decompress(stored, word, compressor, expected)
        _check_length(_words(stored, word, 1)[0], expected)
        return stored[word.itemsize : word.itemsize + expected]


def read_vti(path: str | PathLike[str]) -> Image:
    """The image in a .vti file. Its arrays are not yet decoded."""
    markup, appended = _split(read_bytes(path, MAX_BYTES))
    root = _parse(markup, path)
    image = root.find("ImageData")
    if root.tag != "VTKFile" or image is None:
        raise InputError(f"holds {root.get('type', root.tag)}, not VTK ImageData", path)
    extent = _numbers(image, "WholeExtent", 6, path)
    cells = _cells(extent, path)
    pieces = image.findall("Piece")
    if len(pieces) != 1 or _numbers(pieces[0], "Extent", 6, path) != extent:
        raise InputError("must hold the whole image in one piece", path, "Piece")
    if "Direction" in image.attrib and not np.allclose(
        _numbers(image, "Direction", 9, path), np.eye(3).ravel()
    ):
        raise InputError("the voxels' edges must lie along x, y and z", path, "Direction")
    spacing = _numbers(image, "Spacing", 3, path)
    if min(spacing) <= 0:
        raise InputError(f"must be positive, not {image.get('Spacing')}", path, "Spacing")
    x, y, z = (count * step for count, step in zip(cells, spacing, strict=True))
    return Image(path, cells, (x, y, z), root, appended)


def _split(data: bytes) -> tuple[str, bytes]:
    """The XML, and the appended data, which need not be text."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    appended = b""
    if start := re.search(rb"(<AppendedData[^<>]*>)\s*_", data):
        appended = data[start.end() :].rsplit(b"</AppendedData>", 1)[0]
        data = data[: start.end(1)] + b"</AppendedData></VTKFile>"
    return data.decode("utf-8-sig", errors="replace").strip(), appended


def _parse(markup: str, path: str | PathLike[str]) -> Element:
    if not markup.startswith("<"):
        raise InputError("is not a VTK image data (.vti) file", path)
    if "<!DOCTYPE" in markup:
        raise InputError("has a DOCTYPE, which could expand without limit; remove it", path)
    if markup.count("<") > MAX_TAGS:
        raise InputError(f"has more than the limit of {MAX_TAGS:,} tags", path)
    try:
        return ElementTree.fromstring(markup)
    except ElementTree.ParseError as error:
        raise InputError(f"is damaged or cut short: {error}", path) from None


def _numbers(element: Element, name: str, count: int, path: str | PathLike[str]) -> list[float]:
    text = element.get(name, "")
    try:
        numbers = [float(word) for word in text.split()]
    except ValueError:
        numbers = []
    if len(numbers) != count or not all(map(math.isfinite, numbers)):
        raise InputError(f"must be {count} numbers, not '{text[:80]}'", path, name)
    return numbers


def _cells(extent: list[float], path: str | PathLike[str]) -> tuple[int, int, int]:
    spans = [int(high) - int(low) for low, high in zip(extent[::2], extent[1::2], strict=True)]
    if min(spans) < 0:
        raise InputError("the image is empty", path, "WholeExtent")
    x, y, z = (max(span, 1) for span in spans)  # VTK gives a plane one layer of cells.
    if x * y * z > MAX_VOXELS:
        cause = f"{x} × {y} × {z} voxels are more than the limit of {MAX_VOXELS:,}"
        raise InputError(cause, path, "WholeExtent")
    return x, y, z


def _text(array: Element) -> str:
    """An array's own text, without that of the keys that VTK nests in it."""
    return " ".join([array.text or "", *(child.tail or "" for child in array)]).strip()


def _from_base64(text: bytes) -> bytes:
    """Header and data may be encoded apart, each with its own padding."""
    return b"".join(base64.b64decode(run[0]) for run in re.finditer(rb"[^=]+=*", text))


def _words(stored: bytes, word: np.dtype, count: int) -> list[int]:
    if len(stored) < count * word.itemsize:
        raise ValueError("its data is cut short")
    return [int(value) for value in np.frombuffer(stored, word, count)]


def _check_length(declared: int, expected: int) -> None:
    if declared != expected:
        raise ValueError(f"it has {declared:,} bytes, and the image's extent needs {expected:,}")


def _decompress(stored: bytes, word: np.dtype, compressor: str, expected: int) -> bytes:
    """The header holds the number of blocks, their full and last size, and each stored size."""
    blocks, full, last = _words(stored, word, 3)
    _check_length((blocks - 1) * full + (last or full), expected)
    position = (3 + blocks) * word.itemsize
    parts = []
    for number, length in enumerate(_words(stored, word, 3 + blocks)[3:], start=1):
        size = last if number == blocks and last else full
        parts.append(_inflate(stored[position : position + length], compressor, size))
        position += length
        if len(parts[-1]) != size or position > len(stored):
            raise ValueError("its compressed data is damaged or cut short")
    return b"".join(parts)


def _inflate(block: bytes, compressor: str, size: int) -> bytes:
    """At most `size` + 1 bytes, and none from a damaged block."""
    try:
        if compressor == "vtkZLibDataCompressor":
            return zlib.decompressobj().decompress(block, size + 1)
        if compressor == "vtkLZMADataCompressor":
            return lzma.LZMADecompressor().decompress(block, size + 1)
        if compressor == "vtkLZ4DataCompressor":
            from numcodecs import LZ4

            return bytes(LZ4().decode(size.to_bytes(4, "little") + block))
    except (zlib.error, lzma.LZMAError, RuntimeError):
        return b""
    raise ValueError(f"the compressor {compressor} is unknown")
