import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import amimc
from amimc.api.campaigns import default_store
from amimc.campaign import load_campaign
from amimc.store import Store
from tests.cli.running import CAMPAIGN, campaign_in, stored


def test_a_script_without_a_main_guard_runs_once_and_its_ladder_can_grow(tmp_path):
    campaign_in(tmp_path)
    script = "import amimc\nprint(amimc.run('small.yaml', 's.zarr', workers=1).converged)"
    (tmp_path / "script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout, done.stderr) == (b"True\n", b"")
    before = stored(tmp_path / "s.zarr")

    longer = campaign_in(tmp_path, CAMPAIGN.replace("[4, 6]", "[4, 6, 8]"))
    result = amimc.run(longer, store=tmp_path / "s.zarr", workers=1, method="mlmc")
    assert result.converged
    assert stored(result.store).items() > before.items()

    store, model = Store(result.store), load_campaign(longer).model()
    finest = store.streams[-1]
    batch, seed = next(store.batches(finest)), int(store.read(finest, "seed")[0])
    alone = [model.sample((index,), int(batch.numbers[0]), seed).values[0] for index in finest]
    np.testing.assert_allclose(batch.values[0], alone, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "store"), [("Ti 6/4", "Ti_6_4.zarr"), ("../x", "x.zarr"), ("<>", "campaign.zarr")]
)
def test_the_default_store_lies_in_the_working_folder(name, store):
    assert default_store(name) == Path(store)
