"""Estimate λ5, the decay of circular stripes, by Monte Carlo, and check it against the solver.

Exits with 1 if the two differ by more than --threshold times their joint error.

In the table, the error of the estimate takes in its bias. exact is λ5 from the solver; in a
wide ring it comes from scaling or a truncated chain, and its error is an estimate. There
0.25(3) means 0.25 ± 0.03. z is (estimate − exact)/error, with both errors in quadrature.
The paper's ratio is the mean of I(n + 1)/I(n) over 10 ≤ n ≤ 30. It is biased at high t and
large w, and its error is not known.
"""

from argparse import Namespace
from collections.abc import Sequence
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
from transfer._io._command_words import integer, real
from transfer._io._program import run_as_program
from transfer._types import Progress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8 --t 0.4 --seed 1
  $ --w 8 --t 0.2 0.22 0.25 --plot rates.png       with the paper's fit
  $ --w 4 --t 0.3:0.5:5                            five temperatures, with both ends
  $ --w 8 --method metropolis --sweeps 1           too few sweeps: the check fails
  $ --w 32 --trajectories 100000 --workers 4       a wide ring, against λ5 by scaling
"""
_OPTIONS = ("w", "method", "trajectories", "sweeps", "steps", "seed", "exact", "threshold")


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.rates", __doc__, _EXAMPLES, lists_go_to="transfer.sweep")
    command.add_setting(t=False)
    command.add_temperatures()
    add = command.add_argument
    add("--method", default="sample", help="sample (default) or metropolis")
    add("--trajectories", type=integer, help="for each t (default 16384, or 256 for metropolis)")
    add("--sweeps", type=integer, help="Metropolis sweeps a column (default 131072)")
    add("--steps", type=integer, default=500, help="the most columns to grow (default 500)")
    add("--seed", type=integer, help="default: a new one, which is reported")
    add("--threshold", type=real, default=4.0, help="the largest |z| that agrees (default 4)")
    add("--no-exact", dest="exact", action="store_false", help="skip the exact λ5 (slow at w = 12)")
    command.add_workers()
    command.add_file("plot", FIGURE_SUFFIXES, "draw the estimates and the exact values")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.rates._rates import decay_rates
    from transfer.rates._report import rates_report

    model = chosen_model(arguments)
    with chosen_workers(arguments) as map_blocks:
        rates = decay_rates(
            model,
            t=chosen_t(arguments, model),
            **{name: getattr(arguments, name) for name in _OPTIONS},
            threads=arguments.threads,
            progress=progress,
            map_blocks=map_blocks,
        )
    if all(rate.estimate is None for rate in rates):
        raise InputError(". ".join(f"at t = {rate.t:.12g}: {rate.note}" for rate in rates))

    def figure() -> "Figure":
        from transfer.rates._figure import rates_figure

        return rates_figure(rates)

    return Outcome(rates_report(rates), figure)


if __name__ == "__main__":
    run_as_program(main)
