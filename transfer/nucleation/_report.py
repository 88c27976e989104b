"""The rate, the speed and the conversion time at each temperature, as a report."""

import math
from collections.abc import Callable
from typing import Any

from transfer._io._digits import at_most, concise, measured
from transfer._io._messages import with_flags
from transfer._io._report import Report, Table, setting
from transfer.model._provenance import model_parameters
from transfer.nucleation._result import Nucleation, NucleationPoint

_KEYS = (
    "t",
    "rate",
    "rate_error",
    "front_speed",
    "front_speed_error",
    "conversion",
    "conversion_error",
    "conversion_method",
    "prediction",
    "prediction_error",
    "largest_deviation",
    "front_trajectories",
)
_FLAGS = ("--t", "--widest", "--trajectories")
_HOLDS = 0.03  # a deviation that the eye hardly sees in a plot of the similarity
_NOISE = 2  # standard errors by which a deviation must exceed that to count as real


def nucleation_title(nucleation: Nucleation) -> str:
    """The setting, but for the temperatures."""
    return f"Nucleation and growth in a wide ring: {setting(nucleation.model)}"


def nucleation_report(nucleation: Nucleation) -> Report:
    """One row for each temperature, and where the law holds."""
    headers = ["t", "rate f", "front speed v", "conversion", "method", "law", "deviation"]
    rows, records = list(map(_row, nucleation)), list(map(_record, nucleation))
    notes = [
        f"At t = {point.t:.12g}: {with_flags(point.note, _FLAGS)}."
        for point in nucleation
        if point.note
    ]
    return Report(
        title=nucleation_title(nucleation),
        tables=[Table(headers, rows)],
        notes=[
            *_verdicts(nucleation),
            *notes,
            "After ± stands one standard error, and other errors are estimates. "
            f"Exact rings up to w = {nucleation.widest}; seed {nucleation.seed}.",
        ],
        parameters={
            "t": [point.t for point in nucleation],
            **model_parameters(nucleation.model),
            **{name: getattr(nucleation, name) for name in ("widest", "trajectories", "seed")},
        },
        data={
            "points": [
                record | {"curve": _curve(point)}
                for record, point in zip(records, nucleation, strict=True)
            ]
        },
        records=[record | {"seed": nucleation.seed} for record in records],
        provenance={"method": "sample", "seed": nucleation.seed},
    )


def _row(point: NucleationPoint) -> list[str]:
    def cell(name: str, write: Callable[[float, float], str]) -> str:
        value = getattr(point, name)
        return "" if value is None else write(value, getattr(point, f"{name}_error"))

    return [
        f"{point.t:.12g}",
        cell("rate", concise),
        cell("front_speed", measured),
        cell("conversion", measured if point.growth else concise),
        point.conversion_method or "",
        cell("prediction", measured) if point.conversion else "",
        "" if point.largest_deviation is None else at_most(point.largest_deviation, 2),
    ]


def _record(point: NucleationPoint) -> dict[str, Any]:
    growth = point.growth
    return {
        **{key: getattr(point, key) for key in _KEYS},
        **dict(zip(("first_age", "last_age"), point.front_ages or (None, None), strict=True)),
        "ring_width": growth and growth.w,
        "ring_trajectories": growth and growth.trajectories,
        "note": point.note or None,
    }


def _curve(point: NucleationPoint) -> list[dict[str, float]]:
    if not point.growth:
        return []
    pairs = zip(point.growth.circular.tolist(), point.growth.circular_error.tolist(), strict=True)
    return [
        {"n": n, "circular": mean, "circular_error": error} for n, (mean, error) in enumerate(pairs)
    ]


def _verdict(point: NucleationPoint) -> str | None:
    """Whether the law holds at this point, as a sentence with {} for the temperatures."""
    if point.conversion_method == "predicted":
        return "The conversion is too slow to sample, and is predicted by the law, at t = {}."
    deviation = point.largest_deviation
    if not (point.growth and deviation and point.prediction and point.prediction_error):
        return None
    if deviation <= _HOLDS:
        return f"The sampled curve follows exp(−f·v·n²) to within {_HOLDS} at t = {{}}."
    # A relative error in the time moves exp(−f·v·n²) by at most 2/e times as much.
    law_error = 2 / math.e * point.prediction_error / point.prediction
    if deviation > _HOLDS + _NOISE * math.hypot(point.growth.circular_error.max(), law_error):
        return f"The sampled curve strays from exp(−f·v·n²) by over {_HOLDS} at t = {{}}."
    return f"The errors leave open whether exp(−f·v·n²) holds to within {_HOLDS} at t = {{}}."


def _verdicts(nucleation: Nucleation) -> list[str]:
    """Each verdict once, with the temperatures that it is true of."""
    places: dict[str, list[str]] = {}
    for point in nucleation:
        if verdict := _verdict(point):
            places.setdefault(verdict, []).append(f"{point.t:.12g}")
    return [verdict.format(", ".join(values)) for verdict, values in places.items()]
