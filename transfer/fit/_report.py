"""A fit as a report."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from transfer._io._digits import at_least, at_most, measured
from transfer._io._report import Report, Table
from transfer.fit._estimates import STRIPE_RATIOS
from transfer.fit._mosaic import UNKNOWN, Mosaic
from transfer.fit._parameters import is_positive
from transfer.fit._result import DefectCount, Estimate, Fit
from transfer.model._provenance import model_parameters

_QUESTIONS = {"cue": "Is there a directional cue?", "mutant": "Does the mutant differ?"}
_MOST_LISTED = 20  # mosaics in the table of what was read
_FEW_DEFECTS = 20
_MEANINGS = {
    "radial_sigma": "Between columns σ is radial_sigma, which equals the ratio if there is no cue.",
    "cue": "The other couplings between columns are multiplied by cue, which is 1 without a cue.",
}


def fit_report(fit: Fit) -> Report:
    """The estimates, the tests, the checks, and what was read."""
    groups = {"wild type": fit, "mutant": fit.mutant} if fit.mutant else {"": fit}
    mosaics = [mosaic for each in groups.values() for mosaic in each._analysis.mosaics]
    tables = [_mosaic_table(mosaics)]
    tables += [_estimate_table(each, name) for name, each in groups.items()]
    tables += [_test_table(groups)] if fit.tests else []
    for name, each in groups.items():
        tables += [_defect_table(each, name)] + [_cone_table(each, name)] * bool(each.unlikely)
    notes = [
        f"{name.capitalize()}: {note}" if name else note
        for name, each in groups.items()
        for note in _notes(each)
    ]
    meanings = [text for name, text in _MEANINGS.items() if name in fit.estimates]
    meanings += [f"Pool weights are relative to {fit.reference_cone}."] * bool(fit.reference_cone)
    notes += [" ".join(["The couplings are in units of σ′, and t = 2/(βσ′).", *meanings])]
    return Report(
        title=f"The maximum-likelihood fit, from the model {fit.base.name}",
        tables=tables,
        notes=notes,
        parameters={
            "free": list(fit.estimates),
            "level": fit.level,
            "held_t": None if "t" in fit.estimates else fit.t,
            "base_model": model_parameters(fit.base)["model"],
        },
        data=_data(fit) | {"mutant": fit.mutant and _data(fit.mutant)},
        records=[
            ({"group": group} if group else {})
            | {"parameter": name, **asdict(estimate), "level": fit.level}
            | {"log_likelihood": each.log_likelihood, "sites": each.sites}
            | {f"{question}_p_value": test.p_value for question, test in each.tests.items()}
            for group, each in groups.items()
            for name, estimate in each.estimates.items()
        ],
        provenance={"method": "maximum likelihood"},
    )


def _data(fit: Fit) -> dict[str, Any]:
    return {
        "estimates": {name: asdict(estimate) for name, estimate in fit.estimates.items()},
        "log_likelihood": fit.log_likelihood,
        "sites": fit.sites,
        "covariance": fit.covariance,
        "unidentifiable": fit.unidentifiable,
        "reference_cone": fit.reference_cone,
        "model": fit.model and model_parameters(fit.model)["model"],
        "tests": {name: asdict(test) for name, test in fit.tests.items()},
        "defects": list(map(asdict, fit.defects)),
        "unlikely": list(map(asdict, fit.unlikely)),
        "mosaics": list(map(_described, fit._analysis.mosaics)),
        "notes": list(_notes(fit)),
    }


def _described(mosaic: Mosaic) -> dict[str, Any]:
    count, length, w = mosaic.cones.shape
    return {
        "name": mosaic.name,
        "ring": mosaic.ring,
        "trajectories": count,
        "columns": length,
        "w": w,
        "unknown": count * int(mosaic.widths.sum()) - int((mosaic.cones != UNKNOWN).sum()),
        "sites": int(mosaic.free.sum()),
    }


def _mosaic_table(mosaics: list[Mosaic]) -> Table:
    rows = []
    for mosaic in mosaics[:_MOST_LISTED]:
        facts = _described(mosaic)
        widths = dict.fromkeys(f"{w:,}" for w in mosaic.widths[[0, -1]])
        kind = f"{facts['columns']:,} steps of {' to '.join(widths)} sites, "
        kind += "ring" if mosaic.ring else "patch"
        kind = f"{facts['trajectories']:,} × {kind}" if facts["trajectories"] > 1 else kind
        cells = ""
        if mosaic.cells is not None:
            (top, left), (bottom, right) = mosaic.cells.min((0, 1)), mosaic.cells.max((0, 1))
            cells = f"rows {top} to {bottom}, columns {left} to {right}"
        rows.append([mosaic.name, cells, kind, f"{facts['unknown']:,}", f"{facts['sites']:,}"])
    if more := len(mosaics[_MOST_LISTED:]):
        rows.append([f"and {more:,} more", "", "", "", ""])
    return Table(["mosaic", "cells", "read as", "unknown", "cones fitted"], rows)


def _titled(title: str, group: str) -> str:
    return f"{title} ({group})" if group else title


def _estimate_table(fit: Fit, group: str) -> Table:
    rows = [[name, *_estimate_cells(name, each)] for name, each in fit.estimates.items()]
    headers = ["parameter", "value ± standard error", f"{100 * fit.level:.10g}% interval"]
    return Table(headers, rows, _titled(f"Estimates, at ln L = {fit.log_likelihood:z.3f}", group))


def _estimate_cells(name: str, estimate: Estimate) -> list[str]:
    value, error, low, high = estimate.value, estimate.error, estimate.low, estimate.high
    if low is None or high is None:
        return ["not determined", ""]

    def written(end: float, outward: Callable[[float, int], str]) -> str:
        """Down to the error's second digit."""
        digits = 3
        if error and end:
            digits = max(2, math.floor(math.log10(abs(end))) - math.floor(math.log10(error)) + 2)
        return f"{float(outward(end, digits)):#.{digits}g}".removesuffix(".")

    least = 0 if is_positive(name) else -math.inf
    lower = written(low, at_least) if low > least else ""
    upper = written(high, at_most) if high < math.inf else ""
    one_sided = f"above {lower}" if lower else f"below {upper}" if upper else "any value"
    return [
        "no maximum" if value is None or error is None else measured(value, error),
        f"{lower} to {upper}" if lower and upper else one_sided,
    ]


