"""What is estimated: the ladder of fidelities and the quantities that a model returns."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

Index = tuple[int, ...]
"""A level in each direction, counted from the cheapest."""

PARAMETER = "parameter_"
"""With a parameter's name: the extra that holds its draws, or the axis of its sweep."""

CHANGE = "change"
"""The function of a swept quantity that is each point's difference from the first."""

SENSITIVITY = "sensitivity."
"""With a factor's name and ``.first`` or ``.total``: the function that is its Sobol index."""

MICROSTRUCTURE = "microstructure"
"""The factor that stands for the random grains."""


@dataclass(frozen=True)
class Direction:
    """One way to refine a model.

    Attributes:
        name: The campaign's key, such as ``mesh``.
        levels: The number of levels, or None for no bound.
        labels: What each level is called, such as ``16``. Empty when levels have no names.
        spacing: The discretisation length of each level, in any one unit, where it is known.
        categorical: The levels are different models or solvers, so nothing can be extrapolated
            along the direction and it is sampled to its end.
    """

    name: str
    levels: int | None
    labels: tuple[str, ...] = ()
    spacing: tuple[float, ...] | None = None
    categorical: bool = False


@dataclass(frozen=True)
class Quantity:
    """A number, or an array of them, that a model returns at every index.

    Attributes:
        name: Unique within a problem.
        unit: The SI unit, such as ``Pa``. Empty for a pure number.
        shape: Empty for a scalar.
        strains: For a curve, the strain at each entry.
        hidden: It only serves functions of means, and has no result of its own.
        sweep: The swept parameters, which are the leading axes of `shape`.
    """

    name: str
    unit: str = ""
    shape: tuple[int, ...] = ()
    strains: tuple[float, ...] | None = None
    hidden: bool = False
    sweep: tuple[str, ...] = ()

    @property
    def single(self) -> bool:
        """Whether it is one number, at each point of its sweep if it has one."""
        return len(self.shape) == len(self.sweep)

    @property
    def size(self) -> int:
        """The number of columns that the quantity takes in a sample's values."""
        return math.prod(self.shape)


@dataclass(frozen=True)
class SweepAxis:
    """A swept parameter.

    Attributes:
        labels: Its values, as the campaign writes them.
        values: The same in `unit`, which is SI or degrees, if they are numbers.
        representative: If it is the box's size: the share of the mean that one box may be off by.
    """

    name: str
    labels: tuple[str, ...]
    values: tuple[float, ...] | None = None
    unit: str = ""
    representative: float | None = None


@dataclass(frozen=True)
class MeanFunction:
    """A smooth function of the means of quantities, such as a ratio or a fit.

    Attributes:
        quantity: The quantity among whose results it stands.
        name: Its key there. Dots nest it in the JSON, as in ``fits.hill48``.
        function: Takes the mean of each of `arguments`, in its shape. Where it has no value it
            returns NaN, or raises ValueError or ArithmeticError.
        shape: Of what it returns.
        arguments: Names of quantities. By default `quantity` alone.
        unit: The SI unit.
        labels: A name for each entry, by which the JSON gives ``coefficients`` and ``rmse``.
        bare: It has a value and no error, as the misfit of a fit has.
        jacobian: Takes the same arguments, and returns the derivative of each entry by each of
            their entries in turn. Without it `function` is called twice for each of those.
        caution: Takes its estimate, and returns a warning or nothing.
    """

    quantity: str
    name: str
    function: Callable[..., Any]
    shape: tuple[int, ...] = ()
    arguments: tuple[str, ...] = ()
    unit: str = ""
    labels: tuple[str, ...] = ()
    bare: bool = False
    jacobian: Callable[..., Any] | None = None
    caution: Callable[[Any], str | None] | None = None

    @property
    def size(self) -> int:
        """The number of entries."""
        return math.prod(self.shape)


@dataclass(frozen=True)
class Problem:
    """The directions and quantities of a model, and the number of controls that it returns.

    Its `functions` are code. They are not stored, and may change between the runs on a store.
    With a `sweep` of the box's size, `grains` has about how many a box holds at each point.
    With `previews`, its model is a `amimc.core.model.PreviewingModel`.
    """

    directions: tuple[Direction, ...]
    quantities: tuple[Quantity, ...]
    controls: int = 0
    functions: tuple[MeanFunction, ...] = field(default=(), compare=False)
    sweep: tuple[SweepAxis, ...] = ()
    grains: tuple[float, ...] = ()
    previews: bool = False

    @property
    def shape(self) -> tuple[int | None, ...]:
        """The number of levels in each direction."""
        return tuple(direction.levels for direction in self.directions)

    @property
    def width(self) -> int:
        """The number of values at one corner: all quantities, flattened and in order."""
        return sum(quantity.size for quantity in self.quantities)

    def columns(self, name: str) -> slice:
        """The columns of a sample's values that hold the quantity `name`."""
        start = 0
        for quantity in self.quantities:
            if quantity.name == name:
                return slice(start, start + quantity.size)
            start += quantity.size
        raise KeyError(name)

    def column_numbers(self, name: str) -> tuple[int, ...]:
        """The same, one by one."""
        return tuple(range(self.width)[self.columns(name)])

    def quantity(self, name: str) -> Quantity:
        """The quantity of that name."""
        return {quantity.name: quantity for quantity in self.quantities}[name]

    def function(self, quantity: str, name: str) -> MeanFunction:
        """The function of that name among a quantity's results."""
        return {(f.quantity, f.name): f for f in self.functions}[quantity, name]

    def to_json(self) -> dict[str, Any]:
        """The problem as plain data."""
        data = asdict(replace(self, functions=()))
        del data["functions"]
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Problem":
        """The inverse of `to_json`."""
        return cls(
            tuple(Direction(**with_tuples(entry)) for entry in data["directions"]),
            tuple(Quantity(**with_tuples(entry)) for entry in data["quantities"]),
            data["controls"],
            sweep=tuple(SweepAxis(**with_tuples(entry)) for entry in data.get("sweep", ())),
            grains=tuple(data.get("grains", ())),
            previews=data.get("previews", False),
        )


def with_tuples(entry: dict[str, Any]) -> dict[str, Any]:
    """A record read from JSON, with its lists as the tuples that they were."""
    return {key: tuple(v) if isinstance(v, list) else v for key, v in entry.items()}
