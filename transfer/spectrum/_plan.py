"""The planner: which engine answers a request for modes, at what cost, or why none can.

It solves nothing. docs/theory/methods.md shows the whole choice, with the steps that the engines
take once they have seen some numbers.
"""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from transfer._core._limits import (
    LIMITS,
    WIDEST_CHAIN,
    WIDEST_IN_FULL,
    WIDEST_NARROW_RING,
    WIDEST_SCALED,
    WIDEST_UNSAVED,
    Limits,
)
from transfer._core._memory import BYTES_PER_TRANSITION, sector_dimension
from transfer._core.eigen._search import search_memory
from transfer._errors import InputError, TooLargeError
from transfer._runtime._advice import fits
from transfer._runtime._resources import available_memory, require_memory, size_text, state_count
from transfer.model._arguments import shown
from transfer.model._model import Model
from transfer.model._numbers import check_integer
from transfer.model._stripes import pattern_of, why_unstable
from transfer.model._symmetry import Sector
from transfer.spectrum._full_spectrum import chosen_sectors
from transfer.spectrum._result import Plan, Reason

DEFAULT_MODES = 8
CIRCULAR = {"lambda5": 1, "lambda6": 1j, "lambda7": -1j, "lambda8": -1}  # at t = 0, Eq. (A6)
SAMPLE_CURVES = "sample the curves with growth_curves (python -m transfer.growth)"
_SAMPLE_RATE = "their rate with decay_rates (python -m transfer.rates)"
_WIDEST_SIZED = 20  # one vector then takes hundreds of terabytes, and a figure would not help

# These fit the jobs in docs/reference/performance.md, in which a coarse chain serves.
_COARSE_PRODUCTS, _PRODUCTS_A_MODE = 18, 15
_SECONDS_AN_ORBIT = 35e-9  # for one product on an even ring, with the solver's work on the result
_SECONDS_A_SITE = 2.5e-7  # a truncated chain costs in proportion to its transitions times w
_QUICK_CHAIN = 6_000_000  # transitions times w: what the default method gives to each chain
_LOG = logging.getLogger("transfer")


@dataclass(frozen=True, kw_only=True)
class Request:
    """The checked arguments of `leading_modes`, with `only` read as `labels`."""

    model: Model
    w: int
    t: float
    threads: int
    modes: int | None = None
    labels: tuple[str, ...] = ()
    momentum: int | None = None
    method: str = "auto"
    vectors: bool = False
    checkpoint: Path | None = None
    widest: int = WIDEST_NARROW_RING
    limits: Limits = LIMITS

    @property
    def count(self) -> int:
        """How many modes to give."""
        return len(self.labels) or self.modes or DEFAULT_MODES

    @property
    def resumable(self) -> bool:
        """Whether finished sectors are kept on disk."""
        return not self.vectors and (self.checkpoint is not None or self.w > WIDEST_UNSAVED)

    def sectors(self) -> dict[Sector, int]:
        """The sectors to solve. Refuses labels that don't exist here, or not at this momentum."""
        for label in self.labels:
            if label != "lambda1" and (why := why_unstable(self.model, self.w, pattern_of(label))):
                raise InputError(f"there is no {label} here: {why}")
        return chosen_sectors(self.model, self.w, self.labels, self.momentum)


def check_widest(widest: object) -> int:
    """The argument `widest`, if it is one of the widths that can be used."""
    if (width := check_integer(widest, "widest")) not in (8, 10, WIDEST_IN_FULL):
        raise InputError(
            f"widest = {shown(width)} can't be used: the limit needs the even rings up to 8 at "
            "least, and none above 12 fits in memory; "
            f"use `widest={WIDEST_NARROW_RING}`, or 8 or 12"
        )
    return width


