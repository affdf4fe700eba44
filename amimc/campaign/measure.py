"""What a campaign asks of a quantity. Each type is one module of `amimc.campaign.quantities`."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, PrivateAttr, field_validator

from amimc.campaign.load import Load
from amimc.campaign.parameters.entries import Wanted
from amimc.campaign.schema.typed import Typed
from amimc.campaign.schema.values import Listed, ToleranceValue
from amimc.core.arrays import Floats
from amimc.core.errors import InputError, SampleError
from amimc.core.problem import MeanFunction, Quantity
from amimc.core.settings import Target
from amimc.inputs import units
from amimc.inputs.sections import Section, measured
from amimc.inputs.tolerance import Tolerance
from amimc.microstructure.grains import Cells, Vector
from amimc.solver.case import Case, Until
from amimc.solver.observer import Observer
from amimc.solver.phase import Phase
from amimc.solver.result import Curve


@dataclass(frozen=True)
class Response:
    """One microstructure's solve under one load, as a quantity reads it.

    Attributes:
        observers: Those that saw this solve's fields, by their quantities' names.
    """

    load: Load
    case: Case
    curve: Curve
    observers: dict[str, Any]

    def at(self, strains: Sequence[float], values: Floats) -> Floats:
        """`values`, one for each row of the curve, where it first reaches equivalent strains."""
        reached = np.maximum.accumulate(self.curve.strain)
        if reached[-1] < max(strains):
            raise SampleError(f"never reaches a strain of {max(strains):g}")
        return np.asarray(np.interp(strains, reached, values))

    @property
    def axial(self) -> tuple[Floats, Floats]:
        """The engineering strain and stress along the load's axis, with their signs."""
        axis = self.load.frame[0]
        return axis @ self.curve.F @ axis - 1, axis @ self.curve.P @ axis


class ShortSolveError(SampleError):
    """Raised by `Measure.join` for solves that stopped too soon, which are then run further.

    Attributes:
        factors: By a load's place in `Measure.loads`, the factor that its `Until` lacks.
    """

    def __init__(self, cause: str, factors: dict[int, float]) -> None:
        super().__init__(cause)
        self.factors = factors


def crossing(rising: Floats, level: float, values: Floats) -> Floats:
    """The rows of `values`, interpolated where `rising` first passes `level`. NaN if never."""
    if not (row := int(np.argmax(rising >= level))):
        return np.asarray(values[0] * np.nan)
    share = (level - rising[row - 1]) / (rising[row] - rising[row - 1])
    return np.asarray(values[row - 1] + share * (values[row] - values[row - 1]))


class QuantileEntry(Section):
    """A quantile to estimate. A bare probability asks for it without a tolerance."""

    short_form, short_key = float | str, "probability"

    probability: Annotated[float, Field(gt=0, lt=1), measured("number")]
    tolerance: ToleranceValue | None = None


class ThresholdEntry(Section):
    """A value whose probability is wanted. A bare value asks for it without a tolerance."""

    short_form, short_key = float | str, "threshold"

    threshold: float | str
    tolerance: ToleranceValue | None = Field(None, description="On the probability.")

    def value(self, unit: str, key: str) -> float:
        """The threshold of a quantity in `unit`."""
        value = units.parse(
            self.threshold, "stress" if unit in units.STRESSES else "number", key=key
        )
        if value and not units.unit_of(self.threshold):
            Tolerance(abs(value), False, "").on(unit, key)
        return value


Thresholds = Annotated[tuple[ThresholdEntry, ...], Field(max_length=20), Listed()]


@dataclass(frozen=True)
class Box:
    """What is known of the microstructures before one is drawn.

    Attributes:
        size: The edges in metres, unless files give them.
        grains: About how many, if they are generated.
        phases: Those of each rung of ``model``.
    """

    size: Vector | None
    grains: float | None
    meshes: Sequence[Cells]
    phases: Sequence[tuple[Phase, ...]]


