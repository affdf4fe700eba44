"""Converts an EBSD map to NumPy arrays: ``python orix_script.py MAP.ang|MAP.ctf OUT.npz``.

It runs in a process of its own, with Numba switched off. Otherwise the first import of orix spends
half a minute on compiling functions that a reader does not need.
"""

import sys

import numpy as np


def convert(source: str, target: str) -> None:
    """Save the indexed points, and the number, name and crystal system of each phase."""
    from orix.io.plugins import ang, ctf

    if source.endswith(".ang"):
        crystal_map = ang.file_reader(source, autogen_names=False)
    else:
        crystal_map = ctf.file_reader(source)
    phases = [
        (str(number), phase.name, phase.point_group.system if phase.point_group else "")
        for number, phase in crystal_map.phases
    ]
    indexed = crystal_map.is_indexed
    # With P = +1, orix's quaternion of an orientation is the conjugate of DAMASK's.
    orientation = crystal_map.rotations.data[indexed] * [1, -1, -1, -1]
    np.savez(target, orientation=orientation, phase=crystal_map.phase_id[indexed], phases=phases)


if __name__ == "__main__":
    convert(*sys.argv[1:])
