"""Fit simulated images from the positions of their cells, and write positions.csv.

The cells are distorted as `simulate_cells` does by default, with 3% missing and 1% spurious. Each
image lies at a random angle, and the fit is given a direction that is up to 30° off.
"""

import csv
import warnings
from pathlib import Path

import numpy as np

from transfer import Model, ModelWarning, fit_mosaics, grow_retina, growth_curves, simulate_cells

SIDE = 50
CASES = [  # field, marks, t, images
    ("patch", "members", 0.4, 100),
    ("sector", "members", 0.5, 100),
    ("patch", "unnamed", 0.5, 50),
    ("patch", "singles", 0.4, 50),
    ("patch", "uv", 0.4, 50),
]


def image(field, marks, t, seed):
    """The cells, and the direction of growth as a user would guess it."""
    random = np.random.default_rng([seed, 1])
    direction, error = random.uniform(0, 360), random.uniform(-30, 30)
    setting = {"t": t, "start": "random", "trajectories": 1, "keep": 1, "seed": seed, "threads": 1}
    options = {"direction": direction, "marks": marks, "seed": seed}
    if field == "patch":
        growth = growth_curves(Model(), w=160, steps=SIDE + 4, **setting)
        return simulate_cells(growth.mosaics[0, -SIDE:, :SIDE], **options), direction + error
    cells = simulate_cells(grow_retina(Model(), rings=95, **setting).retinas[0], **options)
    points = (cells["x"] + 1j * cells["y"]) * np.exp(-1j * np.radians(direction))
    is_seen = (abs(points) > 50) & (abs(points) < 90) & (abs(np.angle(points)) < 0.4)
    return cells[is_seen], direction + error


def measured(field, marks, t, seeds):
    estimates, misfits = [], []
    for seed in seeds:
        cells, direction = image(field, marks, t, seed)
        fit = fit_mosaics(cells, direction=direction, threads=1)
        estimates.append(fit.estimates["t"])
        misfits.append(bool(fit.misfits))
    covered = [each.low <= t <= each.high for each in estimates if each.low is not None]
    return {
        "field": field,
        "marks": marks,
        "t": t,
        "images": len(estimates),
        "t_intervals": len(covered),
        "t_covered": round(np.mean(covered), 3),
        "median_t": round(np.median([each.value for each in estimates if each.value]), 3),
        "median_error": round(np.median([each.error for each in estimates if each.error]), 3),
        "misfit_reported": round(np.mean(misfits), 3),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ModelWarning)
    with (Path(__file__).parent / "positions.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        for number, (*case, count) in enumerate(CASES):
            row = measured(*case, range(1000 * number, 1000 * number + count))
            table.writerows([row, row.values()] if number == 0 else [row.values()])
            file.flush()
