"""The rate per site of one narrow ring, −ln|λ6| / w, and how far λ5 … λ8 differ there.

λ5 … λ8 are the modes of circular stripes, Eq. (A6), with λ₀ = 1, i, −i and −1 at t = 0.
"""

import cmath
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from transfer._core._limits import Limits
from transfer._core._modes import Mode
from transfer._core.chain._chain_spectrum import ChainSpectrum
from transfer._errors import CalculationError, NoLabelError
from transfer._runtime._resources import serial_blas
from transfer._types import Progress
from transfer.model._model import Model
from transfer.spectrum._full_solve import solve_in_full
from transfer.spectrum._plan import CIRCULAR, Request, make_plan
from transfer.spectrum._result import Ring

MOST_TRANSITIONS = 2_500_000  # about two seconds, or as long as all columns take at w = 10


@dataclass(frozen=True)
class NarrowRings:
    """The rings of one model and temperature, whose widths are `first`, `first` + 2 and so on."""

    model: Model
    t: float
    threads: int
    progress: Progress
    first: int = 4

    def full(self, w: int) -> Ring:
        """The ring on all its columns. Raises CalculationError if it has no rate."""
        solved, labels = _remembered(self.model, self.t), self._labels(w)
        if (key := (w, labels, "full")) not in solved:
            request = Request(model=self.model, w=w, t=self.t, threads=self.threads, labels=labels)
            solved[key] = _ring(
                w, solve_in_full(request, make_plan(request), self.progress), labels
            )
        return solved[key]

    def truncated(self, w: int, most: int = MOST_TRANSITIONS) -> Ring:
        """The same, on a truncated chain of at most about `most` transitions."""
        solved, labels = _remembered(self.model, self.t), self._labels(w)
        if (key := (w, labels, f"truncated to {most}")) not in solved:
            limits = Limits(chain_transitions=most)
            with serial_blas():
                chains = ChainSpectrum(self.model, w, self.t, self.threads, self.progress, limits)
                solved[key] = _ring(w, chains.modes(labels, extrapolate=True).values(), labels)
        return solved[key]

    def _labels(self, w: int) -> tuple[str, ...]:
        """λ7 is never needed, since it is the conjugate of λ6."""
        return ("lambda5", "lambda6", "lambda8") if w <= self.first + 4 else ("lambda6",)


@lru_cache(maxsize=1024)
def _remembered(model: Model, t: float) -> dict[tuple[int, tuple[str, ...], str], Ring]:
    """The rings solved so far, so that a loop over wide rings pays for them only once."""
    return {}


def _ring(w: int, modes: Iterable[Mode], labels: tuple[str, ...]) -> Ring:
    found = {mode.label: mode for mode in modes}
    if missing := [label for label in labels if label not in found]:
        raise NoLabelError(f"λ{missing[0][-1]} has mixed with other modes at w = {w}")
    guide = found["lambda6"]
    if guide.gap_is_bound or guide.gap + guide.gap_error >= 1:
        raise CalculationError(f"the gap of λ6 can't be resolved at w = {w}")
    rate = -math.log1p(-guide.gap) / w
    error = -math.log1p(-guide.gap_error / (1 - guide.gap)) / w
    splitting = max(_distance(found[label], w * rate) for label in labels) / w
    splitting_known = splitting if len(labels) > 1 else None
    return Ring(w=w, rate=rate, error=error, splitting=splitting_known, method=guide.method)


def _distance(mode: Mode, total_rate: float) -> float:
    """|ln(λ/λ₀) + total_rate|, less the part that the mode's own error could explain."""
    if mode.gap_is_bound:
        return 0.0
    if mode.gap >= 1:
        return math.inf
    turn = cmath.phase(mode.value / CIRCULAR[mode.label or ""])
    # The gap keeps its digits where λ itself rounds to λ₀, and the angle does not.
    parts = (
        abs(math.log1p(-mode.gap) + total_rate) - mode.gap_error,
        abs(turn) - mode.error / abs(mode.value),
    )
    return math.hypot(*(max(0.0, part) for part in parts))
