"""The machine's memory and cores, and how work is spread over them."""

import math
import os
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import psutil
from threadpoolctl import ThreadpoolController

from transfer._errors import TooLargeError
from transfer._runtime._container import control_groups, core_limits, memory_left
from transfer.model._cones import CONE_COUNT
from transfer.model._numbers import check_integer

Item = TypeVar("Item")
Result = TypeVar("Result")

_BLOCK = 1 << 16  # items handled at a time, so that temporary arrays stay in the cache
_NEGLIGIBLE_SIZE = 2**21  # bytes; to look up what is available takes longer than to fill these
_ABSURD_SIZE = 100 * 1024**6  # bytes; beyond this, a figure tells the reader nothing
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_OWN_CGROUPS = Path("/proc/self/cgroup")


def available_memory() -> int:
    """The bytes that this process may still take, within any container's or ulimit's bound."""
    process = psutil.Process()
    used = process.memory_info()
    limits = [psutil.virtual_memory().available]
    limits += memory_left(control_groups("memory", _CGROUP_ROOT, _OWN_CGROUPS), used.rss)
    if sys.platform == "linux" and (address_space := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(address_space - used.vms)
    return max(0, int(min(limits)))


def size_text(size: float) -> str:
    """A number of bytes, to three digits, in the unit that suits it."""
    if size > _ABSURD_SIZE:
        return f"more than {size_text(_ABSURD_SIZE)}"
    units = ("B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
    power = int(math.log(max(size, 1) * 1.025, 1024))  # 1.025, so that none rounds to 1000
    return f"{size / 1024**power:.3g} {units[power]}"


def require_memory(size: float, job: str, instead: str) -> None:
    """Refuse a job whose estimated peak of `size` bytes does not fit. `instead` is the advice."""
    if size > _NEGLIGIBLE_SIZE and size > (available := available_memory()):
        about = "" if size > _ABSURD_SIZE else "about "
        raise TooLargeError(
            f"{job} needs {about}{size_text(size)} of memory, "
            f"and {size_text(available)} is available; {instead}"
        )


def state_count(w: int) -> float:
    """The number of columns, 6^w, as a float for estimates. It is infinite if it would overflow."""
    return float(CONE_COUNT) ** w if w < 390 else math.inf


def thread_count(threads: int | None) -> int:
    """The threads to use: as many as asked for, or one for each core that this process may use."""
    if threads is not None:
        return check_integer(threads, "threads")
    cores = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    return min([cores, *core_limits(control_groups("cpu", _CGROUP_ROOT, _OWN_CGROUPS))])


def blocks(count: int, size: int = _BLOCK) -> list[slice]:
    """Slices of at most `size` that cover range(count)."""
    return [slice(start, min(start + size, count)) for start in range(0, count, size)]


def parallel_map(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int
) -> Iterator[Result]:
    """`map` over threads, in order. Items not yet begun are dropped on an error or on Ctrl-C."""
    if threads == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread. Its idle threads would spin, and its sums vary with their number.

    Blocks may overlap in any order. Some libraries have one limit for the process, which is held
    from the first block's start to the last one's end. Others have a limit for each thread.
    """
    blas = _blas()
    with _PROCESS_LIMIT.held(blas), blas.limit(limits=1):
        yield


class _ProcessLimit:
    """BLAS's limit for the whole process, with a count of those who hold it."""

    def __init__(self) -> None:
        self._lock, self._holders, self._limit = threading.Lock(), 0, ExitStack()

    @contextmanager
    def held(self, blas: Any) -> Iterator[None]:
        try:
            with self._lock:
                self._holders += 1
                if self._holders == 1:
                    self._in_new_thread(lambda: self._limit.enter_context(blas.limit(limits=1)))
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if self._holders == 0:
                    self._in_new_thread(self._limit.close)

    @staticmethod
    def _in_new_thread(change: Callable[[], object]) -> None:
        """Make the change in a short-lived thread, so that no caller's own limit is touched."""
        thread = threading.Thread(target=change)
        thread.start()
        thread.join()


_PROCESS_LIMIT = _ProcessLimit()


@cache
def _blas() -> Any:
    """The controller of every BLAS library that NumPy and SciPy have loaded."""
    import scipy.linalg  # noqa: F401  SciPy has a BLAS of its own, which must be loaded by now.

    return ThreadpoolController().select(user_api="blas")
