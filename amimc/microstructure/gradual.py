"""A component and a uniform rest, drawn so that each grain turns a little as the fraction grows.

Every orientation is a rotation by ω about some axis n, away from the nearest symmetric copy of the
ideal one. Along n it stays the nearest up to ω = Ω(n). For G symmetries and V(ω) = ω − sin ω,

                axes, over a uniform density    angles along an axis
    uniform     m(n) = G·V(Ω)/π                 V(ω)/V(Ω), up to Ω
    component   1                               Maxwell's distribution, with the spread as its scale

So a mixture with the share a of the component has the density a + (1 − a)·m(n) of axes. A uniform
orientation keeps its axis as often as that allows: all but 0.12·a of cubic crystals do, and all but
0.40·a of hexagonal ones. Its angle keeps its rank among all those along the axis. The result has
exactly the mixture's distribution.
"""

import math
from functools import cache

import numpy as np

from amimc.core.arrays import Floats
from amimc.crystal.orientation import from_rotation_vector, inverse, multiply
from amimc.crystal.symmetry import symmetry_quaternions

_BISECTIONS = 20  # They find an angle to 10⁻⁴ degrees.
_TABLE = 8193  # Lines between so many points miss Maxwell's distribution by under 10⁻⁷.
_WIDEST = 9.0  # Spreads. One rotation in 10¹⁶ is larger.
_CANDIDATES = 24  # Axes in a round of rejection, of which an eighth or more are accepted.


def gathered(
    uniform: Floats, numbers: Floats, ideal: Floats, spread: float, share: float, lattice: str
) -> Floats:
    """Orientations (n, 4) of the mixture, each as near as it can be to a `uniform` one.

    Args:
        numbers: Shape (n, 2). Uniform in [0, 1), and independent of the orientations.
        ideal: The component's orientation (4,).
        spread: The component's, in radians.
        share: The component's, of the mixture.
    """
    group = symmetry_quaternions(lattice)
    away = multiply(uniform, inverse(ideal))
    nearest = group[np.abs(away @ group.T).argmax(axis=1)]
    turn = multiply(inverse(nearest), away)
    axes, sines = turn[:, 1:], np.linalg.norm(turn[:, 1:], axis=1)
    axes /= sines[:, None]
    room = _room(axes, group)
    ranks = _volume(2 * np.arctan2(sines, turn[:, 0])) / room
    density = room * len(group) / np.pi
    if (leaving := numbers[:, 0] * density < share * (density - 1)).any():
        axes[leaving] = [_scarce_axis(number, group) for number in numbers[leaving, 1]]
        room[leaving] = _room(axes[leaving], group)
    weights = share / (share + (1 - share) * room * len(group) / np.pi)
    angles = _quantiles(ranks, weights, room, spread)
    return multiply(nearest, multiply(from_rotation_vector(angles[:, None] * axes), ideal))


def _volume(angles: Floats) -> Floats:
    return np.asarray(angles - np.sin(angles))


def _room(axes: Floats, group: Floats) -> Floats:
    """V(Ω). A symmetry (s₀, s) becomes the nearer one where tan(ω/2)·|n·s| = 1 − s₀."""
    cotangents = np.abs(axes @ group[1:, 1:].T) / (1 - np.abs(group[1:, 0]))
    return _volume(2 * np.arctan2(1, cotangents.max(axis=1)))


def _scarce_axis(number: float, group: Floats) -> Floats:
    """The axis that a uniform number gives, with a density of 1 − m(n) where that is positive."""
    rng = np.random.default_rng(int(number * 2**53))
    while True:
        axes = rng.normal(size=(_CANDIDATES, 3))
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        if (accepted := rng.random(_CANDIDATES) > _room(axes, group) * len(group) / np.pi).any():
            return np.asarray(axes[accepted.argmax()])


def _quantiles(ranks: Floats, weights: Floats, room: Floats, spread: float) -> Floats:
    """The angles that have `ranks`, where the component has `weights` of the grains on an axis."""
    step, (scores, shares) = max(np.pi, _WIDEST * spread) / 2, _maxwell()
    nodes, rest = spread * scores, (1 - weights) / room
    angles = np.full(len(ranks), step)
    for _ in range(_BISECTIONS):
        step /= 2
        below = weights * np.interp(angles, nodes, shares) + rest * np.fmin(_volume(angles), room)
        angles += np.copysign(step, ranks - below)
    return angles


@cache
def _maxwell() -> tuple[Floats, Floats]:
    """Lengths x of a standard normal vector, and their ranks erf(x/√2) − √(2/π)·x·exp(−x²/2)."""
    x = np.linspace(0, _WIDEST, _TABLE)
    normal = np.vectorize(math.erf)(x / math.sqrt(2))
    return x, normal - math.sqrt(2 / math.pi) * x * np.exp(-(x**2) / 2)
