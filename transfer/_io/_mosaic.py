"""A mosaic in the paper's manner: single cones as discs, and double cones as two half discs.

The paper draws its mosaics so in Figs. 4 and 5.
"""

import operator
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import AffineDeltaTransform
from numpy.typing import ArrayLike

from transfer._errors import InputError
from transfer._io._figure import drawing, new_figure
from transfer._runtime._resources import require_memory
from transfer._types import Array
from transfer.model._arguments import instance_of, one_of, shown
from transfer.model._cones import BLOCKS, CONE_COUNT, Block

# The second is from the Okabe–Ito palette, and its four colours also differ in lightness.
PALETTES = {
    "paper": {"B": "#2456E0", "U": "#000000", "R": "#E3242B", "G": "#22B14C"},
    "colourblind": {"B": "#56B4E9", "U": "#000000", "R": "#D55E00", "G": "#F0E442"},
}
_NAMES = {"B": "blue", "U": "UV", "R": "red", "G": "green"}
_SINGLE_RADIUS, _DOUBLE_RADIUS = 0.36, 0.47  # in site spacings, so that neighbours don't touch
_SITE_INCHES, _MOST_INCHES = 0.2, 24
_MOST_VECTOR_CONES = 50_000  # beyond this, an SVG or a PDF holds the cones as an image
_BYTES_PER_CONE = 100
# Along a side of more than this many cones, each would be under 12 pixels wide, and its halves
# would blur. Then only a part is drawn unless all is asked for, of a size that fits a screen.
_MOST_LEGIBLE, _PART_COLUMNS, _PART_SITES = 300, 120, 64

Span: TypeAlias = str | range | slice | tuple[int, int] | None


def read_palette(name: str) -> dict[str, str]:
    """The colours of B, U, R and G. "colorblind" and "colour-blind" are understood too."""
    plain = str(name).lower().replace("-", "").replace("color", "colour")
    return PALETTES[one_of(plain if plain in PALETTES else name, "palette", tuple(PALETTES))]


def _require_room(length: int, w: int, advice: str) -> None:
    """Refuse a picture of more cones than fit in memory."""
    job = f"a picture of {length:,} columns of {w:,} cones"
    require_memory(_BYTES_PER_CONE * min(length * w, 2**200), job, advice)


def read_part(
    length: int, w: int, *, column_range: Span = None, site_range: Span = None
) -> tuple[slice, slice]:
    """The columns and the sites to draw of a mosaic (length, w), if they fit in memory."""
    columns = read_span(column_range, "column_range", length, _PART_COLUMNS)
    sites = read_span(site_range, "site_range", w, _PART_SITES)
    advice = "draw a smaller part, with `site_range` or `column_range`"
    _require_room(columns.stop - columns.start, sites.stop - sites.start, advice)
    return columns, sites


def read_span(span: object, name: str, size: int, part: int) -> slice:
    """Read the argument `name` as a range within 0:size.

    None means all of it or, if that would be illegible, the first `part` items.
    """
    if span is None:
        return slice(0, size if size <= _MOST_LEGIBLE else part)
    ends: object = span
    if isinstance(span, range | slice) and span.step in (None, 1):
        ends = span.start, span.stop
    elif isinstance(span, str) and (match := re.fullmatch(r"all|(\d{,18}):(\d{,18})", span)):
        ends = [int(end) if end else None for end in match.groups()]
    if isinstance(ends, tuple | list) and len(ends) == 2:
        with suppress(TypeError):
            start = 0 if ends[0] is None else operator.index(ends[0])
            stop = size if ends[1] is None else operator.index(ends[1])
            if 0 <= start < stop <= size:
                return slice(start, stop)
    raise InputError(
        f'`{name}` must be "all", or a start and a later stop within "0:{size}", not {shown(span)}'
    )


def draw_mosaic(axes: Axes, columns: ArrayLike, *, palette: str = "paper") -> None:
    """Draw columns of cones on Matplotlib axes, with column n at x = n and site 0 at the top.

    Args:
        axes: Their limits, aspect and ticks are set too. Their background is made white, since UV
            cones are black.
        columns: Shape (length, w), with the cones B, U, GR, RG, R/G and G/R as 0 … 5.
        palette: "paper" or "colourblind".

    Raises:
        InputError: An argument can't be used or, as TooLargeError, there are too many cones.

    Example:
        >>> from matplotlib.figure import Figure
        >>> axes = Figure().subplots()
        >>> draw_mosaic(axes, [[0, 1], [3, 2]])
        >>> len(axes.collections)  # two single cones, and the four halves of two double ones
        6
    """
    instance_of(axes, "axes", Axes, "Matplotlib axes")
    cones = _read_columns(columns)
    _require_room(cones.shape[0], cones.shape[1], "pass a slice of the columns")
    _draw(axes, cones, read_palette(palette), 0, 0)


