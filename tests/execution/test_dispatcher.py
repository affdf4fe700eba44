"""The dispatcher on real worker processes."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from dask.utils import key_split
from distributed import get_task_stream

from amimc.core.samples import Request, sample_seeds
from amimc.core.settings import Settings, Target
from amimc.estimator import Controller
from amimc.execution import dispatcher
from amimc.execution.clusters import open_cluster
from amimc.execution.clusters.machine import usable_cores
from amimc.execution.dispatcher import KILLS_WORKERS, run_on_cluster
from amimc.execution.session import Session
from amimc.execution.signals import Interruption
from amimc.store import Header, Store, StoreWriter
from tests.execution.staged_model import COARSE, FINE, ToyModel, value

SETTINGS = Settings((Target("x", 0.05),), method="mlmc", fidelity_weights=False)


class Scripted(Controller):
    """Asks for the given requests, and is done when it has been told all their samples."""

    def __init__(self, *requests):
        super().__init__(ToyModel.problem, SETTINGS)
        self.requests, self.untold = list(requests), sum(r.count for r in requests)

    def ask(self, cost):
        return self.requests.pop(0) if self.requests else None

    def tell(self, batch):
        self.untold -= len(batch.numbers)

    @property
    def done(self):
        return not self.untold


@pytest.fixture(scope="module")
def cluster():
    with open_cluster(None, workers=2) as cluster:
        yield cluster


def run(cluster, model, controller=None, observer=None):
    controller = controller or Controller(model.problem, SETTINGS)
    path, header = model.folder / "store", Header("toy", model.problem, controller.settings, {})
    cluster.client.wait_for_workers(2)
    with StoreWriter(path, header) as writer:
        work = partial(run_on_cluster, model=model, cluster=cluster)
        return Session(controller, writer, Interruption(), observer).run(work), Store(path)


def assert_each_sample_is_its_seeds_and_stored_once(store):
    assert store.streams
    for batch in store.batches():
        assert len(set(batch.numbers)) == len(batch.numbers)
        seeds = sample_seeds(0, batch.stream, batch.numbers)
        for number, seed, values in zip(batch.numbers, seeds, batch.values, strict=True):
            if number not in batch.failures:
                assert values[:, 0].tolist() == [value(seed, index) for index in batch.stream]


def test_a_run_converges_in_batches_and_graphs_with_readable_names(cluster, tmp_path):
    notes = []
    observer = SimpleNamespace(note=notes.append, show=lambda *_: None)
    with get_task_stream(cluster.client) as tasks:
        summary, store = run(cluster, ToyModel(tmp_path), observer=observer)
    assert summary.converged
    assert abs(summary.mean - 1.5) < 4 * 0.05
    assert_each_sample_is_its_seeds_and_stored_once(store)
    names = {key_split(task["key"]).replace("\N{HYPHEN}", "-") for task in tasks.data}
    assert names >= {"generate", "solve-8-toy", "solve-16-toy", "combine", "samples-8-toy"}
    assert len(tasks.data) < store.count(COARSE) / 3
    prepared = (tmp_path / "prepared").read_text().split()
    assert len(prepared) == len(set(prepared)) == 2
    assert {f"Preparing in {pid}" for pid in prepared} <= set(notes)


def test_a_lost_workers_samples_are_run_again(cluster, tmp_path):
    summary, store = run(cluster, ToyModel(tmp_path, kills_once=150))
    assert (tmp_path / "killed").exists()
    assert (summary.converged, summary.failed) == (True, 0)
    assert_each_sample_is_its_seeds_and_stored_once(store)


def test_only_the_sample_that_kills_workers_fails(cluster, tmp_path):
    controller = Scripted(Request(COARSE, 0, 30, 1e-3), Request(FINE, 0, 30, 1e-3))
    _, store = run(cluster, ToyModel(tmp_path, always_kills=17), controller)
    assert list(store.failures()) == [(COARSE, 17, KILLS_WORKERS)]
    assert store.count(COARSE) == store.count(FINE) == 30
    assert_each_sample_is_its_seeds_and_stored_once(store)


def test_a_batch_that_takes_too_long_returns_early_and_loses_nothing(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setattr(dispatcher, "batch_seconds", lambda *_: 0.02)
    controller = Scripted(Request(FINE, 0, 8, 1e-6))
    _, store = run(cluster, ToyModel(tmp_path, fine_seconds=0.05), controller)
    assert sorted(store.read(FINE, "number")) == list(range(8))
    assert len(set(store.read(FINE, "worker"))) == 2


def test_the_last_long_solve_gets_the_idle_cores(cluster, tmp_path):
    _, store = run(cluster, ToyModel(tmp_path), Scripted(Request(((1,),), 0, 1, 100.0)))
    assert store.read(((1,),), "threads").tolist() == [[min(2, usable_cores())]]


def test_a_source_that_runs_out_stops_the_run_with_its_samples_kept(cluster, tmp_path):
    summary, store = run(cluster, ToyModel(tmp_path, runs_out_at=40))
    assert (summary.converged, summary.stop_reason) == (False, "the folder has no more files")
    assert sorted(store.read(COARSE, "number")) == list(range(40))


def test_a_bug_is_raised_after_saving(cluster, tmp_path):
    with pytest.raises(ZeroDivisionError, match="a bug"):
        run(cluster, ToyModel(tmp_path, raises_at=100))
    assert Store(tmp_path / "store").count(COARSE) >= SETTINGS.warm_up


def test_the_wall_budget_does_not_wait_for_a_sample(tmp_path):
    model = ToyModel(tmp_path, fine_seconds=3600)
    with open_cluster(None, workers=2) as cluster:
        controller = Controller(model.problem, replace(SETTINGS, wall_budget=0.5))
        summary, _ = run(cluster, model, controller)
    assert (summary.converged, summary.stop_reason) == (False, "the wall-time budget is spent")
    assert not np.isfinite(summary.rmse)
