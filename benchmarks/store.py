"""A million samples through the real controller, runner and store.

    python benchmarks/store.py [--samples N]

The samples are drawn at random, with the shapes of the titanium campaign's, so that they compress
no better than real ones. It prints the cost of writing early and late, the controller's memory,
the store's files, and the time of ``amimc status``, of a resume and of ``amimc --help``.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from amimc.api.campaigns import plan_campaign
from amimc.api.running import run_to_result
from amimc.core.samples import Batch, Request, Sample, Stream
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.store import Header, StoreWriter

CAMPAIGN = Path(__file__).parents[1] / "jobs/titanium.yaml"
SAVE_EVERY = 5000


def random_batch(request: Request, like: Sample, random: np.random.Generator) -> Batch:
    """Samples whose differences fall, and whose costs grow, as titanium's do."""
    count, levels = request.count, np.array([corner[0] for corner in request.stream])
    shared, refined = random.normal(size=(2, count, 1))
    values = 6e8 + 4.7e7 * shared + (7e6 + 7e6 * refined) * 3.0**-levels
    extras = {
        name: random.random((count, *_shape(name, extra, request.stream)), np.float32)
        for name, extra in like.extras.items()
    }
    costs = np.tile(0.004 * 5.0**levels, (count, 1))
    controls = random.normal(size=(count, len(like.controls)))
    return Batch(request.stream, request.numbers, values[..., None], costs, controls, extras)


def _shape(name: str, extra: np.ndarray, stream: Stream) -> tuple[int, ...]:
    return (len(stream), extra.shape[1]) if name == "curve_stress" else np.shape(extra)


def fill(header: Header, path: Path, like: Sample, samples: int) -> list[tuple[int, float]]:
    """Run until the store has `samples`. Returns the rows and the CPU seconds of each save."""
    random, saves, publish = np.random.default_rng(0), [], StoreWriter.publish

    def timed_publish(writer: StoreWriter, batches: list[Batch], *records: dict) -> None:
        start = time.thread_time()
        publish(writer, batches, *records)
        saves.append((sum(len(batch.numbers) for batch in batches), time.thread_time() - start))

    def work(session: Session) -> None:
        taken = unsaved = 0
        while taken < samples and (request := session.controller.ask(4.0)):
            session.take(random_batch(request, like, random))
            taken, unsaved = taken + request.count, unsaved + request.count
            if unsaved >= SAVE_EVERY:
                session.save()
                unsaved = 0
        session.controller.stop("the store is large enough")

    StoreWriter.publish = timed_publish
    run_to_result(header, path, work, Interruption())
    return saves


def command_seconds(*arguments: str) -> float:
    """The best of three wall times."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "amimc", *arguments], check=True, capture_output=True)
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1_000_000)
    samples = parser.parse_args().samples
    plan = plan_campaign(CAMPAIGN, tolerance="0.005 MPa")
    header = replace(plan.header, settings=replace(plan.header.settings, method="mlmc"))
    model = plan.campaign.model()
    model.prepare()
    like = model.sample(((0, 0),), 0, 0)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "million.zarr")
        saves = np.array(fill(header, path, like, samples))
        for name, part in zip(("first", "last"), np.array_split(saves, 5)[::4], strict=True):
            rows, seconds = part.sum(axis=0)
            print(f"writing, {name} fifth: {1e6 * seconds / rows:.1f} µs of CPU per sample")
        files = [file for file in path.rglob("*") if file.is_file()]
        gigabytes = sum(file.stat().st_size for file in files) / 1e9
        print(f"{saves[:, 0].sum():,.0f} samples: {len(files):,} files, {gigabytes:.2f} GB")
        start = time.perf_counter()
        run_to_result(header, path, lambda session: None, Interruption())
        print(f"resume: {time.perf_counter() - start:.1f} s")
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"controller's peak memory, the resume included: {peak:.0f} MiB")
        print(f"amimc status: {command_seconds('status', str(path)):.2f} s")
    print(f"amimc --help: {command_seconds('--help'):.2f} s")


if __name__ == "__main__":
    main()
