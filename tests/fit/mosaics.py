"""Mosaics for the tests of the fit."""

import numpy as np

from transfer import Model, growth_curves

NAMES = np.array(["B", "U", "GR", "RG", "R/G", "G/R", "?"])
# Circular stripes with three wrong cones. Its likelihoods were computed apart from this package.
SMALL = [
    ["B", "RG", "U", "GR", "B"],
    ["U", "GR", "B", "RG", "U"],
    ["B", "R/G", "U", "G/R", "B"],
    ["U", "GR", "B", "RG", "U"],
    ["B", "RG", "U", "GR", "B"],
    ["U", "GR", "B", "B", "U"],
]


def grown(model=None, *, w=24, steps=15, t=0.6, start="random", seed=1):
    """Cones [step, site]."""
    setting = {"w": w, "steps": steps, "t": t, "start": start, "seed": seed, "threads": 1}
    growth = growth_curves(model or Model(), **setting, method="sample", trajectories=1, keep=1)
    return growth.mosaics[0].astype(int)


def table(cones):
    """Rows of names, as a file has them."""
    return NAMES[cones.T].tolist()


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


LABELLINGS = {
    "all six": NAMES[:6],
    "B, U, D": ["B", "U", "D", "D", "D", "D"],
    "UV alone": ["B+D", "U", "B+D", "B+D", "B+D", "B+D"],
}


def misread(cones, rate, seed=1):
    random = np.random.default_rng([seed, 1])
    is_wrong = random.random(cones.shape) < rate
    return np.where(is_wrong, (cones + random.integers(1, 6, cones.shape)) % 6, cones)


def observed(cones, labelling="all six", rate=0.02, missing=0.0, seed=1):
    """Rows of labels, as a file has them."""
    labels = np.array(LABELLINGS[labelling])[misread(cones, rate, seed)]
    labels[np.random.default_rng([seed, 2]).random(cones.shape) < missing] = "?"
    return labels.T.tolist()
