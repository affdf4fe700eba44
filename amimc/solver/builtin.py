"""The built-in solver: a case in, its curve out."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.errors import SampleError
from amimc.core.jit import Call, compile_ahead
from amimc.crystal.orientation import to_matrix
from amimc.solver.case import Case, Until, trial_case
from amimc.solver.material.point import ACCUMULATED, DISSIPATED, INVERSE_FP, SLIP
from amimc.solver.observer import EarlyStop, Fields, Observer
from amimc.solver.phase import Phase
from amimc.solver.result import CURVE_KERNEL, Curve
from amimc.solver.simd.threads import ThreadPool
from amimc.solver.spectral import quasi_newton
from amimc.solver.spectral.equilibrium import Equilibrium
from amimc.solver.spectral.loading import Loading, continues
from amimc.solver.spectral.region import rows_per_voxel

VERSION = 1
"""Raised whenever a change moves the results beyond the tolerances, so that stores don't mix."""
_SMALL_GRID = 24**3
"""Below this many voxels, threads do not pay."""
_HALVINGS_ON_REQUEST = 4
"""How often a law may have an increment halved. Speeds in a drained voxel have no useful bound."""
_BEFORE_A_TURN = (0.4, 0.27, 0.17, 0.1, 0.06)
"""The parts of a swing's last increment, for a law that saturates abruptly. The hottest voxels
saturate just then, and one step of 0.1 % gives those of 7075-T6 up to 9 % too much slip."""


def simulate(
    case: Case,
    until: Until | None = None,
    fields: bool = False,
    threads: int = 1,
    observer: Observer | None = None,
) -> Curve:
    """Solve a case.

    Args:
        case: The grid, its materials and the load.
        until: When to stop before the load ends.
        fields: Keep those of the last increment in the curve.
        threads: How many a large grid may use. The result does not depend on it.
        observer: Is shown the fields of each increment.

    Raises:
        SampleError: If an increment does not converge even after the cut-backs allowed.
    """
    stop = EarlyStop(until) if until else None
    with closing(ThreadPool(threads if case.grid.material.size >= _SMALL_GRID else 1)) as pool:
        run = _Run(case, pool, observer, fields)
        rows = [(0.0, run.loading.F, np.zeros(9))]
        for deformation, stress in run.increments():
            rows.append((run.loading.time, deformation, stress))
            if stop and stop.reached(deformation, stress):
                break
        last = run.finish()
    time, f, p = map(np.array, zip(*rows, strict=True))
    f, p, output = f.reshape(-1, 3, 3), p.reshape(-1, 3, 3), case.output_rows()[: len(time)]
    return Curve(time, f, p, output, run.grid.iterations, run.cutbacks, fields=last)


