"""The static lattice in equilibrium, from its transfer matrix D · K^(⊗w).

At low t its entries span hundreds of orders of magnitude, and the largest need not belong to a
ground state. So it is first balanced by a diagonal similarity, which keeps its eigenvalues. With
the edge weights, their largest cycle mean λ and the potential φ of `_ground_state.py`, and with the
constant exp(2λ/t) taken out, the entries become

    √(pool(old) · pool(new)) · exp(2 · (edge − λ + φ(old) − φ(new)) / t).

None of these is above 1, and the leading eigenvalues are well conditioned.
"""

import math
import sys
from fractions import Fraction

import numpy as np

from transfer._core.orbits._basis import SectorBasis
from transfer._core.product._max_plus import integer_type
from transfer._core.product._operator import SectorOperator, kronecker_operator
from transfer._errors import CalculationError
from transfer._types import Array, Progress
from transfer.model._columns import PATTERNS, similarity_pairs
from transfer.model._symmetry import Sector
from transfer.model._tissue import float_pool
from transfer.static._dominant import DENSE_UP_TO, Eigenvalue, dominant
from transfer.static._ground_state import Strip
from transfer.static._result import Equilibrium

_EPSILON = sys.float_info.epsilon
# The entries that matter are kept above exp(−600). Those that underflow, at exp(−708), are then far
# below their rounding.
_WIDEST_EXPONENT = 600
_RESOLVED = 10  # a number is given once it is this many times its error


