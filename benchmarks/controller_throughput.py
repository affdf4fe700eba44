"""The results a second that the controller handles, and its memory, as the samples grow tenfold.

    python -m benchmarks.controller_throughput [--batch 100] [--controls 20]

A stand-in with titanium's moments runs to ever tighter tolerances. Only the CPU time inside the
controller counts: every ask, tell and check of `done`, and the final summary.
"""

import argparse
import resource
import time

from amimc.estimator import Controller
from benchmarks.exact_models import TITANIUM_COSTS, settings_for, titanium

SAMPLES = (10**4, 10**5, 10**6)


def measure(tolerance: float, batch: int, controls: int) -> tuple[int, float]:
    """The samples of a run, and the controller's CPU seconds."""
    model = titanium(spacing=True, controls=controls)
    controller = Controller(model.problem, settings_for(tolerance))
    start, in_model = time.process_time(), 0.0
    while not controller.done:
        request = controller.ask(batch * TITANIUM_COSTS[0])
        before = time.process_time()
        result = model.batch(request, 0)
        in_model += time.process_time() - before
        controller.tell(result)
    controller.summary()
    return controller.study.ledger.told, time.process_time() - start - in_model


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--batch", type=int, default=100, help="in samples of the coarsest mesh")
    parser.add_argument("--controls", type=int, default=20)
    options = parser.parse_args()
    tolerance = 0.3
    samples, _ = measure(tolerance, options.batch, options.controls)
    print("| Samples | CPU seconds | Results a second | Peak memory, MB |\n|--:|--:|--:|--:|")
    for wanted in SAMPLES:
        tolerance *= (samples / wanted) ** 0.5
        samples, seconds = measure(tolerance, options.batch, options.controls)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {samples:,} | {seconds:.2f} | {samples / seconds:,.0f} | {peak:.0f} |", flush=True
        )


if __name__ == "__main__":
    main()
