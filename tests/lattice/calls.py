from transfer import simulate_cells

STRIPES = [[1, 5, 0, 4] * 2, [0, 4, 1, 5] * 2] * 3
CALLS = {
    "find_lattice": lambda: {"cells": simulate_cells(STRIPES, seed=1), "direction": 0},
    "simulate_cells": {"mosaic": STRIPES},
}
