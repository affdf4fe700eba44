"""The increment of F that puts a periodic grid in equilibrium under mixed conditions."""

import math
from collections.abc import Callable
from operator import mul

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.errors import SampleError
from amimc.core.jit import Call
from amimc.solver.case import Case
from amimc.solver.material.elasticity import isotropic_moduli
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import aligned_zeros
from amimc.solver.simd.threads import ThreadPool
from amimc.solver.spectral import quasi_newton as qn
from amimc.solver.spectral.fourier import Transforms, wave_directions
from amimc.solver.spectral.region import Region

TOLERANCE = 1e-3
"""On the root mean square of the stress that is out of equilibrium, over the mean stress."""
POINT_TOLERANCE = 3e-4
"""On the relative error of the stress and the state in the worst voxel of a block."""
_SHORT_PATH, _TIGHTEST = 4.0, 0.25
"""Errors in the rates pile up in the state and the texture. So once the mean F has gone further
than this many elastic strains, `TOLERANCE` falls in proportion, down to this share."""
_AFTER_REVERSAL, _AT_A_TURN = 0.4, 0.01
"""The shares of `TOLERANCE` once the load has turned back, and at the end of each swing from then
on, where a cycle is measured and unloading freezes the error. The residual gathers in the few
voxels that flow freely: at a share of 0.15 there, their slip in 7075-T6 is 4 % off."""
_TRIES_AT_A_TURN = 20
"""After so many iterations the usual share serves there too. 7075-T6 takes under ten, and rounding
may not allow that tolerance at a high contrast."""
_STIFF_INCLUSION, _USUAL_CONTRAST = 2000.0, 100.0
"""Iterations grow as the root of the contrast, and shorter increments do not help. So beyond the
first ratio of the stiffest voxel to the median one, their limit grows as the root of that ratio
over the second. A sphere at 10⁴ takes up to 500 iterations."""
_BEND = 0.8
"""The share of the last change of rate that the guess of an increment carries on."""

# Fourth-order tensors that act on a flat 3×3 tensor A, and give A + Aᵀ and I tr A.
_TWICE_SYMMETRIC = np.eye(9) + np.eye(9)[[0, 3, 6, 1, 4, 7, 2, 5, 8]]
_TRACE = np.outer(np.eye(3), np.eye(3))


