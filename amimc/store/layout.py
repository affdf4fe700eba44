"""What a store holds, and where: the root's attributes, and a group of arrays for each stream."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from amimc.core.problem import PARAMETER, Problem, Quantity
from amimc.core.samples import Batch, Stream, difference_stream, sample_seeds
from amimc.core.screening import TALLY, Screen, Screened
from amimc.core.settings import Settings

FORMAT = 2
"""Format 1 padded its chunks with zeros, and had one row for each sample."""
SCREENED_FORMAT = 3
"""A store with screened streams, which a reader of format 2 would take for plain ones."""
FORMAT_KEY = "amimc_format"
METADATA = "zarr.json"
SAMPLE = "sample"
CURVES = "curve_stress"
"""The extra that holds each corner's curve, at the strains ``physics["curve_strains"]``."""
TALLIES = "tally_"
"""The array of a screened stream that takes the place of ``controls``. No quantity has its name."""
_SOLVE_STRAIN = "solve_strain"
_RESERVED = {SAMPLE, "corner", "control", "number", "seed", "status", "failure", "worker"}
_RESERVED |= {"cost", "controls", _SOLVE_STRAIN}


@dataclass(frozen=True)
class Header:
    """What a store's samples are of, and what its latest run was asked for.

    Attributes:
        name: The campaign's name.
        problem: The directions and quantities.
        settings: The estimator's settings.
        physics: JSON data: all that the samples depend on, but for the seed.
        campaign: The resolved campaign as JSON data. None for a user's model.
        cost_unit: ``s`` for CPU seconds, or empty for a cost that the user gave.
        model_digest: For a user's model, a hash of its code and constants.
    """

    name: str
    problem: Problem
    settings: Settings
    physics: dict[str, Any]
    campaign: dict[str, Any] | None = None
    cost_unit: str = "s"
    model_digest: str = ""

    @property
    def fingerprint(self) -> str:
        """A hash of the physics and the seed."""
        text = json.dumps([self.physics, self.settings.seed], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()

    def to_json(self) -> dict[str, Any]:
        """The header as plain data."""
        return {
            **vars(self),
            "problem": self.problem.to_json(),
            "settings": self.settings.to_json(),
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Header":
        """The inverse of `to_json`. Other keys are ignored."""
        fields = {key: data[key] for key in cls.__dataclass_fields__}
        fields["problem"] = Problem.from_json(data["problem"])
        fields["settings"] = Settings.from_json(data["settings"])
        return cls(**fields)


class Variable(NamedTuple):
    """Rows for one array of a stream's group."""

    name: str
    rows: NDArray[Any]
    dimensions: tuple[str, ...]
    attributes: dict[str, Any]


def group_name(stream: Stream) -> str:
    """The name of a stream's group, such as ``difference_2_0``."""
    finest = "_".join(str(level) for level in stream[-1])
    if isinstance(stream, Screened):
        return f"screened_{stream.screen.digest}_{group_name(tuple(stream))}"
    if stream == difference_stream(stream[-1]):
        return f"difference_{finest}"
    if len(stream) == 1:
        return f"index_{finest}"
    return f"corners_{finest}_{hashlib.sha256(json.dumps(stream).encode()).hexdigest()[:8]}"


def group_attributes(stream: Stream) -> dict[str, Any]:
    """What tells a group's stream."""
    screen = {"screen": asdict(stream.screen)} if isinstance(stream, Screened) else {}
    return {"corners": tuple(stream), **screen}


def stream_of(attributes: dict[str, Any]) -> Stream:
    """The inverse of `group_attributes`."""
    corners = tuple(tuple(corner) for corner in attributes["corners"])
    screen = attributes.get("screen")
    return corners if screen is None else Screened(corners, Screen.from_json(screen))


def array_name(name: str) -> str:
    """The name of the array that holds a quantity or an extra."""
    plain = re.sub(r"[^A-Za-z0-9_.%+-]+", "_", name).strip("_.")
    return f"{plain}_" if plain in _RESERVED or not plain else plain


def variables(batch: Batch, header: Header) -> Iterator[Variable]:
    """The arrays' rows for `batch`."""
    numbers, row, corner = batch.numbers, (SAMPLE,), (SAMPLE, "corner")
    causes = np.full(len(numbers), "", dtype=object)
    if batch.failures:
        causes[:] = [_encodable(batch.failures.get(number, "")) for number in numbers.tolist()]
    flags = {"flag_values": [-1, 0, 1], "flag_meanings": "unwritten succeeded failed"}
    yield Variable("number", numbers.astype(np.int64), row, {})
    yield Variable("seed", sample_seeds(header.settings.seed, batch.stream, numbers), row, {})
    yield Variable("status", (causes != "").astype(np.int8), row, flags)
    yield Variable("failure", causes, row, {})
    yield Variable("worker", np.full(len(numbers), _encodable(batch.worker), object), row, {})
    yield Variable("cost", batch.costs, corner, {"units": header.cost_unit or "1"})
    if isinstance(batch.stream, Screened):
        yield Variable(TALLIES, batch.controls, (SAMPLE, "tally_entry_"), {"entries": TALLY})
    elif header.problem.controls:
        yield Variable("controls", batch.controls, (SAMPLE, "control"), {})
    for quantity in header.problem.quantities:
        values = batch.values[:, :, header.problem.columns(quantity.name)]
        yield Variable(
            array_name(quantity.name),
            values.reshape(*values.shape[:2], *quantity.shape),
            corner + _axes(quantity),
            {"quantity": quantity.name, "units": quantity.unit or "1"},
        )
    for name, rows in batch.extras.items():
        yield _extra(name, rows.astype(np.float32), header.problem)


def coordinates(header: Header) -> Iterator[Variable]:
    """The strains of each curve and the values of a sweep, which every group holds once."""
    if strains := header.physics.get("curve_strains"):
        yield Variable(_SOLVE_STRAIN, np.array(strains, float), (_SOLVE_STRAIN,), {"units": "1"})
    for axis in header.problem.sweep:
        name, units = _sweep_axis(axis.name), {"units": axis.unit or "1"}
        if axis.values is None:
            yield Variable(name, np.array([*map(_encodable, axis.labels)], object), (name,), {})
        else:
            yield Variable(name, np.array(axis.values, float), (name,), units)
    for quantity in header.problem.quantities:
        if quantity.strains is not None:
            axes = _axes(quantity)[-1:]
            yield Variable(axes[0], np.array(quantity.strains, float), axes, {"units": "1"})


def _extra(name: str, rows: NDArray[np.float32], problem: Problem) -> Variable:
    """An extra's array, which gives way to a quantity of the same name."""
    array, taken = array_name(name), {array_name(q.name) for q in problem.quantities}
    while array in taken:
        array += "_"
    if name == CURVES:
        dimensions = (SAMPLE, "corner", _SOLVE_STRAIN)
        return Variable(array, rows, dimensions, {"extra": name, "units": "Pa"})
    return Variable(array, rows, (SAMPLE, *_numbered_axes(name, rows.ndim - 1)), {"extra": name})


def _axes(quantity: Quantity) -> tuple[str, ...]:
    leading = tuple(map(_sweep_axis, quantity.sweep))
    if quantity.strains is not None:
        return (*leading, f"{array_name(quantity.name)}_strain")
    return (*leading, *_numbered_axes(quantity.name, len(quantity.shape) - len(leading)))


def _sweep_axis(name: str) -> str:
    return array_name(PARAMETER + name)


def _numbered_axes(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{array_name(name)}_axis_{axis}" for axis in range(count))


def _encodable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()
