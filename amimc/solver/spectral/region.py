"""The voxels of one phase, with their history."""

import numpy as np

from amimc.core.arrays import Floats, Integers, Singles
from amimc.core.jit import Call
from amimc.crystal.orientation import to_matrix
from amimc.solver.case import Case
from amimc.solver.law import Law
from amimc.solver.material import point as rows
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import aligned_zeros
from amimc.solver.simd.threads import ThreadPool


def rows_per_voxel(law: Law) -> int:
    """How many numbers each voxel keeps."""
    return rows.STATE_GUESS + law.state_rows + rows.STATE + len(law.initial)


class Region:
    """A phase's voxels in blocks of `WIDTH`, in ascending order.

    Attributes:
        case: The simulation.
        law: The phase's law.
        count: The number of voxels.
        voxels: Shape (blocks, WIDTH). Places in the flattened grid. The last block is filled with
            repeats of its first voxel, which compute what that voxel computes.
        history: Shape (blocks, rows, WIDTH). The rows that `amimc.solver.material.point` names.
        sums: Likewise, the sums over time. They are kept only if the solve is `observed`.
    """

    def __init__(self, case: Case, phase: int, voxels: Integers, observed: bool) -> None:
        self.case = case
        self.law = law = case.materials.phases[phase].plastic
        self.count = len(voxels)
        padding = np.full(-self.count % WIDTH, voxels[(self.count - 1) // WIDTH * WIDTH])
        self.voxels = np.concatenate([voxels, padding]).astype(np.int32).reshape(-1, WIDTH)
        self._blocks = aligned_zeros(len(self.voxels), rows_per_voxel(law), WIDTH)
        slips = len(case.materials.phases[phase].slip_systems or ())
        self.sums = aligned_zeros(len(self.voxels), rows.SLIP + slips if observed else 0, WIDTH)
        self._substeps = np.zeros(len(self.voxels), np.int32)
        self._arrays = law.record, self._blocks, self.sums, self._substeps, self.voxels
        self.history = self._blocks[:, rows.STATE_GUESS + law.state_rows :]

        to_sample = to_matrix(case.materials.orientation).T.reshape(9, -1).astype(np.float32)
        rotation = to_sample.take(case.grid.material.reshape(-1)[self.voxels], axis=1)
        for first in rows.FE, rows.INVERSE_FP:
            self.history[:, first : first + 9] = rotation.transpose(1, 0, 2)
        self.history[:, rows.STATE :] = law.initial[:, None]
        self._exchange = law.couple(self) if law.couple else None

    def forget_guesses(self) -> None:
        """Start the next iteration from the history, as after a failed one."""
        self._substeps[:] = 0

    def spread(self, blocks: Singles, field: Floats) -> None:
        """Copy rows, of shape (blocks, rows, WIDTH), into a field of shape (voxels, ≥ rows)."""
        field[self.voxels, : blocks.shape[1]] = blocks.transpose(0, 2, 1)

    def begin(self, dt: float) -> bool:
        """Make the law's pass over neighbours, if it has one. False if `dt` is too long for it."""
        return self._exchange is None or self._exchange(dt)

    def respond(
        self,
        pool: ThreadPool,
        change: Singles,
        piola: Singles,
        dt: float,
        tolerance: float,
        ahead: float | None = None,
    ) -> bool:
        """Write the stress for an increment of F or, given `ahead`, commit the increment."""
        settings = change, piola, dt, tolerance, ahead is not None, ahead or 0.0
        return all(pool.split(len(self.voxels), rows.respond, *self._arrays, *settings))

    def kernel(self, field: Singles) -> Call:
        """The kernel of `respond`."""
        return rows.respond, *self._arrays, field, field, 1.0, 1.0, True, 1.0, 0, 0
