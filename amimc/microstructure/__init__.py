"""From a seed to grains, and from grains to voxels on any mesh."""

from amimc.microstructure.generated import GeneratedSource, PhaseGrains
from amimc.microstructure.grains import Microstructure
from amimc.microstructure.sizes import GrainSizes
from amimc.microstructure.source import Source
from amimc.microstructure.texture import Component, Fibre, Measured

__all__ = [
    "Component",
    "Fibre",
    "GeneratedSource",
    "GrainSizes",
    "Measured",
    "Microstructure",
    "PhaseGrains",
    "Source",
]
