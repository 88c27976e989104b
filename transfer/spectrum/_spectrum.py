"""The public entry to the eigenproblem: check the request, have it planned, and run the plan."""

import os
import warnings
from collections.abc import Sequence

import numpy as np

from transfer._core._limits import LIMITS, WIDEST_NARROW_RING
from transfer._errors import InputError, ModelWarning, NoLabelError
from transfer._runtime._resources import state_count, thread_count
from transfer._types import Array, Progress, no_progress
from transfer.model._arguments import check_progress, one_of, true_or_false, user_path
from transfer.model._model import Model, check_model
from transfer.model._numbers import check_integer, non_negative
from transfer.model._stripes import read_labels
from transfer.model._symmetry import check_momentum
from transfer.spectrum._full_solve import solve_in_full
from transfer.spectrum._plan import DEFAULT_MODES, Request, check_widest, make_plan
from transfer.spectrum._result import Spectrum

METHODS = ("auto", "dense", "arnoldi", "truncated", "scaling")
_WORTH_A_WARNING = 1e-9


def leading_modes(
    model: Model,
    *,
    w: int,
    t: float = 0.4,
    modes: int | None = None,
    only: str | Sequence[str] | None = None,
    momentum: int | None = None,
    method: str = "auto",
    widest: int = WIDEST_NARROW_RING,
    vectors: bool = False,
    checkpoint: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Spectrum:
    """The eigenvalues of T of largest modulus, over all symmetry sectors: Eq. (6).

    Repeated eigenvalues are counted. A conjugate pair is never split, so there may be one mode
    more than asked for. Above w = 12 the modes are the paper's own, and need not be the leading
    ones.

    The `lifetime` of λ5, −1/ln λ5, is the mean wait for the first lasting radial domain anywhere in
    the ring. In a wide ring the circular stripes that one sees last longer: see the `conversion` of
    `growth_curves`.

    Args:
        model: The couplings and the pool.
        w: The number of sites in a column.
        t: The temperature, 0 or more.
        modes: How many modes. By default 8, or all if there are fewer.
        only: Labels such as "lambda5": give just these modes, and solve just their sectors.
        momentum: Look only at this momentum, from 0 to w − 1.
        method: "dense" or "arnoldi" on all columns; "truncated" for the paper's modes alone, from
            truncated chains; "scaling" for λ5 … λ8 at any even w, from `rate_per_site`; or "auto".
            Up to w = 12, "auto" is dense in small sectors and Arnoldi in the rest, and turns to the
            chains for gaps that it can't resolve. Above, it takes each mode from scaling or from a
            chain of a few seconds, whichever has the smaller error.
        widest: The widest ring that scaling solves on all columns: 8, 10 or 12.
        vectors: Keep what `Mode.right` and `Mode.left` need.
        checkpoint: A folder in which each finished sector is kept until the end, so that the same
            call goes on after a kill. By default none, but from w = 11 on it is `cone-mosaic` in
            the user's cache folder. Vectors are not kept, so with them a run starts afresh.
        threads: By default, one for each core. The result does not depend on it.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The modes, each with its error. Index them by position or by label.

    Raises:
        InputError: The request makes no sense, the narrow rings don't converge at this t or, as
            TooLargeError, the solve would not fit in memory.
        CalculationError: The iteration did not converge or, as NoLabelError, no mode deserves a
            label in `only`.

    Example:
        >>> round(leading_modes(Model(), w=4, t=0.4)["lambda5"].value.real, 6)
        0.948972
        >>> wide = leading_modes(Model(), w=160, t=0.4, method="scaling", widest=8)
        >>> round(wide["lambda5"].lifetime, 2)
        0.58
    """
    model, progress = check_model(model), check_progress(progress)
    w, t, threads = check_integer(w, "w"), non_negative(t, "t"), thread_count(threads)
    method, vectors = one_of(method, "method", METHODS), true_or_false(vectors, "vectors")
    labels = read_labels(only)
    momentum = None if momentum is None else check_momentum(momentum, w)
    checkpoint = None if checkpoint is None else user_path(checkpoint, "checkpoint")
    count = DEFAULT_MODES if modes is None else check_integer(modes, "modes")
    if modes is not None and labels:
        raise InputError("both `modes` and `only` are given; give one of them")
    if modes is not None and count > state_count(w):
        raise InputError(f"modes = {count} is more than the {6**w} states at w = {w}")

    request = Request(
        model=model,
        w=w,
        t=t,
        threads=threads,
        modes=None if modes is None else count,
        labels=labels,
        momentum=momentum,
        method=method,
        vectors=vectors,
        checkpoint=checkpoint,
        widest=check_widest(widest),
        limits=LIMITS,
    )
    if (plan := make_plan(request)).engine == "full ring":
        spectrum = solve_in_full(request, plan, progress)
    else:
        from transfer.spectrum._wide import solve_wide  # it loads the chains, which few jobs need

        spectrum = solve_wide(request, plan, progress)
    if missing := [label for label in labels if label not in spectrum]:
        error = NoLabelError(
            f"no mode is {missing[0]} at t = {t:g}: it has mixed with others; "
            "lower `t`, or leave out `only`"
        )
        error.spectrum = spectrum
        raise error
    return spectrum


def stationary_distribution(
    model: Model,
    *,
    w: int,
    t: float = 0.4,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Array:
    """The probability of each of the 6^w columns after long growth: T @ p = p.

    At t = 0 there is one such distribution for each closed class; this is the radial stripes' if
    they are stable, and else the one reached from a uniformly random column.

    Args:
        model, w, t, threads, progress: As in `leading_modes`.

    Returns:
        Shape (6^w,), in the order of `column_index`. It is all NaN if it is not known, as when t is
        so low that the chances to leave two patterns both underflow.

    Raises:
        InputError: The request makes no sense or, as TooLargeError, would not fit in memory.

    Warns:
        ModelWarning: It is not known, or its error in the 1-norm may exceed 1e-9.

    Example:
        >>> round(float(stationary_distribution(Model(), w=2, t=0.4).sum()), 12)
        1.0
    """
    (mode,) = leading_modes(
        model, w=w, t=t, only="lambda1", vectors=True, threads=threads, progress=progress
    )
    if mode.weight_error is None or mode.weight_error > _WORTH_A_WARNING:
        verdict = "is not known"
        if mode.weight_error is not None:
            verdict = f"may be wrong by up to {mode.weight_error:.0e}"
        warnings.warn(
            f"at t = {t:g} another mode is so slow that this distribution {verdict}",
            ModelWarning,
            stacklevel=2,
        )
    if mode.weight_error is None and t > 0:
        return np.full(6**w, np.nan)
    probabilities: Array = mode.right()
    return probabilities / float(probabilities.sum())
