import os
import signal
import stat
from pathlib import Path

import dask
import psutil
import pytest
from distributed import Client, Security
from distributed.system import memory_limit

from amimc.execution.clusters import open_cluster
from amimc.execution.clusters.contact import KEY_FILE, security, write_keys
from amimc.execution.clusters.machine import usable_memory
from tests.execution.clusters import tasks
from tests.execution.clusters.support import (
    has_ended,
    result,
    start_script,
    tend,
    wait_until,
    write_profile,
)

pytestmark = pytest.mark.xdist_group("local-cluster")
GIB = 2**30


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Two workers in 4 GiB, one of which has room for a solve of 3 GiB."""
    folder = tmp_path_factory.mktemp("local")
    profile = write_profile(folder, scheduler="local", cores=2, memory="4 GiB")
    with (
        dask.config.set({"distributed.scheduler.worker-ttl": "1s"}),
        open_cluster(profile, largest=3 * GIB) as running,
    ):
        running.client.wait_for_workers(2)
        yield running


def keys_folder(cluster):
    return Path(cluster.client.security.tls_client_key).parent


def test_workers_are_processes_of_one_thread(cluster):
    assert list(cluster.client.nthreads().values()) == [1, 1]
    found = cluster.submit(tasks.whereabouts, key="where").result()
    assert found["pid"] != os.getpid()
    assert found["environment"]["OPENBLAS_NUM_THREADS"] == "1"


def test_large_solves_go_only_where_they_fit(cluster):
    futures = [cluster.submit(tasks.whereabouts, key=f"big-{n}", memory=GIB) for n in range(8)]
    assert {found["memory"] for found in cluster.client.gather(futures)} == {3 * GIB}


def test_everything_listens_on_loopback(cluster):
    workers = cluster.client.run(os.getpid).values()
    sockets = [s for pid in (os.getpid(), *workers) for s in psutil.Process(pid).net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


def test_only_the_owner_can_read_the_keys(cluster):
    folder = keys_folder(cluster)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert stat.S_IMODE((folder / KEY_FILE).stat().st_mode) == 0o600


def test_a_client_needs_this_runs_keys(cluster, tmp_path):
    address = cluster.client.scheduler.address
    write_keys(tmp_path)
    other_keys = security(tmp_path)
    # The certificate is no secret: it is the client's own key that must be refused.
    other_keys.tls_ca_file = cluster.client.security.tls_ca_file
    for target, keys in ((address.replace("tls:", "tcp:"), Security()), (address, other_keys)):
        with pytest.raises(OSError):
            Client(target, security=keys, timeout=0.5, set_as_default=False)
    with Client(address, security=security(keys_folder(cluster)), set_as_default=False) as client:
        assert client.submit(abs, -1).result() == 1


def test_a_worker_without_heartbeats_is_kept(cluster):
    before = set(cluster.client.nthreads())
    assert result(cluster, cluster.submit(tasks.hold_the_gil, 4, key="kernel")) > 0
    assert set(cluster.client.nthreads()) == before


@pytest.mark.parametrize("victim", ["worker", "launcher"])
def test_killed_processes_are_replaced_and_their_task_is_rerun(cluster, tmp_path, victim):
    future = cluster.submit(tasks.wait_for_file, tmp_path / "go", key=f"wait-{victim}")
    (mark,) = wait_until(lambda: list(tmp_path.glob("go.*")))
    worker = psutil.Process(int(mark.suffix[1:]))
    (worker if victim == "worker" else worker.parent()).kill()
    wait_until(lambda: has_ended(worker))
    (tmp_path / "go").touch()
    assert result(cluster, future)["pid"] != worker.pid
    tend(cluster, lambda: len(cluster.client.nthreads()) == 2)


def test_a_script_with_no_guard_and_a_running_loop_works_and_its_death_leaves_nothing(tmp_path):
    (tmp_path / "users_module.py").write_text("def double(x): return 2 * x")
    script = start_script(
        tmp_path,
        """
import asyncio
from amimc.execution.clusters import open_cluster
from tests.execution.clusters import tasks
from users_module import double
async def notebook_cell():
    with open_cluster(workers=2) as cluster:
        answer = cluster.submit(lambda x: double(x), 21, key="answer").result()
        cluster.client.wait_for_workers(2)
        busy = cluster.submit(tasks.hold_the_gil, 1000, key="busy")
        print(answer, cluster.client.security.tls_client_key, flush=True)
        input()
asyncio.run(notebook_cell())
""",
    )
    with script:
        answer, key = script.stdout.readline().split()
        children = psutil.Process(script.pid).children(recursive=True)
        script.send_signal(signal.SIGKILL)
    assert answer == "42"
    assert len(children) >= 3  # The launcher, its workers, and what their imports may be running.
    wait_until(lambda: all(map(has_ended, children)))
    wait_until(lambda: not Path(key).parent.exists())


def test_the_usable_memory_is_what_dask_finds():
    assert usable_memory() == memory_limit()
