"""Worker processes on this machine, each served by one thread through a pair of pipes.

The pools of `multiprocessing` would import the user's script again, fail every task when one worker
dies, and outlive a parent that is killed. A worker here is a new interpreter that is sent its work
by value, is replaced alone, and ends as soon as its input closes.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import suppress
from typing import IO, Any, cast

import cloudpickle

from transfer._errors import CalculationError

ALL_DIED = "every worker that tried it died; it may need more memory"

_ATTEMPTS = 4  # workers that an item may cost, as in Dask
_THREAD_LIMITS = ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_PROGRAM = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
_READY = b"the worker is ready\n"


class ProcessPool:
    """`count` workers, from `start` until `close`."""

    is_uniform = True  # all have this process's version of cone-mosaic

    def __init__(self, count: int) -> None:
        self._count = count
        self._threads = ThreadPoolExecutor(count, initializer=_block_ctrl_c)
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._lock, self._is_closed = threading.Lock(), False

    def start(self) -> None:
        """Start the workers side by side, and wait until all are ready."""
        for starting in [self._threads.submit(self._new_worker) for _ in range(self._count)]:
            self._idle.put(starting.result())

    def close(self) -> None:
        """End the workers at once, whatever they are doing."""
        with self._lock:
            self._is_closed = True
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.close()

    def slots(self) -> int:
        return self._count

    def submit(
        self, work: Callable[[Any], Any], item: Any, attempts: int = _ATTEMPTS
    ) -> Future[Any]:
        """The future of `work(item)`, which up to `attempts` workers may die of."""
        return self._threads.submit(self._run, work, item, attempts)

    def completed(
        self, work: Callable[[Any], Any], items: Sequence[Any]
    ) -> Iterator[tuple[int, Any]]:
        """As `Cluster.completed`."""
        places = {self.submit(work, item): place for place, item in enumerate(items)}
        try:
            for future in as_completed(places):
                yield places.pop(future), future.exception() or future.result()
        finally:
            for future in places:
                future.cancel()

    def _run(self, work: Callable[[Any], Any], item: Any, attempts: int) -> Any:
        call = cloudpickle.dumps((work, item))
        worker = self._idle.get()
        try:
            for _ in range(attempts):
                if answer := worker.ask(call):
                    result, error = pickle.loads(answer)
                    if error is not None:
                        raise error
                    return result
                worker = self._new_worker()
            raise CalculationError(ALL_DIED)
        finally:
            self._idle.put(worker)

    def _new_worker(self) -> "_Worker":
        try:
            with self._lock:
                if self._is_closed:
                    raise CalculationError("the workers have been closed")
                self._workers.append(worker := _Worker())
            worker.wait_until_ready()
        except OSError as error:
            message = f"the local workers could not start ({error}); use `workers=1`"
            raise CalculationError(message) from None
        return worker


def _block_ctrl_c() -> None:
    """A worker inherits this thread's mask. Else each would print a traceback on Ctrl-C."""
    if os.name == "posix":
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


class _Worker:
    """This end of a process that runs `serve`."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-u", "-c", _PROGRAM, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if sys.__stderr__ else subprocess.DEVNULL,
            env=dict.fromkeys(_THREAD_LIMITS, "1") | os.environ,  # BLAS reads these as it loads
        )
        self._calls = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def wait_until_ready(self) -> None:
        """Pass over whatever Python's own start-up prints."""
        if not any(line.endswith(_READY) for line in self._answers):
            raise ChildProcessError(f"one ended with the status {self._process.wait()}")

    def ask(self, call: bytes) -> bytes | None:
        """The answer to a call, or None if the process has died."""
        try:
            _send(call, self._calls)
            return bytes(pickle.load(self._answers))
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            return None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._process.wait()
        self._answers.close()
        with suppress(OSError):  # a call may be left unsent
            self._calls.close()


def serve() -> None:
    """A worker's whole life: answer the calls on standard input until that closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # for systems without signal masks
    source, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what the work prints must not get among the answers
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:  # in a thread, to notice the parent's end in the middle of the work
        try:
            while True:
                calls.put(pickle.load(source))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        answers.write(_READY)
        answers.flush()
        while True:
            _send(_answer(calls.get()), answers)
    finally:
        os._exit(1)


def _answer(call: bytes) -> bytes:
    """The pickled pair of a result and an exception, of which one is None."""
    try:
        work, item = pickle.loads(call)
        return bytes(cloudpickle.dumps((work(item), None)))
    except Exception as error:
        error.add_note("On the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
        with suppress(Exception):
            return bytes(cloudpickle.dumps((None, error)))
        return pickle.dumps((None, CalculationError(repr(error))))


def _send(message: bytes, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()
