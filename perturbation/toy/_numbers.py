"""Read and check the numbers that a user puts into the toy model."""

from collections.abc import Mapping
from typing import Any

import sympy

from perturbation.toy._algebra import DEPENDENT, POOL, STATES, SYMBOLS, derived
from transfer import InputError
from transfer._face import Number, exact_number

_RATES = ("a", "b", "a_prime", "b_prime")
_POSITIVE = ("t", *POOL)
_PROBABILITIES = ("p1", "p2", "q", *_RATES)
_LARGEST_EXPONENT = (
    2000  # of a Boltzmann factor; the report works to three digits for each unit of it
)


def read_values(values: Mapping[str, Number]) -> dict[str, Any]:
    """The numbers as SymPy fractions, by their proper names."""
    numbers: dict[str, Any] = {}
    for key, value in values.items():
        name = str(key).strip().replace("'", "_prime").replace("′", "_prime")
        if name not in SYMBOLS | DEPENDENT:
            known = ", ".join(SYMBOLS | DEPENDENT)
            raise InputError(f"the toy model has no {key!r}; give numbers for {known}")
        number = sympy.Rational(exact_number(value, name))
        if numbers.setdefault(name, number) != number:
            raise InputError(f"{name} is given twice, as {numbers[name]} and {number}; keep one")
        if name in _POSITIVE and number <= 0:
            raise InputError(f"{name} = {number} is not positive; use a number above 0")
        if name in _PROBABILITIES and not 0 <= number <= 1:
            raise InputError(f"{name} = {number} is not a probability; use a number from 0 to 1")
    return numbers


def substitutions(numbers: Mapping[str, Any]) -> dict[Any, Any]:
    """What each symbol becomes: the numbers given, and whatever follows from them."""
    known = {SYMBOLS[name]: number for name, number in numbers.items() if name in SYMBOLS}
    for name in (name for name in DEPENDENT if name in numbers):
        rest = DEPENDENT[name].xreplace(known) - numbers[name]
        if unknown := sorted(sympy.sympify(rest).free_symbols, key=str):
            known[unknown[-1]] = sympy.solve(rest, unknown[-1])[0]
        elif rest != 0:
            raise InputError(
                f"{name} = {numbers[name]} is not {DEPENDENT[name]}, so a column of T would not "
                f"sum to 1; leave {name} out"
            )
    for name in _RATES:
        if not (rate := derived()[name].xreplace(known)).is_number:
            continue
        if name in numbers:
            raise InputError(f"{name} is given, and so are the energies that fix it; give one")
        if any(abs(power.exp) > _LARGEST_EXPONENT for power in rate.atoms(sympy.exp)):
            raise InputError(
                f"t = {numbers['t']} is too low for these energies; keep 2·|E|/t within "
                f"{_LARGEST_EXPONENT}"
            )
        known[SYMBOLS[name]] = rate
    for state in "XY":
        if (deficit := derived()[f"deficit_{state}"].xreplace(known)).is_nonpositive:
            raise InputError(
                f"{state} is not stable at t = 0, as its deficit is {deficit}; "
                f"make E_{state}{state} the lowest energy after {state}"
            )
    _check_matrix(known)
    return known


def _check_matrix(known: dict[Any, Any]) -> None:
    for name in ("unperturbed", "matrix"):
        for position, entry in enumerate(derived()[name]):
            value = sympy.sympify(entry.xreplace(known))
            if value.is_Rational and not 0 <= value <= 1:
                new, old = (STATES[state] for state in divmod(position, 3))
                raise InputError(
                    f"the step from {old} to {new} has the probability {entry} = {value}; "
                    "choose numbers that keep it from 0 to 1"
                )
    if derived()["unperturbed_eigenvalues"][2].xreplace(known) == 1:
        raise InputError("p1 + p2 = 0, so Z is never left at t = 0; make p1 or p2 positive")
    if derived()["delta_lambda2"].xreplace(known) == 0:
        raise InputError("X and Y never reach each other; make a_prime or b_prime positive")
