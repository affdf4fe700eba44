from amimc.estimator import Controller
from amimc.execution import recorder
from amimc.execution.recorder import Recorder
from amimc.store import Store, StoreWriter
from tests.store.samples import COARSE, HEADER, batch


def test_every_save_has_the_latest_progress_and_the_last_has_a_whole_summary(tmp_path, monkeypatch):
    monkeypatch.setattr(recorder, "SUMMARY_SHARE", 1e-12)
    controller = Controller(HEADER.problem, HEADER.settings)
    with StoreWriter(tmp_path, HEADER) as writer:
        saver = Recorder(writer, controller)
        saver.save()
        samples = batch(COARSE, range(30))
        controller.tell(samples)
        saver.add(samples)
        saver.save()
        under_way = Store(tmp_path).summary
        controller.stop("enough")
        saver.save()
        saver.close()
    whole = controller.summary().to_json()
    assert under_way["cpu_seconds"] == 30
    assert under_way["quantities"]["yield_stress"]["mean"] == under_way["mean"] == whole["mean"]
    assert under_way["quantities"] != whole["quantities"]
    assert Store(tmp_path).summary == whole
