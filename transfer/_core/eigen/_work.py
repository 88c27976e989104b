"""The running account of one job: its products, for the time left, and its memory."""

import logging
import threading
from concurrent.futures import CancelledError

from transfer._core._limits import LIMITS, Limits
from transfer._runtime._resources import require_memory, size_text
from transfer._types import Progress


class Work:
    """Counts products in units of one in the symmetric sector. Several threads may share it."""

    def __init__(
        self, progress: Progress, expected: float = 0, memory: float = 0, limits: Limits = LIMITS
    ) -> None:
        """`expected` is a first guess at the products; `memory` is in bytes, for vectors."""
        self._progress, self._done, self._total, self._memory = progress, 0.0, expected, memory
        self.limits, self._stopped = limits, threading.Event()

    def tick(self, products: float = 1) -> None:
        """Called before each product. It is where a thread learns that the job has been stopped."""
        if self._stopped.is_set():
            raise CancelledError
        self._total = max(self._total, 1.05 * self._done + products)
        self._progress("solving", round(self._done), round(self._total))
        self._done += products

    def expect(self, products: float) -> None:
        """Revise the number of products that are still to come."""
        self._total = self._done + products

    def stop(self) -> None:
        """Make the other threads give up at their next product."""
        self._stopped.set()

    def reserve(self, size: float) -> None:
        """Refuse a step whose vectors don't fit, and say so if they outgrow the job's estimate."""
        if size > 2**24:
            require_memory(size, "the next step of the eigensolver", "lower `w`; or lower `modes`")
        if self._memory and size > max(self._memory, self.limits.notice_bytes):
            more, self._memory = size_text(size - self._memory), size
            message = "many modes are about equally slow, so this needs %s more memory"
            logging.getLogger("transfer").info(message, more)
