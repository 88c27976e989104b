"""λ5, how long circular stripes last, and the stationary shares, over many w, t and ratios.

In the table, lifetime is −1/ln λ5, in columns, and conversion is the column
at which the mean circular similarity falls to 1/e. radial and circular are the stationary
similarities, and 0.25(3) means 0.25 ± 0.03.
"""

import warnings
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

import transfer
from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome, chosen_t
from transfer._io._command_words import integer
from transfer._io._program import run_as_program
from transfer._types import Progress
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_MOST_NAMED = 5  # failed points; the report has them all
_EXAMPLES = """
  $ --w 4 8 --t 0.25 0.4
  $ --w 8 --t 0.15:0.6:10 --ratio 1.05:1.95:10 --store points --plot map.png
  $ --w 16 32 --t 0.3:0.5:5 --trajectories 20000
  $ --w 20 160 1000 --t 0.2:0.4:5 --method scaling
  $ --w 8:32:7 --t 0.2:0.6:21 --store points --scheduler tcp://10.0.0.5:8786

Each of --w, --t and --ratio takes a list, or start:stop:count with both ends included.
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.sweep", __doc__, _EXAMPLES)
    add = command.add_argument
    add("--w", nargs="+", action="extend", help="sites in a column (default 8)")
    command.add_temperatures()
    add("--ratio", nargs="+", action="extend", help="σ/σ′, kept exact (default 3/2)")
    command.add_model()
    add("--method", default="auto", help="auto (default), exact, truncated, scaling or sample")
    add("--trajectories", type=integer, default=4096, help="for each sampled point (default 4096)")
    add("--seed", type=integer, default=0, help="for the sampled points (default 0)")
    add("--store", type=user_path, metavar="DIR", help="save points here, and reuse those there")
    command.add_workers("as many as the cores and the memory allow")
    add("--dashboard", type=integer, metavar="PORT", help="serve Dask's dashboard on 127.0.0.1")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the phase diagram")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.model._file import read_model
    from transfer.sweep._report import sweep_report
    from transfer.sweep._sweep import parameter_sweep

    model = transfer.Model()
    if arguments.model is not None:  # given any ratio, a file with its own couplings is refused
        model = read_model(arguments.model, ratio=model.ratio if arguments.ratio else None)
    options = "ratio method trajectories seed store scheduler workers dashboard wait threads"
    sweep = parameter_sweep(
        model,
        w=arguments.w or 8,
        t=chosen_t(arguments, model),
        **{name: getattr(arguments, name) for name in options.split()},
        progress=progress,
    )
    for point in sweep.failed[:_MOST_NAMED]:
        ratio = "" if point.ratio is None else f", ratio = {point.ratio}"
        message = f"the point w = {point.w}, t = {point.t:g}{ratio} failed: {point.failure}"
        warnings.warn(message, transfer.ModelWarning, stacklevel=1)
    if more := len(sweep.failed[_MOST_NAMED:]):
        warnings.warn(f"{more} more points failed", transfer.ModelWarning, stacklevel=1)

    def figure() -> "Figure":
        from transfer.sweep._figure import sweep_figure

        return sweep_figure(sweep)

    return Outcome(sweep_report(sweep), figure, stored=bool(arguments.store))


if __name__ == "__main__":
    run_as_program(main)
