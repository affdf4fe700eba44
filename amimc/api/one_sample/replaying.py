"""A stored sample, computed again."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from amimc.api.one_sample.drawing import (
    draw,
    make_folders,
    named_stream,
    stored_campaign,
    stored_stream,
    write_solve,
)
from amimc.campaign.model import CampaignModel, Corner
from amimc.core.arrays import Floats
from amimc.core.errors import InputError
from amimc.core.problem import Quantity
from amimc.core.samples import Stream
from amimc.core.scale import Scale
from amimc.execution.clusters.machine import usable_memory
from amimc.report.terminal_text import printable
from amimc.store import Store
from amimc.store.layout import group_name


@dataclass(frozen=True)
class Replay:
    """A stored sample beside the same one computed again.

    Attributes:
        stored: Shape (corners, width). The values in the store.
        stored_failure: The cause that the store holds, or empty.
        changed: The parts of the physics that are no longer those of the store.
    """

    model: CampaignModel
    stream: Stream
    number: int
    seed: int
    corners: list[Corner]
    stored: Floats
    stored_failure: str
    changed: list[str]

    def as_json(self) -> dict[str, Any]:
        """The sample, in SI units, with null for a value that is missing."""
        corners = [
            {
                "index": list(index),
                "label": self.model.label(index),
                "values": self._by_name(corner.values),
                "stored": self._by_name(stored),
                "failure": corner.failure,
                "cpu_seconds": corner.seconds,
            }
            for index, corner, stored in zip(self.stream, self.corners, self.stored, strict=True)
        ]
        return {
            "stream": group_name(self.stream),
            "sample": self.number,
            "seed": self.seed,
            "stored_failure": self.stored_failure,
            "changed": self.changed,
            "corners": corners,
        }

    def as_text(self) -> str:
        """The sample, for a reader."""
        lines = [f"sample {self.number} of {group_name(self.stream)}, seed {self.seed}"]
        if self.changed:
            lines.append(f"warning: changed since the store was written: {', '.join(self.changed)}")
        if self.stored_failure:
            lines.append(f"stored as failed: {self.stored_failure}")
        problem = self.model.problem
        for index, corner, stored in zip(self.stream, self.corners, self.stored, strict=True):
            if corner.failure:
                lines.append(f"failed: {corner.failure}")
                continue
            lines.append(f"{self.model.label(index)}: {corner.seconds:.3g} CPU seconds")
            for quantity in (q for q in problem.quantities if not q.hidden):
                now, then = (row[problem.columns(quantity.name)] for row in (corner.values, stored))
                beside = "" if self.stored_failure else f" (stored: {_shown(then, quantity)})"
                lines.append(f"  {quantity.name}  {_shown(now, quantity)}{beside}")
        return "\n".join(map(printable, "\n".join(lines).splitlines()))

    def _by_name(self, row: Floats) -> dict[str, Any]:
        problem = self.model.problem
        values = np.array([value if math.isfinite(value) else None for value in row.tolist()])
        return {
            q.name: values[problem.columns(q.name)].reshape(q.shape).tolist()
            for q in problem.quantities
        }


def replay(
    path: Path,
    stream_name: str | None = None,
    number: int | None = None,
    out: Path | None = None,
    overwrite: bool = False,
) -> Replay:
    """Compute a stored sample again: the one of this number, or else the first that failed.

    Each corner's last simulation, curve and fields go into a folder under `out`, if that is given.
    """
    store = Store(path)
    campaign, model = stored_campaign(store)
    if number is None:
        stream, number = _first_failure(store, stream_name)
    else:
        stream = stored_stream(store, stream_name, number)
    campaign.check(usable_memory(), stream)
    model.prepare()
    seed, drawn = draw(campaign, model, stream, number)
    folders = make_folders(out, model, drawn, stream, overwrite) if out else {}
    solved = [model.solve(drawn, index, keep=True, fields=out is not None) for index in stream]
    corners = [model.corner(drawn, readings) for readings in solved]
    for readings in solved if out else ():
        for reading in readings:
            if (log := reading.log) and log.case:
                write_solve(folders[reading.index][reading.place], log.case, log.curve, log.fields)
    batch = next(batch for batch in store.batches(stream) if number in batch.numbers)
    stored = batch.values[batch.numbers == number][0]
    changed = [key for key, v in campaign.physics.items() if store.header.physics.get(key) != v]
    failure = batch.failures.get(number, "")
    return Replay(model, stream, number, seed, corners, stored, failure, changed)


def _first_failure(store: Store, name: str | None) -> tuple[Stream, int]:
    streams = store.streams + store.screened
    streams = [named_stream(streams, name)] if name else streams
    for stream, number, _ in store.failures():
        if stream in streams:
            return stream, number
    raise InputError(f"no sample{f' of {name}' if name else ''} failed; give --sample", store.path)


def _shown(values: Floats, quantity: Quantity) -> str:
    """A value, or a curve's last. Of a sweep, that at each point."""
    if quantity.sweep:
        points = values.reshape(math.prod(quantity.shape[: len(quantity.sweep)]), -1)
        return ", ".join(_shown(own, replace(quantity, sweep=())) for own in points)
    text = Scale.of(quantity.unit).text(values[-1], 7)
    return f"{text} at {quantity.strains[-1]:g}" if quantity.strains else text
