"""An estimate of the stationary state on a ring so wide that only a truncated chain exists.

The chain loses the mass Λ in a step. If that mass is away for τ steps, the distribution is off by
about Λ·τ. Nothing here can show τ for every column. It is taken to be the longest lifetime of
the decay mode, and of any other pattern which is stable on a narrow ring and fits this one.
"""

import math
from dataclasses import replace

import numpy as np

from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._core.chain._truncated import TruncatedChain
from transfer._core.product._operator import FullChain
from transfer._core.stationary._censored import CensoredChain
from transfer._core.stationary._state import PRECISE, StationaryState
from transfer._errors import CalculationError
from transfer._types import no_progress
from transfer.model._tissue import STATIONARY, Tissue, fitting_columns

_NARROW = (4, 6)  # widths that are searched in milliseconds; they hold the periods 1, 2, 3, 4, 6
_MOST_TRANSITIONS = 100_000
# Many steps of inverse iteration would pile mass on orbits whose way out lies beyond the budget.
_INVERSE_STEPS = 3  # each shrinks what is left of the start by Λ·τ
_SAFETY = 3  # the bound 2·Λ·τ of `balance`, and room for the estimate of τ
_ROUNDING = 1e-13


def wide_state(model: Tissue, w: int, t: float, spectrum: ChainSpectrum) -> StationaryState | None:
    """The stationary state, if one pattern lasts and one mode says how soon another decays."""
    modes = model.pattern_modes(w)
    decays = [label for label, mode in modes.items() if mode.is_decay]
    if STATIONARY not in modes or len(decays) != 1:
        return None
    if t == 0:  # by convention, that of the lasting pattern
        columns = np.array(list(modes[STATIONARY].wave), np.uint8)
        masses = np.full(len(columns), 1 / len(columns))
        return StationaryState(model, columns, masses, _ROUNDING, 0.0, "truncated chain")
    solver, decay = spectrum.small_gap(decays[0])
    if (gap := abs(decay.deviation) - decay.error) <= 0:
        return None
    chain, earlier = solver.chain, None
    if math.isinf(lifetime := max(1 / gap, _longest_other_lifetime(chain))):
        return None
    while True:
        # With next to no shift, a solve gives the time spent in each orbit until the mass is lost.
        # So every class within the chain gets its right share, however slow it is.
        solve, lost = solver.resolvent(solver.LEAST_SHIFT)
        masses, lost = np.abs(solver.start()), lost + solver.LEAST_SHIFT
        for _ in range(_INVERSE_STEPS):
            masses = solve(math.sqrt(solver.LEAST_SHIFT) * masses + 0j).real  # scaled: no overflow
            masses /= masses.sum()
        if solver.promote_traps(masses):
            continue
        error = _SAFETY * float(masses @ lost) * lifetime
        state = StationaryState(
            model, chain.columns.copy(), masses, _ROUNDING, error, "truncated chain"
        )
        if state.is_within(PRECISE):
            return state
        if not chain.deepen(_MOST_TRANSITIONS):
            # A slow trap beyond the budget would hold more than the loss suggests.
            change = 0 if earlier is None else float(np.abs(state.weights - earlier).max())
            return replace(state, error=error + change)
        earlier = state.weights


def _longest_other_lifetime(chain: TruncatedChain) -> float:
    """About how long other stable patterns take to become named ones; infinite if not seen to.

    A way of total deficit d is taken once in about x^−d columns.
    """
    model, w, depth = chain.model, chain.w, 0
    named = fitting_columns(model, w)
    for narrow in (width for width in _NARROW if w % width == 0):
        frozen = FullChain(model, narrow, 0.0, 1)
        try:
            states = CensoredChain(frozen, no_progress).states
        except CalculationError:
            return math.inf
        for column in frozen.orbits.columns(states).tolist():
            other = TruncatedChain(model, w, chain.t, [tuple(column) * (w // narrow)])
            while not (ends := [end for end in map(other.find, named) if end is not None]):
                if not other.deepen(_MOST_TRANSITIONS):
                    return math.inf
            depth = max(depth, int(other.depths[ends].min()))
    return math.exp(min(chain.inverse_temperature * depth, 700))
