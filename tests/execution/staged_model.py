"""A cheap staged model with a mean of 1.5, and the faults that a test asks for."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from amimc.core.errors import StopRunError
from amimc.core.problem import Direction, Problem, Quantity
from amimc.core.samples import Sample

COARSE, FINE = ((0,),), ((0,), (1,))


def value(seed, index):
    normal = np.random.default_rng(seed).normal(size=2)
    return 1 + normal[0] + index[0] * (0.5 + 0.1 * normal[1])


@dataclass
class ToyModel:
    """`folder` gets a line for each `prepare`. The other numbers are of coarse samples."""

    folder: Path
    always_kills: int = -1
    kills_once: int = -1
    runs_out_at: float = np.inf
    raises_at: int = -1
    fine_seconds: float = 0.0
    parts = 1
    problem = Problem((Direction("mesh", 2),), (Quantity("x"),))

    def prepare(self):
        with open(self.folder / "prepared", "a") as file:
            print(os.getpid(), file=file)
        logging.getLogger("amimc.notices").warning("Preparing in %d", os.getpid())

    def sample(self, stream, number, seed):
        drawn = self.generate(stream, number, seed)
        return self.combine(drawn, [self.solve(drawn, index) for index in stream])

    def generate(self, stream, number, seed):
        if stream != COARSE:
            return seed
        if number >= self.runs_out_at:
            raise StopRunError("the folder has no more files")
        if number == self.raises_at:
            raise ZeroDivisionError("a bug")
        first_time = number == self.kills_once and not (self.folder / "killed").exists()
        if first_time or number == self.always_kills:
            (self.folder / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return seed

    def solve(self, drawn, index, threads=1, part=slice(None)):
        time.sleep(self.fine_seconds * index[0])
        return value(drawn, index), threads

    def combine(self, drawn, corners):
        values, threads = np.array(corners).T
        extras = {"threads": threads.astype(np.float32)}
        return Sample(values[:, None], np.full(len(corners), 1e-3), extras=extras)

    def label(self, index):
        return f"{8 * 2 ** index[0]}-toy"

    def memory(self, index):
        return 1000 * 8 ** index[0]


@dataclass
class StallingModel(ToyModel):
    """The first worker to draw one coarse sample does `stall`. The next `thaws` it, or not."""

    stall: str = "freeze"
    thaws: bool = False
    stalls_at = 150

    def visitors(self):
        """The processes that have drawn that sample, in order."""
        file = self.folder / "visitors"
        return list(map(int, file.read_text().split())) if file.exists() else []

    def generate(self, stream, number, seed):
        if (stream, number) == (COARSE, self.stalls_at):
            with open(self.folder / "visitors", "a") as file:
                print(os.getpid(), file=file)
            first, *others = self.visitors()
            if not others:
                getattr(self, f"_{self.stall}")()
            elif self.thaws:
                os.kill(first, signal.SIGCONT)
        if self.thaws:  # Between instant tasks both workers are idle, and Dask may keep to one.
            time.sleep(0.002)
        return super().generate(stream, number, seed)

    def _freeze(self):
        os.kill(os.getpid(), signal.SIGSTOP)

    def _suspend(self):
        subprocess.run(["scontrol", "suspend", os.environ["SLURM_JOB_ID"]], check=True)
        time.sleep(3600)

    def _sleep(self):
        time.sleep(3600)

    def _wait_for_another(self):
        while not self.visitors()[1:]:
            time.sleep(0.1)

    def _compute(self):
        """For seven seconds, in which no other thread runs."""
        interval, end = sys.getswitchinterval(), time.monotonic() + 7
        sys.setswitchinterval(60)
        while time.monotonic() < end:
            ctypes.PyDLL(None).usleep(1000)
            sum(range(30_000))
        sys.setswitchinterval(interval)
