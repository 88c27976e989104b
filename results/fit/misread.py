"""Fit simulated patches with misread, missing and partly labelled cones.

It writes misread_coverage.csv and misread_verdicts.csv, in about two hours of one core. Name one
study to write only its file, as in `python misread.py verdicts`. Each case has a seed of its own.
"""

import csv
import itertools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from transfer import Model, ModelWarning, fit_mosaics, growth_curves

HERE = Path(__file__).parent
WIDTH, SIDE, MISSING, PATCHES = 160, 60, 0.05, 200
FIRST_COLUMN = {"young": 0, "old": 240}  # after a random start
LABELLINGS = {  # of B, U, GR, RG, R/G and G/R
    "all six": ["B", "U", "GR", "RG", "R/G", "G/R"],
    "B/U/axis": ["B", "U", "GR+RG", "GR+RG", "R/G+G/R", "R/G+G/R"],
    "B/U/D": ["B", "U", "D", "D", "D", "D"],
    "UV alone": ["B+D", "U", "B+D", "B+D", "B+D", "B+D"],
}
RATES = (0, 0.005, 0.02, 0.05)
MUTANT = Model(couplings={"BR": "1.5", "GU": "1.1", "BU": 1, "GR": 1})
CUED = Model(radial_couplings={"BR": "1.8", "GU": "1.8", "BU": "1.2", "GR": "1.2"})


def misread(cones, rate, errors, random):
    """The cones as they are read. The fit assumes the errors "uniform"."""
    is_wrong = random.random(cones.shape) < rate
    if errors == "polarity":
        return np.where(is_wrong, np.array([0, 1, 3, 2, 5, 4])[cones], cones)
    if errors == "blue and UV":
        return np.where(is_wrong, np.array([1, 0, 2, 3, 4, 5])[cones], cones)
    if errors == "in pairs":  # two neighbours along a row
        is_wrong = np.repeat(is_wrong[::2], 2, axis=0)
    return np.where(is_wrong, (cones + random.integers(1, 6, cones.shape)) % 6, cones)


def patches(count, seed, t, age, labelling, rate, errors="uniform", model=None):
    """Tables of labels, each cut from a ring of its own."""
    steps, random = FIRST_COLUMN[age] + SIDE - 1, np.random.default_rng([seed, 1])
    setting = {"trajectories": count, "keep": count, "seed": seed, "threads": 1}
    growth = growth_curves(model or Model(), w=WIDTH, t=t, steps=steps, start="random", **setting)
    for cones in growth.mosaics[:, -SIDE:, :SIDE]:
        labels = np.array(LABELLINGS[labelling])[misread(cones, rate, errors, random)]
        labels[random.random(labels.shape) < MISSING] = "?"
        yield labels.T


def coverage_cases():
    """All six cones at every rate. Each other labelling goes through the rates in turn."""
    for k, (t, age) in enumerate(itertools.product((0.3, 0.4, 0.6), FIRST_COLUMN)):
        yield from ((t, age, "all six", rate) for rate in RATES)
        for shift, labelling in enumerate(list(LABELLINGS)[1:]):
            yield t, age, labelling, RATES[(k + shift + 2) % len(RATES)]


def coverage(seed, case, count=PATCHES):
    """How often the 95% intervals hold the truth, among the fits that give one."""
    t, age, labelling, rate = case
    fits = [summary(fit_mosaics(table, threads=1)) for table in patches(count, seed, *case)]
    row = {"t": t, "age": age, "labels": labelling, "misread": rate, "patches": count}
    return row | averages(fits, {"t": t, "ratio": 1.5, "misread": rate})


def summary(fit):
    """What the tables need. A whole fit would keep its chains in memory."""
    return {"estimates": fit.estimates, "sampling": fit.sampling, "misfits": fit.misfits}


