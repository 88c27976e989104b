"""A mode whose gap is small, to full relative precision.

What the chain loses is simply gone here, so the eigenvalue found is λ₀(1 − ε − Λ), where Λ is the
mass lost in a step. The lost mass would in truth come back with some value of the left vector. If
that has modulus 1 or less, ε is off by 2Λ at most, and the chain is grown until that is small
enough. But the left vector is large on a class outside the chain that decays at nearly this mode's
rate. Nothing here rules that out, so the error is an estimate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from transfer._core.chain._follow import follow
from transfer._core.chain._pattern_chain import Estimate, pattern_dual, pattern_masses
from transfer._core.chain._resolvent import PhasedChain
from transfer._core.chain._truncated import TruncatedChain
from transfer._types import Array
from transfer.model._tissue import PatternMode

_ROUNDING = 1e-11  # relative to ε: the probabilities are good to 1e-13, and many multiply
_SAFETY = 3  # 2, and room for left vectors that exceed 1 a little
_ORDINARY = 30  # times w: the factor over x^depth that the number of paths to an orbit explains


@dataclass
class SmallGap:
    """Follows one mode on a chain that starts from its columns.

    Attributes:
        limit: The number of transitions beyond which traps get no more budget.
        shift: The resolvent is taken at λ₀(1 + shift), which is kept near the size of ε.
    """

    chain: TruncatedChain
    mode: PatternMode
    limit: int
    shift: float = 1e-2
    FLOOR = 1e-270  # below this, probabilities underflow
    LEAST_SHIFT = 1e-280

    def start(self) -> Array:
        """The masses at t = 0."""
        return pattern_masses(self.chain, self.mode)

    def resolvent(self, shift: float) -> tuple[Callable[[Array], Array], Array]:
        """`PhasedChain.resolvent` for the chain as it is."""
        return PhasedChain(self.chain, self.mode).resolvent(shift)

    def estimate(self) -> Estimate:
        """ε at the present budget, by Arnoldi's method on the resolvent (shift and invert).

        It starts over while the shift is far above ε, or `promote_traps` changes the chain.
        """
        phased = None
        while True:
            phased = phased or PhasedChain(self.chain, self.mode)
            solve, lost = phased.resolvent(shift := self.shift)
            apply = _scaled(solve, shift)
            dual = pattern_dual(self.chain, self.mode)
            found = follow(apply, self.start(), dual, 1e-13)
            masses = apply(found.vector)  # this restores the relative precision of the small ones
            masses /= masses[0]
            total = shift * (1 / found.value - 1)
            self.shift = max(abs(total), 1e-9 * shift, self.LEAST_SHIFT)
            if self.shift < 1e-2 * shift:
                continue
            if not self.promote_traps(masses):
                break
            phased = None
        loss = float(np.abs(masses) @ lost)
        error, unlabelled = found.judged(loss, abs(total))
        rounding = (_ROUNDING + error / abs(found.value) ** 2) * (shift + abs(total))
        error = max(_SAFETY * loss + rounding, self.FLOOR)
        return Estimate(total - min(loss, abs(total)), error, masses, unlabelled)

    def promote_traps(self, masses: Array) -> bool:
        """Give more budget to the traps, and say whether there were any.

        A *trap* is an orbit that is left so slowly that it holds far more mass than x^depth. The
        steps out of it matter more in proportion, so its depth is reduced to fit its mass.
        """
        chain = self.chain
        sizes = np.abs(masses) / (_ORDINARY * chain.w * np.abs(masses).max())
        fitting = -np.log(np.maximum(sizes, math.ulp(0))) / chain.inverse_temperature
        orbits = np.flatnonzero((fitting < chain.depths) & (sizes > 0))
        if len(orbits) == 0 or chain.transitions > self.limit:
            return False
        amounts = np.minimum(np.ceil(chain.depths[orbits] - fitting[orbits]), chain.level)
        chain.raise_up(orbits.tolist(), amounts.astype(int).tolist())
        return True


def _scaled(solve: Callable[[Array], Array], shift: float) -> Callable[[Array], Array]:
    return lambda masses: solve(shift * masses)
