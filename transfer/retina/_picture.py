"""A round retina as a picture, with each double cone turned to the direction of its ring."""

import math
import os

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Polygon
from matplotlib.path import Path
from matplotlib.transforms import AffineDeltaTransform

from transfer._io._figure import drawing, new_figure
from transfer._io._mosaic import Span, add_legend, cone_pieces, read_palette
from transfer._io._picture import picture_path, write_picture
from transfer._types import Array
from transfer.model._arguments import instance_of, true_or_false
from transfer.model._cones import BLOCKS
from transfer.retina._result import Retina, check_retina
from transfer.retina._view import Angles, View, points, read_view, whole_view

_SITE_INCHES, _LEAST_INCHES, _MOST_INCHES = 0.12, 6, 24
_MOST_VECTOR_CONES = 20_000  # each turned cone is a path of its own, of about 500 bytes in an SVG
_MARK, _MARK_RADIUS = "#E600B8", 0.72  # magenta is in neither palette
_MARK_INSIDE, _INSIDE_RADIUS = "#FFD9F7", 0.6
_MOST_OUTLINED_SITES = 100  # across; in a larger picture an outline is too thin, so marks are solid
_LEAST_MARK = 0.0028  # its least radius, as a share of the picture, so that it shows on a slide
_MOST_OVERVIEW_SITES = 250  # across; in a larger overview the cones would only make a moiré


@drawing()
def retina_figure(
    retina: Retina,
    *,
    palette: str = "paper",
    title: str = "",
    mark_insertions: bool = False,
    ring_range: Span = None,
    angle_range: Angles = None,
) -> Figure:
    """A Matplotlib figure of a round retina, or of an enlarged part beside the whole.

    A sphere is seen from its pole, with the rings equally far apart.

    Args:
        retina: One of the `retinas` of a result of `grow_retina`.
        palette: "paper" or "colourblind".
        title: Plain text.
        mark_insertions: Whether to highlight the inserted sites, where new rows begin.
        ring_range: The rings to enlarge: a start and a stop that is left out, such as (20, 30) or
            "20:30". By default all.
        angle_range: The angles to enlarge, in degrees clockwise from the right, such as (-20, 20)
            or "0:45". By default all.

    Returns:
        A figure that needs no display. Its `savefig` writes it to a file.

    Raises:
        InputError: An argument can't be used or, as TooLargeError, the part is too large.

    Example:
        >>> from transfer import Model, grow_retina
        >>> retina = grow_retina(Model(), rings=6, trajectories=1).retinas[0]
        >>> retina_figure(retina, ring_range="2:6", angle_range="0:90").axes[1].get_title()
        'rings 2 to 5, 0° to 90°'
    """
    retina, colours = check_retina(retina), read_palette(palette)
    instance_of(title, "title", str, "text")
    marked = true_or_false(mark_insertions, "mark_insertions")
    view = read_view(retina.widths, retina.radius, ring_range, angle_range)
    whole, across = whole_view(retina.distances), view.size.max()
    side = min(max(_SITE_INCHES * across, _LEAST_INCHES), _MOST_INCHES)
    width, height = side * view.size / across
    overview = 0 if view == whole else side
    scale = max(side / 10, 1)  # lettering keeps its share of a large picture
    figure = new_figure(
        title, max(width + overview + 0.4, _LEAST_INCHES), max(height, overview) + 1.1 * scale
    )
    if overview:
        locator, axes = figure.subplots(1, 2, width_ratios=[overview, width])
        _draw_overview(locator, retina, whole, view, colours)
        axes.set_title(_caption(view), fontsize=10 * scale)
    else:
        axes = figure.subplots()
    _draw(axes, retina, view, colours)
    if marked:
        for panel, shown in zip(figure.axes[::-1], (view, whole), strict=False):
            _mark(panel, retina, shown)
    key = Line2D([], [], linestyle="", marker="o", color=_MARK, mfc=_MARK_INSIDE, ms=11)
    key.set(label="inserted site", markeredgewidth=1.5 * scale)
    add_legend(figure, colours, [key] * marked, scale)
    figure.texts[0].set_fontsize(12 * scale)
    return figure


def save_retina_picture(
    path: str | os.PathLike[str],
    retina: Retina,
    *,
    palette: str = "paper",
    title: str = "",
    mark_insertions: bool = False,
    ring_range: Span = None,
    angle_range: Angles = None,
) -> None:
    """Write `retina_figure` as PNG, SVG or PDF, or as a GIF that grows, by the path's extension.

    Args:
        path: The file, which is replaced whole or not at all.
        retina, palette, title, mark_insertions, ring_range, angle_range: As in `retina_figure`.

    Raises:
        InputError: The path can't be written, an argument can't be used or, as TooLargeError, the
            part is too large.

    Example:
        >>> from transfer import Model, grow_retina
        >>> retina = grow_retina(Model(), rings=4, trajectories=1).retinas[0]
        >>> save_retina_picture("retina.png", retina, mark_insertions=True)
    """

    def ages(axes: Axes, x: Array, y: Array) -> Array:
        boundaries = (retina.distances[:-1] + retina.distances[1:]) / 2
        return np.asarray(np.searchsorted(boundaries, np.hypot(x, y)))

    path = picture_path(path)
    figure = retina_figure(
        retina,
        palette=palette,
        title=title,
        mark_insertions=mark_insertions,
        ring_range=ring_range,
        angle_range=angle_range,
    )
    write_picture(path, figure, ages)


