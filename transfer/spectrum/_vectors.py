"""Eigenvectors on disk, as an .npz archive."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from transfer._io._archive import add_arrays
from transfer._io._files import atomic_write
from transfer._io._report import Report
from transfer._runtime._resources import require_memory, state_count
from transfer.spectrum._result import Spectrum


def require_room_for_vectors(w: int, count: int) -> None:
    """Refuse, before the solve, vectors that `save_vectors` could not hold."""
    size = 16 * (min(count, 2**60) + 3) * state_count(w)
    require_memory(size, f"saving {count} vectors at w = {w}", "lower `w`, or use `only`")


def save_vectors(path: Path, spectrum: Spectrum, report: Report) -> None:
    """Write the eigenvalues, and their vectors as rows of `right` and `left`."""

    def arrays() -> Iterator[tuple[str, Any]]:
        yield "eigenvalues", [mode.value for mode in spectrum]
        yield "errors", [mode.error for mode in spectrum]
        yield "error_is_bound", [mode.error_is_bound for mode in spectrum]
        yield "labels", [mode.label or "" for mode in spectrum]
        rows = np.empty((len(spectrum), 6**spectrum.w), complex)
        for name in ("right", "left"):
            for row, mode in zip(rows, spectrum, strict=True):
                row[:] = getattr(mode, name)()
            yield name, rows
        if "lambda1" in spectrum and spectrum["lambda1"].weight_error is not None:
            yield "stationary", spectrum["lambda1"].right()

    with atomic_write(path) as file:
        add_arrays(file, report, arrays())
