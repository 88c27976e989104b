"""Fit simulated mosaics, to measure how well the intervals keep their promise.

It writes coverage.csv, for cones that are all read rightly. Every mosaic has a seed of its own.
"""

import csv
from pathlib import Path

import numpy as np

from transfer import Model, fit_mosaics, grow_retina, growth_curves

HERE = Path(__file__).parent
SIDE, HOLES = 40, 0.05
CASES = [  # shape, start, t, ratio
    ("ring", "random", 0.4, 1.5),
    ("patch", "random", 0.4, 1.5),
    ("patch", "circular", 0.6, 1.25),
    ("disc", "random", 0.4, 1.5),
    ("ring", "radial", 0.4, 1.5),
]


def simulated(shape, start, t, ratio, seed):
    """A ring of 40 × 40 cones, such a patch of a wider ring with 5% unknown, or a small disc."""
    model = Model(ratio=ratio)
    setting = {"t": t, "start": start, "trajectories": 1, "keep": 1, "seed": seed, "threads": 1}
    if shape == "disc":
        return grow_retina(model, rings=12, places="random", **setting)
    w = SIDE if shape == "ring" else SIDE + 20
    cones = growth_curves(model, w=w, steps=SIDE - 1, **setting).mosaics[0, :, :SIDE].astype(int)
    if shape == "patch":
        cones[np.random.default_rng([seed, 1]).random(cones.shape) < HOLES] = -1
    return cones


def fits(case, seeds):
    for seed in seeds:
        yield fit_mosaics(simulated(*case, seed), ring=case[0] != "patch", threads=1)


def covers(estimate, truth):
    """An interval that is not given excludes nothing."""
    return estimate.low is None or estimate.low <= truth <= estimate.high


def warns(fit):
    return "does not fit" in str(fit)


def coverage_of(case, seeds):
    shape, start, t, ratio = case
    found = list(fits(case, seeds))
    row = {"shape": shape, "start": start, "t": t, "ratio": ratio, "mosaics": len(found)}
    for name, truth in (("t", t), ("ratio", ratio)):
        estimates = [fit.estimates[name] for fit in found]
        row[f"{name}_covered"] = np.mean([covers(each, truth) for each in estimates])
        row[f"{name}_median_error"] = np.median([each.error for each in estimates if each.error])
    row["no_maximum"] = np.mean([fit.t is None for fit in found])
    return row | {"misfit_reported": np.mean(list(map(warns, found)))}


def coverage(count=400):
    """How often the 95% intervals hold the truth."""
    for k, case in enumerate(CASES):
        yield coverage_of(case, range(k * count, (k + 1) * count))


def write(name, rows):
    with (HERE / f"{name}.csv").open("w", newline="") as file:
        table = csv.DictWriter(file, rows[0], lineterminator="\n")
        table.writeheader()
        for row in rows:
            table.writerow({k: f"{v:.4g}" if isinstance(v, float) else v for k, v in row.items()})


if __name__ == "__main__":
    write("coverage", list(coverage()))
