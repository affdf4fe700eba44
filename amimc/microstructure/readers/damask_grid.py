"""A DAMASK grid, with the orientations and the phases' names from its material file."""

from pathlib import Path
from typing import Any

import numpy as np

from amimc.core.errors import InputError
from amimc.inputs.keys import fold
from amimc.inputs.vti import read_vti
from amimc.inputs.yaml_file import read_yaml
from amimc.microstructure.readers.records import CRYSTAL_SYSTEMS, FilePhase, Points, Volume

_MATERIAL_FILES = ("{}.yaml", "{}.yml", "{}.material.yaml", "{}_material.yaml", "material.yaml")


def read_volume(path: Path) -> Volume:
    """The grid in a .vti file, and the materials in the file beside it."""
    image, material_file = read_vti(path), _material_file(path)
    voxels, grains = image.materials(), _read_grains(material_file)
    if voxels.max() >= len(grains.phase):
        cause = f"uses material {voxels.max()}, but {material_file.name} has {len(grains.phase)}"
        raise InputError(f"{cause}, counted from 0", path)
    return Volume(voxels, image.size, grains)


def _material_file(grid: Path) -> Path:
    names = [pattern.format(grid.stem) for pattern in _MATERIAL_FILES]
    for name in names:
        if (grid.parent / name).is_file():
            return grid.parent / name
    raise InputError(f"needs a material file beside it: {names[0]} or {names[-1]}", grid)


def _read_grains(path: Path) -> Points:
    content = read_yaml(path)
    materials, definitions = content.get("material"), content.get("phase")
    if not isinstance(materials, list) or not materials:
        raise InputError("must be a list of materials", path, "material")
    entries = [_constituent(entry, path, f"material[{n}]") for n, entry in enumerate(materials)]
    names, phase = np.unique([name for name, _ in entries], return_inverse=True)
    phases = [FilePhase(None, name, _system(definitions, name)) for name in names.tolist()]
    return Points(np.array([o for _, o in entries]), phase, dict(enumerate(phases)))


def _constituent(material: Any, path: Path, key: str) -> tuple[str, np.ndarray]:
    try:
        (constituent,) = material["constituents"]
        name, orientation = str(constituent["phase"]), np.array(constituent["O"], dtype=float)
    except (KeyError, TypeError, ValueError):
        raise InputError("needs one constituent, with a phase and an O", path, key) from None
    length = np.linalg.norm(orientation)
    if orientation.shape != (4,) or not abs(length - 1) < 0.01:
        raise InputError("must be a quaternion of length 1", path, f"{key}.constituents[0].O")
    return name, orientation / length


def _system(definitions: Any, name: str) -> str:
    """The crystal system, unless the phase is left undefined, as by DAMASK's converters."""
    phase = definitions.get(name) if isinstance(definitions, dict) else None
    lattice = fold(str(phase.get("lattice"))) if isinstance(phase, dict) else ""
    return next((system for key, system in CRYSTAL_SYSTEMS.items() if fold(key) == lattice), "")
