"""An orthonormal basis of one symmetry sector.

A sector is a representation ρ of the group, of degree d = 1 or 2. A vector holds d *amplitudes*
c for each orbit, and its value on the column g·representative is (u · ρ(g) · c) · √(d / order).
The degree is 2 when the mirror pairs the momenta ±m: the block of T is then real and the same for
both, and only the unit vector u tells them apart.

On a free orbit the amplitudes are the coordinates. On a short one they must be fixed by the
stabiliser, which leaves d, one or no coordinates, and they carry the factor √(order / size).
"""

from collections.abc import Mapping

import numpy as np
import scipy.sparse

from transfer._core.orbits._orbits import Orbits
from transfer._runtime._resources import blocks
from transfer._types import Array
from transfer.model._columns import Column
from transfer.model._symmetry import Sector


def root_of_unity(turns: Array, w: int) -> Array:
    """exp(2πi·turns/w), exact at the quarter turns."""
    roots: Array = np.exp(2j * np.pi * (turns % w) / w)
    return np.where(4 * turns % w == 0, roots.round(), roots)


def representation(orbits: Orbits, sector: Sector) -> Array:
    """ρ of shape (order, d, d)."""
    w = orbits.w
    # v(shifted column) = exp(−2πi·m/w) · v(column), since shifting v multiplies it by the inverse.
    phases = root_of_unity(-sector.momentum * np.arange(w), w)
    if 2 * sector.momentum % w == 0:
        shifts = phases.real.reshape(w, 1, 1)
        mirror = (sector.mirror or 1) * np.eye(1)
    elif orbits.symmetry.mirror:
        cosine, sine = phases.real, phases.imag * (1 if 2 * sector.momentum < w else -1)
        shifts = np.array([[cosine, -sine], [sine, cosine]]).transpose(2, 0, 1)
        mirror = np.diag([1.0, -1.0])
    else:
        shifts, mirror = phases.reshape(w, 1, 1), np.eye(1)
    flips = [
        (mirror if has_mirror else np.eye(len(mirror))) * (sector.swap or 1) ** has_swap
        for has_mirror, has_swap in orbits.symmetry.flips
    ]
    return np.array([flip @ shift for shift in shifts for flip in flips])


