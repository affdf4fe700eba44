"""What a campaign asks of a source of microstructures."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from amimc.core.arrays import Floats, Integers, Labels
from amimc.microstructure.grains import Microstructure, Vector
from amimc.microstructure.statistics import SizeBins, grain_statistics


class Source(ABC):
    """Turns seeds into microstructures. It is picklable.

    Attributes:
        phase_count: The number of phases.
        size: The box's edges in metres, if they are known before a microstructure is drawn.
        controls: The number of control variates.
        keep: The folder for what a seed alone cannot reproduce.
    """

    phase_count: int
    size: Vector | None
    controls: int = 0
    keep: Path | None = None

    @property
    @abstractmethod
    def fingerprint(self) -> dict[str, Any]:
        """JSON data that changes whenever the microstructures or their controls would."""

    @abstractmethod
    def draw(self, seed: int) -> Microstructure:
        """The microstructure of a seed.

        Raises:
            SampleError: This one cannot be made.
            StopRunError: No further one can be.
        """

    def keeping(self, folder: Path | None) -> Self:
        """This source, with a `keep` folder that all workers see. It is made when first needed."""
        source = copy.copy(self)
        source.keep = None if folder is None else Path(folder).absolute()
        return source

    def kernels(self) -> list[tuple[Any, ...]]:
        """The kernels that `prepare` compiles, as `amimc.core.jit.compile_ahead` takes them."""
        return []

    def prepare(self) -> None:
        """Compile or load what `draw` needs, so that it is no part of a sample's cost."""
        import h5py  # noqa: F401

    def size_bins(self, size: Vector) -> SizeBins:
        """The bins of `statistics` in a box of a size, with the requested share of each."""
        return SizeBins.within(size)

    def control_values(self, microstructure: Microstructure, grids: Sequence[Labels]) -> Floats:
        """The controls, of shape (controls,), each with a mean of exactly zero over the seeds.

        `grids` is the microstructure on each distinct mesh of a stream, coarsest first.
        """
        return np.empty(0)

    def previews(self, seeds: Integers) -> Floats | None:
        """About the controls (seeds, controls), if they can be had without the geometry."""
        return None

    def statistics(
        self, microstructure: Microstructure, grid: Labels
    ) -> dict[str, NDArray[np.float32]]:
        """Arrays of fixed shapes that describe the grains on one mesh: see `grain_statistics`."""
        bins = self.size_bins(microstructure.size)
        return grain_statistics(microstructure, grid, bins, self.phase_count)
