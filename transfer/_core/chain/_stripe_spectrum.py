"""The paper's modes from truncated chains: for wide rings, and for gaps too small for 1 − |λ|."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from transfer._core._limits import LIMITS, Limits
from transfer._core._modes import Mode, plain_mode
from transfer._core.chain._large_gap import LargeGaps
from transfer._core.chain._small_gap import SmallGap
from transfer._core.chain._stripe_chain import Estimate, chain_around, column_weights, stripe_dual
from transfer._errors import NoLabelError
from transfer._types import Progress
from transfer.model._stripes import CONJUGATES
from transfer.model._tissue import (
    PatternMode,
    Tissue,
)

_FINE = 1e-8  # the relative error in a gap at which a small chain stops growing
_LARGE_GAP = 1e-5  # above this, elimination is followed by extrapolation unless it is precise
_ROUNDING = 1e-14
# A chain of this many transitions stops growing at this relative error.
_GOOD_ENOUGH = ((0, _FINE), (1_000_000, 5e-6), (5_000_000, 1e-3))


class StripeSpectrum:
    """Solves the paper's modes of one model, width and temperature, each at most once."""

    def __init__(
        self,
        model: Tissue,
        w: int,
        t: float,
        threads: int,
        progress: Progress,
        limits: Limits = LIMITS,
    ) -> None:
        self._model, self._w, self._t, self._progress = model, w, t, progress
        self._stripes, self._limits = model.pattern_modes(w), limits
        self._chain = partial(
            chain_around,
            model,
            w,
            t,
            threads=threads,
            progress=progress,
            limit=limits.chain_transitions,
        )
        self._solved: dict[str, tuple[SmallGap, Estimate]] = {}

    def modes(self, labels: tuple[str, ...], *, extrapolate: bool) -> dict[str, Mode]:
        """The modes with these labels, from λ2 … λ8. A label that no mode deserves is left out."""
        own = {label: CONJUGATES.get(label, label) for label in labels}
        estimates = {label: self.small_gap(label)[1] for label in dict.fromkeys(own.values())}
        rough = [
            self._stripes[label]
            for label, found in estimates.items()
            if self._stripes[label].pattern == "circular" and _is_rough(found)
        ]
        if extrapolate and rough:
            for stripe, found in zip(rough, self._large_gaps(rough), strict=True):
                if found.unlabelled or min(found.error, 1) <= estimates[stripe.label].error:
                    estimates[stripe.label] = found
        modes = {}
        for label in labels:
            if (found := estimates[own[label]]).unlabelled:
                continue
            mode = self._describe(self._stripes[own[label]], found)
            if label != own[label]:
                value, sector = mode.value.conjugate() + 0j, self._stripes[label].sector
                mode = replace(mode, label=label, value=value, sector=sector)
            modes[label] = replace(mode, method="truncated", error_is_bound=self._t == 0)
        return modes

    def small_gap(self, label: str) -> tuple[SmallGap, Estimate]:
        """The mode by elimination, on a chain that has grown as far as is of use."""
        if label not in self._solved:
            stripe, limits = self._stripes[label], self._limits
            solver = SmallGap(chain := self._chain(stripe), stripe, limits.eliminated_transitions)
            best = Estimate(0, 0.0, solver.start()) if self._t == 0 else solver.estimate()
            while best.error > max(_FINE * abs(best.deviation), solver.FLOOR) and chain.deepen(
                limits.trial_transitions
                if stripe.pattern == "circular" and _is_rough(best)
                else limits.eliminated_transitions
            ):
                best = solver.estimate()
            self._solved[label] = solver, best
        return self._solved[label]

    def _large_gaps(self, stripes: list[PatternMode]) -> list[Estimate]:
        chain = self._chain(self._stripes["lambda5"])  # it holds the columns of all four
        solver, found = LargeGaps(chain, stripes), [Estimate(0, math.inf)] * len(stripes)
        solved = 0
        while chain.deepen(self._limits.extrapolated_transitions):
            if chain.transitions == solved:  # a step of 0 would pass for convergence
                continue
            solved = chain.transitions
            self._progress(f"solving the chain at budget {chain.budget}", len(chain), None)
            found = solver.estimates()
            errors = (
                each.error / max(abs(each.deviation), _LARGE_GAP)
                for each in found
                if not each.unlabelled
            )
            worst = max(errors, default=0.0)
            if any(chain.transitions >= size and worst <= error for size, error in _GOOD_ENOUGH):
                break
            if chain.transitions >= _GOOD_ENOUGH[-1][0] and worst > 1:  # no digit yet, so give up
                break
        return found

    def _describe(self, stripe: PatternMode, found: Estimate) -> Mode:
        deviation, symmetric = found.deviation, self._model.symmetry.symmetric_sector
        if stripe.value.imag == 0 and self._model.symmetry.mirror:
            deviation = deviation.real
        gap = (2 * deviation.real - abs(deviation) ** 2) / (1 + abs(1 - deviation))
        value, error = stripe.value * (1 - deviation), min(found.error, 1 + abs(1 - deviation))
        mode = plain_mode(value, error, stripe.sector, cold=self._t == 0, gap=gap)
        mode = replace(mode, label=stripe.label, pattern=stripe.pattern)
        if stripe.label == "lambda5" and "lambda1" not in self._stripes and mode.gap_is_bound:
            raise NoLabelError(
                f"the truncated chain can't tell lambda5 from lambda1 at w = {self._w}, where "
                "there are no radial stripes to decay to; use a `w` that 4 divides"
            )
        if stripe.sector != symmetric:
            return replace(mode, radial=0j, circular=0j, weight_error=0.0)
        repeated = self._t == 0 and stripe.label == "lambda5" and "lambda1" not in self._stripes
        if found.masses is None or mode.gap_is_bound or repeated:
            return mode
        chain = self._solved[stripe.label][0].chain
        size = len(found.masses)
        masses = (found.masses / (stripe_dual(chain, stripe)[:size] @ found.masses)).real
        radial, circular = map(complex, column_weights(chain.columns[:size], masses))
        error = float(np.abs(masses).sum()) * (error / mode.gap if error else 0.0) + _ROUNDING
        return replace(mode, radial=radial, circular=circular, weight_error=error)


def _is_rough(found: Estimate) -> bool:
    size = abs(found.deviation)
    return size + found.error > _LARGE_GAP and found.error > _FINE * size
