"""Control variates: functions of a microstructure whose means over the seeds are exactly zero.

They are the terms of a series for the strength in the contrast between grains.

- First order: Σ v_g φ(o_g), with volume fractions v and harmonics φ of the orientation.
- Second order: Σ τ(o_g) : Γ_gh : τ(o_h) over pairs of different grains. The polarisation τ is the
  stress by which a grain differs from the average at the same strain, and Γ_gh is Green's operator
  between two grains. This tells hard grains in series from hard grains side by side.

Orientations are independent of the geometry and of each other, so once φ and τ are centred on
their exact means every term has a mean of zero, on any mesh.
"""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from amimc.core.arrays import Floats, Labels
from amimc.crystal.harmonics import symmetric_harmonics
from amimc.crystal.orientation import to_matrix
from amimc.microstructure import spectrum
from amimc.microstructure.grains import Microstructure, Vector
from amimc.microstructure.influence import (
    Influence,
    across,
    axis_moments,
    influence,
    series,
    series_degrees,
)
from amimc.microstructure.spectrum import DEVIATORS, Waves
from amimc.microstructure.statistics import volume_fractions
from amimc.microstructure.texture import Texture, unit_vector

_PHASES = 3  # Only the most abundant phases have controls.
_PAIRED_GRAINS = 400  # Only the largest grains are paired: among more, the first order dominates.
_REFERENCE_MESH = (20, 20, 20)

# From regressions of a rolled aluminium sheet's stresses on the separate terms.
_SECOND_ORDER = 1.4  # c.
_HARDENING = 0.2  # The medium's tangent along the load, over that across it.
_ALONG = 1.75  # The stress along the load for a unit of ψ, over that across it for a unit of s.

_TENSION = np.eye(5)[0]
_FLAT_DEVIATORS = DEVIATORS.reshape(5, 9).T
_PLANE_STRESS = (_FLAT_DEVIATORS - np.eye(3).reshape(9, 1) * _FLAT_DEVIATORS[8])[[0, 4, 5, 2, 1]]
_FLAT_PRODUCTS = (DEVIATORS @ DEVIATORS[0]).reshape(5, 9).T


class Crystals(NamedTuple):
    """One phase: its share of the volume, and its slip systems (n, 3, 3) over their resistances."""

    lattice: str
    texture: Texture
    fraction: float
    schmid: Floats


class Controls:
    """The controls of a generated source.

    On a stream with two meshes they are the changes from the coarser to the finer. Under one
    uniaxial load, two harmonics of each phase on the finer follow, which are zero with one mesh.

    Args:
        phases: The crystals of each.
        size: The box's edges.
        axis: The first load's direction.
        symmetric: Exchanging the axes leaves the geometry's distribution as it is.
        strainings: The strain of each load. Empty if all are uniaxial along `axis`.
    """

    def __init__(
        self,
        phases: Sequence[Crystals],
        size: Vector,
        axis: Vector,
        symmetric: bool,
        strainings: Sequence[Floats] = (),
    ) -> None:
        frame = _frame(axis)
        abundant = sorted(range(len(phases)), key=lambda number: -phases[number].fraction)
        chosen = {number: phases[number] for number in abundant[:_PHASES]}
        self._texture = (
            _AnyLoads(chosen, size, strainings) if strainings else _Uniaxial(chosen, size, frame)
        )
        self._phase_count, self._minor = len(phases), abundant[1:_PHASES]
        self._directional = spectrum.directional_weights(size, frame) * symmetric
        self.count = 2 * len(self._minor) + self._texture.count

    def __call__(self, microstructure: Microstructure, grids: Sequence[Labels]) -> Floats:
        """The values, given the microstructure on a stream's meshes, coarsest first."""
        grids = [grids[-1], grids[0]][: len(grids)]
        grains = len(microstructure.phase)
        fractions = np.array([volume_fractions(grid, grains) for grid in grids])
        waves = np.array([spectrum.amplitudes(grid, min(grains, _PAIRED_GRAINS)) for grid in grids])
        texture = self._texture(microstructure, fractions, waves)
        if not self._minor:
            return texture
        return np.concatenate([self._arrangement(microstructure, grids), texture])

    def previews(self, phase: Labels, orientation: Floats, fractions: Floats) -> Floats:
        """Shape (boxes, controls). The terms that need no geometry, and zero for the others.

        The arguments are of the grains of all boxes. `fractions` has the shape (boxes, grains).
        """
        texture = self._texture.previews(phase, orientation, fractions)
        return np.pad(texture, ((0, 0), (2 * len(self._minor), 0)))

    def _arrangement(self, microstructure: Microstructure, grids: Sequence[Labels]) -> Floats:
        """How much of each minor phase a mesh shows, and how it lies to the load.

        Every mesh counts volumes without bias, so the difference of two has a mean of zero. In a
        symmetric geometry, so has the power of a wave less that of its images.
        """
        compared = [*grids, microstructure.sample(_REFERENCE_MESH)] if len(grids) == 1 else grids
        phases = (microstructure.phase[grid] for grid in compared)
        waves = np.array([spectrum.amplitudes(p, self._phase_count)[self._minor] for p in phases])
        fractions = waves[0, :, 0].real - waves[1, :, 0].real
        cubes = all(len(set(grid.shape)) == 1 for grid in grids)
        layering = np.abs(waves[: len(grids), :, 1:]) ** 2 @ self._directional * cubes
        return np.concatenate([fractions, _change(layering)])


