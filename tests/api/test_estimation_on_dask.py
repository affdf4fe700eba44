"""`amimc.estimate` with the user's own client, and from the user's own script."""

import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from distributed import Client, Event, LocalCluster

import amimc
from tests.api.models import doubling, ladder
from tests.execution.clusters.support import wait_until


@pytest.fixture(scope="module")
def client():
    options = {"threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_closure_runs_on_the_workers_and_leaves_the_users_work_alone(client, tmp_path):
    shift, here = np.full(2, 5.0), os.getpid()

    def model(indices, seed):
        assert os.getpid() != here
        return [value + shift for value in ladder(indices, seed)]

    release = Event(client=client)
    busy = next(iter(client.nthreads()))
    own = [client.submit(release.wait, workers=[busy], pure=False) for _ in range(2)]
    result = amimc.estimate(model, (3, 2), 0.05, client=client, store=tmp_path)
    assert (result.converged, result.failed) == (True, 0)
    assert abs(result.mean - 15.75).max() < 4 * 0.05
    assert [future.status for future in own] == ["pending"] * 2
    release.set()
    assert client.gather(own) == [True] * 2
    keys = {future.key for future in own}
    wait_until(lambda: set(client.cluster.scheduler.tasks) == keys)


def test_a_run_time_that_follows_the_value_causes_no_bias(client):
    def model(indices, seed):
        slow = np.random.default_rng(seed).random() < 0.25
        time.sleep(0.012 * slow)
        return [4.0 * slow] * len(indices)

    results = [
        amimc.estimate(model, (1,), 0.15, seed=seed, cost=doubling, client=client)
        for seed in range(16)
    ]
    assert all(result.converged for result in results)
    assert abs(np.mean([result.mean for result in results]) - 1) < 3 * 0.15 / 4


def test_the_estimate_is_the_mean_of_an_unbroken_run_of_samples(client, tmp_path):
    def model(indices, seed):
        value = np.random.default_rng(seed).exponential()
        time.sleep(0.004 * value**2)
        return [value]

    result = amimc.estimate(model, (1,), 0.06, "mc", client=client, store=tmp_path)
    (samples,) = result.samples.children.values()
    counted = samples["value"].sel(sample=range(result.indices[0].samples))
    assert result.mean == pytest.approx(counted.mean().item(), rel=1e-12)
    assert len(set(samples["worker"].values)) == 2


def test_a_model_from_a_module_that_workers_lack_is_sent_whole(client, tmp_path, monkeypatch):
    (tmp_path / "only_here.py").write_text("def model(indices, seed): return [2.0] * len(indices)")
    monkeypatch.syspath_prepend(tmp_path)
    assert amimc.estimate(__import__("only_here").model, (1,), 0.1, client=client).mean == 2


def test_a_model_that_cannot_travel_is_refused(client):
    lock = threading.Lock()
    with pytest.raises(amimc.InputError, match="model: cannot be sent to workers"):
        amimc.estimate(lambda indices, seed: [lock.locked()], (1,), 0.1, client=client)


def test_estimate_needs_neither_dask_nor_the_solver():
    script = (
        "import sys, amimc\n"
        "print(amimc.estimate(lambda indices, seed: [1] * len(indices), (2,), 0.1).mean)\n"
        "print({'distributed', 'numba', 'xarray'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (output.stdout, output.stderr) == ("1.0\nset()\n", "")
