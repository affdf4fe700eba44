"""The result of a simulation: volume averages over time, and the measures of stress and strain."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from amimc.core.arrays import Flags, Floats
from amimc.core.jit import Call, inlined, kernel

_LONGEST_STEP = 1.25
"""In offsets. An equivalent strain may exceed the prescribed one by 2 / √3."""


@inlined
def _symmetric_product(a: Floats, b: Floats, i: int, j: int) -> float:
    """A component of the symmetric part of a bᵀ."""
    total = 0.0
    for k in range(3):
        total += 0.5 * (a[3 * i + k] * b[3 * j + k] + a[3 * j + k] * b[3 * i + k])
    return total


@inlined
def _invariants(a: Floats, b: Floats) -> tuple[float, float, float]:
    """Of the symmetric part of a bᵀ: a third of the trace, and its deviator's J₂ and J₃."""
    x, y = _symmetric_product(a, b, 0, 0), _symmetric_product(a, b, 1, 1)
    z, yz = _symmetric_product(a, b, 2, 2), _symmetric_product(a, b, 1, 2)
    xz, xy = _symmetric_product(a, b, 0, 2), _symmetric_product(a, b, 0, 1)
    mean = (x + y + z) / 3
    x, y, z = x - mean, y - mean, z - mean
    second = 0.5 * (x * x + y * y + z * z) + yz * yz + xz * xz + xy * xy
    return mean, second, x * y * z + 2 * yz * xz * xy - x * yz * yz - y * xz * xz - z * xy * xy


@kernel
def _fill_equivalents(deformation: Floats, stress: Floats, both: Floats) -> None:
    """The principal stretches are the trigonometric roots of the characteristic cubic of F Fᵀ."""
    for row in range(deformation.shape[0]):
        f = deformation[row]
        mean, second, third = _invariants(f, f)
        radius = math.sqrt(second / 3) + 1e-30
        angle = math.acos(min(1.0, max(-1.0, third / (2 * radius * radius * radius)))) / 3
        x = math.log(mean + 2 * radius * math.cos(angle))
        y = math.log(mean + 2 * radius * math.cos(angle + 2 * math.pi / 3))
        z = math.log(mean + 2 * radius * math.cos(angle - 2 * math.pi / 3))
        both[0, row] = math.sqrt(((x - y) * (x - y) + (y - z) * (y - z) + (z - x) * (z - x)) / 18)
        minors = f[4] * f[8] - f[5] * f[7], f[5] * f[6] - f[3] * f[8], f[3] * f[7] - f[4] * f[6]
        volume = f[0] * minors[0] + f[1] * minors[1] + f[2] * minors[2]
        both[1, row] = math.sqrt(3 * _invariants(stress[row], f)[1]) / volume


def equivalents(F: Floats, P: Floats) -> Floats:
    """Shape (2, n). The von Mises strain √(⅔ ε′ : ε′) and stress √(3/2 σ′ : σ′) of n tensors each.

    ε′ and σ′ are the deviators of `Measures.log_strain` and `Measures.cauchy`.
    """
    both = np.empty((2, F.size // 9))
    f, p = np.array(F, float, order="C"), np.array(P, float, order="C")
    _fill_equivalents(f.reshape(-1, 9), p.reshape(-1, 9), both)
    return both


CURVE_KERNEL: Call = _fill_equivalents, *np.empty((3, 2, 9))


class Measures:
    """The measures of strain and stress that follow from F and P: of a curve, or of voxels.

    Attributes:
        F: Shape (..., 3, 3). The deformation gradient.
        P: Shape (..., 3, 3). The first Piola-Kirchhoff stress, in pascals.
    """

    F: Floats
    P: Floats

    @staticmethod
    def of(F: Floats, P: Floats) -> "Measures":
        """The measures of these tensors."""
        measures = Measures()
        measures.F, measures.P = F, P
        return measures

    @cached_property
    def log_strain(self) -> Floats:
        """ε = ½ ln(F Fᵀ), the logarithm of the left stretch, of shape (..., 3, 3)."""
        squares, axes = np.linalg.eigh(self.F @ self.F.mT)
        return np.asarray((axes * 0.5 * np.log(squares)[..., None, :]) @ axes.mT)

    @cached_property
    def cauchy(self) -> Floats:
        """The Cauchy stress σ = P Fᵀ / det F, symmetrised, of shape (..., 3, 3)."""
        sigma = self.P @ self.F.mT / np.linalg.det(self.F)[..., None, None]
        return np.asarray(0.5 * (sigma + sigma.mT))

    @cached_property
    def _equivalents(self) -> Floats:
        return equivalents(self.F, self.P).reshape(2, *self.F.shape[:-2])

    @property
    def strain(self) -> Floats:
        """The von Mises equivalent of `log_strain`."""
        return np.asarray(self._equivalents[0])

    @property
    def stress(self) -> Floats:
        """The von Mises equivalent of `cauchy`."""
        return np.asarray(self._equivalents[1])


@dataclass(frozen=True)
class Curve(Measures):
    """The volume averages, with one row for t = 0 and one for each increment.

    Attributes:
        time: Shape (rows,), in seconds.
        output: Shape (rows,). The rows that the load's ``f_out`` selects.
        iterations: The equilibrium iterations of the whole simulation.
        cutbacks: How often an increment was halved.
        child_seconds: CPU time spent in other processes.
        fields: When asked for, those of the last row that `Fields.kept` names.
    """

    time: Floats
    F: Floats
    P: Floats
    output: Flags
    iterations: int = 0
    cutbacks: int = 0
    child_seconds: float = 0.0
    fields: dict[str, Floats] = field(default_factory=dict)

    def yield_stress(self, offset: float = 0.002) -> float | None:
        """Where the curve crosses the first increment's slope, shifted by `offset` in strain."""
        strain, stress = self.strain, self.stress
        if len(strain) < 3 or strain[1] <= 0:
            return None
        above = stress - stress[1] / strain[1] * (strain - offset)
        crossed = np.flatnonzero(above <= 0)
        if len(crossed) == 0 or crossed[0] == 0:
            return None
        row = crossed[0]
        share = above[row - 1] / (above[row - 1] - above[row])
        return float(stress[row - 1] + share * (stress[row] - stress[row - 1]))

    def yield_warning(self, offset: float = 0.002) -> str | None:
        """Why `yield_stress` cannot be trusted, if the increments up to it are too long.

        Its slope is that of the first increment, and it is interpolated within one.
        """
        stress = self.yield_stress(offset)
        rows = len(self.stress) if stress is None else np.argmax(self.stress >= stress) + 1
        longest = abs(np.diff(self.strain[: max(rows, 2)])).max(initial=0)
        if longest <= _LONGEST_STEP * offset:
            return None
        return (
            f"increments of up to {100 * longest:.2g} % strain do not resolve the yield stress at "
            f"an offset of {100 * offset:g} %: make them no longer than the offset"
        )


def curve_error(tensors: Floats, reference: Floats) -> float:
    """max |A - A_ref| / max |A_ref| over the rows of two curves, each of shape (rows, 3, 3)."""
    gap, size = (np.linalg.norm(a, axis=(1, 2)).max() for a in (tensors - reference, reference))
    return float(gap / size)
