"""Finding and drawing one sample, and writing it as DAMASK's files."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from os import PathLike
from pathlib import Path

import numpy as np

from amimc.api.outputs import make_folder
from amimc.campaign import Campaign, load_campaign
from amimc.campaign.model import CampaignModel, Simulation
from amimc.campaign.reading import CampaignSource, campaign_from
from amimc.campaign.realisation import Realisation
from amimc.campaign.schema.fidelity import mesh_label
from amimc.campaign.solvers import BuiltinSolver
from amimc.core.arrays import Floats
from amimc.core.errors import AmimcError, InputError, SampleError
from amimc.core.problem import Index
from amimc.core.samples import Stream, difference_stream, sample_seeds
from amimc.core.screening import Screened
from amimc.execution.clusters.machine import usable_memory
from amimc.inputs.keys import suggest
from amimc.microstructure.grains import Cells
from amimc.solver.case import Case
from amimc.solver.files import write_case, write_curve, write_fields
from amimc.solver.result import Curve
from amimc.store import Store, side_folder
from amimc.store.layout import group_name

_BYTES_PER_WRITTEN_VOXEL = 40


@dataclass(frozen=True)
class DrawnSample:
    """What one seed of a campaign has drawn."""

    file: Path | None
    model: CampaignModel
    seed: int
    drawn: Realisation

    @classmethod
    def of(
        cls, source: CampaignSource, stream_name: str | None, number: int, seed: int | None
    ) -> "DrawnSample":
        """A sample of a campaign, or of a store that holds it."""
        if isinstance(source, str | PathLike) and Path(source).is_dir():
            if seed is not None:
                raise InputError("does not go with a store, which has its own", key="--seed")
            store = Store(source)
            campaign, model = stored_campaign(store)
            stream = stored_stream(store, stream_name, number)
        else:
            campaign = load_campaign(source, seed=seed)
            model = campaign.model()
            singles = [(index,) for index in model.rungs]
            stream = named_stream([*map(difference_stream, model.rungs), *singles], stream_name)
        sample = cls(campaign.file, model, *draw(campaign, model, stream, number))
        if sample.drawn.failure:
            raise SampleError(sample.drawn.failure)
        return sample

    def write(self, out: Path, overwrite: bool) -> list[Path]:
        """Write each simulation at each index into a folder of its own, and return those."""
        model = self.model
        check_room(model.rungs[max(model.rungs)].cells, "fidelity.mesh", self.file)
        folders = make_folders(out, model, self.drawn, model.rungs, overwrite)
        for index, own in folders.items():
            for folder, solve in zip(own, model.simulations(self.drawn, index), strict=True):
                write_solve(folder, whole_case(solve))
        return [folder for own in folders.values() for folder in own]


def generate(
    source: Path,
    stream_name: str | None,
    number: int,
    out: Path,
    seed: int | None = None,
    overwrite: bool = False,
) -> list[Path]:
    """The work of ``amimc generate``. `source` is a campaign file, or a store."""
    return DrawnSample.of(source, stream_name, number, seed).write(out, overwrite)


def whole_case(solve: Simulation) -> Case:
    """A simulation with the increments that a run first tries, to the end of its load."""
    _, rung, experiment, drawn = solve
    # DAMASK need not be here to find the first step.
    stepping = replace(rung.like or rung, solver=BuiltinSolver()).first_stepping(experiment)
    return rung.case(*drawn.inputs(rung), experiment.load, stepping)


def check_room(cells: Cells, key: str, file: Path | None = None) -> None:
    """Refuse a mesh whose grains alone would not fit in the memory."""
    if math.prod(cells) * _BYTES_PER_WRITTEN_VOXEL > usable_memory():
        raise InputError(f"the mesh {mesh_label(cells)} is too large for the memory", file, key)


def stored_campaign(store: Store) -> tuple[Campaign, CampaignModel]:
    """A store's campaign, and its model with the microstructures that were kept."""
    if store.header.campaign is None:
        cause = "holds a model from amimc.estimate; call that model with the sample's stored seed"
        raise InputError(cause, store.path)
    campaign = campaign_from(store.header.campaign)
    return campaign, campaign.model(side_folder(store.path) / "microstructures")


def named_stream(streams: Iterable[Stream], name: str | None) -> Stream:
    """The stream of this name, or else the first."""
    by_name = {group_name(stream): stream for stream in streams}
    if name is not None and name.lower() not in by_name:
        raise InputError(f"no stream is called '{name}'; {suggest(name, by_name)}", key="--stream")
    return by_name[name.lower()] if name else next(iter(by_name.values()))


def stored_stream(store: Store, name: str | None, number: int) -> Stream:
    """The store's stream of this name, which must hold that sample."""
    if not store.streams:
        raise InputError("holds no samples yet", store.path)
    stream = named_stream(store.streams + store.screened, name)
    if number not in store.read(stream, "number"):
        cause = f"{group_name(stream)} has no sample {number} among its {store.count(stream)}"
        raise InputError(cause, store.path, "--sample")
    return stream


def draw(
    campaign: Campaign, model: CampaignModel, stream: Stream, number: int
) -> tuple[int, Realisation]:
    """A sample's seed, and what that draws."""
    seeds = sample_seeds(campaign.settings.seed, stream, np.array([number]))
    if isinstance(stream, Screened):
        seeds = model.choose(stream.screen, seeds)[0]
    return int(seeds[0]), model.generate(tuple(stream), number, int(seeds[0]))


def make_folders(
    out: Path, model: CampaignModel, drawn: Realisation, indices: Iterable[Index], overwrite: bool
) -> dict[Index, list[Path]]:
    """A folder for each index, with one inside it for each of its solves if there are several."""
    folders = {
        index: [out / model.label(index) / solve.name for solve in model.simulations(drawn, index)]
        for index in indices
    }
    for folder in chain(*folders.values()):
        if folder.exists() and not overwrite:
            raise InputError("exists; give another --out, or replace it with --force", folder)
    make_folder(out, None, "--out")
    return folders


def write_solve(
    folder: Path, case: Case, curve: Curve | None = None, fields: Mapping[str, Floats] | None = None
) -> None:
    """Write DAMASK's files, and the results if there are any."""
    try:
        write_case(case, folder)
        for name in ("curve.csv", "fields.vti"):
            (folder / name).unlink(missing_ok=True)
        if curve:
            write_curve(curve, folder / "curve.csv")
            write_fields(curve, case.grid, folder / "fields.vti", fields)
    except OSError as error:
        raise AmimcError(f"{folder}: cannot be written: {error.strerror}") from None
