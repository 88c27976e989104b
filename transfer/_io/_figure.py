"""What all figures share: their style, their colours, their titles and how they are saved."""

import io
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from transfer._io._files import atomic_write
from transfer._io._text import one_line
from transfer._types import Array

# From the Okabe–Ito palette, which readers with any common colour blindness can tell apart.
PATTERN_COLOURS = {"radial": "#0072B2", "circular": "#D55E00", "mixed": "#777777"}
PATTERN_MARKERS = {"radial": "o", "circular": "s", "mixed": "^"}

DOTS_PER_INCH = 150
_MOST_MARKERS = 60  # more would merge into a thick line
_BAND = 2  # standard errors
_TITLE_CHARACTERS_PER_INCH = 11
_DRAWING = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Our style, in which every figure is built: Matplotlib's defaults, whatever the user has set.

    It also makes an SVG's element IDs reproducible, and hides warnings of glyphs that the font
    lacks. These settings belong to the whole process. Two threads that overlapped would each
    restore what the other had set, and so they take turns.
    """
    with (
        _DRAWING,
        matplotlib.style.context(["default", {"svg.hashsalt": "cone-mosaic"}]),
        warnings.catch_warnings(),
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


class _StyledFigure(Figure):
    """Keeps our style when it is shown or saved, which is when Matplotlib reads many settings."""

    def draw(self, renderer: RendererBase) -> None:
        with drawing():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with drawing():
            super().savefig(*arguments, **options)


def new_figure(title: str, width: float, height: float) -> Figure:
    """A figure that needs no display, with a title that is never read as a formula.

    Build it within `drawing`. A command's --plot does so itself.
    """
    figure = _StyledFigure(figsize=(width, height), layout="constrained")
    line = int(_TITLE_CHARACTERS_PER_INCH * width)
    figure.suptitle(textwrap.fill(one_line(title), line), parse_math=False)
    return figure


def plot_similarities(axes: Axes, means: Sequence[Array], errors: Sequence[Array] | None) -> None:
    """Plot the radial and the circular curve against n, with bands if there are standard errors."""
    n = np.arange(len(means[0]))
    for row, pattern in enumerate(("radial", "circular")):
        curve, colour = means[row], PATTERN_COLOURS[pattern]
        marker = PATTERN_MARKERS[pattern] if len(n) <= _MOST_MARKERS else ""
        axes.plot(n, curve, color=colour, marker=marker, markersize=3, linewidth=1, label=pattern)
        if errors is not None:
            band = _BAND * errors[row]
            axes.fill_between(n, curve - band, curve + band, color=colour, alpha=0.25, linewidth=0)
    if errors is not None:
        axes.fill([], [], color="0.5", alpha=0.25, label=f"± {_BAND} standard errors")
    axes.set(ylabel="mean similarity", ylim=(-0.03, 1.03))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5], min_n_ticks=1))


def save_figure(path: Path, figure: Figure) -> None:
    """Write PNG, SVG or PDF. The same figure gives the same bytes."""
    form = path.suffix.lower().lstrip(".")
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    drawn = io.BytesIO()
    figure.savefig(drawn, format=form, dpi=DOTS_PER_INCH, metadata=undated)
    with atomic_write(path) as file:
        file.write(drawn.getbuffer())