class _AnyLoads:
    """Six controls for each load, and then the elastic moments of each phase.

    A load's first is the series for its potential, Σ v ψ − c Σ s : Γ : s, with ψ and s from
    `influence`. The others are the stress that follows from that and from its derivatives across
    the load: σ₁₁ − σ₃₃, σ₂₂ − σ₃₃ and the shears. Most results then need only one of them.
    """

    def __init__(self, phases: dict[int, Crystals], size: Vector, strainings: Sequence[Floats]):
        self._phases, self._size = phases, size
        deviators = np.reshape(strainings, (-1, 9)) @ _FLAT_DEVIATORS
        self._directions = np.array([unit_vector(row) for row in deviators])
        self._frames = np.array([[_ALONG * t, *across(t)] for t in self._directions])
        elastic = (axis_moments(phase.lattice, np.eye(4)).shape[1] for phase in phases.values())
        self.count = 6 * len(strainings) + sum(elastic)

    def __call__(self, microstructure: Microstructure, fractions: Floats, waves: Waves) -> Floats:
        """From fractions (meshes, grains) and amplitudes (meshes, paired grains, waves)."""
        loads, paired = len(self._directions), waves.shape[1]
        first, stresses, elastic = np.zeros((loads, 5)), np.zeros((paired, loads, 5, 5)), []
        for number, (means, model) in self._models.items():
            members = np.flatnonzero(microstructure.phase == number)
            terms = (
                series(self._phases[number].lattice, microstructure.orientation[members]) - means
            )
            average, among = _change(fractions[:, members]) @ terms, members < paired
            first += np.tensordot(average, model.first, 1)
            stresses[members[among]] = np.tensordot(terms[among], model.stress, 1)
            elastic.append(average @ model.elastic)
        second = self._second_order(stresses, waves[..., 1:])
        return self._listed(first - _SECOND_ORDER * second * [1, 2, 2, 2, 2], elastic)

    def previews(self, phase: Labels, orientation: Floats, fractions: Floats) -> Floats:
        """See `Controls.previews`."""
        first, elastic = np.zeros((len(fractions), len(self._directions), 5)), []
        for number, (means, model) in self._models.items():
            terms = series(self._phases[number].lattice, orientation[phase == number]) - means
            averages = fractions[:, phase == number] @ terms
            first += np.tensordot(averages, model.first, 1)
            elastic.append(averages @ model.elastic)
        return np.array(
            [self._listed(own, rest) for own, *rest in zip(first, *elastic, strict=True)]
        )

    def _listed(self, potentials: Floats, elastic: list[Floats]) -> Floats:
        """The controls, from each load's potential and its derivatives (loads, 5)."""
        stress = _PLANE_STRESS @ np.einsum("ls,lsa->al", potentials, self._frames)
        return np.concatenate([potentials[:, 0], stress, *elastic], axis=None)

    def _second_order(self, stresses: Floats, waves: Waves) -> Floats:
        """Shape (loads, 5). All pairs of grains, less each grain paired with itself."""
        parts = np.stack([waves.real, waves.imag], axis=1)
        fields = np.tensordot(parts, stresses, (2, 0))
        strains = fields[..., :1, :] @ self._compliances
        own = np.tensordot(_change((parts**2).sum(axis=1)), self._compliances, 1)
        alone = np.einsum("gla,glsa->ls", (stresses[:, :, :1] @ own)[:, :, 0], stresses)
        return _change(np.einsum("mpkla,mpklsa->mls", strains[..., 0, :], fields)) - alone

    @cached_property
    def _models(self) -> dict[int, tuple[Floats, Influence]]:
        """By phase, the means of its series and their coefficients. Only a worker needs them."""
        return {
            number: (
                texture.means(partial(series, lattice), series_degrees(lattice), complete=True),
                influence(lattice, schmid, self._directions),
            )
            for number, (lattice, texture, _, schmid) in self._phases.items()
        }

    @cached_property
    def _compliances(self) -> Floats:
        """Shape (waves, loads, 5, 5)."""
        tangents = np.eye(5) - (1 - _HARDENING) * np.einsum("la,lb->lab", *[self._directions] * 2)
        each = [spectrum.compliances(self._size, np.eye(3), tangent=t) for t in tangents]
        return np.stack(each, axis=1)


