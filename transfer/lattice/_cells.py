"""The position and the type of each cell, from files, arrays or data frames."""

import math
import os
import re
import warnings
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from transfer._errors import InputError, ModelWarning, TooLargeError
from transfer._io._tables import position_columns
from transfer._types import Array
from transfer.lattice._files import Listing, read_listing
from transfer.model._arguments import is_list, shown, user_path
from transfer.model._labels import label_name, read_label

MOST_CELLS = 10**6
IGNORED = ""
_NAMES = {
    "B": ("b", "blue", "sws2", "opn1sw2"),
    "U": ("u", "uv", "ultraviolet", "violet", "sws1", "opn1sw1"),
    "R": ("r", "red", "lws"),
    "G": ("g", "green", "rh2"),
    "D": ("d", "double", "doubles"),
}
_TYPE_OF_WORD = {word: name for name, words in _NAMES.items() for word in words}
_TYPE_HEADERS = ("type", "celltype", "conetype", "class", "classification", "counter", "kind")
_LOOSE_HEADERS = ("label", "name", "cone", "channel")  # these may also just number the cells
_IMAGE_HEADERS = ("imagenumber", "image", "imagename", "imageid", "filename", "time", "frame")
_CHOICES = "B, U, R, G, D, a kind such as R/G, or ignore"
_FARTHEST = 1e100  # so that squares don't overflow


class Cells(NamedTuple):
    """Cells in the order read.

    Attributes:
        points: x + iy, or NaN.
        types: "R", "G", the name of a label, or IGNORED.
        files: Where they came from, if from files.
    """

    points: Array
    types: Array
    files: tuple[Path, ...]


def finite_number(value: Any, name: str) -> float:
    """Check that `value` is one finite real number."""
    with suppress(OverflowError):
        if (
            isinstance(value, Real)
            and not isinstance(value, bool)
            and abs(float(value)) < _FARTHEST
        ):
            return float(value)
    raise InputError(f"{name} = {shown(value)} is not a finite number")


def read_cells(cells: Any, types: Any) -> Cells:
    """Read the two arguments of `find_lattice`."""
    meanings, given = _read_types(types)
    sources = [cells] if isinstance(cells, str | os.PathLike) else cells
    is_paths = isinstance(sources, list | tuple) and len(sources) > 0
    is_paths = is_paths and all(isinstance(source, str | os.PathLike) for source in sources)
    files = tuple(user_path(source, "cells") for source in sources) if is_paths else ()
    parts = []
    if files and given is not None and len(given) != len(files):
        raise InputError(f"`types` lists {len(given)} for {len(files)} files; give one for each")
    for number, path in enumerate(files):
        try:
            listing = read_listing(path)
            if given is not None:
                listing = _with_types(listing, given[number : number + 1])
            parts.append((listing.positions, _types_of(listing, meanings, path)))
        except InputError as error:
            raise type(error)(f"{str(path)!r}: {error}") from None
    if not files:
        listing = _listing_of(cells)
        listing = listing if given is None else _with_types(listing, given)
        parts.append((listing.positions, _types_of(listing, meanings, None)))
    positions, names = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    if len(names) > MOST_CELLS:
        raise TooLargeError(f"there are over {MOST_CELLS:,} cells; cut the field into parts")
    positions[~(np.abs(positions) < _FARTHEST).all(axis=1)] = math.nan
    return Cells(positions @ [1, 1j], names, files)


def usable_cells(cells: Cells) -> Array:
    """The numbers of the cells that have a position and a type, and repeat no earlier cell."""
    is_lost = np.isnan(cells.points)
    _warn(is_lost, "without a position")
    usable = np.flatnonzero(~is_lost & (cells.types != IGNORED))
    usable = usable[np.lexsort((cells.types[usable], cells.points[usable]))]
    is_repeated = np.zeros(len(is_lost), bool)
    points, types = cells.points[usable], cells.types[usable]
    is_repeated[usable[1:]] = (points[1:] == points[:-1]) & (types[1:] == types[:-1])
    _warn(is_repeated, "marked a second time")
    return np.asarray(usable[~is_repeated[usable]])


def _warn(is_left_out: Array, cause: str) -> None:
    if count := is_left_out.sum():
        cells = f"{count:,} cells" if count > 1 else "1 cell"
        message = f"left out {cells} {cause}; the first is cell {is_left_out.argmax() + 1:,}"
        warnings.warn(message, ModelWarning, stacklevel=4)


def _read_types(types: Any) -> tuple[dict[str, str], list[str] | None]:
    """What the user's names mean, or else a list of names for the files or for the cells."""
    if types is None:
        return {}, None
    if isinstance(types, Mapping):
        for meaning in types.values():
            if not isinstance(meaning, str) or _understood(meaning) is None:
                raise InputError(f"`types` has the unknown type {shown(meaning)}; use {_CHOICES}")
        return {_key(name): _understood(text) or IGNORED for name, text in types.items()}, None
    names = [types] if isinstance(types, str) else list(types) if is_list(types) else []
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"types = {shown(types)} is neither a mapping nor a list of names")
    return {}, names


def _key(name: object) -> str:
    return re.sub(r"(?<=\d)[.,]0+$", "", str(name).strip().lower())  # a table may write 1 as 1.0


