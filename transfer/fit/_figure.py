"""The mosaic with its defects and doubtful cones marked, beside the likelihood's contours."""

import math
import textwrap
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from scipy.interpolate import RectBivariateSpline
from scipy.special import chdtri

from transfer._io._figure import PATTERN_COLOURS, new_figure
from transfer._io._mosaic import add_legend, draw_mosaic, read_palette
from transfer._io._text import one_line
from transfer._runtime._resources import serial_blas
from transfer._types import Array
from transfer.fit._checks import LIKELY, defect_pairs, label_chances
from transfer.fit._estimates import signed_root
from transfer.fit._mosaic import INSERTED, UNKNOWN, Mosaic, cones_of, turned
from transfer.fit._parameters import is_positive
from transfer.fit._report import printed_name
from transfer.fit._result import Fit
from transfer.model._labels import NO_SITE

_MOST_SHOWN = 60  # rows and columns of a mosaic; more would be too small to read
_MARK, _DEFECT, _LINE = "#CC00CC", "#FFB000", PATTERN_COLOURS["radial"]
_UNKNOWN_SHADE = 0.8
_SURE = 0.8  # a likeliest cone with a lower probability is faded, and gets no defects
_MARGIN = 0.35  # beyond each end of an interval, as a share of its length
# Points along each axis, between which a spline runs. With many cones each point is costly, but
# ln L is then almost quadratic, and a few are enough.
_POINTS, _FEW_POINTS, _MANY_CONES = 15, 6, 20_000
_LABELS = {"ratio": "σ/σ′", "misread": "rate of misreading"}


def fit_figure(fit: Fit, palette: str = "paper") -> Figure:
    """A row of two panels, and a second row for a mutant."""
    groups = {"Wild type: ": fit, "Mutant: ": fit.mutant} if fit.mutant else {"": fit}
    title = " ".join(["The maximum-likelihood fit.", *_warnings(groups)]).removesuffix(".")
    figure = new_figure(title, 11.5, 0.5 + 5.7 * len(groups))
    panels = figure.subplots(len(groups), 2, squeeze=False, width_ratios=(5, 4))
    for (left, right), (name, each) in zip(panels, groups.items(), strict=True):
        _draw_cones(left, each, name, palette)
        with serial_blas():
            _draw_likelihood(right, each)
        if each.misfits:
            text = textwrap.fill(f"The model does not fit: {', and '.join(each.misfits)}.", 60)
            box = {"facecolor": "white", "edgecolor": "red"}
            place = {"transform": right.transAxes, "ha": "center", "va": "top"}
            right.text(0.5, 0.97, text, **place, color="red", bbox=box, parse_math=False, zorder=9)
    sampled = {each.sampling is not None for each in groups.values()}
    marked = " or ".join("misread" if each else "least likely" for each in sorted(sampled))
    keys = [
        Line2D([], [], linestyle="", marker="s", color=str(_UNKNOWN_SHADE), label="unsure"),
        Line2D([], [], linestyle="", marker="o", color=_MARK, mfc="none", label=marked),
        Line2D([], [], linestyle="", marker="_", color=_DEFECT, mew=3, label="defect of growth"),
    ]
    add_legend(figure, read_palette(palette), keys)
    return figure


def _warnings(groups: dict[str, Fit]) -> Iterator[str]:
    withheld = (name for fit in groups.values() for name, test in fit.tests.items() if test.reason)
    for name in dict.fromkeys(withheld):
        yield f"The test for a {name} gives no verdict."


def _draw_cones(axes: Axes, fit: Fit, group: str, palette: str) -> None:
    """The part around the least likely cone, as the user's table has it."""
    worst, analysis = fit.unlikely[0] if fit.unlikely else None, fit._analysis
    names = [mosaic.name for mosaic in analysis.mosaics]
    number, trajectory = (names.index(worst.mosaic), worst.trajectory) if worst else (0, 0)
    mosaic, likeliest = analysis.mosaics[number], analysis.likeliest[number]
    is_sure, is_misread = likeliest.cones != UNKNOWN, np.zeros(mosaic.labels.shape, bool)
    if fit.sampling:
        is_sure = analysis.probabilities[number].max(axis=3) >= _SURE
        is_misread = label_chances(mosaic, analysis.probabilities[number]) < LIKELY

    def as_written(values: Array) -> Array:
        """From [trajectory, n, site] to the table's [row, column]."""
        return np.asarray(np.rot90(values[trajectory].T, -mosaic.turns))

    rows, columns = _numbers(mosaic)
    down = _window(rows, worst.row if worst else 0)
    across = _window(columns, worst.column if worst else 0)
    cones = cones_of(turned(likeliest.labels[trajectory].T, -mosaic.turns))[down, across]
    draw_mosaic(axes, np.maximum(cones, 0).T, palette=palette)
    # Tiles fade the unsure cones, and hide the stand-ins for unknown ones and for no site.
    shade = np.where(as_written(mosaic.labels)[down, across] == NO_SITE, 1, _UNKNOWN_SHADE)
    opacity = np.where(cones == UNKNOWN, 1, np.where(as_written(is_sure)[down, across], 0, 0.7))
    edges = (np.arange(size + 1) - 0.5 for size in cones.shape[::-1])
    axes.pcolormesh(*edges, np.dstack([shade, shade, shade, opacity]), zorder=2)
    within, between = (as_written(each)[down, across] for each in _defects(likeliest, is_sure))
    _draw_bonds(axes, within, (-1j) * 1j**mosaic.turns)
    _draw_bonds(axes, between, -(1j**mosaic.turns))
    for y, x in np.argwhere(as_written(is_misread)[down, across]):
        _ring(axes, x, y)
    rows, columns = rows[down], columns[across]
    for rank, cone in enumerate(fit.unlikely, 1):
        is_here = (cone.mosaic, cone.trajectory) == (mosaic.name, trajectory)
        if is_here and cone.row in rows and cone.column in columns:
            x, y = list(columns).index(cone.column), list(rows).index(cone.row)
            if not fit.sampling:
                _ring(axes, x, y)
            box = {"boxstyle": "round,pad=0.12", "facecolor": "white", "edgecolor": _MARK}
            axes.text(x + 0.75, y - 0.75, str(rank), fontsize=8, bbox=box, zorder=5)
    _number(axes.xaxis, columns, "column")
    _number(axes.yaxis, rows, "row")
    parts = [group + one_line(mosaic.name)[-40:]]
    if len(mosaic.labels) > 1:
        parts.append(f"trajectory {trajectory}")
    if fit.sampling:
        parts.append("likeliest true cones")
    if cones.size < mosaic.labels[0].size:
        parts.append("in part")
    title = f"{', '.join(parts)} (growth {'→↓←↑'[mosaic.turns]})"
    axes.set_title(title, parse_math=False, fontsize=10)


