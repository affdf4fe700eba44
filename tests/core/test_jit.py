import os
import subprocess
import sys
from pathlib import Path

import pytest

from amimc.core.jit import kernel, loading_only

# Compiling `first` waits until some other process has saved `second`.
SIDE_BY_SIDE = """
import os, time
from amimc.core.jit import cache_root, chosen, compile_ahead, kernel

def after_the_other(_):
    while not any(cache_root().rglob("second*.kernel")):
        time.sleep(0.01)

same = chosen(lambda x: x, after_the_other)

@kernel
def first(x):
    return same(x) + 1

@kernel
def second(x):
    return x + 2

os.sched_getaffinity = lambda _: {0, 1}
compile_ahead([(first, 0), (second, 0)])
print(first(1), second(1), [sum(k.stats.cache_misses.values()) for k in (first, second)])
"""

UNLISTED = """
import sys
from amimc.campaign import load_campaign
from amimc.core.jit import ahead, dispatchers

listed, called = set(), set()
missing, compile = ahead._missing, dispatchers.Kernel.compile
ahead._missing = lambda versions: listed.update(versions) or missing(versions)
dispatchers.Kernel.compile = lambda *key, **more: called.add(key) or compile(*key, **more)
model = load_campaign(sys.argv[1]).model()
model.prepare()
model.sample(((0, 0),), 0, 1)
print(sorted(kernel.__name__ for kernel, _ in called ^ listed))
"""


@kernel
def unheard_of(x):
    return x


def run(script, *arguments, **environment):
    command = [sys.executable, "-c", script, *arguments]
    options = {"capture_output": True, "text": True, "check": True, "timeout": 200}
    return subprocess.run(command, env=os.environ | environment, **options)


def test_a_helper_compiles_beside_its_parent_which_says_how_far_they_are(tmp_path):
    cold = run(SIDE_BY_SIDE, AMIMC_CACHE=str(tmp_path))
    assert cold.stdout == "2 3 [1, 0]\n"
    assert "of 2 kernels" in cold.stderr
    warm = run(SIDE_BY_SIDE, AMIMC_CACHE=str(tmp_path))
    assert (warm.stdout, warm.stderr) == ("2 3 [0, 0]\n", "")


def test_a_process_that_only_loads_refuses_to_compile():
    with loading_only(), pytest.raises(LookupError, match="unheard_of is not compiled"):
        unheard_of(1)


def test_the_kernels_that_are_compiled_ahead_are_those_that_a_sample_calls():
    campaign = Path(__file__).parents[2] / "jobs" / "titanium.yaml"
    assert run(UNLISTED, str(campaign)).stdout == "['_assign']\n"  # It comes with `_fit`.