class SectorBasis:
    """Converts between a sector's coordinates, its amplitudes and values on columns.

    Attributes:
        representation: ρ, of shape (order, degree, degree).
        short_orbits: The orbit of each coordinate that lies on a short orbit. These come last.
    """

    def __init__(self, orbits: Orbits, sector: Sector) -> None:
        self.orbits, self.sector = orbits, sector
        self.representation = representation(orbits, sector)
        self.degree, self.dtype = self.representation.shape[1], self.representation.dtype
        self._free = self.degree * orbits.free_count

        # The mean of ρ over a stabiliser projects on the amplitudes that it fixes.
        fixing = orbits.order // orbits.short_sizes
        projectors = np.tensordot(orbits.stabilisers / fixing[:, None], self.representation, 1)
        values, vectors = np.linalg.eigh(projectors)
        short, kept = np.nonzero(values > 0.5)
        rows = short[:, None] * self.degree + np.arange(self.degree)
        directions, roots = vectors[short, :, kept], np.sqrt(fixing[short])[:, None]
        layout = rows.ravel(), self.degree * np.arange(len(short) + 1)
        shape = len(fixing) * self.degree, len(short)
        self._embed = scipy.sparse.csc_array(((directions * roots).ravel(), *layout), shape)
        self._restrict = scipy.sparse.csr_array(
            ((directions.conj() / roots).ravel(), *layout), shape[::-1]
        )
        self.short_orbits = orbits.free_count + short
        self.dimension = self._free + len(short)
        self._short_scale = np.sqrt(orbits.sizes(self.short_orbits))

    def per_coordinate(self, values: Array) -> Array:
        """Spread one value an orbit over that orbit's coordinates."""
        if self.degree == 1 and self.dimension == len(values):
            return values
        free = np.repeat(values[: self.orbits.free_count], self.degree)
        return np.concatenate([free, values[self.short_orbits]])

    def constant(self) -> Array:
        """√size for each coordinate: in the symmetric sector, the vector that is 1 everywhere."""
        scale = np.full(self.dimension, np.sqrt(self.orbits.order))
        scale[self._free :] = self._short_scale
        return scale

    def mass(self, vector: Array) -> float:
        """Σ √size · |coordinate|. At degree 1 this is the vector's 1-norm over columns."""
        free = sum(np.abs(vector[part]).sum() for part in blocks(self._free))
        return float(
            free * self.orbits.order**0.5 + np.abs(vector[self._free :]) @ self._short_scale
        )

    def peak(self, vector: Array) -> float:
        """max |coordinate| / √size. At degree 1 this is its largest value on any column."""
        free = max((np.abs(vector[part]).max() for part in blocks(self._free)), default=0)
        short = np.abs(vector[self._free :]) / self._short_scale
        return float(short.max(initial=free / self.orbits.order**0.5))

    def amplitudes(self, vector: Array, factors: Array | None = None) -> Array:
        """The amplitudes, shape (orbits, degree), of a vector times one factor an orbit."""
        flat = np.empty(len(self.orbits) * self.degree, np.result_type(vector, self.dtype))
        flat[self._free :] = self._embed @ vector[self._free :]
        free = self.orbits.free_count
        for part in range(self.degree):  # broadcasting over rows of two would be much slower
            own = flat[part :: self.degree]
            if factors is None:
                own[:free] = vector[part : self._free : self.degree]
            else:
                np.multiply(vector[part : self._free : self.degree], factors[:free], out=own[:free])
                own[free:] *= factors[free:]
        return flat.reshape(-1, self.degree)

    def coordinates(self, amplitudes: Array) -> Array:
        """The inverse of `amplitudes`, which it overwrites."""
        flat = amplitudes.ravel()
        flat[self._free : self.dimension] = self._restrict @ flat[self._free :]
        return flat[: self.dimension]

    def places(self, orbits: Array) -> tuple[Array, Array]:
        """The coordinates that lie on these ascending orbits, and each one's orbit among them."""
        free = orbits[orbits < self.orbits.free_count]
        short = np.flatnonzero(np.isin(self.short_orbits, orbits[len(free) :]))
        places = (self.degree * free[:, None] + np.arange(self.degree)).ravel()
        owners = np.concatenate([np.repeat(free, self.degree), self.short_orbits[short]])
        return np.concatenate([places, self._free + short]), np.searchsorted(orbits, owners)

    def between_coordinates(
        self, matrix: scipy.sparse.sparray, orbits: Array
    ) -> scipy.sparse.csr_array:
        """A sparse map of these ascending orbits' amplitudes, as a map of their coordinates."""
        short = orbits[orbits >= self.orbits.free_count] - self.orbits.free_count
        rows = (self.degree * short[:, None] + np.arange(self.degree)).ravel()
        kept = np.isin(self.short_orbits - self.orbits.free_count, short)
        free = scipy.sparse.eye_array(self.degree * (len(orbits) - len(short)))
        embed = scipy.sparse.block_diag([free, self._embed[rows][:, kept]], format="csr")
        restrict = scipy.sparse.block_diag([free, self._restrict[kept][:, rows]], format="csr")
        return restrict @ matrix @ embed

    def expand(self, vector: Array) -> Array:
        """The vector's values on all q^w columns. This keeps the 2-norm."""
        amplitudes, rows = self.amplitudes(vector), self._rows()
        values = np.empty(
            self.orbits.symmetry.kinds**self.orbits.w, np.result_type(amplitudes, rows)
        )
        for block in blocks(len(values)):
            orbit, element = self.orbits.locate(np.arange(block.start, block.stop))
            values[block] = np.einsum("cd,cd->c", rows[element], amplitudes[orbit])
        return values

    def project(self, values: Mapping[Column, complex]) -> Array:
        """The coordinates of a vector given on a few columns: the adjoint of `expand`."""
        orbit, element = self.orbits.find(values)
        terms = self._rows()[element].conj() * np.array(list(values.values()))[:, None]
        terms *= (self.orbits.order / self.orbits.sizes(orbit))[:, None]
        terms = terms if terms.imag.any() else terms.real
        amplitudes = np.zeros((len(self.orbits), self.degree), np.result_type(terms, self.dtype))
        np.add.at(amplitudes, orbit, terms)
        return self.coordinates(amplitudes)

    def _rows(self) -> Array:
        """u · ρ(g) · √(d / order), of shape (order, degree)."""
        rows: Array = self.representation[:, 0]
        if self.degree == 2:
            sign = 1 if 2 * self.sector.momentum < self.orbits.w else -1
            rows = rows + sign * 1j * self.representation[:, 1]
        return rows / float(np.sqrt(self.orbits.order))
