"""Growth curves as a report."""

import textwrap
from typing import Any

from transfer._io._digits import concise, measured
from transfer._io._messages import with_flags
from transfer._io._report import (
    Report,
    Table,
    misfit_notes,
    sampler_text,
    setting,
    thinned,
)
from transfer.growth._result import Growth, Term
from transfer.model._provenance import model_parameters
from transfer.spectrum import mode_name, weight_cells

_KEYS = ("radial", "circular", "radial_error", "circular_error")
_FLAGS = ("--t", "--steps", "--modes")


def growth_title(growth: Growth) -> str:
    """The start and the setting."""
    start = textwrap.shorten(growth.start.replace(",", ", "), 40, placeholder=" …")
    return f"Growth from {start}: {setting(growth.model, growth.w, growth.t)}"


def growth_report(growth: Growth) -> Report:
    """The curves and, if they are exact, their limits and their expansion."""
    curves = zip(*(getattr(growth, key).tolist() for key in _KEYS), strict=True)
    records = [{"n": n, **dict(zip(_KEYS, row, strict=True))} for n, row in enumerate(curves)]
    write = _exact if growth.method == "exact" else measured
    shown, on_thinning = thinned(records)
    rows = [
        [str(record["n"]), *(write(record[key], record[f"{key}_error"]) for key in _KEYS[:2])]
        for record in shown
    ]
    if limit := growth.stationary:
        rows.append(["∞", _exact(limit.radial, limit.error), _exact(limit.circular, limit.error)])
    tables = [Table(["n", "radial", "circular"], rows)]
    if growth.expansion:
        headers = ["mode", "eigenvalue", "c", "radial weight", "circular weight"]
        title = "similarity(n) = sum of c · weight · eigenvalue^n, of which these terms lead:"
        tables.append(Table(headers, list(map(_term_row, growth.expansion)), title))
    return Report(
        title=growth_title(growth),
        tables=tables,
        notes=[
            _on_conversion(growth),
            *_notes(growth),
            *misfit_notes([growth.w]),
            *on_thinning,
        ],
        parameters={
            "w": growth.w,
            "t": growth.t,
            **model_parameters(growth.model),
            **{
                name: getattr(growth, name)
                for name in ("start", "steps", "method", "trajectories", "sweeps", "seed")
            },
        },
        data={
            "conversion": growth.conversion,
            "conversion_error": growth.conversion_error,
            "conversion_note": growth.conversion_note,
            "curve": records,
            "stationary": {
                name: limit and getattr(limit, name) for name in ("radial", "circular", "error")
            },
            "expansion": list(map(_term_record, growth.expansion)),
        },
        records=[record | {"start": growth.start, "seed": growth.seed} for record in records],
        provenance={"method": growth.method, "seed": growth.seed},
    )


def _exact(value: float, error: float) -> str:
    return concise(value, error, 6, decimals=10)


def _on_conversion(growth: Growth) -> str:
    if growth.conversion is None or growth.conversion_error is None:
        return f"No conversion time: {with_flags(growth.conversion_note, _FLAGS)}."
    write = concise if growth.method == "exact" else measured
    return (
        f"Conversion time: {write(growth.conversion, growth.conversion_error)} columns, until the "
        "circular similarity falls to 1/e."
    )


def _notes(growth: Growth) -> list[str]:
    sampler = sampler_text(growth.trajectories or 0, growth.sweeps, growth.seed)
    if growth.method != "exact":
        errors = "One trajectory gives no" if growth.trajectories == 1 else "After ± stands the"
        return [f"Sampled: {sampler}. {errors} standard error."]
    notes = ["The curves are exact but for rounding."]
    if growth.stationary or growth.expansion:
        notes[0] += f" {_on_errors(growth)}"
    if growth.stationary and growth.t == 0:
        notes.append("At t = 0 the limit depends on the start, and is a mean over any cycle.")
    if growth.trajectories:
        notes.append(f"For the files: {sampler}.")
    return notes


def _on_errors(growth: Growth) -> str:
    estimated = ["the limits"] if growth.stationary else []
    if not all(term.mode.error_is_bound for term in growth.expansion):
        estimated.append("the eigenvalues")
    estimated += ["c", "the weights"] if growth.expansion else []
    return f"These have estimated errors, not bounds: {', '.join(estimated)}."


def _term_row(term: Term) -> list[str]:
    mode, coefficient = term.mode, concise(term.coefficient, term.error, 6, decimals=8)
    return [
        mode_name(mode),
        concise(mode.value, mode.error, 12, decimals=12),
        coefficient,
        *weight_cells(mode),
    ]


def _term_record(term: Term) -> dict[str, Any]:
    mode = term.mode
    record = {"label": mode.label, "re": mode.value.real, "im": mode.value.imag}
    numbers = {"c": term.coefficient, "radial": mode.radial or 0j, "circular": mode.circular or 0j}
    for name, number in numbers.items():
        record |= {name: number.real, f"{name}_im": number.imag}
    record |= {"error": mode.error, "error_is_bound": mode.error_is_bound}
    return record | {"c_error": term.error, "weight_error": mode.weight_error}
