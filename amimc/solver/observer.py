"""What watches a solve: an observer of its fields, and the test of whether it may stop."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from amimc.core.arrays import Floats
from amimc.crystal.orientation import standardise
from amimc.solver.case import Case, Until
from amimc.solver.result import Measures, equivalents

_MARGIN = 1e-7
"""In strain: covers the rounding between this test and `Curve`, which has the last word."""


class Fields(Measures):
    """The voxels at the end of an increment. Each array has the shape (nx, ny, nz, ...).

    An array is made when it is first read, which must be during the observer's call. After that it
    is the observer's to keep. Slip systems are those of `Phase.slip_systems`, and the phases with
    fewer than the most are padded with zeros.

    Attributes:
        case: The simulation.
        increment: Its number, from 1. It is the row in the curve.
        time: In seconds.
    """

    def __init__(
        self, case: Case, increment: int, time: float, read: Callable[[str], Floats]
    ) -> None:
        self.case, self.increment, self.time = case, increment, time
        self._read: Callable[[str], Floats] | None = read

    def show_to(self, *observers: "Observer | None") -> None:
        """Call the observers, after which the solver moves on."""
        for observer in filter(None, observers):
            observer(self)
        self._read = None

    def kept(self) -> dict[str, Floats]:
        """What a curve keeps of its last increment."""
        names = "F", "P", "orientation", "slip", "accumulated_slip", "dissipated_energy"
        return {name: getattr(self, name) for name in names}

    def _field(self, name: str) -> Floats:
        if self._read is None:
            raise RuntimeError(f"{name} of increment {self.increment} was not read in its call")
        return self._read(name)

    @cached_property
    def F(self) -> Floats:  # type: ignore[override]
        """The deformation gradient."""
        return self._field("F")

    @cached_property
    def P(self) -> Floats:  # type: ignore[override]
        """The first Piola-Kirchhoff stress, in pascals."""
        return self._field("P")

    @cached_property
    def Fp(self) -> Floats:
        """The plastic part of F = Fe Fp. It starts as the orientation's matrix."""
        return self._field("Fp")

    @cached_property
    def slip(self) -> Floats:
        """∫ γ̇ dt of each slip system, with its sign."""
        return self._field("slip")

    @cached_property
    def accumulated_slip(self) -> Floats:
        """Σ ∫ |γ̇| dt over the slip systems."""
        return self._field("accumulated_slip")

    @cached_property
    def dissipated_energy(self) -> Floats:
        """The plastic work ∫ S : Lp dt = Σ ∫ τ γ̇ dt, by the trapezoidal rule, in J/m³."""
        return self._field("dissipated_energy")

    @cached_property
    def S(self) -> Floats:
        """The second Piola-Kirchhoff stress Fp F⁻¹ P Fpᵀ in the lattice's frame, in pascals."""
        return lattice_stress(self.F, self.P, self.Fp)

    @cached_property
    def normal_stress(self) -> Floats:
        """n · S n on the plane of each slip system, in pascals."""
        materials = self.case.materials
        phase = materials.phase[self.case.grid.material]
        stress = np.zeros((*phase.shape, materials.most_slip_systems))
        for number, systems in enumerate(each.slip_systems for each in materials.phases):
            if systems:
                squares = np.einsum("si,sj->ijs", systems.normal, systems.normal).reshape(9, -1)
                here = phase == number
                stress[here, : len(systems)] = self.S[here].reshape(-1, 9) @ squares
        return stress

    @cached_property
    def orientation(self) -> Floats:
        """The lattice's present orientation, from the rotation in Fe, as DAMASK's quaternion."""
        from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

        left, _, right = np.linalg.svd(self.F @ np.linalg.inv(self.Fp))
        left[..., 2] *= np.linalg.det(left @ right)[..., None]  # A void may be turned inside out.
        x, y, z, w = Rotation.from_matrix((left @ right).reshape(-1, 3, 3)).as_quat().T
        return standardise(np.column_stack([w, x, y, z])).reshape(*left.shape[:3], 4)


Observer = Callable[[Fields], None]
"""Is shown the fields of each increment in turn, by either solver. It changes nothing there."""


def lattice_stress(F: Floats, P: Floats, Fp: Floats) -> Floats:
    """S = Fp F⁻¹ P Fpᵀ, for tensors of shape (..., 3, 3)."""
    return np.asarray(Fp @ np.linalg.solve(F, P) @ Fp.mT)


class EarlyStop:
    """Is told each row of a curve in turn."""

    def __init__(self, until: Until) -> None:
        self._until = until
        self._compliance: float | None = None
        self._yielded = until.offset == 0
        self._plastic = self._stress = self._work = 0.0

    def reached(self, f: Floats, p: Floats) -> bool:
        """Whether the curve, with this row, has all that was asked for. The first never has."""
        strain, stress = equivalents(f, p)[:, 0].tolist()
        if self._compliance is None:
            self._compliance, self._stress = strain / stress if stress else 0.0, stress
            return False  # It takes a second increment to show that the first was elastic.
        plastic = strain - self._compliance * stress
        self._work += (stress + self._stress) / 2 * (plastic - self._plastic)
        self._plastic, self._stress = plastic, stress
        self._yielded |= plastic >= self._until.offset + _MARGIN
        worked = not self._until.work or self._work >= self._until.work
        return self._yielded and worked and strain >= self._until.strain + _MARGIN
