"""The tables of the paper's appendix, computed afresh and then set beside the printed ones."""

from collections.abc import Iterator, Mapping
from typing import Any

import sympy

from perturbation._comparison import Comparison, named_tables, printed, read_printed
from perturbation.appendix._stripe_block import COLUMNS, escape_constants, stripe_blocks
from perturbation.series import Series, eigenvalue_series, g, terms_of
from transfer import Model
from transfer._face import Progress, no_progress, power_of_g, stripe_modes

WIDTH = 8
_GREEK = {"mu": "μ", "nu": "ν", "xi": "ξ", "lambda": "λ", "gamma": "γ", "delta": "δ"}


def appendix_tables(
    *, threads: int | None = None, progress: Progress = no_progress
) -> Mapping[str, tuple[Comparison, ...]]:
    """Every table of the paper's appendix, at its σ/σ′ = 3/2 and w = 8.

    Args:
        threads: By default, one for each core.
        progress: Called as progress(stage, done, total) during the work.

    Returns:
        The rows of each table, by its name. "T0", "T2", "T3" and "other_blocks" hold T on A…H by
        power of g, Eq. (A2); "constants" those of Eq. (A3); "vectors" the x_l and y_l of Eq. (A6);
        "eigenvalues" the terms of Eq. (B2); "weights" those of Eq. (A22); and "fits" the γ and δ of
        Eqs. (B7) and (B8).

    Raises:
        InputError: `threads` is not a positive integer, or `progress` can't be called.

    Example:
        >>> import perturbation
        >>> row = perturbation.appendix_tables()["constants"][0]
        >>> row.quantity, row.exact, row.agrees
        ('μ1', 8, True)
    """

    def expand(w: int, order: str, eigenvectors: bool = False) -> Series:
        return eigenvalue_series(
            Model(), w=w, order=order, eigenvectors=eigenvectors, threads=threads, progress=progress
        )

    values, vectors, wide = expand(WIDTH, "7/2"), expand(WIDTH, "3", True), expand(16, "5/2")
    blocks = stripe_blocks(Model(), WIDTH, 3)
    constants = escape_constants(blocks, WIDTH)

    paper = printed()
    tables = {name: _block(name, blocks[int(name[1:])], paper) for name in paper["blocks"]}
    tables |= {
        "other_blocks": (
            _row(
                f"entries of T at {power_of_g(power)}",
                text,
                len(blocks[read_printed(power)].values()),
            )
            for power, text in paper["other_blocks"].items()
        ),
        "constants": (
            _row(_greek(k), text, constants[k]) for k, text in paper["constants"].items()
        ),
        "vectors": _vectors(vectors, paper["vectors"]),
        "eigenvalues": _eigenvalues(values, paper["eigenvalues"]),
        "weights": _weights(vectors, paper["weights"]),
        "fits": (row for one in (values, wide) for row in _fits(one, paper["fits"][str(one.w)])),
    }
    return named_tables(tables)


def _greek(name: str) -> str:
    word = name.rstrip("0123456789")
    return _GREEK[word] + name.removeprefix(word)


def _row(quantity: str, text: str, exact: Any) -> Comparison:
    exact = sympy.sympify(exact)
    return Comparison(
        quantity=quantity, paper=text, exact=exact, agrees=read_printed(text) == exact
    )


def _block(name: str, block: Any, paper: dict[str, Any]) -> Iterator[Comparison]:
    names = {key: read_printed(text) for key, text in paper["constants"].items()}
    for new, text, row in zip(COLUMNS, paper["blocks"][name], block.tolist(), strict=True):
        numbers = read_printed(text, names | {"w0": sympy.Integer(WIDTH // 4)})
        yield _row(f"{name}, row {new}", str(numbers), tuple(row))


def _vectors(series: Series, paper: dict[str, str]) -> Iterator[Comparison]:
    for name, text in paper.items():
        mode = series["lambda" + name[1:]]
        yield _row(
            name, text, sympy.sympify(mode.left if name[0] == "x" else mode.right).subs(g, 0)
        )


def _eigenvalues(series: Series, paper: dict[str, Any]) -> Iterator[Comparison]:
    """A row for every power that occurs in any mode, so that the zeros are compared too."""
    powers = {power for mode in series.modes for power in terms_of(mode.eigenvalue)}
    powers |= {read_printed(k) for mode in paper.values() for part in mode.values() for k in part}
    for label, mode in series.items():
        terms = terms_of(mode.eigenvalue)
        for key, part in (("re", sympy.re), ("im", sympy.im)):
            texts = paper[label].get(key, {})
            if texts or any(map(part, terms.values())):
                is_complex = "im" in paper[label] or key == "im"
                name = f"{key.title()} {_greek(label)}" if is_complex else _greek(label)
                for power in sorted(powers):
                    quantity = f"{name} at {power_of_g(power) if power else 'g^0'}"
                    yield _row(quantity, texts.get(str(power), "0"), part(terms.get(power, 0)))


def _weights(series: Series, paper: dict[str, Any]) -> Iterator[Comparison]:
    stripes = stripe_modes(series.model, series.w)
    for pattern, texts in paper.items():
        for label, text in texts.items():
            mode, claim = series[label], read_printed(text, {"g": g})
            exact = getattr(mode, pattern)
            if stripes[label].sector.momentum == 0:  # the others vanish by symmetry
                exact += sympy.O(g ** (sympy.Rational(mode.vector_order) + series.step))
            agrees = exact + claim.getO() == claim
            quantity = f"{pattern} weight of {_greek(label)}"
            yield Comparison(quantity=quantity, paper=text, exact=exact, agrees=agrees)


def _fits(series: Series, paper: dict[str, str]) -> Iterator[Comparison]:
    _, *leading = terms_of(series["lambda5"].eigenvalue).values()
    for (name, text), coefficient in zip(paper.items(), leading, strict=False):
        value, error = map(read_printed, text.split("±"))
        agrees = bool(abs(value + coefficient) <= error)
        quantity = f"{_greek(name)} at w = {series.w}"
        yield Comparison(quantity=quantity, paper=text, exact=-coefficient, agrees=agrees)
