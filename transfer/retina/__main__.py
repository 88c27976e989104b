"""Grow a round retina, whose rings gain sites: its similarity to the stripes, and its picture.

The rule for inserting sites is this package's extension, and is not in the paper.

In the table, radial and circular are the mean shares of ring n's w neighbouring pairs in
that pattern, and 0.25(3) means 0.25 ± 0.03.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from transfer._errors import InputError
from transfer._io._command import (
    FIGURE_SUFFIXES,
    Command,
    Outcome,
    chosen_model,
    chosen_t,
    chosen_workers,
)
from transfer._io._command_words import integer, real
from transfer._io._program import run_as_program
from transfer._io._report import Report
from transfer._types import Progress
from transfer.model._arguments import user_path
from transfer.model._numbers import check_integer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from transfer.retina._result import RetinaGrowth

__all__ = ["main"]

_EXAMPLES = """
  $ --rings 30 --start random --seed 1 --picture retina.png --mark-insertions
  $ --shape sphere --radius 20 --picture eye.gif --palette colourblind
  $ --widths 4 5 6 8 --start F --places random      exact curves
  $ --rings 300 --trajectories 1 --output big.npz --cones cones.csv
  $ --load big.npz --ring-range 250:300 --angle-range 0:12 --picture part.pdf
"""
_SHAPE = ("w", "rings", "shape", "radius", "widths")
_OPTIONS = (*_SHAPE, "t", "places", "start", "method", "trajectories", "seed")
_STYLE = ("palette", "mark_insertions", "ring_range", "angle_range")


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.retina", __doc__, _EXAMPLES)
    add = command.add_argument
    add("--w", type=integer, help="sites in the first ring (default 8)")
    add("--rings", type=integer, help="with the first (default 30, or all that --radius holds)")
    add("--shape", help="disc (default), or sphere, which grows up to its equator")
    add("--radius", type=real, help="of a sphere, in sites (default: the last ring is the equator)")
    add("--widths", type=integer, nargs="+", metavar="W", help="or list every ring: 4 5 6 8")
    add("--places", help="of the inserted sites: energy (default) or random")
    command.add_setting(w=False)
    command.set_defaults(t=None)  # so that --load can tell whether it was given
    add("--start", help='ring 0: circular (default), radial, random, A…H, or cones as in "B U"')
    add("--method", help="exact, sample, or auto (default): exact if no ring is wider than 8")
    add("--trajectories", type=integer, help="default: two million cones' worth, from 8 to 8192")
    add("--seed", type=integer, help="default: a new one, which is reported")
    add("--load", type=user_path, metavar="FILE", help="read retinas saved by --output X.npz")
    command.add_file("picture", [*FIGURE_SUFFIXES, ".gif"], "draw a grown retina")
    command.add_file("cones", [".csv"], "save each cone's ring, site, position, type and parent")
    add("--show", type=integer, metavar="K", help="which retina, counted from 0 (default 0)")
    add("--palette", help="for the picture: paper (default) or colourblind")
    add("--mark-insertions", action="store_true", default=None, help="mark the inserted sites")
    add("--ring-range", metavar="A:B", help="enlarge the rings A to B − 1")
    add("--angle-range", metavar="A:B", help="enlarge these degrees, clockwise from the right")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the curves")
    command.add_workers()
    command.add_common(outputs=[".npz"])
    return command.run(_work, words)


def _given(arguments: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.retina._file import save_cones, write_retinas
    from transfer.retina._report import retina_report, retina_title

    style, needs_one = _given(arguments, _STYLE), bool(arguments.picture or arguments.cones)
    if style and not arguments.picture:
        raise InputError(f"`{min(style)}` is for a picture; add --picture FILE, or leave it out")
    if arguments.show is not None and not needs_one:
        raise InputError("`show` chooses a retina; add --picture FILE or --cones FILE")
    show = check_integer(arguments.show or 0, "show", least=0)
    keep = show + 1 if needs_one else 0
    growth = _loaded(arguments, keep) if arguments.load else _grown(arguments, keep, progress)

    def figure() -> "Figure":
        from transfer.retina._figure import curves_figure

        return curves_figure(growth)

    def picture(path: Path, report: Report) -> None:
        from transfer.retina._picture import save_retina_picture

        save_retina_picture(path, growth.retinas[show], title=retina_title(growth), **style)

    writers = {
        "picture": picture,
        "cones": lambda path, report: save_cones(path, growth.retinas[show]),
        "output": lambda path, report: write_retinas(path, growth, report),
    }
    return Outcome(retina_report(growth), figure, writers)


def _grown(arguments: Namespace, keep: int, progress: Progress) -> "RetinaGrowth":
    from transfer.retina._retina import default_trajectories, grow_retina
    from transfer.retina._widths import read_shape

    shape, given = read_shape(**_given(arguments, _SHAPE)), _given(arguments, _OPTIONS)
    _check_files(arguments, shape.widths, shape.radius)
    _check_show(keep, given.get("trajectories", default_trajectories(shape.widths)))
    saving = arguments.output and arguments.output.suffix.lower() == ".npz"
    with chosen_workers(arguments) as map_blocks:
        running = {"threads": arguments.threads, "progress": progress, "map_blocks": map_blocks}
        model = chosen_model(arguments)
        given["t"] = chosen_t(arguments, model)
        growth = grow_retina(model, **given, keep="all" if saving else keep, **running)
    _check_show(keep, len(growth.retinas))
    return growth


def _loaded(arguments: Namespace, keep: int) -> "RetinaGrowth":
    from transfer.retina._file import load_retinas

    if given := _given(arguments, ("ratio", "model", "workers", "scheduler", *_OPTIONS)):
        raise InputError(f"`{min(given)}` can't change retinas that --load reads; leave it out")
    growth = load_retinas(arguments.load)
    _check_files(arguments, growth.widths, growth.radius)
    _check_show(keep, len(growth.retinas))
    return growth


def _check_files(arguments: Namespace, widths: Sequence[int], radius: float | None) -> None:
    """Refuse a picture or a table of cones that can't be made."""
    from transfer.retina._layout import require_layout

    if arguments.picture:
        from transfer._io._mosaic import read_palette
        from transfer.retina._view import read_view

        read_palette("paper" if arguments.palette is None else arguments.palette)
        read_view(widths, radius, arguments.ring_range, arguments.angle_range)
    if arguments.cones:
        require_layout(widths)


def _check_show(keep: int, count: int) -> None:
    if 0 < count < keep:
        raise InputError(f"show = {keep - 1} is out of range; use 0 to {count - 1}")


if __name__ == "__main__":
    run_as_program(main)
