"""Whether mixing the grains in a coarse voxel would make the differences between meshes cheaper.

    python benchmarks/mixed_voxels.py [--samples 40]

A mixed voxel gives the same F to the grains of its eight parts on the next mesh, and averages their
stresses (Taylor's rule). Here all eight are solved. A real implementation would solve each grain of
a voxel once, so a solve is charged the mean number of those, on the material point's share of it.
"""

import argparse
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from titanium import titanium_case

from amimc.solver.builtin import simulate
from amimc.solver.case import Until
from amimc.solver.spectral import equilibrium
from amimc.solver.spectral.region import Region

MATERIAL_SHARE = 0.6
YIELD = Until(offset=0.002)


def mixed(coarse, fine):
    """The yield stress with mixed voxels, and the mean number of grains in one."""
    parts = [fine.grid.material[i::2, j::2, k::2] for i, j, k in np.ndindex(2, 2, 2)]
    cases = [replace(coarse, grid=replace(coarse.grid, material=part.copy())) for part in parts]

    class Mixture(Region):
        def __init__(self, _, *others):
            super().__init__(cases[0], *others)
            self.others = [Region(case, *others) for case in cases[1:]]

        def respond(self, pool, change, piola, *settings):
            converged, own = super().respond(pool, change, piola, *settings), np.zeros_like(piola)
            for region in self.others:
                converged &= region.respond(pool, change, own, *settings)
                piola += own
            piola /= len(cases)
            return converged

    with patch.object(equilibrium, "Region", Mixture):
        stress = simulate(coarse, YIELD).yield_stress()
    return stress, 1 + np.count_nonzero(np.diff(np.sort(parts, axis=0), axis=0), axis=0).mean()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--samples", type=int, default=40)
    rows = []
    for seed in range(parser.parse_args().samples):
        cases = [titanium_case(mesh, seed) for mesh in (8, 16, 32)]
        plain = [simulate(case, YIELD).yield_stress() for case in cases]
        rows.append([*plain, *mixed(*cases[:2]), *mixed(*cases[1:])])
    q8, q16, q32, m8, grains8, m16, grains16 = np.array(rows).T
    c8, c16 = (1 + MATERIAL_SHARE * (grains.mean() - 1) for grains in (grains8, grains16))
    print(f"Grains in a voxel: {grains8.mean():.1f} at 8³, {grains16.mean():.1f} at 16³")
    for name, difference, cost in (
        ("16 - 8", q16 - q8, 8 + 1),
        ("16 - mixed 8", q16 - m8, 8 + c8),
        ("mixed 16 - mixed 8", m16 - m8, 8 * c16 + c8),
        ("32 - 16", q32 - q16, 64 + 8),
        ("32 - mixed 16", q32 - m16, 64 + 8 * c16),
    ):
        mean, variance = difference.mean() / 1e6, difference.var(ddof=1) / 1e12
        print(f"{name:20}{mean:7.1f} MPa{variance:7.1f} MPa², times the cost {variance * cost:.0f}")


if __name__ == "__main__":
    main()
