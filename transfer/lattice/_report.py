"""A lattice as a report, and as a table of its sites."""

import math
from pathlib import Path

import numpy as np

from transfer._io._files import atomic_write
from transfer._io._report import Report, Table
from transfer.lattice._result import Lattice
from transfer.model._labels import ANY, NO_SITE, label_name

_MOST_LISTED = 4


def lattice_title(lattice: Lattice) -> str:
    """How many cells were placed, and from where."""
    names = [Path(file).name for file in lattice.files]
    source = f"{', '.join(names)}: " if 0 < len(names) <= _MOST_LISTED else ""
    cells = f"{lattice.placed.sum():,} of {len(lattice.types):,} cells"
    return f"{source}{cells} placed, in {len(lattice.labels):,} columns"


def lattice_report(lattice: Lattice) -> Report:
    """The shape of the lattice for people, and each cell's site for programs."""
    cells = [
        {"x": x, "y": y, "type": name or None, "row": row or None, "column": column or None}
        for (x, y), name, (column, row) in zip(
            lattice.positions.tolist(),
            lattice.types.tolist(),
            (lattice.sites + 1).tolist(),
            strict=True,
        )
    ]
    junctions = [
        junction._asdict() | {"column": junction.column + 1, "row": junction.row + 1}
        for junction in lattice.junctions
    ]
    doubtful = [{"column": c, "row": r} for c, r in (np.argwhere(lattice.doubtful) + 1).tolist()]
    sites, unknown = int(np.sum(lattice.labels != NO_SITE)), int(np.sum(lattice.labels == ANY))
    beginnings = sum(junction.begins for junction in lattice.junctions)
    spacing = math.sqrt(math.prod(lattice.spacings))
    rows = [
        ["sites", f"{sites:,}, of which {unknown:,} hold no known cone"],
        ["spacing of the columns", _length(lattice.spacings[0])],
        ["spacing of the rows", _length(lattice.spacings[1])],
        ["angle between them", f"{lattice.angle:.0f}°"],
        [
            "direction of the rows",
            f"{lattice.growth_direction:z.0f}°" + " from outward" * bool(lattice.centre),
        ],
        [
            "residual, rms",
            f"{_length(lattice.residual)}, or {lattice.residual / spacing:.2f} spacings",
        ],
        ["rows that begin, and end", f"{beginnings:,} and {len(junctions) - beginnings:,}"],
    ]
    return Report(
        title=lattice_title(lattice),
        tables=[Table(["quantity", "value"], rows)],
        notes=_notes(lattice, len(doubtful)),
        parameters={
            "files": lattice.files,
            "direction": lattice.direction,
            "centre": lattice.centre,
        },
        data={
            "placed": int(lattice.placed.sum()),
            "sites": sites,
            "spacings": dict(zip(("columns", "rows"), lattice.spacings, strict=True)),
            **{
                key: getattr(lattice, key)
                for key in ("angle", "growth_direction", "residual", "unmarked", "mirrored")
            },
            "junctions": junctions,
            "doubtful": doubtful,
            "cells": cells,
        },
        records=cells,
        provenance={"method": "demodulation"},
    )


def _length(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}"


def _notes(lattice: Lattice, doubtful: int) -> list[str]:
    notes = []
    if lattice.unmarked != "?":
        caution = " Among junctions, such sites may be miscounted." * bool(lattice.junctions)
        notes.append(
            f"Not all cones are marked, so an empty site counts as {lattice.unmarked}.{caution}"
        )
    if lattice.mirrored:
        notes.append("R/G and G/R were exchanged, since their names count the rows the other way.")
    doubt = f"The parents of {doubtful:,} sites are in doubt. " if doubtful else ""
    return [*notes, f"{doubt}Check the rows and the unplaced cells in the picture from --plot."]


def write_sites(path: Path, lattice: Lattice) -> None:
    """A CSV table with a line for each site. Columns and rows count from 1."""
    inside = lattice.labels != NO_SITE
    names = [label_name(label) for label in range(ANY + 1)]
    decimals = max(0, 3 - math.floor(math.log10(min(lattice.spacings))))
    parts = (
        np.argwhere(inside) + 1,
        lattice.labels[inside],
        lattice.parents[inside],
        lattice.site_positions[inside],
    )
    with atomic_write(path) as file:
        file.write(b"column,row,type,parent,x,y\n")
        file.writelines(
            f"{column},{row},{names[label]},{'?' if parent < 0 else parent + 1},"
            f"{x:z.{decimals}f},{y:z.{decimals}f}\n".encode()
            for (column, row), label, parent, (x, y) in zip(
                *(part.tolist() for part in parts), strict=True
            )
        )
