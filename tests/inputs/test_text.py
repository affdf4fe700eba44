import pytest

from amimc.core.errors import InputError
from amimc.inputs.text import read_text

TEXT = "size: 320 µm\nspread: 10°\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_way_to_save_text_reads_alike(tmp_path, encoding, line_end):
    path = tmp_path / "file"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_pasted_spaces_and_minus_signs_become_plain(tmp_path):
    path = tmp_path / "file"
    path.write_text("a:\u00a0\u22121\u200b", encoding="utf-8")
    assert read_text(path) == "a: -1"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n\x00\x00\x00\x01 and more", "not a text file"),
        (b"\xff\xfea\x00b", "save it as UTF-8"),
        ("name: Титан".encode("cp1251"), "save it as UTF-8"),
        (b"x" * 101, "larger than the limit"),
    ],
)
def test_other_content_is_refused(tmp_path, content, cause):
    path = tmp_path / "file"
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_text(path, max_bytes=100)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(InputError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
