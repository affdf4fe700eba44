"""The mixed difference of a quantity Q at an index ℓ (the paper, section 2.4).

    ΔQ_ℓ = (Δ₁ ⊗ … ⊗ Δ_d) Q_ℓ = Σ_u (−1)^|u| Q_(ℓ − e_u)

Δ_j Q_ℓ is Q_ℓ − Q_(ℓ − e_j), or Q_ℓ where ℓ_j = 0, so u runs over the subsets of the directions in
which ℓ is above zero. The indices ℓ − e_u are the corners, which `core.samples.difference_stream`
lists. All are evaluated on the same random input. The differences up to an index sum to Q there.

A `Term` holds the signs, and `statistics.statistic.combine` applies them to the corners' moments.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from amimc.core.arrays import Floats, Integers
from amimc.core.samples import Stream


@cache
def difference_signs(stream: Stream) -> Floats:
    """The sign (−1)^|u| of each corner in a stream's mixed difference.

    Corners that are neither a pair nor a box form no difference, and stand for the finest of them.
    """
    top = stream[-1]
    if len(stream) == 2:
        return np.array([-1.0, 1.0])
    extents = [len(set(levels)) for levels in zip(*stream, strict=True)]
    if max(extents) > 2 or math.prod(extents) != len(stream):
        return np.eye(len(stream))[-1]
    steps = [sum(a != b for a, b in zip(corner, top, strict=True)) for corner in stream]
    return (-1.0) ** np.array(steps)


@dataclass(frozen=True, eq=False)
class Term:
    """A combination of a stream's corners.

    Attributes:
        factors: Shape (K,). The signs of a difference, or fractions.
        weights: Shape (W, K, K). What stands for each corner: itself times the weight of its
            fidelity, and perhaps a share of coarser ones. None where each stands for itself.
        fitted: Shape (W,). How many of the weights a regression has fitted to this term.
    """

    stream: Stream
    factors: Floats
    weights: Floats | None = None
    fitted: Floats | None = None

    @classmethod
    def plain(cls, stream: Stream) -> "Term":
        """A stream's plain difference."""
        return cls(stream, difference_signs(stream))

    @property
    def coefficients(self) -> Floats:
        """Shape (W, K), or (1, K) if they are the same for all columns."""
        return self.factors[None] if self.weights is None else self.factors @ self.weights

    def weighted(self, values: Floats, columns: Integers) -> Floats:
        """What stands for the corners, given their values (columns, K, n)."""
        return values if self.weights is None else self.weights[columns] @ values


def diagonal(scales: Floats) -> Floats:
    """The weights (W, K, K) by which each corner is only scaled, by `scales` (W, K)."""
    return scales[..., None] * np.eye(scales.shape[-1])
