import math

import pytest

from amimc.core.errors import InputError
from amimc.inputs.units import parse


@pytest.mark.parametrize(
    ("kind", "value", "spellings"),
    [
        ("length", 3.2e-4, ["320 um", "320\u00b5m", "320 \u03bcm", "320 UM", "0.32 mm", "0,32 mm"]),
        ("stress", 5e6, ["5 MPa", "5MPa", "5 mpa", "5e6", "0.005 GPa", "5 N/mm²", 5_000_000]),
        ("time", 5400, ["1.5 h", "90 min", "01:30:00", "0-1:30:00", 5400]),
        ("rate", 1e-3, ["1e-3 1/s", "0.001/s", "1e\u22123 s⁻¹", "0.1 %/s"]),
        ("angle", 180, ["180°", "180 deg", "180 Degrees"]),
        ("memory", 2**31, ["2 GiB", "2048MiB"]),
        ("memory", 2e9, ["2 GB", "2gb"]),
        ("number", 0.002, ["0.2 %", "0.2%", "2e-3", "0,002"]),
    ],
)
def test_spellings_give_the_very_same_number(kind, value, spellings):
    assert [parse(spelling, kind) for spelling in spellings] == [value] * len(spellings)


def test_radians_become_degrees():
    assert parse("3.14159 rad", "angle") == pytest.approx(180, abs=1e-3)


@pytest.mark.parametrize(
    ("value", "kind", "cause"),
    [
        ("5 MPa", "length", "'MPa' is not a unit of length; use um"),
        ("5 mm", "number", "plain number"),
        ("1,000 MPa", "stress", "ambiguous"),
        ("1e999", "number", "too large"),
        (math.nan, "number", "expected a number"),
        (True, "length", "expected a number"),
        ([1], "time", "expected a number"),
    ],
)
def test_bad_values_name_file_key_and_cause(value, kind, cause):
    with pytest.raises(InputError, match=f"^file: key: .*{cause}"):
        parse(value, kind, "file", "key")