class _Run:
    """Takes a grid through its load, and halves the increments that fail."""

    def __init__(self, case: Case, pool: ThreadPool, observer: Observer | None, keep: bool) -> None:
        observed = keep or observer is not None
        self.case, self.grid, self.loading = case, Equilibrium(case, pool, observed), Loading()
        self._observer, self._keep = observer, keep
        self._ended = self._shown = 0  # The numbers of increments of the load.
        self.cutbacks = 0
        self._level = 0  # How often the present increment is halved.
        self._solved: float | None = None  # The length of an increment that awaits its commit.
        self._last = math.inf  # That of the last one, while its rates are a good guess.
        self._deformation = np.zeros(self.grid.fields.change.shape) if observed else None

    def increments(self) -> Iterator[tuple[Floats, Floats]]:
        """Solve each increment of the load, and yield the mean F and P at its end."""
        before, abrupt = None, any(region.law.abrupt for region in self.grid.regions)
        for step in self.case.load:
            self.loading.begin(step)
            if before is None or not continues(before, step):
                self._last = math.inf
                self._commit(0.0)
                self.grid.control_stress(self.loading.stress_controlled)
            for number, dt in enumerate(step.time_steps().tolist(), start=1):
                turning = number == step.increments and self.grid.has_reversed
                *earlier, last = _BEFORE_A_TURN if turning and abrupt else (1.0,)
                for share in earlier:
                    self._increment(share * dt)
                self._increment(last * dt, turning)
                self._ended += 1
                yield self.loading.F + self.grid.means[1], self.grid.means[2]
            before = step

    def _increment(self, length: float, turning: bool = False) -> None:
        remaining = 2**self._level
        while remaining:
            dt = length / 2**self._level
            ahead = dt / self._last
            self._commit(min(ahead, 2.0))
            insist = self._level >= min(_HALVINGS_ON_REQUEST, self.case.numerics.max_cutbacks)
            if self.grid.solve(*self.loading.aim(dt), dt, ahead, insist, turning):
                self.loading.advance(dt, self.grid.means[0], self.grid.means[2])
                if self._deformation is not None:
                    self._deformation += self.grid.fields.change
                self._solved = self._last = dt
                remaining -= 1
            elif self._level < self.case.numerics.max_cutbacks:
                self._level, remaining = self._level + 1, 2 * remaining
                self.cutbacks += 1
            else:
                raise SampleError(
                    f"no equilibrium after t = {self.loading.time:g} s, "
                    f"though the increment was halved {self._level} times"
                )
        self._level = max(self._level - 1, 0)

    def _commit(self, ahead: float) -> None:
        """An increment is committed only when another follows, whose length is then known."""
        if self._solved is not None:
            self.grid.commit(ahead)
            self._solved = None
            if self._observer and self._shown < self._ended:
                self._shown = self._ended
                self._fields().show_to(self._observer)

    def finish(self) -> dict[str, Floats]:
        """Show the last increment, and return its fields if they are to be kept."""
        if self._deformation is not None:
            self._commit(0.0)
        return self._fields().kept() if self._keep else {}

    def _fields(self) -> Fields:
        return Fields(self.case, self._ended, self.loading.time, self._read)

    def _read(self, name: str) -> Floats:
        """One of the arrays of `Fields`."""
        materials, grains = self.case.materials, self.case.grid.material
        if name in ("F", "P"):
            field = np.asarray(self._deformation if name == "F" else self.grid.fields.stress)
            tensors = field[:, : grains.size].T.astype(float, order="C")
            return tensors.reshape(*grains.shape, 3, 3) + np.eye(3) * (name == "F")
        if name == "Fp":
            inverse = to_matrix(materials.orientation).mT.reshape(-1, 9)[grains.reshape(-1)]
            for region in self.grid.regions:
                region.spread(region.history[:, INVERSE_FP : INVERSE_FP + 9], inverse)
            plastic = np.linalg.inv(inverse.reshape(*grains.shape, 3, 3))
            return np.asarray(plastic / np.cbrt(np.linalg.det(plastic))[..., None, None])
        sums = np.zeros((grains.size, SLIP + materials.most_slip_systems))
        for region in self.grid.regions:
            region.spread(region.sums, sums)
        columns: dict[str, int | slice] = {"slip": slice(SLIP, None)}
        columns |= {"dissipated_energy": DISSIPATED, "accumulated_slip": ACCUMULATED}
        return sums.reshape(*grains.shape, -1)[..., columns[name]].copy()


def kernels(phases: Iterable[Phase]) -> list[Call]:
    """The kernels that these phases need, with the slowest to compile first."""
    grids = [Equilibrium(trial_case(phase), ThreadPool(1)) for phase in _solids(phases)]
    in_step = zip(*(grid.kernels() for grid in grids), strict=True)
    return [*chain.from_iterable(in_step), CURVE_KERNEL]


def prepare(phases: Iterable[Phase]) -> None:
    """Compile the kernels that these phases need, or load them from the cache."""
    solids = _solids(phases)
    compile_ahead(kernels(solids))
    for phase in solids:
        simulate(trial_case(phase), Until(strain=1.0))


def _solids(phases: Iterable[Phase]) -> list[Phase]:
    return [phase for phase in phases if not phase.is_void]


def memory_needed(cells: Sequence[int], phases: Iterable[Phase]) -> int:
    """The bytes that a solve takes on top of the process's own.

    Raises:
        InputError: If only DAMASK can solve one of the phases.
    """
    history = max((rows_per_voxel(phase.plastic) for phase in _solids(phases)), default=0)
    spectra = (3 * quasi_newton.VECTORS + 16) * (1 + 2 / cells[0])
    fields_and_set_up = 40
    return int(4 * (history + spectra + fields_and_set_up) * math.prod(cells))
