"""Whether new samples may join those of a store."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from amimc.core.errors import InputError
from amimc.store.layout import Header

_ABSENT = "nothing"
_DIGEST = re.compile("[0-9a-f]{16,}")


def check_compatible(stored: Header, wanted: Header, path: Path) -> None:
    """Raise InputError, naming the key, unless both headers describe the same samples."""
    if (stored.campaign is None) != (wanted.campaign is None):
        held = "a user's model" if stored.campaign is None else "a campaign"
        raise InputError(f"the store holds the samples of {held}; use another store", path)
    for key, old, new in _differences(_identity(stored), _identity(wanted), ()):
        rule = "A ladder may only grow at its fine end" if key[0] == "fidelity" else None
        rule = rule or "Their samples cannot be mixed"
        cause = f"{_contrast(old, new)}. {rule}"
        raise InputError(f"{cause}: change it back, or use another store", path, ".".join(key))


def _identity(header: Header) -> dict[str, Any]:
    problem = header.problem
    identity = {
        **header.physics,
        "seed": header.settings.seed,
        "directions": [direction.name for direction in problem.directions],
        "quantities": problem.to_json()["quantities"],
        "controls": problem.controls,
        "cost": "measured" if header.cost_unit else "given",
    }
    return json.loads(json.dumps(identity))


def _differences(
    old: Any, new: Any, key: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any, Any]]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _differences(old.get(name, _ABSENT), new.get(name, _ABSENT), (*key, name))
    elif isinstance(old, list) and isinstance(new, list) and _comparable(old, new, key):
        for position, pair in enumerate(zip(old, new, strict=False)):
            yield from _differences(*pair, (*key[:-1], f"{key[-1]}[{position}]"))
    elif old != new:
        yield key, old, new


def _comparable(old: list[Any], new: list[Any], key: tuple[str, ...]) -> bool:
    is_ladder = len(key) == 2 and key[0] == "fidelity" and not key[1].endswith("]")
    return len(new) >= len(old) if is_ladder else len(new) == len(old)


def _contrast(old: Any, new: Any) -> str:
    if isinstance(old, str) and _DIGEST.fullmatch(old):
        return "it differs from the store's"
    return f"the store has {_brief(old)}, and this run has {_brief(new)}"


def _brief(value: Any) -> str:
    if isinstance(value, list) and any(isinstance(entry, dict) for entry in value):
        return f"{len(value)} {'entry' if len(value) == 1 else 'entries'}"
    text = value if value is _ABSENT else json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 80 else f"{text[:79]}…"
