"""The cells where they lie, with the rows, the pairs, the junctions and what was not placed."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from transfer._io._figure import new_figure
from transfer._io._mosaic import PALETTES
from transfer._types import Array
from transfer.lattice._report import lattice_title
from transfer.lattice._result import Lattice
from transfer.model._labels import ANY

_COLOURS = PALETTES["paper"]
_NAMES = {"B": "blue", "U": "UV", "R": "red", "G": "green"}
_SITE_INCHES, _LEAST_INCHES, _MOST_INCHES = 0.16, 7, 24
_MOST_VECTOR_CELLS = 20_000  # beyond this, an SVG or a PDF holds the cells as an image
_MARGIN = 6  # spacings around the sites; a stray cell far away would shrink the picture


def lattice_figure(lattice: Lattice) -> Figure:
    """The field as the image shows it, with y downward."""
    sites, spacing = lattice.site_positions, min(lattice.spacings)
    low, high = np.nanmin(sites, axis=(0, 1)), np.nanmax(sites, axis=(0, 1))
    is_near = (np.abs(lattice.positions - (low + high) / 2) < high - low + _MARGIN * spacing).all(
        axis=1
    )
    low = np.minimum(low, lattice.positions[is_near].min(axis=0)) - spacing
    high = np.maximum(high, lattice.positions[is_near].max(axis=0)) + spacing
    extent = (high - low) / spacing
    inches = np.clip(_SITE_INCHES * extent.max(), _LEAST_INCHES, _MOST_INCHES) / extent.max()
    width, height = np.maximum(inches * extent, (_LEAST_INCHES, 2))
    figure = new_figure(lattice_title(lattice), width + 0.8, height + 1.6)
    axes, size = figure.subplots(), 72 * inches  # the points in one spacing

    columns, rows = np.nonzero(lattice.parents >= 0)
    older = sites[columns - 1, lattice.parents[columns, rows]]
    _lines(axes, older, sites[columns, rows], "rows", "0.55", size / 14)
    _lines(axes, sites[:, :-1], sites[:, 1:], "columns", "0.87", size / 20)
    placed = np.flatnonzero(lattice.placed)
    placed = placed[np.lexsort(lattice.sites[placed].T)]
    pairs = np.flatnonzero((np.diff(lattice.sites[placed], axis=0) == 0).all(axis=1))
    ends = lattice.positions[placed[pairs]], lattice.positions[placed[pairs + 1]]
    _lines(axes, *ends, "pairs", "#E6C35C", size / 4)

    def mark(
        points: Array, label: str, marker: str, scale: float, colour: str, filled: bool
    ) -> None:
        if len(points):
            style = {"mec": colour, "mfc": colour if filled else "none", "mew": size / 12}
            axes.plot(*points.T, marker, markersize=scale * size, label=label, **style)

    for name, colour in _COLOURS.items():
        mark(lattice.positions[lattice.types == name], _NAMES[name], "o", 0.3, colour, True)
    others = ~np.isin(lattice.types, [*_COLOURS, ""])
    mark(lattice.positions[others], "double or other", "o", 0.3, "#A07818", True)
    mark(sites[lattice.labels == ANY], "no known cone", "o", 0.35, "0.5", False)
    mark(sites[lattice.doubtful], "parent in doubt", "s", 0.7, "#56B4E9", False)
    mark(lattice.positions[~lattice.placed & is_near], "not placed", "x", 0.7, "#CC00CC", True)
    for begins, label, marker in ((True, "row begins", "^"), (False, "row ends", "v")):
        points = [(each.x, each.y) for each in lattice.junctions if each.begins == begins]
        mark(np.array(points), label, marker, 1.3, "#D55E00", False)
    for line in axes.lines:
        line.set_rasterized(len(lattice.types) > _MOST_VECTOR_CELLS)

    start = sites[np.isfinite(sites[..., 0])].mean(axis=0)
    turn = math.radians(lattice.growth_direction)
    if lattice.centre is None:
        end = start + 0.12 * (high - low).min() * np.array([math.cos(turn), math.sin(turn)])
        axes.annotate("", tuple(end), tuple(start), arrowprops={"fc": "white", "width": 4})
    axes.set(xlim=(low[0], high[0]), ylim=(high[1], low[1]), aspect="equal", xlabel="x", ylabel="y")
    figure.legend(loc="outside lower center", ncols=5, frameon=False, markerscale=14 / size)
    return figure


def _lines(axes: Axes, starts: Array, ends: Array, label: str, colour: str, width: float) -> None:
    if starts.size:
        points = np.stack([starts, ends, np.full_like(starts, np.nan)], axis=-2).reshape(-1, 2)
        axes.plot(*points.T, color=colour, linewidth=width, label=label)
