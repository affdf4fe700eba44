import math

import numpy as np
import pytest

from amimc.solver.simd.lanes import WIDTH
from amimc.solver.simd.threads import ThreadPool
from amimc.solver.spectral.fourier import Transforms

GRIDS = [(1, 1, 1), (8, 8, 8), (3, 5, 7), (2, 1, 9), (6, 18, 1), (1, 33, 2), (17, 3, 40)]
GRIDS += [(20, 12, 29), (32, 16, 64), (250, 2, 3), (2, 3, 127)]


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("cells", GRIDS)
def test_transforms_are_numpys_whatever_was_transformed_before(cells, threads):
    fields, pool, voxels = Transforms(cells), ThreadPool(threads), math.prod(cells)
    fields.stress[:] = np.nan
    fields.forward(pool)
    fields.backward(pool)

    values = np.random.default_rng(0).normal(size=(9, *cells))
    fields.stress[:, :voxels] = values.reshape(9, -1)
    fields.forward(pool)
    exact = np.fft.rfftn(values, axes=(2, 3, 1)).transpose(0, 2, 3, 1).reshape(9, -1)
    real, imaginary = np.split(fields.spectrum[:, WIDTH : -2 * WIDTH], 2, axis=1)
    found = (real + 1j * imaginary)[:, : exact.shape[1]]
    np.testing.assert_allclose(found, exact, atol=1e-6 * abs(exact).max(), equal_nan=False)
    np.testing.assert_array_equal(fields.spectrum[:, 0], real[:, 0])

    fields.spectrum[:, 0] += voxels
    fields.backward(pool)
    back = fields.change[:, :voxels].reshape(values.shape) / voxels
    np.testing.assert_allclose(back, values + 1, atol=1e-5, equal_nan=False)
    pool.close()
