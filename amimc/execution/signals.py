"""Ctrl-C and SIGTERM as requests to save and stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, Self

INSIST_SECONDS = 2.0
"""A second signal this long after the first raises KeyboardInterrupt. Sooner, it is an echo."""


class Interrupted(BaseException):
    """A signal arrived during a computation that may be abandoned."""


class Interruption:
    """Catches the signals while it is entered. Outside the main thread it does nothing."""

    def __init__(self) -> None:
        self._signal: signal.Signals | None = None
        self._time = 0.0
        self._abandon = False
        self._handlers: dict[signal.Signals, Any] = {}

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if signal.getsignal(number) is not None:
                    self._handlers[number] = signal.signal(number, self._note)
        return self

    def __exit__(self, *exception: object) -> None:
        for number, handler in self._handlers.items():
            signal.signal(number, handler)

    @property
    def reason(self) -> str:
        """Why the run should stop, or empty."""
        if self._signal is None:
            return ""
        return f"interrupted by {'Ctrl-C' if self._signal == signal.SIGINT else self._signal.name}"

    @contextmanager
    def abandoning(self) -> Iterator[None]:
        """Let a signal raise `Interrupted`, so that it need not wait for a long computation."""
        self._abandon = True
        try:
            if self._signal is not None:
                raise Interrupted
            yield
        finally:
            self._abandon = False

    def pass_on(self) -> None:
        """After leaving: give a signal that was caught to the handler that would have had it."""
        if self._signal is not None:
            signal.raise_signal(self._signal)

    def _note(self, number: int, frame: FrameType | None) -> None:
        if self._signal is None:
            self._signal, self._time = signal.Signals(number), time.monotonic()
            if self._abandon:
                raise Interrupted
        elif time.monotonic() - self._time > INSIST_SECONDS:
            raise KeyboardInterrupt
