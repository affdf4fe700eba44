import json
import socket
import urllib.request

import pytest
from distributed import Client, LocalCluster

import amimc
from amimc.core.errors import AmimcError, InputError
from amimc.execution.clusters import external, memory_limit, open_cluster
from tests.execution.clusters.support import progress

pytestmark = pytest.mark.xdist_group("external-cluster")


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as running:
        yield running.scheduler_address


@pytest.mark.parametrize("form", ["address", "bare address", "file"])
def test_a_running_scheduler_is_joined_and_left_running(scheduler, tmp_path, form):
    file = tmp_path / "scheduler.json"
    file.write_text(json.dumps({"type": "Scheduler", "address": scheduler}))
    spec = {"address": scheduler, "bare address": scheduler.removeprefix("tcp://"), "file": file}
    assert memory_limit(spec[form]) is None
    with open_cluster(spec[form], name="joined") as cluster:
        assert cluster.threads == 2
        assert cluster.submit(abs, -3, key=f"abs-{form}").result() == 3
        cluster.update(progress())
        with urllib.request.urlopen(f"{cluster.dashboard.address}/progress") as reply:
            assert json.load(reply)["workers"] == 2


def test_the_users_client_stays_open(scheduler):
    with Client(scheduler, set_as_default=False) as client:
        with open_cluster(client) as cluster:
            assert cluster.dashboard is None
        assert client.submit(abs, -1).result() == 1


def test_workers_with_another_version_are_refused(scheduler, monkeypatch):
    wanted = {"amimc": "99.0"}
    with Client(scheduler, set_as_default=False) as client:
        answers = client.run(external.package_versions)
        monkeypatch.setattr(client, "run", lambda *args, **options: answers)
        monkeypatch.setattr(external, "package_versions", lambda: wanted)
        with pytest.raises(AmimcError, match=rf"has amimc {amimc.__version__}, and .* 99\.0"):
            open_cluster(client)


def test_an_address_where_nothing_listens_is_bad_input(monkeypatch):
    monkeypatch.setattr(external, "CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot connect"), open_cluster(address):
            pass
