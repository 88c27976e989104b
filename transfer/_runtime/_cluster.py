"""A Dask cluster: local workers, or a scheduler that is already running."""

import importlib.util
import logging
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any, Self, TypeVar

from transfer._errors import CalculationError, InputError, ModelWarning
from transfer._runtime._connection import ADDRESS_ADVICE, connect
from transfer._runtime._resources import require_memory, thread_count
from transfer._runtime._workers import Workers
from transfer.model._arguments import instance_of
from transfer.model._numbers import check_integer, non_negative

Item = TypeVar("Item")
Result = TypeVar("Result")

WORKER_MEMORY = 300 * 2**20  # bytes, before it has any work
_ANSWER_SECONDS = 5
_POLL_SECONDS = 0.5  # between polls of the workers; Dask's own heartbeat is no faster
_BATCH = 4096  # tasks submitted at a time, so that the scheduler's records stay small


def has_dask() -> bool:
    """Whether the optional extra is installed."""
    try:
        importlib.import_module("distributed")
    except ImportError:
        return False
    return True


class Cluster:
    """Dask workers, for the length of a `with` block. Needs the `dask` extra.

    Give its `map` as `map_blocks` to a function that samples, such as `growth_curves`.
    Local workers are new processes that import the main module, so a script must start them
    under `if __name__ == "__main__":`.

    Args:
        scheduler: The address of a running scheduler, such as "tcp://10.0.0.5:8786". It must be
            one that you trust. By default local workers are started, on 127.0.0.1 alone.
        workers: How many local workers. By default one for each core.
        dashboard: A port on 127.0.0.1 for the local workers' dashboard. By default there is none.
        wait: The seconds to go on waiting while the scheduler has no worker, or only ones that
            are paused by their memory limit.

    Raises:
        InputError: Dask is not installed or an argument can't be used. On entering the block: no
            scheduler answers or, as TooLargeError, the local workers would not fit in memory.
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
        if not has_dask():
            raise InputError("workers need Dask; install it with: pip install 'cone-mosaic[dask]'")
        for name, value in {"workers": workers, "dashboard": dashboard}.items():
            if scheduler is not None and value is not None:
                raise InputError(f"a scheduler has its own workers; leave out `{name}`")
        if scheduler is not None and not scheduler.strip():
            raise InputError(f"the scheduler's address is empty; {ADDRESS_ADVICE}")
        if dashboard is not None and check_integer(dashboard, "dashboard") > 65535:
            raise InputError(f"`dashboard={dashboard}` is not a port; use one such as 8787")
        if dashboard is not None and importlib.util.find_spec("bokeh") is None:
            raise InputError("the dashboard needs Bokeh; install it with: pip install bokeh")
        self._count = thread_count(None) if workers is None else check_integer(workers, "workers")
        self._scheduler, self._dashboard = scheduler, dashboard
        self._wait = non_negative(wait, "wait")

    def __enter__(self) -> Self:
        import distributed

        with ExitStack() as stack:
            stack.enter_context(_quiet_dask())
            if self._scheduler is None:
                from transfer._runtime._local_cluster import start_local

                count = self._count
                size = WORKER_MEMORY * min(count, 2**60)
                require_memory(size, f"{count} workers", "lower `workers`")
                local = stack.enter_context(start_local(count, self._dashboard))
                self._client = distributed.Client(local, set_as_default=False)
            else:
                self._client = connect(self._scheduler.strip(), _ANSWER_SECONDS)
            self._workers, self._told_of_pause = Workers(self._client, _ANSWER_SECONDS), False
            stack.callback(self._close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def slots(self) -> int:
        """Ask the scheduler how many tasks can run at once.

        Returns:
            The number of threads of the workers that take tasks, or 0 if there is no answer.
        """
        self._workers.poll()
        return self._workers.slots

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
        import cloudpickle

        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        places: dict[Any, int] = {}

        def submit(place: int) -> None:
            call = cloudpickle.dumps(_Call(work, items[place]))
            future = self._client.submit(pickle.loads, call, pure=False, priority=-place)
            places[future] = place
            future.add_done_callback(finished.put)

        try:
            self._inspect()
            for place in range(len(items)):
                submit(place)
            polled = alive = time.monotonic()
            while places:
                with suppress(queue.Empty):
                    future = finished.get(timeout=_POLL_SECONDS)
                    if future in places:  # and not taken back from a paused worker
                        yield places.pop(future), _outcome(future)
                        future.release()
                        alive = time.monotonic()
                if places and time.monotonic() - polled < _POLL_SECONDS:
                    continue
                self._inspect()  # also at the end, for a worker that has only just joined
                polled = time.monotonic()
                if self._workers.busy:
                    alive = polled
                elif finished.empty() and places and polled - alive > self._wait:
                    raise CalculationError(self._why_idle())
                stranded = self._stranded()
                for future in [future for future in places if future.key in stranded]:
                    submit(places.pop(future))
                    future.release()
        finally:
            for future in places:
                future.release()

    def _is_uniform(self) -> bool:
        """Whether every worker so far has had this version of cone-mosaic."""
        self._inspect()
        return not self._workers.other_versions

    def _inspect(self) -> None:
        """Poll the workers, and warn of another version or of a pause."""
        self._workers.poll()
        self._workers.check_versions()
        if self._workers.stalled and not self._told_of_pause:
            self._told_of_pause = True
            warnings.warn(self._workers.why_stalled(), ModelWarning, stacklevel=3)

    def _stranded(self) -> set[str]:
        """The keys of tasks that wait on a paused worker. Dask would leave the last one there."""
        if self._workers.stalled and self._workers.slots:
            with suppress(KeyError, OSError, RuntimeError):  # the worker may have left
                held = self._client.processing(self._workers.stalled)
                return {key for keys in held.values() for key in keys}
        return set()

    def _why_idle(self) -> str:
        if self._workers.stalled:
            return f"no worker could work for {self._wait:g} s: {self._workers.why_stalled()}"
        return f"the scheduler has had no worker for {self._wait:g} s; start some, or raise `wait`"

    def _close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone
            self._client.close(timeout=_ANSWER_SECONDS)


@dataclass(frozen=True)
class _Call:
    """Unpickles as `work(item)`, so that Dask itself handles only bytes.

    A worker that can't import the work then fails that task, where it would otherwise be shut
    down, and the scheduler needs none of our code.
    """

    work: Callable[[Any], Any]
    item: Any

    def __reduce__(self) -> tuple[Any, ...]:
        return self.work, (self.item,)


@contextmanager
def _quiet_dask() -> Iterator[None]:
    """Every fault reaches the caller as an exception, so Dask need not log it too.

    Each block adds a filter of its own. Blocks that overlap would restore levels wrongly.
    """

    def drop(record: logging.LogRecord) -> bool:
        return not record.name.startswith("distributed")

    names = [name for name in [*logging.root.manager.loggerDict] if name.startswith("distributed")]
    # The handlers cover the loggers of modules that Dask has yet to import.
    with ExitStack() as stack:
        for each in [*map(logging.getLogger, names), *logging.getLogger("distributed").handlers]:
            each.addFilter(drop)
            stack.callback(each.removeFilter, drop)
        yield


def _outcome(future: Any) -> Any:
    """A finished task's result, or else the exception that stands for it."""
    import distributed

    try:
        return future.result()
    except distributed.KilledWorker:
        return CalculationError("every worker that tried it died; it may need more memory")
    except CancelledError as error:
        reason = getattr(error, "msg", None) or getattr(error, "reason", "no reason is given")
        return CalculationError(f"Dask cancelled it: {reason}")
    except Exception as error:
        return error
