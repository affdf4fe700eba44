"""``amimc run`` and ``amimc status``, as processes."""

import os
import pty
import random
import re
import resource
import signal
import time
from collections import Counter
from contextlib import suppress

import pytest
import xarray

from amimc.campaign import load_campaign
from tests.cli.running import (
    CAMPAIGN,
    amimc,
    campaign_in,
    descendants,
    finish,
    start,
    stored,
    wait_for_samples,
)
from tests.execution.clusters.support import ROOT, has_ended, wait_until

RUN = ("run", "small.yaml", "--workers", "2")
ENDLESS = (*RUN, "--tolerance", "0.01 MPa")


@pytest.fixture
def store(tmp_path):
    campaign_in(tmp_path)
    return tmp_path / "small.zarr"


@pytest.fixture
def endless(tmp_path):
    """Starts runs that would never converge, and kills those that are left."""
    processes = []

    def start_run(*options, **keywords):
        processes.append(start(tmp_path, *ENDLESS, *options, **keywords))
        return processes[-1]

    yield start_run
    for process in processes:
        process.kill()


def test_a_run_converges_resumes_and_refuses_other_physics(tmp_path, store):
    status, result, errors = amimc(tmp_path, *RUN, "--json")
    assert (status, result["converged"], result["unit"], result["failed"]) == (0, True, "Pa", 0)
    assert 4e8 < result["mean"] < 9e8 and result["rmse"] <= 15e6
    assert result["rmse"] ** 2 == pytest.approx(result["standard_error"] ** 2 + result["bias"] ** 2)
    assert result["indices"][0].keys() >= {"index", "samples", "mean", "variance", "cost"}
    assert "Dashboard: http://127.0.0.1:" in errors and "ssh" in errors and "\x1b" not in errors
    tree = xarray.open_datatree(store, engine="zarr")
    costs = sum(node["cost"].sum().item() for node in tree.children.values())
    assert result["cpu_seconds"] == pytest.approx(costs)
    assert amimc(tmp_path, "status", "small.zarr", "--json")[:2] == (0, result)

    before = stored(store)
    status, text, errors = amimc(tmp_path, *RUN)
    assert (status, stored(store)) == (0, before)
    assert "Resuming" in errors and "Dashboard" not in errors
    assert re.search(r"yield_stress = \d+.* MPa.*\nCost: .*Plain Monte Carlo", text)

    campaign_in(tmp_path, CAMPAIGN + "load: {rate: 0.002}")
    status, _, errors = amimc(tmp_path, *RUN)
    assert (status, stored(store)) == (2, before)
    assert "small.zarr: load.rate: the store has 0.001, and this run has 0.002" in errors


def test_kills_lose_change_and_repeat_no_sample_and_leave_no_worker(tmp_path, store, endless):
    known, delays = {}, random.Random(1)
    for kills_a_worker in (False, True):
        process = endless()
        wait_for_samples(process, store, len(known))
        if kills_a_worker:
            descendants(process)[-1].kill()
            wait_for_samples(process, store, len(stored(store)))
        time.sleep(delays.uniform(0, 1))
        known, workers = known | stored(store), descendants(process)
        process.kill()
        finish(process)
        wait_until(lambda workers=workers: all(map(has_ended, workers)))
        tree = xarray.open_datatree(store, engine="zarr")
        assert sum(node.sizes["sample"] for node in tree.children.values()) == len(stored(store))
        assert stored(store).items() >= known.items()
    assert "not finished" in amimc(tmp_path, "status", "small.zarr")[1]
    status, result, _ = amimc(tmp_path, *RUN, "--json")
    assert (status, result["converged"], result["failed"]) == (0, True, 0)
    assert stored(store).items() >= known.items()


