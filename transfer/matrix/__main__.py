"""The growth matrix T[new, old] as a sparse matrix, or one of its entries in exact form."""

from argparse import Namespace
from collections.abc import Sequence

import transfer
from transfer._io._command import Command, Outcome, chosen_model, chosen_t
from transfer._io._command_words import integer, real
from transfer._io._program import run_as_program
from transfer._types import Progress
from transfer.model._numbers import non_negative

__all__ = ["main"]

_MATRIX_SUFFIXES = (".npz", ".mtx")
_EXAMPLES = """
  $ --w 4 --output T.npz              the whole matrix
  $ --w 6 --t 0.25 --cutoff 1e-6 --output T.mtx
  $ --w 8 --t 0                       sparse without a cutoff
  $ --w 4 --momentum 1                one block
  $ --w 16 --entry F E                exact, in g = exp(−1/t)
  $ --w 4 --entry "B U B R/G" "U B"
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("transfer.matrix", __doc__, _EXAMPLES)
    command.add_setting()
    command.add_argument("--cutoff", type=real, default=0.0, help="drop smaller probabilities")
    command.add_argument("--momentum", type=integer, metavar="M", help="one block, 0 to w − 1")
    command.add_argument("--entry", nargs=2, metavar=("NEW", "OLD"), help="names A…H, or cones")
    command.add_common(outputs=_MATRIX_SUFFIXES)
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    from transfer.matrix._file import save_matrix
    from transfer.matrix._report import matrix_report

    if arguments.entry:
        return _entry(arguments)
    model = chosen_model(arguments)
    result = transfer.transition_matrix(
        model,
        w=arguments.w,
        t=chosen_t(arguments, model),
        cutoff=arguments.cutoff,
        momentum=arguments.momentum,
        threads=arguments.threads,
        progress=progress,
    )
    writers = {"output": lambda path, report: save_matrix(path, result, report)}
    return Outcome(matrix_report(result), writers=writers)


def _entry(arguments: Namespace) -> Outcome:
    """The work of --entry."""
    from transfer.matrix._entry import entry_value
    from transfer.matrix._report import entry_report

    wants_matrix = arguments.output and arguments.output.suffix.lower() in _MATRIX_SUFFIXES
    if wants_matrix or arguments.cutoff or arguments.momentum is not None:
        raise transfer.InputError(
            "--entry gives one exact number; leave out --cutoff, --momentum and any matrix file"
        )
    model, w = chosen_model(arguments), arguments.w
    t = non_negative(chosen_t(arguments, model), "t")
    new, old = arguments.entry
    entry = transfer.transition_entry(model, new, old, w=w)
    return Outcome(entry_report(model, w, t, new, old, entry, entry_value(entry, t)))


if __name__ == "__main__":
    run_as_program(main)