def _defects(mosaic: Mosaic, is_sure: Array) -> tuple[Array, Array]:
    """The sites whose bond to the cone above, and to their parent, occurs in neither stripe."""
    sure = replace(mosaic, labels=np.where(is_sure, mosaic.labels, NO_SITE).astype(np.uint8))
    cone, above, _, left = sure.neighbourhoods
    within, between = (
        (cone != UNKNOWN) & (other != UNKNOWN) & (other != INSERTED) & pairs[other % INSERTED, cone]
        for other, pairs in zip((above, left), defect_pairs(), strict=True)
    )
    return within, between


def _draw_bonds(axes: Axes, marked: Array, toward: complex) -> None:
    """A bar on one side of each marked cell. `toward` is x + iy of the neighbour on that side."""
    y, x = np.nonzero(marked)
    ends = (x + 1j * y + toward / 2)[:, None] + 1j * toward * np.array([-0.5, 0.5, np.nan])
    outline = [withStroke(linewidth=3.2, foreground="white")]
    axes.plot(ends.real.flat, ends.imag.flat, color=_DEFECT, lw=2, path_effects=outline, zorder=3)


def _ring(axes: Axes, x: float, y: float) -> None:
    ring = Circle((x, y), 0.72, fill=False, color=_MARK, linewidth=2, zorder=4, clip_on=False)
    axes.add_patch(ring)


def _numbers(mosaic: Mosaic) -> tuple[Array, Array]:
    """The numbers of the table's rows and columns."""
    if mosaic.cells is None:
        return np.arange(mosaic.labels.shape[2]) + 1, np.arange(mosaic.labels.shape[1]) + 1
    cells = np.rot90(mosaic.cells.swapaxes(0, 1), -mosaic.turns)
    return cells[:, 0, 0], cells[0, :, 1]


def _window(numbers: Array, centre: int) -> slice:
    start = int(np.searchsorted(numbers, centre)) - _MOST_SHOWN // 2
    start = max(min(start, len(numbers) - _MOST_SHOWN), 0)
    return slice(start, start + _MOST_SHOWN)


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
    if len(closed) > 1 and fit.t is not None:
        _draw_contours(axes, fit, {name: spans[name] for name in closed[:2]})
    elif spans:
        _draw_profile(axes, fit, *next(iter(spans.items())))
    else:
        axes.text(0.5, 0.5, "The data limit no parameter.", ha="center")
        axes.set_axis_off()


def _label(name: str) -> str:
    return _LABELS.get(name) or printed_name(name)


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
    falls = [[fit._analysis.estimator.smooth_fall({first: x, second: y}) for y in ys] for x in xs]
    fine = [np.linspace(*span, 200) for span in spans.values()]
    smooth = RectBivariateSpline(xs, ys, falls, kx=5, ky=5)(*fine).T
    region = chdtri(2, 1 - fit.level) / 2
    axes.contourf(*fine, smooth, [-math.inf, region], colors=_LINE, alpha=0.15)
    lines = axes.contour(*fine, smooth, [0.5, 2, 8, 32], colors=_LINE, linewidths=0.8)
    axes.clabel(lines, fmt="−%g", fontsize=8)
    x, y = (np.full(2, fit.estimates[name].value) for name in spans)
    axes.plot(_finite_ends(fit, first), y, "k|-", linewidth=1)
    axes.plot(x, _finite_ends(fit, second), "k_-", linewidth=1)
    axes.set(xlabel=_label(first), ylabel=_label(second))
    level = f"{100 * fit.level:.10g}%"
    title = f"ln L below its maximum, with the {level} intervals\nand the joint {level} region"
    if fit.sampling:
        title += ", from its curvature"
    axes.set_title(title, fontsize=10)


def _draw_profile(axes: Axes, fit: Fit, name: str, span: tuple[float, float]) -> None:
    values = np.linspace(*span, 41)
    axes.plot(
        values, [-fit._analysis.estimator.fall({name: value}) for value in values], color=_LINE
    )
    limit = -(signed_root(fit.level, one_sided=fit.estimates[name].value is None) ** 2) / 2
    axes.axhline(limit, color="black", linewidth=0.8, linestyle="--")
    axes.set(xlabel=_label(name), ylabel="ln L less its highest value", ylim=(3 * limit, 0.2))
    axes.set_title(f"The profile of ln L, and its {100 * fit.level:.10g}% limit", fontsize=10)
