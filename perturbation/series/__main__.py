"""The paper's eigenvalues λ1 … λ8, or the rate per site, as exact series in g = exp(−1/t)."""

import warnings
from argparse import Namespace
from collections.abc import Sequence

import perturbation
from transfer import InputError, ModelWarning
from transfer._face import Command, Outcome, Progress, chosen_model, run_as_program

__all__ = ["main"]

_EXAMPLES = """
  $ --w 8                           the paper's series, exactly
  $ --w 16 --order 4 --output series.json
  $ --w 8 --ratio 5/4 --order 3
  $ --w 8 --order 3 --eigenvectors
  $ --per-site --ratio 7/4          the rate f of wide rings, with λ5 = exp(−w·f)
"""


def main(words: Sequence[str] | None = None) -> int:
    """Run the command with these arguments, and return its exit status."""
    command = Command("perturbation.series", __doc__, _EXAMPLES, lists_go_to="transfer.sweep")
    command.add_setting(t=False)
    command.add_argument(
        "--order",
        default="7/2",
        help="the highest power of g (default 7/2, or up to 5 with --per-site)",
    )
    command.add_argument(
        "--eigenvectors",
        action="store_true",
        help="also expand the right vectors on A…H and the similarity weights",
    )
    command.add_argument(
        "--per-site",
        action="store_true",
        help="expand the rate per site of wide rings, with the w from which each term holds",
    )
    command.add_common()
    return command.run(_work, words)


def _work(arguments: Namespace, progress: Progress) -> Outcome:
    return (_rate if arguments.per_site else _eigenvalues)(arguments, progress)


def _rate(arguments: Namespace, progress: Progress) -> Outcome:
    from perturbation.series._rate import DEFAULT_ORDER
    from perturbation.series._rate_report import rate_report
    from perturbation.series._reach import read_order

    if arguments.eigenvectors:
        raise InputError("the rate per site has no eigenvectors; leave out one of the two flags")
    if "--w" in arguments.given:
        warnings.warn(
            "--per-site chooses its own widths, and ignores --w", ModelWarning, stacklevel=1
        )
    order = read_order(arguments.order) if "--order" in arguments.given else None
    series = perturbation.rate_series(
        chosen_model(arguments), order=order, threads=arguments.threads, progress=progress
    )
    return Outcome(rate_report(series, DEFAULT_ORDER if order is None else order))


def _eigenvalues(arguments: Namespace, progress: Progress) -> Outcome:
    from perturbation.series._report import series_report

    series = perturbation.eigenvalue_series(
        chosen_model(arguments),
        w=arguments.w,
        order=arguments.order,
        eigenvectors=arguments.eigenvectors,
        threads=arguments.threads,
        progress=progress,
    )
    return Outcome(series_report(series, arguments.eigenvectors))


if __name__ == "__main__":
    run_as_program(main)
