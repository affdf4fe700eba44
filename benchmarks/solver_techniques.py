"""What each of the solver's techniques gains, and what those that it leaves out would gain.

    python benchmarks/solver_techniques.py [--seeds N]

Titanium is solved to its yield stress on a 16³ mesh, with one technique changed at a time. The
bias is the mean shift of the yield stress from a solve with tolerances 20 times tighter.
"""

import argparse
import time
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np
from titanium import titanium_case

from amimc.solver.builtin import simulate
from amimc.solver.case import Numerics, Until
from amimc.solver.spectral import equilibrium, quasi_newton

YIELD = Until(offset=0.002)
_assess, _solve = quasi_newton.assess, equilibrium.Equilibrium.solve


def basic_step(spectra, products, gram, weights, *others):
    sizes = _assess(spectra, products, gram, weights, *others)
    weights[:], weights[quasi_newton.RESIDUAL] = 0, -1
    return sizes


def solve_from_rest(self, change, stress, dt, ahead, *others):
    return _solve(self, change, stress, dt, 0.0, *others)


def run(cases, change=None, until=YIELD, looseness=1.0):
    """The yield stresses in MPa, the iterations of a solve, and its CPU seconds."""
    start = time.process_time()
    with change or nullcontext():
        curves = [simulate(replace(c, numerics=Numerics(looseness)), until) for c in cases]
    seconds = (time.process_time() - start) / len(cases)
    stresses = np.array([curve.yield_stress() for curve in curves]) / 1e6
    return stresses, np.mean([curve.iterations for curve in curves]), seconds


def compare(cases, variants):
    exact, *_ = run(cases, looseness=0.05)
    *_, default_seconds = run(cases)
    for name, options in variants.items():
        stresses, iterations, seconds = run(cases, **options)
        error = stresses - exact
        print(
            f"{name:34} {iterations:6.1f} iterations, {seconds / default_seconds:4.2f} of the time,"
            f" bias {error.mean():+.3f} MPa, scatter {error.std():.3f} MPa"
        )


def first_guesses():
    """How far two guesses are from the increment of F in which a 32³ mesh yields."""

    def increments(mesh):
        ends = np.arange(11, 15) * 5e-4
        cases = [titanium_case(mesh, end=end) for end in ends]
        return np.diff([simulate(case, fields=True).fields["F"] for case in cases], axis=0)

    fine, coarse = increments(32), increments(16)
    refined = coarse[2].repeat(2, axis=0).repeat(2, axis=1).repeat(2, axis=2)
    for name, guess in ("the last increment", fine[1]), ("the 16³ solution", refined):
        error = np.linalg.norm(guess - fine[2]) / np.linalg.norm(fine[2])
        print(f"An increment at 32³, guessed from {name}, is off by {error:.1%}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    seeds = range(parser.parse_args().seeds)
    no_extrapolation = patch.object(equilibrium.Equilibrium, "solve", solve_from_rest)
    variants = {
        "as shipped": {},
        "no early stop (2 % strain)": {"until": None},
        "no extrapolation of the field": {"change": no_extrapolation},
        "no trend in the extrapolation": {"change": patch.object(equilibrium, "_BEND", 0.0)},
        "basic scheme, no L-BFGS": {"change": patch.object(quasi_newton, "assess", basic_step)},
        "tolerances 3 times looser": {"looseness": 3.0},
        "tolerances 10 times looser": {"looseness": 10.0},
    }
    compare([titanium_case(16, seed) for seed in seeds], variants)
    for step in 1e-3, 2.5e-4, 6.25e-5:
        compare([titanium_case(16, seed, step=step) for seed in seeds], {f"step {step:g}": {}})
    first_guesses()
    per_voxel = {}
    for mesh in 8, 16:
        _, iterations, seconds = run([titanium_case(mesh, seed) for seed in seeds])
        per_voxel[mesh] = seconds / iterations / mesh**3
    print(
        f"Eight 8³ solves in one call could gain {per_voxel[8] / per_voxel[16]:.2f} times at most"
    )


if __name__ == "__main__":
    main()
