"""The errors that users meet, each with its exit status."""

from os import PathLike


class AmimcError(Exception):
    """A failure that the command line shows as a message, with no traceback."""

    exit_status = 1


class InputError(AmimcError, ValueError):
    """Bad input, named by its file, its key and the cause."""

    exit_status = 2

    def __init__(
        self, cause: str, file: str | PathLike[str] | None = None, key: str | None = None
    ) -> None:
        super().__init__(cause, file, key)
        self.cause = cause
        self.file = file
        self.key = key

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.key, self.cause) if part)


class SampleError(AmimcError):
    """One sample cannot be computed. It is recorded with this cause, and the run goes on."""

    child_seconds = 0.0
    """The CPU time that other processes spent on the attempt."""


class StopRunError(AmimcError):
    """No further sample can be computed. The run saves what it has and stops."""

    exit_status = 3
