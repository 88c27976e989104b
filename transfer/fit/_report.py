"""A fit as a report."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from transfer._io._digits import at_least, at_most, measured
from transfer._io._report import Report, Table
from transfer.fit._checks import is_misfit
from transfer.fit._estimates import STRIPE_RATIOS
from transfer.fit._mosaic import Mosaic
from transfer.fit._parameters import is_positive
from transfer.fit._result import Estimate, Fit, LikelihoodRatioTest
from transfer.model._labels import ANY
from transfer.model._provenance import model_parameters

QUESTIONS = {
    "misread": "Were cones misread?",
    "cue": "Is there a directional cue?",
    "mutant": "Does the mutant differ?",
}
_MOST_LISTED = 20  # mosaics in the table of what was read
_FEW_DEFECTS = 20
_LEAST_SAMPLED_CHANCE = 0.02  # a few hundred draws can't resolve a smaller one
_MEANINGS = {
    "radial_sigma": "Between columns σ is radial_sigma, which equals the ratio if there is no cue.",
    "cue": "The other couplings between columns are multiplied by cue, which is 1 without a cue.",
}


def fit_report(fit: Fit) -> Report:
    """The estimates, the tests, the checks, and what was read."""
    groups = {"wild type": fit, "mutant": fit.mutant} if fit.mutant else {"": fit}
    tables = [_estimate_table(each, name) for name, each in groups.items()]
    if any(each.tests for each in groups.values()):
        tables.append(_test_table(groups))
    tables.append(_mosaic_table([mosaic for each in groups.values() for mosaic in _mosaics(each)]))
    for name, each in groups.items():
        tables.append(_defect_table(each, name))
        if each.unlikely:
            tables.append(_cone_table(each, name))
    notes = [
        f"{name.capitalize()}: {note}" if name else note
        for name, each in groups.items()
        for note in _notes(each)
    ]
    meanings = [text for name, text in _MEANINGS.items() if name in fit.estimates]
    if fit.reference_cone:
        meanings.append(f"Pool weights are relative to {fit.reference_cone}.")
    notes.append(" ".join(["The couplings and t are in units of σ′.", *meanings]))
    is_sampled = any(each.sampling for each in groups.values())
    return Report(
        title=f"The maximum-likelihood fit, from the model {fit.base.name}",
        tables=tables,
        notes=notes,
        parameters={
            "free": list(fit.estimates),
            "level": fit.level,
            "held_t": None if "t" in fit.estimates else fit.t,
            "held_misread": fit._analysis.setting.misread,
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
        provenance={"method": "maximum likelihood"}
        | ({"seed": fit._analysis.setting.seed} if is_sampled else {}),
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
        "misfits": fit.misfits,
        "sampling": fit.sampling and asdict(fit.sampling),
        "mosaics": _mosaics(fit),
        "notes": list(_notes(fit)),
    }


def _mosaics(fit: Fit) -> list[dict[str, Any]]:
    """What was read."""
    analysis = fit._analysis
    return [_described(*pair) for pair in zip(analysis.mosaics, analysis.scored, strict=True)]


def _described(mosaic: Mosaic, scored: Mosaic) -> dict[str, Any]:
    count, length, w = mosaic.labels.shape
    corners = None if mosaic.cells is None else (mosaic.cells.min((0, 1)), mosaic.cells.max((0, 1)))
    return {
        "name": mosaic.name,
        "ring": mosaic.ring,
        "trajectories": count,
        "columns": length,
        "first_w": int(mosaic.widths[0]),
        "w": w,
        "corners": corners and np.array(corners).tolist(),
        "cells": mosaic.lattice and len(mosaic.lattice.placed),
        "placed": mosaic.lattice and int(mosaic.lattice.placed.sum()),
        "unknown": int((mosaic.labels == ANY).sum()),
        "sites": int(scored.free.sum()),
    }


def _mosaic_table(mosaics: list[dict[str, Any]]) -> Table:
    rows = []
    for facts in mosaics[:_MOST_LISTED]:
        widths = dict.fromkeys(f"{facts[key]:,}" for key in ("first_w", "w"))
        kind = f"{facts['columns']:,} steps of {' to '.join(widths)} sites, "
        kind += "ring" if facts["ring"] else "patch"
        kind = f"{facts['trajectories']:,} × {kind}" if facts["trajectories"] > 1 else kind
        cells = ""
        if facts["corners"]:
            (top, left), (bottom, right) = facts["corners"]
            cells = f"rows {top} to {bottom}, columns {left} to {right}"
        elif facts["cells"]:
            cells = f"{facts['placed']:,} of {facts['cells']:,} placed"
        rows.append([facts["name"], cells, kind, f"{facts['unknown']:,}", f"{facts['sites']:,}"])
    if more := len(mosaics[_MOST_LISTED:]):
        rows.append([f"and {more:,} more", "", "", "", ""])
    return Table(["mosaic", "cells", "read as", "unknown", "cones fitted"], rows)


def printed_name(name: str) -> str:
    """A parameter as the paper writes it."""
    return name.replace("UG", "GU")


def _titled(title: str, group: str) -> str:
    return f"{title} ({group})" if group else title


def _estimate_table(fit: Fit, group: str) -> Table:
    rows = [
        [printed_name(name), *_estimate_cells(name, each)] for name, each in fit.estimates.items()
    ]
    headers = ["parameter", "value ± standard error", f"{100 * fit.level:.10g}% interval"]
    title = "Estimates"
    if fit.sampling:
        headers.append("sampling error")
        for row, name in zip(rows, fit.estimates, strict=True):
            row.append(at_most(fit.sampling.errors[name]) if name in fit.sampling.errors else "")
            if name in fit.sampling.disagree:
                row[1] = "chains disagree"
            row[1] = row[1].replace("no maximum", "not fixed")
    else:
        title += f", at ln L = {fit.log_likelihood:z.3f}"
    return Table(headers, rows, _titled(title, group))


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
            _titled(QUESTIONS[name], "" if name == "mutant" else group),
            f"{test.statistic:.1f}" if fit.sampling else f"{test.statistic:.2f}",
            str(test.degrees_of_freedom),
            *_answer_cells(test),
        ]
        for name in QUESTIONS
        for group, fit in groups.items()
        if (test := fit.tests.get(name))
    ]
    headers = ["question", "2 Δ ln L", "degrees of freedom", "p", "answer"]
    return Table(headers, rows, "Likelihood-ratio tests")


def _answer_cells(test: LikelihoodRatioTest) -> list[str]:
    if test.verdict is None:
        return ["", "no verdict"]
    p_value = f"{test.p_value:.2g}" if test.p_value > 1e-15 else "< 1e-15"
    return [p_value, "yes" if test.verdict else "not shown by these data"]


def _defect_table(fit: Fit, group: str) -> Table:
    rows = [
        [
            "within a column" if count.bond == "within" else "between columns",
            count.cones,
            f"{count.observed:,}",
            f"{count.expected:,.1f} ± {count.deviation:,.1f}",
            "misfit" if is_misfit(count) else "",
        ]
        for count in fit.defects
    ]
    title = "Defects: pairs of neighbours that occur in neither stripe pattern"
    headers = ["neighbours", "cones", "inferred" if fit.sampling else "observed", "expected", ""]
    return Table(headers, rows, _titled(title, group))


def _cone_table(fit: Fit, group: str) -> Table:
    several = {mosaic.name for mosaic in fit._analysis.mosaics if len(mosaic.cones) > 1}
    rows = [
        [
            str(rank),
            cone.mosaic + f", trajectory {cone.trajectory}" * (cone.mosaic in several),
            str(cone.row),
            str(cone.column),
            cone.cone,
            f"< {_LEAST_SAMPLED_CHANCE}"
            if fit.sampling and cone.probability < _LEAST_SAMPLED_CHANCE
            else f"{cone.probability:.1g}",
            cone.likeliest,
        ]
        for rank, cone in enumerate(fit.unlikely, 1)
    ]
    headers = ["rank", "mosaic", "row", "column", "cone", "probability", "likeliest cone"]
    title = "The labels least likely to be right" if fit.sampling else "The least likely cones"
    return Table(headers, rows, _titled(f"{title}, to check in the image", group))


def _notes(fit: Fit) -> Iterator[str]:
    if fit.misfits:
        yield (
            f"The model does not fit: {', and '.join(fit.misfits)}. So the intervals may be wrong. "
            "Check the least likely cones and the direction of growth, or fit more parameters."
        )
    for name, test in fit.tests.items():
        if test.reason:
            yield f"The test for a {name} gives no verdict, because {test.reason}."
    if fit.sampling:
        yield from _on_sampling(fit)
    yield from _on_missing_values(fit)
    has_few = sum(count.observed for count in fit.defects) < _FEW_DEFECTS
    if has_few and not (fit.misfits or fit._analysis.estimator.flawless):
        yield "With so few defects, the intervals and p-values are only approximate."


def _on_sampling(fit: Fit) -> Iterator[str]:
    assert fit.sampling is not None
    setting = fit._analysis.setting
    if setting.misread is not None:
        reason = f"The rate of misreading is held at {setting.misread:g}"
    elif fit.misread is None:
        reason = "No misread cones were found, though the fit allows for them"
    else:
        reason = "Some cones were misread, and their rate is fitted too"
    yield (
        f"{reason}. The true cones were sampled, with the seed {fit.sampling.seed}, so all numbers "
        "are estimates."
    )
    if any(mosaic.places for mosaic in fit._analysis.mosaics):
        yield "The places of inserted sites were taken as given, as sampling needs."
    if names := fit.sampling.disagree:
        yield (
            f"Independent chains disagree on {_listed(names)}, because very different mosaics "
            "explain these labels. Label more kinds of cone, or hold a parameter."
        )


def _on_missing_values(fit: Fit) -> Iterator[str]:
    t, estimator = fit.estimates.get("t"), fit._analysis.estimator
    if names := fit.unidentifiable:
        yield (
            f"These data can't tell apart {_listed(names)}: some joint change of them leaves "
            "every probability as it is. Hold one of them, and fit again."
            if names[1:]
            else f"No probability in these mosaics depends on {_listed(names)}."
        )
    if t and t.value is None and t.low is not None:
        if estimator.flawless:
            note = (
                "There are no defects, so the likelihood rises all the way to t = 0 and only "
                "bounds t from above."
            )
        elif t.high == math.inf and (estimator.finite[0] or (fit.sampling and t.low > 0)):
            note = (
                "The cones show no preference for the model's bonds, so t has no upper bound. "
                "Check the direction of growth and the names of the cones."
            )
        elif fit.sampling:
            note = "The data can't fix t, since too few defects are sure to be real."
        else:
            note = (
                "There are too few kinds of defect to fix t together with the other parameters. "
                "Hold the ratio, or add mosaics."
            )
        if estimator.walls:
            note += " The bound holds for any ratio from {} to {}.".format(*STRIPE_RATIOS)
        yield note
    explained = (*fit.unidentifiable, *(fit.sampling.disagree if fit.sampling else ()))
    unknown = [name for name, each in fit.estimates.items() if each.low is None]
    if unknown := [name for name in unknown if name not in explained]:
        yield f"Without a value of t, the data say nothing of: {_listed(unknown)}."


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(printed_name, names))