def test_a_second_controller_is_refused_and_sigterm_saves(tmp_path, store, endless):
    process = endless("--json")
    wait_for_samples(process, store)
    status, _, errors = amimc(tmp_path, *RUN)
    assert status == 2
    assert f"in use by another run (process {process.pid} " in errors
    process.terminate()
    status, result, _ = finish(process)
    assert (status, result["stop_reason"]) == (3, "interrupted by SIGTERM")
    assert amimc(tmp_path, "status", "small.zarr", "--json")[1] == result


def test_a_terminal_gets_a_live_table_and_ctrl_c_saves(store, endless):
    ours, theirs = pty.openpty()
    process = endless(stderr=theirs, start_new_session=True, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    screen = b""
    while not re.search(rb"samples +wanted +mean \(MPa\) +variance.* left", screen, re.DOTALL):
        screen += os.read(ours, 4096)
    os.killpg(process.pid, signal.SIGINT)
    with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
        while chunk := terminal.read(4096):
            screen += chunk
    assert "interrupted by Ctrl-C" in process.communicate()[0]
    assert process.returncode == 3
    assert b"Traceback" not in screen and screen.rfind(b"\x1b[?25h") > screen.rfind(b"\x1b[?25l")
    assert stored(store)


def test_a_disk_that_fills_stops_the_run_with_a_store_that_resumes(tmp_path, store, endless):
    process = endless("--json")
    wait_for_samples(process, store)
    before = stored(store)
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1000, 1000))
    status, result, _ = finish(process)
    assert (status, result["converged"]) == (3, False)
    assert "make room" in result["stop_reason"]
    assert not list(store.rglob("*.partial"))
    assert amimc(tmp_path, *RUN)[0] == 0
    assert stored(store).items() >= before.items()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("run", "small.yaml", "--wall-budget", "soon"), "budget: expected a number"),
        (("run", "small.yaml", "--store", "."), "is not an amimc store"),
        (("status", "small.yaml"), "small.yaml: not an amimc store"),
    ],
)
def test_bad_input_exits_before_any_work(tmp_path, store, arguments, message):
    status, output, errors = amimc(tmp_path, *arguments)
    assert (status, output) == (2, "")
    assert message in errors
    assert os.listdir(tmp_path) == ["small.yaml"]


def imports(folder, *arguments):
    """The modules that a command and its workers import, each as often as it is."""
    status, _, errors = amimc(folder, *arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert status == 0
    return Counter(re.findall(r"^import time:.*\| +(\S+)$", errors, re.MULTILINE))


def test_a_command_imports_only_what_it_needs_and_its_workers_do_not_repeat_that(tmp_path, store):
    unneeded = {"bokeh", "damask", "dask.array", "matplotlib", "pandas", "xarray", "zarr"}
    loaded = imports(tmp_path, "--help")
    assert "typer" in loaded
    assert not loaded.keys() & {"numpy", "pydantic", "distributed", "numba", *unneeded}

    load_campaign(tmp_path / "small.yaml").model().prepare()  # The compiler imports much more.
    loaded = imports(tmp_path, *RUN)
    assert (loaded["numba"], loaded["distributed"]) == (1, 1)
    assert not loaded.keys() & {"scipy.special", *unneeded}
    assert not imports(tmp_path, "status", store).keys() & {"numba", "distributed", *unneeded}

    case = ROOT / "tests/data/reference/ti_8"
    files = {"geom": "geom.vti", "load": "load.yaml", "material": "material.yaml"}
    loaded = imports(tmp_path, "solve", *(f"--{key}={case / name}" for key, name in files.items()))
    assert "numba" in loaded
    assert not loaded.keys() & {"dask", "scipy.fft", *unneeded}


def test_a_run_that_ends_at_once_leaves_no_launcher_and_no_word_of_one(tmp_path, store):
    (scratch := tmp_path / "scratch").mkdir()
    process = start(tmp_path, *RUN, "--store", ".", env=os.environ | {"TMPDIR": str(scratch)})
    status, _, errors = finish(process)  # The pipes stay open for as long as a launcher lives.
    assert (status, errors.count("error:")) == (2, 1)
    assert not list(scratch.iterdir())
