"""A checked request for modes: what it needs, and what to ask for instead if that is too much."""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from transfer._core._limits import LIMITS, Limits
from transfer._core.eigen._search import search_memory
from transfer._errors import InputError, TooLargeError
from transfer._runtime._advice import fits
from transfer._runtime._resources import available_memory, require_memory, size_text, state_count
from transfer.model._arguments import shown
from transfer.model._model import Model
from transfer.model._numbers import check_integer
from transfer.model._stripes import pattern_of, stripe_modes, why_unstable
from transfer.model._symmetry import Sector
from transfer.spectrum._full_spectrum import chosen_sectors

DEFAULT_MODES = 8
WIDEST_IN_FULL = 12
WIDEST_DEFAULT = 10  # of the rings that scaling solves on all columns
WIDEST_CHAIN = 256
WIDEST_SCALED = 10**15  # floats hold every integer up to here
CIRCULAR = {"lambda5": 1, "lambda6": 1j, "lambda7": -1j, "lambda8": -1}  # at t = 0, Eq. (A6)
_WIDEST_SIZED = 20  # one vector then takes hundreds of terabytes, and a figure would not help
_RESUMABLE_FROM = 11
SAMPLE_CURVES = "sample the curves with growth_curves (python -m transfer.growth)"
_SAMPLE_RATE = "their rate with decay_rates (python -m transfer.rates)"
_LOG = logging.getLogger("transfer")


def check_widest(widest: object) -> int:
    """The argument `widest`, if it is one of the widths that can be used."""
    if (width := check_integer(widest, "widest")) not in (8, 10, WIDEST_IN_FULL):
        raise InputError(
            f"widest = {shown(width)} can't be used: the limit needs the even rings up to 8 at "
            f"least, and none above 12 fits in memory; use `widest={WIDEST_DEFAULT}`, or 8 or 12"
        )
    return width


