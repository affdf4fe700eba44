import sys

from amimc.core.imports import postponing


def test_a_postponed_module_is_imported_once_it_is_used(tmp_path, monkeypatch):
    (package := tmp_path / "eager").mkdir()
    (package / "__init__.py").write_text("from . import slow")
    (package / "slow.py").write_text("ANSWER = 42")
    monkeypatch.syspath_prepend(tmp_path)
    with postponing("eager.slow"):
        import eager
    assert "eager.slow" not in sys.modules
    assert eager.slow.ANSWER == 42
    assert eager.slow is sys.modules["eager.slow"]
