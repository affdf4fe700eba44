"""The installed package, away from the checkout. Its dependencies are the test environment's."""

import json
import os
import subprocess
import sys
from functools import partial
from pathlib import Path

from tests.execution.clusters.support import ROOT, need

PIP = (sys.executable, "-m", "pip")
OFFLINE = ("--no-deps", "--no-build-isolation")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def install_and_init(requirement, folder):
    """Returns a function that runs the installed program in `folder`."""
    site = folder / "site"
    run(*PIP, "install", *OFFLINE, "--target", site, requirement)
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(site)}}
    found = run(sys.executable, "-c", "import amimc; print(amimc.__file__)", **options)
    assert Path(found.strip()).is_relative_to(site)
    program = partial(run, site / "bin/amimc", **options)
    program("init", "titanium")
    return program


def test_a_campaign_runs_from_a_wheel(tmp_path):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT)
    program = install_and_init(*tmp_path.glob("*.whl"), tmp_path)
    campaign = tmp_path / "titanium.yaml"
    campaign.write_text(campaign.read_text().replace("[8, 16, 20, 32, 64]", "[4, 6]"))
    result = json.loads(program("run", campaign, "--json"))
    assert result["converged"]
    assert 5e8 < result["mean"] < 7e8


def test_a_git_url_brings_the_campaigns(tmp_path):
    """It installs through a wheel too, so the kernels are not compiled a second time to run one."""
    need((ROOT / ".git").exists(), "a git checkout")
    install_and_init(f"git+{ROOT.as_uri()}", tmp_path)
    assert "fidelity:" in (tmp_path / "titanium.yaml").read_text()