def _understood(name: str) -> str | None:
    """The type that a name such as "R/G", "Blue cones" or "fish2_uv" stands for, if just one."""
    if name.strip().lower() == "ignore":
        return IGNORED
    with suppress(InputError):
        return label_name(read_label(name))
    words = re.findall(
        r"[^\W_]+", re.sub("(?<=[a-z]{2})(?=[A-Z])|(?<=UV)(?=[Cc]one)", " ", name).lower()
    )
    if not {"not", "non", "no"}.isdisjoint(words):
        return None
    known = [word for word in words if word in _TYPE_OF_WORD]
    found = {_TYPE_OF_WORD[word] for word in [word for word in known if len(word) > 1] or known}
    found -= {"D"} if found & {"R", "G"} else set()  # as in "double cone, red"
    return found.pop() if len(found) == 1 else None


def _with_types(listing: Listing, names: list[str]) -> Listing:
    count = len(listing.positions)
    if len(names) not in (1, count):
        raise InputError(f"`types` lists {len(names):,} names for {count:,} cells")
    columns = _by_header(listing)
    images = {header: columns[header] for header in _IMAGE_HEADERS if header in columns}
    return Listing(listing.positions, {**images, "type": names * (count // len(names))})


def _by_header(listing: Listing) -> dict[str, list[str]]:
    return {re.sub(r"[\W_]", "", name.lower()): texts for name, texts in listing.columns.items()}


def _types_of(listing: Listing, meanings: dict[str, str], path: Path | None) -> Array:
    """Each cell's type, from the column that is best understood, or else from the file's name."""
    columns = _by_header(listing)
    pictures = (
        re.match(r"(?i).*\.(tiff?|png|jpg|czi|lif|nd2)", s) for s in columns.get("label", ())
    )
    images = [columns.get(header, []) for header in _IMAGE_HEADERS]
    for names in (*images, [picture[0] for picture in pictures if picture]):
        if len(distinct := sorted(set(names) - {""})) > 1:
            raise InputError(
                f"the cells are from {len(distinct)} images, such as {shown(distinct[0])} and "
                f"{shown(distinct[1])}; give each image a table of its own"
            )

    def meaning(name: str) -> str | None:
        return meanings.get(_key(name), _understood(name))

    candidates = [
        columns[header] for header in _TYPE_HEADERS + _LOOSE_HEADERS if any(columns.get(header, ()))
    ]
    readings = [{name: meaning(name) for name in set(names) - {""}} for names in candidates]
    shares = [np.mean([found is not None for found in each.values()]) for each in readings]
    is_mixed = any(len(set(columns.get(header, ()))) > 1 for header in _TYPE_HEADERS)
    if path and not any(shares) and not is_mixed:
        name = next((name for name in (str(path), path.name) if _key(name) in meanings), path.stem)
        if (found := meaning(name)) is not None:
            return np.full(len(listing.positions), found)
    if not candidates:
        raise InputError("the cells have no types; add a column headed type, or give `types`")
    names, reading = candidates[np.argmax(shares)], readings[np.argmax(shares)]
    if unknown := sorted(name for name, found in reading.items() if found is None):
        raise InputError(
            f"the cells have the unknown type{'s' * (len(unknown) > 1)} "
            f"{', '.join(map(shown, unknown[:6]))}{', …' * (len(unknown) > 6)}; "
            f"say with `types` whether each is {_CHOICES}, as in 1=B"
        )
    _warn(np.array([not name for name in names]), "without a type")
    return np.array([reading.get(name) or IGNORED for name in names], str)


def _listing_of(cells: Any) -> Listing:
    """From a data frame, a structured array, a mapping, or an array of rows x, y and maybe type."""
    headers = getattr(getattr(cells, "dtype", None), "names", None) or getattr(cells, "columns", ())
    headers = list(cells if isinstance(cells, Mapping) else headers)
    try:
        if found := position_columns([list(map(str, headers)), ["0"] * len(headers)]):
            positions = np.column_stack([_reals(cells[headers[k]]) for k in found[1:]])
            others = [name for k, name in enumerate(headers) if k not in found[1:]]
            columns = {str(name): _texts(cells[name], len(positions)) for name in others}
            return Listing(positions, columns)
        if isinstance(cells, Mapping):
            parts = [_reals(part).reshape(len(part), 2) for part in cells.values()]
            names = np.repeat(list(map(str, headers)), list(map(len, parts)))
            return Listing(np.concatenate(parts), {"type": names.tolist()})
        table = np.asarray(cells, object)
        if table.ndim == 2 and table.shape[1] in (2, 3):
            columns = {"type": _texts(table[:, 2], len(table))} if table.shape[1] == 3 else {}
            return Listing(_reals(table[:, :2]), columns)
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(
        f"cells = {shown(cells)} holds no positions; give paths, a table with the columns x, y and "
        "type, or a mapping from each type to an array (count, 2)"
    )


def _reals(values: Any) -> Array:
    return np.asarray(values, object).astype(float)


def _texts(values: Any, count: int) -> list[str]:
    texts = map(str, np.asarray(values, object).reshape(count))
    return ["" if text in ("None", "nan", "<NA>") else text.strip() for text in texts]
