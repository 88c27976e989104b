"""An eigenvalue of T with its error: how it is built, improved, and ranked among others."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

from transfer._core._observables import Engine, Weights
from transfer._errors import CalculationError
from transfer._types import Array
from transfer.model._symmetry import Sector

_RESOLVED = 10  # a gap is given as a number once it is this many times its error
_ENOUGH_DIGITS = 5e-7  # a larger relative error of a gap would show in the seven digits of a table
_SLOW = 0.01  # a larger gap lacks digits only if it is ill-conditioned, and then no engine helps
_METHODS = {"censored chain": "truncated", "truncated chain": "truncated", "scaling": "scaling"}
_OF_THE_GAP = "value", "error", "gap", "gap_error", "gap_is_bound", "method", "error_is_bound"

# Gives the left vector, or else the right one, on all columns. Text says why there are none.
VectorSource: TypeAlias = Callable[[bool], Array] | str
_NOT_KEPT = "pass vectors=True to leading_modes"
AnyMode = TypeVar("AnyMode", bound="Mode")


class Route(NamedTuple):
    """The engines that gave a mode's eigenvalue, and its weights if it has any."""

    eigenvalue: Engine = "eigensolver"
    weights: Engine | None = None


@dataclass(frozen=True, kw_only=True)
class Mode:
    """One eigenvalue of T, as in Eq. (6), with its error.

    Attributes:
        label: "lambda1" … "lambda8" if this is that mode of the paper, else None.
        value: The eigenvalue λ.
        error: The error of `value`.
        error_is_bound: Whether `error` and `gap_error` are bounds. If not, they are estimates.
        gap: 1 − |λ|, or an upper bound on it if `gap_is_bound`.
        gap_error: The error of `gap`.
        gap_is_bound: Whether the gap is too small to be resolved.
        sector: The momentum, and the signs under the mirror and the colour swap.
        radial, circular: The weights of Eq. (10), I^(λ) = Σ similarity(column) · right(column).
            They are 0 outside the fully symmetric sector, and None where they are not known.
        weight_error: An estimate of the error of the two weights.
        pattern: "radial" or "circular": for λ2 … λ8 as in the paper, and for any other mode if the
            columns in its right vector are on average over 3/5 of that pattern. Else "mixed".
        method: "full" if it was found on all 6^w columns, "truncated" if on a truncated chain, and
            "scaling" if it follows from the rate per site.
        route: The engines that gave `route.eigenvalue` and `route.weights`. Each is "eigensolver",
            "elimination", "censored chain", "truncated chain", "scaling" or "exact".
        weights: All weights by the name of their observable, or None where they are not known.
    """

    label: str | None
    value: complex
    error: float
    gap: float
    gap_error: float
    gap_is_bound: bool
    sector: Sector
    radial: complex | None = None
    circular: complex | None = None
    weight_error: float | None = None
    pattern: str = "mixed"
    method: str = "full"
    error_is_bound: bool = True
    route: Route = field(default=Route(), repr=False, compare=False)
    weights: dict[str, complex] | None = field(default=None, repr=False, compare=False)
    _expand: VectorSource = field(default=_NOT_KEPT, repr=False, compare=False)

    @property
    def lifetime(self) -> float | None:
        """−1 / ln |λ|, the columns until it falls by a factor e. None if the gap is a bound.

        For λ5 this is the mean wait for the first lasting radial domain anywhere in the ring. How
        long the stripes are seen to last is the `conversion` of `growth_curves`.
        """
        return None if self.gap_is_bound else self._lifetime(0)

    @property
    def lifetime_error(self) -> float | None:
        """The error of `lifetime`, which follows from that of the eigenvalue."""
        if self.gap_is_bound or 0 in (self.gap, self.gap_error):
            return None if self.gap_is_bound else 0.0
        shortest, lifetime, longest = map(self._lifetime, (-1, 0, 1))
        return max(longest - lifetime, lifetime - shortest) + 4 * math.ulp(lifetime)

    def _lifetime(self, side: int) -> float:
        """With |λ| moved by `side` times its error. The gap has lost the digits of a small λ."""
        if (modulus := abs(self.value) + side * self.error) >= 0.5:
            return lifetime_of(self.gap - side * self.gap_error)
        return -1 / math.log(modulus) if modulus > 0 else 0.0

    def right(self) -> Array:
        """The right eigenvector on all 6^w columns: T @ right = λ · right."""
        return self._vector(left=False)

    def left(self) -> Array:
        """The left eigenvector on all 6^w columns: left @ T = λ · left, and left @ right = 1."""
        return self._vector(left=True)

    def _vector(self, left: bool) -> Array:
        if isinstance(self._expand, str):
            raise CalculationError(f"the mode at {self.value:.6g} has no vectors: {self._expand}")
        return self._expand(left)


