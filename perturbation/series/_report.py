"""The series as a report."""

from collections.abc import Iterator, Sequence
from typing import Any

from perturbation._cells import DIGITS, decimal, fraction, parts, term_records
from perturbation.series._expressions import g, terms_of
from perturbation.series._result import ModeSeries, Series, mode_name
from transfer._face import PATTERNS, Report, Table, model_parameters, power_of_g, setting

_COLUMNS = "".join(PATTERNS.values())
_PROVEN, _STABLE = "proven", "unchanged under a larger budget"
CONDITIONAL = "exact under one assumption"
ASSUMPTION = "no class of columns beyond the truncated chain has a mode with the same leading term"
_ON_EIGENVALUES = (
    "The probability that the truncated chain loses is of higher order than an eigenvalue's last "
    f"term. That proves each term if {ASSUMPTION}, which is assumed and not checked."
)
_HEADERS = ("power", "decimal", "exact coefficient")


def series_report(series: Series, eigenvectors: bool | None = None) -> Report:
    """One row for each term that is not zero."""
    if eigenvectors is None:
        eigenvectors = any(mode.right or mode.vector_unresolved for mode in series.modes)
    tables = [_eigenvalue_table(series.modes)]
    notes = [
        f"g = exp(−1/t), and its powers are multiples of {series.step}. Terms that are not listed "
        f"are 0. Decimals are rounded to {DIGITS} digits.",
        _ON_EIGENVALUES,
    ]
    data: dict[str, Any] = {
        "series": {label: term_records(mode.eigenvalue) for label, mode in series.items()},
        "step": str(series.step),
        "modes": {
            label: _status(mode.order, _standing(mode), mode.unresolved)
            | {
                "assumption": None if mode.label == "lambda1" else ASSUMPTION,
                "orbits": mode.orbits,
            }
            for label, mode in series.items()
        },
    }
    records = [r for mode in series.modes for r in _records(mode, "eigenvalue", mode.eigenvalue)]
    if eigenvectors:
        tables += _vector_tables(series.modes)
        notes.append(
            f"The terms of vectors and weights are not proven, but {_STABLE}. λ1's vector sums "
            "to 1 over all columns; the others have the inner product 1 with the paper's x."
        )
        data["eigenvectors"] = {label: _vector(mode) for label, mode in series.items()}
        for mode in series.modes:
            for name, value in (_values(mode) | _weights(mode)).items():
                records += _records(mode, name, value)
    return Report(
        title=f"Exact series through {power_of_g(series.order)}: {setting(series.model, series.w)}",
        tables=[table for table in tables if table.rows],
        notes=[*(note for mode in series.modes for note in mode._shortfalls()), *notes],
        parameters={
            "w": series.w,
            **model_parameters(series.model),
            "order": str(series.order),
            "eigenvectors": eigenvectors,
        },
        data=data,
        records=records,
        fractions=["power", "re", "im"],
        provenance={"method": "exact elimination on a truncated chain"},
    )


def mode_series_report(mode: ModeSeries) -> Report:
    """The tables of one mode."""
    tables = [_eigenvalue_table([mode]), *_vector_tables([mode])]
    name = mode_name(mode.label)
    return Report(
        title=f"The series of {name} through {power_of_g(mode.order)}, with g = exp(−1/t)",
        tables=[table for table in tables if table.rows],
        notes=[*mode._shortfalls(), _ON_EIGENVALUES],
        parameters={},
        data={},
        records=[
            record
            for quantity, value in (
                {"eigenvalue": mode.eigenvalue} | _values(mode) | _weights(mode)
            ).items()
            for record in _records(mode, quantity, value)
        ],
        fractions=["power", "re", "im"],
    )


def _eigenvalue_table(modes: Sequence[ModeSeries]) -> Table:
    rows = [row for mode in modes for row in _rows([mode_name(mode.label)], mode.eigenvalue)]
    return Table(["mode", *_HEADERS], rows, f"Eigenvalues ({CONDITIONAL})")


def _standing(mode: ModeSeries) -> str:
    return _PROVEN if mode.label == "lambda1" else CONDITIONAL


def _rows(names: list[str], series: Any) -> Iterator[list[str]]:
    for power, value in (terms_of(series) or {0: 0}).items():
        yield [*names, power_of_g(power), decimal(value), fraction(value)]


def _records(mode: ModeSeries, quantity: str, series: Any) -> list[dict[str, str]]:
    status = _standing(mode) if quantity == "eigenvalue" else _STABLE
    shared = {"label": mode.label, "quantity": quantity}
    return [shared | term | {"status": status} for term in term_records(series)]


def _status(order: object, status: str, unresolved: str | None) -> dict[str, Any]:
    if order is None:
        return {"order": None, "status": None, "unresolved": unresolved}
    return {"order": str(order), "status": status, "unresolved": unresolved}


def _values(mode: ModeSeries) -> dict[str, Any]:
    return dict(zip(_COLUMNS, mode.right, strict=True)) if mode.right else {}


def _weights(mode: ModeSeries) -> dict[str, Any]:
    return {"radial": mode.radial, "circular": mode.circular} if mode.right else {}


def _zero_order(mode: ModeSeries) -> dict[str, list[Any]]:
    right = [value.subs(g, 0) for value in mode.right or ()]
    return {name: list(vector) for name, vector in (("x", mode.left), ("y", right)) if vector}


def _vector_tables(modes: Sequence[ModeSeries]) -> list[Table]:
    zero_order, values, weights = [], [], []
    for mode in modes:
        for name, vector in _zero_order(mode).items():
            zero_order.append([name + mode.label[-1], *map(fraction, vector)])
        for name, value in _values(mode).items():
            values += list(_rows([mode_name(mode.label), name], value)) if value != 0 else []
        for name, value in _weights(mode).items():
            weights += list(_rows([mode_name(mode.label), name], value))
    return [
        Table(["vector", *_COLUMNS], zero_order, "Left (x) and right (y) vectors at zero order"),
        Table(["mode", "column", *_HEADERS], values, f"Right eigenvectors ({_STABLE})"),
        Table(["mode", "pattern", *_HEADERS], weights, f"Similarity weights ({_STABLE})"),
    ]


def _vector(mode: ModeSeries) -> dict[str, Any]:
    known = {name: list(map(parts, vector)) for name, vector in _zero_order(mode).items()}
    return {
        **_status(mode.vector_order, _STABLE, mode.vector_unresolved),
        **dict.fromkeys(("x", "y", "radial", "circular")),
        **known,
        **{name: term_records(value) for name, value in _weights(mode).items()},
        "right": {name: term_records(value) for name, value in _values(mode).items()} or None,
    }
