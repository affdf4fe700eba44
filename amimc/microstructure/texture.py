"""Textures: distributions of orientation that can be drawn from, and whose moments are exact.

Angles are in degrees. A component's `fraction` is the probability that a grain belongs to it, and
its `spread` the standard deviation of each component of the rotation vector that turns a grain
away from the ideal orientation. An `orthotropic` one has a sheet's symmetry: each grain takes, with
equal probability, no turn or a half turn about x, y or z.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from amimc.core.arrays import Floats
from amimc.core.errors import InputError
from amimc.core.jit import Call, inlined, kernel
from amimc.crystal.harmonics import spread_factor
from amimc.crystal.orientation import from_euler, from_rotation_vector, multiply
from amimc.microstructure.gradual import gathered
from amimc.microstructure.grains import Vector

Quaternion = tuple[float, float, float, float]

UNIFORMS = 5
"""How many uniform numbers fix one orientation."""

_CHUNK = 1000  # Orientations whose harmonics stay in the cache.
_HALF_TURNS = np.eye(4)  # As quaternions: none, and about x, y and z.


@dataclass(frozen=True)
class Component:
    """Grains about one orientation, given in Bunge Euler angles.

    A `gradual` one has the same distribution, and is drawn as `amimc.microstructure.gradual` says.
    """

    euler: Vector
    spread: float = 0.0
    fraction: float = 1.0
    orthotropic: bool = False
    gradual: bool = False

    def ideals(self) -> tuple[Floats, Floats]:
        """The ideal orientations (n, 4) and their weights (n,)."""
        return from_euler([self.euler]), np.ones(1)


@dataclass(frozen=True)
class Fibre:
    """Grains with a crystal direction along a sample direction, and any rotation about it.

    Both are Cartesian vectors; `amimc.crystal.lattice` gives those of Miller indices.
    """

    crystal: Vector
    sample: Vector
    spread: float = 0.0
    fraction: float = 1.0
    orthotropic: bool = False

    def ideals(self) -> tuple[Floats, Floats]:
        """The ideal orientations (n, 4), every quarter of a degree, and their weights (n,)."""
        crystal, sample = unit_vector(self.crystal), unit_vector(self.sample)
        halfway = crystal + sample
        if np.linalg.norm(halfway) < 1e-6:
            halfway = np.cross(crystal, np.eye(3)[np.argmin(np.abs(crystal))])
        # A half turn about their bisector exchanges the two directions.
        aligned = from_rotation_vector(np.pi * unit_vector(halfway))
        turns = from_rotation_vector(np.radians(np.arange(0, 360, 0.25))[:, None] * sample)
        return multiply(aligned, turns), np.ones(len(turns))


@dataclass(frozen=True, eq=False)
class Measured:
    """Grains drawn from orientations (n, 4), with probabilities in proportion to `weights` (n,)."""

    orientations: Floats
    weights: Floats
    spread: float = 0.0
    fraction: float = 1.0
    orthotropic: bool = False

    def ideals(self) -> tuple[Floats, Floats]:
        """The ideal orientations (n, 4) and their weights (n,)."""
        return self.orientations, self.weights


TextureComponent = Component | Fibre | Measured

NAMED: dict[str, Component | Fibre] = {
    "cube": Component((0, 0, 0)),  # {001}<100>: the sheet's plane, and the rolling direction
    "rotated_cube": Component((45, 0, 0)),  # {001}<110>
    "goss": Component((0, 45, 0)),  # {011}<100>
    "brass": Component((35.2644, 45, 0)),  # {011}<211>
    "copper": Component((90, 35.2644, 45)),  # {112}<111>
    "s": Component((58.9799, 36.6992, 63.4349)),  # {123}<634>
    "gamma": Fibre((1, 1, 1), (0, 0, 1)),
    "alpha": Fibre((1, 1, 0), (1, 0, 0)),
    "basal": Fibre((0, 0, 1), (0, 0, 1)),
}
"""The components of a sheet that is rolled along x, with its normal along z."""

HEXAGONAL_NAMES = ("basal",)
"""The others are of cubic crystals."""


class Texture:
    """A mixture of components. What their fractions leave is uniform.

    Args:
        lattice: Only a gradual component needs it.

    Attributes:
        ideals: Shape (n, 4). The ideal orientations of all components.
        probabilities: Shape (n,).
        spreads: Shape (n,), in radians.
        orthotropic: Shape (n,).
        gradual: Whether the last of them is that of a gradual component.
    """

    def __init__(self, components: Sequence[TextureComponent] = (), lattice: str = "") -> None:
        total = sum(component.fraction for component in components)
        if total > 1 + 1e-6 or any(component.fraction < 0 for component in components):
            raise InputError(f"the fractions must not be negative, nor sum to {total:g} (over 1)")
        if any(not component.spread >= 0 for component in components):
            raise InputError("a spread must not be negative")
        if (gradual := sum(map(_is_gradual, components))) > 1:
            raise InputError("only one component can be gradual")
        self.gradual, self._lattice = bool(gradual), lattice
        components = sorted(components, key=_is_gradual)
        ideals, probabilities, spreads = [np.empty((0, 4))], [np.empty(0)], [np.empty(0)]
        for component in components:
            orientations, weights = component.ideals()
            ideals.append(orientations)
            probabilities.append(weights * (component.fraction / max(total, 1) / weights.sum()))
            spreads.append(np.full(len(weights), math.radians(component.spread)))
        self.ideals = np.concatenate(ideals)
        self.probabilities = np.concatenate(probabilities)
        self.spreads = np.concatenate(spreads)
        counts = [len(part) for part in spreads[1:]]
        self.orthotropic = np.repeat([c.orthotropic for c in components], counts).astype(bool)
        self._thresholds = np.cumsum(self.probabilities)

    def orientations(self, uniforms: Floats, turns: Floats | None = None) -> Floats:
        """Orientations (grains, 4) from numbers (grains, UNIFORMS) that are uniform in [0, 1).

        An orthotropic texture takes one more for each grain, `turns`. As that is apart from the
        choice of a component, a change in the fractions leaves the other grains as they were.
        """
        chosen = self._thresholds.searchsorted(uniforms[:, 0], side="right")
        last = len(self.ideals) - 1
        pooled = self.gradual & (chosen >= last)
        chosen[pooled] = last + 1
        drawn = np.empty((len(chosen), 4))
        _orientations(uniforms, chosen, self.ideals, self.spreads, drawn)
        if pooled.any():
            drawn[pooled], chosen[pooled] = self._gathered(drawn[pooled], uniforms[pooled]), last
        if not self.orthotropic.any():
            return drawn
        assert turns is not None
        turned = np.append(self.orthotropic, False)[chosen]
        return multiply(drawn, _HALF_TURNS[(4 * turns).astype(int) * turned])

    def _gathered(self, drawn: Floats, uniforms: Floats) -> Floats:
        """The gradual component and the rest, from their grains' uniform orientations."""
        pool = 1 - self.probabilities[:-1].sum()
        numbers = np.column_stack([(1 - uniforms[:, 0]) / pool, uniforms[:, 4]])
        share = min(self.probabilities[-1] / pool, 1)
        return gathered(drawn, numbers, self.ideals[-1], self.spreads[-1], share, self._lattice)

    def means(
        self,
        functions: Callable[[Floats], Floats],
        degrees: NDArray[np.int64],
        complete: bool = False,
    ) -> Floats:
        """The exact means of functions from orientations (n, 4) to values (n, functions).

        Each must be a sum of generalised spherical harmonics of one degree, which is not zero.
        If they are a `complete` basis of their degrees, a half turn only mixes them, and a large
        orthotropic map takes a quarter of the time.
        """
        means = np.zeros(len(degrees))
        for spread, orthotropic in product(np.unique(self.spreads), np.unique(self.orthotropic)):
            rows = np.flatnonzero((self.spreads == spread) & (self.orthotropic == orthotropic))
            turns, mixing = _HALF_TURNS if orthotropic else _HALF_TURNS[:1], np.eye(len(degrees))
            if orthotropic and complete and len(rows) > _CHUNK:
                turns, mixing = turns[:1], _mean_half_turn(functions)
            for start, turn in product(range(0, len(rows), _CHUNK), turns):
                chunk = rows[start : start + _CHUNK]
                ideal = self.probabilities[chunk] @ functions(multiply(self.ideals[chunk], turn))
                means += spread_factor(degrees, spread) * (ideal @ mixing) / len(turns)
        return means


