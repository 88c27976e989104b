"""The likeliest true cone at each site, as a table."""

import csv
import io
import math
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np

from transfer._io._files import atomic_write
from transfer._io._text import spreadsheet
from transfer._types import Array
from transfer.fit._checks import label_chances
from transfer.fit._mosaic import Mosaic
from transfer.fit._result import Fit
from transfer.model._labels import NO_SITE

_HEADER = "group mosaic trajectory row column label cone probability misread_probability x y"


def write_likeliest(path: Path, fit: Fit) -> None:
    """A CSV line for each site, named and numbered as in the user's table."""
    groups = {"wild type": fit, "mutant": fit.mutant} if fit.mutant else {"": fit}
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(_HEADER.split())
    for group, each in groups.items():
        for mosaic, chances in zip(each._analysis.mosaics, each.cone_probabilities(), strict=True):
            name = spreadsheet(mosaic.name)
            table.writerows((group, name, *line) for line in _lines(mosaic, chances))
    with atomic_write(path) as file:
        file.write(text.getvalue().encode(errors="replace"))


def _lines(mosaic: Mosaic, chances: Array) -> Iterator[tuple[object, ...]]:
    is_site, written = mosaic.labels != NO_SITE, cache(mosaic.as_written)
    found = chances.argmax(axis=3), chances.max(axis=3), label_chances(mosaic, chances)
    values = (each[is_site].tolist() for each in (mosaic.labels, *found))
    for place, label, cone, chance, right in zip(
        np.argwhere(is_site).tolist(), *values, strict=True
    ):
        trajectory, n, site = place
        cells = [written(label), "?", "", "", "", ""]
        if not math.isnan(chance):
            cells[1:4] = written(1 << cone), f"{chance:.2f}", f"{1 - right:z.2f}"
        if mosaic.lattice:
            cells[4:] = (f"{value:.7g}" for value in mosaic.lattice.site_positions[n, site])
        yield trajectory, *mosaic.cell(n, site), *cells
