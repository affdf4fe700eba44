"""Frozen and slow workers: first on a clock that the test sets, then as real processes."""

import os
import signal
from functools import partial
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, LocalCluster

from amimc.core.samples import Request
from amimc.estimator import Controller
from amimc.execution import stragglers
from amimc.execution.clusters import external, lifeline, open_cluster
from amimc.execution.clusters.cluster import Vitals
from amimc.execution.dispatcher import run_on_cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.store import Header, Store, StoreWriter
from tests.execution.clusters.support import has_ended, wait_until
from tests.execution.staged_model import COARSE, StallingModel
from tests.execution.test_dispatcher import (
    SETTINGS,
    Scripted,
    assert_each_sample_is_its_seeds_and_stored_once,
)

pytestmark = pytest.mark.xdist_group("stragglers")


def watched(seconds, load=1.0, silent_from=float("inf"), step=1):
    watch = stragglers.Stragglers()
    for now in range(0, seconds + 1, step):
        watch.look(now, {"w": Vitals("w", min(now, silent_from), load, ())})
    return watch


def test_a_silent_worker_is_frozen_within_half_a_minute_but_not_when_the_controller_stood():
    assert not watched(110, silent_from=100).frozen
    assert watched(130, silent_from=100).frozen == {"w"}
    assert not watched(3600, silent_from=0, step=1800).frozen


@pytest.mark.parametrize(
    ("seconds", "load", "expected", "measured", "late"),
    [
        (35, 0.01, 1.0, True, True),
        (25, 0.01, 1.0, True, False),
        (300, 0.0, 100.0, True, False),  # A model that waits, as it always does.
        (300, 0.0, 1.0, False, False),  # A guess.
        (500, 1.0, 1.0, True, False),  # It computes.
        (30_000, 1.0, 3600.0, True, False),
        (700, 1.0, 1.0, True, True),  # It spins.
        (30_000, 0.0, None, False, False),
    ],
)
def test_which_task_is_late(seconds, load, expected, measured, late):
    assert watched(seconds, load).is_late("w", 0, expected, measured) == late


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(stragglers, "FROZEN_SECONDS", 4.0)
    monkeypatch.setattr(stragglers, "LATE_SECONDS", 3.0)
    monkeypatch.setattr(stragglers, "LOAD_SECONDS", 0.5)
    monkeypatch.setattr(lifeline, "ASK_SECONDS", 0.5)


@pytest.fixture(scope="module")
def cluster():
    """Two workers, which must end with the cluster though one is frozen."""
    with open_cluster(None, workers=2) as cluster:
        yield cluster
        cluster.client.wait_for_workers(2)
        workers = [psutil.Process(pid) for pid in cluster.client.run(os.getpid).values()]
        workers[0].suspend()
    wait_until(lambda: all(map(has_ended, workers)))


def run(cluster, model, controller=None, workers=2):
    controller, notes = controller or Controller(model.problem, SETTINGS), []
    path, header = model.folder / "store", Header("toy", model.problem, controller.settings, {})
    observer = SimpleNamespace(note=notes.append, show=lambda *_: None)
    cluster.client.wait_for_workers(workers)
    with StoreWriter(path, header) as writer:
        work = partial(run_on_cluster, model=model, cluster=cluster)
        summary = Session(controller, writer, Interruption(), observer).run(work)
    assert_each_sample_is_its_seeds_and_stored_once(Store(path))
    return summary, "\n".join(notes)


@pytest.mark.parametrize(("stall", "news"), [("freeze", "is frozen"), ("sleep", "is late")])
def test_a_run_converges_past_a_stalled_worker(
    impatient, cluster, tmp_path, monkeypatch, stall, news
):
    monkeypatch.setattr(stragglers, "LATE_SECONDS" if stall == "freeze" else "FROZEN_SECONDS", 3600)
    model = StallingModel(tmp_path, stall=stall)
    summary, notes = run(cluster, model)
    first, second = model.visitors()[:2]
    os.kill(first, signal.SIGKILL)
    wait_until(lambda: not any(v.name.endswith(f"-{first}") for v in cluster.vitals().values()))
    assert (summary.converged, summary.failed) == (True, 0)
    assert first != second
    assert f"-{first} {news}" in notes


def test_a_thawed_worker_is_used_again_and_its_sample_counts_once(impatient, cluster, tmp_path):
    model = StallingModel(tmp_path, stall="freeze", thaws=True)

    class Lasting(Scripted):
        """Goes on until the thawed worker has brought a new sample."""

        def ask(self, cost):
            self.asked = getattr(self, "asked", -50) + 50
            return Request(COARSE, self.asked, 50, 1e-3)

        def tell(self, batch):
            visitors = model.visitors()
            if visitors[1:] and batch.worker.endswith(f":{visitors[0]}"):
                self.untold *= batch.numbers[0] <= model.stalls_at

    _, notes = run(cluster, model, Lasting(Request(COARSE, 0, 1, 1e-3)))
    assert "is back" in notes


def test_a_long_solve_is_left_alone_though_it_holds_the_gil(
    impatient, cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(stragglers, "COMPUTING_LOAD", 0.01)  # Whatever else this machine does.
    model = StallingModel(tmp_path, stall="compute")
    summary, notes = run(cluster, model)
    assert summary.converged
    assert len(model.visitors()) == 1
    assert "Worker" not in notes


def test_a_late_task_does_not_set_aside_its_workers_other_threads(impatient, tmp_path, monkeypatch):
    monkeypatch.setattr(stragglers, "COMPUTING_LOAD", 100)  # The worker is this very process.
    model = StallingModel(tmp_path, stall="wait_for_another")
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False}
    with (
        Client(dashboard_address="127.0.0.1:0", set_as_default=False, **options) as client,
        open_cluster(client) as cluster,
    ):
        summary, _ = run(cluster, model, workers=1)
    assert (summary.converged, len(model.visitors())) == (True, 2)


def test_a_frozen_worker_of_the_users_own_cluster(impatient, tmp_path, monkeypatch):
    monkeypatch.setattr(external, "HEARTBEAT_SECONDS", 2.0)
    model = StallingModel(tmp_path, stall="freeze")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as own, Client(own, set_as_default=False) as client:
        try:
            with open_cluster(client) as cluster:
                summary, _ = run(cluster, model)
        finally:
            os.kill(model.visitors()[0], signal.SIGCONT)
    assert summary.converged
    assert len(set(model.visitors())) == 2
