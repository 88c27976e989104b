"""Growth at t = 0: the closed classes of T, and the cheapest defects of the two stripe patterns.

In the tables, a deficit is the binding energy below that of the best next column, rate is its
order of probability in g = exp(−1/t), and sites counts the cones that change. The classes of a
family are images of each other under the symmetries.
"""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome, chosen_model
from transfer._io._program import run_as_program
from transfer._types import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8                           all 11 closed classes
  $ --w 32                          the classes that the stripes reach
  $ --w 12 --ratio 19/10 --plot defects.png
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.landscape", __doc__, _EXAMPLES)
    command.add_setting(t=False)
    command.add_argument(
        "--budget",
        metavar="ENERGY",
        help="list just the classes that the stripes reach within this total deficit "
        "(default: all up to w = 8, and then the larger minimum deficit)",
    )
    command.add_file("plot", FIGURE_SUFFIXES, "draw the cheapest defects")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.landscape._landscape import zero_temperature_landscape
    from transfer.landscape._report import landscape_report

    landscape = zero_temperature_landscape(
        chosen_model(arguments),
        w=arguments.w,
        budget=arguments.budget,
        threads=arguments.threads,
        progress=progress,
    )

    def figure() -> "Figure":
        from transfer.landscape._figure import landscape_figure

        return landscape_figure(landscape)

    return Outcome(landscape_report(landscape), figure)


if __name__ == "__main__":
    run_as_program(main)
