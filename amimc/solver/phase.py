"""One phase of a DAMASK material file."""

import importlib
import pkgutil
from dataclasses import dataclass
from os import PathLike
from typing import Any

from amimc.crystal.lattice import LATTICES
from amimc.solver import laws
from amimc.solver.elasticity import Crystal, read_stiffness
from amimc.solver.law import Law
from amimc.solver.parameters import Parameters

LAWS = tuple(module.name for module in pkgutil.iter_modules(laws.__path__))


@dataclass(frozen=True, eq=False)
class Phase(Crystal):
    """A crystal with its plastic law.

    Attributes:
        name: The phase's key in its file.
        plastic: The law with its parameters.
        config: The phase's mapping, with names in DAMASK's spelling.
    """

    name: str
    plastic: Law
    config: dict[str, Any]

    @property
    def law(self) -> str:
        """The law's type, or ``none``."""
        return self.plastic.name


def read_phase(
    name: str, mapping: Any, file: str | PathLike[str] | None = None, key: str | None = None
) -> Phase:
    """Check a phase's mapping. Messages name it by `key`, which is ``phase.NAME`` by default.

    The sections ``thermal`` and ``damage`` have an effect only with a load that solves for those
    fields, so they are refused only where they would act on the mechanical problem.

    Raises:
        InputError: If a key is unknown, unsupported, missing or out of range.
    """
    phase = Parameters(mapping, file, f"phase.{name}" if key is None else key)
    phase.allow(["lattice", "c/a", "rho", "mechanical", "thermal"], unsupported=["damage"])
    lattice = phase.choice("lattice", LATTICES)
    c_over_a = phase.number("c/a") if lattice == "hP" else None
    if c_over_a is not None and not 1 <= c_over_a <= 2:
        phase.refuse("c/a", f"must be between 1 and 2, not {c_over_a:g}")
    mechanical = phase.section("mechanical")
    mechanical.allow(["elastic", "plastic"], unsupported=["eigen"])
    elastic = mechanical.section("elastic")
    crystal = Crystal(lattice, c_over_a, read_stiffness(elastic, lattice))
    sections = {"elastic": {**elastic.mapping, "type": "Hooke"}}
    plastic = Parameters({"type": "none"}, file, mechanical.full_key("plastic"))
    if "plastic" in mechanical:
        plastic = mechanical.section("plastic")
        sections["plastic"] = {**plastic.mapping, "type": plastic.choice("type", LAWS)}
    module = importlib.import_module(f"{laws.__name__}.{plastic.choice('type', LAWS)}")
    config = {**mapping, "lattice": lattice, "mechanical": {**mechanical.mapping, **sections}}
    return Phase(lattice, c_over_a, crystal.stiffness, name, module.read(plastic, crystal), config)