class _Uniaxial:
    """The controls of one uniaxial load, strongest first. They need no model of the crystal."""

    def __init__(self, phases: dict[int, Crystals], size: Vector, frame: Floats) -> None:
        compliances = spectrum.compliances(size, frame)
        self._moments = {
            n: _Moments(phase.lattice, phase.texture, frame, compliances)
            for n, phase in phases.items()
        }
        ranks = [np.arange(moments.count) for moments in self._moments.values()]
        self._order = np.argsort(np.concatenate(ranks), kind="stable")
        self.count = len(self._order)

    def __call__(self, microstructure: Microstructure, fractions: Floats, waves: Waves) -> Floats:
        columns = []
        for number, moments in self._moments.items():
            members = np.flatnonzero(microstructure.phase == number)
            orientation, paired = microstructure.orientation[members], members < _PAIRED_GRAINS
            columns.append(moments(orientation, fractions[:, members], waves[:, members[paired]]))
        return np.concatenate(columns)[self._order]

    def previews(self, phase: Labels, orientation: Floats, fractions: Floats) -> Floats:
        """See `Controls.previews`."""
        columns = [
            moments.previews(orientation[phase == number], fractions[:, phase == number])
            for number, moments in self._moments.items()
        ]
        return np.concatenate(columns)[self._order].T


