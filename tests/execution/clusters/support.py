"""What the tests of clusters share."""

import os
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

from amimc.estimator.results import IndexRow, Progress

ROOT = Path(__file__).parents[3]


def need(present, what):
    """Skip without `what`, except in CI, which must have it."""
    if not present:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(f"needs {what}")


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.1)
    return value


def progress(**changes):
    row = IndexRow((0,), ((0,),), 5, 20, 0, 2e8, 1e12, 0.01, 1e12, 1.0)
    fields = {
        "method": "amimc",
        "quantity": "yield_stress",
        "unit": "Pa",
        "tolerance": 1e6,
        "mean": 2e8,
        "rmse": 3e6,
        "standard_error": 3e6,
        "bias": 0.0,
        "converged": False,
        "stop_reason": "",
        "failed": 0,
        "indices": (row,),
        "cpu_seconds": 1.0,
        "remaining_cost": 1.0,
        "remaining_samples": 10_000,
        "longest_sample": 0.01,
    }
    return Progress(**fields | changes)


def tend(cluster, condition, **changes):
    """Call the cluster's hook as a runner does, until `condition` holds."""
    return wait_until(lambda: cluster.update(progress(**changes)) or condition())


def result(cluster, future):
    tend(cluster, future.done)
    return future.result()


def write_profile(folder, **keys):
    """The profile of the manual, whose workers can import the tests' tasks."""
    usual = {"scheduler": "slurm", "queue": "main", "cores": 1, "memory": "2 GiB"}
    usual |= {"walltime": "00:30:00", "jobs": {"min": 0, "max": 2}, "dashboard_port": 0}
    environment = {"PYTHONPATH": str(ROOT), **keys.pop("environment", {})}
    path = folder / "profile.yaml"
    path.write_text(yaml.safe_dump({**usual, "environment": environment, **keys}))
    return path


def start_script(folder, text, *prefix):
    """Run Python text as a user's script, with no guard on its main module."""
    script = folder / "script.py"
    if not script.exists():
        script.write_text(text)
    return subprocess.Popen(
        [*prefix, sys.executable, script],
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def write_campaign(folder, name="small"):
    """Titanium on meshes 8 and 16, at a cost that falls with the square of the tolerance."""
    campaign = yaml.safe_load((ROOT / "jobs/titanium.yaml").read_text())
    campaign["name"] = name
    campaign["fidelity"]["mesh"] = [8, 16]
    campaign["estimator"]["control_variates"] = False
    path = folder / "campaign.yaml"
    path.write_text(yaml.safe_dump(campaign, sort_keys=False))
    return path


def amimc_command(*arguments):
    return [sys.executable, "-m", "amimc", *map(str, arguments)]
