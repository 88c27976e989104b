"""The columns of a file of positions: a table of any tool, or the XML of Fiji's Cell Counter.

Errors say "it", for the caller to name the file.
"""

import html
import math
import re
from pathlib import Path
from typing import NamedTuple
from unicodedata import normalize

import numpy as np

from transfer._errors import InputError
from transfer._io._tables import Rows, file_contents, position_columns, read_rows
from transfer._types import Array
from transfer.model._decoding import decode_text

_XML_FIELD = re.compile(
    r"<(Type|Name|MarkerX|MarkerY)>(.{0,200}?)</\1>|<(/Marker|Marker_Type|/Marker_Data)>"
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")


class Listing(NamedTuple):
    """Positions [cell, 2], which are NaN if missing, and the other columns' texts by header."""

    positions: Array
    columns: dict[str, list[str]]


def read_listing(path: Path) -> Listing:
    """The cells of one file."""
    data = file_contents(path)
    if data[:100].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"<"):
        rows = _marker_rows(decode_text(data).text)
    else:
        rows = read_rows(data, lambda rows: 2 * (position_columns(rows) is not None))
    if not (found := position_columns(rows)):
        raise InputError("it lists no positions; it needs columns of numbers headed x and y")
    top, x, y = found
    header, lines = rows[top], []
    for number, row in enumerate(rows[top + 1 :], top + 2):
        if "".join(row[len(header) :]).strip():
            raise InputError(
                f"row {number} has more cells than the header; with decimal commas, "
                "separate the cells by semicolons"
            )
        if row != header and "".join(row).strip():
            lines.append(row + [""] * (len(header) - len(row)))
    columns = [[cell.strip() for cell in column] for column in zip(*lines, strict=False)]
    positions = _numbers(columns[x] + columns[y]).reshape(2, -1).T
    return Listing(positions, dict(zip(header, columns, strict=False)))


def _marker_rows(text: str) -> Rows:
    """Cell Counter's markers as a table. It writes names unescaped, so an XML parser would fail."""
    if re.search("<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError("it declares a DOCTYPE or entities, which Cell Counter never writes")
    if "<CellCounter_Marker_File" not in text:
        raise InputError("it is XML or HTML, but not a file of Fiji's Cell Counter")
    rows, fields = [["x", "y", "type", "name"]], dict[str, str]()
    for name, value, tag in _XML_FIELD.findall(" ".join(text.split())):
        if name:
            fields[name] = html.unescape(value)
        elif tag == "/Marker":
            position = [fields.pop(key, "") for key in ("MarkerX", "MarkerY")]
            rows.append([*position, fields.get("Type", ""), fields.get("Name", "")])
        elif tag == "Marker_Type":
            fields = {}
        else:
            return rows
    raise InputError("it ends in the middle of its markers; save it again from Cell Counter")


def _numbers(texts: list[str]) -> Array:
    """Numbers with a decimal point or a decimal comma, and NaN for any other text."""
    texts = [re.sub(r"[\s'’]", "", normalize("NFKC", text)).replace("−", "-") for text in texts]
    # In 1,234 the mark may be of either kind, and so the other numbers must tell.
    grouped = [text for text in texts if _GROUPED.fullmatch(text)]
    telling = (re.search(r"([.,])\d+(e[-+]?\d+)?$", text, re.IGNORECASE) for text in texts)
    marks = {end[1] for end in telling if end and not _GROUPED.fullmatch(end.string)}
    if len(marks) > 1:
        raise InputError("some positions have a decimal point, and others a comma; use one kind")
    if not marks and grouped:
        marks = {mark for mark in ".," if mark in grouped[0]}
        if 10 * sum(len(text) == 3 and text.isdecimal() for text in texts) > len(texts):
            raise InputError(
                f"in {grouped[0]}, the mark may be for decimals or for thousands; "
                "save the numbers without separators for thousands"
            )
    decimal, thousands = ",." if marks == {","} else ".,"

    def number(text: str) -> float:
        try:
            return float(text.replace(thousands, "").replace(decimal, "."))
        except ValueError:
            return math.nan

    return np.array([number(text) for text in texts])
