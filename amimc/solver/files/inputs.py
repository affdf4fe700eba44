"""A whole case, to and from DAMASK's grid, load, material and numerics files."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

from amimc.core.errors import InputError
from amimc.inputs.vti import read_vti
from amimc.solver.case import Case, Grid, Numerics
from amimc.solver.files.load import load_content, read_load
from amimc.solver.files.material import material_content, read_materials
from amimc.solver.files.numerics import numerics_content, read_numerics
from amimc.solver.files.package import import_damask
from amimc.solver.phase import Phase

FILE_NAMES = {
    "geom": "geom.vti",
    "load": "load.yaml",
    "material": "material.yaml",
    "numerics": "numerics.yaml",
}
"""The files of `write_case`, by the option that DAMASK_grid and `read_case` take them under."""


def read_grid(path: str | PathLike[str]) -> Grid:
    """The grid in a .vti file, whose lengths are in metres."""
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
    image, steps, materials = read_vti(geom), read_load(load), read_materials(material)
    if admit is not None:
        admit(image.cells, materials.phases)
    grid = Grid(image.materials(), image.size)
    highest, count = grid.material.max(), len(materials.phase)
    if highest >= count:
        cause = f"has no entry for material {highest} of {geom}: it lists 0 to {count - 1}"
        raise InputError(cause, material, "material")
    return Case(grid, materials, steps, Numerics() if numerics is None else read_numerics(numerics))


def write_case(case: Case, folder: str | PathLike[str]) -> None:
    """Write `FILE_NAMES` into `folder`, which is made if need be."""
    damask = import_damask()
    Path(folder).mkdir(parents=True, exist_ok=True)
    paths = {option: Path(folder, name) for option, name in FILE_NAMES.items()}
    damask.GeomGrid(case.grid.material, case.grid.size).save(paths["geom"])
    damask.LoadcaseGrid(load_content(case.load)).save(paths["load"])
    damask.ConfigMaterial(material_content(case.materials)).save(paths["material"])
    damask.YAML(numerics_content(case.numerics)).save(paths["numerics"])
