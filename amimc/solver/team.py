"""Threads that share the kernels of one solve."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

Result = TypeVar("Result")


class Team:
    """The calling thread and its helpers. Kernels release the GIL, so they run side by side."""

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._helpers = ThreadPoolExecutor(threads - 1) if threads > 1 else None

    def split(self, count: int, work: Callable[..., Result], *arguments: object) -> list[Result]:
        """Call ``work(*arguments, first, last)`` on a share of ``range(count)`` in each thread."""
        if self._helpers is None:
            return [work(*arguments, 0, count)]
        own, *others = pairwise(count * k // self.threads for k in range(self.threads + 1))
        futures = [self._helpers.submit(work, *arguments, *share) for share in others]
        return [work(*arguments, *own), *(future.result() for future in futures)]

    def close(self) -> None:
        """End the helpers."""
        if self._helpers is not None:
            self._helpers.shutdown()