def _is_gradual(component: TextureComponent) -> bool:
    return isinstance(component, Component) and component.gradual


def _mean_half_turn(functions: Callable[[Floats], Floats]) -> Floats:
    """The matrix that takes a complete basis to its average over a sheet's four variants."""
    probes = random_orientations(_CHUNK)
    averages = np.mean([functions(multiply(probes, turn)) for turn in _HALF_TURNS], axis=0)
    return np.asarray(np.linalg.lstsq(functions(probes), averages)[0])


def random_orientations(count: int) -> Floats:
    """Shape (count, 4). Uniform, and the same at every call."""
    points = np.random.default_rng(0).normal(size=(count, 4))
    return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))


def unit_vector(vector: Sequence[float] | Floats) -> Floats:
    """The vector, scaled to length 1."""
    length = np.linalg.norm(vector)
    if not 0 < length < math.inf:
        raise InputError("a direction must not be zero")
    return np.asarray(vector, dtype=float) / length


@inlined
def _uniform(uniforms: Floats, grain: int) -> Quaternion:
    """Shoemake's uniform rotation (Graphics Gems III, 1992)."""
    near, far = math.sqrt(uniforms[grain, 1]), math.sqrt(1 - uniforms[grain, 1])
    a, b = 2 * math.pi * uniforms[grain, 2], 2 * math.pi * uniforms[grain, 3]
    return near * math.cos(a), far * math.cos(b), far * math.sin(b), near * math.sin(a)


