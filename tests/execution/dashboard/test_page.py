import json
import math
import re
import shutil
import subprocess

import pytest
from playwright.sync_api import expect, sync_playwright

from amimc.execution.dashboard import CampaignPage, page
from tests.execution.clusters.support import (
    amimc_command,
    need,
    progress,
    write_campaign,
    write_profile,
)

NAME = "<script>alert(1)</script>"
PATIENCE = {"timeout": 120_000}
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]


@pytest.fixture
def tab():
    chromium = shutil.which("chromium")
    need(chromium, "chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def run(tmp_path):
    """A run that is far from its tolerance."""
    profile = write_profile(tmp_path, scheduler="local")
    options = ("--cluster", profile, "--tolerance", "0.05 MPa")
    command = amimc_command("run", write_campaign(tmp_path, NAME), *options)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **quiet) as process:
        yield process
        process.kill()


def test_the_page_follows_a_run_beside_dasks_own(tab, run):
    address, port = re.search(r"http://127.0.0.1:(\d+)\S+", run.stderr.readline()).group(0, 1)
    assert f"ssh -N -L {port}:127.0.0.1:{port} " in run.stderr.readline()
    problems = []
    tab.on("pageerror", lambda error: problems.append(error))
    tab.on("console", lambda message: problems.append(message.text))
    tab.goto(address)

    expect(tab.locator("#estimate")).to_have_text(re.compile(r"\d ± [\d.]+ MPa"), **PATIENCE)
    for part in ("#estimate", "#samples", "#index-set", "#spent"):
        expect(tab.locator(part)).not_to_have_text(tab.text_content(part), **PATIENCE)
    line = tab.locator("#error-chart .line")
    expect(line).not_to_have_attribute("points", line.get_attribute("points"), **PATIENCE)
    expect(tab.locator("#samples tbody td").first).to_have_text("8")
    expect(tab.locator("h1")).to_have_text(NAME)
    assert problems == []

    tab.click("header a", **PATIENCE)
    expect(tab).to_have_title("Dask: Status", **PATIENCE)
    expect(tab.locator("canvas").first).to_be_attached(**PATIENCE)

    tab.goto(address)
    run.terminate()
    expect(tab.locator("#state")).to_contain_text("the run has ended", **PATIENCE)


def test_a_weeks_trace_stays_small_and_is_strict_json(monkeypatch):
    clock = iter(range(0, 10**7, 60))
    monkeypatch.setattr(page, "monotonic", lambda: next(clock))
    shown = CampaignPage("long")
    for _ in range(7 * 24 * 60):
        shown.publish(progress(rmse=math.inf), workers=1)
    trace = json.loads(json.dumps(shown.to_json(), allow_nan=False))["trace"]
    assert page.MAX_POINTS / 2 <= len(trace) <= page.MAX_POINTS
    assert trace[0][0] == 0
    assert trace[-1][0] > 0.99 * 7 * 86400
