"""Indexing cells: the command's time against the baseline and against their number, and memory."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, between_baselines, run
from transfer import Model, grow_retina, growth_curves, simulate_cells

_SIDE, _RINGS = 262, 147  # each gives about 100,000 cells
_GROWTH = {"trajectories": 1, "keep": 1, "seed": 1}


def _command(folder: str, cells: np.ndarray, flags: str) -> str:
    path = Path(folder, f"{len(cells)}.csv")
    np.savetxt(path, cells[["x", "y", "type"]], "%.3f,%.3f,%s", header="x,y,type")
    return f"transfer.lattice '{path}' {flags} --quiet"


def _square(side: int) -> np.ndarray:
    grown = growth_curves(Model(), w=side, steps=side - 1, **_GROWTH)
    return simulate_cells(grown.mosaics[0], direction=40, seed=1)


def rows() -> Iterator[Row]:
    retina = grow_retina(Model(), rings=_RINGS, start="random", **_GROWTH).retinas[0]
    with tempfile.TemporaryDirectory() as folder:
        run(_command(folder, _square(20), "--direction 30"))  # compiles the kernels
        for name, cells, flags, target in (
            ("a square", _square(_SIDE), "--direction 30", "1 run, 1024 MiB"),
            ("a disc", simulate_cells(retina, angle=90, seed=1), "--centre 0 0", "1 run, 1024 MiB"),
            ("a square", _square(2 * _SIDE), "--direction 30", "4 runs"),
        ):
            job, runs = between_baselines(_command(folder, cells, flags))
            measured = f"{runs:.2f} runs ({job.seconds:.1f} s), {job.mebibytes:.0f} MiB"
            yield Row(f"{name} of {len(cells):,} cells", measured, target)
