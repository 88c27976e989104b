"""Growth from each renewal state to the next, with its length and its group element.

A column is held as g·representative. Keeping g, where a sector would keep only its phase, makes
every number here a sum of positive terms. So a chance of 1e-200 has its digits, and one set of
excursions serves every sector and every eigenvalue. `_censored.py` has plainer ones, without g
or lengths, which can run on the whole T and so also serve where too many transitions are likely.
"""

from contextlib import suppress

import numpy as np

from transfer._core.product._operator import FullChain
from transfer._core.ring._successors import Walker
from transfer._errors import InputError, TooLargeError
from transfer._types import Array

LEAST_CUTOFF = 1e-280  # smaller probabilities may underflow
# The mass that left the renewal state `start`, and is on element·representative after `step` steps.
_FLOW = np.dtype(
    [("start", "i8"), ("orbit", "i8"), ("element", "i8"), ("step", "i8"), ("mass", "f8")]
)
_BASE, _LEVELS = 16.0, 256  # successors are listed down to a probability of _BASE^−level
_STEP_COST = 500  # NumPy's overhead in a step, as a number of transitions
_FIRST_CUTOFF = 1e-11  # cheap, and enough for the states that are soon left
_MARGIN = 30  # the loss falls more slowly than the cutoff, so a cutoff is lowered this much more
_RETRIES = 2  # smaller changes of the cutoffs that are tried after one proves too costly


class Excursions:
    """The excursions from n renewal states, each followed while its mass is above a cutoff.

    Attributes:
        states: (n,) their orbits, ascending.
        stabilisers: (n, order) which group elements fix each one's representative. The `element`
            of a flow is known only up to those of its start, which act on the left.
        arrivals: The flows that end an excursion. Their `orbit` is a position in `states`.
        visits: The flows on the way, from step 0 on. Their `orbit` is a position in `visited`.
        visited: The orbits that any excursion passes, ascending.
        lost: (n,) the probability that an excursion was not followed to its end.
        cutoffs: (n,) the least mass that is followed; 1 before the first round.
        work: The number of transitions followed so far.
    """

    def __init__(self, chain: FullChain, states: Array, most_work: int) -> None:
        """`most_work` is the number of transitions that one round may follow."""
        self.chain, self.states, self._most_work = chain, states, most_work
        self._successors = _SuccessorLists(chain)
        symmetry = chain.model.symmetry
        self._products = np.array(symmetry.products(chain.w))
        columns = map(tuple, chain.orbits.columns(states).tolist())
        self.stabilisers = np.array([[g == c for g in symmetry.images(c)] for c in columns])
        self._cosets = np.array([self._products[own].min(axis=0) for own in self.stabilisers])
        self.arrivals, self.visits = np.empty(0, _FLOW), np.empty(0, _FLOW)
        self.visited, self._columns = states, chain.orbits.columns(states)
        self._failed: list[Array] = []  # cutoffs that proved too costly
        self.lost, self.cutoffs, self.work = np.ones(len(states)), np.ones(len(states)), 0

    def refine(self, excess: Array) -> bool:
        """Lower the cutoffs of the states whose losses are too large. False if none was lowered.

        `excess` holds each state's loss over the loss that can be tolerated. It may be infinite.
        """
        wanted = (excess > 1) & (self.cutoffs > LEAST_CUTOFF)
        falls = np.log(np.maximum(excess, 1)) + np.log(_MARGIN)
        # The work grows steeply as a cutoff falls, so it falls by about one bond's Boltzmann factor
        # at most: by no less than e^10, to get on, and no more than e^300, to stay in range.
        bond = float(np.abs(np.array(self.chain.model.vertical_bonds)).max())
        stride = min(max(1.5 * bond / self.chain.t, 10), 300)
        for _ in range((1 + _RETRIES) * wanted.any()):
            lower = np.minimum(self.cutoffs, self.lost) * np.exp(-np.minimum(falls, stride))
            cutoffs = np.where(wanted, np.maximum(lower, LEAST_CUTOFF), self.cutoffs)
            too_costly = any((cutoffs <= failed).all() for failed in self._failed)
            if not too_costly and self.follow(cutoffs):
                return True
            self._failed.append(np.where(wanted, cutoffs, 1))
            stride = min(stride, falls[wanted].max()) / 2
        return False

    def occupation(self, rates: Array, eigenvalue: complex = 1.0) -> tuple[Array, Array]:
        """Orbit representatives, and the time spent in each by excursions begun at these rates."""
        visits = self.visits
        powers = eigenvalue ** -np.arange(visits["step"].max() + 1.0)
        terms = rates[visits["start"]] * visits["mass"] * powers[visits["step"]]
        masses = np.zeros(len(self.visited), terms.dtype)
        np.add.at(masses, visits["orbit"], terms)
        return self._columns, masses

    def follow(self, cutoffs: Array) -> bool:
        """Follow anew where the cutoff has changed, unless that takes too many transitions."""
        changed, count = cutoffs != self.cutoffs, len(self.states)
        start = np.flatnonzero(changed)
        flows = _flows(start, self.states[start], 0, 0, 1.0)
        arrivals, visits = ([old[~changed[old["start"]]]] for old in (self.arrivals, self.visits))
        visits[0]["orbit"] = self.visited[visits[0]["orbit"]]
        lost, limit = np.where(changed, LEAST_CUTOFF, self.lost), self.work + self._most_work
        while len(flows):
            visits.append(flows)
            least = cutoffs[flows["start"]] / flows["mass"]
            room = limit - self.work
            lists = self._successors.find(flows["orbit"], least, room)
            needed = room + 1 if lists is None else int(lists["count"].sum())
            self.work += _STEP_COST + int(min(needed, room))
            if lists is None or needed > room:
                return False
            lost += np.bincount(flows["start"], flows["mass"] * lists["lost"], count)
            flows = self._advance(flows, lists)
            places = np.searchsorted(self.states, flows["orbit"]).clip(max=count - 1)
            arrived = self.states[places] == flows["orbit"]
            arrivals.append(flows[arrived])
            arrivals[-1]["orbit"] = places[arrived]
            faint = ~arrived & (flows["mass"] < cutoffs[flows["start"]])
            lost += np.bincount(flows["start"][faint], flows["mass"][faint], count)
            flows = flows[~arrived & ~faint]
        self.arrivals, self.visits = np.concatenate(arrivals), np.concatenate(visits)
        self.visited, self.visits["orbit"] = np.unique(self.visits["orbit"], return_inverse=True)
        self.lost, self.cutoffs = lost, cutoffs
        self._columns = self.chain.orbits.columns(self.visited)
        return True

    def _advance(self, flows: Array, lists: Array) -> Array:
        """Take one step, and merge the flows that meet."""
        counts, successors = lists["count"], self._successors
        sources = np.repeat(np.arange(len(flows)), counts)
        entries = np.arange(len(sources)) + (lists["first"] - counts.cumsum() + counts)[sources]
        start = flows["start"][sources]
        element = self._products[flows["element"][sources], successors.elements[entries]]
        shape = len(self.states), len(self.chain.orbits), len(self._products)
        parts = start, successors.orbits[entries], self._cosets[start, element]
        keys, places = np.unique(np.ravel_multi_index(parts, shape), return_inverse=True)
        masses = np.bincount(places, flows["mass"][sources] * successors.probabilities[entries])
        start, orbit, element = np.unravel_index(keys, shape)
        return _flows(start, orbit, element, flows["step"][0] + 1, masses)