def make_plan(request: Request) -> Plan:
    """Choose the engine. Raises InputError, with a request that would work, if there is none."""
    method, w = request.method, request.w
    only_the_papers = request.modes in (None, DEFAULT_MODES) and not request.vectors
    if method in ("truncated", "scaling") and not only_the_papers:
        source = "the truncated chain" if method == "truncated" else method
        raise InputError(
            f"{source} gives the paper's modes, without vectors; leave out `modes` and "
            '`vectors`, and choose among them with `only`, or use `method="auto"`'
        )
    if method == "truncated":
        return _on_chains(request, request.limits.extrapolated_transitions)
    if method == "scaling":
        return _by_scaling(request, "asked for", _scaling_labels(request))
    if method != "auto":
        return _on_full_ring(request, "asked for")
    if w <= WIDEST_IN_FULL:
        return _on_full_ring(request, "narrow ring")
    if w % 2:
        return _on_full_ring(request, "odd width")
    if not only_the_papers:
        return _on_full_ring(request, "other modes or vectors")
    if w > WIDEST_CHAIN:
        return _by_scaling(request, "too wide for a chain", _labels_beyond_chains(request))
    chains = _on_chains(request, _QUICK_CHAIN // w)
    both = _by_scaling(request, "wide ring", chains.labels)
    return replace(
        both,
        engine="scaling or chain",
        transitions=chains.transitions,
        memory=max(both.memory, chains.memory),
        seconds=(both.seconds or 0) + (chains.seconds or 0),
    )


def _on_full_ring(request: Request, reason: Reason) -> Plan:
    """Refuses a solve on all columns that would not fit, and announces a large one."""
    job = f"a {'dense' if request.method == 'dense' else 'full'} solve at w = {request.w}"
    if reason == "odd width":
        job = f"no stripes fit an odd w, so there is no shortcut, and {job}"
    if math.isinf(size := _memory(request)):
        raise TooLargeError(f"{job} would not fit in any machine's memory; {_advice(request)}")
    # Only the first products show whether a coarse chain serves. If it does not, the larger step
    # that takes its place is refused in turn, before it allocates.
    if (least := _memory(request, least=True)) > available_memory():
        require_memory(least, job, _advice(request))
    if size > request.limits.notice_bytes:
        less = f" at most, and {size_text(least)} at a low enough t" if least < 0.9 * size else ""
        _LOG.info("%s needs about %s of memory%s", job, size_text(size), less)
    seconds = _seconds(request.model, request.w, request.count)
    return Plan(
        engine="full ring",
        reason=reason,
        labels=request.labels,
        memory=size,
        seconds=None if request.method == "dense" else seconds,
    )


def _on_chains(request: Request, transitions: int) -> Plan:
    """A chain stops growing before the memory runs out, so its size is no reason to refuse."""
    return Plan(
        engine="truncated chain",
        reason="asked for",
        labels=_chain_labels(request),
        transitions=transitions,
        memory=transitions * BYTES_PER_TRANSITION,
        seconds=transitions * request.w * _SECONDS_A_SITE,
    )


def _by_scaling(request: Request, reason: Reason, labels: tuple[str, ...]) -> Plan:
    """The cost is that of one mode of the widest ring, which is refused only if it is needed."""
    symmetry, w = request.model.symmetry, request.widest
    memory = search_memory(symmetry, w, {symmetry.symmetric_sector: 1}, 1, "auto")
    seconds = _seconds(request.model, w, 1)
    return Plan(engine="scaling", reason=reason, labels=labels, memory=memory, seconds=seconds)


def expected_products(count: int) -> int:
    """A first guess at the products with T that so many modes of the full ring take."""
    return _COARSE_PRODUCTS + _PRODUCTS_A_MODE * count


def _seconds(model: Model, w: int, count: int) -> float:
    """An odd ring splits into halves that few symmetries keep, and costs w/2 times as much."""
    orbits = sector_dimension(model.symmetry, w, model.symmetry.symmetric_sector)
    return expected_products(count) * orbits * _SECONDS_AN_ORBIT * (w / 2 if w % 2 else 1)


def _memory(request: Request, least: bool = False) -> float:
    if request.w > _WIDEST_SIZED:  # even listing its sectors could take long
        return math.inf
    symmetry, sectors = request.model.symmetry, request.sectors()
    options = request.count, request.method, request.threads, request.resumable
    return search_memory(symmetry, request.w, sectors, *options, least=least)


# What the engines for wide rings can give. Each function refuses what its engine can't.


def _chain_labels(request: Request) -> tuple[str, ...]:
    model, w = request.model, request.w
    if w > WIDEST_CHAIN:
        ways = "; or ".join([*_scaling_advice(request), _sampling_advice(request)])
        raise InputError(
            f"w = {w} is too wide for the truncated chain, which ends at {WIDEST_CHAIN}; {ways}"
        )
    request.sectors()
    if not (stripes := model.pattern_modes(w)):
        why = why_unstable(model, w, "circular")
        raise InputError(
            f"the truncated chain at w = {w} starts from stripes, but {why}; "
            f"{_sampling_advice(request)}"
        )
    momenta = {"lambda1": 0} | {label: each.sector.momentum for label, each in stripes.items()}
    return _at_momentum(request, momenta, "the truncated chain")


def _scaling_labels(request: Request) -> tuple[str, ...]:
    if others := [label for label in request.labels if label not in CIRCULAR]:
        chain = ', or use `method="auto"`' if request.w <= WIDEST_CHAIN else ""
        raise InputError(
            f'scaling gives lambda5 … lambda8, and not {others[0]}; use `only="lambda5"`{chain}'
        )
    return _at_momentum(request, _circular_momenta(request.w), "scaling")


def _labels_beyond_chains(request: Request) -> tuple[str, ...]:
    if others := [label for label in request.labels if label not in (*CIRCULAR, "lambda1")]:
        raise InputError(
            f"{others[0]} needs the truncated chain, which ends at w = {WIDEST_CHAIN}; "
            f'use `w={WIDEST_CHAIN}`, or `only="lambda5"`'
        )
    return _at_momentum(request, {"lambda1": 0} | _circular_momenta(request.w), "scaling")


def _circular_momenta(w: int) -> dict[str, int]:
    """The momenta of λ5 … λ8, if scaling can give them at this width."""
    if w % 2:
        raise InputError(
            f"circular stripes don't fit w = {w}, which must be even; use `w={max(4, w + 1)}`"
        )
    if w < 4:
        raise InputError('w = 2 is too narrow for scaling; use `method="auto"`')
    if w > WIDEST_SCALED:
        raise InputError(f"`w` is too large for floats to hold; use `w={WIDEST_SCALED}` or less")
    return {label: w // 2 if value.imag else 0 for label, value in CIRCULAR.items()}


def _at_momentum(request: Request, momenta: dict[str, int], source: str) -> tuple[str, ...]:
    """The labels asked for, or else all that have the momentum asked for."""
    fitting = tuple(label for label in momenta if request.momentum in (None, momenta[label]))
    if wrong := [label for label in request.labels if label not in fitting]:
        raise InputError(f"{wrong[0]} has momentum {momenta[wrong[0]]}, not {request.momentum}")
    if not fitting:
        raise InputError(
            f"none of the modes that {source} gives has momentum {request.momentum}; "
            f"use one of {', '.join(map(str, sorted(set(momenta.values()))))}"
        )
    return request.labels or fitting


# Advice for a refusal. Each change that it names has been checked to be accepted.


def _advice(request: Request) -> str:
    ways = []
    if request.method == "dense" and _fits(replace(request, method="auto")):
        ways.append('use `method="auto"`')
    narrower = range(min(request.w - 1, WIDEST_IN_FULL), 0, -1)
    if w := next((w for w in narrower if _fits(replace(request, w=w))), None):
        ways.append(f"use `w={w}`")
    if not request.labels and _fits(replace(request, modes=None, labels=("lambda5",))):
        ways.append('use `only="lambda5"`' + (" without `modes`" if request.modes else ""))
    with suppress(InputError):
        if (even := _even(request)).w <= WIDEST_CHAIN:
            _chain_labels(even)
            ways.append(_switch(request, "for the paper's modes alone", "truncated"))
    ways += _scaling_advice(request)
    if request.w > WIDEST_CHAIN:
        ways.append(_sampling_advice(request))
    return "; or ".join(ways) or "lower `w` and `modes`"


def _fits(request: Request) -> bool:
    if (request.modes or 0) <= state_count(request.w) and (request.momentum or 0) < request.w:
        with suppress(InputError):
            return fits(_memory(request))
    return False


def _scaling_advice(request: Request) -> list[str]:
    even = _even(request)
    if request.w > WIDEST_IN_FULL and not why_unstable(even.model, even.w, "circular"):
        with suppress(InputError):
            _scaling_labels(even)
            return [_switch(request, "for λ5 … λ8 at a low enough t", "scaling")]
    return []


def _sampling_advice(request: Request) -> str:
    if why_unstable(request.model, request.w, "circular"):
        return f'{SAMPLE_CURVES} and `start="random"`'
    return f"{SAMPLE_CURVES} and, at a low enough t, {_SAMPLE_RATE}"


def _even(request: Request) -> Request:
    return replace(request, w=request.w + request.w % 2)


def _switch(request: Request, purpose: str, method: str) -> str:
    """Advice to use a method that needs an even width, and gives only the paper's modes."""
    way = f'{purpose} use `method="{method}"`'
    if request.w % 2:
        way += f" at an even w, such as `w={request.w + 1}`"
    if dropped := [f"`{name}`" for name in ("modes", "vectors") if getattr(request, name)]:
        way += f", without {' and '.join(dropped)}"
    return way
