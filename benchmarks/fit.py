"""The fit of t and the ratio, with intervals: its time against the baseline and the size."""

import json
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row, between_baselines, median_seconds
from transfer import Model, fit_mosaics, growth_curves
from transfer._types import Array

_SIDE, _HOLES = 1000, 0.05
_NAMES = np.array(["B", "U", "GR", "RG", "R/G", "G/R", "?"])
_LABELLINGS = {"all six": _NAMES[:6].tolist(), "UV alone": ["B+D", "U", *["B+D"] * 4]}


def _mosaic(side: int, t: float, holes: float = 0) -> Array:
    setting = {"start": "random", "trajectories": 1, "keep": 1, "seed": 1}
    cones = growth_curves(Model(), w=side, steps=side - 1, t=t, **setting).mosaics[0].astype(int)
    return np.where(np.random.default_rng(1).random(cones.shape) < holes, -1, cones)


def _misread(side: int) -> Array:
    cones, random = _mosaic(max(side, 160), 0.4, _HOLES)[:side, :side], np.random.default_rng(2)
    is_wrong = (random.random(cones.shape) < 0.02) & (cones >= 0)
    return np.where(is_wrong, (cones + random.integers(1, 6, cones.shape)) % 6, cones)


def _fit(cones: Array) -> Callable[[], object]:
    return lambda: fit_mosaics(cones, ring=True, threads=1)


def rows() -> Iterator[Row]:
    _fit(_misread(30))()  # so that no compiling is timed
    for kind, t, holes, flag in (
        ("a ring at t = 0.4", 0.4, 0, "--ring"),
        ("a patch with 5% unknown", 0.4, _HOLES, ""),
        ("a disordered ring, at t = 2", 2, 0, "--ring"),
    ):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "mosaic.csv")
            np.savetxt(path, _NAMES[_mosaic(_SIDE, t, holes).T], "%s", ",")
            job, runs = between_baselines(f"transfer.fit '{path}' {flag} --quiet")
        measured = f"{runs:.2f} runs ({job.seconds:.1f} s, {job.mebibytes:.0f} MiB)"
        yield Row(f"{_SIDE**2:,} cones from CSV: {kind}", measured, "1 run")
    for side, target in ((60, "1 run"), (300, "8 runs, 1 GiB")):
        for kind, names in _LABELLINGS.items():
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "mosaic.csv")
                np.savetxt(path, np.array([*names, "?"])[_misread(side).T], "%s", ",")
                job, runs = between_baselines(f"transfer.fit '{path}' --quiet --format json")
            found = json.loads(job.output)
            share = found["sampling"]["errors"]["t"] / found["estimates"]["t"]["error"]
            measured = f"{runs:.2f} runs ({job.seconds:.1f} s, {job.mebibytes:.0f} MiB)"
            measured += f", sampling error {share:.2f} of the standard error"
            yield Row(f"{side} × {side}, 2% misread: {kind}", measured, target)
    small, large = median_seconds(*(_fit(_mosaic(n, 0.4)) for n in (_SIDE, 3 * _SIDE)), rounds=2)
    measured = f"{large / 9 / small:.2f} × ({large / 9 / _SIDE**2 * 1e9:.0f} ns)"
    yield Row(f"a cone among {9 * _SIDE**2:,}, against {_SIDE**2:,}", measured, "about 1 ×")
