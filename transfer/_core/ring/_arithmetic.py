"""Boltzmann weights in two arithmetics, so that one kernel serves every temperature.

- A *linear* weight is a float. It is fast, and serves while no product can underflow.
- A *logarithmic* weight is a complex number E + iL that stands for exp(β·E + L), where β is the
  inverse temperature. E is an integer number of energy quanta, and L is the logarithm of the rest:
  the pool weights, summed over the ways to reach E. The complex type is only a container for the
  two. Energies then compare exactly, and nothing underflows, even in the limit t = 0.

The operations here pick their arithmetic by the type of their first argument.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numba.extending import overload
from numpy.typing import ArrayLike

from transfer._errors import InputError
from transfer._runtime._compile import inlined
from transfer._types import Array
from transfer.model._integers import IntegerBonds
from transfer.model._tissue import Tissue, float_pool

_LINEAR_RANGE = 130  # a kernel multiplies up to five weights within e^±130: still a normal float
_NEARLY_INFINITE = 1e200  # the inverse temperature at t = 0; ∞ itself would give ∞ · 0
_EXACT_SPAN = 2**49  # quanta; sixteen times as many are still an exact float
_ROUNDED_RANGE = 2**13  # rounding an exponent up to this size changes its weight by under 1e-12
_NEGLIGIBLE = 40  # 1 + e^−40 rounds to 1


def inverse_temperature_of(bonds: IntegerBonds, t: float) -> float:
    """2·quantum/t, the logarithm of one energy quantum's weight, kept finite and above 0."""
    if not t:
        return _NEARLY_INFINITE
    return min(max(2 * float(bonds.quantum) / t, sys.float_info.min), _NEARLY_INFINITE)


@dataclass(frozen=True)
class Arithmetic:
    """The arithmetic that suits a model and a temperature.

    Attributes:
        vertical, horizontal: The bond tables, in quanta, as Python integers.
        pool: [cell] → its share of the pool.
        inverse_temperature: β for energies in quanta, from `inverse_temperature_of`.
        spread: The logarithm of the largest ratio between two weights that a kernel compares.
        linear: Whether the spread is small enough for linear weights.
    """

    vertical: Array
    horizontal: Array
    pool: Array
    inverse_temperature: float
    spread: float
    linear: bool

    @classmethod
    def of(cls, model: Tissue, t: float, sites: int = 1) -> "Arithmetic":
        """The arithmetic for a kernel that multiplies `sites` sites' weights before it rescales."""
        bonds = IntegerBonds.of(model)
        vertical, horizontal = np.array(bonds.vertical, object), np.array(bonds.horizontal, object)
        pool = float_pool(model)
        inverse_temperature = inverse_temperature_of(bonds, t)
        # In a product of any length, two entries differ by no more than the bonds at its two ends.
        span = 2 * (vertical.max() - vertical.min()) + horizontal.max() - horizontal.min()
        spread = inverse_temperature * float(span) - math.log(pool[pool > 0].min())
        if span >= _EXACT_SPAN and spread > _ROUNDED_RANGE:
            raise InputError(
                f"the couplings have too many digits for exact energies at t = {t:g}; "
                "round them, or give them as fractions such as 4/3"
            )
        spread *= sites
        return cls(vertical, horizontal, pool, inverse_temperature, spread, spread < _LINEAR_RANGE)

    def weights(self, energies: ArrayLike, factors: ArrayLike = 1.0) -> Array:
        """factors · exp(inverse_temperature · energies), with the energies in quanta."""
        energies, factors = np.asarray(energies, float), np.asarray(factors, float)
        if self.linear:
            return np.asarray(factors * np.exp(self.inverse_temperature * energies))
        logarithms = np.log(np.where(factors > 0, factors, 1))
        return np.where(factors > 0, energies + 1j * logarithms, -math.inf)

    def identity(self) -> Array:
        """The q×q unit matrix."""
        return self.weights(0, np.eye(len(self.pool)))

    def row(self) -> tuple[Any, ...]:
        """Some tuple of q weights, from whose type a kernel learns q as it is compiled."""
        return tuple(self.identity()[0].tolist())

    def vertical_weights(self) -> Array:
        """[cell above, cell] → one site's factor of D, up to a constant: pool · exp(β·bond)."""
        return self.weights(self.vertical - self.vertical.max(), self.pool)

    def horizontal_weights(self) -> Array:
        """[old cell, new cell] → Kᵀ = exp(β·bond), up to a factor for each old cell."""
        return self.weights(self.horizontal - self.horizontal.max(axis=1, keepdims=True))

    def probabilities(self, weights: Array) -> Array:
        """Weights of at most 1, as plain floats."""
        if self.linear:
            return weights
        return np.asarray(np.exp(self.inverse_temperature * weights.real + weights.imag))


