"""What a command has to say, before a format is chosen."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from transfer.model._model import Model

_LONGEST_CURVE = 64  # rows that are printed whole


@dataclass(frozen=True)
class Table:
    """Cells as people read them: plain text, with the digits already chosen."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""


@dataclass(frozen=True, kw_only=True)
class Report:
    """One result, for people (title, tables, notes) and for programs (the rest).

    Attributes:
        parameters: The inputs, as they are stored in JSON.
        data: The command's own JSON keys.
        records: The rows of the CSV format. The parameters are added to each.
        fractions: The keys of `records` that hold exact fractions as text, other than "ratio".
        provenance: The method, and the seed if there is one.
        failed: Whether the command's check failed, so that it exits with 1.
    """

    title: str
    tables: Sequence[Table]
    notes: Sequence[str] = ()
    parameters: Mapping[str, Any]
    data: Mapping[str, Any]
    records: Sequence[Mapping[str, Any]]
    fractions: Sequence[str] = ()
    provenance: Mapping[str, Any] = field(default_factory=dict)
    failed: bool = False


def setting(model: Model, w: int | None = None, t: float | None = None) -> str:
    """The parameters for a title, such as "zebrafish, σ/σ′ = 3/2, w = 8, t = 0.4"."""
    values = {"σ/σ′": model.ratio, "w": w, "t": None if t is None else f"{t:.12g}"}
    known = [f"{name} = {value}" for name, value in values.items() if value is not None]
    cue = ["with radial couplings"] if model.radial_couplings else []
    return ", ".join([model.name, *cue, *known])


def sampler_text(trajectories: int, sweeps: int | None, seed: int | None) -> str:
    """How a sample was drawn, such as "8,192 trajectories drawn from T itself; seed 1"."""
    count = f"{trajectories:,} {'trajectory' if trajectories == 1 else 'trajectories'}"
    if sweeps is None:
        return f"{count} drawn from T itself; seed {seed}"
    return f"{count} by {sweeps:,} Metropolis sweep{'s' * (sweeps > 1)} a column; seed {seed}"


def error_kind(is_bound: bool) -> str:
    """The word for a table's column "error is"."""
    return "bound" if is_bound else "estimate"


def misfit_notes(widths: Iterable[int]) -> list[str]:
    """The note that radial stripes can't be perfect, if that is so at one of these widths."""
    if misfits := [str(w) for w in widths if w % 4]:
        listed = ", ".join(misfits if len(misfits) <= 5 else [*misfits[:4], "…"])
        return [f"Radial stripes need a multiple of 4 sites, so at w = {listed} they have a fault."]
    return []


def thinned(curve: Sequence[Mapping[str, Any]]) -> tuple[list[Mapping[str, Any]], list[str]]:
    """The records of a curve to print, and a note if they are not all.

    A long curve keeps n = 0 … 9, 10, 20 … 90, 100, 200 … and its end, since it changes most early.
    """
    if len(curve) <= _LONGEST_CURVE:
        return list(curve), []
    kept = [record for n, record in enumerate(curve[:-1]) if len(str(n).rstrip("0")) <= 1]
    kept.append(curve[-1])
    return kept, [f"{len(kept)} of {len(curve):,} rows are shown; JSON and CSV have all."]


def bracket_notes(rows: Sequence[Sequence[str]]) -> list[str]:
    """The note that explains 0.8424(3), if a cell is written so."""
    used = any(re.search(r"\d\(\d+\)", cell) for row in rows for cell in row)
    return ["Brackets hold the error of the last digits: 0.25(3) is 0.25 ± 0.03."] * used
