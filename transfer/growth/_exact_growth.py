"""The exact method of `growth_curves`: the curves, their limits and their expansion, Eq. (10)."""

import warnings
from contextlib import suppress

import numpy as np

from transfer._core.stationary._slow_modes import SlowModes
from transfer._errors import CalculationError, ModelWarning, TooLargeError
from transfer._runtime._resources import serial_blas
from transfer._types import Array, Progress
from transfer.growth._conversion import Conversion, not_reached
from transfer.growth._curves import SymmetricChain
from transfer.growth._exact_conversion import Tail, conversion_within, find_tail, grow_to_conversion
from transfer.growth._exact_curve import ExactCurve
from transfer.growth._result import Stationary, Term
from transfer.growth._start import Start
from transfer.model._model import Model

_PATIENCE = 200  # columns; about as many products with T as the expansion takes


def exact_growth(
    model: Model, t: float, start: Start, steps: int, modes: int, threads: int, progress: Progress
) -> tuple[Array, Array, Conversion, Stationary | None, tuple[Term, ...]]:
    """The means, bounds on their errors, the conversion time, the limits and the expansion.

    The first two have the shape (2, steps + 1), radial before circular. If `modes` is 0, nothing
    beyond the last column is computed. If the limits or the expansion fail, they are left out with
    a warning, and the curves are still returned.
    """
    with serial_blas():
        sector = SymmetricChain.of(model, start.w, t, threads, progress)
        grown = ExactCurve(sector, start, plain=steps + 1)
        for step in range(steps + 1):
            grown.extend(1)
            progress("growing", step, steps)
        means = grown.values()[:2].clip(0, 1)
        # T has the 1-norm 1, so the rounding errors of the steps add up and are not amplified.
        errors = np.tile(sector.chain.rounding * np.arange(1, steps + 2), (2, 1))
        if modes == 0:
            found = conversion_within(means[1], sector.chain.rounding)
            note = f"{not_reached(means[1]).note}, or leave out `modes`"
            return means, errors, found or Conversion(note=note), None, ()
        limit, terms = _limit_and_terms(sector, start, modes)

        def tail() -> Tail:
            if term := next((term for term in terms if term.mode.label == "lambda5"), None):
                return Tail(limit, term.mode, term)
            return Tail(limit, find_tail(sector).decay if limit else None)

        conversion = grow_to_conversion(grown, tail, _PATIENCE)
    if limit is None:
        reason = f"at t = {t:g} growth takes too long to settle for double precision to follow"
        _warn(f"no stationary values: {reason}")
    return means, errors, conversion, limit, tuple(terms)


def _limit_and_terms(
    sector: SymmetricChain, start: Start, modes: int
) -> tuple[Stationary | None, list[Term]]:
    """The stationary similarities and the terms of the expansion, as far as they are resolved."""
    terms: list[Term] = []
    if (t := sector.chain.t) == 0:
        with suppress(CalculationError):
            return sector.frozen_limit(start), terms
        return None, terms
    slow = SlowModes(sector.chain, sector.progress, vectors=True)
    try:
        terms, left_out = sector.expansion(start, modes, slow)
        if left_out:
            _warn(
                f"the expansion stops after {len(terms)} terms, with {left_out} left out: "
                f"at t = {t:g} the next mode can't be told apart from another",
                depth=1,
            )
    except (TooLargeError, CalculationError) as error:
        _warn(f"no expansion: {error}", depth=1)
    return Stationary.of(slow.stationary()), terms


def _warn(message: str, depth: int = 0) -> None:
    """Warn the caller of `growth_curves`, from `depth` calls below `exact_growth`."""
    warnings.warn(message, ModelWarning, stacklevel=4 + depth)
