"""Runs a case on DAMASK_grid, in a scratch folder that is removed afterwards."""

import os
import re
import shlex
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from amimc.core import machine_faults
from amimc.core.errors import InputError, SampleError, StopRunError
from amimc.core.guard import CANNOT_START
from amimc.core.jit import compile_ahead
from amimc.core.process import Process
from amimc.solver.case import Case, Until, trial_case
from amimc.solver.damask import log
from amimc.solver.damask.cancellation import raise_if_cancelled
from amimc.solver.damask.output import read_fields, read_result, with_field_outputs
from amimc.solver.damask.ranks import SOLVER_NAME, end_between_writes
from amimc.solver.files.inputs import FILE_NAMES, write_case
from amimc.solver.files.load import BASIC
from amimc.solver.files.package import import_damask
from amimc.solver.observer import EarlyStop, Observer
from amimc.solver.phase import VOID, Phase, read_phase
from amimc.solver.result import CURVE_KERNEL, Curve

OLDEST_VERSION = (3, 0, 2)
CHECK_SECONDS = 60.0
WATCH_SECONDS = 0.1
LOG_MARGIN = 1.05
"""A run is stopped this factor beyond its goal, since its log has few digits."""

_JOB = "job"
_TRIAL_CELLS = (2, 2, 8)
_TOO_MANY_RANKS = "error 894"
"""Each of MPI's ranks needs a layer of voxels, and the trial has few."""


def check_phases(phases: Iterable[Phase]) -> None:
    """Refuse what only the built-in solver has."""
    for phase in phases:
        if phase.law in (VOID, "ohno_wang"):
            phase.refuse(f"DAMASK has no '{phase.law}'; the solver 'builtin' does")


@dataclass(frozen=True)
class Backend:
    """How DAMASK is run.

    Attributes:
        command: The program and its leading arguments, such as ``mpirun -n 4 DAMASK_grid``. Text
            is split as a shell would, but no shell runs it.
        time_limit: The wall time of one simulation, in seconds, or None for no limit.
        scratch: Where scratch folders are made; by default the system's temporary folder.
            Variables such as ``$SCRATCH`` are expanded where the simulation runs.
        scheme: DAMASK's iteration. ``spectral_Galerkin`` is far quicker around a soft pore.
    """

    command: str | Sequence[str] = SOLVER_NAME
    time_limit: float | None = None
    scratch: str | PathLike[str] | None = None
    scheme: str = BASIC

    def check(self) -> str:
        """DAMASK's version. Raises InputError if it is missing, too old, or cannot solve."""
        command = self._arguments()
        # `scratch` may exist on the workers' nodes alone.
        with _scratch_folder(None) as folder, Process([*command, "--help"], folder) as process:
            ended = process.wait(CHECK_SECONDS)
            found = log.version(process.log.read_text(errors="replace"))
            if found is None:
                fault = "printed no version" if ended else f"hangs for {CHECK_SECONDS:g} s"
                raise InputError(f"'{shlex.join(command)} --help' {fault}. {log.tail(process.log)}")
        name, numbers = found
        if numbers < OLDEST_VERSION:
            oldest = ".".join(map(str, OLDEST_VERSION))
            raise InputError(
                f"'{shlex.join(command)}' is DAMASK {name}; {oldest} or later is needed"
            )
        self._try_to_solve()
        return name

    def _try_to_solve(self) -> None:
        """Refuse a DAMASK that starts, but fails on two elastic increments of one crystal."""
        elastic = {"type": "Hooke", "C_11": 100e9, "C_12": 60e9, "C_44": 30e9}
        phase = read_phase("elastic", {"lattice": "cF", "mechanical": {"elastic": elastic}})
        command = shlex.join(self._arguments())
        try:
            Backend(command, CHECK_SECONDS).simulate(trial_case(phase, _TRIAL_CELLS))
        except (SampleError, StopRunError) as error:
            if _TOO_MANY_RANKS not in str(error):
                raise InputError(f"'{command}' cannot solve a small trial case: {error}") from None

    def prepare(self) -> None:
        """Import the `damask` package and compile now, so that no sample's cost includes them."""
        import_damask()
        compile_ahead([CURVE_KERNEL])
        Curve(np.zeros(1), np.eye(3)[None], np.eye(3)[None], np.ones(1, bool)).yield_stress()

    def simulate(
        self,
        case: Case,
        until: Until | None = None,
        fields: bool = False,
        observer: Observer | None = None,
    ) -> Curve:
        """The case's curve, with DAMASK's CPU time in `child_seconds`.

        `fields` are those at the end of the load, so with them `until` has no effect. The observer
        is shown each increment once DAMASK has ended.

        Raises:
            SampleError: If DAMASK fails or exceeds the time limit.
            StopRunError: If it cannot be started here, or meets a fault of the machine.
        """
        check_phases(case.materials.phases)
        try:
            with _scratch_folder(self.scratch) as folder:
                if not (fields or observer):
                    return self._simulate(folder, case, until)
                curve = self._simulate(folder, with_field_outputs(case), None if fields else until)
                last = len(curve.time) - 1
                for voxels in read_fields(folder / f"{_JOB}.hdf5", case, last):
                    if fields and voxels.increment == last:
                        curve = replace(curve, fields=voxels.kept())
                    voxels.show_to(observer)
                return curve
        except (InputError, OSError) as error:
            raise StopRunError(f"DAMASK cannot be run: {error}") from None

    def _simulate(self, folder: Path, case: Case, until: Until | None) -> Curve:
        every_increment = tuple(replace(step, output_every=1) for step in case.load)
        write_case(replace(case, load=every_increment), folder, self.scheme)
        options = [word for option, name in FILE_NAMES.items() for word in (f"--{option}", name)]
        process = Process([*self._arguments(), *options, "--jobname", _JOB], folder)
        progress, result = log.Progress(process.log), folder / f"{_JOB}.hdf5"
        try:
            with process:
                self._wait(process, progress, result, until)
            curve = _shortened(_read(result), case, until)
        except SampleError as error:
            machine_faults.check_process(process, "DAMASK")
            error.child_seconds = process.cpu_seconds
            raise
        return replace(
            curve,
            iterations=progress.iterations,
            cutbacks=progress.cutbacks,
            child_seconds=process.cpu_seconds,
        )

    def _wait(
        self, process: Process, progress: log.Progress, result: Path, until: Until | None
    ) -> None:
        """Return when DAMASK has succeeded, or was stopped because its log shows `until`."""
        start, reached = time.monotonic(), False
        stop = None
        if until is not None:
            stop = EarlyStop(until * LOG_MARGIN)
        while not process.wait(WATCH_SECONDS):
            raise_if_cancelled()
            if self.time_limit is not None and time.monotonic() - start > self.time_limit:
                raise SampleError(f"DAMASK exceeded the time limit of {self.time_limit:g} s")
            for F, P in progress.advance():
                reached |= stop is not None and stop.reached(F, P)
            if reached and end_between_writes(process, result):
                return
        progress.advance()
        _check_status(process)

    def _arguments(self) -> list[str]:
        """The command, with the paths of programs that hold from any folder."""
        try:
            words = shlex.split(self.command) if isinstance(self.command, str) else [*self.command]
        except ValueError as error:
            raise InputError(f"the DAMASK command cannot be split into words: {error}") from None
        if not words:
            raise InputError("the DAMASK command is empty")
        words = [os.path.expanduser(word) for word in words]
        if shutil.which(words[0]) is None:
            raise InputError(
                f"'{words[0]}' is not found or cannot be run: put DAMASK on the PATH, or give its "
                "command"
            )
        return [
            os.path.abspath(word) if os.sep in word and os.path.isfile(word) else word
            for word in words
        ]


