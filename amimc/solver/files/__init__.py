"""DAMASK's input files, read into a `Case` and written from one, and a simulation's results."""

from amimc.solver.files.inputs import read_case, read_grid, write_case
from amimc.solver.files.material import read_materials
from amimc.solver.files.results import read_curve, write_curve, write_fields

__all__ = [
    "read_case",
    "read_curve",
    "read_grid",
    "read_materials",
    "write_case",
    "write_curve",
    "write_fields",
]
