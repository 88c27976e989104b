"""Write a number with its error, so that the printed value ± the printed error covers the truth.

The value is rounded at the place of its error's last digit. That rounding is added to the error,
which is then rounded up. All of it is done in decimal arithmetic, where nothing else is rounded.
"""

import cmath
import math
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal, localcontext

# Holds the sum of any two floats, and is free of the settings of the caller's own context.
_EXACT = Context(prec=1400, rounding=ROUND_HALF_EVEN, Emin=-9999, Emax=9999, traps=[])
_FLOAT_DIGITS = 15
_LEAST_PLAIN_POWER = -4  # a smaller number is written with an exponent, as by the format "g"


@dataclass(frozen=True)
class _Rounded:
    """The number (real + i·imaginary ± error) · 10^place.

    Attributes:
        place: The power of ten of the last digit.
        certain: Whether all numbers within the original error round to this one.
    """

    real: int
    imaginary: int
    error: int
    place: int
    certain: bool

    def value_text(self, suffix: str = "") -> str:
        real = self._text(self.real, suffix)
        if not self.imaginary:
            return real
        sign = "+" if self.imaginary > 0 else "-"
        return f"{real} {sign} {self._text(abs(self.imaginary), suffix)}i"

    def error_text(self, *, aligned: bool = False) -> str:
        """In the notation of the value if `aligned`, and else in that which suits its own size."""
        return self._text(self.error) if aligned else _written(self.error, self.place, self.error)

    def _text(self, units: int, suffix: str = "") -> str:
        size = max(abs(self.real), abs(self.imaginary), self.error)
        if not (self.real or self.imaginary or units or suffix):
            return "0"
        return _written(units, self.place, size, suffix)


def value_and_error(
    value: complex, error: float, digits: int = 12, decimals: int | None = 12
) -> tuple[str, str]:
    """Two cells of a table. The value has the digits that are known, up to a limit.

    Args:
        value: Real or complex.
        error: Its greatest distance from the truth, or an estimate of that.
        digits: The greatest number of significant digits to show.
        decimals: Up to this many decimals may be shown, even if that is more than `digits`.

    >>> value_and_error(0.84242, 0.00025)
    ('0.8424', '0.0003')
    >>> value_and_error(0.9176256179783, 2e-13)
    ('0.917625617978', '1e-12')
    """
    if special := _special(value, error, digits):
        return special, "?" if special == "?" else "0"
    number = _round(value, error, digits, decimals)
    return number.value_text(), number.error_text()


def concise(value: complex, error: float, digits: int = 7, decimals: int | None = None) -> str:
    """One cell, with the error of the last digits in brackets, unless the rounding is certain.

    The arguments are those of `value_and_error`.

    >>> concise(0.84242, 0.00025), concise(2.1658224e-34, 1e-45), concise(2.1658224e-34, 4e-38)
    ('0.8424(3)', '2.165822e-34', '2.1658(5)e-34')
    """
    if special := _special(value, error, digits):
        return special
    if decimals is not None and abs(value) <= error < 10.0**-decimals / 4:
        return f"{0:.{decimals}f}"
    number = _round(value, error, digits, decimals)
    return number.value_text("" if number.certain else f"({number.error})")


def measured(value: float, error: float) -> str:
    """A sampled value with two digits of its standard error, or alone if it has no finite one.

    >>> measured(0.44391, 0.00161)
    '0.4439 ± 0.0017'
    """
    if math.isinf(error):
        return f"{value:z.6g}"
    if special := _special(value, error, _FLOAT_DIGITS):
        return special
    number = _round(value, error, _FLOAT_DIGITS if error else 6, None, error_digits=2)
    return f"{number.value_text()} ± {number.error_text(aligned=True)}"


def at_most(value: float, digits: int = 1) -> str:
    """An upper limit, rounded up."""
    return _directed(value, digits, ROUND_CEILING)


def at_least(value: float, digits: int = 1) -> str:
    """A lower limit, rounded down."""
    return _directed(value, digits, ROUND_FLOOR)


def _directed(value: float, digits: int, direction: str) -> str:
    with localcontext(_EXACT, prec=digits, rounding=direction):
        return f"{float(+_decimal(value)):g}"


def _special(value: complex, error: float, digits: int) -> str | None:
    """The text of a number that is unknown, infinite, or short and exact. Otherwise None."""
    if cmath.isnan(value) or not math.isfinite(error):
        return "?"
    if cmath.isinf(value):
        return "-∞" if value.real < 0 else "∞"
    text = f"{value.real:z.{digits}g}"
    return text if error == 0 and float(text) == value else None


def _round(
    value: complex, error: float, digits: int, decimals: int | None, error_digits: int = 1
) -> _Rounded:
    with localcontext(_EXACT):
        parts, spread = [_decimal(value.real), _decimal(value.imag)], _decimal(error)
        place = _last_place(max(map(abs, parts)), spread, digits, decimals, error_digits)
        parts, spread = [part.scaleb(-place) for part in parts], spread.scaleb(-place)
        real, imaginary = map(round, parts)
        moves = abs(parts[0] - real), abs(parts[1] - imaginary)
        moved = (moves[0] ** 2 + moves[1] ** 2).sqrt() if all(moves) else max(moves)
        certain = 2 * (max(moves) + spread) <= 1
        return _Rounded(real, imaginary, math.ceil(spread + moved), place, certain)


def _last_place(
    size: Decimal, error: Decimal, digits: int, decimals: int | None, error_digits: int
) -> int:
    """The power of ten of the last digit to print."""
    top = max(size, error).adjusted()
    place = top - digits + 1
    if decimals is not None:
        place = min(place, -decimals)
    place = max(place, top - _FLOAT_DIGITS + 1)
    if not error:
        return place
    # Rounding up could double an error that begins with 1, so that keeps a second digit.
    if error.as_tuple().digits[0] == 1 and size > error:
        error_digits = 2
    return max(place, error.adjusted() - error_digits + 1)


def _decimal(value: float) -> Decimal:
    """The shortest decimal that gives this float, so that an error of 0.02 is not rounded up."""
    return Decimal(repr(float(value)))


def _written(units: int, place: int, size: int, suffix: str = "") -> str:
    """units · 10^place, with an exponent if size · 10^place needs one. `suffix` ends the digits."""
    number = Decimal(f"{units}e{place}")
    if place <= 0 and len(str(size)) - 1 + place >= _LEAST_PLAIN_POWER:
        return f"{number:f}{suffix}"
    if not (units or suffix):
        return "0"
    power = number.adjusted()
    return f"{Decimal(f'{units}e{place - power}'):f}{suffix}e{power:+03d}"
