"""The choice of method for the stationary state, and for the other modes next to the unit circle.

An eigenvector is off by its residual over the distance to the next eigenvalue, so it serves only
where that distance is large. Otherwise a method that never subtracts takes over.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from transfer._core._limits import LIMITS, Limits
from transfer._core._modes import MOSTLY, Mode, plain_mode
from transfer._core.chain._sharpen import Sharpener, is_blurred, weight_error
from transfer._core.product._operator import FullChain
from transfer._core.stationary._decay import DecayVectors, decay_vectors
from transfer._core.stationary._dense import dense_state
from transfer._core.stationary._excursions import Excursions, likely_excursions
from transfer._core.stationary._renewal import Renewal
from transfer._core.stationary._state import FAIR, PRECISE, StationaryState
from transfer._errors import CalculationError, TooLargeError
from transfer._types import Array, Progress
from transfer.model._columns import PATTERNS, similarity_pairs
from transfer.model._tissue import (
    Tissue,
)

_ALWAYS_ELIMINATED = 4  # sites; up to here elimination takes milliseconds
_WIDEST_ELIMINATED = 6  # at most 7,826 orbits, against 39,996 at w = 7
WIDEST_CHEAP = 8  # up to here a pass over all columns takes milliseconds, and hundreds are no cost
_LAST_RESORT = 5_000_000  # transitions: a truncated chain that takes a minute and half a gigabyte
_NEAR_ONE = 1e-3  # any eigensolver separates λ1 from a mode that is further off than this
_USELESS = 0.1  # weights with a larger error are not known
_NOT_KNOWN = "it can't be told apart from another slow mode; use a higher `t` or a smaller `w`"


class SlowModes:
    """Corrects the modes at t > 0 that lie too close together for an eigensolver to separate.

    Args:
        sharpen: Whether a gap too small for the eigensolver may come from a truncated chain.
        vectors: Whether the modes' vectors are wanted.

    Attributes:
        decay: λ5's vectors, once `settle` has found them anew.
    """

    def __init__(
        self,
        chain: FullChain,
        progress: Progress,
        *,
        sharpen: bool = True,
        vectors: bool = False,
        limits: Limits = LIMITS,
    ) -> None:
        self._chain, self._progress, self._vectors = chain, progress, vectors
        self._sharpen, self._sharpener = sharpen, Sharpener(chain, progress, limits)
        self._limits = limits
        self._precision = PRECISE if vectors or chain.w <= _WIDEST_ELIMINATED else FAIR
        self._stationary: Mode | None = None
        self.decay: DecayVectors | None = None

    def settle_all(self, groups: list[list[Mode]], named: bool) -> list[list[Mode]]:
        """Every mode that the eigensolver found, with each conjugate pair in one list.

        Args:
            named: Whether the modes were asked for by their labels, so that no other may be added.
        """
        groups = self._resolved(groups, named)
        return [[self._settle(mode, weight_error(mode)) for mode in group] for group in groups]

    def settle(self, mode: Mode) -> Mode:
        """One mode, for a caller that keeps the eigensolver's vectors unless `decay` is set."""
        found = self._resolved([[mode]], named=True) if mode.label else [[mode]]
        if not found:  # it does not deserve its label, by which its weights were normalised
            return replace(mode, label=None, radial=None, circular=None, weight_error=None)
        return self._settle(found[0][0], weight_error(mode))

    def _resolved(self, groups: list[list[Mode]], named: bool) -> list[list[Mode]]:
        """The groups, with gaps and labels from the renewal states where gaps lacked digits."""
        if not self._sharpen or not any(is_blurred(mode) for group in groups for mode in group):
            return groups
        if named and self._chain.w > WIDEST_CHEAP and not self._vectors:
            return groups  # the chain around the stripes needs no search over all columns
        # Most jobs never need these, nor FLINT.
        from transfer._core.stationary._clusters import blurred_clusters, resolve
        from transfer._core.stationary._slow_spectrum import SlowSpectrum

        if not (blurred_clusters(groups) and self._excursions):
            return groups
        return resolve(groups, SlowSpectrum(self._excursions, self._progress), named)

    @cached_property
    def _excursions(self) -> Excursions | None:
        most_work = self._limits.excursion_transitions
        return (
            likely_excursions(self._chain, self._renewal.states, most_work)
            if self._renewal
            else None
        )

    def _settle(self, mode: Mode, error: float) -> Mode:
        """The mode with the best weights and vectors, if those at hand have this weight error."""
        if mode.label == "lambda1":
            return self.stationary(mode)
        blurred = error > self._precision and abs(mode.value - 1) < _NEAR_ONE
        affordable = self._vectors or self._chain.w <= WIDEST_CHEAP
        censor = blurred and affordable and mode.label == "lambda5"
        # The pencil's vectors are of first order in the gap, so its weights can lack digits that
        # its gap has.
        rough = mode.method == "truncated" and weight_error(mode) > PRECISE and not censor
        wanted = (is_blurred(mode) or rough) and (self._sharpen or censor)
        sharp = self._sharpener.sharpen(mode) if wanted else mode
        mode = sharp if self._sharpen else mode
        if censor and not sharp.gap_is_bound and self._renewal:
            found = decay_vectors(self._renewal, sharp.gap, self._precision)
            if found and found.weight_error < error:
                self.decay = found
                radial, circular = map(complex, found.right.weights)
                mode = replace(mode, radial=radial, circular=circular, _expand=found.on_columns)
                return self._trimmed(replace(mode, weight_error=found.weight_error))
        if blurred and error > _USELESS:
            return replace(mode, _expand=_NOT_KNOWN)
        return self._trimmed(mode)

    def stationary(self, eigenvector: Mode | None = None) -> Mode:
        """λ1, with its weights and vectors if they can be had. It is solved only once.

        Args:
            eigenvector: λ1 as an eigensolver found it. It is returned if it is good enough.
        """
        self._stationary = self._stationary or self._solve(eigenvector)
        return self._stationary

    def _solve(self, eigenvector: Mode | None) -> Mode:
        chain, error, states = self._chain, weight_error(eigenvector), []
        if chain.w > _ALWAYS_ELIMINATED:
            if eigenvector and error <= self._tolerance(eigenvector):
                return eigenvector
            states += [self._renewal.stationary_state(self._precision)] if self._renewal else []
        if chain.w <= _WIDEST_ELIMINATED and not any(state.is_within(PRECISE) for state in states):
            states.append(dense_state(chain.model, chain.w, chain.t, chain.threads, self._progress))
        elif states and min(error, states[0].error) > PRECISE and self._renewal:
            states.append(self._renewal.stationary_state(self._precision, _LAST_RESORT))
        best = min(states, key=lambda state: state.error, default=None)
        if eigenvector and error < min(_USELESS, best.error if best else math.inf):
            return eigenvector
        return self._trimmed(stationary_mode(chain.model, best))

    @cached_property
    def _renewal(self) -> Renewal | None:
        with suppress(CalculationError, TooLargeError):
            return Renewal(self._chain, self._progress)
        return None

    def _tolerance(self, mode: Mode) -> float:
        """The error that leaves each weight its leading digits, unless the pool makes it 0."""
        present = np.flatnonzero([share > 0 for share in self._chain.model.pool.values()])
        sizes = [
            float(abs(getattr(mode, name) or 0))
            for name in PATTERNS
            if self._chain.w <= WIDEST_CHEAP and similarity_pairs(name)[present][:, present].any()
        ]
        return min(PRECISE, self._precision * min(sizes, default=1.0))

    def _trimmed(self, mode: Mode) -> Mode:
        """The mode without its vectors, unless they are wanted."""
        return mode if self._vectors else without_vectors(mode)


def without_vectors(mode: Mode) -> Mode:
    """The mode as it is when no vectors are asked for."""
    return replace(mode, _expand=Mode._expand)


def stationary_mode(model: Tissue, state: StationaryState | None) -> Mode:
    """λ1 with this state, or without weights and vectors if it says nothing."""
    mode = replace(plain_mode(1, 0.0, model.symmetry.symmetric_sector), label="lambda1")
    if state is None or not state.error < _USELESS:
        return replace(mode, _expand=_NOT_KNOWN)
    weights = dict(zip(PATTERNS, state.weights.clip(0, 1).tolist(), strict=True))
    return replace(
        mode,
        radial=complex(weights["radial"]),
        circular=complex(weights["circular"]),
        weight_error=state.weight_error,
        pattern=next((name for name in PATTERNS if weights[name] > MOSTLY), "mixed"),
        _expand=partial(_expand, state),
    )


def _expand(state: StationaryState, left: bool) -> Array:
    values = state.on_columns()
    return np.ones_like(values) if left else values
