"""The values of an argument that takes several: numbers, lists, and ranges start:stop:count."""

import math
import re
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any, TypeAlias

from transfer._errors import InputError
from transfer._types import Number
from transfer.model._arguments import is_list, shown
from transfer.model._numbers import exact_number, non_negative, real_number

Values: TypeAlias = Number | Iterable[Number]

MOST_VALUES = 100_000
_NOUNS = {"w": "width", "t": "temperature"}  # for messages


def read_values(values: Any, name: str) -> list[Any]:
    """One item for each value, in the order given, for the caller to read as a number.

    Text is split at spaces and commas, and a range, which includes both ends, becomes fractions.

    >>> read_values(["1:2:3 4,5", 6], "w")
    [Fraction(1, 1), Fraction(3, 2), Fraction(2, 1), '4', '5', 6]
    """
    found: list[Any] = []
    for entry in values if is_list(values) else [values]:
        for word in _words(entry, name) if isinstance(entry, str) else [entry]:
            found += _range(word, name) if isinstance(word, str) and ":" in word else [word]
            if len(found) > MOST_VALUES:
                raise InputError(f"`{name}` has over {MOST_VALUES:,} values; give them in parts")
    if not found:
        noun = _NOUNS.get(name, name)
        raise InputError(
            f"`{name}` has no values, so there is no {noun}; give one, a list or start:stop:count"
        )
    return found


def read_temperatures(values: Values) -> list[float]:
    """Floats, 0 or more. A range is divided in fractions, so 0.1:0.5:5 holds exactly `0.3`."""
    return [_temperature(value) for value in read_values(values, "t")]


def _temperature(value: object) -> float:
    if isinstance(value, str):
        if not math.isfinite(number := real_number(value, "t")):
            raise InputError(f"t = {shown(value)} is not a number, or not a finite number; try 0.4")
        return non_negative(number, "t")
    t = non_negative(value, "t")
    # By way of its text, so that 0.4 in single precision is the same temperature as 0.4.
    return float(str(value)) if t and hasattr(value, "dtype") else t


def _words(text: str, name: str) -> Iterator[str]:
    """The text split at spaces and commas. What may be a decimal comma is refused."""
    for part in text.split():
        # "0.3,0.4" is a list, but "0,4" is more likely 0.4 than the two values 0 and 4.
        if name != "w" and re.search(r"(^|[,:])-?\d+,\d+($|[,:])", part):
            raise InputError(
                f"{name} = {shown(part)} is ambiguous; "
                "use a decimal point, and spaces between values"
            )
        yield from filter(None, part.split(","))


def _range(text: str, name: str) -> list[Fraction]:
    """The evenly spaced values of start:stop:count, with both ends."""
    parts = text.split(":")
    if len(parts) != 3 or not re.fullmatch(r"[0-9]+([eE]\+?[0-9]+)?", parts[2]):
        raise InputError(
            f"{name} = {shown(text)} is not a range; write start:stop:count, with a whole count"
        )
    if float(parts[2]) > MOST_VALUES:
        raise InputError(
            f"{name} = {shown(text)} has too many values; use a count from 2 to {MOST_VALUES}"
        )
    start, stop = exact_number(parts[0], name), exact_number(parts[1], name)
    if (count := int(float(parts[2]))) < (1 if start == stop else 2):
        raise InputError(
            f"{name} = {shown(text)} includes both ends; use a count from 2 to {MOST_VALUES}"
        )
    return [start + (stop - start) * step / max(1, count - 1) for step in range(count)]
