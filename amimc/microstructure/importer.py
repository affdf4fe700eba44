"""Users' voxel files as microstructures of a campaign's phases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from amimc.core.errors import InputError
from amimc.inputs.keys import choose
from amimc.microstructure.grains import Microstructure, Vector, Voxels
from amimc.microstructure.readers import damask_grid, dream3d
from amimc.microstructure.readers.records import FilePhase

_READERS = {".dream3d": dream3d.read_volume, ".vti": damask_grid.read_volume}


def volume_files(folder: Path) -> list[Path]:
    """The .dream3d and .vti files directly in a folder, other than hidden ones, by name."""
    files = (path for path in folder.iterdir() if path.suffix.lower() in _READERS)
    return sorted(path for path in files if path.is_file() and not path.name.startswith("."))


@dataclass(frozen=True)
class Importer:
    """How the files' grains become those of a campaign.

    Attributes:
        names: The campaign's phases.
        lattices: The lattice of each.
        size: The box's edges in metres, in place of each file's own.
        phase_map: From the name or number of a file's phase to one of `names`.
    """

    names: Sequence[str]
    lattices: Sequence[str]
    size: Vector | None = None
    phase_map: Mapping[Any, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for label, name in self.phase_map.items():
            choose(name, self.names, key=f"phase_map.{label}")

    @property
    def fingerprint(self) -> dict[str, Any]:
        """The settings as JSON data."""
        return {
            "phases": list(self.names),
            "size": None if self.size is None else list(self.size),
            "phase_map": {str(label): name for label, name in self.phase_map.items()},
        }

    def read(self, path: Path) -> Microstructure:
        """The microstructure in a .dream3d file, or in a .vti file and its material file."""
        volume = _READERS[path.suffix.lower()](path)
        phases = volume.grains.used_phases()
        phase = np.empty(len(volume.grains.phase), np.int32)
        for key, found in phases.items():
            place = self._place(found, list(phases.values()), path)
            found.check_lattice(self.lattices[place], path)
            phase[volume.grains.phase == key] = place
        size = self.size or volume.size
        return Microstructure(size, volume.grains.orientation, phase, Voxels(volume.voxels))

    def _place(self, phase: FilePhase, present: list[FilePhase], path: Path) -> int:
        """By the map, else by name, else, where neither applies to any phase, by number."""
        places = [self.names.index(choose(name, self.names)) for name in self.phase_map.values()]
        labels = [*zip(self.phase_map, places, strict=True)]
        labels += [(name, place) for place, name in enumerate(self.names)]
        for label, place in labels:
            if phase.is_called(label):
                return place
        if len(present) == len(self.names) == 1:
            return 0
        by_name = any(other.is_called(label) for other in present for label, _ in labels)
        if not by_name and phase.number is not None and phase.number <= len(self.names):
            return phase.number - 1
        cause = f"phase {phase} is none of the campaign's ({', '.join(self.names)})"
        raise InputError(f"{cause}; say which it is in `phase_map`", path)