def build_mode(
    value: complex,
    error: float,
    sector: Sector,
    engine: Engine,
    *,
    gap: float | None = None,
    frozen: bool = False,
    error_is_bound: bool = False,
    label: str | None = None,
    pattern: str = "mixed",
    weights: Weights | None = None,
    vectors: VectorSource = _NOT_KEPT,
) -> Mode:
    """What an engine has found, as a mode. A gap that is lost in the error becomes an upper limit.

    Args:
        gap: 1 − |λ|, if that is known more precisely than `value`. `error` is then its error.
        frozen: Whether t = 0, where a gap that is lost in the error is 0.
    """
    value, error = complex(value), float(error)
    rounding = 0.0 if gap is None or error == 0 else math.ulp(1)
    gap = max(0.0, 1 - abs(value) if gap is None else float(gap))
    unresolved = gap < _RESOLVED * error and gap < _SLOW
    gap_error = error + (math.ulp(gap) if error else 0)  # 1 − |λ| rounds, for a tiny λ
    if unresolved and frozen:
        gap, gap_error, unresolved = 0.0, gap + error, False
    elif unresolved:
        gap = gap_error = min(1.0, gap + error)
    while abs(value) > 1:
        value *= (1 - 2**-53) / abs(value)
    mode = Mode(
        label=label,
        value=value + 0j,
        error=error + rounding,
        gap=gap,
        gap_error=gap_error,
        gap_is_bound=unresolved,
        sector=sector,
        pattern=pattern,
        method=_METHODS.get(engine, "full"),
        error_is_bound=error_is_bound or engine == "exact",
        route=Route(engine),
        _expand=vectors,
    )
    return with_weights(mode, weights)


def with_weights(mode: AnyMode, weights: Weights | None) -> AnyMode:
    """The mode with these weights, or without any."""
    values = weights.values if weights else {}
    return replace(
        mode,
        weights=values if weights else None,
        weight_error=weights.error if weights else None,
        route=Route(mode.route.eigenvalue, weights.engine if weights else None),
        radial=values.get("radial"),
        circular=values.get("circular"),
    )


def with_better_weights(mode: AnyMode, other: Mode) -> AnyMode:
    """The mode, with the weights from another solve of it if those are more precise."""
    if other.weights and other.route.weights and weight_error(other) < weight_error(mode):
        return with_weights(mode, Weights(other.weights, weight_error(other), other.route.weights))
    return mode


def with_better_gap(mode: Mode, other: Mode) -> Mode:
    """The mode, with the eigenvalue from another solve of it if that is more precise."""
    if other.gap_error >= mode.gap_error:
        return mode
    route = Route(other.route.eigenvalue, mode.route.weights)
    return replace(mode, route=route, **{name: getattr(other, name) for name in _OF_THE_GAP})


def without_vectors(mode: Mode) -> Mode:
    """The mode as it is when no vectors are asked for."""
    return replace(mode, _expand=_NOT_KEPT)


def vectors_of(mode: Mode) -> VectorSource:
    """The mode's vectors, in the form in which their engine holds them."""
    return mode._expand


def conjugate_mode(mode: Mode, w: int, label: str | None) -> Mode:
    """The complex conjugate of a mode outside the symmetric sector, whose weights are 0."""
    vectors = mode._expand if isinstance(mode._expand, str) else partial(_conjugated, mode._expand)
    value, sector = mode.value.conjugate() + 0j, mode.sector.conjugate(w)
    return replace(mode, label=label, value=value, sector=sector, _expand=vectors)


def _conjugated(vectors: Callable[[bool], Array], left: bool) -> Array:
    return vectors(left).conj()


def is_unresolved(mode: Mode) -> bool:
    """Whether a mode is so near the unit circle that its gap lacks digits."""
    return _ENOUGH_DIGITS * mode.gap < mode.gap_error and mode.gap < _SLOW


def may_equal(mode: Mode, other: Mode) -> bool:
    """Whether two eigenvalues agree within their errors."""
    return abs(mode.value - other.value) <= mode.error + other.error


def weight_error(mode: Mode | None) -> float:
    """The error of a mode's weights, which is infinite if they are not known."""
    return math.inf if mode is None or mode.weight_error is None else mode.weight_error


def lifetime_of(gap: float) -> float:
    """−1 / ln(1 − gap)."""
    if gap >= 1:
        return 0.0
    return math.inf if gap <= 0 else -1 / math.log1p(-gap)


def leading(groups: list[list[Mode]], count: int) -> tuple[Mode, ...]:
    """The `count` modes of least gap, and one more if that keeps a conjugate pair together.

    Each group is one mode or a conjugate pair. Where gaps can't be told apart, labelled modes
    come first, in their labels' order. A gap that is only a bound comes after those that are known
    to be smaller. A small eigenvalue ranks by the largest modulus that its error allows.
    """
    known = [0.0] + [group[0].gap for group in groups if not group[0].gap_is_bound]

    def span(group: list[Mode]) -> tuple[float | Fraction, float | Fraction]:
        mode = group[0]
        if mode.gap_is_bound:
            return max(gap for gap in known if gap <= mode.gap), mode.gap
        reach = min(mode.gap_error, 1e-9)
        if mode.label is None and mode.gap > _SLOW:  # it must not hide behind a smaller eigenvalue
            # As a float, the gap would round a tiny λ away.
            least = 1 - Fraction(min(2.0, abs(mode.value) + mode.error))
            return least, least + Fraction(2 * reach * abs(mode.value))
        return mode.gap - reach, mode.gap + reach

    def precedence(group: list[Mode]) -> tuple[bool, str, float, int, int, int]:
        mode, sector = group[0], group[0].sector
        signs = -(sector.mirror or 0), -(sector.swap or 0)
        return (
            mode.label is None,
            mode.label or "",
            -round(mode.value.real, 7),
            sector.momentum,
            *signs,
        )

    ties: list[list[list[Mode]]] = []
    reached: float | Fraction = -math.inf
    for group in sorted(groups, key=span):
        if span(group)[0] > reached:
            ties.append([])
            reached = span(group)[1]
        ties[-1].append(group)
    modes: list[Mode] = []
    for group in (group for tie in ties for group in sorted(tie, key=precedence)):
        modes += group if len(modes) < count else []
    return tuple(modes)
