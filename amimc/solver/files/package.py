"""The `damask` package, imported only when it is needed: that takes seconds."""

import logging
from types import ModuleType


def import_damask() -> ModuleType:
    """The package, without the logging that it configures when it is imported."""
    root = logging.getLogger()
    placeholder = logging.NullHandler()  # basicConfig leaves a logger with a handler alone.
    root.addHandler(placeholder)
    try:
        import damask
    finally:
        root.removeHandler(placeholder)
    return damask