class _Moments:
    """The uniaxial controls from the orientations of one phase."""

    def __init__(self, lattice: str, texture: Texture, frame: Floats, compliances: Floats) -> None:
        self._hexagonal, self._frame, self._compliances = lattice == "hP", frame, compliances
        self._harmonics = symmetric_harmonics(lattice, 8 if self._hexagonal else 12)
        parts = [2, 4] if self._hexagonal else [4]
        degrees = np.concatenate([self._harmonics.degrees, np.repeat(parts, 5)])
        self._means = texture.means(self._functions, degrees)
        self._pairs = np.triu_indices(len(parts))
        no_waves = np.zeros((1, 0, len(spectrum.WAVES)), complex)
        self.count = len(self(np.zeros((0, 4)), np.zeros((1, 0)), no_waves))

    def __call__(self, orientation: Floats, fractions: Floats, waves: Waves) -> Floats:
        """From fractions (meshes, grains) and amplitudes (meshes, paired grains, waves)."""
        values = self._functions(orientation) - self._means
        first = len(self._harmonics.degrees)
        averages = fractions @ values
        second = self._second_order(values[: waves.shape[1], first:], waves)
        return self._listed(_change(averages), averages[0, :2] * (len(fractions) > 1), *second)

    def previews(self, orientation: Floats, fractions: Floats) -> Floats:
        """Shape (controls, boxes), from fractions (boxes, grains)."""
        values = self._functions(orientation) - self._means
        averages, part = (fractions @ values).T, slice(len(self._harmonics.degrees), None)
        squares = averages[part][:5] ** 2 - (fractions**2 @ values[:, part][:, :5] ** 2).T
        unknown = np.zeros((len(self._pairs[0]), len(fractions)))
        return self._listed(averages, 0 * averages[:2], unknown, squares)

    def _listed(
        self, change: Floats, finer: Floats, interactions: Floats, squares: Floats
    ) -> Floats:
        """The controls in their order. Each argument may have a last axis of boxes."""
        first = len(self._harmonics.degrees)
        harmonics, stresses = change[:first], change[first:].reshape(-1, 5, *change.shape[1:])
        leading = (harmonics[0], interactions[0], harmonics[1])
        sides = (squares[1], stresses[0, 1], squares[2], stresses[0, 2])
        return np.concatenate(
            [
                leading + sides,
                finer,
                interactions[1:],
                harmonics[2:],
                (squares[0], squares[3] + squares[4]),
                stresses[0, 3:],
                stresses[1:, 1],
            ]
        )

    def _second_order(self, stresses: Floats, waves: Waves) -> tuple[Floats, Floats]:
        """Sums over pairs of different grains: all pairs, less each grain paired with itself.

        Returns the interaction of each two parts of the polarisation, and the square of each
        component of the average of its first part.
        """
        meshes, grains, count = waves.shape
        parts = stresses.shape[1] // 5
        fields = (waves.mT @ stresses).reshape(meshes, count, parts, 5)
        strains = fields[:, 1:] @ self._compliances
        every = np.einsum("mksa,mkta->mst", strains, fields[:, 1:].conj()).real
        power = waves.real**2 + waves.imag**2
        own = (_change(power[..., 1:]) @ self._compliances.reshape(-1, 25)).reshape(grains, 5, 5)
        tensors = stresses.reshape(grains, parts, 5)
        interactions = _change(every) - np.einsum("gsa,gta->st", tensors @ own, tensors)
        squares = fields[:, 0, 0].real ** 2 - power[..., 0] @ stresses[:, :5] ** 2
        return interactions[self._pairs], _change(squares)

    def _functions(self, orientation: Floats) -> Floats:
        """The harmonics, and then the polarisation's parts of degree 2 (hP only) and 4.

        A part is the contraction of tension with a traceless tensor that the crystal's axes form.
        """
        axes = (to_matrix(orientation).reshape(-1, 3) @ self._frame).reshape(-1, 3, 3)
        harmonics = self._harmonics(axes[:, :, 0])
        units = axes[:, 2] if self._hexagonal else axes.reshape(-1, 3)
        dyads = (units[:, :, None] * units[:, None]).reshape(-1, 9)
        strains = dyads @ _FLAT_DEVIATORS
        quartic = strains * strains[:, :1] - 2 / 15 * _TENSION
        if not self._hexagonal:
            return np.concatenate([harmonics, quartic[::3] + quartic[1::3] + quartic[2::3]], axis=1)
        quadratic = dyads @ _FLAT_PRODUCTS - _TENSION / 3
        return np.concatenate([harmonics, quadratic, quartic - 4 / 7 * quadratic], axis=1)


def _change(values: Floats) -> Floats:
    """The finer mesh's values, less the coarser one's if there are two."""
    return np.asarray(values[0] - values[1] if len(values) > 1 else values[0])


def _frame(axis: Vector) -> Floats:
    """Orthonormal columns: the axis, and two sides that lie along the box's edges if it does."""
    first = unit_vector(axis)
    second = unit_vector(np.cross(np.eye(3)[np.argmin(np.abs(first))], first))
    return np.column_stack([first, second, np.cross(first, second)])
