"""Take the gaps of the paper's modes from the truncated chain where they lack digits."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

from transfer._core._limits import Limits
from transfer._core._modes import Mode
from transfer._core.product._operator import FullChain
from transfer._errors import InputError, NoLabelError
from transfer._types import Progress

if TYPE_CHECKING:
    from transfer._core.chain._stripe_spectrum import StripeSpectrum

_BLURRED_GAP = 5e-7  # a relative error that would show in the seven digits of a table
_SLOW = 0.01  # a larger gap lacks digits only if it is ill-conditioned, and then no chain helps
_OF_THE_GAP = "value", "error", "gap", "gap_error", "gap_is_bound", "method", "error_is_bound"


class Sharpener:
    """Improves λ2 … λ8 of one chain at t > 0."""

    def __init__(self, chain: FullChain, progress: Progress, limits: Limits) -> None:
        self._chain, self._progress, self._limits = chain, progress, limits

    def sharpen(self, full: Mode) -> Mode:
        """The same mode, with the chain's gap and the chain's weights where those are better."""
        if full.label is None:
            return full
        try:
            sharp = self._solver.modes((full.label,), extrapolate=False).get(full.label)
        except (NoLabelError, InputError):  # then the upper limit on the gap stands
            return full
        # If the two disagree, the chain has followed some other mode.
        if sharp is None or abs(sharp.value - full.value) > sharp.error + full.error:
            return full
        if weight_error(sharp) < weight_error(full):
            full = replace(
                full, radial=sharp.radial, circular=sharp.circular, weight_error=sharp.weight_error
            )
        return with_better_gap(full, sharp)

    @cached_property
    def _solver(self) -> "StripeSpectrum":
        from transfer._core.chain._stripe_spectrum import (
            StripeSpectrum,  # most jobs never need it
        )

        chain = self._chain
        return StripeSpectrum(
            chain.model, chain.w, chain.t, chain.threads, self._progress, self._limits
        )


def with_better_gap(mode: Mode, other: Mode) -> Mode:
    """The mode, with the eigenvalue from another solve of it if that is more precise."""
    if other.gap_error >= mode.gap_error:
        return mode
    return replace(mode, **{name: getattr(other, name) for name in _OF_THE_GAP})


def is_blurred(mode: Mode) -> bool:
    """Whether a mode is so near the unit circle that its gap lacks digits."""
    return _BLURRED_GAP * mode.gap < mode.gap_error and mode.gap < _SLOW


def weight_error(mode: Mode | None) -> float:
    """The error of a mode's weights, which is infinite if they are not known."""
    return math.inf if mode is None or mode.weight_error is None else mode.weight_error