def _caption(view: View) -> str:
    angles = f", {math.degrees(view.first_angle):.6g}° to {math.degrees(view.last_angle):.6g}°"
    angles = angles.replace("-", "−")
    return f"rings {view.rings.start} to {view.rings.stop - 1}" + angles * (not view.all_around)


def _draw_overview(
    axes: Axes, retina: Retina, whole: View, part: View, colours: dict[str, str]
) -> None:
    """The whole retina, as its cones or else as a plain disc, with the part outlined."""
    if whole.size.max() <= _MOST_OVERVIEW_SITES:
        _draw(axes, retina, whole, colours)
    else:
        axes.add_patch(Circle((0, 0), whole.outer + 0.5, facecolor="0.88", zorder=0))
        _frame(axes, whole)
    for colour, width in (("white", 4), ("black", 1.5)):
        for loop in np.split(part.outline(), 2 if part.all_around else 1):
            axes.add_patch(Polygon(loop, fill=False, edgecolor=colour, linewidth=width, zorder=3))


def _draw(axes: Axes, retina: Retina, view: View, colours: dict[str, str]) -> None:
    """Draw the cones in view."""
    rings = view.rings
    distances = np.repeat(retina.distances[rings], retina.widths[rings])
    angles, cones = np.concatenate(retina.angles[rings]), np.concatenate(retina.rings[rings])
    # Where a new row squeezes in, the cones shrink to the gap instead of overlapping.
    gaps = [np.diff(ring, append=ring[0] + math.tau) for ring in retina.angles[rings]]
    room = distances * np.concatenate([np.minimum(gap, np.roll(gap, 1)) for gap in gaps])
    sizes, in_view = np.clip(1.1 * room, 0.5, 1), view.holds(angles)
    style = {"rasterized": bool(in_view.sum() > _MOST_VECTOR_CONES), "edgecolors": "none"}
    for cone, block in enumerate(BLOCKS):
        chosen = in_view & (cones == cone)
        for colour, outline in cone_pieces(block) if chosen.any() else ():
            places = distances[chosen], angles[chosen], sizes[chosen]
            _Turned(axes, outline, *places).set(facecolors=colours[colour], **style)
    _frame(axes, view)


def _mark(axes: Axes, retina: Retina, view: View) -> None:
    """A halo behind each inserted cone in view or, where cones are tiny, a dot over it."""
    first = retina.widths[0]  # ring 0 has no parents either
    sites = first + np.flatnonzero(retina.all_parents[first:] < 0)
    rings = np.searchsorted(np.cumsum(retina.widths), sites, side="right")
    angles = np.concatenate(retina.angles)[sites]
    chosen = (view.rings.start <= rings) & (rings < view.rings.stop) & view.holds(angles)
    least = _LEAST_MARK * view.size.max()
    places = retina.distances[rings[chosen]], angles[chosen], np.ones(chosen.sum())
    marks = _Turned(axes, Path.circle(radius=max(_MARK_RADIUS, least)), *places)
    marks.set(facecolors=_MARK, edgecolors="none", zorder=2 if least > _MARK_RADIUS else 0)
    if view.size.max() <= _MOST_OUTLINED_SITES:
        # Pale discs on the dark ones, and not rings, so that neighbours merge into one outline.
        insides = _Turned(axes, Path.circle(radius=_INSIDE_RADIUS), *places)
        insides.set(facecolors=_MARK_INSIDE, edgecolors="none", zorder=0)


def _frame(axes: Axes, view: View) -> None:
    (left, bottom), (right, top) = view.bounds()
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    axes.set_axis_off()


class _Turned(PathCollection):
    """Copies of an outline on the axes, with its x axis outward and its y axis along the ring."""

    def __init__(
        self, axes: Axes, outline: Path, distances: Array, angles: Array, sizes: Array
    ) -> None:
        super().__init__(
            [outline],
            offsets=points(distances, angles),
            offset_transform=axes.transData,
            transform=AffineDeltaTransform(axes.transData),  # type: ignore[arg-type]
        )
        self._turns = np.zeros((len(angles), 3, 3))
        self._turns[:, :2, 0] = points(sizes, angles)
        self._turns[:, :2, 1] = points(sizes, angles + math.pi / 2)
        self._turns[:, 2, 2] = 1
        axes.add_collection(self, autolim=False)

    def get_transforms(self) -> Array:  # type: ignore[override]
        """Matplotlib applies one of these matrices to each copy."""
        return self._turns
