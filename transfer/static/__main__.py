"""The static lattice model, which does not grow: its ground state and its equilibrium."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome, chosen_model, chosen_t
from transfer._io._command_words import integer
from transfer._io._program import run_as_program
from transfer._types import Progress, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8                            ground state, inequalities and equilibrium
  $ --w 8 --t 0 --plot ground.png    the ground state alone
  $ --w 4 --mosaic "B U" "U B"       also the binding energy of a mosaic of yours
  $ --w 4 --t 0.4:1.2:5              the equilibrium at five temperatures
  $ --w 6 --model no-uv --modes 6
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.static", __doc__, _EXAMPLES)
    command.add_setting(t=False)
    command.add_temperatures(repeatable=False)
    command.add_argument("--modes", type=integer, default=2, help="eigenvalues to give (default 2)")
    command.add_argument(
        "--mosaic", nargs="+", metavar="COLUMN", help="one period, by names A…H or by cones"
    )
    command.add_file("plot", FIGURE_SUFFIXES, "draw the ground state")
    command.add_argument("--palette", default="paper", help="paper (default) or colourblind")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.model._binding import read_mosaic
    from transfer.model._lists import read_temperatures
    from transfer.static._report import temperatures_report
    from transfer.static._static import static_lattice

    if arguments.mosaic:
        read_mosaic(arguments.mosaic)  # so that a bad column is refused before the work starts
    if arguments.palette != "paper":
        from transfer._io._mosaic import read_palette

        read_palette(arguments.palette)
    model = chosen_model(arguments)
    temperatures = read_temperatures(chosen_t(arguments, model))
    options = {name: getattr(arguments, name) for name in ("w", "modes", "threads")}
    results = [
        static_lattice(model, t=t, **options, progress=progress)
        for t in counted(temperatures, "going through the temperatures", progress)
    ]

    def figure() -> "Figure":
        from transfer.static._figure import static_figure

        return static_figure(results[0], arguments.mosaic, arguments.palette)

    return Outcome(temperatures_report(results, arguments.modes, arguments.mosaic), figure)


if __name__ == "__main__":
    run_as_program(main)
