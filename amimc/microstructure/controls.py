"""Control variates: moments of the texture, whose means over the seeds are exactly zero."""

from collections.abc import Sequence

import numpy as np

from amimc.crystal.harmonics import symmetric_harmonics
from amimc.crystal.orientation import to_matrix
from amimc.microstructure.grains import Array, Labels, Microstructure, Vector
from amimc.microstructure.statistics import volume_fractions
from amimc.microstructure.texture import Texture, unit_vector


class Controls:
    """Volume averages of harmonics of the load's axis, less their means."""

    def __init__(self, lattices: Sequence[str], textures: Sequence[Texture], axis: Vector) -> None:
        self._axis = unit_vector(axis)
        self._harmonics = [symmetric_harmonics(lattice, 10) for lattice in lattices]
        self._means = [
            texture.means(harmonics, self._axis[None])[0]
            for texture, harmonics in zip(textures, self._harmonics, strict=True)
        ]
        self.count = sum(len(means) for means in self._means)

    def __call__(self, microstructure: Microstructure, grids: Sequence[Labels]) -> Array:
        grains = len(microstructure.phase)
        fractions = volume_fractions(grids[-1], grains)
        if len(grids) > 1:
            fractions -= volume_fractions(grids[0], grains)
        axes = to_matrix(microstructure.orientation) @ self._axis
        return np.concatenate(
            [
                (fractions * (microstructure.phase == number)) @ (harmonics(axes) - means)
                for number, (harmonics, means) in enumerate(
                    zip(self._harmonics, self._means, strict=True)
                )
            ]
        )
