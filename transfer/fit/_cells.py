"""What the cells of a table say of cones."""

import re
import unicodedata
import warnings
from functools import cache

import numpy as np

from transfer._errors import InputError, ModelWarning
from transfer._io._tables import Rows
from transfer._types import Array
from transfer.model._arguments import shown
from transfer.model._cones import CONES
from transfer.model._labels import ANY, read_label

EMPTY, TEXT = 0, -1  # what a cell holds, if not a label
LABEL_NAMES = f"{', '.join(CONES)}, D for any double cone, a set such as B+D, or ? if it is unknown"

_UNKNOWN_MARKS = ("NA", "N/A", "#N/A", "NAN", "<NA>")  # of R, Excel, NumPy and pandas
_IGNORED = re.compile("[\\s\"'‘’“”\u200b-\u200f\u2060\ufeff]")


def read_cell(text: str) -> int:
    """A label, EMPTY or TEXT."""
    plain = _IGNORED.sub("", unicodedata.normalize("NFKC", text[:1000])).upper()
    if not plain or plain in _UNKNOWN_MARKS:
        return ANY if plain else EMPTY
    try:
        return read_label(re.sub("[⁄∕]", "/", plain))
    except InputError:
        return TEXT


def is_known(cells: Array) -> Array:
    """Which of these results of `read_cell` say something of a cone."""
    return np.asarray((cells > EMPTY) & (cells < ANY))


def cone_count(rows: Rows) -> int:
    """The cones in rows that have several. A key to their names, with one in each row, counts 1."""
    read = cache(read_cell)
    counts = [sum(EMPTY < label < ANY for label in map(read, row)) for row in rows]
    several = [count for count in counts if count > 1]
    return sum(several) if len(several) > 1 else any(read(c) > EMPTY for row in rows for c in row)


def no_cone(row: int, column: int, text: str) -> InputError:
    """The refusal of a cell. Rows and columns count from 0 here, and from 1 for the user."""
    place = f"row {row + 1}, column {column + 1}"
    return InputError(f"{place}: {shown(text.strip())} is no cone; write {LABEL_NAMES}")


def warn(name: str, message: str) -> None:
    """Tell of a doubt about how this mosaic was read."""
    warnings.warn(f"{name!r}: {message}", ModelWarning, stacklevel=3)
