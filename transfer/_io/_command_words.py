"""Read a command line leniently: fractions, other spellings of flags, and misplaced lists."""

import argparse
import re
import shlex
from collections.abc import Callable, Collection, Sequence
from functools import wraps
from typing import Any

from transfer._errors import InputError
from transfer.model._lists import read_values
from transfer.model._numbers import real_number

# A dash or two, or what a word processor makes of them. The digits are for "-w4".
_FLAG = re.compile(r"[-–—−]{1,2}(?P<name>[a-z][a-z-]*)(?:=(?P<value>.*)|(?P<digits>[\d.].*))?")
_NUMBERS = re.compile(r"-?[\d.][-+\d.e/:,\s]*", re.IGNORECASE)
_NEGATIVE = re.compile(r"-(\d|\.\d|inf|nan)", re.IGNORECASE)
_SHIELD = "\0"  # which no command line can hold
_SETTING = ("--w", "--t", "--ratio", "--model")


def integer(text: str) -> int:
    """Read a flag's integer."""
    try:
        return int(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number") from None


def real(text: str) -> float:
    """Read a flag's real number, which may be a fraction."""
    try:
        return real_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def respelled(words: Sequence[str], flags: Collection[str]) -> list[str]:
    """The words, with -w, -w4 or –w spelled as argparse knows them."""

    def spelled(word: str) -> str:
        found = _FLAG.fullmatch(word)
        if not found or (flag := f"--{found['name']}") not in flags:
            return word
        value = found["digits"] or found["value"]
        return flag if value is None else f"{flag}={value}"

    return [spelled(word) for word in words]


def shielded(word: str) -> str:
    """Mark -1e-3 or -3/2 as a value, since argparse would take it for an unknown flag."""
    return _SHIELD + word if _NEGATIVE.match(word) else word


def unshielded(text: str) -> str:
    """The text without the marks of `shielded`."""
    return text.replace(_SHIELD, "")


def unshielding(read: Callable[[str], Any]) -> Callable[[str], Any]:
    """A flag's `type` that is given the word as it was typed."""
    return wraps(read, updated=())(lambda word: read(word.removeprefix(_SHIELD)))


def refuse_lists(words: Sequence[str], single: Collection[str], other: str | None) -> None:
    """Refuse a list or a range for a flag in `single`. `other` is a command that would take it."""
    given: dict[str, list[str]] = {}
    values: list[str] = []
    for word in words:
        if word.startswith("--"):
            flag, equals, value = word.partition("=")
            values = given[flag] = [value] if equals else []
        else:
            values.append(word)
    for flag, values in given.items():
        if flag in single and (count := _value_count(values, flag)) != 1:
            if other is None:
                advice = "run the command once for each"
            elif count is None:
                advice = f"python -m {other} takes a range start:stop:count"
            else:
                kept = [name for name in _SETTING if name in given]
                line = shlex.join(word for name in kept for word in (name, *given[name]))
                advice = f"for a summary at several, run: python -m {other} {line}"
            raise InputError(f"{flag} takes one value here; {advice}")


def _value_count(values: Sequence[str], flag: str) -> int | None:
    """How many values the words stand for: 1 if they are no list, and None for a faulty range."""
    if not all(map(_NUMBERS.fullmatch, values)) or "/" in " ".join(values).split():  # as in 3 / 2
        return 1
    try:
        return len(read_values(values, flag.removeprefix("--")))
    except InputError:  # A ratio of 3:2 is no attempt at a range, and 0,4 is none at a list.
        return None if flag != "--ratio" and any(":" in value for value in values) else 1
