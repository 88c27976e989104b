"""Simulated fields, and how much of the truth a lattice has found."""

from functools import cache

import numpy as np

from transfer import Model, grow_retina, growth_curves


@cache
def mosaic(side=30, t=0.4, age=0, start="circular"):
    """A square cut from a wide ring, from its column `age` on."""
    setting = {"t": t, "start": start, "trajectories": 1, "keep": 1, "seed": 1, "threads": 1}
    return growth_curves(Model(), w=80, steps=age + side - 1, **setting).mosaics[0, age:, :side]


@cache
def retina(rings):
    setting = {"start": "random", "trajectories": 1, "seed": 1, "threads": 1}
    return grow_retina(Model(), rings=rings, **setting).retinas[0]


def true_sites(cells):
    return np.column_stack([cells["column"], cells["row"]]) - 1


def share_in_place(cells, lattice, axes=(0, 1)):
    """Of the real cells, those on their true site, but for one common offset."""
    is_real = cells["row"] > 0
    offsets = (lattice.sites - true_sites(cells))[is_real & lattice.placed][:, axes]
    return np.unique(offsets, axis=0, return_counts=True)[1].max() / is_real.sum()


def found_truth(cells, lattice):
    """[column, row, 2]: the true site of the cell on each found site, or −1."""
    truth = np.full((*lattice.labels.shape, 2), -1)
    is_real = (cells["row"] > 0) & lattice.placed
    truth[tuple(lattice.sites[is_real].T)] = true_sites(cells)[is_real]
    return truth


def parents_are_true(cells, lattice, grown):
    """For each link between two real cells, whether the retina has it too."""
    truth = found_truth(cells, lattice)
    columns, rows = np.nonzero(lattice.parents >= 0)
    children, parents = truth[columns, rows], truth[columns - 1, lattice.parents[columns, rows]]
    return [
        (ring - 1, grown.parents[ring][site]) == tuple(parent)
        for (ring, site), parent in zip(children, parents, strict=True)
        if ring >= 0 and parent[0] >= 0
    ]