def _by_type(linear: Callable[..., Any], logarithmic: Callable[..., Any]) -> Callable[..., Any]:
    """An operation, for Python and for compiled code, that follows its first argument's type."""

    def operation(*arguments: Any) -> Any:
        return (logarithmic if np.iscomplexobj(arguments[0]) else linear)(*arguments)

    overload(operation, strict=False)(
        lambda *types: linear if types[0] == numba.float64 else logarithmic
    )
    return operation


def _logarithmic_sum(first: complex, second: complex, inverse_temperature: float) -> complex:
    """The sum of two logarithmic weights, which keeps the higher of their energies."""
    high, low = (first, second) if first.real >= second.real else (second, first)
    if low.real == -math.inf:  # the weight 0
        return high
    lesser = low.imag + inverse_temperature * (low.real - high.real)
    if lesser < high.imag - _NEGLIGIBLE:
        return high
    return complex(high.real, np.logaddexp(high.imag, lesser))


def _logarithmic_share(part: complex, whole: complex, inverse_temperature: float) -> float:
    """part / whole for two logarithmic weights, as a float."""
    return math.exp(inverse_temperature * (part.real - whole.real) + part.imag - whole.imag)


times = _by_type(lambda first, second: first * second, lambda first, second: first + second)
plus = _by_type(lambda first, second, inverse_temperature: first + second, _logarithmic_sum)
inverse = _by_type(lambda weight: 1 / weight, lambda weight: -weight)
# A float in proportion to `part`, for comparison with the other parts of the same whole.
share = _by_type(lambda part, whole, inverse_temperature: part, _logarithmic_share)


# The functions below take q×q matrices as a stack and an index into it, and vectors as tuples,
# because slicing an array would cost compiled code more than the arithmetic does. They fill a tuple
# by pushing entries into a `row`, in a loop that the compiler unrolls.


@inlined
def _pushed(row: Any, entry: Any) -> Any:
    return row[1:] + (entry,)  # noqa: RUF005, since Numba can trip over unpacking


@inlined
def between(
    row: Any, left: Array, first: int, above: int, right: Array, second: int, below: int
) -> Any:
    """left[first][above, cell] · right[second][cell, below], as a tuple over the cells."""
    for cell in range(len(row)):
        row = _pushed(row, times(left[first, above, cell], right[second, cell, below]))
    return row


@inlined
def diagonal(row: Any, matrices: Array, number: int) -> Any:
    """The diagonal of matrices[number], as a tuple."""
    for cell in range(len(row)):
        row = _pushed(row, matrices[number, cell, cell])
    return row


@inlined
def total(weights: Any, inverse_temperature: float) -> Any:
    """The sum of a tuple of weights."""
    running = weights[0]
    for cell in range(1, len(weights)):
        running = plus(running, weights[cell], inverse_temperature)
    return running


@inlined
def multiply(
    row: Any,
    left: Array,
    first: int,
    right: Array,
    second: int,
    target: int,
    inverse_temperature: float,
) -> Any:
    """right[target] = left[first] · right[second] / trace(right[second]). Returns that trace.

    The division keeps a long product in range.
    """
    trace = total(diagonal(row, right, second), inverse_temperature)
    scale = inverse(trace)
    for above in range(len(row)):
        for below in range(len(row)):
            terms = between(row, left, first, above, right, second, below)
            right[target, above, below] = times(total(terms, inverse_temperature), scale)
    return trace


@inlined
def choose(weights: Any, inverse_temperature: float, uniform: float) -> int:
    """Draw a cell in proportion to its weight, by inverting the cumulative sum.

    `uniform` is a random number in [0, 1). A cell of weight 0 is never drawn.
    """
    whole, shares = total(weights, inverse_temperature), 0.0
    for cell in range(len(weights)):
        shares += share(weights[cell], whole, inverse_temperature)
    # The running sum repeats the additions above, so it does reach `shares`, which exceeds `mark`.
    mark, running, chosen = uniform * shares, 0.0, 0
    for cell in range(len(weights) - 1):
        running += share(weights[cell], whole, inverse_temperature)
        chosen += running <= mark
    return chosen
