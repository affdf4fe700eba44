import pytest

from amimc.api.exporting import export
from amimc.api.reporting import write_report
from amimc.core.errors import InputError
from tests.cli.running import amimc
from tests.report.stores import store_of
from tests.store.samples import COARSE, FINE, HEADER, batch

SIGNATURES = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<?xml"}


@pytest.fixture
def store(tmp_path):
    return store_of(tmp_path / "s.zarr", HEADER, [batch(COARSE, [0])], campaign=None).path


def test_report_writes_each_figure_in_each_format(store, tmp_path):
    options = ("--out", "a b/page.html", "--format", "PNG,pdf", "--format", "svg")
    status, output, _ = amimc(tmp_path, "report", "s.zarr", *options)
    assert status == 0 and "a b/page.html" in output
    assert 'id="cost-per-index"' in (tmp_path / "a b/page.html").read_text("utf-8")
    for kind, signature in SIGNATURES.items():
        assert (tmp_path / f"a b/figures/cost-per-index.{kind}").read_bytes().startswith(signature)


def test_export_names_its_files_after_the_store_or_the_option(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert list(map(str, export(store, formats=["CSV"]))) == [
        "s-export/samples.csv",
        "s-export/summary.csv",
    ]
    assert [f.name for f in export(store, tmp_path / "ti.csv")] == ["ti.csv", "ti-summary.csv"]


@pytest.mark.parametrize(
    ("write", "cause"),
    [
        (lambda s, f: write_report(f / "none.zarr", f / "r.html"), "no such store"),
        (lambda s, f: write_report(s, f / "notes.yaml"), "is no HTML file"),
        (lambda s, f: write_report(s, s / "r.html"), "lies in the store"),
        (lambda s, f: write_report(s, f / "r.html", formats=["jpg"]), "--format"),
        (lambda s, f: write_report(s, f / "r.html", f / "notes.yaml"), "cannot be made a folder"),
        (lambda s, f: export(s, s / "difference_0"), "lies in the store"),
        (lambda s, f: export(s, f / "notes.yaml"), "cannot be made a folder"),
        (lambda s, f: export(s, f / "t.csv", ["parquet"]), "asks for another"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(write, cause, store, tmp_path):
    (tmp_path / "notes.yaml").write_text("mine")
    before = sorted(tmp_path.rglob("*"))
    with pytest.raises(InputError, match=cause):
        write(store, tmp_path)
    assert sorted(tmp_path.rglob("*")) == before and (tmp_path / "notes.yaml").read_text() == "mine"


def test_a_damaged_store_leaves_the_last_export_whole(tmp_path):
    store = store_of(tmp_path / "s.zarr", HEADER, [batch(COARSE, [0]), batch(FINE, [0])]).path
    before = {file: file.read_bytes() for file in export(store, tmp_path / "out")}
    next((store / "difference_1" / "cost").glob("c.*")).unlink()
    with pytest.raises(InputError, match="damaged"):
        export(store, tmp_path / "out")
    assert {file: file.read_bytes() for file in (tmp_path / "out").iterdir()} == before
