"""The mosaic with its least likely cones marked, beside the contours of the likelihood."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RectBivariateSpline
from scipy.special import chdtri

from transfer._io._figure import PATTERN_COLOURS, new_figure
from transfer._io._mosaic import add_legend, draw_mosaic, read_palette
from transfer._io._text import one_line
from transfer._runtime._resources import serial_blas
from transfer._types import Array
from transfer.fit._estimates import signed_root
from transfer.fit._mosaic import _CONE_OF_LABEL, UNKNOWN, Mosaic, turned
from transfer.fit._parameters import is_positive
from transfer.fit._result import Fit

_MOST_SHOWN = 60  # rows and columns of a mosaic; more would be too small to read
_MARK, _UNKNOWN_COLOUR, _LINE = "#CC00CC", "#CCCCCC", PATTERN_COLOURS["radial"]
_MARGIN = 0.35  # beyond each end of an interval, as a share of its length
# Points along each axis, between which a spline runs. With many cones each point is costly, but
# ln L is then almost quadratic, and a few are enough.
_POINTS, _FEW_POINTS, _MANY_CONES = 15, 6, 20_000
_LABELS = {"ratio": "σ/σ′"}


def fit_figure(fit: Fit, palette: str = "paper") -> Figure:
    """A row of two panels, and a second row for a mutant."""
    groups = {"Wild type: ": fit, "Mutant: ": fit.mutant} if fit.mutant else {"": fit}
    figure = new_figure("The maximum-likelihood fit", 11.5, 0.5 + 5.7 * len(groups))
    panels = figure.subplots(len(groups), 2, squeeze=False, width_ratios=(5, 4))
    for (left, right), (name, each) in zip(panels, groups.items(), strict=True):
        _draw_cones(left, each, name, palette)
        with serial_blas():
            _draw_likelihood(right, each)
    keys = [
        Line2D([], [], linestyle="", marker="s", color=_UNKNOWN_COLOUR, label="unknown"),
        Line2D([], [], linestyle="", marker="o", color=_MARK, mfc="none", label="least likely"),
    ]
    add_legend(figure, read_palette(palette), keys)
    return figure


def _draw_cones(axes: Axes, fit: Fit, group: str, palette: str) -> None:
    """The part around the least likely cone, as the user's table has it."""
    worst = fit.unlikely[0] if fit.unlikely else None
    mosaic = next(each for each in fit._analysis.mosaics if not worst or each.name == worst.mosaic)
    trajectory = worst.trajectory if worst else 0
    cones, rows, columns = _as_written(mosaic, trajectory)
    down, across = (
        _window(rows, worst.row if worst else 0),
        _window(columns, worst.column if worst else 0),
    )
    whole, cones, rows, columns = cones.size, cones[down, across], rows[down], columns[across]
    draw_mosaic(axes, np.maximum(cones, 0).T, palette=palette)
    # Tiles hide the stand-ins for unknown cones, and for the sites that a narrow ring lacks.
    lacking = np.arange(mosaic.widths.max())[:, None] >= mosaic.widths
    tiles = np.where(cones == UNKNOWN, np.rot90(lacking, -mosaic.turns)[down, across], np.nan)
    edges = (np.arange(len(numbers) + 1) - 0.5 for numbers in (columns, rows))
    shades = ListedColormap([_UNKNOWN_COLOUR, "white"])
    axes.pcolormesh(*edges, tiles, cmap=shades, vmin=0, vmax=1, zorder=2)
    for rank, cone in enumerate(fit.unlikely, 1):
        is_here = (cone.mosaic, cone.trajectory) == (mosaic.name, trajectory)
        if is_here and cone.row in rows and cone.column in columns:
            _mark(axes, list(columns).index(cone.column), list(rows).index(cone.row), rank)
    _number(axes.xaxis, columns, "column")
    _number(axes.yaxis, rows, "row")
    title = (
        group + one_line(mosaic.name)[-40:] + f", trajectory {trajectory}" * (len(mosaic.cones) > 1)
    )
    title += ", in part" * (cones.size < whole) + f" (growth {'→↓←↑'[mosaic.turns]})"
    axes.set_title(title, parse_math=False, fontsize=10)


def _as_written(mosaic: Mosaic, trajectory: int) -> tuple[Array, Array, Array]:
    """The cones [row, column], and the numbers of those rows and columns."""
    cones = _CONE_OF_LABEL[turned(mosaic.labels[trajectory].T, -mosaic.turns)]
    if mosaic.cells is None:
        return cones, np.arange(cones.shape[0]) + 1, np.arange(cones.shape[1]) + 1
    cells = np.rot90(mosaic.cells.swapaxes(0, 1), -mosaic.turns)
    return cones, cells[:, 0, 0], cells[0, :, 1]


