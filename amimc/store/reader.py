"""Reading a store, also while a run writes it."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from amimc.core.arrays import Flags
from amimc.core.errors import InputError
from amimc.core.samples import Batch, Stream, sample_seeds
from amimc.core.screening import Screened
from amimc.store import files
from amimc.store.column import MOST_ROWS, Column, Zeros
from amimc.store.layout import (
    FORMAT_KEY,
    METADATA,
    SAMPLE,
    SCREENED_FORMAT,
    TALLIES,
    Header,
    array_name,
    group_name,
    stream_of,
)

if TYPE_CHECKING:
    import xarray

Groups = dict[Stream, dict[str, Column]]


def is_store(path: str | PathLike[str]) -> bool:
    """Whether `path` is a Zarr hierarchy, which `Store` may then read or refuse."""
    return Path(path, METADATA).is_file()


class Store:
    """A store as it was published when it was opened. Later rows are not seen.

    Its samples are the rows that were written in every array of their group, less the failures
    that a later row has replaced.

    Attributes:
        path: The store's folder.
        header: The campaign, its problem, and the settings of the latest run.
        summary: The estimator's summary of these samples, as JSON data.
        history: The estimator's history, as JSON data.
        versions: The packages of the latest run.
        groups: The arrays of each stream, by name.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self.path = Path(path)
        self._unwritten: dict[Stream, Flags] = {}
        self._counted: dict[Stream, Flags] = {}
        try:
            root = self._read_root()
            attributes = root["attributes"]
            self.header = Header.from_json(attributes)
            self.summary: dict[str, Any] = attributes["summary"]
            self.history: dict[str, Any] = attributes["history"]
            self.versions: dict[str, str] = attributes["versions"]
            self.groups = self._find_groups(root["consolidated_metadata"]["metadata"])
        except InputError:
            raise
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"the store is damaged: {error!r}", self.path / METADATA) from error

    @property
    def streams(self) -> list[Stream]:
        """The plain streams that have samples, coarsest first."""
        plain = (stream for stream in self.groups if not isinstance(stream, Screened))
        return sorted(plain, key=lambda stream: (stream[-1], stream))

    @property
    def screened(self) -> list[Stream]:
        """The screened streams. Their samples were chosen, so no plain average of them is right."""
        return sorted((s for s in self.groups if isinstance(s, Screened)), key=group_name)

    def count(self, stream: Stream) -> int:
        """The number of samples in a stream, failed ones included."""
        return int(self._samples(stream).sum())

    def read(self, stream: Stream, array: str) -> NDArray[Any]:
        """One whole array, such as ``number`` or ``worker``, with rows in order of arrival."""
        column = self.groups[stream][array]
        return column.read()[self._samples(stream) if column.dimensions[0] == SAMPLE else ...]

    def row(self, stream: Stream, array: str, position: int) -> NDArray[Any]:
        """One row of what `read` gives, without reading the others."""
        start = int(np.flatnonzero(self._samples(stream))[position])
        return np.asarray(self.groups[stream][array].read(start, start + 1)[0])

    def batches(
        self, stream: Stream | None = None, extras: bool = False, screened: bool = False
    ) -> Iterator[Batch]:
        """The samples of one stream, or of all plain ones and if asked the `screened` ones.

        They come in order of arrival, in pieces of bounded size.
        """
        for each in self.streams + self.screened * screened if stream is None else [stream]:
            counted = self._samples(each)
            for start in range(0, len(counted), MOST_ROWS):
                if counted[start : start + MOST_ROWS].any():
                    yield self._batch(each, start, start + MOST_ROWS, extras)

    def failures(self) -> Iterator[tuple[Stream, int, str]]:
        """The stream, the number and the cause of each failed sample."""
        for stream in self.streams + self.screened:
            if len(rows := np.flatnonzero(self.read(stream, "status"))):
                numbers, causes = self.read(stream, "number"), self.read(stream, "failure")
                for number, cause in sorted(zip(numbers[rows].tolist(), causes[rows], strict=True)):
                    yield stream, number, cause

    def to_xarray(self) -> "xarray.DataTree":
        """The samples, read on demand: a node for each plain stream, indexed by number."""
        import xarray

        tree = xarray.open_datatree(self.path, engine="zarr", consolidated=True)
        nodes = {"/": tree.to_dataset()}
        for stream in self.streams:
            numbers, name = self.read(stream, "number"), group_name(stream)
            rows = np.flatnonzero(self._samples(stream))[np.argsort(numbers)]
            samples = tree[name].to_dataset().isel(sample=rows)
            nodes[name] = samples.assign_coords(sample=np.sort(numbers))
        return xarray.DataTree.from_dict(nodes)

    def unwritten(self, stream: Stream) -> Flags:
        """Which of a group's rows some array lacks, as it does in a copy made during a run."""
        if stream not in self._unwritten:
            columns = self.groups[stream]
            failed, numbers = columns["status"].read() == 1, columns["number"].read()
            seeds = sample_seeds(self.header.settings.seed, stream, numbers)
            missing = columns["seed"].read() != seeds
            for name, column in columns.items():
                if column.dimensions[0] == SAMPLE:
                    missing |= column.unwritten(failed, self._zeros(name, column))
            self._unwritten[stream] = missing
        return self._unwritten[stream]

    def _zeros(self, name: str, column: Column) -> Zeros:
        """A user's model may give exactly zero. A polycrystal does not, and nothing is free."""
        if not column.data_type.startswith("float"):
            return "data"
        physical = name == "controls" or column.attributes.get("units") == "Pa"
        return "rare" if name == "cost" or (physical and self.header.campaign) else "possible"

    def _samples(self, stream: Stream) -> Flags:
        """Which rows count."""
        if stream not in self._counted:
            counted, columns = ~self.unwritten(stream), self.groups[stream]
            if (columns["status"].read() == 1).any():
                rows = np.flatnonzero(counted)[::-1]
                _, last = np.unique(columns["number"].read()[rows], return_index=True)
                counted[np.delete(rows, last)] = False
            self._counted[stream] = counted
        return self._counted[stream]

    def _batch(self, stream: Stream, start: int, stop: int, extras: bool) -> Batch:
        columns, problem = self.groups[stream], self.header.problem

        def rows(name: str) -> NDArray[Any]:
            return columns[name].read(start, stop)[self._samples(stream)[start:stop]]

        numbers, beside = rows("number"), TALLIES if isinstance(stream, Screened) else "controls"
        values = [rows(array_name(quantity.name)) for quantity in problem.quantities]
        failed = np.flatnonzero(rows("status"))
        causes = rows("failure")[failed] if len(failed) else ()
        kept = {c.attributes["extra"]: k for k, c in columns.items() if "extra" in c.attributes}
        return Batch(
            stream,
            numbers,
            np.concatenate([v.reshape(len(numbers), len(stream), -1) for v in values], axis=2),
            rows("cost"),
            rows(beside) if problem.controls else np.empty((len(numbers), 0)),
            {extra: rows(name) for extra, name in kept.items()} if extras else {},
            dict(zip(numbers[failed].tolist(), causes, strict=True)),
        )

    def _read_root(self) -> dict[str, Any]:
        try:
            root = json.loads(files.read(self.path / METADATA))
        except (FileNotFoundError, NotADirectoryError):
            cause = "not an amimc store" if self.path.exists() else "no such store"
            raise InputError(cause, self.path) from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self.path) from None
        found = root.get("attributes", {}).get(FORMAT_KEY)
        if found is None:
            raise InputError("holds Zarr data, but is not an amimc store", self.path)
        if found not in range(1, SCREENED_FORMAT + 1):
            known = f"this amimc reads formats 1 to {SCREENED_FORMAT}"
            cause = f"the store has format {found}, and {known}"
            raise InputError(cause, self.path, FORMAT_KEY)
        return root

    def _find_groups(self, nodes: dict[str, Any]) -> Groups:
        streams = {
            name: stream_of(node["attributes"])
            for name, node in nodes.items()
            if node["node_type"] == "group"
        }
        groups: Groups = {stream: {} for stream in streams.values()}
        for name, node in nodes.items():
            if node["node_type"] == "array":
                group, array = name.split("/")
                if {group, array} & {"", ".", ".."}:
                    raise ValueError(f"'{name}' lies outside the store")
                groups[streams[group]][array] = Column.from_metadata(self.path / name, node)
        return groups
