"""Reads what the user gave as a cluster: a profile, a scheduler's address, or its file."""

import json
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path

from amimc.core.errors import InputError
from amimc.execution.clusters.profile import Profile, read_profile
from amimc.inputs.keys import suggest
from amimc.inputs.shipped import shipped_folder
from amimc.inputs.text import read_text

_ADDRESS = re.compile(r"(?:\w+://\S+|[\w.-]+:\d+)")


def read_spec(spec: str | PathLike[str] | None) -> Profile | str:
    """The profile that `spec` names, or the address of a running scheduler."""
    if spec is None:
        return Profile.model_validate({"scheduler": "local"})
    if _ADDRESS.fullmatch(str(spec)) and not Path(spec).exists():
        return str(spec)
    path = find_file(spec)
    with suppress(ValueError, LookupError, TypeError):
        return str(json.loads(read_text(path))["address"])
    return read_profile(path)


def find_file(spec: str | PathLike[str]) -> Path:
    """The absolute path of a file, or of the shipped profile of this name."""
    path = Path(spec).expanduser()
    shipped = {file.stem: file for file in sorted(shipped_folder("cluster").glob("*.yaml"))}
    if not path.is_file() and str(spec).lower() in shipped:
        return shipped[str(spec).lower()]
    if not path.exists():
        hint = (
            ""
            if path.suffix
            else f", nor a profile that comes with amimc; {suggest(path.name, shipped)}"
        )
        raise InputError(f"is no file{hint}", spec)
    return path.absolute()
