"""A store as CSV and Parquet files."""

import os
from collections.abc import Sequence
from pathlib import Path

from amimc.api.outputs import chosen_formats, make_folder, replacing
from amimc.core.errors import InputError
from amimc.estimator import Summary
from amimc.report.export import sample_tables, summary_table, write_tables
from amimc.store import Store

FORMATS = ("csv", "parquet")


def export(path: Path, out: Path | None = None, formats: Sequence[str] = ()) -> list[Path]:
    """Write a store's samples and its summary, and return the files written.

    `out` is a folder, by default ``NAME-export`` for the store ``NAME.zarr``. If it ends in a
    format it is the file of the samples, and the summary goes beside it.
    """
    store = Store(path)
    out = out or Path(f"{path.resolve().stem}-export")
    files = _files(out, chosen_formats(formats, FORMATS))
    summary = summary_table(store.header, Summary.from_json(store.summary))
    for kind, (samples_file, summary_file) in files.items():
        make_folder(samples_file.parent, store, "--out")
        with replacing(samples_file) as draft:
            write_tables(sample_tables(store), draft, kind)
        with replacing(summary_file) as draft:
            write_tables([summary], draft, kind)
    return [file for pair in files.values() for file in pair]


def _files(out: Path, kinds: list[str]) -> dict[str, tuple[Path, Path]]:
    """By format, the file of the samples and that of the summary."""
    named = out.suffix.lower().lstrip(".")
    if named not in FORMATS or os.path.isdir(out):
        return {k: (out / f"samples.{k}", out / f"summary.{k}") for k in kinds or FORMATS}
    if kinds not in ([], [named]):
        raise InputError(f"names a {named} file, and --format asks for another", out, "--out")
    return {named: (out, out.with_stem(f"{out.stem}-summary"))}
