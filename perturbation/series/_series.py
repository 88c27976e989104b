"""The paper's eight eigenvalues as exact series in g = exp(−1/t)."""

import warnings
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import sympy

from perturbation.series._eigenvectors import (
    real_radial_pair,
    stripe_values,
    with_left_vectors,
    with_vector,
)
from perturbation.series._expressions import expression
from perturbation.series._newton import RootFinder, UnresolvedError, stride
from perturbation.series._reach import read_order, require_reach
from perturbation.series._result import ModeSeries, Series, mode_name
from perturbation.series._stage_progress import StageProgress, share_of_work
from transfer import InputError, Model, ModelWarning
from transfer._face import (
    CONJUGATES,
    LABELS,
    PATTERNS,
    IntegerBonds,
    Number,
    PatternChains,
    Progress,
    check_integer,
    check_model,
    check_progress,
    no_progress,
    require_memory,
    stripe_modes,
    thread_count,
    true_or_false,
    why_unstable,
)

_BYTES_PER_SITE_SQUARED = 1000  # for the defects of one column, and their images


def eigenvalue_series(
    model: Model,
    *,
    w: int,
    order: Number = "7/2",
    eigenvectors: bool = False,
    threads: int | None = None,
    progress: Progress = no_progress,
) -> Series:
    """λ1 … λ8 through g^order, with exact Gaussian rational coefficients.

    These are the series of Eqs. (B2a) to (B2f), in g = exp(−1/t), for any w and model.

    Args:
        model: Any model in which both stripe patterns are stable at t = 0.
        w: The number of sites in a column, a multiple of 4.
        order: The highest power of g, such as 4 or "7/2".
        eigenvectors: Also expand the right vectors on A…H and the similarity weights. This costs
            about as much as raising the order by 5/2.
        threads: For growing the truncated chain. By default, one for each core.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The eight modes' series, by label.

    Raises:
        InputError: The stripes don't fit or aren't stable or, as TooLargeError, the order would
            not fit in memory. The message then names the highest order that does.

    Warns:
        ModelWarning: A mode's series stops early, because a coefficient is not rational or the
            mode can't be told from another.

    Example:
        >>> import perturbation, transfer
        >>> series = perturbation.eigenvalue_series(transfer.Model(), w=8, order=2)
        >>> series["lambda5"].eigenvalue
        1 - 29*g**2/5
    """
    model, stages = check_model(model), StageProgress(check_progress(progress))
    w, order = check_integer(w, "w"), read_order(order)
    eigenvectors, threads = true_or_false(eigenvectors, "eigenvectors"), thread_count(threads)
    if w % 4:
        raise InputError(
            f"w = {w} is not a multiple of 4, which the radial stripes need; use {w + -w % 4}"
        )
    require_memory(
        _BYTES_PER_SITE_SQUARED * min(w, 10**60) ** 2, f"a series at w = {w}", "lower `w`"
    )
    for pattern in PATTERNS:
        if reason := why_unstable(model, w, pattern):
            raise InputError(
                f"the series need both stripe patterns, but {reason}; "
                "in the paper's model use 1 < σ/σ′ < 2"
            )
    step, stripes = 2 * IntegerBonds.of(model).quantum, stripe_modes(model, w)
    terms = int(order / step) + 1
    chains = PatternChains(model, w, 0, threads, stages)
    finders = {
        label: RootFinder(chains.around(mode), mode, stages)
        for label, mode in stripes.items()
        if label not in CONJUGATES
    }
    share = share_of_work(require_reach(finders["lambda5"], terms - 1, extra=0), terms)

    def eigenvalue(label: str) -> ModeSeries:
        finder = finders[label]
        stages.begin(f"expanding {mode_name(label)}", lambda: share(finder.value.terms))
        return _eigenvalue(label, finder, terms)

    extra = 0
    if eigenvectors:  # a vector loses as many terms as λ5 − λ1 has leading zeros
        extra = _first_term(finders["lambda5"], finders["lambda1"])
        require_reach(finders["lambda5"], terms - 1, extra + stride(finders["lambda5"].chain))
    modes = {label: eigenvalue(label) for label in finders if label != "lambda1"}
    if _circular_stripes_win(finders["lambda5"], finders["lambda1"], terms):
        finders["lambda1"], finders["lambda5"] = finders["lambda5"], finders["lambda1"]
        modes["lambda5"] = eigenvalue("lambda5")
    elif not finders["lambda5"].has_moved:
        modes["lambda5"] = _while_both_stay(modes["lambda5"], finders["lambda1"])
    order_reached = (terms - 1) * step
    modes["lambda1"] = ModeSeries(label="lambda1", eigenvalue=sympy.S.One, order=order_reached)
    confined = dict.fromkeys(finders, False)  # whether a vector lies on A…H alone as t → 0
    for label, finder in finders.items() if eigenvectors else ():
        # The weights sum over long-lived classes, whose mass is their inflow times their lifetime.
        more = extra if stripes[label].sector.momentum == 0 else 0
        stages.begin(f"expanding the vector of {mode_name(label)}")
        modes[label], confined[label] = with_vector(
            modes[label], finder, stripes[label], terms, more
        )
    modes |= {label: _conjugate(label, modes[partner]) for label, partner in CONJUGATES.items()}
    if model.symmetry.mirror:
        modes["lambda2"], modes["lambda3"] = real_radial_pair(modes["lambda2"], modes["lambda3"])
    modes = {label: modes[label] for label in LABELS}
    if all(confined.values()):
        modes = with_left_vectors(modes)
    for shortfall in (text for mode in modes.values() for text in mode._shortfalls()):
        warnings.warn(shortfall, ModelWarning, stacklevel=2)
    return Series(model=model, w=w, order=order, step=step, modes=tuple(modes.values()))


