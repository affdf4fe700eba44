"""A texture from any file of measured orientations."""

from os import PathLike
from pathlib import Path

import numpy as np

from amimc.core.errors import InputError
from amimc.microstructure.readers import dream3d, ebsd
from amimc.microstructure.readers.records import Points
from amimc.microstructure.readers.tables import read_euler_table
from amimc.microstructure.texture import Measured


def read_orientations(
    path: str | PathLike[str],
    lattice: str,
    phase: str | int | None = None,
    unit: str | None = None,
) -> Measured:
    """The orientations in a .ang, .ctf or .dream3d file, or in a table of Euler angles.

    Args:
        lattice: That of the grains which are to take these orientations.
        phase: The name or number of a map's phase. Needed if it has several.
        unit: That of a table's angles. Needed if they could be radians.
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (".ang", ".ctf", ".dream3d"):
        if phase is not None:
            raise InputError("a table has no phases to choose from", path, "phase")
        return read_euler_table(path, unit)
    if unit is not None:
        raise InputError(f"the {suffix} format fixes the unit of its angles", path, "unit")
    if suffix == ".ctf":
        points = ebsd.read_ctf(path, hexagonal=lattice == "hP")
    else:
        points = ebsd.read_ang(path) if suffix == ".ang" else dream3d.read_points(path)
    key = _chosen_phase(points, phase, path)
    points.phases[key].check_lattice(lattice, path)
    orientations = points.orientation[points.phase == key]
    return Measured(orientations, np.ones(len(orientations)))


def _chosen_phase(points: Points, label: str | int | None, path: Path) -> int:
    phases = points.used_phases()
    if not phases:
        raise InputError("has no indexed point", path)
    chosen = [key for key, phase in phases.items() if label is None or phase.is_called(label)]
    if len(chosen) == 1:
        return chosen[0]
    listed = ", ".join(str(phase) for phase in phases.values())
    problem = "has several phases" if chosen else f"has no indexed point of phase '{label}'"
    raise InputError(f"{problem}; choose one of {listed} with `phase`", path)
