"""The two solvers, behind the one interface that a campaign uses."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from amimc.campaign.materials import physical_content
from amimc.microstructure.grains import Cells
from amimc.solver import builtin
from amimc.solver.case import Case, Numerics, Until, check_derivative
from amimc.solver.damask import Backend
from amimc.solver.damask.backend import check_phases
from amimc.solver.observer import Observer
from amimc.solver.phase import Phase
from amimc.solver.result import Curve

# The peak memory of DAMASK_grid 3.0.2 on 8³ and 16³ voxels, rounded up.
_DAMASK_BYTES = 100 * 2**20
_DAMASK_BYTES_PER_VOXEL = 10_000
_DAMASK_BYTES_PER_NONLOCAL_VOXEL = 45_000


def _chosen(numerics: Numerics) -> dict[str, str]:
    """The derivative, unless it is the one that a store assumes."""
    derivative = numerics.derivative
    return {"derivative": derivative} if derivative and derivative != "continuous" else {}


@dataclass(frozen=True)
class BuiltinSolver:
    """The built-in solver, with the same tolerances on every rung."""

    name = "builtin"
    numerics: Numerics = field(default_factory=Numerics)

    @property
    def physics(self) -> dict[str, Any]:
        """What its results depend on."""
        return {"name": self.name, "version": builtin.VERSION} | _chosen(self.numerics)

    def check(self) -> None:
        """It is always there."""

    def kernels(self, phases: Sequence[Phase]) -> list[tuple[Any, ...]]:
        """The kernels that `prepare` compiles."""
        return builtin.kernels(phases)

    def prepare(self, phases: Sequence[Phase]) -> None:
        """Compile or load the kernels of these phases."""
        builtin.prepare(tuple(phases))

    def memory(self, cells: Cells, phases: Sequence[Phase]) -> int:
        """The bytes that a solve needs. Raises InputError for a phase that it cannot solve."""
        check_derivative(self.numerics.derivative, phases)
        return builtin.memory_needed(cells, tuple(phases))

    def simulate(
        self,
        case: Case,
        until: Until | None,
        threads: int = 1,
        observer: Observer | None = None,
        fields: bool = False,
    ) -> Curve:
        """The case's curve."""
        return builtin.simulate(case, until, fields, threads, observer)


@dataclass(frozen=True)
class DamaskSolver:
    """DAMASK_grid."""

    name = "damask"
    backend: Backend
    numerics: Numerics

    @property
    def physics(self) -> dict[str, Any]:
        """What its results depend on."""
        return {"name": self.name, "numerics": physical_content(self.numerics.damask)} | _chosen(
            self.numerics
        )

    def check(self) -> None:
        """Raise InputError if it is missing or too old."""
        self.backend.check()

    def kernels(self, phases: Sequence[Phase]) -> list[tuple[Any, ...]]:
        """None that is worth sharing out."""
        return []

    def prepare(self, phases: Sequence[Phase]) -> None:
        """Import what writes and reads its files."""
        self.backend.prepare()

    def memory(self, cells: Cells, phases: Sequence[Phase]) -> int:
        """The bytes that a solve needs. Raises InputError for a phase that it cannot solve."""
        check_phases(phases)
        is_nonlocal = any(phase.law == "nonlocal" for phase in phases)
        per_voxel = _DAMASK_BYTES_PER_NONLOCAL_VOXEL if is_nonlocal else _DAMASK_BYTES_PER_VOXEL
        return _DAMASK_BYTES + per_voxel * math.prod(cells)

    def simulate(
        self,
        case: Case,
        until: Until | None,
        threads: int = 1,
        observer: Observer | None = None,
        fields: bool = False,
    ) -> Curve:
        """The case's curve. Its command, not `threads`, says how many cores it takes."""
        return self.backend.simulate(case, until, fields, observer)


Solver = BuiltinSolver | DamaskSolver
