"""Every mode next to the unit circle, with the digits of its gap, from the renewal states."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from transfer._core._label_rule import LEEWAY, label_misses
from transfer._core._modes import Mode, build_mode, with_weights
from transfer._core._observables import Weights, main_pattern, observe
from transfer._core.eigen._describe import unit_factor
from transfer._core.orbits._basis import representation, root_of_unity
from transfer._core.stationary._excursions import Excursions
from transfer._core.stationary._pencil import Roots, amplitudes, slow_roots
from transfer._core.stationary._slow_vectors import SlowVectors
from transfer._types import Array, Progress
from transfer.model._columns import Column
from transfer.model._symmetry import Sector
from transfer.model._tissue import STATIONARY, PatternMode

_LONGEST_PERIOD = 256  # roots of unity of this order are still further apart than 2·FASTEST
# After this many transitions, a gap with this relative error is good enough. The last keeps the
# seven digits of a table.
_GOOD_ENOUGH = ((0, 1e-9), (100_000, 5e-8), (3_000_000, 2e-7))
_UNSEEN = 1e-20  # a million orbits with this share of a vector stay below its rounding error


class ModeCluster(NamedTuple):
    """The modes of one sector next to ω = exp(2πi·turn), where −1/2 < turn ≤ 1/2."""

    sector: Sector
    turn: Fraction

    @classmethod
    def of(cls, mode: Mode) -> "ModeCluster":
        """That of the nearest root of unity."""
        turn = Fraction(cmath.phase(mode.value) / math.tau).limit_denominator(_LONGEST_PERIOD)
        return cls(mode.sector, _centred(turn))

    @property
    def centre(self) -> complex:
        """ω."""
        return complex(root_of_unity(np.array(self.turn.numerator), self.turn.denominator))


def _centred(turn: Fraction) -> Fraction:
    return Fraction(1, 2) if abs(turn) == Fraction(1, 2) else turn


class SlowSpectrum:
    """Solves the clusters of one chain at t > 0, refining its excursions as far as they need."""

    def __init__(self, excursions: Excursions, progress: Progress) -> None:
        self._excursions, self.chain, self._progress = excursions, excursions.chain, progress
        self._references = self.chain.pattern_modes

    def modes(self, reaches: Mapping[ModeCluster, float]) -> dict[ModeCluster, list[Mode]]:
        """The modes of each cluster that may be within its reach of ω, nearest first."""
        solved = {cluster: self._solved_for(cluster) for cluster in reaches}
        by_reach = sorted(reaches, key=reaches.__getitem__)  # so that the larger of two is kept
        roots = self._converge({solved[cluster]: reaches[cluster] for cluster in by_reach})
        modes = {}
        for cluster, reach in reaches.items():
            own = roots[solved[cluster]]
            own = own if solved[cluster].turn == cluster.turn else Roots(*map(np.conj, own))
            labels = self._labels(cluster, own)
            near = np.flatnonzero(np.abs(own.deviations) - own.errors <= reach).tolist()
            modes[cluster] = [self._describe(cluster, own, n, labels.get(n)) for n in near]
        return modes

    def _solved_for(self, cluster: ModeCluster) -> ModeCluster:
        """The cluster whose roots are the same, or at the opposite turn their conjugates."""
        sector, w = cluster.sector, self.chain.w
        if self._representation(sector).dtype == float:
            momentum = min(sector.momentum, w - sector.momentum)
            return ModeCluster(replace(sector, momentum=momentum), abs(cluster.turn))
        return ModeCluster(sector.conjugate(w), -cluster.turn) if cluster.turn < 0 else cluster

    def _representation(self, sector: Sector) -> Array:
        return representation(self.chain.orbits, sector)

    def _converge(self, reaches: Mapping[ModeCluster, float]) -> dict[ModeCluster, Roots]:
        """Lower the cutoffs of the states whose losses spoil a gap, while that is cheap."""
        roots: dict[ModeCluster, Roots] = {}
        while True:
            # All are solved again, since `_describe` needs roots and excursions that match.
            for done, cluster in enumerate(reaches):
                self._progress("resolving slow modes", done, len(reaches))
                rho = self._representation(cluster.sector)
                roots[cluster] = slow_roots(self._excursions, rho, cluster.turn)
            excess = [self._excess(each, roots[each], reaches[each]) for each in reaches]
            if not self._excursions.refine(np.max(excess, axis=0)):
                return roots

    def _excess(self, cluster: ModeCluster, roots: Roots, reach: float) -> Array:
        """Each state's loss over the loss that the gaps within reach can tolerate."""
        work, sizes = self._excursions.work, np.abs(roots.deviations)
        tolerance = max(error for least, error in _GOOD_ENOUGH if work >= least)
        losses = roots.losses.sum(axis=1)
        unresolved = (sizes - roots.errors <= reach) & (losses > tolerance * sizes)
        unresolved[:1] &= not self._holds_lambda1(cluster)
        shares = roots.losses[unresolved] / (tolerance * sizes[unresolved, None])
        # A gap that is mostly loss may be far smaller than it seems.
        shares[roots.losses[unresolved] > sizes[unresolved, None] / 2] = np.inf
        return np.asarray(shares.max(axis=0, initial=0) * shares.shape[1])

    def _holds_lambda1(self, cluster: ModeCluster) -> bool:
        """If so, λ1 is the first root: it is the Perron root, which only the losses move off 1."""
        return cluster == ModeCluster(self.chain.model.symmetry.symmetric_sector, Fraction(0))

    def _labels(self, cluster: ModeCluster, roots: Roots) -> dict[int, str]:
        """The labels, by the number of the root."""
        labels = {0: STATIONARY} if self._holds_lambda1(cluster) else {}
        deviations, errors = roots.deviations, roots.errors[:, None] + roots.errors
        copies = np.abs(deviations[:, None] - deviations) <= errors
        slower = deviations.real + errors < deviations.real[:, None]
        for label, reference in self._references.items():
            here = reference.sector == cluster.sector and cmath.isclose(
                reference.value, cluster.centre
            )
            if label == STATIONARY or not here:
                continue
            along = np.tensordot(roots.left, self._amplitudes(reference.right, cluster.sector), 2)
            weights = along * self._overlaps(roots, reference)
            misses = label_misses(weights, np.ones(len(weights)), slower, copies)
            if reference.value.imag == 0 and self._representation(cluster.sector).dtype == float:
                misses[np.abs(deviations.imag) > roots.errors] = np.inf  # a pair is not one mode
            misses[list(labels)] = np.inf
            if (deserving := np.flatnonzero(misses < LEEWAY)).size:
                labels[int(deserving[np.abs(weights[deserving] - 1).argmin()])] = label
        return labels

    def _amplitudes(self, values: Mapping[Column, complex], sector: Sector) -> Array:
        """The masses, shape (states, degree), of a right vector on the renewal states' columns."""
        orbits, elements = self.chain.orbits.find(values)
        rho, states = self._representation(sector), self._excursions.states
        sign = 1 if 2 * sector.momentum < self.chain.w else -1  # as in `SectorBasis`
        rows = np.array([1, sign * 1j])[: rho.shape[1]] @ rho[elements]
        masses = np.zeros((len(states), rho.shape[1]), complex)
        terms = rows.conj() * np.array(list(values.values()))[:, None]
        np.add.at(masses, np.searchsorted(states, orbits), terms)
        return masses

    def _overlaps(self, roots: Roots, reference: PatternMode) -> Array:
        """x·r for each root, where x is the left vector at t = 0."""
        sizes = self.chain.orbits.sizes(self._excursions.states)[:, None]
        dual = self._amplitudes(reference.wave, reference.sector).conj() / sizes
        return np.tensordot(roots.right, dual, 2)

    def _describe(self, cluster: ModeCluster, roots: Roots, number: int, label: str | None) -> Mode:
        """One root as a mode, normalised as the eigensolver's modes are."""
        u, error = complex(roots.deviations[number]), float(roots.errors[number])
        gap = (2 * u.real + abs(u) ** 2) / (abs(1 + u) * (1 + abs(1 + u)))  # 1 − 1/|1 + u|
        model = self.chain.model
        mode = build_mode(
            cluster.centre / (1 + u), error, cluster.sector, "censored chain", gap=gap, label=label
        )
        if 4 % cluster.turn.denominator:  # ω carries the rounding of an angle of up to 2π
            mode = replace(mode, error=mode.error + 8 * math.ulp(1))
        reference = self._references.get(label or "")
        # The overlap can vanish for λ1, and for a mode that shares its label's weight with copies.
        overlap = self._overlaps(roots, reference)[number] if reference else 0
        right = roots.right[number] / (overlap or 1)
        vectors = SlowVectors(
            model=model,
            w=self.chain.w,
            t=self.chain.t,
            threads=self.chain.threads,
            sector=cluster.sector,
            eigenvalue=mode.value,
            states=self._excursions.states,
            masses=right,
            values=roots.left[number],
            rescale=not overlap,
        )

        # Outside the symmetric sector only the pattern is wanted, and signs are left out for that.
        symmetric = cluster.sector == model.symmetry.symmetric_sector
        rates = right[:, 0] if symmetric else amplitudes(right)
        columns, masses = self._excursions.occupation(rates, mode.value if symmetric else 1)
        norm = float(np.abs(masses).sum())
        seen = np.abs(masses) > _UNSEEN * norm
        orbits, columns, masses = self._excursions.visited[seen], columns[seen], masses[seen]
        pattern = main_pattern(model, observe(model, columns, np.abs(masses)) / norm)
        mode = replace(mode, pattern=reference.pattern if reference else pattern, _expand=vectors)
        if not symmetric:
            return with_weights(mode, Weights.zero(model))
        if not overlap:
            masses *= unit_factor(masses / np.sqrt(self.chain.orbits.sizes(orbits)), norm)
            norm = 1.0
        values = observe(model, columns, masses.real) + 0j
        if mode.value.imag:
            values += 1j * observe(model, columns, masses.imag)
        # The vector is off, and so is the part of it by which it is divided.
        error = float(roots.vector_errors[number]) * norm * (1 + norm)
        weights = Weights.of(model, values, error, "censored chain")
        return with_weights(mode, None if error > 1 else weights)
