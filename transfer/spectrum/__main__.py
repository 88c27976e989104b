"""The leading eigenvalues of the growth matrix T, and the wait for the first radial domain.

In the table, gap is 1 − |λ|, and lifetime is −1/ln|λ|: the columns in which the mode
falls by a factor e. Their errors are bounds or estimates as that of λ is, and 0.25(3)
means 0.25 ± 0.03. m is the momentum; mirror and swap are the signs under those symmetries.
"""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import transfer
from transfer._io._command import FIGURE_SUFFIXES, Command, Outcome, chosen_model, chosen_t
from transfer._io._command_words import integer
from transfer._io._program import run_as_program
from transfer._io._report import Report
from transfer._types import Progress
from transfer.model._arguments import user_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8                          the paper's eight modes
  $ --w 8 --t 0.25 --only lambda5  just the decay of circular stripes
  $ --w 16 --t 0.25                a wide ring, through scaling and truncated chains
  $ --w 160 --method scaling       λ5 … λ8 at the width of a real retina
  $ --w 6 --modes 30 --plot modes.png
  $ --w 4 --ratio 5/4 --format json --vectors modes.npz
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.spectrum", __doc__, _EXAMPLES, lists_go_to="transfer.sweep")
    command.add_setting()
    command.add_argument("--modes", type=integer, help="how many (default 8, or all if fewer)")
    command.add_argument("--only", nargs="+", metavar="LABEL", help="of lambda1 … lambda8")
    command.add_argument("--momentum", type=integer, metavar="M", help="only this one, 0 to w − 1")
    command.add_argument(
        "--method", default="auto", help="auto (default), dense, arnoldi, truncated or scaling"
    )
    command.add_argument(
        "--widest",
        type=integer,
        default=10,
        metavar="W",
        help="the widest exact ring that scaling uses: 8, 10 (default) or 12, which takes minutes",
    )
    command.add_argument("--weights", action="store_true", help="show radial and circular weights")
    command.add_argument(
        "--checkpoint",
        type=user_path,
        metavar="DIR",
        help="keep finished sectors here (default from w = 11: the user's cache folder)",
    )
    command.add_file("vectors", [".npz"], "save left and right vectors on all columns")
    command.add_file("plot", FIGURE_SUFFIXES, "draw the eigenvalues")
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.spectrum._report import spectrum_report

    request = {name: getattr(arguments, name) for name in ("modes", "only", "momentum")}
    if arguments.vectors:
        from transfer.spectrum._vectors import require_room_for_vectors

        require_room_for_vectors(arguments.w, len(arguments.only or ()) or arguments.modes or 8)
    model = chosen_model(arguments)
    spectrum = transfer.leading_modes(
        model,
        w=arguments.w,
        t=chosen_t(arguments, model),
        **request,
        method=arguments.method,
        widest=arguments.widest,
        vectors=arguments.vectors is not None,
        checkpoint=arguments.checkpoint,
        threads=arguments.threads,
        progress=progress,
    )

    def figure() -> "Figure":
        from transfer.spectrum._figure import spectrum_figure

        return spectrum_figure(spectrum)

    def vectors(path: Path, report: Report) -> None:
        from transfer.spectrum._vectors import save_vectors

        save_vectors(path, spectrum, report)

    report = spectrum_report(spectrum, request, arguments.weights)
    return Outcome(report, figure, {"vectors": vectors})


if __name__ == "__main__":
    run_as_program(main)
