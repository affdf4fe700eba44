"""The standard normal distribution, without the third of a second that SciPy takes to import."""

import math
from statistics import NormalDist

import numpy as np

from amimc.core.arrays import Floats

_MOST_BY_PYTHON = 10_000
"""Python takes half a microsecond for each. A run with more has the time to import SciPy."""


def chances(scores: Floats) -> Floats:
    """The probability of a value below each score."""
    return np.vectorize(math.erfc, otypes=[float])(-scores / math.sqrt(2)) / 2


def quantiles(probabilities: Floats) -> Floats:
    """The inverse of `chances`, for probabilities strictly between 0 and 1."""
    if probabilities.size <= _MOST_BY_PYTHON:
        return np.vectorize(NormalDist().inv_cdf, otypes=[float])(probabilities)
    from scipy.special import ndtri

    return ndtri(probabilities)
