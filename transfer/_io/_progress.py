"""A progress bar with the time left, on standard error, shown only for work that lasts."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Self

from transfer._io._streams import stream_encoding, write
from transfer._io._text import encodable, one_line
from transfer._runtime._kernel_cache import compilations
from transfer.model._arguments import true_or_false

_PATIENCE = 1.5  # seconds before anything is drawn
_REDRAW_SECONDS = 0.2
_WORTH_A_NOTE = 10  # seconds left
_WORTH_ANOTHER_NOTE = 3  # times the last one's estimate, which would by then be misleading
_WORTH_A_REVISION = 3  # seconds left
_SILENCE = 30  # seconds between the checks of `reminding`
_COLUMNS = 100  # at most

# A first step of less than this may be mostly compiling, or starting workers, and is not counted.
_START_UP_SECONDS = 10
_LEAST_WATCHED_SECONDS = 1


class StageClock:
    """The time that a stage has left, if its steps go on taking as long as they have on average.

    Between two steps the estimate counts down. Times are in seconds, from any one clock.
    """

    def __init__(self, done: int, now: float) -> None:
        self.done, self._started, self._stepped = done, now, now
        self._origin, self._has_stepped = (done, now), False  # the rate is measured from here

    def seconds_left(self, done: int, total: int | None, now: float) -> float | None:
        """Record the steps done by now. Gives None if there is no estimate, or it has run out."""
        if done > self.done:  # threads may report out of order
            if not self._has_stepped and now - self._started < _START_UP_SECONDS:
                self._origin = done, now
            self.done, self._stepped, self._has_stepped = done, now, True
        first, since = self._origin
        # Workers finish their steps in bursts, so watch for as long as the first step took.
        watched = self._stepped - since >= max(_LEAST_WATCHED_SECONDS, since - self._started)
        if not (watched and total and first < self.done):
            return None
        seconds_a_step = (self._stepped - since) / (self.done - first)
        left = (total - self.done) * seconds_a_step - (now - self._stepped)
        return left if left > 0 else None


def duration(seconds: float) -> str:
    """A time in words, to no more digits than an estimate deserves.

    >>> duration(7.4), duration(43), duration(200), duration(9000)
    ('7 s', '45 s', '3 minutes', '2.5 hours')
    """
    if seconds < 90:
        return f"{max(1, round(seconds)) if seconds < 20 else 5 * round(seconds / 5)} s"
    if seconds < 90 * 60:
        return f"{round(seconds / 60)} minutes"
    size, name = (3600, "hours") if seconds < 48 * 3600 else (24 * 3600, "days")
    return f"{float(f'{seconds / size:.2g}'):,g} {name}"


class ProgressBar:
    """Shows the stage of a long calculation and its time left, on a terminal or in a notebook.

    Pass it as `progress` to any function that takes one. Nothing appears during the first 1.5 s.
    Once a stage looks to have more than ten seconds left, a note says how long it will take. There
    is another if that stage looks to take twice as long as was said, or a later one three times.
    All goes to standard error. The bar is erased when the `with` block ends, or else when the
    object is no longer used.

    Args:
        draw: False leaves out the bar and keeps the note, which suits a log file.

    Raises:
        InputError: `draw` is neither True nor False.

    Example:
        >>> import transfer
        >>> with transfer.ProgressBar() as bar:
        ...     spectrum = transfer.leading_modes(transfer.Model(), w=4, progress=bar)
    """

    def __init__(self, *, draw: bool = True) -> None:
        self._lock, self._drawn = threading.RLock(), 0  # the length of the line on the screen
        self._draws, self._due = true_or_false(draw, "draw"), time.monotonic() + _PATIENCE
        self._clocks: dict[str, StageClock] = {}
        self._worth_a_note: float = _WORTH_A_NOTE
        self._compilations = compilations()
        self._foretold: StageClock | None = None  # of the stage in the last note
        self._overdue = 0.0  # when that stage will have taken twice as long as the note said
        self._stage, self._reminded = "", False

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        """Record that `done` of `total` steps are done. The total may change, or be None."""
        with self._lock:
            if self._compilations != compilations():  # that time says nothing of the steps to come
                self._compilations, self._clocks = compilations(), {}
            now, clock = time.monotonic(), self._clocks.get(stage)
            if clock is None or 2 * done < clock.done:  # a stage may be run again
                clock = self._clocks[stage] = StageClock(done, now)
            self._stage = stage
            if left := clock.seconds_left(done, total, now):
                self._foretell(stage, clock, left, now)
            if self._draws and now >= self._due:
                self._due = now + _REDRAW_SECONDS
                line = _line(stage, done, total, left)
                _show("\r" + line.ljust(self._drawn))
                self._drawn = len(line)

    def _foretell(self, stage: str, clock: StageClock, left: float, now: float) -> None:
        """Say how long the stage will take, if that is news."""
        if clock is self._foretold:
            is_news = left > _WORTH_A_REVISION and now + left > self._overdue
        else:
            is_news = left > self._worth_a_note
        if is_news:
            more = " more" if clock is self._foretold else ""
            self._foretold, self._overdue, self._reminded = clock, now + 2 * left, False
            self._worth_a_note = _WORTH_ANOTHER_NOTE * max(left, _WORTH_A_NOTE)
            self._note(f"{stage} will take about {duration(left)}{more}")

    def _remind(self) -> None:
        """Say, once, that the work goes on although no estimate covers it."""
        with self._lock:
            if not self._reminded and time.monotonic() > self._overdue:
                self._reminded, self._worth_a_note = True, _WORTH_A_NOTE
                stage = f" ({self._stage})" if self._stage else ""
                self._note(f"still at work{stage}; the time left is not known")

    def _note(self, text: str) -> None:
        self.close()
        _show(f"note: {one_line(text)}\n")

    def close(self) -> None:
        """Erase the bar. It comes back if more progress is reported."""
        with self._lock:
            if self._drawn:
                _show(f"\r{' ' * self._drawn}\r")
                self._drawn = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __del__(self) -> None:
        if getattr(self, "_drawn", 0):  # it is missing if __init__ was never run
            self.close()


@contextmanager
def reminding(bar: ProgressBar) -> Iterator[None]:
    """Within this block, work that reports no steps, or outlasts its estimate, gets a note too."""
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_SILENCE):
            bar._remind()

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook's cell, where a line can be redrawn."""
    with suppress(AttributeError, ValueError):  # it is closed
        return sys.stderr.isatty() or type(sys.stderr).__module__.startswith("ipykernel")
    return False


def _show(text: str) -> None:
    with suppress(OSError):  # progress is never worth failing for
        write(text, sys.stderr)


def _line(stage: str, done: int, total: int | None, left: float | None) -> str:
    """Such as "solving:  40%|████      | 12/30, about 9 s left"."""
    # Only its formatter: a tqdm object would share a lock and a thread with the host program's.
    from tqdm import tqdm

    columns, encoding = _COLUMNS, stream_encoding(sys.stderr)
    with suppress(AttributeError, OSError, ValueError):  # it is no terminal
        columns = min(columns, os.get_terminal_size(sys.stderr.fileno()).columns or columns)
    stage = encodable(one_line(stage), encoding)
    if not total:
        return (f"{stage}: {done:,}" if done else stage)[: columns - 1]
    total = max(done, total)  # an estimated total may be passed
    count = f"{done:,}/{total:,}" + (f", about {duration(left)} left" if left else "")
    form = "{desc}: {percentage:3.0f}%|{bar}| " + count
    plain = encodable("▏", encoding) != "▏"
    return str(tqdm.format_meter(done, total, 0, columns - 1, stage, plain, bar_format=form))