@inlined
def _scatter(uniforms: Floats, grain: int, spread: float) -> Quaternion:
    """A rotation about a normal vector, which the Box-Muller transform gives."""
    first = spread * math.sqrt(-2 * math.log(1 - uniforms[grain, 1]))
    second = spread * math.sqrt(-2 * math.log(1 - uniforms[grain, 4]))
    a, b = 2 * math.pi * uniforms[grain, 2], 2 * math.pi * uniforms[grain, 3]
    x, y, z = first * math.cos(a), first * math.sin(a), second * math.cos(b)
    angle = math.sqrt(x * x + y * y + z * z)
    scale = math.sin(angle / 2) / angle if angle > 0 else 0.0
    return math.cos(angle / 2), scale * x, scale * y, scale * z


@kernel
def _orientations(
    uniforms: Floats, chosen: Floats, ideals: Floats, spreads: Floats, result: Floats
) -> None:
    for grain in range(len(chosen)):
        row = chosen[grain]
        if row == len(ideals):
            w, x, y, z = _uniform(uniforms, grain)
        else:
            a, b, c, d = ideals[row, 0], ideals[row, 1], ideals[row, 2], ideals[row, 3]
            p, q, r, s = _scatter(uniforms, grain, spreads[row])
            w, x = a * p - b * q - c * r - d * s, a * q + b * p + c * s - d * r
            y, z = a * r - b * s + c * p + d * q, a * s + b * r - c * q + d * p
        sign = -1.0 if w < 0 else 1.0
        result[grain, 0], result[grain, 1] = sign * w, sign * x
        result[grain, 2], result[grain, 3] = sign * y, sign * z


def kernels() -> list[Call]:
    """The kernels that a texture calls."""
    table = np.empty((1, 4))
    return [(_orientations, table, np.empty(1, np.int64), table, np.empty(1), table)]
