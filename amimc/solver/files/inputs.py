"""A whole case, to and from DAMASK's grid, load, material and numerics files."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

import numpy as np

from amimc.core.errors import InputError
from amimc.inputs.damask_versions import naming_old_versions
from amimc.inputs.vti import Image, read_vti
from amimc.solver.case import Case, Grid, Numerics
from amimc.solver.files.load import BASIC, has_thermal_solver, load_content, read_load
from amimc.solver.files.material import material_content, read_materials
from amimc.solver.files.numerics import numerics_content, read_numerics
from amimc.solver.files.package import import_damask
from amimc.solver.material.parameters import ROOM_TEMPERATURE
from amimc.solver.phase import Phase

FILE_NAMES = {
    "geom": "geom.vti",
    "load": "load.yaml",
    "material": "material.yaml",
    "numerics": "numerics.yaml",
}
"""The files of `write_case`, by the option that DAMASK_grid and `read_case` take them under."""
_UNIFORM = 1e-6
"""The relative range of a field that is uniform, but for single precision."""


def read_grid(path: str | PathLike[str]) -> Grid:
    """The grid in a .vti file, whose lengths are in metres."""
    with naming_old_versions(path):
        image = read_vti(path)
    return Grid(image.materials(), image.size)


def read_case(
    geom: str | PathLike[str],
    load: str | PathLike[str],
    material: str | PathLike[str],
    numerics: str | PathLike[str] | None = None,
    admit: Callable[[tuple[int, int, int], tuple[Phase, ...]], None] | None = None,
) -> Case:
    """The simulation that DAMASK_grid runs from these files.

    `admit` sees the cells and the phases before the voxels are decoded, and may refuse them.
    """
    with naming_old_versions(geom):
        image = read_vti(geom)
    thermal = has_thermal_solver(load)
    temperature = _uniform_temperature(image, load) if thermal else ROOM_TEMPERATURE
    steps, materials = read_load(load, temperature), read_materials(material, temperature)
    if thermal:
        _refuse_heat_sources(materials.phases, material)
    if admit is not None:
        admit(image.cells, materials.phases)
    grid = Grid(image.materials(), image.size)
    highest, count = grid.material.max(), len(materials.phase)
    if highest >= count:
        cause = f"has no entry for material {highest} of {geom}: it lists 0 to {count - 1}"
        raise InputError(cause, material, "material")
    settings = Numerics() if numerics is None else read_numerics(numerics)
    return Case(grid, materials, steps, settings, temperature)


def _uniform_temperature(image: Image, load: str | PathLike[str]) -> float:
    """The grid's initial condition ``T``."""
    try:
        field = image.cell_data("T")
    except InputError as error:
        cause = f"takes its temperature from the grid, but {error}"
        raise InputError(cause, load, "solver.thermal") from None
    low, high = float(field.min()), float(field.max())
    if not 0 < low < np.inf:
        raise InputError(f"must be a temperature in kelvin, not {low:g}", image.path, "T")
    if high - low > _UNIFORM * low:
        cause = f"runs from {low:g} to {high:g} K; only a uniform temperature is supported"
        raise InputError(cause, image.path, "T")
    return low


def _refuse_heat_sources(phases: tuple[Phase, ...], path: str | PathLike[str]) -> None:
    for phase in phases:
        thermal = phase.config.get("thermal")
        if isinstance(thermal, dict) and thermal.get("source"):
            cause = "a source of heat is not supported: the temperature is constant"
            raise InputError(cause, path, f"phase.{phase.name}.thermal.source")


def write_case(case: Case, folder: str | PathLike[str], scheme: str = BASIC) -> None:
    """Write `FILE_NAMES` into `folder`, which is made if need be, for this scheme of DAMASK's."""
    damask = import_damask()
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = {option: Path(folder, name) for option, name in FILE_NAMES.items()}
    thermal = case.temperature != ROOM_TEMPERATURE
    start = {"T": np.full(case.grid.material.shape, float(case.temperature))} if thermal else {}
    damask.GeomGrid(case.grid.material, case.grid.size, initial_conditions=start).save(
        paths["geom"]
    )
    damask.LoadcaseGrid(load_content(case.load, thermal, scheme)).save(paths["load"])
    damask.ConfigMaterial(material_content(case.materials, thermal)).save(paths["material"])
    damask.YAML(numerics_content(case.numerics)).save(paths["numerics"])