def _test_table(groups: dict[str, Fit]) -> Table:
    rows = [
        [
            _titled(_QUESTIONS[name], group * (name == "cue")),
            f"{test.statistic:.2f}",
            str(test.degrees_of_freedom),
            f"{test.p_value:.2g}" if test.p_value > 1e-15 else "< 1e-15",
            "yes" if test.p_value < 1 - fit.level else "not shown by these data",
        ]
        for group, fit in groups.items()
        for name, test in fit.tests.items()
    ]
    headers = ["question", "2 Δ ln L", "degrees of freedom", "p", "answer"]
    return Table(headers, rows, "Likelihood-ratio tests")


def _defect_table(fit: Fit, group: str) -> Table:
    rows = [
        [
            "within a column" if count.bond == "within" else "between columns",
            count.cones,
            f"{count.observed:,}",
            f"{count.expected:,.1f} ± {count.deviation:,.1f}",
            "misfit" * _misfits(count),
        ]
        for count in fit.defects
    ]
    title = "Defects: pairs of neighbours that occur in neither stripe pattern"
    return Table(["neighbours", "cones", "observed", "expected", ""], rows, _titled(title, group))


def _misfits(count: DefectCount) -> bool:
    """Four standard deviations, and two more defects, since one wrong cone makes two at once."""
    return abs(count.observed - count.expected) > 4 * count.deviation + 2


def _cone_table(fit: Fit, group: str) -> Table:
    several = {mosaic.name for mosaic in fit._analysis.mosaics if len(mosaic.cones) > 1}
    rows = [
        [
            str(rank),
            cone.mosaic + f", trajectory {cone.trajectory}" * (cone.mosaic in several),
            str(cone.row),
            str(cone.column),
            cone.cone,
            f"{cone.probability:.1g}",
            cone.likeliest,
        ]
        for rank, cone in enumerate(fit.unlikely, 1)
    ]
    headers = ["rank", "mosaic", "row", "column", "cone", "probability", "likeliest cone"]
    return Table(headers, rows, _titled("The least likely cones, to check in the image", group))


def _notes(fit: Fit) -> Iterator[str]:
    t, estimator = fit.estimates.get("t"), fit._analysis.estimator
    if names := fit.unidentifiable:
        yield (
            f"These data can't tell apart {', '.join(names)}: some joint change of them leaves "
            "every probability as it is. Hold one of them, and fit again."
            if names[1:]
            else f"No probability in these mosaics depends on {names[0]}."
        )
    if estimator.flawless:
        within = "any ratio from {} to {}".format(*STRIPE_RATIOS)
        yield (
            "There are no defects, so the likelihood rises all the way to t = 0 and only bounds t "
            "from above." + f" The bound holds for {within}." * bool(estimator.walls)
        )
    elif t and t.value is None and t.low is not None:
        yield (
            "The cones show no preference for the model's bonds, so t has no upper bound. Check "
            "the direction of growth and the names of the cones."
            if estimator.finite[0]
            else "There are too few kinds of defect to fix t together with the other parameters. "
            "Hold the ratio, or add mosaics."
        )
    unknown = [name for name, each in fit.estimates.items() if each.low is None]
    if unknown := [name for name in unknown if name not in fit.unidentifiable]:
        yield f"Without a value of t, the data say nothing of: {', '.join(unknown)}."
    if any(map(_misfits, fit.defects)):
        yield (
            "The model does not fit: some defects are far from their expected count, so the "
            "intervals are too narrow. Check the least likely cones and the direction of growth, "
            "or fit more parameters."
        )
    elif not estimator.flawless and sum(count.observed for count in fit.defects) < _FEW_DEFECTS:
        yield "With so few defects, the intervals and p-values are only approximate."
