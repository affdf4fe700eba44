"""Random polycrystals: periodic Laguerre tessellations with given grain sizes and textures."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from amimc.core.arrays import Floats, Integers, Labels
from amimc.core.errors import InputError
from amimc.core.jit import Call, compile_ahead
from amimc.microstructure import laguerre, spectrum
from amimc.microstructure import spheres as sphere_kernels
from amimc.microstructure import texture as texture_kernels
from amimc.microstructure.controls import Controls, Crystals
from amimc.microstructure.grains import Geometry, Microstructure, Tessellation, Vector
from amimc.microstructure.sizes import GrainSizes, equivalent_diameter
from amimc.microstructure.source import Source
from amimc.microstructure.spheres import MOST_FRACTION, MOST_SPHERES, Spheres
from amimc.microstructure.statistics import SizeBins
from amimc.microstructure.texture import UNIFORMS, Texture, TextureComponent

VERSION = 1
"""Raised whenever a seed's microstructure or its controls change."""

MAX_GRAINS = 1_000_000
_PLACEMENT_TRIES = 40
_FIT_ITERATIONS = 40
_FIT_VOXELS = (16**3, 256**3)
_GROUP = 2000  # The grains that are previewed together, which stay in the processor's cache.


@dataclass(frozen=True)
class PhaseGrains:
    """The grains of one phase.

    Attributes:
        lattice: ``cF``, ``cI`` or ``hP``.
        sizes: Their distribution of sizes.
        texture: Their texture's components. What the fractions leave is uniform.
        fraction: The phase's share of the volume.
        spheres: They are spheres, which take the place of parts of the other phases' grains.
        schmid: Shape (systems, 3, 3). Each slip system over its resistance, for the controls.
    """

    lattice: str
    sizes: GrainSizes
    texture: Sequence[TextureComponent] = ()
    fraction: float = 1.0
    spheres: bool = False
    schmid: Floats = field(default_factory=lambda: np.empty((0, 3, 3)), compare=False)


