"""The cells of a table, from delimited text or from an .xlsx workbook.

Errors say "it", for the caller to name the file. They count rows as a spreadsheet does.
"""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path
from statistics import median_high
from typing import Any

from transfer._errors import InputError, ModelWarning, TooLargeError
from transfer._runtime._resources import require_memory
from transfer.model._decoding import decode_text

Rows = list[list[str]]
Relevance = Callable[[Rows], int]
MOST_CELLS = 10**7  # a whole adult retina has a few hundred thousand cones
HEADING_ROWS = 50  # in which to look for a header

_LARGEST_FILE = 50  # MB
_DELIMITERS = "\t,;| "  # the first wins a tie
_SAMPLED_ROWS, _SAMPLED_LETTERS = 50, 10_000  # enough to tell the delimiter, or a wrong file
_MOST_LINES_IN_CELL = 20
_BYTES_PER_LETTER = 40  # a cell of two or three letters becomes a string, and entries of arrays
# An .xlsx file takes some 40 bytes and two or three XML elements for a cell. The other parts,
# such as styles and strings, are held in memory whole, and are small in a table of cones.
_MOST_UNPACKED, _MOST_ELEMENTS, _MOST_OTHER_ELEMENTS = 200 * 10**6, 5 * 10**6, 500_000
_TALLY = re.compile(r"=(COUNT|SUM|AVERAGE|ROW|COLUMN)|=\w+\+1$")  # formulas that label or count


def file_contents(path: Path) -> bytes:
    """The bytes of a file that is small enough to be a table."""
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE * 10**6 + 1)  # a pipe has no size to ask for
    except OSError as error:
        raise InputError(f"can't read it: {error.strerror}") from None
    if len(data) > _LARGEST_FILE * 10**6:
        raise TooLargeError(f"it is over {_LARGEST_FILE} MB; is it the right file?")
    return data


def read_rows(data: bytes, relevance: Relevance) -> Rows:
    """The rows of a file, which may differ in length. An empty row stands for each comment.

    `relevance` scores some rows, and so picks the delimiter or the sheet. If every score is 0,
    there are no rows. Two sheets are refused if they tie, or if both score over 1.
    """
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("it is an old .xls file, or has a password; save it as .xlsx or CSV")
    if data.startswith(b"PK\3\4"):
        return _workbook_rows(data, relevance)
    return _text_rows(decode_text(data).text, relevance)


def require_few_cells(count: int) -> None:
    """Refuse a table that is far larger than any retina."""
    if count > MOST_CELLS:
        raise TooLargeError(f"it has over {MOST_CELLS:,} cells; is it the right one?")


def _text_rows(text: str, relevance: Relevance) -> Rows:
    require_few_cells(sum(map(text.count, "\t,;|\n")))
    require_memory(_BYTES_PER_LETTER * len(text), "reading it", "cut it into smaller parts")
    lines = [
        _without_comment(line, relevance) if "#" in line else line for line in text.split("\n")
    ]
    worded = (line for line in lines[HEADING_ROWS:] if re.search(r"[^\W\d]", line))
    sample = [*lines[:HEADING_ROWS], *islice(worded, _SAMPLED_ROWS)]
    sample = [line[:_SAMPLED_LETTERS] for line in sample if line]
    scores = {mark: relevance([_split(line, mark) for line in sample]) for mark in _DELIMITERS}
    if any("\t" in line and "" in line.split("\t") for line in sample):
        scores["\t"] *= 2  # or a few words of a note could outweigh the empty cells
    delimiter = max(scores, key=scores.__getitem__)
    if not scores[delimiter]:
        return []
    usual = max(1, median_high(line.count(delimiter) for line in sample))
    rows: Rows = []
    start = cells = 0
    while start < len(lines):
        row, taken = _split(lines[start], delimiter), 1
        if delimiter != " " and lines[start].count('"') % 2:
            following = lines[start : start + _MOST_LINES_IN_CELL]
            row, taken = _open_quotation(following, delimiter, usual, len(rows) + 1)
        rows.append(row)
        start += taken
        require_few_cells(cells := cells + len(row))
    return rows