class Measure(Typed):
    """How a quantity is read from a sample's solves. Its fields are its keys in the campaign file.

    A single number from one load only has to be `read`, and to say `until` when its solve must run.

    Attributes:
        unit: The SI unit.
        needs: The class of the loads that can give it.
        uses_slope: It rests on the elastic slope of the first increment.
        own_loads: Its `loads` take only their `conditions` from the applied one. A relative
            tolerance is then a share of its largest entry.
        unphysical: Its own keys that change no sample, and so may change on a store.
    """

    room = "amimc.campaign.quantities"
    unit: ClassVar[str] = "Pa"
    needs: ClassVar[Any] = Load
    uses_slope: ClassVar[bool] = False
    own_loads: ClassVar[bool] = False
    is_users_code: ClassVar[bool] = False
    unphysical: ClassVar[tuple[str, ...]] = ()

    load: str | None = Field(None, description="The name of its load among 'loads'.")
    name: str = Field("", description="Its name in the results. By default, its type.")
    tolerance: ToleranceValue | None = Field(None, description="On the mean.")
    std_tolerance: ToleranceValue | None = Field(None, description="On the standard deviation.")
    quantiles: Annotated[tuple[QuantileEntry, ...], Field(max_length=20), Listed()] = ()
    below: Thresholds = Field((), description="The probability of a value below each.")
    above: Thresholds = Field((), description="The probability of a value above each.")
    sensitivity: Wanted | None = Field(None, description="Its Sobol indices.")
    change: Wanted | None = Field(None, description="Of its mean from a sweep's first point.")

    _applied: Any = PrivateAttr()
    _box: Any = PrivateAttr()

    @abstractmethod
    def read(self, response: Response) -> Any:
        """The values from one solve. Raises SampleError if the solve does not give them."""

    def until(self, load: Load) -> Until | None:
        """When the solve under one of its `loads` may stop. None is at the end of the load."""
        return None

    def observer(self, load: Load, case: Case) -> Observer | None:
        """A new observer for a solve that begins, if the quantity reduces the fields."""
        return None

    def loads(self) -> Sequence[Load]:
        """The loads that it reads, which may be its own. Equal loads are solved once."""
        return (self.applied,)

    def join(self, readings: Sequence[Any]) -> ArrayLike:
        """The values of `quantity` and then of `helpers`, from what was `read` under `loads`."""
        return readings

    def extras(self, response: Response) -> Mapping[str, ArrayLike]:
        """Arrays of fixed shapes that a sample keeps of its finest corner, as ``NAME_KEY``."""
        return {}

    def fields(self, response: Response) -> Mapping[str, Floats]:
        """Arrays of the voxels by name, which a replay writes for ParaView."""
        return {}

    def prepare(self) -> None:
        """Load what `read` needs. Raises InputError if that cannot be done."""

    def warnings(self, extras: Mapping[str, Floats]) -> Iterable[str]:
        """Reasons to distrust it, from the `extras` of many samples, with a row for each.

        Only small extras are there, and none before the first sample.
        """
        return ()

    def check(self) -> None:
        """Raise InputError if its keys do not fit the `applied` load."""

    def check_box(self) -> None:
        """Raise InputError if its keys do not fit the `box`."""

    @property
    def box(self) -> Box:
        """The microstructures. `check` and `targets` come too early to know them."""
        return self._box

    @property
    def helpers(self) -> tuple[Quantity, ...]:
        """Hidden quantities, whose means its `functions` need."""
        return ()

    @property
    def functions(self) -> tuple[MeanFunction, ...]:
        """Further results, which follow from means. `targets` may give them tolerances."""
        return ()

    @property
    def applied(self) -> Any:
        """The campaign's load for this quantity."""
        return self._applied

    @property
    def quantity(self) -> Quantity:
        """Its name, unit and shape."""
        return Quantity(self.name, self.unit)

    @property
    def variant(self) -> float | None:
        """The number that follows the type in the default name, if the type recurs."""
        return None

    @property
    def physics(self) -> dict[str, Any]:
        """JSON data of all that its values depend on, beside the load."""
        statistics = {*Measure.model_fields, *self.unphysical} - {"name", "load"}
        own = self.model_dump(mode="json", exclude=statistics, exclude_none=True)
        return {"type": self.__class__.__name__} | own

    def under(self, load: Load, name: str) -> Self:
        """This quantity with its final name, checked against the load that is applied."""
        if not isinstance(load, self.needs):
            able = [name for name, member in Load.types().items() if issubclass(member, self.needs)]
            raise InputError(f"{self.type} needs a load of {', '.join(able)}; not {load.type}")
        if self.own_loads and load.verbatim:
            cause = f"{self.type} takes its rate and step from the load, and a file has many"
            raise InputError(f"{cause}; put the file under 'loads'")
        measure = self.model_copy(update={"name": name})
        measure._applied = load
        measure.check()
        return measure

    def place_in(self, box: Box) -> None:
        """Let it know its microstructures."""
        self._box = box
        self.check_box()

    def within_load(self, strain: float, key: str) -> None:
        """Refuse a strain that the load does not reach."""
        if strain > (end := self.applied.extent):
            limit = "load.max_strain" if self.applied.steady else "the load's largest strain"
            raise InputError(f"{strain:g} lies beyond {limit}, which is {end:g}", key=key)

    def targets(self) -> Iterator[Target]:
        """The mean, then the other statistics that are asked for."""
        for key in ("quantiles", "below", "above"):
            if getattr(self, key) and self.quantity.shape:
                raise InputError("needs a quantity that is a single number", key=key)
        if len({quantile.probability for quantile in self.quantiles}) < len(self.quantiles):
            raise InputError("a probability is given twice", key="quantiles")
        yield self.target("tolerance", self.tolerance, self.unit, of_largest=self.own_loads)
        if std := self.std_tolerance:
            yield self.target("std_tolerance", std, self.unit, "std", of_largest=self.own_loads)
        for number, q in enumerate(self.quantiles):
            key = f"quantiles[{number}].tolerance"
            yield self.target(key, q.tolerance, self.unit, "quantile", probability=q.probability)
        for side in ("below", "above"):
            values: list[float] = []
            for number, entry in enumerate(getattr(self, side)):
                if (value := entry.value(self.unit, key := f"{side}[{number}]")) in values:
                    raise InputError("is given twice", key=key)
                values.append(value)
                yield self.target(f"{key}.tolerance", entry.tolerance, "", side, threshold=value)

    def target(
        self, key: str, tolerance: Tolerance | None, unit: str, statistic: Any = "mean", **more: Any
    ) -> Target:
        """A statistic in `unit`, with the tolerance that the campaign gives under `key`."""
        size, relative = tolerance.on(unit, key) if tolerance else (None, False)
        return Target(self.name, size, relative, statistic, **more)

    @field_validator("name")
    @classmethod
    def _is_a_word(cls, name: str) -> str:
        if name and not name.replace(".", "_").isidentifier():
            cause = f"'{name}' must be a letter, then letters, digits, points or underscores"
            raise InputError(cause)
        return name
