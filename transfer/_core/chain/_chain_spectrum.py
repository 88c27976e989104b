"""The labelled modes from truncated chains: for wide rings, and for gaps too small for 1 − |λ|."""

import math

import numpy as np

from transfer._core._limits import LIMITS, Limits
from transfer._core._modes import Mode, build_mode, conjugate_mode, with_weights
from transfer._core._observables import Weights, observe
from transfer._core.chain._large_gap import LargeGaps
from transfer._core.chain._pattern_chain import Estimate, own_symmetry, pattern_dual
from transfer._core.chain._small_gap import SmallGap
from transfer._core.chain._truncated import TruncatedChain
from transfer._errors import NoLabelError
from transfer._types import Progress
from transfer.model._tissue import STATIONARY, PatternMode, Tissue

_FINE = 1e-8  # the relative error in a gap at which a small chain stops growing
_LARGE_GAP = 1e-5  # above this, elimination is followed by extrapolation unless it is precise
_ROUNDING = 1e-14
# A chain of this many transitions stops growing at this relative error.
_GOOD_ENOUGH = ((0, _FINE), (1_000_000, 5e-6), (5_000_000, 1e-3))


class ChainSpectrum:
    """Solves the labelled modes of one model, width and temperature, each at most once."""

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
        self._references, self._threads, self._limits = model.pattern_modes(w), threads, limits
        self._solved: dict[str, tuple[SmallGap, Estimate]] = {}

    def modes(self, labels: tuple[str, ...], *, extrapolate: bool) -> dict[str, Mode]:
        """The modes with these labels, not λ1. A label that no mode deserves is left out."""
        references = self._references
        own = {label: references[label].conjugate_of or label for label in labels}
        estimates = {label: self.small_gap(label)[1] for label in dict.fromkeys(own.values())}
        large: dict[str, list[PatternMode]] = {}
        for label, found in estimates.items():
            if extrapolate and _seems_large(references[label], found):
                large.setdefault(references[label].pattern, []).append(references[label])
        for group in large.values():
            for reference, found in zip(group, self._large_gaps(group), strict=True):
                if found.unlabelled or min(found.error, 1) <= estimates[reference.label].error:
                    estimates[reference.label] = found
        modes = {}
        for label in labels:
            if not (found := estimates[own[label]]).unlabelled:
                mode = self._describe(references[own[label]], found)
                modes[label] = mode if label == own[label] else conjugate_mode(mode, self._w, label)
        return modes

    def small_gap(self, label: str) -> tuple[SmallGap, Estimate]:
        """The mode by elimination, on a chain that has grown as far as is of use."""
        if label not in self._solved:
            reference, limits = self._references[label], self._limits
            solver = SmallGap(
                chain := self._chain(reference), reference, limits.eliminated_transitions
            )
            best = Estimate(0, 0.0, solver.start()) if self._t == 0 else solver.estimate()
            while best.error > max(_FINE * abs(best.deviation), solver.FLOOR) and chain.deepen(
                limits.trial_transitions
                if _seems_large(reference, best)
                else limits.eliminated_transitions
            ):
                best = solver.estimate()
            self._solved[label] = solver, best
        return self._solved[label]

    def _chain(self, mode: PatternMode) -> TruncatedChain:
        """A new chain that starts from all columns of the mode's right vector."""
        return TruncatedChain(
            self._model,
            self._w,
            self._t,
            list(mode.right),
            symmetry=own_symmetry(self._model, mode),
            limit=self._limits.chain_transitions,
            threads=self._threads,
            progress=self._progress,
        )

    def _large_gaps(self, references: list[PatternMode]) -> list[Estimate]:
        """Some modes of one pattern, on the chain of its decay, which holds all their columns."""
        own = (mode for mode in self._references.values() if mode.pattern == references[0].pattern)
        chain = self._chain(next(mode for mode in own if mode.is_decay))
        solver, found = LargeGaps(chain, references), [Estimate(0, math.inf)] * len(references)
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

    def _describe(self, reference: PatternMode, found: Estimate) -> Mode:
        deviation, symmetric = found.deviation, self._model.symmetry.symmetric_sector
        if reference.value.imag == 0 and self._model.symmetry.mirror:
            deviation = deviation.real
        gap = (2 * deviation.real - abs(deviation) ** 2) / (1 + abs(1 - deviation))
        value, error = reference.value * (1 - deviation), min(found.error, 1 + abs(1 - deviation))
        mode = build_mode(
            value,
            error,
            reference.sector,
            "truncated chain",
            gap=gap,
            frozen=self._t == 0,
            error_is_bound=self._t == 0,
            label=reference.label,
            pattern=reference.pattern,
        )
        if mode.gap_is_bound and not reference.has_definite_vector:
            raise NoLabelError(self._why_nothing_decays(reference))
        if reference.sector != symmetric:
            return with_weights(mode, Weights.zero(self._model))
        repeated = self._t == 0 and not reference.has_definite_vector
        if found.masses is None or mode.gap_is_bound or repeated:
            return mode
        chain, size = self._solved[reference.label][0].chain, len(found.masses)
        masses = (found.masses / (pattern_dual(chain, reference)[:size] @ found.masses)).real
        values = observe(self._model, chain.columns[:size], masses)
        error = float(np.abs(masses).sum()) * (error / mode.gap if error else 0.0) + _ROUNDING
        return with_weights(mode, Weights.of(self._model, values, error, "truncated chain"))

    def _why_nothing_decays(self, decay: PatternMode) -> str:
        patterns = self._model.patterns
        others = " or ".join(name for name in patterns if name != decay.pattern)
        period = math.lcm(*(len(columns[0]) for columns in patterns.values()))
        return (
            f"the truncated chain can't tell {decay.label} from {STATIONARY} at w = {self._w}, "
            f"where there is no {others} pattern to decay to; use a `w` that {period} divides"
        )


def _seems_large(mode: PatternMode, found: Estimate) -> bool:
    """Whether elimination has left a gap imprecise that extrapolation may suit."""
    size = abs(found.deviation)
    return mode.metastable and size + found.error > _LARGE_GAP and found.error > _FINE * size
