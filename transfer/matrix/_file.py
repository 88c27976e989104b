"""The matrix on disk, as an .npz archive or a Matrix Market file."""

from pathlib import Path

import scipy.sparse

from transfer._io._archive import add_arrays
from transfer._io._files import atomic_write
from transfer._io._formats import header, strict_json
from transfer._io._report import Report
from transfer.matrix._report import ORDER
from transfer.matrix._result import TransitionMatrix


def save_matrix(path: Path, result: TransitionMatrix, report: Report) -> None:
    """Write what `scipy.sparse.load_npz` or `scipy.io.mmread` reads, by the path's extension."""
    with atomic_write(path) as file:
        if path.suffix.lower() == ".npz":
            scipy.sparse.save_npz(file, result.matrix, compressed=False)
            add_arrays(file, report, [("columns", result.columns), ("dropped", result.dropped)])
            return
        from scipy.io import mmwrite

        lines = [ORDER, "This file counts from 1, so add 1 to an index."]
        if result.momentum is not None:
            lines.append("The rows are these indices: " + " ".join(map(str, result.columns)))
        lines.append(strict_json(header(report) | dict(report.data)))
        mmwrite(file, result.matrix, comment="\n".join(lines), symmetry="general")
