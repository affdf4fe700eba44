"""What the runner asks of a model."""

from collections.abc import Iterable, Sequence
from typing import Any, Protocol, runtime_checkable

from amimc.core.arrays import Floats, Integers
from amimc.core.problem import Index, Problem
from amimc.core.samples import Batch, Sample, Stream
from amimc.core.screening import Screen


class Model(Protocol):
    """A picklable source of samples."""

    @property
    def problem(self) -> Problem:
        """The directions and quantities."""

    def prepare(self) -> None:
        """Compile or load what samples need. Called in each process, outside any sample's cost."""

    def sample(self, stream: Stream, number: int, seed: int) -> Sample:
        """Evaluate every corner on one random input.

        A failure of this sample alone is returned in `Sample.failure`. `StopRunError` ends the run.
        """


class PreviewingModel(Model, Protocol):
    """A model that can tell something of an input without a solve. Its problem has `previews`."""

    def choose(self, screen: Screen, seeds: Integers) -> tuple[Integers, Floats, float]:
        """What `Screen.choose` gives on the model's previews, and the cost of that.

        A preview is about the controls of the coarsest index. A poor one costs time, and no bias.
        """


@runtime_checkable
class StagedModel(Model, Protocol):
    """A model whose corners can run side by side: generate, solve each corner, combine.

    The three stages together give the values that `sample` gives. What passes between them is
    picklable and small.
    """

    @property
    def parts(self) -> int:
        """The solves of one corner, which can run side by side too."""

    def generate(self, stream: Stream, number: int, seed: int) -> Any:
        """Draw the random input."""

    def solve(self, drawn: Any, index: Index, threads: int = 1, part: slice = ...) -> Any:
        """Evaluate some of a corner's `parts`, by default all. `threads` changes no result."""

    def combine(self, drawn: Any, solved: Sequence[Any]) -> Sample:
        """Join the results of all parts, which are in the stream's order."""

    def label(self, index: Index) -> str:
        """A corner's name on the dashboard, such as ``32-nonlocal``."""

    def memory(self, index: Index) -> int:
        """The bytes that a solve at `index` needs."""


class Critic(Protocol):
    """Warns of what a model's values do not show, from the extras of its samples."""

    @property
    def satisfied(self) -> bool:
        """Whether further samples would not change its warnings."""

    def tell(self, batch: Batch) -> None:
        """Take note of finished samples."""

    def warnings(self) -> Iterable[str]:
        """Reasons to distrust the result, in plain words."""
