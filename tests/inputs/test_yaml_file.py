import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from amimc.core.errors import InputError
from amimc.inputs.yaml_file import read_yaml


def read(folder, text, **limits):
    path = folder / "file.yaml"
    path.write_text(text, encoding="utf-8")
    return read_yaml(path, **limits)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e6", 1e6),
        ("1.25e9", 1.25e9),
        (".1e6", 1e5),
        ("1.e6", 1e6),
        ("+1.0E-3", 1e-3),
        ("010", 10),
        ("00:30:00", "00:30:00"),
        ("2024-01-02", "2024-01-02"),
        ("'1e6'", "1e6"),
        ("FALSE", False),
        ("", None),
    ],
)
def test_scalars_mean_what_people_mean(tmp_path, text, value):
    found = read(tmp_path, f"key: {text}")["key"]
    assert found == value
    assert type(found) is type(value)


WORDS = st.text("abc xyz:#-'µ", max_size=8)
DATA = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(DATA)
def test_what_pyyaml_writes_reads_back(tmp_path_factory, data):
    assert read(tmp_path_factory.getbasetemp(), yaml.safe_dump({"data": data})) == {"data": data}


def test_aliases_and_merges_work(tmp_path):
    text = "---\na: &a {x: 1, y: 2}\nb: {<<: *a, y: 3}\nc: *a\n...\n"
    assert read(tmp_path, text) == {
        "a": {"x": 1, "y": 2},
        "b": {"x": 1, "y": 3},
        "c": {"x": 1, "y": 2},
    }


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
)
CHAIN = "a0: &a0 []\n" + "".join(f"a{n}: &a{n} [*a{n - 1}]\n" for n in range(1, 40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a:\n  - b: 1\n    b: 2\n", r"a\[0\].b: duplicate key, on lines 2 and 3"),
        ("a:\n\tb: 1\n", "line 2 .* not tabs"),
        ("a: [1, 2\nb: 3\n", "line 2 is not valid YAML"),
        ("a: \x07", "not valid YAML"),
        ("# nothing\n", "is empty"),
        ("- a\n", "key: value"),
        ("a: 1\n---\nb: 2\n", "several YAML documents"),
        ("[a]: 1\n", "a key must be plain text"),
        ("a: &a [*a]\n", "refers to nothing before it"),
        ("a: {<<: 1}\n", "merges mappings only"),
        pytest.param("a: " + "[" * 40 + "]" * 40, "nested deeper", id="deep"),
        pytest.param("a: " + "[" * 100_000, "nest", id="deeper than the stack"),
        pytest.param(CHAIN, "nested deeper", id="deep by aliases"),
        pytest.param(LAUGHS, "expands to more", id="self-expanding"),
        pytest.param(f"a: &a {'x' * 10**5}\nb: [{'*a,' * 999}]", "expands", id="repeated text"),
    ],
)
def test_bad_files_are_refused_with_their_cause(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"file.yaml: .*{cause}"):
        read(tmp_path, text, max_bytes=2**20)
