"""A campaign that has been read and checked, and what follows from it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from amimc.campaign.cautions import Cautions, of_temperatures
from amimc.campaign.experiment import experiments, strainings
from amimc.campaign.materials import physical_content
from amimc.campaign.measure import Box
from amimc.campaign.model import CampaignModel
from amimc.campaign.rung import Rung
from amimc.campaign.schema.fidelity import mesh_label
from amimc.campaign.schema.file import CampaignFile
from amimc.campaign.schema.values import under
from amimc.core.errors import InputError
from amimc.core.model import Critic
from amimc.core.problem import Index, Problem
from amimc.inputs.sections import validate
from amimc.microstructure import Source
from amimc.solver.phase import Phase

VERSION = 1
"""Raised whenever the load, the retries or the reading of a quantity change a sample's values."""

CURVE_POINTS = 40
_GIB = 2**30


class Campaign:
    """All that a run needs.

    Attributes:
        file: The campaign file, if it came from one.
        name: The user's text.
        settings: For the estimator.
        problem: The directions, the quantities and the number of controls.
        source: The source of microstructures.
        imported: Whether they come from files.
        meshes: The voxels along each edge, for each rung of ``mesh``.
        experiments: The loads that each sample is solved under.
        load: The first of them.
        measures: How each quantity is read.
        phases: The phases of each rung of ``model``, in the source's order.
        rungs: What is solved at each index.
    """

    def __init__(
        self, content: CampaignFile, file: Path | None = None, source: Source | None = None
    ) -> None:
        """`source` is that of `content`, if it has been made before."""
        self.file, self.name, self._content = file, content.name, content
        self.settings = content.settings()
        self.meshes, self.measures = content.fidelity.mesh, content.measures()
        self.experiments = experiments(self.measures, content.loads or {})
        self.load = self.experiments[0].load
        self.phases = self._select_phases()
        with under("", file):
            self._notes = tuple(of_temperatures(self.experiments, self.phases))
        with under("microstructure", file):
            # The first model's lattices, which a ladder that grows leaves as they are.
            if source is None:
                source = content.microstructure.source(
                    self.phases[0], self.load.axis, strainings(self.experiments)
                )
        self.source, self.imported = source, content.microstructure.imported
        self._solvers = [entry.solver() for entry in content.solvers]
        box = Box(self.source.size, getattr(self.source, "grains", None), self.meshes, self.phases)
        for number, measure in enumerate(self.measures):
            with under(f"quantity[{number}]", file):
                measure.place_in(box)
        self.problem = Problem(
            content.fidelity.directions(),
            tuple(q for measure in self.measures for q in (measure.quantity, *measure.helpers)),
            self.source.controls,
            tuple(function for measure in self.measures for function in measure.functions),
            previews=self.source.controls > 0,
        )
        levels = (range(direction.levels or 0) for direction in self.problem.directions)
        self.rungs = {index: self._rung(index) for index in product(*levels)}

    @classmethod
    def from_resolved(cls, resolved: dict[str, Any]) -> "Campaign":
        """The campaign that `resolved` came from."""
        return cls(validate(CampaignFile, resolved))

    def changed(self, sections: dict[str, Any], source: Source | None) -> "Campaign":
        """The campaign with some sections of its file replaced by others that have been read."""
        return Campaign(self._content.model_copy(update=sections), self.file, source)

    @property
    def resolved(self) -> dict[str, Any]:
        """The campaign file with every default, its phases' parameters, and absolute paths."""
        return self._content.dump()

    @property
    def curve_strains(self) -> list[float]:
        """Where each solve's curve is kept: closer together at small strains, where it bends."""
        shares = np.linspace(0, 1, CURVE_POINTS) ** 2
        return [round(self.load.extent * share, 12) for share in shares.tolist()]

    @property
    def physics(self) -> dict[str, Any]:
        """JSON data of all that the samples depend on beside the seed, and of nothing else."""
        content = self._content
        ladders = {
            "mesh": [mesh_label(cells) for cells in self.meshes],
            "model": [
                {
                    "phases": [physical_content(phase.config) for phase in phases],
                    "step_factor": entry.step_factor,
                }
                for entry, phases in zip(content.fidelity.model, self.phases, strict=True)
            ],
            "strain_step": list(content.fidelity.strain_step),
            "solver": [solver.physics for solver in self._solvers],
        }
        order = content.fidelity.order
        loads = {
            measure.load: {key: v for key, v in measure.applied.physics.items() if key not in order}
            for measure in self.measures
        }
        return {
            "version": VERSION,
            "microstructure": self.source.fingerprint,
            "load": loads.pop(None, None),
            **({"loads": loads} if loads else {}),
            "directions": list(order),
            "fidelity": {name: ladders[name] for name in order},
            "quantity": [measure.physics for measure in self.measures],
            "solver": None if "solver" in order else self._solvers[0].physics,
            "curve_strains": self.curve_strains,
        }

    def model(self, keep: str | PathLike[str] | None = None) -> CampaignModel:
        """The model. It keeps what cannot be reproduced in the folder `keep`."""
        source = self.source.keeping(None if keep is None else Path(keep))
        strains = np.array(self.curve_strains)
        problem = replace(self.problem, functions=())  # Workers need none, and some cannot be sent.
        return CampaignModel(problem, source, self.rungs, self.measures, self.experiments, strains)

    def cautions(self) -> Critic:
        """What warns of a run's samples."""
        return Cautions(self.measures, self.experiments, self._notes)

    def check(self, memory: int | None = None, indices: Iterable[Index] | None = None) -> None:
        """Refuse a mesh that needs more than `memory` bytes, and a solver that cannot run.

        This covers `indices`, which are all by default.
        """
        rungs = [self.rungs[index] for index in indices or self.rungs]
        for rung in rungs:
            needed = rung.solver.memory(rung.cells, rung.phases)
            if memory is not None and needed > memory:
                cause = (
                    f"the mesh {mesh_label(rung.cells)} needs {needed / _GIB:,.2f} GiB of memory, "
                    f"but a worker has {memory / _GIB:,.2f} GiB"
                )
                raise InputError(cause, self.file, "fidelity.mesh")
        with under("fidelity.solver" if self._content.fidelity.solver else "solver", self.file):
            for solver in {id(rung.solver): rung.solver for rung in rungs}.values():
                solver.check()
        for measure in self.measures:
            measure.prepare()

    def _select_phases(self) -> list[tuple[Phase, ...]]:
        microstructure, models = self._content.microstructure, self._content.fidelity.model
        # Files may number their phases, so the order counts for them, and for them alone.
        names = models[0].phases if microstructure.imported else sorted(microstructure.phases or ())
        selected = []
        for number, entry in enumerate(models):
            with under(f"fidelity.model[{number}]", self.file):
                selected.append(entry.select(tuple(names)))
        return selected

    def _model_label(self, level: int) -> str:
        """The model's laws, and its number where an earlier model has the same."""
        laws = ["+".join(dict.fromkeys(phase.law for phase in phases)) for phases in self.phases]
        return laws[level] + (f"{level + 1}" if laws[level] in laws[:level] else "")

    def _rung(self, index: Index) -> Rung:
        content = self._content
        level = dict(zip(content.fidelity.order, index, strict=True))
        cells, phases = self.meshes[level["mesh"]], self.phases[level["model"]]
        steps, place = content.fidelity.strain_step, level.get("strain_step", 0)
        solver = self._solvers[level.get("solver", 0)]
        words = [mesh_label(cells), self._model_label(level["model"])]
        words += ([f"{steps[place]:g}"] if steps else []) + ["damask"] * (solver.name == "damask")
        factor = content.fidelity.model[level["model"]].step_factor
        return Rung("-".join(words), cells, phases, solver, steps, place, factor)
