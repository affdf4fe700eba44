"""Users' models with known answers."""

import numpy as np

from amimc import Controlled, SampleError

CALL, DIGITAL = 10.450583572, 53.232481545


def final_prices(indices, seed):
    """Geometric Brownian motion from 100 at r = 0.05 and σ = 0.2, in 4^ℓ Euler steps to T = 1."""
    finest = 4 ** max(level for (level,) in indices)
    noise = np.random.default_rng(seed).standard_normal(finest) / finest**0.5
    return [
        100 * np.prod(1 + 0.05 / 4**level + 0.2 * noise.reshape(4**level, -1).sum(axis=1))
        for (level,) in indices
    ]


def call(indices, seed):
    return [np.exp(-0.05) * max(price - 100, 0) for price in final_prices(indices, seed)]


def digital(indices, seed):
    return [np.exp(-0.05) * 100 * (price > 100) for price in final_prices(indices, seed)]


def steps(index):
    return 4 ** index[0]


def ladder(indices, seed):
    """At an index, the mean is 10 + Σ 2^−ℓ over its levels, and the deviation is close to 1."""
    z = np.random.default_rng(seed).standard_normal(2)
    return [10 + z[0] + sum(2.0**-level for level in index) * (1 + z[1] / 8) for index in indices]


def doubling(index):
    return 4.0 ** sum(index)


def with_everything(indices, seed):
    """An array at each index, a control, and one failure in fifty."""
    if seed % 50 == 0:
        raise SampleError("it gave up")
    values = [[value, 2 * value] for value in ladder(indices, seed)]
    return Controlled(values, np.random.default_rng(seed).standard_normal(2)[1:])
