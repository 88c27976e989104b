"""The landscape at t = 0 as a report."""

import re
from collections import Counter
from typing import Any

from transfer._io._report import Report, Table, setting
from transfer._io._text import power_of_g
from transfer.landscape._defects import Defect
from transfer.landscape._result import ClosedClass, Landscape
from transfer.model._columns import PATTERNS, column_text, pattern_columns
from transfer.model._provenance import model_parameters
from transfer.model._stripes import why_unstable

_MOST_ROWS = 40


def extent(defect: Defect) -> str:
    """The defect's kind, as tables and figures name it: "local" or "ring-spanning"."""
    return "local" if defect.local else "ring-spanning"


def landscape_report(landscape: Landscape) -> Report:
    """The stripes' defects, and one row for each family of closed classes."""
    model, w, classes = landscape.model, landscape.w, landscape.closed_classes
    names = {
        column_text(column): name
        for pattern in PATTERNS
        for name, column in pattern_columns(pattern, w).items()
    }

    def step(defect: Defect) -> list[str]:
        old, new = (
            names.get(column) or _abbreviated(column) for column in (defect.old, defect.new)
        )
        rate = power_of_g(2 * defect.deficit)
        return [str(defect.deficit), rate, extent(defect), str(len(defect.sites)), old, new]

    def row(closed: ClosedClass) -> list[str]:
        counts = closed.family, copies[closed.family], closed.period, len(closed.columns)
        way = (
            step(closed.way_out) if closed.way_out else ["none", "0", "", "", closed.columns[0], ""]
        )
        return [*map(str, counts), closed.pattern or "", *way]

    copies = Counter(closed.family for closed in classes)
    firsts = {closed.family: closed for closed in reversed(classes)}
    headers = ["deficit", "rate", "extent", "sites", "from", "to"]
    defects = [[name, *step(d)] for name, found in landscape.defects.items() for d in found]
    tables = [
        Table(["pattern", *headers], defects, "The cheapest defects of the stripes"),
        Table(
            ["family", "classes", "period", "columns", "pattern", *headers],
            [row(firsts[family]) for family in sorted(firsts)[:_MOST_ROWS]],
            "Closed classes, and their cheapest ways out",
        ),
    ]
    notes = [_count_note(landscape), *(_deficit_note(landscape, pattern) for pattern in PATTERNS)]
    if len(firsts) > _MOST_ROWS:
        notes.append(f"{_MOST_ROWS} of {len(firsts):,} families are shown; JSON and CSV have all.")
    return Report(
        title=f"The landscape at t = 0: {setting(model, w)}",
        tables=[table for table in tables if table.rows],
        notes=notes,
        parameters={"w": w, **model_parameters(model), "budget": _fraction_text(landscape.budget)},
        data={
            "deficit": {name: _fraction_text(energy) for name, energy in landscape.deficit.items()},
            "defects": {
                name: list(map(_defect_json, found)) for name, found in landscape.defects.items()
            },
            "complete": landscape.budget is None,
            "closed_classes": [
                _class_json(closed) | {"way_out": closed.way_out and _defect_json(closed.way_out)}
                for closed in classes
            ],
        },
        records=list(map(_class_record, classes)),
        fractions=["deficit"],
        provenance={"method": "enumeration" if landscape.budget is None else "truncated"},
    )


def _abbreviated(column: str) -> str:
    """The column's cones, with repeats written as in (B U)×12."""

    def run(match: re.Match[str]) -> str:
        return f"({match[1].strip()})×{len(match[0]) // len(match[1])} "

    return re.sub(r"(?<!\S)((?:\S+ ){1,4}?)\1{2,}", run, column + " ").strip()


def _count_note(landscape: Landscape) -> str:
    count = len(landscape.closed_classes)
    classes = f"{count:,} closed class{'' if count == 1 else 'es'}"
    if landscape.budget is None:
        return f"T at t = 0 has {classes}."
    if count == 0:
        return "No closed class is listed: here they are sought from the stripes alone."
    return (
        f"The stripes reach {classes} within a total deficit of {landscape.budget}. "
        "There may be others."
    )


def _deficit_note(landscape: Landscape, pattern: str) -> str:
    if not (defects := landscape.defects[pattern]):
        reason = why_unstable(landscape.model, landscape.w, pattern)
        return f"There is no {pattern} deficit: {reason}."
    if defects[0].deficit == defects[-1].deficit:
        kind = "a local and a ring-spanning defect tie"
    else:
        kind = f"the cheapest defect {'is local' if defects[0].local else 'spans the ring'}"
    return f"{pattern.capitalize()} stripes have the minimum deficit {defects[0].deficit}: {kind}."


def _fraction_text(number: object) -> str | None:
    return None if number is None else str(number)


def _defect_json(defect: Defect) -> dict[str, Any]:
    columns = {"old": defect.old, "best": defect.best, "new": defect.new}
    return {"deficit": str(defect.deficit), "local": defect.local, "sites": defect.sites, **columns}


def _class_json(closed: ClosedClass) -> dict[str, Any]:
    return {name: getattr(closed, name) for name in ("period", "columns", "pattern", "family")}


def _class_record(closed: ClosedClass) -> dict[str, Any]:
    """One row of CSV."""
    record = _class_json(closed) | {"columns": "; ".join(closed.columns)}
    if closed.way_out:
        record |= _defect_json(closed.way_out) | {"sites": len(closed.way_out.sites)}
    return record
