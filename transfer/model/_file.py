"""Model files: a name, a temperature, couplings, radial couplings and a pool, in TOML."""

import difflib
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from transfer._errors import InputError, ModelWarning
from transfer._types import Number
from transfer.model._arguments import user_path
from transfer.model._cones import CONES, read_cone, read_pair
from transfer.model._couplings import PAIRS
from transfer.model._decoding import Decoded, decode_text, read_text
from transfer.model._model import Model
from transfer.model._numbers import exact_number, non_negative, real_number
from transfer.model._toml import parse_toml

FORMAT_VERSION = 1

_EXAMPLES = Path(__file__).with_name("examples")
_TOP_KEYS = ("name", "t", "couplings", "radial_couplings", "pool", "format_version")
_SPELLINGS = sorted({*PAIRS, *(pair[::-1] for pair in PAIRS)})
# For each table: the function that reads a key, and the keys to suggest for an unknown one.
_TABLES: dict[str, tuple[Callable[[str], object], Collection[str]]] = {
    "couplings": (read_pair, _SPELLINGS),
    "radial_couplings": (read_pair, _SPELLINGS),
    "pool": (read_cone, CONES),
}
LONGEST_NAME = 200
_LARGEST_FILE = 1  # MB; a model takes a few lines


def read_model(path: str | os.PathLike[str], *, ratio: Number | None = None) -> Model:
    """The model in a TOML file. Decimals are read exactly: 1.1 is 11/10.

    Within [couplings] and [pool], whatever is left out is 0. A table that is left out whole is
    the paper's. A cone that [pool] leaves out draws a warning, and one that it sets to 0 does not.
    A pair that [radial_couplings] leaves out is as in [couplings].

    Args:
        path: The file. If there is none of that name: "zebrafish", "unequal", "no-uv" or
            "polarity", the examples that come with the package.
        ratio: σ/σ′ of the paper's couplings, for a file without [couplings].

    Returns:
        The model. It is named after the file, unless the file gives a name. Its `t` is the
        temperature that the file gives, if any.

    Raises:
        InputError: The file can't be read as a model. The message names the key or the line.

    Example:
        >>> read_model("unequal").couplings["BR"]
        Fraction(8, 5)
    """
    if ratio is not None:
        exact_number(ratio, "ratio")  # checked first, so that the error does not name the file
    place = user_path(path)
    subject = f"model file {os.fsdecode(path)!r}"
    try:
        file = _locate(place, os.fsdecode(path))
        decoded = read_text(file, _LARGEST_FILE)
        entries = _top_level(parse_toml(decoded.text))
        tables = {key: _table(key, entries[key]) for key in _TABLES if key in entries}
        if not tables:
            raise InputError(
                "it has neither [couplings] nor [pool] nor [radial_couplings]; give at least one"
            )
        if ratio is not None and "couplings" in tables:
            raise InputError("it sets the couplings; leave out the ratio, or its [couplings]")
        if not (name := _name(entries.get("name", ""))):
            decoded = decode_text(os.fsencode(file.stem))
            name = decoded.text[:LONGEST_NAME]
        model = Model(name=name, ratio=ratio, **tables)
        if "t" in entries:
            t = non_negative(real_number(str(_scalar("t", entries["t"])), "t"), "t")
            object.__setattr__(model, "t", t)
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    for caution in _cautions(name, decoded, tables.get("pool", CONES)):
        warnings.warn(f"{subject}: {caution}", ModelWarning, stacklevel=2)
    return model


def example_models() -> dict[str, Path]:
    """The commented model files that come with the package.

    Returns:
        The path of each, by the name that `read_model` knows it by.

    Example:
        >>> list(example_models())
        ['no-uv', 'polarity', 'unequal', 'zebrafish']
    """
    return {path.stem: path for path in sorted(_EXAMPLES.glob("*.toml"))}


