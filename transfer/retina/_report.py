"""The curves of a round retina as a report."""

import textwrap

from transfer._io._digits import concise, measured
from transfer._io._report import Report, Table, setting, thinned
from transfer.model._columns import PATTERNS
from transfer.model._provenance import model_parameters
from transfer.retina._result import RetinaGrowth

_KEYS = ("radial", "circular", "radial_error", "circular_error")
_SETTINGS = ("shape", "radius", "widths", "places", "start", "method", "trajectories", "seed")


def retina_title(growth: RetinaGrowth) -> str:
    """The shape, the start, the places and the setting."""
    name = f"A {growth.shape or 'retina'}"
    if growth.radius:
        name += f" of radius {growth.radius:.4g}"
    start = textwrap.shorten(growth.start.replace(",", ", "), 40, placeholder=" …")
    centre = f"a {start} centre" if start in (*PATTERNS, "random") else f"the centre {start}"
    places = "by energy" if growth.places == "energy" else "at random"
    return f"{name} from {centre}, insertions {places}: {setting(growth.model, t=growth.t)}"


def retina_report(growth: RetinaGrowth) -> Report:
    """A row for each ring."""
    curves = zip(growth.widths, *(getattr(growth, key).tolist() for key in _KEYS), strict=True)
    records = [
        {"n": n, **dict(zip(("w", *_KEYS), row, strict=True))} for n, row in enumerate(curves)
    ]

    def cell(value: float, error: float) -> str:
        exact = growth.method == "exact"
        return concise(value, error, 6, decimals=10) if exact else measured(value, error)

    shown, on_thinning = thinned(records)
    rows = [
        [str(row["n"]), str(row["w"]), *(cell(row[key], row[f"{key}_error"]) for key in _KEYS[:2])]
        for row in shown
    ]
    shared = {name: getattr(growth, name) for name in ("places", "start", "seed")}
    return Report(
        title=retina_title(growth),
        tables=[Table(["n", "w", "radial", "circular"], rows)],
        notes=[*_notes(growth), *on_thinning],
        parameters={
            "w": growth.widths[0],
            "rings": len(growth.widths),
            "t": growth.t,
            **model_parameters(growth.model),
            **{name: getattr(growth, name) for name in _SETTINGS},
        },
        data={"curve": records, "cones": sum(growth.widths)},
        records=[record | shared for record in records],
        provenance={"method": growth.method, "seed": growth.seed},
    )


def _notes(growth: RetinaGrowth) -> list[str]:
    count = growth.trajectories or 0
    drawn = f"{count:,} × {sum(growth.widths):,} cones, each ring drawn exactly; seed {growth.seed}"
    if growth.method != "exact":
        errors = "One trajectory gives no" if count == 1 else "After ± stands the"
        note = f"Sampled: {drawn}. {errors} standard error."
    else:
        note = "The curves are exact but for rounding."
        if count:
            note += f" For the files: {drawn}."
    return [note, "The rule for inserting sites is this package's extension, not the paper's."]
