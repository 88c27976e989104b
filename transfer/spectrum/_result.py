"""What the solvers of this folder return: a spectrum with its plan, and a rate per site."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, overload

from transfer._core._modes import Mode
from transfer._display import Displayed
from transfer._runtime._resources import size_text
from transfer.model._model import Model

Reason: TypeAlias = Literal[
    "asked for",
    "narrow ring",
    "odd width",
    "other modes or vectors",
    "wide ring",
    "too wide for a chain",
]


@dataclass(frozen=True, kw_only=True)
class Plan:
    """How a request for modes is answered, as decided before any solve.

    Attributes:
        engine: "scaling or chain" takes each mode from the one with the smaller error.
        labels: The modes to give. With none, they are the leading ones.
        transitions: About the most that one truncated chain may have, if the engine uses any.
        memory: An estimate of the peak bytes.
        seconds: A rough guess at the time on two cores, or None if there is none.
    """

    engine: Literal["full ring", "truncated chain", "scaling", "scaling or chain"]
    reason: Reason
    labels: tuple[str, ...]
    transitions: int | None = None
    memory: float
    seconds: float | None

    def __str__(self) -> str:
        time = "" if self.seconds is None else f" and roughly {math.ceil(self.seconds):,} s"
        return f"{self.engine} ({self.reason}), in about {size_text(self.memory)}{time}"


@dataclass(frozen=True, kw_only=True)
class Ring:
    """The rate per site of one narrow ring, as one term of the sequence whose limit is f.

    Attributes:
        w: The number of sites.
        rate, error: −ln|λ6| / w. λ6 is the best guide of the four, since it can't mix with λ1.
        splitting: The largest |ln(λ/λ₀) / w + rate| among λ5 … λ8, where λ₀ is the value at t = 0.
            None after the first three rings: solving for λ6 alone halves the cost.
        method: "full" if it was solved on all columns, or "truncated" if on a truncated chain.
    """

    w: int
    rate: float
    error: float
    splitting: float | None
    method: str


@dataclass(frozen=True, kw_only=True)
class RatePerSite(Displayed, report="transfer.spectrum._rate_report:rate_report"):
    """The rate f at which lasting radial domains appear in circular stripes, per site and column.

    Attributes:
        rate: f. In a wide ring λ5 = exp(−w·f), so the first domain appears after 1/(w·f) columns
            on average.
        error: An estimate of its error, not a bound.
        rings: The narrow rings that it rests on. There are none at t = 0, where f = 0.
    """

    model: Model
    t: float
    rate: float
    error: float
    rings: tuple[Ring, ...] = field(default=(), repr=False)


@dataclass(frozen=True, kw_only=True)
class ScaledMode(Mode):
    """A mode from the rate per site. It keeps −ln|λ|, since λ itself underflows in a wide ring.

    Attributes:
        decay, decay_error: −ln|λ| = w·f, per column, and an estimate of its error.
        per_site: f.
    """

    decay: float
    decay_error: float
    per_site: RatePerSite = field(repr=False, compare=False)

    def _lifetime(self, side: int) -> float:
        decay = self.decay - side * self.decay_error
        return 1 / decay if decay > 0 else math.inf

    @property
    def lifetime_error(self) -> float:
        """The error of `lifetime`, which follows from that of `decay`."""
        return self._lifetime(1) - self._lifetime(0) if self.decay else 0.0


@dataclass(frozen=True, kw_only=True)
class Spectrum(Displayed, report="transfer.spectrum._report:spectrum_report"):
    """Modes by falling modulus. Index it by position, or by label: `spectrum["lambda5"]`.

    Attributes:
        method: "dense", "arnoldi", "truncated" or "scaling"; or one of the others with
            "+truncated", if only some modes are from a truncated chain. "arnoldi" stands for any
            iterative solve on all columns. Without such a solve or a dense one, the modes are the
            paper's, and need not be the leading ones.
        completeness: "proven" if it was shown that no eigenvalue of larger modulus is missing,
            "probable" if that rests on a random survey, and None if the modes were chosen by label.
        plan: The `engine` that was chosen, the `reason`, and estimates of `memory` and `seconds`.
    """

    model: Model
    w: int
    t: float
    method: str
    modes: tuple[Mode, ...]
    completeness: str | None = None
    plan: Plan | None = field(default=None, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.modes)

    def __iter__(self) -> Iterator[Mode]:
        return iter(self.modes)

    def __contains__(self, item: object) -> bool:
        return any(item in (mode, mode.label) for mode in self.modes)

    @overload
    def __getitem__(self, key: int | str) -> Mode: ...
    @overload
    def __getitem__(self, key: slice) -> tuple[Mode, ...]: ...
    def __getitem__(self, key: int | str | slice) -> Mode | tuple[Mode, ...]:
        if not isinstance(key, str):
            return self.modes[key]
        labelled = {mode.label: mode for mode in self.modes if mode.label}
        if key not in labelled:
            raise KeyError(f"no mode here is {key}; the labels are {', '.join(labelled) or 'none'}")
        return labelled[key]
