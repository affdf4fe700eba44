"""Reading a store, also while a run writes it."""

import json
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from amimc.core.errors import InputError
from amimc.core.samples import Batch, Stream
from amimc.store.column import MOST_ROWS, Column
from amimc.store.layout import FORMAT, FORMAT_KEY, METADATA, Header, array_name

if TYPE_CHECKING:
    import xarray

Groups = dict[Stream, dict[str, Column]]


def is_store(path: str | PathLike[str]) -> bool:
    """Whether `path` is a Zarr hierarchy, which `Store` may then read or refuse."""
    return Path(path, METADATA).is_file()


class Store:
    """A store as it was published when it was opened. Later rows are not seen.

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
        """The streams that have samples, coarsest first."""
        return sorted(self.groups, key=lambda stream: (stream[-1], stream))

    def count(self, stream: Stream) -> int:
        """The number of samples in a stream, failed ones included."""
        return self.groups[stream]["number"].shape[0]

    def read(self, stream: Stream, array: str) -> NDArray[Any]:
        """One whole array, such as ``number`` or ``worker``, with rows in order of arrival."""
        return self.groups[stream][array].read()

    def batches(self, stream: Stream | None = None, extras: bool = False) -> Iterator[Batch]:
        """The samples of one stream or of all, in order of arrival, in pieces of bounded size."""
        for each in self.streams if stream is None else [stream]:
            for start in range(0, self.count(each), MOST_ROWS):
                yield self._batch(each, start, start + MOST_ROWS, extras)

    def failures(self) -> Iterator[tuple[Stream, int, str]]:
        """The stream, the number and the cause of each failed sample."""
        for stream in self.streams:
            if len(rows := np.flatnonzero(self.read(stream, "status"))):
                numbers, causes = self.read(stream, "number"), self.read(stream, "failure")
                for number, cause in sorted(zip(numbers[rows].tolist(), causes[rows], strict=True)):
                    yield stream, number, cause

    def to_xarray(self) -> "xarray.DataTree":
        """The samples, read on demand: a node for each stream, indexed by the sample's number."""
        import xarray

        tree = xarray.open_datatree(self.path, engine="zarr", consolidated=True)
        for name, node in tree.children.items():
            samples = node.to_dataset()
            numbers = samples["number"].to_numpy()
            tree[name].dataset = samples.assign_coords(sample=numbers).sortby("sample")
        return tree

    def _batch(self, stream: Stream, start: int, stop: int, extras: bool) -> Batch:
        columns, problem = self.groups[stream], self.header.problem

        def rows(name: str) -> NDArray[Any]:
            return columns[name].read(start, stop)

        numbers = rows("number")
        values = [rows(array_name(quantity.name)) for quantity in problem.quantities]
        failed = np.flatnonzero(rows("status"))
        causes = rows("failure")[failed] if len(failed) else ()
        kept = {c.attributes["extra"]: k for k, c in columns.items() if "extra" in c.attributes}
        return Batch(
            stream,
            numbers,
            np.concatenate([v.reshape(len(numbers), len(stream), -1) for v in values], axis=2),
            rows("cost"),
            rows("controls") if problem.controls else np.empty((len(numbers), 0)),
            {extra: rows(name) for extra, name in kept.items()} if extras else {},
            dict(zip(numbers[failed].tolist(), causes, strict=True)),
        )

    def _read_root(self) -> dict[str, Any]:
        try:
            root = json.loads((self.path / METADATA).read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            cause = "not an amimc store" if self.path.exists() else "no such store"
            raise InputError(cause, self.path) from None
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", self.path) from None
        found = root.get("attributes", {}).get(FORMAT_KEY)
        if found is None:
            raise InputError("holds Zarr data, but is not an amimc store", self.path)
        if found != FORMAT:
            cause = f"the store has format {found}, and this amimc reads format {FORMAT}"
            raise InputError(cause, self.path, FORMAT_KEY)
        return root

    def _find_groups(self, nodes: dict[str, Any]) -> Groups:
        streams = {
            name: tuple(tuple(corner) for corner in node["attributes"]["corners"])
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
