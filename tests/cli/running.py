"""A very small campaign, and the ``amimc`` program as a process."""

import json
import subprocess

import psutil

from amimc.store import Store, is_store
from tests.execution.clusters.support import amimc_command, wait_until

CAMPAIGN = """
name: small
microstructure:
  size: 320 um
  grain_size: {distribution: lognormal, mu: 4.8, sigma: 0.3, unit: um}
fidelity: {mesh: [4, 6], model: [titanium-phenomenological]}
estimator: {tolerance: 15 MPa}
"""


def campaign_in(folder, text=CAMPAIGN):
    (folder / "small.yaml").write_text(text)
    return folder / "small.yaml"


def start(folder, *arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(amimc_command(*arguments), cwd=folder, **pipes | options)


def finish(process):
    """The exit status, the output (as data if it is JSON) and the errors."""
    output, errors = process.communicate()
    assert "Traceback" not in errors, errors
    return process.returncode, json.loads(output) if output.startswith("{") else output, errors


def amimc(folder, *arguments, **options):
    return finish(start(folder, *arguments, **options))


def stored(path):
    """Each sample's values by stream and number. No sample may be there twice."""
    if not is_store(path):
        return {}
    rows = [
        ((batch.stream, number), values.tobytes())
        for batch in Store(path).batches()
        for number, values in zip(batch.numbers.tolist(), batch.values, strict=True)
    ]
    assert len(dict(rows)) == len(rows)
    return dict(rows)


def wait_for_samples(process, path, more_than=0):
    wait_until(lambda: process.poll() is not None or len(stored(path)) > more_than)
    assert process.poll() is None, process.communicate()


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)