def _without_comment(line: str, relevance: Relevance) -> str:
    """A row is no comment if its # belongs to its first cell, as in #1, #N/A or #REF!."""
    if not (mark := re.match(r"\s*#+(?!N/A|[A-Z/0]+[!?])(\s?)", line)):
        return line
    words = re.split(f"[{_DELIMITERS}]", line[mark.end() : _SAMPLED_LETTERS])
    if _position_header(words):  # as NumPy writes a header
        return line[mark.end() :]
    return "" if mark[1] == " " or relevance([words, words]) < 2 else line


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # the spaces around a + between two names part no cells
        line = re.sub(r"(?i)(?<=[a-z?]) *\+ *(?=[a-z?])", "+", line) if "+" in line else line
        return line.split(maxsplit=MOST_CELLS)
    try:
        if '"' in line:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a quotation longer than any cell
        pass
    return line.split(delimiter)


def _open_quotation(
    lines: list[str], delimiter: str, usual: int, number: int
) -> tuple[list[str], int]:
    """The row whose first line leaves a quotation open, and how many lines it takes.

    That is a cell with line breaks, unless it would swallow a line with the usual delimiters.
    """
    ended = (line + "\n" for line in lines)
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        row = next(reader)
        if all(part.count(delimiter) < usual for cell in row for part in cell.split("\n")):
            return row, reader.line_num
    except csv.Error:
        pass
    swallowed = _split(lines[0], delimiter)[-1].strip(delimiter + " ")
    if delimiter in swallowed and lines[0].count(delimiter) >= usual:
        raise InputError(f'row {number} opens a quotation that it does not close; delete the "')
    return lines[0].split(delimiter), 1


def _workbook_rows(data: bytes, relevance: Relevance) -> Rows:
    """The rows of the one relevant sheet, padded to the same length."""
    try:
        _require_plain_workbook(data)
        with warnings.catch_warnings(action="ignore"):  # of features that openpyxl would not save
            sheets, hidden, unsaved = _sheets(data)
    except (InputError, MemoryError):
        raise
    except Exception:  # openpyxl lets the errors of zipfile, XML and its own checks through
        raise InputError("it is damaged, or no .xlsx workbook; save it as .xlsx or CSV") from None
    scores = {title: relevance(rows) for title, rows in sheets.items()}
    least = 2 if max(scores.values(), default=0) > 1 else 1
    relevant = [title for title in sheets if scores[title] >= least]
    chosen = [title for title in relevant if title not in hidden] or relevant
    if len(chosen) > 1:
        raise InputError(
            f"the sheets {chosen[0]!r} and {chosen[1]!r} both hold cones; "
            "save each in a file of its own"
        )
    for title, cell in unsaved.items():
        if title in chosen or least == 1:
            raise InputError(
                f"the formula in cell {cell} of the sheet {title!r} was saved without its value; "
                "recalculate the workbook in a spreadsheet program, and save it"
            )
    rows = sheets[chosen[0]] if chosen else []
    for title in relevant:
        if sheets[title] != rows:
            message = f"the sheet {chosen[0]!r} is read, and not the hidden sheet {title!r}"
            warnings.warn(f"{message}, which differs from it", ModelWarning, stacklevel=2)
    return rows


def _require_plain_workbook(data: bytes) -> None:
    """Refuse a zip bomb. `zipfile` never unpacks more than the sizes that the archive states."""
    refusal = TooLargeError("it unpacks to more than two million cells would; save it as CSV")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED:
            raise refusal
        elements = {True: 0, False: 0}  # by whether they are in a sheet
        for part in archive.infolist():
            if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise zipfile.BadZipFile  # other methods unpack without limit, and no .xlsx has any
            with archive.open(part) as file:
                while not part.filename.startswith("xl/media/") and (block := file.read(2**20)):
                    if part.filename == "xl/workbook.xml" and b"purl.oclc.org/ooxml" in block:
                        raise InputError("it is Strict Open XML; save it as a plain .xlsx or CSV")
                    opened = block.count(b"<") - block.count(b"</")
                    elements["worksheets/" in part.filename] += opened
            if elements[True] > _MOST_ELEMENTS or elements[False] > _MOST_OTHER_ELEMENTS:
                raise refusal