def averages(fits, truths):
    row = {}
    for name, truth in truths.items():
        found = [fit["estimates"][name] for fit in fits if name in fit["estimates"]]
        covered = [each.low <= truth <= each.high for each in found if each.low is not None]
        row[f"{name}_intervals"] = len(covered)
        row[f"{name}_covered"] = np.mean(covered) if covered else ""
    valued = [fit for fit in fits if fit["estimates"]["t"].value]
    sampled = [fit for fit in fits if fit["sampling"]]
    noises = [
        fit["sampling"].errors["t"] / fit["estimates"]["t"].error
        for fit in valued
        if fit["sampling"]
    ]
    return row | {
        "t_has_value": len(valued) / len(fits),
        "median_t": median([fit["estimates"]["t"].value for fit in valued]),
        "median_error": median([fit["estimates"]["t"].error for fit in valued]),
        "median_sampling_share": median(noises),
        "sampled": len(sampled) / len(fits),
        "chains_disagree": sum(bool(fit["sampling"].disagree) for fit in sampled) / len(fits),
        "misfit_reported": np.mean([bool(fit["misfits"]) for fit in fits]),
    }


def median(values):
    return np.median(values) if values else ""


def verdict_cases():
    """The test, its true answer, the number of trials, and the patches."""
    for test in ("cue", "mutant"):
        yield test, "no", PATCHES, (0.4, "young", "all six", 0, "uniform")
        yield test, "no", PATCHES, (0.4, "young", "all six", 0.02, "uniform")
        yield test, "no", PATCHES, (0.6, "old", "all six", 0.05, "uniform")
        yield test, "no", PATCHES, (0.4, "old", "B/U/D", 0.02, "uniform")
        yield test, "no", 50, (0.3, "old", "all six", 0.005, "uniform")
        yield test, "no", 50, (0.4, "young", "UV alone", 0.02, "uniform")
        for errors in ("polarity", "blue and UV", "in pairs"):
            yield test, "no", 50, (0.4, "young", "all six", 0.02, errors)
        yield test, "yes", 50, (0.4, "young", "all six", 0, "uniform")
        yield test, "yes", 50, (0.4, "young", "all six", 0.02, "uniform")


def verdicts(seed, case):
    """How often a test says yes at the 5% level, and how often it gives no verdict.

    The second group of a comparison is misread a quarter as often as the first.
    """
    test, truth, count, (t, age, labelling, rate, errors) = case
    model = CUED if (test, truth) == ("cue", "yes") else None
    tables = patches(count, seed, t, age, labelling, rate, errors, model)
    if test == "cue":
        options = itertools.repeat({"free": "cue"})
    else:
        other = t, age, labelling, rate / 4, errors, MUTANT if truth == "yes" else None
        options = ({"mutant": table} for table in patches(count, seed + 1000, *other))
    answers, fits = [], []
    for table, option in zip(tables, options, strict=False):
        fit = fit_mosaics(table, threads=1, **option)
        answers.append(fit.tests[test].verdict)
        fits.append(summary(fit))
    row = {"test": test, "truth": truth, "t": t, "age": age, "labels": labelling, "misread": rate}
    row |= {"errors": errors, "trials": count, "yes": answers.count(True) / count}
    found = averages(fits, {"t": t})
    return (
        row
        | {"no_verdict": answers.count(None) / count}
        | {key: found[key] for key in ("t_covered", "median_t")}
    )


def run(job):
    study, seed, case = job
    with warnings.catch_warnings(action="ignore", category=ModelWarning):  # they are in `misfits`
        return study(seed, case)


def write(name, rows):
    with (HERE / f"misread_{name}.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        for number, row in enumerate(rows):
            if number == 0:
                table.writerow(row)
            table.writerow(f"{v:.3g}" if isinstance(v, float) else v for v in row.values())
            file.flush()


if __name__ == "__main__":
    studies = {
        "coverage": (coverage, coverage_cases, 0),
        "verdicts": (verdicts, verdict_cases, 100),
    }
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[1:] or studies:
            study, cases, first = studies[name]
            write(name, pool.map(run, [(study, *pair) for pair in enumerate(cases(), first)]))
