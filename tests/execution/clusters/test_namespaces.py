"""A controller and its workers on two hosts: network namespaces, joined to each other alone."""

import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.execution.clusters.support import need, start_script, write_profile

CONTROLLER, WORKER = "198.18.0.1", "198.18.0.2"

RUN = """
import json, pathlib
from amimc.execution.clusters import open_cluster
from tests.execution.clusters import support, tasks
with open_cluster("profile.yaml", folder=pathlib.Path("files")) as cluster:
    found = support.result(cluster, cluster.submit(tasks.whereabouts, key="where"))
    keys = pathlib.Path(cluster.client.security.tls_client_key).parent
    print(json.dumps([found["host"], cluster.client.scheduler.address, str(keys)]), flush=True)
    input()
"""

VISIT = """
import pathlib, sys
from distributed import Client
from amimc.execution.clusters.contact import security, write_keys
address, keys, other = sys.argv[1], *map(pathlib.Path, sys.argv[2:])
write_keys(other)
stranger = security(other)
stranger.tls_ca_file = security(keys).tls_ca_file
for credentials, seconds in ((stranger, 1), (security(keys), 60)):
    try:
        with Client(address, security=credentials, timeout=seconds) as client:
            print(client.submit(str, "admitted").result())
    except OSError:
        print("refused")
"""


def ip(arguments):
    subprocess.run(["ip", *arguments.split()], check=True)


@pytest.fixture
def hosts():
    need(shutil.which("ip") and os.geteuid() == 0, "iproute2 and root")
    names = [f"amimc-{role}-{os.getpid()}" for role in ("controller", "worker")]
    try:
        for name in names:
            ip(f"netns add {name}")
        ip(f"-n {names[0]} link add front type veth peer name back netns {names[1]}")
        for name, link, address in zip(names, ("front", "back"), (CONTROLLER, WORKER), strict=True):
            ip(f"-n {name} address add {address}/30 dev {link}")
            ip(f"-n {name} link set {link} up")
            ip(f"-n {name} link set lo up")
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_workers_on_another_host_connect_and_a_client_without_the_keys_does_not(hosts, tmp_path):
    on_controller, on_worker = hosts
    write_profile(
        tmp_path,
        mode="allocation",
        python=" ".join([*on_worker, sys.executable]),
        scheduler_interface="front",
        worker_interface="back",
    )
    with start_script(tmp_path, RUN, *on_controller, "env", "SLURM_JOB_ID=1") as controller:
        host, address, keys = json.loads(controller.stdout.readline())
        visit = [*on_worker, sys.executable, "-c", VISIT, address, keys, tmp_path]
        answers = subprocess.run(visit, stdout=subprocess.PIPE, text=True).stdout.split()
        controller.communicate("\n")
    assert host == WORKER
    assert address.startswith(f"tls://{CONTROLLER}:")
    assert answers == ["refused", "admitted"]
    assert controller.returncode == 0