def _window(numbers: Array, centre: int) -> slice:
    start = int(np.searchsorted(numbers, centre)) - _MOST_SHOWN // 2
    start = max(min(start, len(numbers) - _MOST_SHOWN), 0)
    return slice(start, start + _MOST_SHOWN)


def _mark(axes: Axes, x: float, y: float, rank: int) -> None:
    axes.add_patch(
        Circle((x, y), 0.72, fill=False, color=_MARK, linewidth=2, zorder=3, clip_on=False)
    )
    box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": _MARK}
    axes.text(x + 0.75, y - 0.75, str(rank), fontsize=8, bbox=box, zorder=4)


def _number(axis: Axis, numbers: Array, label: str) -> None:
    """Ticks at round numbers of the table's rows or columns."""
    round_numbers = MaxNLocator(8, integer=True, steps=[1, 2, 5]).tick_values(
        numbers[0], numbers[-1]
    )
    places = np.flatnonzero(np.isin(numbers, round_numbers))
    axis.set_ticks(places, [str(number) for number in numbers[places]])
    axis.set_label_text(label)


def _draw_likelihood(axes: Axes, fit: Fit) -> None:
    """Contours over the first two parameters with closed intervals, or else one profile."""
    spans = {name: span for name in fit.estimates if (span := _span(fit, name))}
    closed = [name for name in spans if _is_closed(fit, name)]
    if len(closed) > 1:
        _draw_contours(axes, fit, {name: spans[name] for name in closed[:2]})
    elif spans:
        _draw_profile(axes, fit, *next(iter(spans.items())))
    else:
        axes.text(0.5, 0.5, "The data limit no parameter.", ha="center")
        axes.set_axis_off()


def _finite_ends(fit: Fit, name: str) -> list[float]:
    least, estimate = 0 if is_positive(name) else -math.inf, fit.estimates[name]
    ends = estimate.low, estimate.high
    return [end for end in ends if end is not None and least < end < math.inf]


def _is_closed(fit: Fit, name: str) -> bool:
    return fit.estimates[name].value is not None and len(_finite_ends(fit, name)) == 2


def _span(fit: Fit, name: str) -> tuple[float, float] | None:
    """The range to plot, which is somewhat wider than the interval."""
    if not (ends := _finite_ends(fit, name)):
        return None
    low, high = ends[0], ends[-1]
    margin = _MARGIN * (high - low or abs(high) or 1)
    return max(low - margin, low / 2 if is_positive(name) else -math.inf), high + margin


def _draw_contours(axes: Axes, fit: Fit, spans: dict[str, tuple[float, float]]) -> None:
    count = _FEW_POINTS if fit.sites > _MANY_CONES else _POINTS
    (first, xs), (second, ys) = ((name, np.linspace(*span, count)) for name, span in spans.items())
    falls = [[fit._analysis.estimator.fall({first: x, second: y}) for y in ys] for x in xs]
    fine = [np.linspace(*span, 200) for span in spans.values()]
    smooth = RectBivariateSpline(xs, ys, falls, kx=5, ky=5)(*fine).T
    region = chdtri(2, 1 - fit.level) / 2
    axes.contourf(*fine, smooth, [-math.inf, region], colors=_LINE, alpha=0.15)
    lines = axes.contour(*fine, smooth, [0.5, 2, 8, 32], colors=_LINE, linewidths=0.8)
    axes.clabel(lines, fmt="−%g", fontsize=8)
    x, y = (np.full(2, fit.estimates[name].value) for name in spans)
    axes.plot(_finite_ends(fit, first), y, "k|-", linewidth=1)
    axes.plot(x, _finite_ends(fit, second), "k_-", linewidth=1)
    axes.set(xlabel=_LABELS.get(first, first), ylabel=_LABELS.get(second, second))
    level = f"{100 * fit.level:.10g}%"
    title = f"ln L below its maximum, with the {level} intervals\nand the joint {level} region"
    axes.set_title(title, fontsize=10)


def _draw_profile(axes: Axes, fit: Fit, name: str, span: tuple[float, float]) -> None:
    values = np.linspace(*span, 41)
    axes.plot(
        values, [-fit._analysis.estimator.fall({name: value}) for value in values], color=_LINE
    )
    limit = -(signed_root(fit.level, one_sided=fit.estimates[name].value is None) ** 2) / 2
    axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
    axes.set(
        xlabel=_LABELS.get(name, name), ylabel="ln L less its highest value", ylim=(3 * limit, 0.2)
    )
    axes.set_title(f"The profile of ln L, and its {100 * fit.level:.10g}% limit", fontsize=10)
