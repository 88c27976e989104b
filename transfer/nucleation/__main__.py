"""How fast radial domains appear and spread, and how long the stripes of a wide ring last.

In the table, f counts the lasting radial domains that appear per site and column, and v the
sites a column by which each end of a domain advances. conversion is the column at which the
circular similarity falls to 1/e. law is that time if the similarity is exp(−f·v·n²), and
deviation is the greatest distance of the sampled curve from that law, noise included.
The error of v takes in its drift with the domain's age, and 0.25(3) means 0.25 ± 0.03.
"""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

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
from transfer._types import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ --t 0.3 --plot law.png                   exp(−f·v·n²) over the sampled curve
  $ --t 0.1:0.4:7 --widest 8 --seed 1        seven temperatures, with both ends
  $ --t 0.25 --trajectories 100000 --workers 4
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.nucleation", __doc__, _EXAMPLES)
    command.add_setting(w=False, t=False)
    command.add_temperatures()
    add = command.add_argument
    add("--widest", type=integer, default=10, help="the widest exact ring to use (default 10)")
    add("--trajectories", type=integer, help="for each t (default: what takes a few seconds)")
    add("--seed", type=integer, help="default: a new one, which is reported")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the law over the sampled curves")
    command.add_workers()
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.nucleation._nucleation import nucleation_kinetics
    from transfer.nucleation._report import nucleation_report

    options = {name: getattr(arguments, name) for name in ("widest", "trajectories", "seed")}
    model = chosen_model(arguments)
    with chosen_workers(arguments) as map_blocks:
        nucleation = nucleation_kinetics(
            model,
            t=chosen_t(arguments, model),
            **options,
            threads=arguments.threads,
            progress=progress,
            map_blocks=map_blocks,
        )

    def figure() -> "Figure":
        from transfer.nucleation._figure import nucleation_figure

        return nucleation_figure(nucleation)

    return Outcome(nucleation_report(nucleation), figure)


if __name__ == "__main__":
    run_as_program(main)
