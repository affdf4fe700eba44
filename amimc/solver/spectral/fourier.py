"""A grid's Fourier transforms and wave vectors."""

import math
import threading
from functools import lru_cache, partial
from typing import Any

import numpy as np

from amimc.core.arrays import Singles
from amimc.core.imports import postponing
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import aligned_zeros
from amimc.solver.simd.threads import ThreadPool

SMALL_GRID = 24**3
"""Below this many voxels, one call transforms all nine components, and threads do not pay."""

# FFTW's planner is not thread-safe. Estimated plans, unlike measured ones, are the same in every
# process, so a sample can be recomputed bit for bit.
_PLANNING = threading.Lock()
_BACK = "FFTW_BACKWARD"


def _padded(size: int) -> int:
    """Room for `size` numbers in an odd count of cache lines, so that components don't collide."""
    return (-(-size // WIDTH) | 1) * WIDTH


class Transforms:
    """Two tensor fields and one spectrum, with the plans between them. Transforms are not scaled.

    Attributes:
        stress: Shape (9, voxels and padding). `forward` reads it.
        change: The same shape. `backward` writes it.
        spectrum: Shape (9, 2 modes and padding): real and imaginary parts in turn.
    """

    def __init__(self, cells: tuple[int, ...]) -> None:
        voxels, modes = math.prod(cells), (*cells[:2], cells[2] // 2 + 1)
        self.stress, self.change = (aligned_zeros(9, _padded(voxels)) for _ in range(2))
        self.spectrum = aligned_zeros(9, _padded(2 * math.prod(modes)))
        stress, change = (f[:, :voxels].reshape(9, *cells) for f in (self.stress, self.change))
        spectrum = self.spectrum.view(np.complex64)[:, : math.prod(modes)].reshape(9, *modes)
        parts = [slice(9)] if voxels < SMALL_GRID else [slice(k, k + 1) for k in range(9)]
        with _PLANNING, postponing("pyfftw.interfaces"):  # They import SciPy and dask.array.
            import pyfftw

        plan = partial(pyfftw.FFTW, axes=(1, 2, 3), flags=("FFTW_ESTIMATE",))
        with _PLANNING:
            self._forward = [plan(stress[k], spectrum[k]) for k in parts]
            self._backward = [plan(spectrum[k], change[k], direction=_BACK) for k in parts]

    def forward(self, pool: ThreadPool) -> None:
        """Transform `stress` into `spectrum`."""
        pool.split(len(self._forward), _execute, self._forward)

    def backward(self, pool: ThreadPool) -> None:
        """Transform `spectrum` into `change`."""
        pool.split(len(self._backward), _execute, self._backward)


def transforms(cells: tuple[int, ...]) -> Transforms:
    """A grid's transforms. A thread reuses a small grid's, whose planning rivals its solve."""
    if math.prod(cells) >= SMALL_GRID:
        return Transforms(cells)
    return _kept_transforms(cells, threading.get_ident())


@lru_cache(maxsize=8)
def _kept_transforms(cells: tuple[int, ...], thread: int) -> Transforms:
    return Transforms(cells)


def _execute(plans: list[Any], first: int, last: int) -> None:
    for plan in plans[first:last]:
        plan.execute()


@lru_cache(maxsize=8)
def wave_directions(cells: tuple[int, ...], size: tuple[float, ...], derivative: str) -> Singles:
    """The direction of each number in a spectrum's component, of shape (blocks, 3, WIDTH).

    At the phases θ per voxel, and but for a common factor, the derivative along x is

        continuous          θx, and 0 at the Nyquist frequency
        central_difference  sin θx
        FWBW_difference     sin ½θx cos ½θy cos ½θz   (Willot 2015, doi:10.1016/j.crme.2014.12.005)

    A direction's squared length counts the modes that it stands for: 2 where the real transform
    leaves out the conjugate, 0 where there is no derivative, and otherwise 1.
    """
    slopes, means = [], []
    for count, edge in zip(cells, size, strict=True):
        waves = np.fft.fftfreq(count, 1 / count)
        nyquist, half = 2 * abs(waves) == count, np.pi * waves / count
        slope, mean = np.where(nyquist, 0, waves), np.ones(count)
        if derivative == "central_difference":
            slope = np.where(nyquist, 0, np.sin(2 * half)) * count
        elif derivative == "FWBW_difference":
            slope, mean = np.sin(half) * count, np.where(nyquist, 0, np.cos(half))
        slopes.append(slope * max(size) / edge)
        means.append(mean)
    kept = np.arange(cells[2] // 2 + 1)
    slopes[2], means[2] = slopes[2][kept], means[2][kept]
    factors = ([*means[:k], slopes[k], *means[k + 1 :]] for k in range(3))
    vectors = np.array([np.einsum("i,j,k", *axes) for axes in factors], dtype=np.float32)
    square = (vectors**2).sum(axis=0)
    modes = np.where(2 * kept % cells[2] == 0, 1, 2)
    vectors *= np.sqrt(modes / np.where(square > 0, square, np.inf))
    flat = np.repeat(vectors.reshape(3, -1), 2, axis=1)
    flat = np.pad(flat, ((0, 0), (0, _padded(flat.shape[1]) - flat.shape[1])))
    directions = aligned_zeros(flat.shape[1] // WIDTH, 3, WIDTH)
    directions[:] = flat.reshape(3, -1, WIDTH).transpose(1, 0, 2)
    return directions
