"""The sizes at which one method gives way to another. docs/theory/methods.md shows the choice."""

from dataclasses import dataclass

# Widths of the ring.
WIDEST_ALWAYS_ELIMINATED = 4  # up to here eliminating the whole symmetric sector takes milliseconds
WIDEST_ELIMINATED = 6  # with six kinds at most 7,826 orbits, against 39,996 at w = 7
WIDEST_CHEAP = 8  # up to here a pass over all columns takes milliseconds, and hundreds are no cost
WIDEST_NARROW_RING = 10  # by default, of the rings that scaling solves on all columns
WIDEST_UNSAVED = 10  # a wider solve takes minutes, and so keeps checkpoints unasked
WIDEST_IN_FULL = 12  # one vector of a wider ring takes gigabytes
WIDEST_CHAIN = 256
WIDEST_SCALED = 10**15  # floats hold every integer up to here


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How much work each engine may do. Every error stays valid under any limits.

    Attributes:
        dense_sector: The coordinates up to which the default method writes out a sector's matrix.
        dense_for_small_modes: The same for any method, once small eigenvalues are wanted. LAPACK
            resolves far more of those than an iteration does, and this size takes it a second.
        krylov_schur_bytes: The size of a vector from which Krylov–Schur replaces ARPACK.
        notice_bytes: The memory above which a job says what it needs.
        excursion_transitions: The most in one round of excursions, which take about a second and
            0.4 GB.
        trial_transitions: The most for elimination on a truncated chain, if the gap seems large.
        eliminated_transitions: The same for a small gap.
        extrapolated_transitions: The most in a truncated chain whose eigenvalue is extrapolated.
        chain_transitions: If given, the `limit` of every truncated chain around a pattern.
    """

    dense_sector: int = 500
    dense_for_small_modes: int = 800
    krylov_schur_bytes: int = 2**23
    notice_bytes: int = 2**30
    excursion_transitions: int = 6_000_000
    trial_transitions: int = 20_000
    eliminated_transitions: int = 400_000
    extrapolated_transitions: int = 60_000_000
    chain_transitions: int | None = None


LIMITS = Limits()