class Equilibrium:
    """A grid's material points, and the iteration that balances them one increment at a time.

    Attributes:
        regions: The phases that the grid holds, but for voids.
        iterations: How often the stress field has been evaluated.
        has_reversed: Whether the load has turned back.
        means: Of the last iteration; see `quasi_newton.assess`.
    """

    def __init__(self, case: Case, pool: ThreadPool, observed: bool = False) -> None:
        grid, materials = case.grid, case.materials
        phase = materials.phase[grid.material.reshape(-1)]
        counts = np.bincount(phase, minlength=len(materials.phases))
        present = np.flatnonzero(counts).tolist()
        solid = [k for k in present if not materials.phases[k].is_void]
        if not solid:
            raise SampleError("the grid holds nothing but voids")
        self.regions = [Region(case, k, np.flatnonzero(phase == k), observed) for k in solid]
        self.iterations = 0
        self.means = np.zeros((3, 9))
        self.fields = Transforms(grid.material.shape)
        self._pool, self._numerics, self._voxels = pool, case.numerics, phase.size

        moduli = np.array([isotropic_moduli(phase.stiffness) for phase in materials.phases])
        self._bulk, self._shear = (counts @ moduli / self._voxels).tolist()
        shears, contrast = moduli[solid, 1], 1.0
        if len(solid) > 1:
            contrast = shears.max() / np.median(np.repeat(shears, counts[solid]))
        patience = math.sqrt(contrast / _USUAL_CONTRAST) if contrast > _STIFF_INCLUSION else 1.0
        self._most_iterations = int(patience * case.numerics.max_iterations)
        bulk_share = 1 - math.sqrt(self._shear / (self._bulk + 4 / 3 * self._shear))
        self._point_tolerance = POINT_TOLERANCE * min(case.numerics.looseness, 10.0)
        self._largest_stress = self._path = 0.0
        self._last_change, self.has_reversed = [0.0] * 9, False

        directions = wave_directions(grid.material.shape, tuple(grid.size), case.derivative)
        self._basis = aligned_zeros(len(directions), qn.VECTORS, 3, WIDTH)
        self._control = np.zeros((8, 9))
        spectrum = self.fields.spectrum
        self._spectra = qn.Spectra(self._basis, directions, spectrum, self._control, bulk_share)
        self._chunks = -(-len(directions) // qn.CHUNK)
        self._products = np.zeros((self._chunks, 2, qn.RESIDUAL + 1))
        self._gram = np.zeros((qn.RESIDUAL + 1, qn.RESIDUAL + 1))
        self._weights = np.zeros(qn.RESIDUAL + 1)
        self._newest = 0
        self._smooth_increments = 0
        self._unnoted = -1.0  # The `ahead` of a committed increment that `qn.predict` has not seen.

    def kernels(self) -> list[Call]:
        """The kernels that it calls, with the slowest to compile first."""
        spectra, fields, weights = self._spectra, self.fields, self._weights
        return [
            *(region.kernel(fields.change) for region in self.regions),
            fields.kernel(),
            (qn.measure, spectra, self._products, 1.0, 0, 0, 0),
            (
                qn.assess,
                spectra,
                self._products,
                self._gram,
                weights,
                self.means,
                self.means,
                0,
                0,
                0,
            ),
            (qn.predict, spectra, weights, 1.0, 1.0, 1.0, 0, 0),
            (qn.take_step, spectra, weights, 0, 0, 0),
        ]

    def control_stress(self, components: Floats) -> None:
        """Put these mean components, the rows of a (k, 9) array, under stress control."""
        stiffness = _TWICE_SYMMETRIC + (self._bulk / self._shear - 2 / 3) * _TRACE
        moduli, modes = np.linalg.eigh(components @ stiffness @ components.T)
        stiff = moduli > 1e-6  # A rigid rotation takes no stress, and stays zero.
        self._control[:6] = 0
        self._control[: stiff.sum()] = (modes[:, stiff] / np.sqrt(moduli[stiff])).T @ components
        self._response = self._shear * self._control[:6] @ stiffness
        self._basis[0, :, :, :2] = 0
        self._gram[:] = 0

    def solve(
        self,
        change: Floats,
        stress: Floats,
        dt: float,
        ahead: float,
        insist: bool = False,
        turning: bool = False,
    ) -> bool:
        """Iterate on one increment. Until `commit`, it can be solved again with other arguments.

        Args:
            change: Shape (9,). The mean increment of F in the components that are prescribed.
            stress: Shape (9,). The mean P in the others.
            dt: The increment's length.
            ahead: The multiple of the last increment to start from.
            insist: Go on even if a law would like a shorter increment.
            turning: The increment ends a swing of a cycle.

        Returns:
            Whether the iteration converged.
        """
        self._control[6], self._control[7] = stress / self._shear, change
        self._dt, self._ahead = dt, ahead
        bend = _BEND * ahead if self._smooth_increments else 0.0
        self._sweep(qn.predict, self._weights, self._unnoted, ahead, bend)
        self._unnoted = -1.0
        content = [region.begin(dt) for region in self.regions]
        if (insist or all(content)) and self._iterate(turning):
            return True
        self._gram[:] = self._smooth_increments = 0
        self._basis[:, : qn.LEFT_OVER] = 0
        for region in self.regions:
            region.forget_guesses()
        return False

    def commit(self, ahead: float) -> None:
        """Accept the solved increment. The next is expected to be `ahead` times as large."""
        if not self._respond(ahead):
            raise SampleError("a material point did not converge at the end of an increment")
        self._unnoted = self._ahead
        self._smooth_increments = self._smooth_increments + 1 if self._ahead else 0

    def _iterate(self, turning: bool) -> bool:
        scale, slot = 1 / (self._voxels * self._shear), -1
        self.means = means = np.empty((3, 9))
        short = _SHORT_PATH * self._largest_stress / self._shear
        share = max(short / self._path, _TIGHTEST) if self._path > short else 1.0
        share = min(share, _AFTER_REVERSAL) if self.has_reversed else share
        whole = TOLERANCE * self._numerics.looseness / self._shear
        assessed = self._spectra, self._products, self._gram, self._weights, self._response, means
        for count in range(self._most_iterations):
            tolerance = whole * (_AT_A_TURN if turning and count < _TRIES_AT_A_TURN else share)
            self.fields.backward(self._pool)
            if not self._respond(None):
                return False
            self.fields.forward(self._pool)
            self.iterations += 1
            self._sweep(qn.measure, self._products, scale, slot)
            residual, size = qn.assess(*assessed, self._voxels, slot, self._newest)
            if residual <= tolerance * max(size, 0.5 * self._largest_stress, 1.0):
                self._largest_stress = max(self._largest_stress, size)
                change = means[0].tolist()
                self._path += math.hypot(*change)
                self.has_reversed |= sum(map(mul, change, self._last_change)) < 0
                self._last_change = change
                return True
            if not math.isfinite(residual):
                return False
            slot = self._newest = (self._newest + 1) % qn.MEMORY
            self._sweep(qn.take_step, self._weights, slot)
        return False

    def _respond(self, ahead: float | None) -> bool:
        pool, fields, tolerance = self._pool, self.fields, self._point_tolerance
        for region in self.regions:
            if not region.respond(pool, fields.change, fields.stress, self._dt, tolerance, ahead):
                return False
        return True

    def _sweep(self, sweep: Callable[..., None], *arguments: object) -> None:
        self._pool.split(self._chunks, sweep, self._spectra, *arguments)
