"""A small problem and its samples, as a pure function of the stream and the number."""

import numpy as np

from amimc.core.problem import Direction, Problem, Quantity
from amimc.core.samples import Batch
from amimc.core.settings import Settings, Target
from amimc.store import Header

COARSE, FINE = ((0,),), ((0,), (1,))
PROBLEM = Problem(
    (Direction("mesh", 2, ("8", "16")),),
    (Quantity("yield_stress", "Pa"), Quantity("curve", "Pa", (3,), (0.0, 0.01, 0.02))),
    controls=2,
)
PHYSICS = {"load": {"rate": 1e-3}, "fidelity": {"mesh": [{"cells": 8}, {"cells": 16}]}}
HEADER = Header("test", PROBLEM, Settings((Target("yield_stress", 1.0),), seed=3), PHYSICS, {})


def batch(stream, numbers, failures=None):
    numbers = np.array(numbers, dtype=np.int64)
    corners = np.arange(len(stream))
    values = 1 + numbers[:, None, None] + corners[:, None] / 8 + np.arange(4) / 64
    values[np.isin(numbers, list(failures or ()))] = np.nan
    return Batch(
        stream,
        numbers,
        values,
        np.ones((len(numbers), 1)) + corners,
        numbers[:, None] * [1.0, -1.0],
        {"grains": numbers.astype(np.float32) + 100},
        failures or {},
        "nöde-1",
    )
