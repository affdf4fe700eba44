"""Files that are replaced whole or not at all."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

PARTIAL = ".partial"


def replace_in_order(contents: Iterable[tuple[Path, bytes]], durable: Path) -> None:
    """Write all the contents aside, then rename them into place one after another.

    A full disk therefore changes nothing. A path may come more than once. The content of
    `durable` reaches the disk before its new name does, so that it outlives a crash of the node.
    """
    staged: list[tuple[Path, Path]] = []
    seen: dict[Path, int] = {}
    try:
        for path, content in contents:
            # The same names on every call, so that what a kill leaves is overwritten by the next.
            seen[path] = seen.get(path, 0) + 1
            aside = path.with_name(f".{seen[path]}{PARTIAL}")
            staged.append((aside, path))
            with open(aside, "wb") as file:
                file.write(content)
                if path == durable:
                    file.flush()
                    os.fsync(file.fileno())
        for aside, path in staged:
            os.replace(aside, path)
    except OSError:
        for aside, _ in staged:
            with suppress(OSError):
                aside.unlink()
        raise


def replace(path: Path, content: bytes) -> None:
    """Replace one file, durably."""
    replace_in_order([(path, content)], durable=path)
