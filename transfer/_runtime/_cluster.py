"""Workers on this machine or on a Dask cluster, behind one `map`."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, Self, TypeVar

from transfer._errors import InputError
from transfer._runtime._resources import require_memory, thread_count
from transfer._types import BlockMap
from transfer.model._arguments import instance_of
from transfer.model._numbers import check_integer, non_negative

if TYPE_CHECKING:
    from transfer._runtime._dask import DaskWorkers
    from transfer._runtime._process_pool import ProcessPool

Item = TypeVar("Item")
Result = TypeVar("Result")

WORKER_MEMORY = 300 * 2**20  # bytes, before it has any work
_BATCH = 4096  # items handed out at a time, so that the records of them stay small


class Cluster:
    """Worker processes on this machine, or a Dask cluster's, for the length of a `with` block.

    Give its `map` as `map_blocks` to a function that samples, such as `growth_curves`.
    Only `scheduler` and `dashboard` need the `dask` extra.

    Args:
        scheduler: The address of a Dask scheduler, such as "tcp://10.0.0.5:8786". It must be
            one that you trust. By default local workers are started.
        workers: How many local workers. By default one for each core.
        dashboard: A port on 127.0.0.1 for Dask's dashboard of the local workers. By default there
            is none, and they open no port.
        wait: The seconds to go on waiting while the scheduler has no worker, or only ones that
            are paused by their memory limit.

    Raises:
        InputError: An argument can't be used, or needs Dask. On entering the block: no scheduler
            answers or, as TooLargeError, the local workers would not fit in memory.
        CalculationError: On entering the block, the local workers could not start.

    Warns:
        ModelWarning: A worker has another version of cone-mosaic, or is paused.

    Example:
        >>> with Cluster(workers=1) as cluster:
        ...     list(cluster.map(abs, [-1, 2, -3]))
        [1, 2, 3]
    """

    def __init__(
        self,
        scheduler: str | None = None,
        *,
        workers: int | None = None,
        dashboard: int | None = None,
        wait: float = 60,
    ) -> None:
        if scheduler is not None:
            instance_of(scheduler, "scheduler", str, 'an address such as "tcp://host:8786"')
        for name, value in {"workers": workers, "dashboard": dashboard}.items():
            if scheduler is not None and value is not None:
                raise InputError(f"a scheduler has its own workers; leave out `{name}`")
        if scheduler is not None and not scheduler.strip():
            raise InputError("the scheduler's address is empty; write it like tcp://10.0.0.5:8786")
        if dashboard is not None and check_integer(dashboard, "dashboard") > 65535:
            raise InputError(f"`dashboard={dashboard}` is not a port; use one such as 8787")
        if (scheduler or dashboard) and importlib.util.find_spec("distributed") is None:
            raise InputError(
                f"a {'scheduler' if scheduler else 'dashboard'} needs Dask; "
                "install it with: pip install 'cone-mosaic[dask]'"
            )
        if dashboard is not None and importlib.util.find_spec("bokeh") is None:
            raise InputError("the dashboard needs Bokeh; install it with: pip install bokeh")
        self._count = thread_count(None) if workers is None else check_integer(workers, "workers")
        self._scheduler, self._dashboard = scheduler, dashboard
        self._wait = non_negative(wait, "wait")

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._workers = self._started(stack)
            self._stack = stack.pop_all()
        return self

    def _started(self, stack: ExitStack) -> "ProcessPool | DaskWorkers":
        """The workers. Whatever is to be closed with them is put on the stack."""
        from transfer._runtime._process_pool import ProcessPool

        if self._scheduler is None:
            size = WORKER_MEMORY * min(self._count, 2**60)
            require_memory(size, f"{self._count} workers", "lower `workers`")
            pool = stack.enter_context(closing(ProcessPool(self._count)))
            pool.start()
            if self._dashboard is None:
                return pool
        from transfer._runtime._dask import DaskWorkers, local_scheduler, quiet_dask

        stack.enter_context(quiet_dask())
        if self._dashboard is None:
            address = str(self._scheduler).strip()
        else:
            address = stack.enter_context(local_scheduler(pool, self._dashboard))
        return stack.enter_context(closing(DaskWorkers(address, self._wait)))

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def slots(self) -> int:
        """Say how many tasks can run at once.

        Returns:
            The number of threads of the workers that take tasks, or 0 if a scheduler is silent.
        """
        return self._workers.slots()

    def map(self, work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        """Like the built-in `map`, but on the workers.

        Args:
            work: A function of one item, which can be pickled.
            items: Its arguments.

        Yields:
            The results, in the order of the items. What `work` raises is raised here.

        Raises:
            CalculationError: No worker could work for `wait` seconds, one lacks cone-mosaic, or
                every worker that tried an item died.
        """
        for first in range(0, len(items), _BATCH):
            early: dict[int, Result | Exception] = {}
            due = 0
            for place, outcome in self.completed(work, items[first : first + _BATCH]):
                early[place] = outcome
                while due in early:
                    if isinstance(result := early.pop(due), Exception):
                        raise result
                    yield result
                    due += 1

    def completed(
        self, work: Callable[[Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result | Exception]]:
        """Like `map`, but give each result as soon as it is known, and go on after a failure.

        The work of a worker that dies or is paused goes to another. Earlier items start first.

        Args:
            work, items: As in `map`.

        Yields:
            An item's position, with its result or with the exception that it raised.

        Raises:
            CalculationError: No worker could work for `wait` seconds, or one lacks cone-mosaic.
        """
        yield from self._workers.completed(work, items)

    def _is_uniform(self) -> bool:
        """Whether every worker so far has had this version of cone-mosaic."""
        return self._workers.is_uniform


@contextmanager
def block_map(
    workers: int | None = None, scheduler: str | None = None, wait: float = 60
) -> Iterator[BlockMap | None]:
    """A map over workers for the length of a `with` block, or None for this process alone.

    The arguments are checked at once, but the cluster starts only when the map is first called.
    So a request that is refused, or that needs no sampling, starts no worker.

    Args:
        workers: How many local workers. None or 1 means this process alone.
        scheduler, wait: As in `Cluster`.
    """
    count = 1 if workers is None else check_integer(workers, "workers")
    wait = non_negative(wait, "wait")
    if scheduler is None and count == 1:
        yield None
        return
    cluster = Cluster(scheduler, workers=None if count == 1 else count, wait=wait)
    with ExitStack() as stack:
        started = cache(lambda: stack.enter_context(cluster))

        def map_blocks(work: Callable[[int], Any], blocks: Sequence[int]) -> Iterable[Any]:
            return started().map(work, blocks)

        yield map_blocks
