import math
import signal
import subprocess
import sys

import psutil

from amimc.core.guard import CANNOT_START, is_guard
from amimc.core.process import Process

BURN = "import time\nwhile time.process_time() < 0.3: pass\nprint(flush=True)\ntime.sleep(600)"


def test_status_output_and_working_directory(tmp_path):
    with Process(["sh", "-c", "pwd; echo fault >&2; exit 4"], tmp_path, tmp_path.parent) as process:
        assert process.wait(math.inf)
    assert process.status == 4
    assert process.log.read_text().splitlines() == [str(tmp_path.parent), "fault"]


def test_a_command_that_cannot_start(tmp_path):
    with Process(["./absent"], tmp_path) as process:
        process.wait(math.inf)
    assert process.status == CANNOT_START
    assert "./absent" in process.log.read_text()


def test_leaving_ends_a_grandchild_and_counts_its_time(tmp_path):
    with Process(["sh", "-c", '"$0" -S -c "$1" & wait', sys.executable, BURN], tmp_path) as process:
        while not process.log.read_text():
            assert not process.wait(0.02)
        shell, grandchild = process.descendants()
        assert is_guard(shell.parent()) and not is_guard(shell)
    psutil.wait_procs([grandchild], timeout=0.5)
    assert not grandchild.is_running() or grandchild.status() == psutil.STATUS_ZOMBIE
    assert process.cpu_seconds > 0.25


def test_the_folder_goes_when_a_batch_system_ends_every_process(tmp_path):
    script = """
import pathlib, sys, time
from amimc.core.process import Process
process = Process(["sleep", "600"], pathlib.Path(sys.argv[1]))
while not process.descendants(): time.sleep(0.01)
print(flush=True)
time.sleep(600)
"""
    with subprocess.Popen(
        [sys.executable, "-c", script, tmp_path], stdout=subprocess.PIPE
    ) as owner:
        owner.stdout.readline()
        (guard,) = psutil.Process(owner.pid).children()
        for process in (guard, owner):
            process.send_signal(signal.SIGTERM)
    while tmp_path.exists() and guard.is_running() and guard.status() != psutil.STATUS_ZOMBIE:
        psutil.wait_procs([guard], timeout=0.05)
    assert not tmp_path.exists()
