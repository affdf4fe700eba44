"""Sobol indices and sweeps on the real solver.

    python -m benchmarks.parameters indices   an index beside its closed form
    python -m benchmarks.parameters change    a change's cost, beside two independent campaigns
    python -m benchmarks.parameters size      the scatter against the number of grains

Each exits with status 1 if it misses its target. Costs are CPU time.
"""

import argparse
import math
import tempfile
from pathlib import Path

import numpy as np
from distributed import Client

import amimc
from amimc.inputs.yaml_file import read_yaml

JOB = Path(__file__).parents[1] / "jobs" / "texture-sweep.yaml"
SIGMA = 0.05
LEAST_GAIN = 10
POWER, POWER_TOLERANCE = -0.5, 0.07


def run(client, options, seed=1, **sections):
    """The texture sweep with other sections."""
    campaign = read_yaml(JOB) | {"seed": seed} | sections
    campaign["fidelity"] = campaign["fidelity"] | {"mesh": options.meshes}
    with tempfile.TemporaryDirectory() as folder:
        result = amimc.run(campaign, Path(folder, "store"), client)
    if not result.converged:
        raise SystemExit(f"stopped short: {result.stop_reason}")
    return result


def grains(size):
    return {"size": size, "grain_size": {"median": "70 um", "sigma": 0.2}}


def indices(client, options):
    """Without hardening the flow stress is ξ₀ times a factor of the microstructure.

    With their relative variances v and c², the indices are v, c² and vc² over their sum.
    """
    law = {"xi_0_sl": ["$tau"], "h_0_sl-sl": [0]}
    phase = ["aluminium-phenomenological", {"mechanical": {"plastic": law}}]
    stress = {"type": "flow_stress", "strain": "1 %"}
    common = {
        "microstructure": grains("130 um"),
        "load": {"type": "tension", "max_strain": "1 %", "strain_step": "0.25 %"},
        "fidelity": {"model": [{"phase": phase}]},
    }
    scatter = stress | {"std_tolerance": "2 %"}
    plain = run(client, options, 2, parameters={"tau": "15 MPa"}, quantity=scatter, **common)
    tau = {"distribution": "lognormal", "median": "15 MPa", "sigma": SIGMA}
    wanted = stress | {"sensitivity": options.tolerance or 0.02}
    result = run(client, options, parameters={"tau": tau}, quantity=wanted, **common)
    v, c2 = math.expm1(SIGMA**2), (plain.std.value / plain.mean) ** 2
    own, other, both = np.array([v, c2, v * c2]) / (v + c2 + v * c2)
    doubt = 2 * own * other * plain.std.rmse / plain.std.value  # From the error of c.
    exact = {"tau.first": own, "tau.total": own + both}
    exact |= {"microstructure.first": other, "microstructure.total": other + both}
    gaps = []
    for name, value in exact.items():
        index = result.functions[f"sensitivity.{name}"]
        gaps.append(abs(index.value - value) / math.hypot(index.rmse, doubt))
        print(f"{name}: {index.value:.3f} ± {index.rmse:.3f}; exactly {value:.3f} ± {doubt:.3f}")
    print(f"cost: {result.cost:.0f} s")
    return max(gaps) < 3


def change(client, options):
    """Each independent campaign has 1/√2 of the tolerance, so their difference has all of it."""
    tolerance = options.tolerance or 0.025
    wanted = {"type": "yield_stress", "change": f"{tolerance} MPa"}
    cube = {"component": "cube", "spread": 10, "fraction": "$cube"}
    plain, gradual = (
        grains("320 um") | {"texture": [cube | {"gradual": g}]} for g in (False, True)
    )
    points, own = {"cube": {"values": options.cube}}, plain if options.plain else gradual
    swept = run(
        client, options, options.seed, parameters=points, microstructure=own, quantity=wanted
    )
    each = {"type": "yield_stress", "tolerance": f"{tolerance / math.sqrt(2)} MPa"}
    first, second = (
        run(
            client,
            options,
            seed,
            parameters={"cube": fraction},
            microstructure=plain,
            quantity=each,
        )
        for seed, fraction in enumerate(options.cube, 100 * options.seed)
    )
    print("samples:", *([row.samples for row in r.indices] for r in (swept, first, second)))
    found = swept.functions["change"]
    ways = {
        "one sweep": (found.value[1], found.rmse[1], swept.cost),
        "two campaigns": (
            second.mean - first.mean,
            math.hypot(first.rmse, second.rmse),
            first.cost + second.cost,
        ),
    }
    for name, (value, error, cost) in ways.items():
        print(f"{name}: {value / 1e6:.3f} ± {error / 1e6:.3f} MPa in {cost:.1f} s")
    shared, apart = (cost * error**2 for _, error, cost in ways.values())
    print(f"to the same error, the sweep costs {apart / shared:.1f} times less")
    return apart / shared >= LEAST_GAIN


def size(client, options):
    edges = {"edge": {"values": ["140 um", "200 um", "280 um", "400 um"]}}
    wanted = {"type": "yield_stress", "std_tolerance": f"{options.tolerance or 5} %"}
    result = run(client, options, parameters=edges, microstructure=grains("$edge"), quantity=wanted)
    print(result)
    exponent = result.to_json()["quantities"]["yield_stress"]["representative"]["exponent"]
    return abs(exponent["value"] - POWER) <= POWER_TOLERANCE


def main() -> int:
    checks = {check.__name__: check for check in (indices, change, size)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("check", choices=checks)
    parser.add_argument("--meshes", type=int, nargs="+", default=[8, 16])
    parser.add_argument("--tolerance", type=float, help="of an index; in MPa; in %% of the scatter")
    parser.add_argument("--cube", type=float, nargs=2, default=[0.2, 0.3], help="two fractions")
    parser.add_argument(
        "--plain", action="store_true", help="sweep a component that is not gradual"
    )
    parser.add_argument("--seed", type=int, default=1, help="of the change")
    parser.add_argument("--workers", type=int, default=2)
    options = parser.parse_args()
    with Client(n_workers=options.workers, threads_per_worker=1, dashboard_address=None) as client:
        return int(not checks[options.check](client, options))


if __name__ == "__main__":
    raise SystemExit(main())