def _cautions(name: str, source: Decoded, pool: Iterable[str]) -> Iterator[str]:
    """Warnings about what is valid, but may not be what the file's author meant."""
    if source.guessed & set(name):
        yield (
            f"the name is not UTF-8, and was read in the code page {source.code_page} as {name!r}; "
            "if that is wrong, save the file as UTF-8"
        )
    given = {CONES[read_cone(key)] for key in pool}
    if missing := [cone for cone in CONES if cone not in given]:
        key = f'"{missing[0]}"' if "/" in missing[0] else missing[0]
        yield (
            f"[pool] leaves out {', '.join(missing)}, so the retina has no such cones; "
            f"give each a weight, or write {key} = 0 to say that this is meant"
        )


def _locate(path: Path, given: str) -> Path:
    """The file at this path or, if there is none, the example that has the name `given`."""
    examples = example_models()
    if os.path.isfile(path):  # noqa: PTH113  Path's own test raises on a name that is too long
        return path
    if given in examples:
        return examples[given]
    if not given or not os.path.lexists(path):
        raise InputError(f"there is no such file; give a path, or one of {', '.join(examples)}")
    return path


def _top_level(document: dict[str, Any]) -> dict[str, Any]:
    """The document with its keys in lower case, after checking them and the format's version."""
    entries: dict[str, Any] = {}
    for key, value in document.items():
        if (name := key.strip().lower()) in entries and entries[name] != value:
            raise InputError(f"{key[:60]!r} is given twice; keep one")
        entries[name] = value
    # The version is checked before the keys, since a later version may have new ones.
    version = entries.get("format_version", FORMAT_VERSION)
    if exact_number(_scalar("format_version", version), "format_version") != FORMAT_VERSION:
        raise InputError(
            f"format_version = {version}, but this cone-mosaic reads {FORMAT_VERSION}; upgrade it"
        )
    for key in document:
        if key.strip().lower() not in _TOP_KEYS:
            raise InputError(f"unknown key {key[:60]!r}; {_suggestion(key, _TOP_KEYS, entries)}")
    return entries


def _table(name: str, table: object) -> dict[str, Number]:
    """Check that [name] is a table of numbers under known keys."""
    if not isinstance(table, dict):
        raise InputError(f"{name} is not a table; write [{name}] on a line, and its entries below")
    read_key, known = _TABLES[name]
    for key in table:
        if not _accepts(read_key, key):
            taken = {read_key(other) for other in table if _accepts(read_key, other)}
            given = [choice for choice in known if read_key(choice) in taken]
            advice = _suggestion(key, known, given)
            raise InputError(f"unknown key {key[:60]!r} in [{name}]; {advice}")
    return {key: _scalar(f"{key} in [{name}]", value) for key, value in table.items()}


def _scalar(key: str, value: object) -> Number:
    """Check that a TOML value is of a type that can hold a number."""
    if isinstance(value, bool) or not isinstance(value, int | str | Decimal):
        raise InputError(f'{key} is not a number; write it like 1.5 or "3/2"')
    if isinstance(value, int) and value.bit_length() > 1000:  # too long even to print
        raise InputError(f"{key} has too many digits")
    return value


def _accepts(read_key: Callable[[str], object], key: str) -> bool:
    try:
        read_key(key)
    except InputError:
        return False
    return True


def _suggestion(key: str, choices: Collection[str], given: Collection[str]) -> str:
    """Advice on a key that is out of place or misspelt.

    A valid key is sent to its own table. For any other, the most similar of `choices` is named.
    Those that the file has already `given` are less likely to be meant, and lose near ties.
    """
    if key.strip().lower() in _TOP_KEYS:
        return "move it above the first table"
    if homes := [f"[{name}]" for name, (read, _) in _TABLES.items() if _accepts(read, key)]:
        return f"it belongs under {' or '.join(homes)}"

    def likeness(choice: str) -> float:
        matcher = difflib.SequenceMatcher(None, key[:60].lower(), choice.lower())
        return matcher.ratio() - 0.2 * (choice in given)

    return f"did you mean {max(choices, key=likeness)!r}?"


def _name(value: object) -> str:
    """The model's name as text. A number, as in name = 7, is accepted too."""
    if isinstance(value, dict | list):
        raise InputError('name is not text; write it like name = "my mutant"')
    name = str(_scalar("name", value) if type(value) is int else value).strip()
    if len(name) > LONGEST_NAME:
        raise InputError(f"name has {len(name)} letters; use at most {LONGEST_NAME}")
    return name
