"""Writing a store: rows first, then the one file that publishes them all."""

import errno
import json
import platform
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np

import amimc
from amimc.core.errors import InputError, StopRunError
from amimc.core.samples import Batch, Stream
from amimc.core.screening import Screened
from amimc.store import files, layout
from amimc.store.column import Column
from amimc.store.compatibility import check_compatible
from amimc.store.layout import METADATA, SAMPLE, Header
from amimc.store.lock import LOCK_FILE, StoreLock
from amimc.store.reader import Groups, Store, is_store

_PACKAGES = ("numpy", "scipy", "numba", "dask", "distributed", "zarr", "damask")


def side_folder(store: str | PathLike[str]) -> Path:
    """The folder beside a store for what is no Zarr data: kept microstructures, keys and logs."""
    path = Path(store).resolve()
    return path.with_name(f"{path.name}.files")


class StoreWriter:
    """The only writer of a store, which it creates or continues. Close it to release the lock.

    Attributes:
        path: The store's folder.
        previous: What the store held when it was opened. None for a new store.
    """

    def __init__(self, path: str | PathLike[str], header: Header) -> None:
        self.path, self._header = Path(path), header
        self._root = self.path.absolute()
        with self._explained(opening=True):
            self._read_previous()  # Before the lock, which would put a file into a foreign folder.
            files.make_folder(self._root)
            self._lock = StoreLock(self._root)
        try:
            self.previous = self._read_previous()
        except BaseException:
            self.close()
            raise
        self._unmended = Store(self._root) if self.previous else None
        self._groups: Groups = self._unmended.groups if self._unmended else {}
        # A kill may have left any group's own metadata behind the root's.
        self._outdated = set(self._groups)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Release the lock."""
        self._lock.release()

    def publish(
        self, batches: Iterable[Batch], summary: dict[str, Any], history: dict[str, Any]
    ) -> None:
        """Add samples, and the estimator's summary and history with them: all of it or nothing.

        Raises:
            StopRunError: The disk is full or failing. The store stays as it was last published.
        """
        self._check_lock()
        by_stream = defaultdict(list)
        for batch in batches:
            by_stream[batch.stream].append(batch)
        with self._explained(opening=False):
            self._mend()
            groups = self._groups | {s: self._extend(s, rows) for s, rows in by_stream.items()}
            root = self._root / METADATA
            contents = [(root, self._root_metadata(groups, summary, history))]
            for stream in self._outdated | by_stream.keys():
                contents += self._own_metadata(stream, groups[stream])
            encoded = ((path, json.dumps(data).encode()) for path, data in contents)
            files.replace_in_order(encoded, durable=root, check=self._check_lock)
        self._groups, self._outdated = groups, set()

    def _check_lock(self) -> None:
        if not self._lock.held:
            raise StopRunError(f"{self.path}: the store was removed, or taken over by another run")

    def _mend(self) -> None:
        """Blank each row that any array lacks, and format 1's padding, before rows follow them."""
        if store := self._unmended:
            for stream, columns in store.groups.items():
                unwritten = store.unwritten(stream)
                for column in columns.values():
                    if column.dimensions[0] == SAMPLE:
                        column.blank_out(unwritten)
        self._unmended = None

    def _read_previous(self) -> Store | None:
        if is_store(self.path):
            store = Store(self.path)
            check_compatible(store.header, self._header, self.path)
            return store
        if self.path.exists() and (not self.path.is_dir() or _holds_others_files(self.path)):
            cause = "exists and is not an amimc store, so it is left alone; choose another path"
            raise InputError(cause, self.path)
        return None

    def _extend(self, stream: Stream, batches: Sequence[Batch]) -> dict[str, Column]:
        folder = self._root / layout.group_name(stream)
        columns = dict(self._groups.get(stream) or self._coordinates(folder))
        before = columns["number"].shape[0] if "number" in columns else 0
        tables = [{v.name: v for v in layout.variables(b, self._header)} for b in batches]
        for name, variable in {name: v for table in tables for name, v in table.items()}.items():
            if name not in columns:
                column = Column.create(folder / name, *variable[1:])
                columns[name] = column.extended(_missing(column, before))
        for name, column in columns.items():
            if column.dimensions[0] == SAMPLE:
                parts = [
                    table[name].rows if name in table else _missing(column, len(batch.numbers))
                    for table, batch in zip(tables, batches, strict=True)
                ]
                columns[name] = column.extended(np.concatenate(parts))
        return columns

    def _coordinates(self, folder: Path) -> dict[str, Column]:
        return {
            axis.name: Column.create(folder / axis.name, *axis[1:]).extended(axis.rows)
            for axis in layout.coordinates(self._header)
        }

    def _root_metadata(
        self, groups: Groups, summary: dict[str, Any], history: dict[str, Any]
    ) -> dict[str, Any]:
        nodes = {}
        for stream, columns in groups.items():
            group = layout.group_name(stream)
            nodes[group] = _group(layout.group_attributes(stream), {})
            nodes |= {f"{group}/{name}": column.metadata() for name, column in columns.items()}
        screened = any(isinstance(stream, Screened) for stream in groups)
        attributes = {
            layout.FORMAT_KEY: layout.SCREENED_FORMAT if screened else layout.FORMAT,
            **self._header.to_json(),
            "fingerprint": self._header.fingerprint,
            "versions": _versions(),
            "summary": summary,
            "history": history,
        }
        return _group(attributes, nodes)

    def _own_metadata(
        self, stream: Stream, columns: dict[str, Column]
    ) -> Iterator[tuple[Path, dict[str, Any]]]:
        """The files for readers that ignore the root's consolidated metadata, in order.

        The arrays of a group cannot all change length at one instant, and xarray refuses a
        dimension of two lengths. So each first grows under another name for the dimension.
        """
        arrays = {name: column.metadata() for name, column in columns.items()}
        for name, array in arrays.items():
            first, *others = array["dimension_names"]
            if first == SAMPLE:
                names = [f"{SAMPLE}_of_{array['shape'][0]}", *others]
                yield columns[name].folder / METADATA, {**array, "dimension_names": names}
        for name, array in arrays.items():
            yield columns[name].folder / METADATA, array
        group = _group(layout.group_attributes(stream), arrays)
        yield self._root / layout.group_name(stream) / METADATA, group

    @contextmanager
    def _explained(self, opening: bool) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            cause = f"cannot be written: {error.strerror}"
            if opening and not full:
                raise InputError(cause, self.path) from error
            remedy = "make room" if full else "mend that"
            raise StopRunError(
                f"{self.path} {cause}. What it holds is intact: {remedy}, and run again to resume"
            ) from error


def _holds_others_files(folder: Path) -> bool:
    """NFS keeps a file that was removed while it was open under a name such as ``.nfs0001``."""
    names = (file.name for file in folder.iterdir() if file.suffix != files.PARTIAL)
    return any(name != LOCK_FILE and not name.startswith(".nfs") for name in names)


def _missing(column: Column, rows: int) -> np.ndarray:
    """Rows for samples that lack an extra."""
    return np.broadcast_to(np.float32("nan"), (rows, *column.shape[1:]))


def _group(attributes: dict[str, Any], nodes: dict[str, Any]) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "group",
        "attributes": attributes,
        "consolidated_metadata": {"kind": "inline", "must_understand": False, "metadata": nodes},
    }


@cache
def _versions() -> dict[str, str]:
    versions = {"amimc": amimc.__version__, "python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            versions[package] = version(package)
    return versions
