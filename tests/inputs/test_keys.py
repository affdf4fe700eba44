import pytest

from amimc.core.errors import InputError
from amimc.inputs.keys import choose, refuse_unknown


def test_an_unknown_key_gets_the_nearest_known_one():
    refuse_unknown({"size": 1}, ["size", "texture"])
    with pytest.raises(InputError, match=r"^f: a.Texure: unknown key; did you mean 'texture'\?"):
        refuse_unknown({"size": 1, "Texure": 2}, ["size", "texture"], "f", "a")
    with pytest.raises(InputError, match="choose from size, texture"):
        refuse_unknown({"q": 1}, ["size", "texture"])


def test_a_name_may_be_spelled_another_way():
    assert choose("Aluminum Nonlocal", ["steel", "aluminium-nonlocal"]) == "aluminium-nonlocal"
    with pytest.raises(InputError, match="did you mean 'steel'"):
        choose("stel", ["steel", "aluminium-nonlocal"])
