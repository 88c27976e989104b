"""Report how much of a series' work is done, so that the time left can be estimated."""

from collections.abc import Callable
from functools import cache

from transfer._face import Progress

_STEPS = 1000  # in a stage, so that a thousandth of the work is enough for an estimate


class StageProgress:
    """A `Progress` callback for chains and eliminations, which reports the whole stage instead."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self.begin("preparing the series")

    def __call__(self, stage: str, done: int, total: int | None) -> None:
        if self._share:
            self._progress(self._stage, int(_STEPS * min(1, self._share())), _STEPS)
        else:
            self._progress(self._stage, 0, None)

    def begin(self, stage: str, share: Callable[[], float] | None = None) -> None:
        """Start a stage. `share` says how much of it is done, from 0 to 1, if that is known."""
        self._stage, self._share = stage, share


def share_of_work(memory: Callable[[int], float], terms: int) -> Callable[[int], float]:
    """The share of the work for so many terms, as a function of the terms that are known.

    Each order takes several times as long as the last, so a count of terms would mislead. The
    time to reach x^k is taken to be proportional to memory(k).
    """
    return cache(lambda known: memory(max(0, min(known, terms) - 1)) / memory(terms - 1))
