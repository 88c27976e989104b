"""A spectrum as a report."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from transfer._core._modes import Mode
from transfer._io._digits import concise, value_and_error
from transfer._io._report import Report, Table, error_kind, misfit_notes, setting
from transfer.model._provenance import model_parameters
from transfer.model._stripes import why_unstable
from transfer.spectrum._cells import (
    gap_text,
    lifetime_text,
    lifetime_with_error_text,
    short_lifetime_text,
)
from transfer.spectrum._result import ScaledMode, Spectrum

_MEANINGS = {
    "lambda1": "stationary",
    "lambda2": "radial phase",
    "lambda3": "radial phase",
    "lambda4": "AB against CD",
    "lambda5": "circular decay",
    "lambda6": "circular phase",
    "lambda7": "circular phase",
    "lambda8": "circular phase",
}
_COMPLETENESS = {
    "proven": "It is proven that no slower mode is missing from this list.",
    "probable": "Very probably no slower mode is missing from this list, but that is not proven.",
    None: "",
}
_PHASES = {"lambda5": "", "lambda6": "i·", "lambda7": "-i·", "lambda8": "-"}
_LARGEST_PLAIN_DECAY = 20  # a smaller λ than exp(−20) is written by its exponent
_SIGNS = {1: "+", -1: "-", None: ""}


def mode_name(mode: Mode) -> str:
    """Such as "λ5", or nothing."""
    return (mode.label or "").replace("lambda", "λ")


def spectrum_report(
    spectrum: Spectrum, request: dict[str, Any] | None = None, weights: bool = False
) -> Report:
    """`request` holds the arguments that chose the modes; `weights` adds their two columns."""
    if request is None:  # a spectrum does not record them, so the title can't say
        report = spectrum_report(spectrum, {"modes": len(spectrum), "only": None, "momentum": None})
        return replace(
            report, title=f"Modes of T: {setting(spectrum.model, spectrum.w, spectrum.t)}"
        )
    headers = ["mode", "eigenvalue", "error", "gap", "lifetime", "m", "mirror", "swap", "meaning"]
    rows = list(map(_row, spectrum))
    if weights:
        headers += ["radial weight", "circular weight"]
        rows = [row + weight_cells(mode) for row, mode in zip(rows, spectrum, strict=True)]
    if not all(mode.error_is_bound for mode in spectrum):
        headers.append("error is")
        rows = [[*row, error_kind(m.error_is_bound)] for row, m in zip(rows, spectrum, strict=True)]
    notes = [
        *_verdict(spectrum),
        *misfit_notes([spectrum.w]),
        f"{_on_errors(spectrum, weights)} {_COMPLETENESS[spectrum.completeness]}".strip(),
        *_on_unresolved_gaps(spectrum),
        *_on_scaling(spectrum),
        *_on_chains(spectrum),
    ]
    if len(spectrum) > (request["modes"] or 8):
        notes.append("One more mode is listed, to keep a conjugate pair together.")
    records = [_record(mode) for mode in spectrum]
    states = f"{6**spectrum.w:,}" if spectrum.w <= 12 else f"6^{spectrum.w}"
    kind = "The paper's modes" if request["only"] or _is_wide(spectrum) else "Leading modes"
    where = "" if request["momentum"] is None else f" at momentum {request['momentum']}"
    return Report(
        title=f"{kind} of T{where}: {setting(spectrum.model, spectrum.w, spectrum.t)} "
        f"({states} states)",
        tables=[Table(headers, rows)],
        notes=list(filter(None, notes)),
        parameters={
            "w": spectrum.w,
            "t": spectrum.t,
            **model_parameters(spectrum.model),
            **request,
        },
        data={"modes": records, "completeness": spectrum.completeness, **_rate_keys(spectrum)},
        records=records,
        provenance={"method": spectrum.method},
    )


def _is_wide(spectrum: Spectrum) -> bool:
    """Whether the modes were found without a solve on all columns."""
    return spectrum.plan is not None and spectrum.plan.engine != "full ring"


def _scaled(spectrum: Spectrum) -> list[ScaledMode]:
    return [mode for mode in spectrum if isinstance(mode, ScaledMode)]


def _rate_keys(spectrum: Spectrum) -> dict[str, Any]:
    if not (scaled := _scaled(spectrum)):
        return {}
    found = scaled[0].per_site
    widths = [ring.w for ring in found.rings]
    return {"rate_per_site": {"rate": found.rate, "error": found.error, "rings": widths}}


def _on_scaling(spectrum: Spectrum) -> Iterator[str]:
    """Where the modes by scaling come from."""
    if (scaled := _scaled(spectrum)) and (found := scaled[0].per_site).rings:
        yield (
            f"By scaling from the rings w = {found.rings[0].w} to {found.rings[-1].w}, "
            f"|λ| = exp(−w·f) with f = {concise(found.rate, found.error)}: "
            f"{', '.join(map(mode_name, scaled))}."
        )


def _on_errors(spectrum: Spectrum, weights: bool) -> str:
    """Which errors are bounds, unless the column "error is" says that."""
    if not all(mode.error_is_bound for mode in spectrum):
        return "The errors of the weights are estimates." if weights else ""
    if weights:
        return "The errors are bounds, but those of the weights are estimates."
    return "The errors are bounds."


def _on_unresolved_gaps(spectrum: Spectrum) -> Iterator[str]:
    if unresolved := [mode for mode in spectrum if mode.gap_is_bound and mode.gap_error < 1]:
        limit = "a bound" if all(m.error_is_bound for m in unresolved) else "an estimated limit"
        yield f"A gap after < is too small to resolve, so only {limit} is given."


def _on_chains(spectrum: Spectrum) -> Iterator[str]:
    """What a reader must know about modes from a truncated chain."""
    chained = {row: mode for row, mode in enumerate(spectrum, 1) if mode.method == "truncated"}
    parts = [mode_name(mode) for mode in chained.values() if mode.label]
    if rows := [str(row) for row, mode in chained.items() if not mode.label]:
        which = "mode in row" if len(rows) == 1 else "modes in rows"
        parts.append(f"the unlabelled {which} {', '.join(rows)}")
    names = ", ".join(parts)
    if not _is_wide(spectrum):
        if names:
            yield f"From a truncated chain, since double precision is too coarse here: {names}."
        return
    others = "Other modes, not listed, may be slower than these."
    if spectrum.method == "truncated":
        yield f"These are from truncated chains. {others}"
    else:
        yield f"From truncated chains: {names}. {others}" if names else others
    decay = next((mode for mode in spectrum if mode.label == "lambda5"), None)
    if decay and decay.method == "truncated" and decay.error > 0.01 * decay.gap + 1e-9:
        yield (
            f"t = {spectrum.t:g} is too high for the chain to give the gap of λ5 to 1% at this "
            "width; python -m transfer.rates estimates it by sampling."
        )


def _row(mode: Mode) -> list[str]:
    return [
        mode_name(mode),
        *_value_cells(mode),
        gap_text(mode.gap, mode.gap_error, mode.gap_is_bound),
        _lifetime(mode),
        str(mode.sector.momentum),
        _SIGNS[mode.sector.mirror],
        _SIGNS[mode.sector.swap],
        _MEANINGS.get(mode.label or "", mode.pattern),
    ]


def _value_cells(mode: Mode) -> tuple[str, str]:
    if isinstance(mode, ScaledMode) and mode.decay > _LARGEST_PLAIN_DECAY:
        exponent = concise(-mode.decay, mode.decay_error, 12)
        return f"{_PHASES[mode.label or '']}exp({exponent})", "in brackets"
    return value_and_error(mode.value, mode.error)


def _lifetime(mode: Mode) -> str:
    if isinstance(mode, ScaledMode) and mode.lifetime is not None:
        return lifetime_with_error_text(mode.lifetime, mode.lifetime_error)
    if abs(mode.value) < 0.5 and not mode.gap_is_bound:
        return short_lifetime_text(abs(mode.value), mode.error)
    return lifetime_text(mode.gap, mode.gap_error, mode.gap_is_bound)


def weight_cells(mode: Mode) -> list[str]:
    """The radial and the circular weight."""
    return [
        "?" if weight is None else concise(weight, mode.weight_error or 0, 6, decimals=8)
        for weight in (mode.radial, mode.circular)
    ]


def _verdict(spectrum: Spectrum) -> list[str]:
    """What λ5 says in plain words, or why there is none."""
    if "lambda5" not in spectrum:
        if reason := why_unstable(spectrum.model, spectrum.w, "circular"):
            return [f"There is no λ5: {reason}."]
        return ["λ5, the decay of circular stripes, is not among these modes."]
    mode = spectrum["lambda5"]
    if mode.gap == 0 and spectrum.t == 0:
        return ["Circular stripes last for ever at t = 0."]
    columns = _lifetime(mode).replace(">", "more than").replace("<", "less than")
    if columns == "?":
        return ["The lifetime of λ5 is lost in the error."]
    model = spectrum.model
    in_doubt = model.ratio is None or model.radial_couplings or why_unstable(model, 4, "radial")
    return [
        f"By λ5, there is a mean wait of {columns} columns for the first lasting radial domain "
        f"anywhere in the ring{', if radial stripes take over' if in_doubt else ''}.",
        "The stripes that one sees can last longer; python -m transfer.growth gives their "
        "conversion time.",
    ]


def _record(mode: Mode) -> dict[str, Any]:
    record = {
        "label": mode.label,
        "re": mode.value.real,
        "im": mode.value.imag,
        "error": mode.error,
        "error_is_bound": mode.error_is_bound,
        "gap": mode.gap,
        "gap_error": mode.gap_error,
        "gap_is_bound": mode.gap_is_bound,
        "lifetime": mode.lifetime,
        "lifetime_error": mode.lifetime_error,
        "momentum": mode.sector.momentum,
        "mirror": mode.sector.mirror,
        "swap": mode.sector.swap,
        "pattern": mode.pattern,
        "method": mode.method,
    }
    for name, weight in (("radial", mode.radial), ("circular", mode.circular)):
        record[name] = None if weight is None else weight.real
        record[f"{name}_im"] = None if weight is None else weight.imag
    return record | {"weight_error": mode.weight_error}
