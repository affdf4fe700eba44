"""Checked access to one mapping of a DAMASK phase."""

import math
from collections.abc import Collection, Mapping
from os import PathLike
from typing import Any, Literal, NoReturn

import numpy as np

from amimc.core.arrays import Floats
from amimc.core.errors import InputError
from amimc.crystal.interactions import interaction_matrix
from amimc.crystal.systems import Systems, slip_systems, twin_systems
from amimc.inputs.keys import choose, refuse_unknown

Sign = Literal["positive", "non-negative", "any"]

ROOM_TEMPERATURE = 293.15
"""In kelvin: DAMASK's temperature when it solves no thermal field."""

BOLTZMANN = 1.380649e-23

_POWERS_OF_T = ("", ",T", ",T^2", ",T^3", ",T^4")
_LARGEST = 1e30
_NO_PHYSICS = ("output", "references")


def polynomial_keys(*names: str) -> list[str]:
    """The keys of quantities that may be polynomials of the temperature."""
    return [name + suffix for name in names for suffix in _POWERS_OF_T] + ["T_ref"]


class UnsupportedError(InputError):
    """Physics that DAMASK has and the built-in solver lacks."""


class Parameters:
    """A mapping whose readers raise InputError with the file and the full key.

    `spelled` is the mapping with the values read so far in the form that DAMASK takes. They are
    read for `temperature`, in kelvin, where the thermal energy is `kt`, in joules.
    """

    def __init__(
        self,
        mapping: Any,
        file: str | PathLike[str] | None,
        path: str,
        temperature: float = ROOM_TEMPERATURE,
    ) -> None:
        if not isinstance(mapping, Mapping):
            raise InputError("must be a mapping of keys to values", file, path)
        self.mapping, self.file, self.path = mapping, file, path
        self.spelled = dict(mapping)
        self.temperature, self.kt = temperature, BOLTZMANN * temperature

    def __contains__(self, key: str) -> bool:
        return key in self.mapping

    def full_key(self, key: str) -> str:
        """The key with those of its parents."""
        return f"{self.path}.{key}" if self.path else key

    def refuse(self, key: str, cause: str) -> NoReturn:
        """Raise InputError for `key`."""
        raise InputError(cause, self.file, self.full_key(key))

    def unsupported(self, key: str, what: str = "this key") -> NoReturn:
        """Raise UnsupportedError for `key`."""
        cause = f"the built-in solver does not support {what}"
        raise UnsupportedError(cause, self.file, self.full_key(key))

    def allow(self, keys: Collection[str], unsupported: Collection[str] = ()) -> None:
        """Refuse all but `keys`. `unsupported` are DAMASK's keys for physics that we lack."""
        for key in unsupported:
            if key in self:
                self.unsupported(key)
        refuse_unknown(self.mapping, [*keys, *_NO_PHYSICS], self.file, self.path)

    def value(self, key: str, default: Any = None) -> Any:
        """The value as it stands. Without a default the key is required."""
        value = self.mapping.get(key, default)
        if value is None:
            self.refuse(key, "has no value" if key in self else "is missing")
        return value

    def section(self, key: str) -> "Parameters":
        """A nested mapping."""
        return Parameters(self.value(key), self.file, self.full_key(key), self.temperature)

    def choice(self, key: str, known: Collection[str], default: str | None = None) -> str:
        """One of the known names, in any letter case."""
        name = choose(self.value(key, default), known, self.file, self.full_key(key))
        if isinstance(self.mapping.get(key), str):
            self.spelled[key] = name
        return name

    def flag(self, key: str, default: bool) -> bool:
        """True or false."""
        return self.choice(key, ("true", "false"), str(default)) == "true"

    def number(self, key: str, default: float | None = None, sign: Sign = "positive") -> float:
        """One number."""
        return float(self._signed(key, np.array(self.parse(key, self.value(key, default))), sign))

    def numbers(self, key: str, default: list[float] | None = None) -> Floats:
        """A list of numbers."""
        values = self.value(key, default)
        if not isinstance(values, list):
            self.refuse(key, f"must be a list, such as [{values}]")
        return np.array([self.parse(key, value) for value in values])

    def at_temperature(self, key: str) -> float:
        """A polynomial of T - `T_ref`, with the coefficients ``key``, ``key,T``, ``key,T^2``..."""
        value = self.number(key, sign="any")
        for order, suffix in enumerate(_POWERS_OF_T):
            if order and key + suffix in self:
                rise = self.temperature - self.number("T_ref", sign="any")
                value += self.number(key + suffix, sign="any") * rise**order
        return value

    def systems(self, key: str, lattice: str, c_over_a: float | None) -> Systems:
        """The slip systems of ``N_sl``, or the twin systems of another key. None by default."""
        generate = slip_systems if key == "N_sl" else twin_systems
        try:
            return generate(lattice, self.numbers(key, []).tolist(), c_over_a)
        except InputError:
            raise
        except ValueError as error:
            self.refuse(key, str(error))

    def per_system(
        self, key: str, systems: Systems, default: float | None = None, sign: Sign = "positive"
    ) -> Floats:
        """A value for each system, from a list with an entry for each family.

        An entry may list its family's systems, and a lone number serves every family. Without
        systems the key is not needed.
        """
        if not len(systems):
            return np.empty(0)
        entries = self.value(key, default)
        count_key = "N_sl" if systems.mechanism == "slip" else "N_tr" if "_tr" in key else "N_tw"
        families = len(self.value(count_key))
        if not isinstance(entries, list):
            entries = [entries] * families
            if key in self:
                self.spelled[key] = entries
        if len(entries) != families:
            self.refuse(key, f"has {len(entries)} entries, and {count_key} has {families}")
        values: list[float] = []
        for entry, size in zip(entries, np.bincount(systems.family).tolist(), strict=False):
            if size and not isinstance(entry, list):
                values += [self.parse(key, entry)] * size
            elif size:
                if len(entry) != size:
                    self.refuse(key, f"lists {len(entry)} values for a family of {size} systems")
                values += [self.parse(key, value) for value in entry]
        return self._signed(key, np.array(values), sign)

    def interaction(self, key: str, hardened: Systems, acting: Systems) -> Floats:
        """An interaction matrix, of shape (hardened, acting)."""
        if not len(hardened) or not len(acting):
            return np.zeros((len(hardened), len(acting)))
        coefficients = self.numbers(key)
        try:
            return interaction_matrix(coefficients, hardened, acting)
        except ValueError as error:
            self.refuse(key, str(error))

    def parse(self, key: str, value: Any) -> float:
        """A number that stands under `key`."""
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            self.refuse(key, f"{value!r} is not a number; DAMASK's files hold plain SI values")
        if abs(number) > _LARGEST:
            self.refuse(key, f"{number:g} is too large for any material")
        return number

    def _signed(self, key: str, values: Floats, sign: Sign) -> Floats:
        least = values.min()
        if (sign == "positive" and least <= 0) or (sign == "non-negative" and least < 0):
            self.refuse(key, f"must be {sign}, not {least:g}")
        return values
