import os
import subprocess
import sys

# Holds the lock or passes it by, says so, and stays inside until its input closes.
SCRIPT = """
import sys
from amimc.core.jit import _cache_folder, compiling
_cache_folder("core").mkdir(exist_ok=True)
with compiling("core", "example"):
    print(any(_cache_folder("core").iterdir()), flush=True)
    sys.stdin.read()
"""


def enter(cache):
    environment = os.environ | {"AMIMC_CACHE": str(cache)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", SCRIPT], env=environment, **pipes)


def test_one_process_compiles_and_the_others_then_load_side_by_side(tmp_path):
    with enter(tmp_path) as first:
        assert first.stdout.readline() == "False\n"
        with enter(tmp_path) as second, enter(tmp_path) as third:
            first.stdin.close()
            assert second.stdout.readline() == third.stdout.readline() == "True\n"
            second.stdin.close()
