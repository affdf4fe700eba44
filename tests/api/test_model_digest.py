from dataclasses import dataclass
from functools import partial

import numpy as np
import pytest

from amimc.api.model_digest import model_digest


def scaled(indices, seed, factor):
    return [factor] * len(indices)


@dataclass
class Scaled:
    factor: float

    def __call__(self, indices, seed):
        return [self.factor] * len(indices)


def closure(factor):
    return lambda indices, seed: [factor] * len(indices)


def from_source(factor):
    names = {}
    exec(f"FACTOR = {factor}\ndef helper(): return [FACTOR for _ in 'x']", names)
    return eval("lambda indices, seed: helper()", names)


@pytest.mark.parametrize(
    "make",
    [
        closure,
        from_source,
        Scaled,
        lambda factor: Scaled(factor).__call__,
        lambda factor: partial(scaled, factor=factor),
        lambda factor: closure(np.full(3, factor)),
        lambda factor: closure({"factor": factor}),
        lambda factor: closure([factor]),
    ],
)
def test_the_digest_follows_a_models_parameters(make):
    assert model_digest(make(1.0)) == model_digest(make(1.0)) != model_digest(make(2.0))
