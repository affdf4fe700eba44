"""Unknown keys and names, refused with the nearest known one."""

import difflib
import unicodedata
from collections.abc import Collection, Iterable
from os import PathLike

from amimc.core.errors import InputError


def suggest(word: str, known: Collection[str]) -> str:
    """A hint for an unknown `word`: the nearest known one, or else all of them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {', '.join(known)}"


def refuse_unknown(
    mapping: Iterable[str],
    allowed: Collection[str],
    file: str | PathLike[str] | None = None,
    key: str | None = None,
) -> None:
    """Raise InputError for the first key of `mapping` that is not allowed. `key` is its parent."""
    for name in mapping:
        if name not in allowed:
            cause = f"unknown key; {suggest(str(name), allowed)}"
            raise InputError(cause, file, f"{key}.{name}" if key else str(name))


def fold(word: str) -> str:
    """A name without its letter case, its separators and its regional spelling."""
    letters = filter(str.isalnum, unicodedata.normalize("NFKC", word).lower())
    return "".join(letters).replace("aluminum", "aluminium")


def choose(
    value: object,
    known: Collection[str],
    file: str | PathLike[str] | None = None,
    key: str | None = None,
) -> str:
    """The known name that `value` spells, in any letter case and with any separators."""
    for name in known:
        if fold(name) == fold(str(value)):
            return name
    raise InputError(f"unknown value '{value}'; {suggest(str(value), known)}", file, key)
