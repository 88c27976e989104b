"""A 10×10 sweep at w = 8, as a whole process, in baseline runs."""

import tempfile
from collections.abc import Iterator

from benchmarks.measure import Row, between_baselines, run, split_count

_GRID = "--w 8 --t 0.15:0.6:10 --ratio 1.05:1.95:10"


def rows() -> Iterator[Row]:
    run("transfer.sweep --w 8 --t 0.15")  # so that nothing below has to compile
    with tempfile.TemporaryDirectory() as store:
        for name, target in (("on local workers", "1.2 runs"), ("again, from the store", "")):
            job, runs = between_baselines(f"transfer.sweep {_GRID} --store '{store}'")
            yield Row(f"100 points {name}", f"{runs:.2f} runs ({job.seconds:.1f} s)", target)
    job, runs = between_baselines(f"benchmarks.counted sweep {_GRID} --workers 1")
    measured = f"{runs:.2f} runs ({job.seconds:.1f} s), {split_count(job.output)[1]:,} products"
    yield Row("100 points in one process", measured)
