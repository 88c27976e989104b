"""The printed value ± the printed error covers the truth, and the known digits are shown."""

import cmath
import decimal
import math
import re
from dataclasses import replace
from fractions import Fraction

import pytest
from hypothesis import given, settings, strategies

from transfer import Mode, Model, Sector, Spectrum, Sweep, SweepPoint
from transfer._io._digits import at_least, at_most, concise, measured, value_and_error

NUMBER = re.compile(r"(-?\d+)\.?(\d*)(?:\((\d+)\))?(?:e([-+]\d+))?")


def read(text):
    """A real number, and its error: that in brackets, or else half a unit of its last digit."""
    whole, decimals, brackets, power = NUMBER.fullmatch(text).groups()
    unit = Fraction(10) ** (int(power or 0) - len(decimals))
    return int(whole + decimals) * unit, int(brackets) * unit if brackets else unit / 2


def parts(text):
    real, _, imaginary = text.replace(" - ", " + -").removesuffix("i").partition(" + ")
    return read(real), read(imaginary) if imaginary else (0, read(real)[1])


def exact(number):
    return Fraction(repr(number))


def covers(cell, truth):
    """Whether a cell of any kind, such as 5.83(2), < 3e-13 or 1.3 to 1.7, holds the truth."""
    if cell[0] in "<>":
        return truth <= float(cell[2:]) if cell[0] == "<" else truth >= float(cell[2:])
    if " to " in cell:
        low, high = map(float, cell.split(" to "))
        return low <= truth <= high
    return cell == "?" or abs(read(cell)[0] - Fraction(truth)) <= read(cell)[1]


@strategies.composite
def numbers(draw):
    """A value of any size, often next to a rounding edge, and an error of any relative size."""
    edges = strategies.sampled_from([0.0, 1.0, 0.5, 0.95, 9.9999999999996, 0.84245, 1 - 2**-53])
    scale = 10.0 ** draw(strategies.sampled_from([-290, -34, -8, -5, -4, -1, 0, 0, 0, 3, 17, 290]))
    value = draw(edges | strategies.floats(-10, 10)) * scale
    return value, draw(strategies.floats(1, 10)) * 10.0 ** draw(strategies.integers(-16, 1)) * scale


@settings(max_examples=300)
@given(numbers(), strategies.sampled_from([0, 0, 1e-9, 0.3, math.pi / 2, 4]))
def test_every_notation_covers_all_that_the_error_allows(number, angle):
    value, error = cmath.rect(number[0], angle), number[1]
    text, error_text = value_and_error(value, error)
    (real, _), (imaginary, _) = parts(text)
    room = Fraction(error_text) - exact(error)
    assert room >= 0
    assert (real - exact(value.real)) ** 2 + (imaginary - exact(value.imag)) ** 2 <= room**2

    for cell in (concise(value, error), concise(value, error, 6, decimals=8)):
        for (shown, spread), part in zip(parts(cell), (value.real, value.imag), strict=True):
            assert abs(shown - exact(part)) + exact(error) <= spread

    shown, spread = map(Fraction, measured(value.real, error).split(" ± "))
    assert abs(shown - exact(value.real)) + exact(error) <= spread


@settings(max_examples=200)
@given(numbers())
def test_the_known_digits_are_shown_and_no_others(number):
    value, error = number
    text, error_text = value_and_error(value, error)
    assert float(error_text) <= max(2 * error, 2e-11 * abs(value))
    assert text == "0" or read(text)[1] > error / 50
    assert float(read(concise(value, error))[1]) <= max(2 * error, 2e-6 * abs(value))


@pytest.mark.parametrize(
    ("value", "error", "two_cells", "one_cell"),
    [
        (0.84242, 0.00025, ("0.8424", "0.0003"), "0.8424(3)"),
        (0.860683, 0.00016, ("0.86068", "0.00017"), "0.86068(17)"),
        (0.9176256179783, 2e-13, ("0.917625617978", "1e-12"), "0.9176256"),
        (-3.6541690138e-8, 4e-14, ("-3.654169e-08", "5e-14"), "-3.654169(5)e-08"),
        (0.5 - 0.25j, 0.003, ("0.500 - 0.250i", "0.003"), "0.500(3) - 0.250(3)i"),
        (0.5 + 1e-9j, 0.003, ("0.500", "0.004"), "0.500(4)"),
        (1e-17, 3e-13, ("0", "4e-13"), "0(4)e-13"),
        (12345.6, 230.0, ("1.23e+04", "3e+02"), "1.23(3)e+04"),
        (1, 0, ("1", "0"), "1"),
        (1 / 3, 0, ("0.333333333333", "1e-12"), "0.3333333"),
        (0.5, math.inf, ("?", "?"), "?"),
        (math.nan, 0.1, ("?", "?"), "?"),
    ],
)
def test_examples(value, error, two_cells, one_cell):
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_DOWN, traps=[decimal.Inexact]):
        assert (value_and_error(value, error), concise(value, error)) == (two_cells, one_cell)


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (0.44391, 0.00161, "0.4439 ± 0.0017"),
        (0.5, 0.0999, "0.500 ± 0.100"),
        (1.2341e-20, 3e-22, "1.234e-20 ± 3.1e-22"),
        (0.125, 0.0, "0.125"),
        (0.125, math.inf, "0.125"),
    ],
)
def test_a_standard_error_has_two_digits(value, error, text):
    assert measured(value, error) == text


