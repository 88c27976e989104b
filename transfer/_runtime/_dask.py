"""Work on a Dask cluster, through its public client. Importing this needs the `dask` extra."""

import asyncio
import logging
import pickle
import pkgutil
import queue
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle
import dask
import distributed

import transfer
from transfer._errors import CalculationError, InputError, ModelWarning
from transfer._runtime._process_pool import ALL_DIED, ProcessPool

_LOOPBACK = "127.0.0.1"
_ANSWER_SECONDS, _START_SECONDS = 5, 120
_POLL_SECONDS = 0.5  # between polls of the workers; Dask's own heartbeat is no faster


class DaskWorkers:
    """The workers of the scheduler at this address, until `close`. `wait` is as in `Cluster`."""

    def __init__(self, address: str, wait: float) -> None:
        self._client, self._wait = _connect(address, _ANSWER_SECONDS), wait
        self._workers: dict[str, Any] = {}  # by address, as of the last poll
        self._versions: dict[str, str] = {}  # of cone-mosaic, for every worker so far
        self._told_of_pause = False

    def close(self) -> None:
        with suppress(OSError):  # the scheduler may be gone
            self._client.close(timeout=_ANSWER_SECONDS)

    def slots(self) -> int:
        self._poll()
        return self._running_threads()

    @property
    def is_uniform(self) -> bool:
        """Whether every worker so far has had this version of cone-mosaic."""
        self._inspect()
        return set(self._versions.values()) <= {transfer.__version__}

    def completed(
        self, work: Callable[[Any], Any], items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """As `Cluster.completed`."""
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
                if self._is_busy():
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

    def _poll(self) -> None:
        """Ask the scheduler for its workers. If it does not answer, there are none."""
        self._workers = {}
        with suppress(KeyError, OSError, RuntimeError):
            answer = _within(_ANSWER_SECONDS, self._client.scheduler_info, n_workers=-1)
            if self._client.status == "running":  # or else the answer is an old one
                self._workers = answer["workers"]

    def _inspect(self) -> None:
        """Poll the workers, and warn of another version or of a pause."""
        self._poll()
        self._check_versions()
        if self._stalled() and not self._told_of_pause:
            self._told_of_pause = True
            warnings.warn(self._why_stalled(), ModelWarning, stacklevel=3)

    def _running_threads(self) -> int:
        workers = self._workers.values()
        return sum(each["nthreads"] for each in workers if each["status"] == "running")

    def _is_busy(self) -> bool:
        """Whether any worker takes new tasks, or is at least finishing one."""
        return self._running_threads() > 0 or any(map(_is_executing, self._workers.values()))

    def _stalled(self) -> list[str]:
        """The addresses of the workers that are paused with nothing left to finish."""
        return [
            address
            for address, each in self._workers.items()
            if each["status"] == "paused" and not _is_executing(each)
        ]

    def _stranded(self) -> set[str]:
        """The keys of tasks that wait on a paused worker. Dask would leave the last one there."""
        if self._stalled() and self._running_threads():
            with suppress(KeyError, OSError, RuntimeError):  # the worker may have left
                held = self._client.processing(self._stalled())
                return {key for keys in held.values() for key in keys}
        return set()

    def _why_idle(self) -> str:
        if self._stalled():
            return f"no worker could work for {self._wait:g} s: {self._why_stalled()}"
        return f"the scheduler has had no worker for {self._wait:g} s; start some, or raise `wait`"

    def _why_stalled(self) -> str:
        """For a message: names the first stalled worker, and the remedy."""
        first, *rest = self._stalled()
        limit = self._workers[first]["memory_limit"]
        return (
            f"the worker {first!r}{f' (and {len(rest)} more)' if rest else ''} is paused by its "
            f"memory limit{f' of {limit / 1e6:,.0f} MB' if limit else ''}; "
            "start the workers with 'dask worker --memory-limit 0'"
        )

    def _check_versions(self) -> None:
        """Ask each new worker for its version. Warn if it differs, and raise if there is none."""
        answers: dict[str, Any] = {}
        if new := sorted(self._workers.keys() - self._versions.keys()):
            with suppress(OSError, RuntimeError):  # they are asked again next time
                answers = _within(
                    _ANSWER_SECONDS,
                    self._client.run,
                    pkgutil.resolve_name,  # of the standard library, so every worker has it
                    "transfer:__version__",
                    workers=new,
                    on_error="return",
                )
        ours = transfer.__version__
        for address, answer in answers.items():
            if isinstance(answer, ImportError | AttributeError):
                raise CalculationError(
                    f"the worker {address!r} can't import cone-mosaic ({answer}); "
                    f"install version {ours} wherever workers run"
                )
            if not isinstance(answer, str):  # it has just left
                continue
            is_news = answer not in (ours, *self._versions.values())
            self._versions[address] = answer
            if is_news:
                warnings.warn(
                    f"the worker {address!r} has cone-mosaic {answer}, but this process has "
                    f"{ours}, so its results may differ; install one version everywhere",
                    ModelWarning,
                    stacklevel=2,
                )


def _is_executing(worker: dict[str, Any]) -> bool:
    """A pause stops only new tasks, and often ends when the present one frees its memory."""
    return bool(worker["metrics"].get("task_counts", {}).get("executing"))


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


def _outcome(future: Any) -> Any:
    """A finished task's result, or else the exception that stands for it."""
    try:
        return future.result()
    except distributed.KilledWorker:
        return CalculationError(ALL_DIED)
    except CancelledError as error:
        return CalculationError(f"Dask cancelled it: {' '.join(str(error).split())}")
    except Exception as error:
        return error


def _connect(address: str, timeout: float) -> Any:
    """A Dask client of the scheduler at this address, which has `timeout` seconds to answer."""

    async def identity() -> Any:
        security = distributed.Security().get_connection_args("client")
        # Dask gives its reason only once its own timeout has passed, so that is the shorter.
        async with distributed.rpc(
            address, connection_args=security, timeout=0.8 * timeout
        ) as scheduler:
            return await asyncio.wait_for(scheduler.identity(), timeout)

    try:
        # A client's timeout does not cover its handshake, so a silent port would hold it for ever.
        _within(2 * timeout, lambda: asyncio.run(identity()))
        return distributed.Client(address, timeout=2 * timeout, set_as_default=False)
    except Exception as error:
        raise InputError(_why_not(address, timeout, error)) from None


def _why_not(address: str, timeout: float, error: BaseException) -> str:
    """The message for a failure to connect. Dask wraps its reason in other exceptions."""
    causes = [error]
    while cause := causes[-1].__cause__:
        causes.append(cause)
    if any(isinstance(cause, ConnectionRefusedError | TimeoutError) for cause in causes):
        return (
            f"no Dask scheduler answered at {address!r} within {timeout} s; "
            "check the address, and that `dask scheduler` runs there"
        )
    reason = str(causes[-1]) or type(causes[-1]).__name__
    if address.startswith("tls://"):
        advice = "check the address, and the certificates and paths in Dask's distributed.comm.tls"
    elif isinstance(error, OSError):
        advice = "check the address, and whether the scheduler needs tls://"
    else:  # a malformed address, or the answer of some other service
        advice = "write it like tcp://10.0.0.5:8786"
        return f"{address!r} is not the address of a Dask scheduler ({error}); {advice}"
    return f"Dask can't connect to {address!r}: {reason}; {advice}"


def _within(seconds: float, call: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    """The result of a call, or a TimeoutError. It runs in a thread that has no event loop."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call(*arguments, **options))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return outcome.result(seconds)


@contextmanager
def local_scheduler(pool: ProcessPool, dashboard: int) -> Iterator[str]:
    """The address of a scheduler on 127.0.0.1, for which the pool's processes work."""
    options = {"host": _LOOPBACK, "dashboard_address": f"{_LOOPBACK}:{dashboard}"}
    with ExitStack() as stack:
        try:
            cluster = distributed.LocalCluster(n_workers=0, silence_logs=False, **options)
            stack.enter_context(cluster)
            for _ in range(pool.slots()):
                pool.submit(_work_for, cluster.scheduler_address, attempts=sys.maxsize)
            cluster.wait_for_workers(pool.slots(), timeout=_START_SECONDS)
        except Exception as error:
            cause = error.__cause__ or error
            message = f"the local workers could not start ({cause}); leave out `dashboard`"
            raise CalculationError(message) from None
        yield cluster.scheduler_address


def _work_for(scheduler: str) -> None:
    """Be a Dask worker. It has no memory limit, since each job checks its own need."""

    async def work() -> None:
        options = {"host": _LOOPBACK, "dashboard_address": f"{_LOOPBACK}:0"}
        async with distributed.Worker(scheduler, nthreads=1, memory_limit=0, **options) as worker:
            await worker.finished()

    with quiet_dask(), dask.config.set({"distributed.worker.http.routes": []}):
        asyncio.run(work())


@contextmanager
def quiet_dask() -> Iterator[None]:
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
