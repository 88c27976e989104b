"""A report as a table, JSON, CSV, Markdown, LaTeX, a notebook's HTML or a pandas DataFrame."""

import csv
import html
import io
import json
import math
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Context, Decimal
from typing import TYPE_CHECKING, Any

from transfer._io._report import Report, Table
from transfer._io._streams import stream_encoding
from transfer._io._text import encodable, latex, markdown, one_line, spreadsheet
from transfer.model._provenance import versions

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1

_WIDEST_CELL, _WIDEST_NOTE = 90, 110  # characters in a line
_LINE, _GAP = 160, 3  # in widths of a digit in LaTeX: across the page, and between two columns
_MOST_ROWS, _KEPT_ROWS = 64, 10  # in a notebook


def render(report: Report, form: str, encoding: str = "utf-8") -> str:
    """The report in one of `FORMATS`, ending in a line break, and safe for the encoding."""
    if form in ("table", "markdown"):
        report = _spelled(report, encoding)
    return encodable(_RENDERERS[form](report), encoding).rstrip("\n") + "\n"


def _spelled(report: Report, encoding: str) -> Report:
    """Spell out what the encoding lacks. λ may become "lambda", so this comes before padding."""

    def spell(texts: Sequence[str]) -> list[str]:
        return [encodable(one_line(text), encoding) for text in texts]

    tables = [
        replace(table, headers=spell(table.headers), rows=list(map(spell, table.rows)))
        for table in report.tables
    ]
    return replace(report, tables=tables, notes=spell(report.notes))


def strict_json(value: Any) -> str:
    """JSON with null for NaN and the infinities."""

    def finite(item: Any) -> Any:
        if isinstance(item, Mapping):
            return {key: finite(entry) for key, entry in item.items()}
        if hasattr(item, "tolist"):  # one of NumPy's numbers or arrays
            item = item.tolist()
        if isinstance(item, list | tuple):
            return [finite(entry) for entry in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(finite(value), indent=2, allow_nan=False)


def header(report: Report) -> dict[str, Any]:
    """The keys that every stored result begins with: its format, parameters and provenance."""
    provenance = {"versions": versions(), "method": None, "seed": None, **report.provenance}
    return {
        "format_version": FORMAT_VERSION,
        "parameters": report.parameters,
        "provenance": provenance,
    }


def _grid(table: Table, escape: Callable[[str], str], style: str) -> str:
    from tabulate import tabulate  # slow to import, and JSON and CSV do without it

    rows = [[escape(cell) for cell in row] for row in table.rows]
    return str(tabulate(rows, list(map(escape, table.headers)), style, disable_numparse=True))


def _wrapped(cell: str) -> str:
    """A long cell on several lines. No number is cut in two."""
    text = one_line(cell)
    if len(text) <= _WIDEST_CELL:
        return text
    return textwrap.fill(text, _WIDEST_CELL, break_long_words=False, break_on_hyphens=False)


def _plain(report: Report) -> str:
    parts = [one_line(report.title)]
    for table in report.tables:
        grid = _grid(table, _wrapped, "simple")
        parts.append(f"{one_line(table.title)}\n{grid}".lstrip("\n"))
    notes = (textwrap.fill(one_line(note), _WIDEST_NOTE) for note in report.notes)
    return "\n\n".join([*parts, "\n".join(notes)])


def _markdown(report: Report) -> str:
    parts = [f"## {markdown(report.title)}"]
    for table in report.tables:
        parts += [f"### {markdown(table.title)}"] if table.title else []
        parts.append(_grid(table, markdown, "github"))
    return "\n\n".join([*parts, *map(markdown, report.notes)])


def _flat_rows(report: Report) -> list[dict[str, Any]]:
    """One row for each record, followed by the parameters that it does not give itself."""
    shared = {
        key: report.parameters[key] for key in ("w", "t", "ratio") if key in report.parameters
    }
    if model := report.parameters.get("model"):
        shared["model"] = model["name"]
        for key in ("couplings", "radial_couplings", "pool"):
            if key in model:
                shared[key] = " ".join(f"{name}={value}" for name, value in model[key].items())
    # The record's own columns come first, and its own values win.
    rows = [dict(record) | shared | dict(record) for record in report.records]
    return [dict(_with_values(row, ("ratio", *report.fractions))) for row in rows]


def data_frame(report: Report) -> "pandas.DataFrame":
    """The rows of the CSV format, with NaN for a missing number."""
    try:
        import pandas
    except ImportError as error:
        advice = "install it with: pip install 'cone-mosaic[pandas]'"
        raise ImportError(f"to_dataframe needs pandas; {advice}", name="pandas") from error
    frame = pandas.DataFrame(_flat_rows(report))
    return frame.astype({name: float for name in frame if frame[name].isna().all()})


def _csv(report: Report) -> str:
    """CSV that spreadsheets and pandas read as it is meant."""

    def cell(value: Any) -> Any:
        if isinstance(value, float) and not math.isfinite(value):
            return None
        return spreadsheet(value) if isinstance(value, str) else value

    rows, text = _flat_rows(report), io.StringIO()
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(text, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: cell(value) for name, value in row.items()} for row in rows)
    return text.getvalue()


