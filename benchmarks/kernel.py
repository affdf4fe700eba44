"""Whether the material point is vectorised, and how near it comes to this processor's limits.

    python benchmarks/kernel.py

The kernel is compiled afresh for AVX2 and for AVX-512, without being run, and its arithmetic
instructions are counted by width. It is then timed at equilibrium on a crystal whose twelve
systems all slip, where each call is one Newton iteration of a known size.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace

import numba
import numpy as np
from titanium import titanium_case

from amimc.solver.builtin import kernels, prepare
from amimc.solver.case import Materials
from amimc.solver.material import point as material_point
from amimc.solver.phase import read_phase
from amimc.solver.simd.lanes import WIDTH, lanes, total
from amimc.solver.simd.threads import ThreadPool
from amimc.solver.spectral.equilibrium import POINT_TOLERANCE, Equilibrium
from amimc.solver.spectral.region import rows_per_voxel

PHASE = {
    "lattice": "cF",
    "mechanical": {
        "elastic": {"type": "Hooke", "C_11": 107e9, "C_12": 60e9, "C_44": 28e9},
        "plastic": {
            "type": "phenopowerlaw",
            "N_sl": [12],
            "n_sl": 3,
            "a_sl": 2,
            "dot_gamma_0_sl": 1e-3,
            "xi_0_sl": 31e6,
            "xi_inf_sl": 63e6,
            "h_0_sl-sl": 0,
            "h_sl-sl": [1] * 7,
        },
    },
}
# Additions, multiplications and divisions for one voxel: for each system its resolved stress, its
# rate, and its part in L and the Jacobian; then the residual, the 6×6 solve and the kinematics.
OPERATIONS = 12 * (11 + 8 + 19 + 43) + (126 + 72 + 45) + 175 + (45 + 65 + 12 + 18 + 126 + 90)


def count_instructions() -> None:
    _, *arguments = kernels([read_phase("al", PHASE)])[0]
    signature = tuple(map(numba.typeof, arguments))
    material_point.respond.compile(signature)
    arithmetic = r"\bv(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)[ps][sd]\b.*?%([xyz])mm\d+$"
    widths = Counter(re.findall(arithmetic, material_point.respond.inspect_asm(signature), re.M))
    names = {"z": "512-bit", "y": "256-bit", "x": "scalar or 128-bit"}
    print(os.environ["NUMBA_CPU_NAME"], {name: widths[key] for key, name in names.items()})


@numba.njit
def multiply_and_add(count):
    a, b, c, d, e, f = lanes(0.1), lanes(0.2), lanes(0.3), lanes(0.4), lanes(0.5), lanes(0.6)
    for _ in range(count):
        a, b, c = a * a - 1.0, b * b - 1.0, c * c - 1.0
        d, e, f = d * d - 1.0, e * e - 1.0, f * f - 1.0
    return total(a + b + c + d + e + f)


def fastest(work, repeat):
    seconds = []
    for _ in range(repeat):
        start = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def time_kernel(mesh, repeat):
    """Seconds per voxel, and the bytes that a call reads and writes for each."""
    case, phase, pool = titanium_case(mesh), read_phase("al", PHASE), ThreadPool(1)
    prepare([phase])
    materials = Materials((phase,), case.materials.phase, case.materials.orientation)
    grid = Equilibrium(replace(case, materials=materials), pool)
    grid.control_stress(np.empty((0, 9)))
    if not grid.solve(np.diag([1e-3, -5e-4, -5e-4]).ravel(), np.zeros(9), 1.0, 0.0):
        raise SystemExit("the increment did not converge")
    arguments = pool, grid.fields.change, grid.fields.stress, 1.0, POINT_TOLERANCE
    seconds = fastest(lambda: grid.regions[0].respond(*arguments), repeat)
    return seconds / mesh**3, 4 * (rows_per_voxel(phase.plastic) + 7 + 18)


def main() -> None:
    for processor in "haswell", "skylake-avx512":
        with tempfile.TemporaryDirectory() as cache:
            target = {"AMIMC_CACHE": cache, "NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""}
            subprocess.run([sys.executable, __file__, "count"], env=os.environ | target, check=True)
    peak = 12 * WIDTH * 10**6 / fastest(lambda: multiply_and_add(10**6), 20)
    source, target = np.ones((2, 2**25))
    bandwidth = 2 * source.nbytes / fastest(lambda: np.copyto(target, source), 5)
    print(f"One core: {peak / 1e9:.0f} GFLOP/s, {bandwidth / 1e9:.1f} GB/s")
    for mesh, repeat in (16, 200), (128, 5):
        seconds, moved = time_kernel(mesh, repeat)
        print(
            f"{mesh}³: {seconds * 1e9:.0f} ns a voxel, {OPERATIONS / seconds / peak:.0%} of the"
            f" arithmetic limit, {moved / seconds / bandwidth:.0%} of the memory's"
        )


if __name__ == "__main__":
    count_instructions() if sys.argv[1:] == ["count"] else main()
