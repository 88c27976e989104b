"""Decide where the points of a sweep are computed, and collect them as they finish."""

from collections.abc import Generator, Iterator, Sequence
from functools import partial

from transfer._core._memory import arnoldi_memory, operator_memory, vector_memory
from transfer._errors import CalculationError
from transfer._runtime._cluster import WORKER_MEMORY, Cluster
from transfer._runtime._resources import available_memory, thread_count
from transfer._types import Progress, no_progress
from transfer.model._numbers import check_integer, non_negative
from transfer.model._provenance import versions
from transfer.sweep._result import SweepPoint, Task

_WIDEST_FULL = 12  # wider rings are never solved on all their columns
_RINGS_MEMORY = 2**30  # bytes, for the narrow rings and small chains that give λ5 of a wide ring


class Placement:
    """The arguments are those of `parameter_sweep`. They are checked before any work.

    Attributes:
        computed_by: For each task that a worker has finished, the versions of its software.
    """

    def __init__(
        self,
        scheduler: str | None,
        workers: int | None,
        dashboard: int | None,
        wait: float,
        threads: int | None,
    ) -> None:
        self._workers = None if workers is None else check_integer(workers, "workers")
        self._threads = 1 if scheduler is not None and threads is None else thread_count(threads)
        self._local = partial(Cluster, dashboard=dashboard, wait=non_negative(wait, "wait"))
        self._has_dashboard = dashboard is not None
        self.computed_by: dict[Task, dict[str, str]] = {}
        self._remote = None
        if scheduler is not None:
            self._remote = self._local(scheduler, workers=None if workers == 1 else workers)

    def computed(
        self, tasks: Sequence[Task], progress: Progress
    ) -> Generator[tuple[Task, SweepPoint], None, None]:
        """Each task with its point, in the order in which they finish."""
        if not tasks:
            return
        cluster, threads = self._remote, self._threads
        if cluster is None:
            workers = self._workers or _affordable_workers(tasks, threads)
            if self._has_dashboard or workers > 1:
                cluster, threads = self._local(workers=workers), max(1, threads // workers)
        if cluster is None:
            yield from ((task, _compute(task, threads, progress=progress)) for task in tasks)
            return
        with cluster:
            left = dict.fromkeys(tasks)
            try:
                for task, point in self._spread(cluster, tasks, threads, progress):
                    del left[task]
                    yield task, point
            except CalculationError as error:  # the cluster is gone, but what is done is kept
                yield from ((task, SweepPoint.blank(task, str(error))) for task in left)

    def _spread(
        self, cluster: Cluster, tasks: Sequence[Task], threads: int, progress: Progress
    ) -> Iterator[tuple[Task, SweepPoint]]:
        """Whole points go to the workers, but sampled ones are split if they are too few for that.

        A point is never pieced together from the work of different versions.
        """
        split = [task for task in tasks if task.trajectories]
        if len(split) >= 2 * cluster.slots() or not cluster._is_uniform():
            split = []
        whole = [task for task in tasks if not (split and task.trajectories)]
        for place, outcome in cluster.completed(partial(_on_worker, threads=threads), whole):
            task = whole[place]
            if isinstance(outcome, Exception):
                yield task, SweepPoint.blank(task, _why_failed(outcome))
            else:
                point, self.computed_by[task] = outcome
                yield task, point
        for task in split:
            yield task, _compute(task, threads, cluster, progress)


def _on_worker(task: Task, threads: int) -> tuple[SweepPoint, dict[str, str]]:
    return _compute(task, threads), versions()


def _why_failed(error: Exception) -> str:
    if isinstance(error, ImportError | AttributeError):  # it could not even load the task
        return f"the worker's cone-mosaic does not match ({error}); install one version everywhere"
    return str(error) or type(error).__name__


def _compute(
    task: Task, threads: int, cluster: Cluster | None = None, progress: Progress = no_progress
) -> SweepPoint:
    # Imported here, so that a process that only hands out points loads neither SciPy nor Numba.
    from transfer.sweep._point import compute_point

    return compute_point(task, threads, cluster.map if cluster else None, progress)


def _affordable_workers(tasks: Sequence[Task], threads: int) -> int:
    """One for each thread, but no more than there is work or memory for."""
    size = 0.0
    for symmetry, w in {(task.model.symmetry, task.w) for task in tasks if task.method == "exact"}:
        if w > _WIDEST_FULL:
            continue
        sector = symmetry.symmetric_sector
        vector = vector_memory(symmetry, w, sector)
        size = max(size, operator_memory(symmetry, w, sector) + 2 * arnoldi_memory(vector, 3))
    if any(task.w > _WIDEST_FULL - 2 and task.method != "sample" for task in tasks):
        size = max(size, _RINGS_MEMORY)
    can_split = any(task.trajectories for task in tasks)
    room = int(available_memory() / (size + WORKER_MEMORY))
    return max(1, min(threads, room, threads if can_split else len(tasks)))