class GeneratedSource(Source):
    """Microstructures that their seeds alone fix.

    Args:
        size: The box's edges in metres.
        phases: The grains of each phase.
        aspect: In proportion to the grains' lengths along x, y and z.
        axis: The direction of the load, for which the controls are made.
        strainings: The strain (3, 3) of each load, unless all are uniaxial along `axis`.
    """

    size: Vector

    def __init__(
        self,
        size: Vector,
        phases: Sequence[PhaseGrains],
        aspect: Vector = (1.0, 1.0, 1.0),
        axis: Vector = (1.0, 0.0, 0.0),
        strainings: Sequence[Floats] = (),
    ) -> None:
        _check(size, aspect, [phase.fraction for phase in phases])
        self.size, self.aspect, self.axis, self._strainings = size, aspect, axis, strainings
        self.phase_count = len(phases)
        self._lattices = [phase.lattice for phase in phases]
        total = sum(phase.fraction for phase in phases)
        self._fractions = [phase.fraction / total for phase in phases]
        self._spheres = np.array([phase.spheres for phase in phases])
        in_spheres = float(self._spheres @ self._fractions)
        if in_spheres > MOST_FRACTION + 1e-9:
            cause = f"spheres can take {MOST_FRACTION:g} of the volume at most, not {in_spheres:g}"
            raise InputError(cause, key="phases")
        # The other phases fill the whole box, and then lose the same share to the spheres.
        self._volumes = [
            fraction * math.prod(size) / (1 if phase.spheres else 1 - in_spheres)
            for phase, fraction in zip(phases, self._fractions, strict=True)
        ]
        self._sizes = [
            _fitting(
                _as_spheres(phase.sizes, volume, size) if phase.spheres else phase.sizes, volume
            )
            for phase, volume in zip(phases, self._volumes, strict=True)
        ]
        self._textures = [Texture(phase.texture, phase.lattice) for phase in phases]
        if self.grains > MAX_GRAINS:
            cause = f"the box would hold {self.grains:.2g} grains; the limit is {MAX_GRAINS:,}"
            raise InputError(cause, key="grain_size")
        squeezed = np.array(size) / aspect * math.prod(aspect) ** (1 / 3)
        self._unit = squeezed.max()
        self._edges = squeezed / self._unit
        self._fit_cells = self._fitting_grid(squeezed)
        self._bins = SizeBins.around(self._sizes, self._fractions)
        described = [
            Crystals(phase.lattice, texture, fraction, phase.schmid)
            for phase, texture, fraction in zip(
                phases, self._textures, self._fractions, strict=True
            )
        ]
        symmetric = np.allclose(self._edges, 1, 1e-9, 0) and len(set(self._fit_cells)) == 1
        symmetric &= not in_spheres or len(set(size)) == 1
        self._controls = Controls(described, size, axis, symmetric, strainings)
        self.controls = self._controls.count

    @property
    def grains(self) -> float:
        """About how many grains a microstructure has."""
        return sum(v / s.mean_volume for v, s in zip(self._volumes, self._sizes, strict=True))

    @property
    def fingerprint(self) -> dict[str, Any]:
        """JSON data that changes whenever the microstructures or their controls would."""
        spheres = {"spheres": self._spheres.tolist()} if self._spheres.any() else {}
        loads = {"strainings": _digest(*self._strainings)} if self._strainings else {}
        flags = [texture.gradual for texture in self._textures]
        gradual = {"gradual": flags} if any(flags) else {}
        return {
            "generator": VERSION,
            "size": _rounded(self.size),
            "aspect": _rounded(np.array(self.aspect) / min(self.aspect)),
            "axis": _rounded(self.axis),
            "lattices": self._lattices,
            "fractions": _rounded(self._fractions),
            "grain_size": [_digest(np.log(s.diameters), s.shares.cumsum()) for s in self._sizes],
            "texture": [
                _digest(
                    t.ideals, t.probabilities.cumsum(), t.spreads, np.flatnonzero(t.orthotropic)
                )
                for t in self._textures
            ],
            **spheres,
            **loads,
            **gradual,
        }

    def kernels(self) -> list[Call]:
        """The kernels that `prepare` compiles."""
        modules = [
            laguerre,
            spectrum,
            texture_kernels,
            *[sphere_kernels] * bool(self._spheres.any()),
        ]
        return [call for module in modules for call in module.kernels()]

    def prepare(self) -> None:
        """Compile or load the kernels, on a box of a few grains."""
        phase = PhaseGrains(self._lattices[0], GrainSizes.tabulated([0.7], [1.0]))
        pores = [replace(phase, fraction=0.8), replace(phase, fraction=0.2, spheres=True)]
        small = GeneratedSource((1.0, 1.0, 1.0), pores if self._spheres.any() else [phase])
        compile_ahead(self.kernels())
        microstructure = small.draw(0)
        small.control_values(microstructure, [microstructure.sample((2, 2, 2))])
        if self._strainings:  # Their series is fitted on first use, which is no sample's cost.
            self.control_values(microstructure, [microstructure.sample((2, 2, 2))])

    def draw(self, seed: int) -> Microstructure:
        """The microstructure of a seed."""
        return self.draw_from(np.random.default_rng(seed))

    def draw_from(self, rng: np.random.Generator) -> Microstructure:
        """A microstructure, with its grains and then its spheres by descending volume."""
        volumes, phase = self._grain_volumes(rng)
        grains = int((~self._spheres[phase]).sum())
        geometry: Geometry = self._tessellate(volumes[:grains], phase[:grains], rng)
        if grains < len(phase):
            geometry = Spheres.placed(geometry, grains, self.size, volumes[grains:], rng)
        # Orientations take numbers of their own, so they are independent of the geometry.
        orientation = self._orientations(phase, *_orientation_numbers(len(phase), rng))
        return Microstructure(self.size, orientation, phase.astype(np.int32), geometry)

    def previews(self, seeds: Integers) -> Floats | None:
        """The controls that the grains' volumes and orientations give, with no tessellation."""
        if self._spheres.any():  # Their placing takes as many random numbers as it needs.
            return None
        groups = np.array_split(seeds, min(len(seeds), int(len(seeds) * self.grains / _GROUP) + 1))
        return np.concatenate([self._previews(group.tolist()) for group in groups])

    def _previews(self, seeds: list[int]) -> Floats:
        boxes = []
        for seed in seeds:
            rng = np.random.Generator(bits := np.random.PCG64(seed))
            volumes, phase = self._grain_volumes(rng)
            # Past the numbers that `_tessellate` takes.
            bits.advance(len(phase) * (3 + _PLACEMENT_TRIES) + 3 * _FIT_ITERATIONS + 3)
            boxes.append((volumes, phase, *_orientation_numbers(len(phase), rng)))
        volumes, phase, uniforms, turns = map(np.concatenate, zip(*boxes, strict=True))
        owner = np.repeat(np.arange(len(boxes)), [len(box[0]) for box in boxes])
        fractions = np.zeros((len(boxes), len(phase)))
        fractions[owner, np.arange(len(phase))] = volumes / math.prod(self.size)
        orientation = self._orientations(phase, uniforms, turns)
        return self._controls.previews(phase.astype(np.int32), orientation, fractions)

    def _grain_volumes(self, rng: np.random.Generator) -> tuple[Floats, Integers]:
        """The volume and the phase of each grain."""
        drawn = [s.fill(v, rng) for s, v in zip(self._sizes, self._volumes, strict=True)]
        volumes = np.concatenate(drawn)
        phase = np.repeat(np.arange(self.phase_count), [len(part) for part in drawn])
        order = np.lexsort((-volumes, self._spheres[phase]))
        return volumes[order], phase[order]

    def _orientations(self, phase: Integers, uniforms: Floats, turns: Floats) -> Floats:
        orientation = np.empty((len(phase), 4))
        for number, texture in enumerate(self._textures):
            members = phase == number
            orientation[members] = texture.orientations(uniforms[members], turns[members])
        return orientation

    def size_bins(self, size: Vector) -> SizeBins:
        """The bins of `statistics`, with the requested share of each."""
        return self._bins

    def control_values(self, microstructure: Microstructure, grids: Sequence[Labels]) -> Floats:
        """The controls: see `amimc.microstructure.controls`."""
        return self._controls(microstructure, grids)

    def _tessellate(
        self, volumes: Floats, phase: NDArray[np.int64], rng: np.random.Generator
    ) -> Tessellation:
        radii = equivalent_diameter(volumes) / (2 * self._unit)
        cells, edges = self._fit_cells, self._edges
        centres = laguerre.place(
            radii, cells, edges, rng.random((len(radii), 3 + _PLACEMENT_TRIES))
        )
        shifts = rng.random((_FIT_ITERATIONS, 3))
        weights, ceiling = laguerre.fit(radii, phase, cells, edges, centres, shifts)
        # After a last random shift, every mesh counts each grain's volume without bias.
        return Tessellation(edges, (centres + rng.random(3)) % 1.0, weights, ceiling)

    def _fitting_grid(self, box: Floats) -> NDArray[np.int64]:
        """Cells that put nearly four voxels across all but the finest tenth of each phase."""
        spacing = min(s.volume_quantile(0.1) for s in compress(self._sizes, ~self._spheres)) / 3.75
        fewest, most = _FIT_VOXELS
        voxels = min(max(box.prod() / spacing**3, 16 * self.grains, fewest), most)
        # An edge shorter than a voxel takes one, and leaves the others the rest.
        cells = np.ones(3, np.int64)
        order = np.argsort(box)
        for rank, axis in enumerate(order):
            spacing = (box[order[rank:]].prod() * cells.prod() / voxels) ** (1 / (3 - rank))
            cells[axis] = max(round(box[axis] / spacing), 1)
        return cells