def likely_excursions(chain: FullChain, states: Array, most_work: int) -> Excursions | None:
    """A first, rough round from these renewal states. None if even that is too costly.

    Stable patterns are made renewal states too, since the labels need the vectors there.
    """
    for mode in chain.pattern_modes.values():
        states = np.append(states, chain.orbits.find(mode.wave)[0])
    with suppress(InputError):  # the couplings have too many digits for exact energies
        excursions = Excursions(chain, np.unique(states), most_work)
        if excursions.follow(np.full(len(excursions.states), _FIRST_CUTOFF)):
            return excursions
    return None


def _flows(
    start: Array, orbit: Array, element: Array | int, step: int, mass: Array | float
) -> Array:
    flows = np.empty(len(start), _FLOW)
    flows["start"], flows["orbit"], flows["element"] = start, orbit, element
    flows["step"], flows["mass"] = step, mass
    return flows


class _SuccessorLists:
    """The successors element·representative of orbits, listed when they are first needed."""

    _LIST = np.dtype([("first", "i8"), ("count", "i8"), ("lost", "f8")])

    def __init__(self, chain: FullChain) -> None:
        self._chain, self._walker = chain, Walker(chain.model, chain.w, chain.t)
        self._keys, self._lists = np.array([np.iinfo(np.int64).max]), np.zeros(1, self._LIST)
        self.orbits, self.elements = np.empty((2, 0), np.int32)
        self.probabilities = np.empty(0)

    def find(self, orbits: Array, least: Array, limit: float) -> Array | None:
        """Where each orbit's successors of probability `least` or more are; None if too many."""
        levels = np.ceil(-np.log(least) / np.log(_BASE)).astype(np.int64).clip(1, _LEVELS - 1)
        keys = levels * len(self._chain.orbits) + orbits
        missing = np.unique(keys[self._keys[np.searchsorted(self._keys, keys)] != keys])
        if len(missing) and not self._list(missing, limit):
            return None
        return np.asarray(self._lists[np.searchsorted(self._keys, keys)])

    def _list(self, keys: Array, limit: float) -> bool:
        levels, orbits = np.divmod(keys, len(self._chain.orbits))
        columns, parts = self._chain.orbits.columns(orbits), []
        for level in np.unique(levels):
            own, cutoff = columns[levels == level], _BASE ** -float(level)
            try:
                parts.append(self._walker.successors(own, cutoff=cutoff))
            except TooLargeError:
                return False
            if (limit := limit - len(parts[-1].columns)) < 0:
                return False
        lists = np.empty(len(keys), self._LIST)
        lists["count"] = counts = np.concatenate([part.counts for part in parts])
        lists["lost"] = np.concatenate([part.lost for part in parts])
        lists["first"] = len(self.orbits) + counts.cumsum() - counts
        places = np.searchsorted(self._keys, keys)
        self._keys = np.insert(self._keys, places, keys)
        self._lists = np.insert(self._lists, places, lists)
        reached = np.concatenate([part.columns for part in parts])
        orbits, elements = self._chain.orbits.find(reached)
        self.orbits = np.concatenate([self.orbits, orbits], dtype=np.int32)
        self.elements = np.concatenate([self.elements, elements], dtype=np.int32)
        self.probabilities = np.concatenate([self.probabilities, *(p.probabilities for p in parts)])
        return True
