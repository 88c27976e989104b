"""The choice of engine for each mode that an eigensolver can't separate from its neighbours.

An eigenvector is off by its residual over the distance to the next eigenvalue, so it serves only
where that distance is large. Otherwise engines that never subtract are tried in turn, until both
the gap and the weights have their digits. The gap and the weights each come from the engine that
gives them the smaller error, and the mode's `route` says which that was.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from transfer._core._limits import (
    LIMITS,
    WIDEST_ALWAYS_ELIMINATED,
    WIDEST_CHEAP,
    WIDEST_ELIMINATED,
    Limits,
)
from transfer._core._modes import (
    Mode,
    is_unresolved,
    may_equal,
    weight_error,
    with_better_gap,
    with_better_weights,
    with_weights,
    without_vectors,
)
from transfer._core.product._operator import FullChain
from transfer._core.stationary._censored import CensoredChain
from transfer._core.stationary._dense import dense_state
from transfer._core.stationary._excursions import Excursions, likely_excursions
from transfer._core.stationary._state import FAIR, NOT_KNOWN, PRECISE, USELESS, stationary_mode
from transfer._errors import CalculationError, InputError, NoLabelError, TooLargeError
from transfer._types import Progress
from transfer.model._tissue import STATIONARY, in_pool

if TYPE_CHECKING:
    from transfer._core.chain._chain_spectrum import ChainSpectrum

_LAST_RESORT = 5_000_000  # transitions: a truncated chain that takes a minute and half a gigabyte
_NEAR_ONE = 1e-3  # any eigensolver separates λ1 from a mode that is further off than this


class SlowModes:
    """Improves the modes of one chain at t > 0.

    Args:
        new_gaps: Whether another engine may replace a gap that is too small for the eigensolver.
        vectors: Whether the modes' vectors are wanted.
    """

    def __init__(
        self,
        chain: FullChain,
        progress: Progress,
        *,
        new_gaps: bool = True,
        vectors: bool = False,
        limits: Limits = LIMITS,
    ) -> None:
        self._chain, self._progress, self._limits = chain, progress, limits
        self._new_gaps, self._vectors = new_gaps, vectors
        self._precision = PRECISE if vectors or chain.w <= WIDEST_ELIMINATED else FAIR
        self._may_censor = vectors or chain.w <= WIDEST_CHEAP  # for the sake of one labelled mode
        self._stationary: Mode | None = None

    def improve_all(self, groups: list[list[Mode]], named: bool) -> list[list[Mode]]:
        """Every mode that the eigensolver found, with each conjugate pair in one list.

        Args:
            named: Whether the modes were asked for by their labels, so that no other may be added.
        """
        groups = self._resolved(groups, named)
        return [[self._improved(mode, weight_error(mode)) for mode in group] for group in groups]

    def improve(self, mode: Mode) -> Mode:
        """One mode, for a caller that uses the eigensolver's vectors or else `DecayVectors`."""
        found = self._resolved([[mode]], named=True) if mode.label else [[mode]]
        if not found:  # it does not deserve its label, by which its weights were normalised
            return with_weights(replace(mode, label=None), None)
        return self._improved(found[0][0], weight_error(mode))

    def stationary(self, eigenvector: Mode | None = None) -> Mode:
        """λ1, with its weights and vectors if they can be had. It is solved only once.

        Args:
            eigenvector: λ1 as an eigensolver found it. It is returned if it is good enough.
        """
        self._stationary = self._stationary or self._solve_stationary(eigenvector)
        return self._stationary

    def _resolved(self, groups: list[list[Mode]], named: bool) -> list[list[Mode]]:
        """The groups, with gaps and labels from the censored chain where gaps lacked digits."""
        if not self._new_gaps or (named and not self._may_censor):
            return groups
        if not any(is_unresolved(mode) for group in groups for mode in group):
            return groups
        # Most jobs never need these, nor FLINT.
        from transfer._core.stationary._clusters import resolve, unresolved_clusters
        from transfer._core.stationary._slow_spectrum import SlowSpectrum

        if not (unresolved_clusters(groups) and self._excursions):
            return groups
        return resolve(groups, SlowSpectrum(self._excursions, self._progress), named)

    def _improved(self, mode: Mode, vector_error: float) -> Mode:
        """The mode with its best gap, weights and vectors, if those at hand have this error."""
        if mode.label == STATIONARY:
            return self.stationary(mode)
        reference = self._chain.pattern_modes.get(mode.label or "")
        mixed = vector_error > self._precision and abs(mode.value - 1) < _NEAR_ONE
        decay = (
            reference if reference and reference.is_decay and mixed and self._may_censor else None
        )
        # The pencil's vectors are of first order in the gap, so its weights can lack digits that
        # its gap has.
        rough = mode.route.eigenvalue == "censored chain" and weight_error(mode) > PRECISE
        best = mode
        if (is_unresolved(mode) or (rough and not decay)) and (self._new_gaps or decay):
            best = self._with_truncated_chain(mode)
        mode = best if self._new_gaps else mode
        if decay and not best.gap_is_bound and self._censored:
            found = self._censored.decay_vectors(decay, best.gap, self._precision)
            if found and found.weights.error < vector_error:
                return self._trimmed(with_weights(replace(mode, _expand=found), found.weights))
        if mixed and vector_error > USELESS:
            return replace(mode, _expand=NOT_KNOWN)
        return self._trimmed(mode)

    def _with_truncated_chain(self, mode: Mode) -> Mode:
        """A labelled mode, with that chain's gap and its weights, each if it is better."""
        if mode.label:
            with suppress(NoLabelError, InputError):  # then the upper limit on the gap stands
                other = self._truncated.modes((mode.label,), extrapolate=False).get(mode.label)
                if other and may_equal(mode, other):  # or else it has followed some other mode
                    return with_better_gap(with_better_weights(mode, other), other)
        return mode

    def _solve_stationary(self, eigenvector: Mode | None) -> Mode:
        chain, error, states = self._chain, weight_error(eigenvector), []
        if chain.w > WIDEST_ALWAYS_ELIMINATED:
            if eigenvector and error <= self._tolerance(eigenvector):
                return eigenvector
            if self._censored:
                states.append(self._censored.stationary_state(self._precision))
        if chain.w <= WIDEST_ELIMINATED and not any(state.is_within(PRECISE) for state in states):
            states.append(dense_state(chain.model, chain.w, chain.t, chain.threads, self._progress))
        elif states and min(error, states[0].error) > PRECISE and self._censored:
            states.append(self._censored.stationary_state(self._precision, _LAST_RESORT))
        best = min(states, key=lambda state: state.error, default=None)
        if eigenvector and error < min(USELESS, best.error if best else math.inf):
            return eigenvector
        return self._trimmed(stationary_mode(chain.model, best))

    def _tolerance(self, mode: Mode) -> float:
        """The error that leaves each weight its leading digits, unless the pool makes it 0."""
        model, weights = self._chain.model, mode.weights or {}
        present = in_pool(model)
        sizes = [
            abs(weights.get(name, 0))
            for name, table in model.observables.items()
            if self._chain.w <= WIDEST_CHEAP and table[present][:, present].any()
        ]
        return min(PRECISE, self._precision * min(sizes, default=1.0))

    def _trimmed(self, mode: Mode) -> Mode:
        """The mode without its vectors, unless they are wanted."""
        return mode if self._vectors else without_vectors(mode)

    @cached_property
    def _censored(self) -> CensoredChain | None:
        with suppress(CalculationError, TooLargeError):
            return CensoredChain(self._chain, self._progress)
        return None

    @cached_property
    def _excursions(self) -> Excursions | None:
        if not self._censored:
            return None
        most_work = self._limits.excursion_transitions
        return likely_excursions(self._chain, self._censored.states, most_work)

    @cached_property
    def _truncated(self) -> "ChainSpectrum":
        from transfer._core.chain._chain_spectrum import ChainSpectrum  # most jobs never need it

        chain = self._chain
        setting = chain.model, chain.w, chain.t
        return ChainSpectrum(*setting, chain.threads, self._progress, self._limits)
