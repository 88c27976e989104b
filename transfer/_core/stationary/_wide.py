"""An estimate of the stationary state on a ring so wide that only a truncated chain exists.

The chain loses the mass Λ in a step. If that mass is away for τ steps, the distribution is off by
about Λ·τ. Nothing here can show τ for every column. It is taken to be the longer of λ5's lifetime
and that of any other pattern which is stable on a narrow ring and fits this one.
"""

import math

import numpy as np

from transfer._core.chain._stripe_spectrum import StripeSpectrum
from transfer._core.chain._truncated import TruncatedChain
from transfer._core.product._operator import FullChain
from transfer._core.stationary._renewal import Renewal
from transfer._core.stationary._state import PRECISE, StationaryState
from transfer._errors import CalculationError
from transfer._types import no_progress
from transfer.model._columns import PATTERNS, decode, pattern_columns
from transfer.model._tissue import (
    Tissue,
)

_NARROW = (4, 6)  # widths that are searched in milliseconds; they hold the periods 1, 2, 3, 4, 6
_MOST_TRANSITIONS = 100_000
# Many steps of inverse iteration would pile mass on orbits whose way out lies beyond the budget.
_INVERSE_STEPS = 3  # each shrinks what is left of the start by Λ·τ
_SAFETY = 3  # the bound 2·Λ·τ of `balance`, and room for the estimate of τ
_ROUNDING = 1e-13


def wide_state(model: Tissue, w: int, t: float, spectrum: StripeSpectrum) -> StationaryState | None:
    """The stationary state, if both stripe patterns are stable and λ5 says how fast they mix."""
    if not {"lambda1", "lambda5"} <= set(model.pattern_modes(w)):
        return None
    if t == 0:  # by convention, that of the radial stripes
        columns = np.array(list(pattern_columns("radial", w).values()), np.uint8)
        return StationaryState(model.symmetry, columns, np.full(4, 0.25), _ROUNDING, 0.0)
    solver, decay = spectrum.small_gap("lambda5")
    if (gap := abs(decay.deviation) - decay.error) <= 0:
        return None
    chain, earlier = solver.chain, None
    if math.isinf(lifetime := max(1 / gap, _rival_lifetime(chain))):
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
        vector = chain.symmetry, chain.columns.copy(), masses
        state = StationaryState(*vector, _ROUNDING, _SAFETY * float(masses @ lost) * lifetime)
        if state.is_within(PRECISE):
            return state
        if not chain.deepen(_MOST_TRANSITIONS):
            # A slow trap beyond the budget would hold more than the loss suggests.
            change = 0 if earlier is None else float(np.abs(state.weights - earlier).max())
            return StationaryState(*vector, _ROUNDING, state.error + change)
        earlier = state.weights


def _rival_lifetime(chain: TruncatedChain) -> float:
    """About how long the other stable patterns take to become stripes; infinite if none is seen to.

    A way of total deficit d is taken once in about x^−d columns.
    """
    model, w, depth = chain.model, chain.w, 0
    stripes = [column for name in PATTERNS for column in pattern_columns(name, w).values()]
    for narrow in (width for width in _NARROW if w % width == 0):
        frozen = FullChain(model, narrow, 0.0, 1)
        try:
            states = Renewal(frozen, no_progress).states
        except CalculationError:
            return math.inf
        for column in decode(frozen.orbits.representatives[states], narrow).tolist():
            rival = TruncatedChain(model, w, chain.t, [tuple(column) * (w // narrow)])
            while not (ends := [end for end in map(rival.find, stripes) if end is not None]):
                if not rival.deepen(_MOST_TRANSITIONS):
                    return math.inf
            depth = max(depth, int(rival.depths[ends].min()))
    return math.exp(min(chain.inverse_temperature * depth, 700))
