"""The cheapest defects of the stripes, each in the mosaic that grows through it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from transfer._core.ring._successors import Walker
from transfer._io._figure import new_figure
from transfer._io._mosaic import draw_mosaic
from transfer._io._report import setting
from transfer._types import Array
from transfer.landscape._defects import Defect, with_uniform_pool
from transfer.landscape._report import extent
from transfer.landscape._result import Landscape
from transfer.model._columns import read_column

_BEFORE, _AFTER = 4, 9  # columns around the defect; four steps bring either pattern back
_SITE_INCHES, _MOST_INCHES = 0.25, 16
_MOST_CLASSES = 4


def landscape_figure(landscape: Landscape) -> Figure:
    """One row for each stable pattern. If there is none, the ways out of the first classes."""
    rows = {f"{name} stripes": found for name, found in landscape.defects.items() if found}
    if not rows:
        ways = {
            f"family {closed.family}": closed.way_out for closed in landscape.closed_classes[::-1]
        }
        rows = {name: (way,) for name, way in list(ways.items())[::-1][:_MOST_CLASSES] if way}
    w, across = landscape.w, max(map(len, rows.values()), default=1)
    site = min(_SITE_INCHES, _MOST_INCHES / (w * len(rows) or 1))
    width = max(6, across * max(3.4, site * (_BEFORE + _AFTER + 2)))
    title = f"The cheapest defects at t = 0: {setting(landscape.model, w)}"
    figure = new_figure(title, width, len(rows) * (site * w + 0.9) + 1.3)
    if not rows:
        figure.text(0.5, 0.3, "There is no stable pattern with a way out to draw.", ha="center")
        return figure
    figure.set_layout_engine("compressed")
    walker = Walker(with_uniform_pool(landscape.model), w, 0)
    grid = figure.subplots(len(rows), across, squeeze=False)
    for row, (name, defects) in zip(grid, rows.items(), strict=True):
        for axes, defect in zip(row, defects, strict=True):
            _draw(axes, defect, walker, w)
            is_least = len(defects) > 1 and defect.deficit == defects[0].deficit
            cheapest = " (the least)" if is_least else ""
            axes.set_title(f"{name}\n{extent(defect)}, deficit {defect.deficit}{cheapest}", size=10)
    figure.supxlabel("columns (growth →); after the framed defect, one best path", size=10)
    return figure


def _draw(axes: Axes, defect: Defect, walker: Walker, w: int) -> None:
    """The mosaic before and after one defect, with a frame around each site that it changes."""
    old, new = (np.array(read_column(f"{text},", w)) for text in (defect.old, defect.new))
    before = _grown(old, _BEFORE + 1, walker)
    # If growth from `old` returns to it, show that period as its past. Otherwise show `old` alone.
    before = before[1:] if np.array_equal(before[-1], old) else before[:1]
    columns = np.array([*before, *_grown(new, _AFTER + 1, walker)])
    turn = w // 2 - defect.sites[0] if defect.local else 0  # a ring has no top: centre the defect
    draw_mosaic(axes, np.roll(columns, turn, axis=1))
    for site in defect.sites:
        corner = len(before) - 0.5, (site + turn) % w - 0.5
        axes.add_patch(Rectangle(corner, 1, 1, facecolor="#FFE9A8", edgecolor="#B8860B", zorder=0))


def _grown(first: Array, length: int, walker: Walker) -> list[Array]:
    """`length` columns of growth at t = 0 from `first`. Where columns tie, it takes the first."""
    columns = [first]
    while len(columns) < length:
        columns.append(walker.first_few(columns[-1][None], budget=0, limit=1).columns[0])
    return columns
