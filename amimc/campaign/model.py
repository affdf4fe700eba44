"""The model that joins a source of microstructures to the solvers."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from amimc.campaign.cautions import CURVES, GRIP_SHEAR
from amimc.campaign.experiment import Experiment
from amimc.campaign.measure import Measure, ShortSolveError
from amimc.campaign.realisation import Realisation
from amimc.campaign.rung import Attempts, Rung
from amimc.core.arrays import Floats, Integers
from amimc.core.errors import SampleError
from amimc.core.problem import Index, Problem
from amimc.core.samples import Sample, Stream
from amimc.core.screening import Screen
from amimc.microstructure import Source
from amimc.solver.case import Until

MOST_EXTENSIONS = 4
"""How often a quantity may have its solves run further."""


@dataclass
class Reading:
    """What the quantities read from one solve.

    Attributes:
        place: The experiment's.
        values: By quantity.
        seconds: The CPU time of all its attempts.
        log: The last of them, if it is to be kept.
    """

    index: Index
    place: int
    values: dict[str, Any] = field(default_factory=dict)
    extras: dict[str, Any] = field(default_factory=dict)
    grip_shear: float | None = None
    seconds: float = 0.0
    failure: str = ""
    log: Attempts | None = None


@dataclass(frozen=True)
class Corner:
    """The solves of one microstructure at one index.

    Attributes:
        values: Shape (width,). NaN if it failed.
        seconds: The CPU time of all its solves.
    """

    values: Floats
    extras: dict[str, Any]
    seconds: float
    failure: str = ""


class Simulation(NamedTuple):
    """One solve of a corner, and the name of its folder. That is empty if it is the only one."""

    name: str
    rung: Rung
    experiment: Experiment
    drawn: Realisation


@dataclass(frozen=True)
class CampaignModel:
    """A `amimc.core.model.StagedModel` of polycrystals, with a part for each experiment.

    A sample's extras hold the grain statistics and the quantities' own extras at a stream's finest
    corner, and ``curve_stress``: each corner's curve under the first load, at `curve_strains`.
    """

    problem: Problem
    source: Source
    rungs: Mapping[Index, Rung]
    measures: tuple[Measure, ...]
    experiments: tuple[Experiment, ...]
    curve_strains: Floats

    @property
    def parts(self) -> int:
        """The solves of one corner."""
        return len(self.experiments)

    @cached_property
    def _places(self) -> dict[str, list[int]]:
        """The experiment of each load of each quantity."""
        loads = [experiment.load for experiment in self.experiments]
        return {m.name: [loads.index(load) for load in m.loads()] for m in self.measures}

    def prepare(self) -> None:
        """Compile or load what samples need."""
        from amimc.core.jit import compile_ahead

        needs = {(rung.solver.name, id(rung.phases)): rung for rung in self.rungs.values()}
        solving = [call for rung in needs.values() for call in rung.solver.kernels(rung.phases)]
        compile_ahead([*solving[:1], *self.source.kernels(), *solving[1:]])
        self.source.prepare()
        for measure in self.measures:
            measure.prepare()
        for rung in needs.values():
            rung.solver.prepare(rung.phases)

    def sample(self, stream: Stream, number: int, seed: int) -> Sample:
        """Evaluate every corner on one microstructure."""
        drawn = self.generate(stream, number, seed)
        return self.combine(drawn, [self.solve(drawn, index) for index in stream])

    def generate(self, stream: Stream, number: int, seed: int) -> Realisation:
        """Draw the microstructure."""
        return Realisation.draw(self.source, stream, seed)

    def source_of(self, seed: int) -> Source:
        """The source from which a sample draws its microstructure."""
        return self.source

    def simulations(self, drawn: Realisation, index: Index) -> list[Simulation]:
        """The solves of a corner, in the order of their readings' places."""
        return [Simulation(e.name, self.rungs[index], e, drawn) for e in self.experiments]

    def solve(
        self,
        drawn: Realisation,
        index: Index,
        threads: int = 1,
        part: slice = slice(None),
        keep: bool = False,
        fields: bool = False,
    ) -> list[Reading]:
        """Solve some of a corner's experiments, until one fails.

        `keep` their last attempts, and with them their `fields`.
        """
        readings = []
        for place in range(self.parts)[part]:
            readings.append(
                self._read(drawn, index, place, self.experiments[place], threads, keep, fields)
            )
            if readings[-1].failure:
                break
        return readings

    def corner(self, drawn: Realisation, readings: Sequence[Reading]) -> Corner:
        """The quantities from the readings of one index."""
        start, readings = time.thread_time(), sorted(readings, key=lambda reading: reading.place)
        seconds = sum(reading.seconds for reading in readings)
        failure = next((reading.failure for reading in readings if reading.failure), "")
        values, further = np.full(self.problem.width, np.nan), list[Reading]()
        try:
            if not failure:
                joined = [self._join(drawn, m, readings, further) for m in self.measures]
                if not np.isfinite(flat := np.concatenate(joined, axis=None)).all():
                    raise SampleError("gives a value that is not finite")
                values = flat
        except SampleError as error:
            failure = f"{self.label(readings[0].index)}: {error}"
        extras = {name: array for reading in readings for name, array in reading.extras.items()}
        shears = [reading.grip_shear for reading in readings]
        if not failure and any(shear is not None for shear in shears):
            extras[GRIP_SHEAR] = np.array(shears, float)
        seconds += sum(reading.log.child_seconds for reading in further if reading.log)
        return Corner(values, extras, seconds + time.thread_time() - start, failure)

    def combine(self, drawn: Realisation, solved: Sequence[Sequence[Reading]]) -> Sample:
        """Join the results of `solve`, and add the controls and the grain statistics."""
        corners = [
            self.corner(drawn, [r for readings in solved for r in readings if r.index == index])
            for index in drawn.stream
        ]
        start = time.thread_time()
        failure = drawn.failure or next((c.failure for c in corners if c.failure), "")
        values = np.array([corner.values for corner in corners])
        if failure:
            values[:] = np.nan
        unsolved = np.full(len(self.curve_strains), np.nan)
        kept = corners[-1].extras | {CURVES: [c.extras.get(CURVES, unsolved) for c in corners]}
        extras = {name: np.array(array, np.float32) for name, array in kept.items()}
        controls = np.zeros(self.problem.controls)
        if drawn.microstructure is not None:
            controls, finest = self.controls(drawn), self.rungs[drawn.stream[-1]].cells
            extras |= self.source.statistics(drawn.microstructure, drawn.grid(finest))
        shared = (drawn.seconds + time.thread_time() - start) / len(corners)
        costs = np.array([corner.seconds + shared for corner in corners])
        return Sample(values, costs, controls, extras, failure)

    def controls(self, drawn: Realisation) -> Floats:
        """The control variates of a microstructure, on its stream's meshes."""
        assert drawn.microstructure is not None
        meshes = dict.fromkeys(self.rungs[index].cells for index in drawn.stream)
        return self.source.control_values(drawn.microstructure, [*map(drawn.grid, meshes)])

    def choose(self, screen: Screen, seeds: Integers) -> tuple[Integers, Floats, float]:
        """The microstructures that pass a screen, their tallies, and the CPU seconds for that."""
        start = time.thread_time()
        return *screen.choose(self.previews, seeds), time.thread_time() - start

    def previews(self, seeds: Integers) -> Floats:
        """About each seed's controls on the coarsest mesh."""
        if (previews := self._quick_previews(seeds)) is None:
            origin, previews = (min(self.rungs),), np.zeros((len(seeds), self.problem.controls))
            for row, seed in enumerate(seeds.tolist()):
                if not (drawn := self.generate(origin, 0, seed)).failure:
                    previews[row] = self.controls(drawn)
        return previews

    def _quick_previews(self, seeds: Integers) -> Floats | None:
        return self.source.previews(seeds)

    def label(self, index: Index) -> str:
        """A corner's name on the dashboard."""
        return self.rungs[index].label

    def memory(self, index: Index) -> int:
        """The bytes that a solve at `index` needs."""
        rung = self.rungs[index]
        return rung.solver.memory(rung.cells, rung.phases)

    def _read(
        self,
        drawn: Realisation,
        index: Index,
        place: int,
        experiment: Experiment,
        threads: int,
        keep: bool,
        fields: bool = False,
    ) -> Reading:
        rung, log = self.rungs[index], Attempts(fields={} if fields else None)
        rung.first_stepping(experiment)  # Found once for all samples: no part of this one's cost.
        clock = time.thread_time if threads == 1 else time.process_time
        start, reading = clock(), Reading(index, place, log=log if keep else None)
        try:
            response = rung.solve(experiment, *drawn.inputs(rung), log, threads)
            for measure in experiment.measures:
                reading.values[measure.name] = measure.read(response)
                own = measure.extras(response)
                reading.extras |= {f"{measure.name}_{key}": array for key, array in own.items()}
                if log.fields is not None:
                    log.fields |= measure.fields(response)
            reading.grip_shear = experiment.load.grip_shear(response.curve)
        except SampleError as error:
            reading.failure = ": ".join(filter(None, (rung.label, experiment.name, str(error))))
        if place == 0:
            stress = np.full(len(self.curve_strains), np.nan)
            if curve := log.curve:
                reached = np.maximum.accumulate(curve.strain)
                stress = np.interp(self.curve_strains, reached, curve.stress, right=np.nan)
            reading.extras[CURVES] = stress
        reading.seconds = clock() - start + log.child_seconds
        return reading

    def _join(
        self,
        drawn: Realisation,
        measure: Measure,
        readings: Sequence[Reading],
        further: list[Reading],
    ) -> Floats:
        """A quantity's values. Solves that it has run `further` are added to that list."""
        places, index = self._places[measure.name], readings[0].index
        own, reach = [readings[place].values[measure.name] for place in places], [1.0] * len(places)
        for _ in range(MOST_EXTENSIONS):
            try:
                return np.ravel(measure.join(own))
            except ShortSolveError as error:
                for number, factor in error.factors.items():
                    reach[number] *= factor
                    experiment = self.experiments[places[number]]
                    until = (measure.until(experiment.load) or Until()) * reach[number]
                    longer = replace(experiment, measures=(measure,), until=until)
                    further.append(self._read(drawn, index, places[number], longer, 1, True))
                    if further[-1].failure:
                        raise SampleError(further[-1].failure.partition(": ")[2]) from None
                    own[number] = further[-1].values[measure.name]
        return np.ravel(measure.join(own))