def _with_values(row: Mapping[str, Any], fractions: Sequence[str]) -> Iterator[tuple[str, Any]]:
    """Follow each exact fraction by its value, since a spreadsheet takes 3/2 for a date."""
    for name, cell in row.items():
        yield name, cell
        if name in fractions:
            yield f"{name}_value", None if cell is None else _fraction_value(cell)


def _fraction_value(text: str) -> float:
    numerator, _, denominator = text.partition("/")  # Fraction refuses more than 4,300 digits
    return float(Context(40).divide(Decimal(numerator), Decimal(denominator or 1)))


def _latex(report: Report) -> str:
    """The title, the tables and the notes, on landscape pages."""
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}",
        r"\usepackage[landscape,margin=15mm]{geometry}",
        r"\usepackage{amsmath,array,longtable}",
        r"\newcolumntype{L}[1]{>{\raggedright\arraybackslash}p{#1}}",
        r"\setlength{\parindent}{0pt}",
        r"\setlength{\parskip}{1ex}",
        r"\renewcommand{\arraystretch}{1.25}",
        r"\begin{document}",
        r"\small",
    ]
    parts = ["\n".join(preamble), rf"\section*{{{latex(report.title)}}}"]
    for table in report.tables:
        parts += [rf"\subsection*{{{latex(table.title)}}}"] if table.title else []
        layout = _column_layout(table)
        head, *body = (" & ".join(map(latex, row)) + r" \\" for row in (table.headers, *table.rows))
        lines = [rf"\begin{{longtable}}[l]{{{layout}}}", r"\hline", head, r"\hline", r"\endhead"]
        parts.append("\n".join([*lines, *body, r"\hline", r"\end{longtable}"]))
    return "\n\n".join([*parts, *map(latex, report.notes), r"\end{document}"])


def _column_layout(table: Table) -> str:
    """The column types of a table. The widest share the room that the others leave, and wrap.

    All widths are fixed, since longtable would otherwise need a second run to align its head.
    """
    widths = [2 + max(map(len, cells)) for cells in zip(table.headers, *table.rows, strict=True)]
    room, most = _LINE - _GAP * len(widths), max(widths)
    while most > 4 and sum(min(width, most) for width in widths) > room:
        most -= 1 + most // 50
    shares = (min(width, most) / _LINE for width in widths)
    return "".join(rf"L{{{share:.3f}\linewidth}}" for share in shares)


def inline(report: Report, form: str) -> str:
    """The report as "text", as "html", or in one of the commands' formats.

    "text" is for `print`: it has every row, in characters that standard output can encode. The
    others are for a notebook, and keep only the two ends of a long table.
    """
    if form == "text":
        return render(report, "table", stream_encoding(sys.stdout)).rstrip("\n")
    report = replace(report, tables=list(map(_shortened, report.tables)))
    return _html(report) if form == "html" else render(report, form).rstrip("\n")


def _shortened(table: Table) -> Table:
    if len(table.rows) <= _MOST_ROWS:
        return table
    gap = ["…"] * len(table.headers)
    return replace(table, rows=[*table.rows[:_KEPT_ROWS], gap, *table.rows[-_KEPT_ROWS:]])


def _html(report: Report) -> str:
    def element(tag: str, text: str) -> str:
        return f"<{tag}>{html.escape(one_line(text))}</{tag}>"

    def row(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(element(tag, cell) for cell in cells)}</tr>"

    # These classes keep MathJax 2 and 3 from reading a $ in a model's name as a formula.
    lines = ['<div class="tex2jax_ignore mathjax_ignore">', element("h4", report.title)]
    for table in report.tables:
        lines += [element("h5", table.title)] if table.title else []
        lines += ["<table>", f"<thead>{row('th', table.headers)}</thead>", "<tbody>"]
        lines += [*(row("td", cells) for cells in table.rows), "</tbody>", "</table>"]
    return "\n".join([*lines, *(element("p", note) for note in report.notes), "</div>"])


_RENDERERS: dict[str, Callable[[Report], str]] = {
    "table": _plain,
    "json": lambda report: strict_json(header(report) | dict(report.data)),
    "csv": _csv,
    "markdown": _markdown,
    "latex": _latex,
}
FORMATS = tuple(_RENDERERS)
FORMAT_OF_SUFFIX = dict(zip((".txt", ".json", ".csv", ".md", ".tex"), FORMATS, strict=True))
