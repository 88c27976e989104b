"""The binding energy of a new column, and the new column that binds most, exactly and at any w.

Given the old column, the energy of the new one has one term for each site, which depends on the
cone there and on the cone above. So each site is a 6×6 transfer matrix [cone above, cone], and a
sum over all 6^w new columns is the trace of a product of w such matrices. A maximum is the same
trace in the max-plus algebra, which is Viterbi's algorithm (Rabiner 1989).

Here the product is max-plus, in integers of any size. `matrix/_entry.py` multiplies the same
matrices as polynomials, which keeps the weight of each energy apart. `_core/ring/_walk.py` has its
own copy of the recursion, because it is compiled for millions of old columns, in 64 bits.
"""

from functools import reduce
from itertools import accumulate

import numpy as np

from transfer._types import Array
from transfer.model._columns import Column
from transfer.model._integers import IntegerBonds


def column_energy(bonds: IntegerBonds, old: Column, new: Column) -> int:
    """B_intra(new) + B_inter(old, new), which is −E in Eq. (5), in energy quanta."""
    return sum(
        bonds.vertical[new[site - 1]][cone] + bonds.horizontal[old[site]][cone]
        for site, cone in enumerate(new)
    )


def best_column(bonds: IntegerBonds, old: Column, allowed: Array, preferred: Array) -> Column:
    """The new column that binds most after `old`, by Viterbi's algorithm around the ring.

    `allowed` and `preferred` are masks [site, cone]. Only allowed cones are used, and of columns
    that tie, one with the most preferred cones is returned.
    """
    scores = _scores(bonds, old, allowed, preferred, len(old))
    products = list(accumulate(scores, _max_plus))  # [site][the ring's last cone, the site's cone]
    # Close the ring at the best last cone, then trace the best path back up to the first site.
    cones = [int(products[-1].diagonal().argmax())]
    for above, score in zip(products[-2::-1], scores[:0:-1], strict=True):
        cones.append(int((above[cones[0]] + score[:, cones[-1]]).argmax()))
    return tuple(reversed(cones))


def is_only_best(bonds: IntegerBonds, old: Column, new: Column, allowed: Array, w: int) -> bool:
    """Whether `new` binds more than any other column after `old`, in O(log w) steps.

    `old` and `new` are one period, repeated around w sites, and `allowed` is a mask [cone].
    The real w is needed: a column of another period may bind more only once the ring is wide.
    """
    differs = np.arange(len(allowed)) != np.array(new)[:, None]
    product = period = reduce(_max_plus, _scores(bonds, old, allowed, differs, w))
    for bit in f"{w // len(old):b}"[1:]:  # the power of `period`, by repeated squaring
        product = _max_plus(product, product)
        product = _max_plus(product, period) if bit == "1" else product
    # The best score is (w + 1) · energy + the number of sites that differ from `new`. So another
    # column that merely ties would outscore `new`, and leave a remainder.
    return int(product.diagonal().max()) % (w + 1) == 0


def _scores(bonds: IntegerBonds, old: Column, allowed: Array, preferred: Array, w: int) -> Array:
    """[site, cone above, cone] → (w + 1) · energy, plus 1 if the cone is preferred.

    A ring has at most w preferred cones, so they decide only between columns of equal energy.
    A cone that is not allowed has a score so low that no best column contains it.
    """
    penalty = 4 * (w + 1) ** 2 * (1 + bonds.largest)  # more than any two columns differ by
    kind = np.int64 if (w + 1) * penalty < 2**63 else object
    scores = (w + 1) * bonds.sites(kind)[list(old)] + preferred[:, None]
    return np.where(allowed[..., None, :], scores, np.array(-penalty, kind))


def _max_plus(left: Array, right: Array) -> Array:
    """The matrix product with maxima for sums, and sums for products."""
    product: Array = (left[:, :, None] + right).max(axis=1)
    return product