@contextmanager
def _scratch_folder(scratch: str | PathLike[str] | None) -> Iterator[Path]:
    parent = os.path.expanduser(os.path.expandvars(scratch or tempfile.gettempdir()))
    if unset := re.search(r"\$(\w+|\{\w+\})", parent):
        raise InputError(f"the variable {unset[0]} is not set", key="scratch")
    os.makedirs(parent, exist_ok=True)
    with tempfile.TemporaryDirectory(
        "", "amimc-damask-", parent, ignore_cleanup_errors=True
    ) as made:
        yield Path(made).absolute()


def _check_status(process: Process) -> None:
    if process.status == CANNOT_START:
        raise StopRunError(f"DAMASK cannot be started. {log.tail(process.log)}")
    if process.status != 0:
        cause = log.cause(process.log) or f"exit status {process.status}. {log.tail(process.log)}"
        raise SampleError(f"DAMASK failed with {cause}")


def _read(result: Path) -> Curve:
    try:
        return read_result(result)
    except (OSError, KeyError, TypeError, ValueError) as error:
        cause = f"DAMASK left no result that can be read ({type(error).__name__})"
        raise SampleError(cause) from error


def _shortened(curve: Curve, case: Case, until: Until | None) -> Curve:
    """The rows that the case asks for, with those that its ``f_out`` selects marked."""
    output = case.output_rows()
    rows = len(output)
    if until is not None:  # So that the result does not depend on when DAMASK was stopped.
        stop, F, P = EarlyStop(until), curve.F.reshape(-1, 9), curve.P.reshape(-1, 9)
        rows = next((n + 1 for n in range(1, len(F)) if stop.reached(F[n], P[n])), rows)
    if len(curve.time) < rows:
        raise SampleError(f"DAMASK stopped after {len(curve.time) - 1} of {rows - 1} increments")
    kept = slice(rows)
    return Curve(curve.time[kept], curve.F[kept], curve.P[kept], output[kept])
