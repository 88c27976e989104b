"""The rate per site as a report."""

from dataclasses import asdict

from transfer._io._digits import concise
from transfer._io._report import Report, Table, setting
from transfer.model._provenance import model_parameters
from transfer.spectrum._result import RatePerSite


def rate_report(found: RatePerSite) -> Report:
    """One row for each ring, and one for their limit."""
    rows = [[str(ring.w), concise(ring.rate, ring.error), ring.method] for ring in found.rings]
    rows.append(["∞", concise(found.rate, found.error), "scaling"])
    records = list(map(asdict, found.rings))
    return Report(
        title=f"The rate per site: {setting(found.model, t=found.t)}",
        tables=[Table(["w", "−ln|λ6| / w", "method"], rows)],
        notes=[
            "The last row is f, the rate at which lasting radial domains appear in circular "
            "stripes, per site and column. Its error is an estimate.",
        ],
        parameters={"t": found.t, **model_parameters(found.model)},
        data={"rate": found.rate, "rate_error": found.error, "rings": records},
        records=records,
        provenance={"method": "scaling"},
    )
