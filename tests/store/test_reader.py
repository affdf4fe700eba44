import json

import pytest

from amimc.core.errors import InputError
from amimc.store import Store, StoreWriter, reader
from tests.store.samples import COARSE, HEADER, batch


@pytest.fixture
def path(tmp_path):
    with StoreWriter(tmp_path, HEADER) as writer:
        writer.publish([batch(COARSE, range(10))], {}, {})
    return tmp_path


def test_batches_are_bounded(path, monkeypatch):
    monkeypatch.setattr(reader, "MOST_ROWS", 4)
    found = [piece.numbers.tolist() for piece in Store(path).batches()]
    assert found == [[0, 1, 2, 3], [4, 5, 6, 7], [8, 9]]


def test_a_missing_store_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.zarr: no such store"):
        Store(tmp_path / "absent.zarr")


def test_a_newer_format_is_refused(path):
    root = json.loads((path / "zarr.json").read_text())
    root["attributes"]["amimc_format"] = 4
    (path / "zarr.json").write_text(json.dumps(root))
    with pytest.raises(InputError, match="has format 4"):
        Store(path)


@pytest.mark.parametrize("content", [b"", b"[]", b'{"attributes": {"amimc_format": 1}}'])
def test_damaged_metadata_is_named(path, content):
    (path / "zarr.json").write_bytes(content)
    with pytest.raises(InputError, match=r"zarr\.json: the store is damaged"):
        Store(path)


@pytest.mark.parametrize("damage", ["lost", "emptied", "cut", "flipped"])
def test_a_damaged_chunk_is_never_read_as_samples(path, damage):
    chunk = path / "difference_0/yield_stress/c.0.0"
    content = chunk.read_bytes()
    flipped = content[:-2] + bytes([content[-2] ^ 1]) + content[-1:]
    chunk.write_bytes({"cut": content[:-9], "flipped": flipped}.get(damage, b""))
    if damage == "lost":
        chunk.unlink()
    with pytest.raises(InputError, match=r"c\.0\.0: the store is damaged"):
        list(Store(path).batches())