def _eigenvalue(label: str, finder: RootFinder, terms: int) -> ModeSeries:
    """The finder's eigenvalue modulo x^terms, or as far as it can be resolved."""
    unresolved = None
    try:
        finder.advance(terms)
    except UnresolvedError as reason:
        unresolved = str(reason)
    value, step = finder.value.cut(min(terms, finder.value.terms)), 2 * finder.chain.quantum
    return ModeSeries(
        label=label,
        eigenvalue=expression(value, step),
        order=Fraction((value.terms - 1) * step),
        unresolved=unresolved,
        orbits=len(finder.chain),
        _step=step,
    )


def _first_term(circular: RootFinder, radial: RootFinder) -> int:
    """The power of x at which either pattern begins to decay, or at which that is unresolved."""
    with suppress(UnresolvedError):
        while not circular.has_moved and not radial.has_moved:
            terms = min(circular.value.terms, radial.value.terms) + stride(circular.chain)
            circular.advance(terms)
            radial.advance(terms)
    return min(circular.first_term, radial.first_term)


def _circular_stripes_win(circular: RootFinder, radial: RootFinder, terms: int) -> bool:
    """Whether it is the radial stripes that decay into the circular ones.

    Then the mode that starts from the circular stripes is the stationary one, and λ5, which
    exchanges the two patterns, has to be followed from the radial side.
    """
    if circular.has_moved:
        return False
    with suppress(UnresolvedError):
        radial.advance(terms)
    if not radial.has_moved:
        return False
    with suppress(UnresolvedError):
        values = stripe_values(radial, radial.masses(radial.value))
        gained = -(values[4] + values[5] + values[6] + values[7]) / values[0].scaled(4)
        return 2 * gained.coefficient(0)[0] > 1
    return False


def _while_both_stay(circular: ModeSeries, radial: RootFinder) -> ModeSeries:
    """The circular stripes don't decay, but λ5 = 1 holds only as far as the radial ones don't."""
    if (order := (radial.first_term - 1) * 2 * radial.chain.quantum) >= circular.order:
        return circular
    reason = "the radial stripes decay first, and their decay mixes with another slow mode"
    return replace(circular, order=order, unresolved=reason)


def _conjugate(label: str, partner: ModeSeries) -> ModeSeries:
    """The mode whose eigenvalue and vector are the complex conjugates of the partner's."""

    def conjugate(series: Any) -> Any:
        return series.xreplace({sympy.I: -sympy.I})

    right = partner.right and tuple(map(conjugate, partner.right))
    return replace(partner, label=label, eigenvalue=conjugate(partner.eigenvalue), right=right)