def _sheets(data: bytes) -> tuple[dict[str, Rows], set[str], dict[str, str]]:
    """The rows of each sheet, the hidden sheets, and a formula without a value if one has any."""
    import openpyxl  # slow to import

    formulas, values = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (False, True)
    )
    sheets, unsaved, cells = {}, {}, 0
    for sheet in formulas.worksheets:
        sheet.reset_dimensions()  # the size that a file states is often wrong
        rows = sheets[sheet.title] = _sheet_rows(sheet.values)
        require_few_cells(cells := cells + sum(map(len, rows)))
        if cell := _fill_in_values(rows, values[sheet.title]):
            unsaved[sheet.title] = cell
    hidden = {sheet.title for sheet in formulas.worksheets if sheet.sheet_state != "visible"}
    return sheets, hidden, unsaved


def _sheet_rows(values: Iterable[tuple[object, ...]]) -> Rows:
    """The rows as text, up to the last row and column that are more than formatted."""
    rows: Rows = []
    width = formatted = 0
    for number, row in enumerate(values):
        require_few_cells((formatted := formatted + len(row) + 100) // 100)  # bounds the time
        filled = (column for column, value in enumerate(row, 1) if value is not None)
        if end := max(islice(filled, len(row) - row.count(None)), default=0):
            require_few_cells((width := max(width, end)) * (number + 1))
            rows += [[]] * (number - len(rows))
            texts = (getattr(value, "text", value) for value in row[:end])  # of an array formula
            rows.append(["" if text is None else str(text) for text in texts])
    return [row + [""] * (width - len(row)) for row in rows]


def _fill_in_values(rows: Rows, sheet: Any) -> str | None:
    """Replace formulas with their saved values. Returns the first cell that has none."""
    if not any(text.startswith("=") for row in rows for text in row):
        return None
    unsaved: dict[object, str] = {}  # the first cell with None, and the first with 0
    is_calculated = False
    saved = sheet.iter_rows(max_row=len(rows), max_col=len(rows[0]))
    for row, cells in zip(rows, saved, strict=False):
        for column in (column for column, text in enumerate(row) if text.startswith("=")):
            cell = cells[column]
            is_calculated |= bool(cell.value)
            if cell.data_type == "n" and not cell.value and not _TALLY.match(row[column]):
                unsaved.setdefault(cell.value, cell.coordinate)
            row[column] = "" if cell.value is None else str(cell.value)
    # Some programs that calculate nothing save 0 for every formula.
    return unsaved.get(None) or (None if is_calculated else unsaved.get(0))


# What stands beside the x or the y in a header, best first. ImageJ's XM is a centre of mass.
_POSITION_NAMES = (
    *("", "m", "locationcenter", "centroid", "position", "marker", "center", "centre"),
    *("areashapecenter", "location", "pos", "coordinate", "coord"),
)
_UNIT = re.compile(r"[(\[].*|[\s_./]+(in )?([µμunm]m|microns?|px|pixels?)\W*$")
_NUMBER = re.compile(r"\s*[-+−]?[.,]?\d[\d.,]*(e[-+]?\d+)?\s*", re.IGNORECASE)


def position_columns(rows: Rows) -> tuple[int, int, int] | None:
    """The header's row and the columns of x and y, counted from 0, if the rows list positions."""
    for number, row in enumerate(rows[:HEADING_ROWS]):
        if columns := _position_header(row):
            below = rows[number + 1 : number + 1 + HEADING_ROWS]
            pairs = [[line[k] for k in columns] for line in below if len(line) > max(columns)]
            numeric = [all(map(_NUMBER.fullmatch, pair)) for pair in pairs if all(pair)]
            if 2 * sum(numeric) > len(numeric):  # unlike under the letters A … X, Y, Z
                return number, *columns
    return None


def _position_header(row: list[str]) -> tuple[int, int] | None:
    if not any(word in "".join(row).lower() for word in ("x", "centroid")):  # spares long rows
        return None
    names = [re.sub(r"[\W_]", "", _UNIT.sub("", cell[:100].lower())) for cell in row]
    for name in _POSITION_NAMES:
        for x, y in ((f"{name}x", f"{name}y"), (f"x{name}", f"y{name}")):
            if x in names and y in names:
                return names.index(x), names.index(y)
    # napari and scikit-image number the axes, and x is the last.
    axes = [k for k, name in enumerate(names) if re.fullmatch(r"(axis|centroid)\d", name)]
    return (axes[-1], axes[-2]) if len(axes) > 1 else None
