"""A sweep as a report."""

from dataclasses import asdict
from typing import Any

from transfer._io._digits import concise, value_and_error
from transfer._io._report import Report, Table, error_kind, misfit_notes
from transfer.model._model import given_entries
from transfer.model._provenance import model_parameters
from transfer.spectrum import lifetime_text, lifetime_with_error_text
from transfer.sweep._result import Sweep, SweepPoint

_HEADERS = ["w", "t", "σ/σ′", "λ5", "error", "lifetime", "conversion", "radial", "circular"]
_HEADERS += ["method", "error is"]


def sweep_report(sweep: Sweep) -> Report:
    """One row for each point. Points that lack a value refer to a numbered note."""
    remarks = dict.fromkeys(filter(None, map(_remark, sweep)))
    numbers = {remark: str(number) for number, remark in enumerate(remarks, 1)}
    rows = [_row(point) + ([numbers.get(_remark(point), "")] if numbers else []) for point in sweep]
    sampled = any(point.method == "sample" for point in sweep)
    mixed = any(_method(point) == "sample+scaling" for point in sweep)
    notes = [
        "The lifetime is that of λ5. How long the circular stripes last is the conversion time.",
        "The errors of conversion, radial and circular are estimates."
        + (" Sampled values have one standard error." if sampled else ""),
        *(["sample+scaling = λ5 by scaling, and the rest by sampling."] if mixed else []),
        *misfit_notes(sweep.widths),
        *(f"Note {number}: {remark}." for remark, number in numbers.items()),
    ]
    if sweep.reused:
        notes.append(f"{sweep.reused} of the {len(sweep)} points came from the store.")
    points = [asdict(point) | {"ratio": _text(point.ratio)} for point in sweep]
    model = model_parameters(sweep.model)["model"]
    if len(sweep.ratios) > 1:
        model["couplings"] |= {"BR": "ratio", "UG": "ratio"}
        if radial := given_entries(sweep.model)["radial_couplings"]:
            model["radial_couplings"] = {pair: str(entry.value) for pair, entry in radial.items()}
    return Report(
        title=f"A sweep of {len(sweep)} point{'s' * (len(sweep) > 1)}: {sweep.model.name}",
        tables=[Table(_HEADERS + (["note"] if numbers else []), rows)],
        notes=notes,
        parameters={
            "w": list(sweep.widths),
            "t": list(sweep.temperatures),
            "ratio": None if sweep.ratios == (None,) else list(map(_text, sweep.ratios)),
            "model": model,
            "method": sweep.method,
            "trajectories": sweep.trajectories,
        },
        data={"points": points},
        records=points,
        provenance={
            "method": ", ".join(dict.fromkeys(point.method for point in sweep)),
            "seed": sweep.seed,
            "reused": sweep.reused,
            "computed": len(sweep) - sweep.reused - len(sweep.failed),
            "failed": len(sweep.failed),
        },
        failed=bool(sweep.failed),
    )


def _text(value: Any) -> str | None:
    return None if value is None else str(value)


def _remark(point: SweepPoint) -> str:
    if point.failure is not None:
        return f"failed: {point.failure}"
    if point.conversion_note in point.note:  # it is empty, or the same reason as for λ5
        return point.note
    return "; ".join(filter(None, (point.note, f"no conversion time: {point.conversion_note}")))


def _method(point: SweepPoint) -> str:
    if point.failure is not None:
        return "failed"
    return "+".join(dict.fromkeys((point.method, point.lambda5_method or point.method)))


def _row(point: SweepPoint) -> list[str]:
    value = error = lifetime = conversion = kind = ""
    if point.lambda5 is not None and point.error is not None:
        value, error = value_and_error(point.lambda5, point.error)
        kind = error_kind(point.error_is_bound)
    if point.lambda5_method == "scaling" and point.lifetime and point.lifetime_error is not None:
        # In a wide ring the gap rounds to 1, and no longer holds the lifetime.
        lifetime = lifetime_with_error_text(point.lifetime, point.lifetime_error)
    elif point.gap is not None and point.gap_error is not None:
        lifetime = lifetime_text(point.gap, point.gap_error, point.gap_is_bound)
    if point.conversion is not None and point.conversion_error is not None:
        conversion = concise(point.conversion, point.conversion_error)
    shares = [
        ""
        if share is None or point.share_error is None
        else concise(share, point.share_error, 6, decimals=8)
        for share in (point.radial, point.circular)
    ]
    setting = [str(point.w), f"{point.t:.12g}", _text(point.ratio) or ""]
    return [*setting, value, error, lifetime, conversion, *shares, _method(point), kind]
