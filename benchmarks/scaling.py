"""How the solver's time and memory grow with the mesh, and what threads gain.

    python benchmarks/scaling.py [MESH ...] [--repeat N]

Each mesh samples one titanium microstructure and is solved to its yield stress, in a process of
its own. Memory is that process's peak, and per voxel it is the growth of the peak during the solve.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

from titanium import titanium_case

from amimc.solver.builtin import memory_needed, prepare, simulate
from amimc.solver.case import Until


def peak_bytes() -> int:
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(mesh: int, repeat: int) -> dict[str, float]:
    case = titanium_case(mesh)
    prepare(case.materials.phases)
    before, seconds = peak_bytes(), {1: [], 2: []}
    for threads in (1, 2) * repeat:
        start = time.perf_counter()
        curve = simulate(case, Until(offset=0.002), threads=threads)
        seconds[threads].append(time.perf_counter() - start)
    return {
        "seconds": min(seconds[1]),
        "iterations": curve.iterations,
        "ns per voxel and iteration": 1e9 * min(seconds[1]) / mesh**3 / curve.iterations,
        "gain of two threads": min(seconds[1]) / min(seconds[2]),
        "peak MB": peak_bytes() / 1e6,
        "bytes per voxel": (peak_bytes() - before) / mesh**3,
        "predicted": memory_needed([mesh] * 3, case.materials.phases) / mesh**3,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("meshes", nargs="*", type=int, default=[32, 64, 128])
    parser.add_argument("--repeat", type=int, default=2)
    options = parser.parse_args()
    for mesh in options.meshes:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            figures = process.submit(measure, mesh, options.repeat).result()
        print(f"{mesh}³:", ", ".join(f"{name} {value:.4g}" for name, value in figures.items()))


if __name__ == "__main__":
    main()
