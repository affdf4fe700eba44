"""The campaign file as a whole, and the rules that span its sections."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from amimc.campaign.quantities import Measure
from amimc.campaign.sections.estimator import EstimatorSection
from amimc.campaign.sections.fidelity import FidelitySection
from amimc.campaign.sections.load import LoadSection
from amimc.campaign.sections.microstructure import MicrostructureSection
from amimc.campaign.sections.quantity import PROOF_OFFSET, QuantityEntry, quantity_names
from amimc.campaign.sections.solver import SolverEntry
from amimc.campaign.sections.values import Listed, Whole
from amimc.core.errors import InputError
from amimc.core.settings import Settings
from amimc.inputs.sections import Section

MAX_INCREMENTS = 1_000_000


class CampaignFile(Section):
    """What to estimate, on which microstructures, with which ladder of fidelities."""

    model_config = ConfigDict(title="amimc campaign")

    name: str = Field("campaign", max_length=200, description="By default, the file's name.")
    seed: Whole = Field(0, ge=0, lt=2**63)
    microstructure: MicrostructureSection
    load: LoadSection = LoadSection.model_construct()
    fidelity: FidelitySection
    quantity: Annotated[tuple[QuantityEntry, ...], Field(min_length=1, max_length=32), Listed()] = (
        QuantityEntry.model_validate("yield_stress"),
    )
    estimator: EstimatorSection = EstimatorSection.model_construct()
    solver: SolverEntry = SolverEntry.model_validate("builtin")

    @classmethod
    def expand(cls, data: Any) -> Any:
        """Point a key that has lost its indentation to its section."""
        for key in set(data) - set(cls.model_fields) if isinstance(data, dict) else ():
            for name, field in cls.model_fields.items():
                if key in getattr(field.annotation, "model_fields", ()):
                    raise InputError(f"unknown key here; indent it under '{name}'", key=key)
        return data

    @property
    def steps(self) -> tuple[float, ...]:
        """The strain step of each rung."""
        return self.fidelity.strain_step or (self.load.strain_step,)

    @property
    def solvers(self) -> tuple[SolverEntry, ...]:
        """The solver of each rung. A bare name there takes the options under ``solver``."""
        bare = SolverEntry.model_validate(self.solver.name)
        return tuple(self.solver if s == bare else s for s in self.fidelity.solver or (bare,))

    def measures(self) -> tuple[Measure, ...]:
        """How each quantity is read from a curve."""
        names = quantity_names(self.quantity)
        return tuple(q.measure(n, self.load) for q, n in zip(self.quantity, names, strict=True))

    def settings(self) -> Settings:
        """The estimator's settings."""
        first, *others = self.quantity
        first = first.model_copy(update={"tolerance": self.estimator.tolerance or first.tolerance})
        entries = zip((first, *others), quantity_names(self.quantity), strict=True)
        targets = [target for entry, name in entries for target in entry.targets(name)]
        return self.estimator.settings(targets, self.seed)

    def dump(self) -> dict[str, Any]:
        """JSON data that validates to this campaign again, from any folder."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_validator(mode="after")
    def _load_covers_the_quantities(self) -> Self:
        asked = {}
        for number, entry in enumerate(self.quantity):
            if entry.strain:
                asked[f"quantity[{number}].strain"] = entry.strain[-1]
            if entry.thickness == self.load.direction:
                key = f"quantity[{number}].thickness"
                raise InputError("must differ from load.direction", key=key)
            if entry.type == "yield_stress":
                asked[f"quantity[{number}].offset"] = entry.offset or PROOF_OFFSET
        for key, strain in asked.items():
            if strain > self.load.max_strain:
                cause = f"{strain:g} lies beyond load.max_strain, which is {self.load.max_strain:g}"
                raise InputError(cause, key=key)
        return self

    @model_validator(mode="after")
    def _steps_fit_the_load(self) -> Self:
        factors = [entry.step_factor for entry in self.fidelity.model]
        key = "fidelity.strain_step" if self.fidelity.strain_step else "load.strain_step"
        largest, smallest = self.steps[0] * max(factors), self.steps[-1] * min(factors)
        end = f"load.max_strain ({self.load.max_strain:g})"
        if 2 * largest > self.load.max_strain:
            raise InputError(f"a step of {largest:g} is over half of {end}", key=key)
        if smallest * MAX_INCREMENTS < self.load.max_strain:
            cause = f"a step of {smallest:g} takes over {MAX_INCREMENTS:,} increments to {end}"
            raise InputError(cause, key=key)
        return self

    @model_validator(mode="after")
    def _estimator_fits(self) -> Self:
        first, tolerance, key = self.quantity[0], self.estimator.tolerance, "estimator.tolerance"
        if tolerance:
            tolerance.check(first.unit, key)
        if tolerance and first.tolerance not in (None, tolerance):
            raise InputError("and quantity[0].tolerance both set it; keep one", key=key)
        if all(target.tolerance is None for target in self.settings().targets):
            raise InputError("is required, such as '5 MPa' or '1 %'", key=key)
        weights, order = self.estimator.index_weights, self.fidelity.order
        if weights is not None and len(weights) != len(order):
            cause = f"needs one weight for each of {', '.join(order)}"
            raise InputError(cause, key="estimator.index_weights")
        return self


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a campaign file, for editors."""
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect} | CampaignFile.model_json_schema()
