"""A Zarr v3 array that grows along its first dimension.

The chunks are encoded here, with Zarr's codecs, because the `zarr` package publishes an array's
new length by itself and before the rows are written.
"""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import VLenUTF8, Zstd
from numpy.typing import NDArray

from amimc.core.errors import InputError
from amimc.store import files

MOST_ROWS = 2**14
"""The rows of a chunk, unless they would exceed `MOST_BYTES`. Always a power of two."""
MOST_BYTES = 2**23

_TEXT = "string"
_ZSTD: dict[str, Any] = {"level": 1, "checksum": True}


@dataclass(frozen=True)
class Column:
    """An array's folder and metadata. `shape` counts the rows that have been written."""

    folder: Path
    data_type: str
    shape: tuple[int, ...]
    chunk_rows: int
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]

    @classmethod
    def create(
        cls,
        folder: Path,
        like: NDArray[Any],
        dimensions: tuple[str, ...],
        attributes: dict[str, Any],
    ) -> "Column":
        """An empty column for rows such as those of `like`. Text has the dtype `object`."""
        row_bytes = max(like.itemsize * math.prod(like.shape[1:]), 1)
        rows = min(1 << max(MOST_BYTES // row_bytes, 1).bit_length() - 1, MOST_ROWS)
        data_type = _TEXT if like.dtype == object else like.dtype.name
        folder.mkdir(parents=True, exist_ok=True)
        return cls(folder, data_type, (0, *like.shape[1:]), rows, dimensions, attributes)

    @classmethod
    def from_metadata(cls, folder: Path, metadata: dict[str, Any]) -> "Column":
        """The inverse of `metadata`."""
        return cls(
            folder,
            metadata["data_type"],
            tuple(metadata["shape"]),
            metadata["chunk_grid"]["configuration"]["chunk_shape"][0],
            tuple(metadata["dimension_names"]),
            metadata["attributes"],
        )

    def metadata(self) -> dict[str, Any]:
        """The content of the array's ``zarr.json``."""
        encoding = {"name": "bytes", "configuration": {"endian": "little"}}
        if self.data_type == _TEXT:
            encoding = {"name": "vlen-utf8", "configuration": {}}
        chunk = [self.chunk_rows, *self.shape[1:]]
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "data_type": self.data_type,
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
            "fill_value": "" if self.data_type == _TEXT else 0,
            "codecs": [encoding, {"name": "zstd", "configuration": _ZSTD}],
            "dimension_names": list(self.dimensions),
            "attributes": self.attributes,
        }

    def read(self, start: int = 0, stop: int | None = None) -> NDArray[Any]:
        """The rows from `start` to before `stop`."""
        stop = self.shape[0] if stop is None else min(stop, self.shape[0])
        size = self.chunk_rows
        parts = [
            self._read_chunk(first // size)[max(start - first, 0) : stop - first]
            for first in range(start - start % size, stop, size)
        ]
        return np.concatenate(parts) if parts else self._blank(0)

    def extended(self, rows: NDArray[Any]) -> "Column":
        """Write `rows` after the last row. They are visible once the new metadata is published."""
        length = self.shape[0]
        while len(rows):
            number, used = divmod(length, self.chunk_rows)
            taken, rows = rows[: self.chunk_rows - used], rows[self.chunk_rows - used :]
            chunk = self._blank(self.chunk_rows)
            if used:
                chunk[:used] = self._read_chunk(number)[:used]
            chunk[used : used + len(taken)] = taken
            raw = VLenUTF8().encode(chunk) if self.data_type == _TEXT else chunk
            files.replace(self._chunk_path(number), Zstd(**_ZSTD).encode(raw))
            length += len(taken)
        return replace(self, shape=(length, *self.shape[1:]))

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.data_type == _TEXT else self.data_type).newbyteorder("<")

    def _blank(self, rows: int) -> NDArray[Any]:
        if self.data_type == _TEXT:
            return np.full(rows, "", dtype=object)
        return np.zeros((rows, *self.shape[1:]), self._dtype)

    def _chunk_path(self, number: int) -> Path:
        return self.folder / (f"c.{number}" + ".0" * (len(self.shape) - 1))

    def _read_chunk(self, number: int) -> NDArray[Any]:
        path = self._chunk_path(number)
        try:
            raw = Zstd().decode(path.read_bytes())
            if self.data_type == _TEXT:
                return np.asarray(VLenUTF8().decode(raw))
            return np.frombuffer(raw, self._dtype).reshape(self.chunk_rows, *self.shape[1:])
        except (FileNotFoundError, RuntimeError, ValueError) as error:
            raise InputError("the store is damaged: this file is missing or cut", path) from error