class EquilibriumMatrix:
    """The balanced transfer matrix of a strip, as diag(last) · K^(⊗w) · diag(first).

    Attributes:
        least_t: Below this, its factors would leave the range of double precision.
    """

    def __init__(self, strip: Strip, threads: int) -> None:
        self._strip, self._threads = strip, threads
        scale, potential = 2 * strip.mean.denominator, strip.potential()
        kind = integer_type(
            2 * (int(abs(potential).max()) - scale * (int(strip.vertical.min()) - 1))
        )
        halves, potential = scale * strip.vertical.astype(kind), potential.astype(kind)
        # The old column's part of the exponent is B_intra/2 + φ, and the new one's B_intra/2 − φ.
        # Each is counted from its largest value, as an integer multiple of the energy `_step`.
        sides = halves + potential, halves - potential
        tops = [int(side[strip.allowed].max()) for side in sides]
        self._old_part, self._new_part = sides[0] - tops[0], sides[1] - tops[1]
        self._step = strip.quantum / (2 * scale)
        # With each of the three factors scaled to at most 1, the entries along a ground state
        # would be only exp(−2·depth/t).
        self._depth = sum(tops) * self._step - strip.mean * strip.quantum
        self.least_t = max(2 * float(self._depth) / _WIDEST_EXPONENT, 1e-150)

    def solve(self, t: float, count: int, progress: Progress) -> Equilibrium:
        """The equilibrium at t ≥ `least_t`, with `count` ≥ 2 eigenvalues."""
        strip, w = self._strip, self._strip.orbits.w
        log_scale, rounding = self._factorise(t)
        ground = float(2 * w * strip.energy / Fraction(t))
        # The momenta ±m have conjugate eigenvalues, so each such pair is solved once.
        sectors = [
            tuple(dict.fromkeys([sector, sector.conjugate(w)]))
            for sector in strip.model.symmetry.sectors(w)
            if 2 * sector.momentum <= w
        ]
        found = dominant(
            self._operator,
            sectors,
            count,
            rounding,
            lambda done: progress("solving sectors", done, len(sectors)),
        )
        values = [each for each in found if abs(each.value) > _RESOLVED * each.error]
        if not values or values[0] is not found[0]:
            raise CalculationError(
                f"the equilibrium at t = {t:g} can't be resolved in double precision; "
                "raise `t`, make the pool less uneven, or use `t=0` for the ground state alone"
            )
        # Stop at the first value that is not resolved, since the ranks after it are unknown.
        values = [each for each, kept in zip(found, values, strict=False) if each is kept]
        logs = [ground + log_scale + math.log(abs(each.value)) for each in values]
        # The rounding of the three terms that were just added.
        shared = 4 * _EPSILON * (abs(ground) + abs(log_scale) + abs(logs[-1]))
        errors = [_log_error(each) + shared for each in values]
        unresolved = (None,) * (count - len(values))
        length, length_error, is_bound = _correlation_length(values)
        radial, circular, similarity_error = self._similarities(values[0])
        return Equilibrium(
            log_eigenvalues=(*logs, *unresolved),
            log_errors=(*errors, *unresolved),
            phases=(*(float(np.angle(each.value)) / math.tau for each in values), *unresolved),
            sectors=(*(each.sector for each in values), *unresolved),
            free_energy=-t / 2 * logs[0] / w,
            free_energy_error=t / 2 * errors[0] / w,
            correlation_length=length,
            correlation_error=length_error,
            correlation_is_bound=is_bound,
            radial=radial,
            circular=circular,
            similarity_error=similarity_error,
            method="dense" if len(strip.orbits) <= max(DENSE_UP_TO, 12 * count) else "arnoldi",
        )

    def _factorise(self, t: float) -> tuple[float, float]:
        """Work out the three factors at this t, scaled so that the matrix has a norm of about 1.

        Returns:
            The logarithm of the scale that was taken out, and a bound on the rounding error of one
            product with a unit vector.
        """
        strip, orbits = self._strip, self._strip.orbits
        shares = float_pool(strip.model)
        with np.errstate(divide="ignore"):
            pool = orbits.ring_sums(np.log(shares / shares.max())[:, None].repeat(len(shares), 1))
        first, last = (
            np.exp(_float_product(np.minimum(side, 0), 2 * self._step / Fraction(t)) + pool / 2)
            for side in (self._old_part, self._new_part)
        )
        factor = np.exp(_float_product(strip.horizontal.T, 2 * strip.quantum / Fraction(t)))
        depth = float(2 * self._depth / Fraction(t))
        self._factors = [last * math.exp(depth), factor, first]
        operator = self._operator(strip.model.symmetry.symmetric_sector)
        # A few steps of the power method estimate the norm, which need only be about right.
        vector, norm = np.ones(len(orbits)), 1.0
        for product in (operator.matvec, operator.rmatvec) * 4:
            vector = product(vector / np.linalg.norm(vector))
            # Below these limits, entries that underflowed would matter, or squares would underflow.
            if not (norm := float(np.linalg.norm(vector))) > max(math.exp(depth - 660), 1e-150):
                raise CalculationError(f"the weights underflow at t = {t:g}; raise `t`")
        self._factors[0] /= norm
        # exp(x) has the relative error |x|·ε. In the entries that matter, |x| is up to about
        # depth + |ln norm|, and there are three factors.
        rounding = _EPSILON * (8 * (orbits.w + 1) + 3 * (depth + abs(math.log(norm))))
        return math.log(norm) + orbits.w * math.log(shares.max()), rounding

    def _operator(self, sector: Sector) -> SectorOperator:
        last, factor, first = self._factors
        basis = SectorBasis(self._strip.orbits, sector)
        return kronecker_operator(basis, last, factor, first, self._threads)

    def _similarities(self, perron: Eigenvalue) -> tuple[float | None, float | None, float | None]:
        """The mean radial and circular similarity, and their error.

        A column's probability in the strip is the product of its entries in the left and the right
        Perron vector.
        """
        if perron.density is None or _RESOLVED * 2 * perron.vector_error > 1:
            return None, None, None
        orbits = self._strip.orbits
        pairs = (perron.density @ orbits.ring_sums(similarity_pairs(name)) for name in PATTERNS)
        radial, circular = (float(np.clip(count / orbits.w, 0, 1)) for count in pairs)
        return radial, circular, 2 * perron.vector_error


def _float_product(integers: Array, factor: Fraction) -> Array:
    """Integers times a fraction, as floats. Either may be beyond the range of floats."""
    if integers.dtype == object:
        return np.asarray(integers * factor.numerator / factor.denominator, float)
    return integers * float(factor)


def _log_error(eigenvalue: Eigenvalue) -> float:
    """The error of ln|Λ| that follows from the error of Λ."""
    return -math.log1p(-eigenvalue.error / abs(eigenvalue.value))


def _correlation_length(values: list[Eigenvalue]) -> tuple[float | None, float | None, bool]:
    """1 / ln(Λ1/|Λ2|), its error, and whether it is only a lower bound."""
    if len(values) < 2:
        return None, None, False
    rate = abs(math.log(abs(values[0].value / values[1].value)))
    error = _log_error(values[0]) + _log_error(values[1]) + 2 * _EPSILON
    if rate < _RESOLVED * error:
        return 1 / (rate + error), None, True
    return 1 / rate, 1 / (rate - error) - 1 / rate + math.ulp(1 / rate), False
