"""Grow a retina column by column: its similarity to the two stripe patterns, and its picture.

In the table, radial and circular are the mean shares of column n's vertical pairs in that
pattern, and 0.25(3) means 0.25 ± 0.03. The conversion time is how long the stripes last.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from transfer._errors import InputError
from transfer._io._command import (
    FIGURE_SUFFIXES,
    Command,
    Outcome,
    chosen_model,
    chosen_t,
    chosen_workers,
)
from transfer._io._command_words import integer
from transfer._io._program import run_as_program
from transfer._io._report import Report
from transfer._types import Progress
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from transfer.growth._result import Growth

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8 --plot curves.png                  exact curves from circular stripes
  $ --w 8 --start "B U B U" --steps 100
  $ --w 16 --start F --seed 1 --picture retina.gif
  $ --w 160 --start random --trajectories 50 --output run.npz
  $ --w 1000 --site-range 200:260 --picture part.png
  $ --w 40 --start random --steps 39 --cones mosaic.csv
  $ --w 1000 --t 0.25 --steps 100 --workers 4
  $ --load run.npz --show 7 --picture retina.pdf --palette colourblind
"""
_WIDTH, _STEPS = 8, 30  # the defaults
_OPTIONS = ("t", "start", "steps", "method", "trajectories", "sweeps", "seed", "modes")


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.growth", __doc__, _EXAMPLES, lists_go_to="transfer.sweep")
    command.add_setting()
    command.set_defaults(w=None, t=None)  # so that --load can tell whether they were given
    add = command.add_argument
    add("--start", help='circular (default), radial, random, a name A…H, or cones as in "B U"')
    add("--steps", type=integer, help="columns to grow (default 30)")
    add("--method", help="exact, sample, metropolis, or auto (default): exact up to w = 10")
    add("--trajectories", type=integer, help="default 8192, or 64 for metropolis")
    add("--sweeps", type=integer, help="Metropolis sweeps a column (default 131072)")
    add("--seed", type=integer, help="default: a new one, which is reported")
    add("--modes", type=integer, help="terms in the expansion (default 3); 0 skips the limits too")
    add("--load", type=user_path, metavar="FILE", help="read trajectories saved by --output X.npz")
    command.add_file("picture", [*FIGURE_SUFFIXES, ".gif"], "draw a grown mosaic")
    command.add_file("cones", [".csv"], "save a grown mosaic as a table, which `fit` reads")
    add("--show", type=integer, metavar="K", help="which mosaic, counted from 0 (default 0)")
    add("--palette", help="for the picture: paper (default) or colourblind")
    add(
        "--site-range",
        metavar="A:B",
        help="sites A to B − 1, or all (default 64 if over 300)",
    )
    add("--column-range", metavar="A:B", help="the same for columns (default 120 if over 300)")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the curves")
    command.add_workers()
    command.add_common(outputs=[".npz"])
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.growth._report import growth_report, growth_title
    from transfer.model._numbers import check_integer

    part = {name: getattr(arguments, name) for name in ("site_range", "column_range")}
    one_mosaic = bool(arguments.picture or arguments.cones)
    if arguments.show is not None and not one_mosaic:
        raise InputError("`show` chooses a mosaic; add --picture FILE or --cones FILE")
    for name in ("palette", *part):
        if getattr(arguments, name) is not None and not arguments.picture:
            raise InputError(f"`{name}` is for a picture; add --picture FILE, or leave it out")
    show = check_integer(arguments.show or 0, "show", least=0)
    palette = "paper" if arguments.palette is None else arguments.palette
    if arguments.picture:
        from transfer._io._mosaic import read_palette, read_part

        read_palette(palette)
        if not arguments.load:  # refuse a bad range before the work
            steps = _STEPS if arguments.steps is None else arguments.steps
            w = _WIDTH if arguments.w is None else arguments.w
            read_part(check_integer(steps, "steps", least=0) + 1, check_integer(w, "w"), **part)
    growth = _loaded(arguments) if arguments.load else _grown(arguments, show, progress)
    if one_mosaic:
        _check_show(show, len(growth.mosaics))

    def figure() -> "Figure":
        from transfer.growth._figure import growth_figure

        return growth_figure(growth)

    def picture(path: Path, report: Report) -> None:
        from transfer._io._picture import save_picture

        title = growth_title(growth)
        save_picture(path, growth.mosaics[show], palette=palette, title=title, **part)

    def trajectories(path: Path, report: Report) -> None:
        from transfer.growth._trajectories import write_trajectories

        write_trajectories(path, growth, report)

    def cones(path: Path, report: Report) -> None:
        from transfer.growth._trajectories import write_cones

        write_cones(path, growth.mosaics[show])

    writers = {"picture": picture, "cones": cones, "output": trajectories}
    return Outcome(growth_report(growth), figure, writers)


def _grown(arguments: Namespace, show: int, progress: Progress) -> "Growth":
    from transfer.growth._growth import growth_curves

    saving = arguments.output and arguments.output.suffix.lower() == ".npz"
    if show and arguments.trajectories:
        _check_show(show, arguments.trajectories)
    given = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    model = chosen_model(arguments)
    given["t"] = chosen_t(arguments, model)
    with chosen_workers(arguments) as map_blocks:
        return growth_curves(
            model,
            w=_WIDTH if arguments.w is None else arguments.w,
            **given,
            keep="all" if saving else show + 1 if arguments.picture or arguments.cones else 0,
            threads=arguments.threads,
            progress=progress,
            map_blocks=map_blocks,
        )


def _loaded(arguments: Namespace) -> "Growth":
    from transfer.growth._trajectories import load_trajectories

    for name in ("w", "ratio", "model", "workers", "scheduler", *_OPTIONS):
        if getattr(arguments, name) is not None:
            raise InputError(f"--{name} can't change trajectories that --load reads; leave it out")
    return load_trajectories(arguments.load)


def _check_show(show: int, count: int) -> None:
    if 0 < count <= show:
        raise InputError(f"show = {show} is out of range; use 0 to {count - 1}")


if __name__ == "__main__":
    run_as_program(main)