def test_limits_round_outwards():
    assert (at_most(1.01e-13), at_least(1.99e12), at_most(0.0)) == ("2e-13", "1e+12", "0")


def mode(value, error, **fields):
    known = {"label": "lambda5", "gap": 1 - abs(value), "gap_error": error, "gap_is_bound": False}
    return Mode(value=complex(value), error=error, sector=Sector(0, 1, 1), **(known | fields))


def spectrum(*modes):
    return Spectrum(model=Model(), w=16, t=0.4, method="truncated", modes=modes)


def rows(result):
    """The rows of the first table in a result's Markdown, by header."""
    lines = [line for line in result._repr_markdown_().splitlines() if line.startswith("| ")]
    cells = [line.replace("&lt;", "<").replace("&gt;", ">").split("|")[1:-1] for line in lines]
    headers, *body = ([cell.strip() for cell in row] for row in cells)
    return [dict(zip(headers, row, strict=True)) for row in body]


@pytest.mark.parametrize(
    ("value", "error", "cells"),
    [
        (0.860683, 0.00016, ["0.86068", "0.00017", "0.13932(17)", "6.665(9)"]),
        (0.84242, 0.00025, ["0.8424", "0.0003", "0.1576(3)", "5.832(11)"]),
        (1e-17, 1e-27, ["1.00000000000e-17", "1.0e-27", "1.000000", "0.02554673"]),
    ],
)
def test_a_spectrum_shows_the_known_digits(value, error, cells):
    (row,) = rows(spectrum(mode(value, error)))
    assert [row[name] for name in ("eigenvalue", "error", "gap", "lifetime")] == cells


@settings(max_examples=60)
@given(strategies.floats(1e-6, 0.999), strategies.floats(-13, 0), strategies.sampled_from([-1, 1]))
def test_the_rows_of_a_spectrum_and_a_sweep_cover_the_truth(value, exponent, side):
    error = 10**exponent * min(value, 1 - value) * 0.99
    truth, found = value + 0.99 * side * error, mode(value, error + 2e-16)
    numbers = {"lambda5": value, "radial": value, "circular": 0.0}
    numbers |= {
        "gap": found.gap,
        "lifetime": found.lifetime,
        "lifetime_error": found.lifetime_error,
    }
    errors = dict.fromkeys(("error", "gap_error", "share_error"), found.error)
    points = [
        SweepPoint(w=16, t=0.4, ratio=None, method=method, **numbers, **errors)
        for method in ("truncated", "sample")
    ]
    grid = {"widths": (16,), "temperatures": (0.4,), "ratios": (None,), "method": "auto"}
    sweep = Sweep(model=Model(), **grid, trajectories=9, seed=1, reused=0, points=tuple(points))
    for row in rows(spectrum(found)) + rows(sweep):
        shown = Fraction(row.get("eigenvalue") or row["λ5"])
        assert abs(shown - Fraction(truth)) <= Fraction(row["error"])
        assert covers(row["lifetime"], -1 / math.log(truth))
        assert covers(row["gap"], 1 - truth) if "gap" in row else covers(row["radial"], truth)


def test_only_a_bound_is_called_one():
    proven = mode(1, 1e-13, gap=2e-13, gap_error=2e-13, gap_is_bound=True)
    estimated = replace(proven, label="lambda4", error_is_bound=False)
    assert "are bounds" in str(spectrum(proven))
    assert "only a bound is given" in str(spectrum(proven))
    assert "bound" not in str(spectrum(estimated))
    assert [row["error is"] for row in rows(spectrum(proven, estimated))] == ["bound", "estimate"]


def test_lambda5_is_the_wait_for_a_domain_and_not_the_life_of_the_stripes():
    text = " ".join(str(spectrum(mode(0.84242, 0.00025))).split())
    assert "mean wait of 5.832(11) columns for the first lasting radial domain anywhere" in text
    assert "transfer.growth" in text
    assert "stripes have a lifetime" not in text


def test_a_part_that_rounds_to_zero_has_no_exponent():
    assert value_and_error(1e-14 + 6.21e-9j, 1.2e-11)[0] == "0 + 6.210e-09i"
