"""A grid's Fourier transforms and wave vectors."""

import math
from functools import lru_cache

import numpy as np

from amimc.core.arrays import Singles
from amimc.core.jit import Call
from amimc.solver.simd import fft
from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.rows import aligned_zeros, padded
from amimc.solver.simd.threads import ThreadPool


class Transforms:
    """Two tensor fields and one spectrum, with the transforms between them, which are not scaled.

    Attributes:
        stress: Shape (9, voxels and padding). `forward` reads it.
        change: The same shape. `backward` writes it.
        spectrum: Nine rows as `fft.transform` lays them out.
    """

    def __init__(self, cells: tuple[int, ...]) -> None:
        self._plan = fft.plan(cells, 9)
        size = padded(math.prod(cells) + 2 * WIDTH)
        self.stress, self.change = aligned_zeros(9, size), aligned_zeros(9, size)
        self.spectrum = aligned_zeros(9, 2 * self._plan.plane + 3 * WIDTH)

    def forward(self, pool: ThreadPool) -> None:
        """Transform `stress` into `spectrum`."""
        pool.split(9, fft.transform, self._plan, self.stress, self.spectrum, True)

    def backward(self, pool: ThreadPool) -> None:
        """Transform `spectrum` into `change`."""
        pool.split(9, fft.transform, self._plan, self.change, self.spectrum, False)

    def kernel(self) -> Call:
        """The kernel of both."""
        return fft.transform, self._plan, self.stress, self.spectrum, True, 0, 0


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
    kept = np.arange(cells[0] // 2 + 1)
    slopes[0], means[0] = slopes[0][kept], means[0][kept]
    factors = ([*means[:k], slopes[k], *means[k + 1 :]] for k in range(3))
    vectors = np.array([np.einsum("x,y,z->yzx", *axes) for axes in factors], dtype=np.float32)
    square = (vectors**2).sum(axis=0)
    modes = np.where(2 * kept % cells[0] == 0, 1, 2)
    vectors *= np.sqrt(modes / np.where(square > 0, square, np.inf))
    plane = np.pad(vectors.reshape(3, -1), ((0, 0), (0, padded(square.size) - square.size)))
    blocks = np.tile(plane.reshape(3, -1, WIDTH).transpose(1, 0, 2), (2, 1, 1))
    directions = aligned_zeros(1 + len(blocks), 3, WIDTH)
    directions[1:] = blocks
    return directions