def _orientation_numbers(grains: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    return rng.random((grains, UNIFORMS)), rng.random(grains)


def _check(size: Vector, aspect: Vector, fractions: Sequence[float]) -> None:
    if not all(0 < edge < math.inf for edge in size):
        raise InputError("every edge must be positive", key="size")
    if not (min(aspect) > 0 and max(aspect) <= 1000 * min(aspect)):
        raise InputError(
            "the lengths must be positive, and within 1000 of each other", key="aspect"
        )
    if not (all(fraction > 0 for fraction in fractions) and abs(sum(fractions) - 1) < 2e-3):
        listed = ", ".join(f"{fraction:g}" for fraction in fractions)
        raise InputError(f"the fractions must be positive and sum to 1, not {listed}", key="phases")


def _fitting(sizes: GrainSizes, volume: float) -> GrainSizes:
    """The sizes that fit into a phase's volume, which must be most of those asked for."""
    largest, median = float(equivalent_diameter(volume)), sizes.volume_quantile(0.5)
    if median > largest:
        raise InputError(
            f"half of the volume would be in grains over {median * 1e6:.4g} µm, but the box has "
            f"room for one of {largest * 1e6:.4g} µm at most; give a smaller max, or a larger box",
            key="grain_size",
        )
    return sizes.up_to(largest)


def _as_spheres(sizes: GrainSizes, volume: float, box: Vector) -> GrainSizes:
    """The sizes of spheres that do not touch themselves across the box."""
    if sizes.volume_quantile(0.5) > min(box):
        raise InputError("the spheres are wider than the box", key="phases")
    if (count := volume / sizes.mean_volume) > MOST_SPHERES:
        cause = f"the box would hold {count:.2g} spheres; the limit is {MOST_SPHERES:,}"
        raise InputError(cause, key="phases")
    return sizes.up_to(min(box))


def _rounded(numbers: Sequence[float] | Floats) -> list[float]:
    return [float(f"{number:.10g}") for number in numbers]


def _digest(*arrays: NDArray[Any]) -> str:
    """A hash of numbers near 1 that ignores their last digits, in which machines differ."""
    digest = hashlib.blake2b(digest_size=8)
    for array in arrays:
        digest.update(np.rint(array * 2**16 + 0.123).astype("<i8").tobytes())
    return digest.hexdigest()
