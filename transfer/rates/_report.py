"""Monte Carlo rates, and the verdict on them, as a report."""

from dataclasses import asdict

from transfer._io._digits import at_most, concise, measured
from transfer._io._report import Report, Table, sampler_text, setting
from transfer.model._provenance import model_parameters
from transfer.rates._result import Rate, RateFit, Rates

_KEYS = (
    "t",
    "estimate",
    "error",
    "exact",
    "z",
    "paper_estimate",
    "standard_error",
    "bias",
    "exact_error",
    "trajectories_needed",
    "lag",
    "exact_method",
)
_POOR_FIT = 0.01  # the chance of a larger χ² below which the fit is called poor


def rates_title(rates: Rates) -> str:
    """The setting, but for the temperatures."""
    return f"Monte Carlo estimates of λ5: {setting(rates.model, rates.w)}"


def rates_report(rates: Rates) -> Report:
    """One row for each temperature, then the verdict and the fit."""
    headers = ["t", "estimate", "exact", "z", "paper's ratio", "columns"]
    rows = list(map(_row, rates))
    records = [
        {key: getattr(rate, key) for key in _KEYS}
        | dict(zip(("first", "last"), rate.window or (None, None), strict=True))
        | {"note": rate.note or None}
        for rate in rates
    ]
    return Report(
        title=rates_title(rates),
        tables=[Table(headers, rows)],
        notes=[
            *_verdict(rates),
            *(f"At t = {rate.t:.12g}: {rate.note}." for rate in rates if rate.note),
            *(_bias_note(rate) for rate in rates if (rate.bias or 0) > (rate.standard_error or 0)),
            *(_rough_note(rate) for rate in rates if (rate.exact_error or 0) > (rate.error or 1)),
            *_fit_notes(rates.fit),
            f"For each t: {sampler_text(rates.trajectories, rates.sweeps, rates.seed)}. "
            "After ± stands one standard error.",
        ],
        parameters={
            "w": rates.w,
            "t": [rate.t for rate in rates],
            **model_parameters(rates.model),
            **{
                name: getattr(rates, name)
                for name in ("method", "trajectories", "sweeps", "steps", "seed", "threshold")
            },
        },
        data={
            "rates": records,
            "agrees": rates.agrees,
            "fit": asdict(rates.fit) if rates.fit else None,
        },
        records=[record | {"seed": rates.seed} for record in records],
        provenance={"method": rates.method, "seed": rates.seed},
        failed=rates.agrees is False,
    )


def _row(rate: Rate) -> list[str]:
    estimate = exact = paper = "-"
    if rate.estimate is not None and rate.error is not None:
        estimate = measured(rate.estimate, rate.error)
        if rate.paper_estimate is not None:  # to as many decimals as the estimate
            paper = f"{rate.paper_estimate:.{len(estimate.split()[0].partition('.')[2])}f}"
    if rate.exact is not None and rate.exact_error is not None:
        exact = concise(rate.exact, rate.exact_error, 12, decimals=12)
    z = "-" if rate.z is None else f"{rate.z:+z.2f}"
    window = "{} to {}".format(*rate.window) if rate.window else "-"
    return [f"{rate.t:.12g}", estimate, exact, z, paper, window]


def _verdict(rates: Rates) -> list[str]:
    tested = [rate for rate in rates if rate.z is not None]
    if rates.agrees is None:
        return []
    if rates.agrees:
        where = ", ".join(f"{rate.t:.12g}" for rate in tested)
        where = "" if len(tested) == len(rates) else f" at t = {where}"
        return [f"The sampler agrees with the exact λ5{where}: |z| ≤ {rates.threshold:g}."]
    where = ", ".join(f"{rate.t:.12g}" for rate in tested if abs(rate.z or 0) > rates.threshold)
    advice = " More --sweeps may mend it." if rates.sweeps else ""
    return [
        f"FAILED: the sampler disagrees with the exact λ5 at t = {where}: "
        f"|z| > {rates.threshold:g}.{advice}"
    ]


def _bias_note(rate: Rate) -> str:
    return (
        f"At t = {rate.t:.12g}: most of the error is the bias that other modes leave in these "
        f"columns, about {at_most(rate.bias or 0, 2)}."
    )


def _rough_note(rate: Rate) -> str:
    return (
        f"At t = {rate.t:.12g}: the solver's λ5 has the larger error, so more trajectories would "
        "not make the check stricter."
    )


def _fit_notes(fit: RateFit | None) -> list[str]:
    if fit is None:
        return []
    from scipy.special import chdtrc

    notes = [
        f"Fit of 1 − γ g^2 − δ g^(5/2): γ = {measured(fit.gamma, fit.gamma_error)}, "
        f"δ = {measured(fit.delta, fit.delta_error)}; chi-squared = {fit.chi_squared:.1f} "
        f"for {fit.degrees_of_freedom} degree{'s' * (fit.degrees_of_freedom > 1)} of freedom."
    ]
    if chdtrc(fit.degrees_of_freedom, fit.chi_squared) < _POOR_FIT:
        notes.append("The fit is poor: higher powers of g matter here, and its errors omit them.")
    return notes
