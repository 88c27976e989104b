"""Fit t and the couplings to observed mosaics, by maximum likelihood."""

import os
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from transfer._errors import CalculationError, InputError
from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome, chosen_model
from transfer._io._command_words import integer, real
from transfer._io._files import atomic_write
from transfer._io._program import run_as_program
from transfer._io._report import Report
from transfer._types import Progress
from transfer.lattice import add_position_flags, chosen_types
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from transfer.fit._result import Fit

__all__ = ["main"]

_EXAMPLES = """
  $ fish.xlsx --plot fit.png                 t and the ratio, from a patch of retina
  $ ring.csv --ring --save fitted.toml       a whole ring; save the model for other commands
  $ fish.csv --ratio 3/2                     t alone
  $ cells.csv --direction 30                 from the x, y and type of each cell
  $ fish.csv --likeliest true.csv            which cones were misread, and what they are
  $ fish.csv --free cue                      is there a directional cue?
  $ wild1.csv wild2.csv --mutant mutant.csv  does the mutant differ?
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.fit", __doc__, _EXAMPLES)
    add = command.add_argument
    text = (
        "a table (CSV, TSV, text or .xlsx) of B, U, GR, RG, R/G, G/R, D, sums such as B+D, and ?, "
        "with a row for each site and a column for each step of growth; a list of the cells' "
        "positions; or a file that growth, retina or lattice saved"
    )
    add("files", nargs="+", metavar="FILE", help=text)
    add("--ring", action="store_true", help="the top and bottom rows are neighbours; else a patch")
    text = (
        "where the retina grew to in the tables: right (default), down, left or up; for positions, "
        "in degrees from +x toward +y"
    )
    add("--direction", default="right", help=text)
    add_position_flags(command)
    command.add_file("cones", [".csv"], "for positions: save the table of sites, as lattice does")
    text = (
        "what to fit: t, ratio, pool, cue, couplings, misread, one coupling such as BG, or one "
        "between columns such as radial_BU (default: t ratio; a list without either adds to them)"
    )
    add("--free", nargs="+", metavar="NAME", help=text)
    add("--t", type=real, help="hold the temperature at this value")
    add("--ratio", help="hold σ/σ′ at this value, such as 3/2")
    text = "hold the rate of misreading, such as 0 or 0.02 (default: fit it, if there is any)"
    add("--misread", type=real, metavar="RATE", help=text)
    command.add_model()
    add("--level", type=real, default=0.95, help="of the intervals and tests (default 0.95)")
    add("--mutant", nargs="+", metavar="FILE", help="fit these too, and test whether they differ")
    text = "of inserted sites: given (default), or modelled by the rule that an .npz file names"
    add("--places", default="given", help=text)
    text = "how many of the least likely cones to list (default 10)"
    add("--unlikely", type=integer, default=10, metavar="COUNT", help=text)
    add("--seed", type=integer, default=0, help="for sampling the true cones (default 0)")
    command.add_file("likeliest", [".csv"], "save each site's likeliest true cone")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the mosaic and the likelihood's contours")
    add("--palette", default="paper", help="paper (default) or colourblind")
    command.add_file("save", [".toml"], "save the fitted model, for --model")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.fit._fit import fit_mosaics
    from transfer.fit._parameters import read_free
    from transfer.fit._report import fit_report

    _protect_mosaics(arguments)
    if arguments.palette != "paper":
        from transfer._io._mosaic import read_palette

        read_palette(arguments.palette)
    free = arguments.free
    if arguments.ratio is not None:
        free = read_free(free, ["t"] * (arguments.t is None))
        if "ratio" in free:
            raise InputError("the ratio is both held by `ratio` and named in `free`; keep one")
    fit = fit_mosaics(
        arguments.files,
        model=chosen_model(arguments),
        free=free,
        t=arguments.t,
        ring=arguments.ring,
        direction=arguments.direction,
        centre=arguments.centre,
        types=chosen_types(arguments.types),
        places=arguments.places,
        level=arguments.level,
        mutant=arguments.mutant,
        unlikely=arguments.unlikely,
        misread=arguments.misread,
        seed=arguments.seed,
        threads=arguments.threads,
        progress=progress,
    )

    def figure() -> "Figure":
        from transfer.fit._figure import fit_figure

        return fit_figure(fit, arguments.palette)

    def save_model(path: Path, report: Report) -> None:
        _save_model(path, fit)

    def save_likeliest(path: Path, report: Report) -> None:
        from transfer.fit._likeliest import write_likeliest

        write_likeliest(path, fit)

    def save_sites(path: Path, report: Report) -> None:
        from transfer.lattice import write_sites

        first, *others = fit._analysis.mosaics
        if first.lattice is None or others:
            raise InputError("`cones` needs the positions of one image; see `likeliest` too")
        write_sites(path, first.lattice)

    writers = {"save": save_model, "likeliest": save_likeliest, "cones": save_sites}
    return Outcome(fit_report(fit), figure, writers)


def _protect_mosaics(arguments: Namespace) -> None:
    outputs = (
        arguments.output,
        arguments.plot,
        arguments.save,
        arguments.likeliest,
        arguments.cones,
    )
    places = {os.path.realpath(path) for path in outputs if path}
    for file in (*arguments.files, *(arguments.mutant or ())):
        if os.path.realpath(user_path(file, "files")) in places:
            raise InputError(f"an output would replace the mosaic file {file!r}; rename it")


def _save_model(path: Path, fit: "Fit") -> None:
    from transfer.model._file_text import model_file_text

    if fit.model is None:
        raise CalculationError(
            "no model was saved, since the data leave a free coupling or pool weight without a "
            "value; hold it, as by `ratio=1.5`, or name fewer parameters in `free`"
        )
    t = None if fit.t is None else float(f"{fit.t:.6g}")
    remark = "The data do not fix t." if t is None else "Commands use its t unless given --t."
    with atomic_write(path) as file:
        text = model_file_text(fit.model, t=t)
        file.write(f"# Fitted to {fit.sites:,} cones. {remark}\n{text}".encode())


if __name__ == "__main__":
    run_as_program(main)
