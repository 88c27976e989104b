"""Index simulated fields of many kinds, and write accuracy.csv.

Every field has 3% missing and 1% spurious cells, lies at a random angle, and is given a direction
that is up to 30° off. The columns are:

- in_place: the share of the real cells on their true site, but for one common offset. Where rows
  begin, row numbers have no such meaning, and so the cell need only be in its true column.
- least_in_place: the same, in the worst field.
- wrong_neighbours: of the cells in one column and up to four rows apart, the share of pairs with a
  wrong number of sites between them. Pairs without a known parent don't count.
- wrong_parents: the share of the links between two real cells that the mosaic does not have.
- known_parents: the share of the sites that have a parent.
- junctions: the mean number that was found.
"""

import csv
import warnings
from pathlib import Path

import numpy as np

from transfer import Model, ModelWarning, find_lattice, grow_retina, growth_curves, simulate_cells

SEEDS, SIDE = range(8), 50
PATCHES = {"young": (0.4, 0), "old": (0.4, 100), "hot": (0.6, 0)}  # t, and the first column
MARKS = ("members", "unnamed", "kinds", "singles", "uv")
CASES = [
    *((field, marks, jitter) for field in PATCHES for marks in MARKS for jitter in (0.1, 0.15)),
    *(
        (field, marks, 0.1)
        for field in ("sector", "disc")
        for marks in ("members", "singles", "uv")
    ),
    ("sector", "members", 0.15),
]


def simulated(field, marks, jitter, seed):
    """The cells, the arguments that say how they grew, and each true site's parent."""
    random = np.random.default_rng([seed, 1])
    direction, error = random.uniform(0, 360), random.uniform(-30, 30)
    image = {"direction": direction, "marks": marks, "jitter": jitter, "seed": seed}
    growth = {"trajectories": 1, "keep": 1, "seed": seed, "threads": 1}
    if field in PATCHES:
        t, first = PATCHES[field]
        grown = growth_curves(Model(), w=160, t=t, steps=first + SIDE - 1, **growth)
        cells = simulate_cells(grown.mosaics[0, first:, :SIDE], **image)
        return cells, {"direction": direction + error}, [range(SIDE)] * SIDE
    rings = 40 if field == "disc" else 100
    retina = grow_retina(Model(), rings=rings, start="random", **growth).retinas[0]
    if field == "disc":
        cells = simulate_cells(retina, angle=90, stretch=1, bend=0, **image)
        return cells, {"centre": (0, 0)}, retina.parents
    cells = simulate_cells(retina, **image)
    points = (cells["x"] + 1j * cells["y"]) * np.exp(-1j * np.radians(direction))
    is_seen = (np.abs(points) > 50) & (np.abs(points) < 90) & (np.abs(np.angle(points)) < 0.4)
    return cells[is_seen], {"direction": direction + error}, retina.parents


def measured(field, marks, jitter, seed):
    cells, setting, parents = simulated(field, marks, jitter, seed)
    lattice = find_lattice(cells, **setting)
    is_real = cells["row"] > 0
    found = lattice.sites[is_real & lattice.placed]
    true = np.column_stack([cells["column"], cells["row"]])[is_real & lattice.placed] - 1
    offsets = (found - true)[:, : 2 if field in PATCHES else 1]
    in_place = np.unique(offsets, axis=0, return_counts=True)[1].max() / is_real.sum()

    truth = dict(zip(map(tuple, found.tolist()), map(tuple, true.tolist()), strict=True))
    neighbours, links = [], []
    for (column, row), (ring, site) in truth.items():
        if (parent := lattice.parents[column, row]) < 0:
            continue
        if older := truth.get((column - 1, parent)):
            links.append(older != (ring - 1, parents[ring][site]))
        for step in range(1, 5):
            if (below := truth.get((column, row + step))) and lattice.parents[
                column, row + step
            ] >= 0:
                neighbours.append(below != (ring, (site + step) % len(parents[ring])))
                break
    known = np.mean(lattice.parents[lattice.labels > 0] >= 0)
    wrong_parents = np.nan if marks == "uv" else np.mean(links)  # UV cones seldom touch
    return in_place, np.mean(neighbours), wrong_parents, known, len(lattice.junctions)


def main():
    warnings.simplefilter("ignore", ModelWarning)
    with (Path(__file__).parent / "accuracy.csv").open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        shares = ["wrong_neighbours", "wrong_parents", "known_parents"]
        table.writerow(
            ["field", "marks", "jitter", "least_in_place", "in_place", *shares, "junctions"]
        )
        for case in CASES:
            values = np.array([measured(*case, seed) for seed in SEEDS])
            means = [values[:, 0].min(), *values.mean(axis=0)]
            table.writerow([*case, *("" if np.isnan(mean) else round(mean, 4) for mean in means)])
            file.flush()


if __name__ == "__main__":
    main()