@dataclass(frozen=True)
class Request:
    """The arguments of `leading_modes`, with `only` read as `labels`."""

    model: Model
    w: int
    t: float
    modes: int | None
    labels: tuple[str, ...]
    momentum: int | None
    method: str
    vectors: bool
    checkpoint: Path | None
    threads: int
    widest: int = WIDEST_DEFAULT
    limits: Limits = LIMITS

    @property
    def count(self) -> int:
        """How many modes to give."""
        return len(self.labels) or self.modes or DEFAULT_MODES

    @property
    def fits_chains(self) -> bool:
        """Whether it asks for the paper's modes alone, as chains and scaling give them."""
        return self.modes in (None, DEFAULT_MODES) and not self.vectors

    @property
    def resumable(self) -> bool:
        """Whether finished sectors are kept on disk."""
        return not self.vectors and (self.checkpoint is not None or self.w >= _RESUMABLE_FROM)

    def sectors(self) -> dict[Sector, int]:
        """The sectors to solve. Refuses labels that don't exist here, or not at this momentum."""
        for label in self.labels:
            if label != "lambda1" and (why := why_unstable(self.model, self.w, pattern_of(label))):
                raise InputError(f"there is no {label} here: {why}")
        return chosen_sectors(self.model, self.w, self.labels, self.momentum)

    def chain_labels(self) -> tuple[str, ...]:
        """The labels that truncated chains are to give. Refuses what they can't."""
        if self.w > WIDEST_CHAIN:
            ways = [*self._scaling_advice(), self._sampling_advice()]
            raise InputError(
                f"w = {self.w} is too wide for the truncated chain, which ends at {WIDEST_CHAIN}; "
                + "; or ".join(ways)
            )
        self.sectors()
        if not (stripes := stripe_modes(self.model, self.w)):
            why = why_unstable(self.model, self.w, "circular")
            raise InputError(
                f"the truncated chain at w = {self.w} starts from stripes, but {why}; "
                f"{self._sampling_advice()}"
            )
        momenta = {"lambda1": 0} | {label: each.sector.momentum for label, each in stripes.items()}
        return self._at_momentum(momenta, "the truncated chain")

    def scaling_labels(self) -> tuple[str, ...]:
        """The labels that scaling is to give. Refuses what it can't."""
        if others := [label for label in self.labels if label not in CIRCULAR]:
            chain = ', or use `method="auto"`' * (self.w <= WIDEST_CHAIN)
            raise InputError(
                f'scaling gives lambda5 … lambda8, and not {others[0]}; use `only="lambda5"`{chain}'
            )
        return self._at_momentum(self._circular_momenta(), "scaling")

    def wide_labels(self) -> tuple[str, ...]:
        """The labels that the chains and scaling are to give together. Refuses what they can't."""
        if self.w <= WIDEST_CHAIN:
            return self.chain_labels()
        if others := [label for label in self.labels if label not in (*CIRCULAR, "lambda1")]:
            raise InputError(
                f"{others[0]} needs the truncated chain, which ends at w = {WIDEST_CHAIN}; "
                f'use `w={WIDEST_CHAIN}`, or `only="lambda5"`'
            )
        return self._at_momentum({"lambda1": 0} | self._circular_momenta(), "scaling")

    def _circular_momenta(self) -> dict[str, int]:
        """The momenta of λ5 … λ8, if scaling can give them at this width."""
        if self.w % 2:
            raise InputError(
                f"circular stripes don't fit w = {self.w}, which must be even; "
                f"use `w={max(4, self.w + 1)}`"
            )
        if self.w < 4:
            raise InputError('w = 2 is too narrow for scaling; use `method="auto"`')
        if self.w > WIDEST_SCALED:
            raise InputError(
                f"`w` is too large for floats to hold; use `w={WIDEST_SCALED}` or less"
            )
        return {label: self.w // 2 * bool(value.imag) for label, value in CIRCULAR.items()}

    def _at_momentum(self, momenta: dict[str, int], source: str) -> tuple[str, ...]:
        """The labels asked for, or else all that have the momentum asked for."""
        fitting = tuple(label for label in momenta if self.momentum in (None, momenta[label]))
        if wrong := [label for label in self.labels if label not in fitting]:
            raise InputError(f"{wrong[0]} has momentum {momenta[wrong[0]]}, not {self.momentum}")
        if not fitting:
            raise InputError(
                f"none of the modes that {source} gives has momentum {self.momentum}; "
                f"use one of {', '.join(map(str, sorted(set(momenta.values()))))}"
            )
        return self.labels or fitting

    def require_memory(self) -> None:
        """Refuse a solve on all columns that would not fit, and name requests that would."""
        job = f"a {'dense' if self.method == 'dense' else 'full'} solve at w = {self.w}"
        if self.method == "auto" and self.w % 2 and self.w > WIDEST_IN_FULL:
            job = f"no stripes fit an odd w, so there is no shortcut, and {job}"
        if math.isinf(size := self._memory()):
            raise TooLargeError(f"{job} would not fit in any machine's memory; {self._advice()}")
        # Only the first products show whether a coarse chain serves. If it does not, the larger
        # step that takes its place is refused in turn, before it allocates.
        if (least := self._memory(least=True)) > available_memory():
            require_memory(least, job, self._advice())
        if size > self.limits.notice_bytes:
            less = f" at most, and {size_text(least)} at a low enough t" * (least < 0.9 * size)
            _LOG.info("%s needs about %s of memory%s", job, size_text(size), less)

    def _memory(self, least: bool = False) -> float:
        if self.w > _WIDEST_SIZED:  # even listing its sectors could take long
            return math.inf
        options = self.count, self.method, self.threads, self.resumable
        return search_memory(self.model.symmetry, self.w, self.sectors(), *options, least=least)

    def _fits(self) -> bool:
        if (self.modes or 0) <= state_count(self.w) and (self.momentum or 0) < self.w:
            with suppress(InputError):
                return fits(self._memory())
        return False

    def _advice(self) -> str:
        """Changes to this request, each of which has been checked to be accepted."""
        ways = []
        if self.method == "dense" and replace(self, method="auto")._fits():
            ways.append('use `method="auto"`')
        narrower = range(min(self.w - 1, WIDEST_IN_FULL), 0, -1)
        if w := next((w for w in narrower if replace(self, w=w)._fits()), None):
            ways.append(f"use `w={w}`")
        if not self.labels and replace(self, modes=None, labels=("lambda5",))._fits():
            ways.append('use `only="lambda5"`' + " without `modes`" * bool(self.modes))
        with suppress(InputError):
            if (even := self._even()).w <= WIDEST_CHAIN:
                even.chain_labels()
                ways.append(self._switch("for the paper's modes alone", "truncated"))
        ways += self._scaling_advice() + [self._sampling_advice()] * (self.w > WIDEST_CHAIN)
        return "; or ".join(ways) or "lower `w` and `modes`"

    def _scaling_advice(self) -> list[str]:
        if self.w > WIDEST_IN_FULL and not why_unstable(self.model, self._even().w, "circular"):
            with suppress(InputError):
                self._even().scaling_labels()
                return [self._switch("for λ5 … λ8 at a low enough t", "scaling")]
        return []

    def _sampling_advice(self) -> str:
        if why_unstable(self.model, self.w, "circular"):
            return f'{SAMPLE_CURVES} and `start="random"`'
        return f"{SAMPLE_CURVES} and, at a low enough t, {_SAMPLE_RATE}"

    def _even(self) -> "Request":
        return replace(self, w=self.w + self.w % 2)

    def _switch(self, purpose: str, method: str) -> str:
        """Advice to use a method that needs an even width, and gives only the paper's modes."""
        way = f'{purpose} use `method="{method}"`'
        way += f" at an even w, such as `w={self.w + 1}`" * (self.w % 2)
        dropped = ["`modes`"] * bool(self.modes) + ["`vectors`"] * self.vectors
        return way + f", without {' and '.join(dropped)}" * bool(dropped)
