import subprocess

import pytest

from tests.execution.clusters.support import amimc_command, write_campaign


@pytest.fixture
def submit(tmp_path):
    command = amimc_command("submit", write_campaign(tmp_path).name, "--dry-run")
    return lambda *options: subprocess.run(
        [*command, *options], cwd=tmp_path, capture_output=True, text=True
    )


def test_a_dry_run_prints_both_scripts_and_writes_nothing(submit, tmp_path):
    done = submit("--cluster", "torque", "--tolerance", "2 MPa", "--seed", "0")
    controller, worker = done.stdout.split("#!/bin/bash\n")[1:]
    assert f"{tmp_path}/campaign.yaml" in controller
    assert "'--tolerance=2 MPa' --seed=0" in controller
    assert "#PBS -l nodes=1:ppn=1" in worker
    assert "launcher" in worker
    assert [path.name for path in tmp_path.iterdir()] == ["campaign.yaml"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cluster", "local"), "no queue to submit to"),
        (("--cluster", "slurm", "--tolerance", "5 kg"), "tolerance"),
    ],
)
def test_bad_input_is_refused_before_the_queue(submit, options, message):
    done = submit(*options)
    assert done.returncode == 2
    assert message in done.stderr