def _draw(axes: Axes, cones: Array, colours: dict[str, str], left: int, top: int) -> None:
    for cone, block in enumerate(BLOCKS):
        centres = np.argwhere(cones == cone) + np.array([left, top])
        for colour, outline in cone_pieces(block) if len(centres) else ():
            discs = PathCollection(
                [outline],
                offsets=centres,
                offset_transform=axes.transData,
                transform=AffineDeltaTransform(axes.transData),  # type: ignore[arg-type]
                facecolors=colours[colour],
                edgecolors="none",
                rasterized=cones.size > _MOST_VECTOR_CONES,
            )
            axes.add_collection(discs, autolim=False)
    length, w = cones.shape
    axes.set(xlim=(left - 0.6, left + length - 0.4), ylim=(top + w - 0.4, top - 0.6))
    axes.set(aspect="equal", yticks=[], facecolor="white")
    _integer_ticks(axes.xaxis)
    axes.spines[:].set_visible(False)


def _integer_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5], min_n_ticks=1))
    axis.set_major_formatter("{x:z.0f}")


@drawing()
def mosaic_figure(
    columns: ArrayLike,
    *,
    palette: str = "paper",
    title: str = "",
    site_range: Span = None,
    column_range: Span = None,
) -> Figure:
    """A Matplotlib figure of one mosaic, growing to the right. Its `savefig` writes it to a file.

    Args:
        columns: Shape (length, w), such as `growth_curves(..., keep=1).mosaics[0]`.
        palette: "paper" or "colourblind".
        title: Plain text.
        site_range, column_range: The part to draw: "all", or a start and a stop that is left out,
            as in (100, 160), range(100, 160) or "100:160". By default all of up to 300, and else
            the first 64 sites or 120 columns. The axes say which part is shown.

    Returns:
        A figure that needs no display, with a legend of the four colours.

    Raises:
        InputError: An argument can't be used or, as TooLargeError, the part is too large.

    Example:
        >>> import numpy as np
        >>> mosaic_figure(np.zeros((5, 1000), int), site_range=(100, 110)).axes[0].get_ylabel()
        'sites 100 to 109\\nof 1,000'
    """
    whole, colours = _read_columns(columns), read_palette(palette)
    instance_of(title, "title", str, "text")
    across, down = read_part(*whole.shape, column_range=column_range, site_range=site_range)
    cones = whole[across, down]
    length, w = cones.shape
    site = min(_SITE_INCHES, _MOST_INCHES / max(length, w))
    margin = 0.3 if w == whole.shape[1] else 1.2
    figure = new_figure(title, max(length * site + margin, 5), w * site + (1.4 if title else 1))
    axes = figure.subplots()
    _draw(axes, cones, colours, across.start, down.start)
    part = f": {across.start:,} to {across.stop - 1:,} of {len(whole):,}"
    axes.set_xlabel("column n (growth →)" + part * (length < len(whole)))
    if w < whole.shape[1]:
        axes.set_ylabel(f"sites {down.start:,} to {down.stop - 1:,}\nof {whole.shape[1]:,}")
        _integer_ticks(axes.yaxis)
    add_legend(figure, colours)
    return figure


def add_legend(
    figure: Figure, colours: dict[str, str], more: Sequence[Line2D] = (), scale: float = 1
) -> None:
    """Name the four colours, and any `more` symbols, in a row below the figure."""
    keys = [
        Line2D([], [], linestyle="", marker="o", color=colour, label=f"{_NAMES[letter]} cone")
        for letter, colour in colours.items()
    ]
    row = {"ncols": len(keys) + len(more), "handletextpad": 0, "columnspacing": 0.8}
    row |= {"fontsize": 10 * scale, "markerscale": scale} if scale != 1 else {}
    figure.legend(handles=[*keys, *more], loc="outside lower center", frameon=False, **row)


def _read_columns(columns: ArrayLike) -> Array:
    try:
        cones = np.asarray(columns)
    except ValueError:
        raise InputError("the columns differ in length; give an array (length, w)") from None
    if cones.ndim != 2 or cones.size == 0:
        raise InputError(f"the columns have the shape {cones.shape}; give one mosaic, (length, w)")
    if cones.dtype.kind not in "iu" or cones.min() < 0 or cones.max() >= CONE_COUNT:
        raise InputError("the columns hold something else than cones; use the whole numbers 0 … 5")
    return cones


def cone_pieces(block: Block) -> Iterator[tuple[str, Path]]:
    """Each colour of a cone, with its outline about the origin. The y axis points down."""
    if len(set(block)) == 1:
        yield block.top_left, Path.circle(radius=_SINGLE_RADIUS)
        return
    angle = 180 if block.top_left == block.top_right else 90  # where the top left half begins
    for colour, begin in ((block.top_left, angle), (block.bottom_right, angle + 180)):
        half = Path.wedge(begin, begin + 180)
        yield colour, Path(np.asarray(half.vertices) * _DOUBLE_RADIUS, half.codes)
