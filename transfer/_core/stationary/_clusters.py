"""Replace the eigensolver's modes whose gaps lack digits by those from the renewal states."""

from transfer._core._modes import Mode, is_unresolved, may_equal, weight_error, with_better_gap
from transfer._core.stationary._pencil import FASTEST
from transfer._core.stationary._slow_spectrum import ModeCluster, SlowSpectrum
from transfer._core.stationary._state import PRECISE
from transfer.model._symmetry import Symmetry
from transfer.model._tissue import STATIONARY


def unresolved_clusters(groups: list[list[Mode]]) -> dict[ModeCluster, list[Mode]]:
    """The modes of each cluster in which some gap lacks digits."""
    clusters: dict[ModeCluster, list[Mode]] = {}
    for mode in (mode for group in groups for mode in group):
        if _reach(mode) < FASTEST / 2:
            clusters.setdefault(ModeCluster.of(mode), []).append(mode)
    return {cluster: modes for cluster, modes in clusters.items() if any(map(is_unresolved, modes))}


def _reach(mode: Mode) -> float:
    """The largest |u| that the mode may have, where λ = ω / (1 + u) and u is small."""
    return (1 + FASTEST) * (abs(mode.value - ModeCluster.of(mode).centre) + mode.error)


def resolve(groups: list[list[Mode]], spectrum: SlowSpectrum, named: bool) -> list[list[Mode]]:
    """The groups, with each of the `unresolved_clusters` solved anew.

    A cluster gains the modes that the eigensolver overlooked in it, unless the modes were asked
    for by their labels, as `named` says. Where the two solvers contradict, the eigensolver stands.
    """
    clusters = unresolved_clusters(groups)
    modes = [mode for group in groups for mode in group]
    names = {mode.label for mode in modes}
    old: set[int] = set()
    new: list[Mode] = []
    reaches = {cluster: max(map(_reach, members)) for cluster, members in clusters.items()}
    for cluster, found in spectrum.modes(reaches).items():
        members = set(map(id, clusters[cluster]))
        others = [m for m in modes if m.sector == cluster.sector and id(m) not in members]
        merged = _merged(clusters[cluster], found, others)
        if merged and not {m.label for m in merged if m.label} & {m.label for m in others}:
            old |= members
            new += [mode for mode in merged if not named or mode.label in names]
    rest = [kept for group in groups if (kept := [m for m in group if id(m) not in old])]
    return rest + _paired(new, spectrum.chain.model.symmetry, spectrum.chain.w)


def _merged(members: list[Mode], found: list[Mode], others: list[Mode]) -> list[Mode] | None:
    """Each member joined with its own mode of `found`, and the rest of those. None if one has none.

    `others` are the eigensolver's further modes of the sector, which must not be listed twice.
    """
    merged, free = [], list(found)
    for member in sorted(members, key=lambda mode: (mode.label != STATIONARY, mode.error)):
        # A label picks the mode. Without one, labelled modes are left to those that have it.
        fitting = [
            (member.label != mode.label, abs(mode.value - member.value), number)
            for number, mode in enumerate(free)
            if may_equal(mode, member)
        ]
        if not fitting:
            return None
        merged.append(_joined(member, free.pop(min(fitting)[-1])))
    known = [other for other in others if other.error < FASTEST]
    return merged + [mode for mode in free if not any(may_equal(mode, each) for each in known)]


def _joined(member: Mode, found: Mode) -> Mode:
    """The best of two solves of one mode. A bound that has enough digits beats an estimate."""
    if member.label != found.label:  # the vectors are normalised in different ways
        return with_better_gap(found, member)
    # Outside the symmetric sector the weights are exactly 0, and say nothing about the vectors.
    mixed = weight_error(member) > max(PRECISE, weight_error(found))
    if member.label != STATIONARY and (
        mixed or (is_unresolved(member) and not weight_error(member))
    ):
        return with_better_gap(found, member)
    return with_better_gap(member, found) if is_unresolved(member) else member


def _paired(modes: list[Mode], symmetry: Symmetry, w: int) -> list[list[Mode]]:
    """The modes in groups, with each conjugate pair in one."""
    groups, modes = [], sorted(modes, key=lambda mode: mode.value.imag)
    while modes:
        mode = modes.pop()
        # With the mirror, the block of T is real in every sector, and holds both of a pair.
        home = mode.sector if symmetry.mirror else mode.sector.conjugate(w)
        partners = [
            other
            for other in modes
            if other.sector == home
            and other.value.imag < 0
            and mode.value.imag > (0 if home == mode.sector else mode.error)
            and abs(other.value.conjugate() - mode.value) <= mode.error + other.error
        ]
        partner = sorted(partners, key=lambda other: abs(other.gap - mode.gap))[:1]
        modes = [other for other in modes if not any(other is each for each in partner)]
        groups.append([mode, *partner])
    return groups
