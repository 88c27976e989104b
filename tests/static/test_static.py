import itertools
import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from hypothesis import given, strategies

import transfer.static._dominant
from tests import plain
from tests.models import MODELS, random_models
from transfer import CalculationError, InputError, Model, ModelWarning, similarity
from transfer._runtime._resources import serial_blas
from transfer.model._binding import binding_energy, inequalities
from transfer.static._static import static_lattice

CRITICAL = math.log(1 + math.sqrt(2)) / 2
# The mosaic that each inequality sets against the stripes. In the third, single and double cones
# alternate, and every double cone turns its red side to blue and its green side to UV.
RIVALS = [
    ["GR RG"],
    ["B U", "U B"],
    ["B R/G U G/R", "RG B GR U", "U G/R B R/G", "GR U RG B"],
]


def ising(coupling):
    """At t = 2 a bond has the weight exp(±coupling)."""
    return Model(couplings={"BB": coupling, "UU": coupling, "BU": -coupling}, pool={"B": 1, "U": 1})


def kaufman(coupling, w):
    """The logs of the Ising strip's two leading eigenvalues (Kaufman, Phys. Rev. 76, 1232)."""
    dual = math.atanh(math.exp(-2 * coupling))
    product = math.cosh(2 * coupling) * math.cosh(2 * dual)
    rates = [2 * (coupling - dual)]  # this one changes its sign at the critical coupling
    rates += [math.acosh(product - math.cos(math.pi * k / w)) for k in range(1, 2 * w)]
    front = w / 2 * math.log(2 * math.sinh(2 * coupling))
    return [front + sum(rates[1::2]) / 2, front + sum(rates[::2]) / 2]


def plain_energies(model, w):
    """The columns that the pool allows, and exact binding[new, old] times a whole scale."""
    columns = [column for column in plain.columns(w) if all(map(model.pool.get, column))]
    cones = np.array([[list(plain.PICTURES).index(cone) for cone in column] for column in columns])
    scale = plain.denominator(model)
    down, across = (
        np.array([[int(bond(model, p, q) * scale) for q in plain.PICTURES] for p in plain.PICTURES])
        for bond in (plain.vertical, plain.horizontal)
    )
    new, old = cones[:, None], cones[None]
    energies = sum(
        down[new[..., k - 1], new[..., k]] + across[old[..., k], new[..., k]] for k in range(w)
    )
    return columns, energies, scale


def karp(model, w):
    """The largest mean of a cycle, by Karp's theorem on the whole graph."""
    columns, energies, scale = plain_energies(model, w)
    size, walks = len(columns), [np.zeros(len(columns), energies.dtype)]
    for _ in columns:
        walks.append((energies + walks[-1]).max(axis=1))
    means = ((walks[-1] - np.array(walks[:-1])) / (size - np.arange(size))[:, None]).min(axis=0)
    return Fraction(means.max()).limit_denominator(size) / scale / w


def plain_equilibrium(model, w, t):
    """The moduli of the leading eigenvalues, falling, and the two mean similarities."""
    columns, energies, scale = plain_energies(model, w)
    prior = np.array([float(math.prod(map(model.pool.get, column))) for column in columns])
    matrix = prior[:, None] * np.exp(2 * energies / scale / t)
    with serial_blas():
        if len(matrix) > 500:
            (values, right), (_, left) = (
                scipy.sparse.linalg.eigs(side, 1, which="LR", v0=prior)
                for side in (matrix, matrix.T)
            )
        else:
            values, left, right = scipy.linalg.eig(matrix, left=True)
    density = (left * right)[:, values.real.argmax()].real
    shares = [similarity(" ".join(column) + ",", w=w) for column in columns]
    means = [density @ [float(s[name]) for s in shares] / density.sum() for name in shares[0]]
    return np.sort(np.abs(values))[::-1], means


def ground(model, w):
    return static_lattice(model, w=w, t=0, threads=1)


def test_the_ising_strip_at_the_critical_coupling(run_json, tmp_path):
    (path := tmp_path / "ising.toml").write_text(
        f"[couplings]\nBB = {CRITICAL}\nUU = {CRITICAL}\nBU = {-CRITICAL}\n[pool]\nB = 1\nU = 1"
    )
    logs = run_json("transfer.static --w 8 --t 2 --model", path)["log_eigenvalues"]
    assert 2**8 * np.exp(logs) == pytest.approx([1755.653773917593, 1590.434310479389], rel=1e-13)


@pytest.mark.parametrize("w", [2, 3, 4, 5, 6])
@pytest.mark.parametrize("coupling", [0.1, CRITICAL, 0.9])
def test_the_ising_strip_follows_kaufman(coupling, w):
    found = static_lattice(ising(coupling), w=w, t=2).equilibrium
    first, second = kaufman(coupling, w)
    assert np.add(found.log_eigenvalues, w * math.log(2)) == pytest.approx(
        [first, second], abs=1e-12
    )
    assert found.correlation_length == pytest.approx(1 / (first - second), rel=1e-9)
    assert found.free_energy == pytest.approx(math.log(2) - first / w, abs=1e-12)
    assert [sector.swap for sector in found.sectors] == [1, -1]


def test_the_ising_ladder_gives_its_share_of_unlike_neighbours():
    coupling = 0.3
    columns = list(itertools.product((1, -1), repeat=2))
    matrix = [
        [math.exp(coupling * (a * b + c * d + a * c + b * d)) for a, b in columns]
        for c, d in columns
    ]
    vector = np.linalg.eigh(matrix)[1][:, -1]
    found = static_lattice(ising(coupling), w=2, t=2).equilibrium
    assert (found.radial, found.circular) == pytest.approx((0, 2 * vector[1] ** 2), abs=1e-13)


@given(model=random_models(), w=strategies.integers(1, 3), t=strategies.sampled_from([1, 3]))
def test_the_equilibrium_is_that_of_the_whole_matrix(model, w, t):
    found = static_lattice(model, w=w, t=t, modes=4).equilibrium
    moduli, means = plain_equilibrium(model, w, t)
    for log, modulus in zip(found.log_eigenvalues, [*moduli, 0, 0, 0], strict=False):
        assert (0 if log is None else math.exp(log)) == pytest.approx(modulus, abs=1e-9 * moduli[0])
    assert [found.radial, found.circular] == pytest.approx(means, abs=1e-9 + found.similarity_error)


@pytest.mark.parametrize("name", MODELS)
def test_arnoldi_agrees_with_the_dense_solve_within_their_errors(name, monkeypatch):
    dense = static_lattice(MODELS[name], w=4, t=0.5, modes=3).equilibrium
    monkeypatch.setattr(transfer.static._dominant, "DENSE_UP_TO", 0)
    found = static_lattice(MODELS[name], w=4, t=0.5, modes=3).equilibrium
    misses = np.abs(np.subtract(found.log_eigenvalues, dense.log_eigenvalues))
    assert np.all(misses <= np.add(found.log_errors, dense.log_errors))
    assert max(found.log_errors) < 1e-11
    assert abs(found.radial - dense.radial) <= found.similarity_error + dense.similarity_error


@pytest.mark.parametrize("t", [0.4, 0.1, 0.02])
def test_the_errors_cover_the_truth_at_low_t(t):
    pool = {"B": 2, "U": 3, "GR": 1, "RG": 1}
    model = Model(couplings={"BR": "3/2", "GU": "7/5", "BU": 1, "GR": "11/10"}, pool=pool)
    columns, energies, scale = plain_energies(model, 2)
    with mpmath.workdps(150):
        rows = [
            [mpmath.exp(2 * int(energy) / mpmath.mpf(t) / scale) * prior for energy in row]
            for row, column in zip(energies, columns, strict=True)
            for prior in [mpmath.mpmathify(math.prod(map(model.pool.get, column)))]
        ]
        moduli = sorted(map(abs, mpmath.eig(mpmath.matrix(rows), right=False)), reverse=True)
        found = static_lattice(model, w=2, t=t, modes=3).equilibrium
        for log, error, modulus in zip(
            found.log_eigenvalues, found.log_errors, moduli, strict=False
        ):
            assert abs(log - mpmath.log(modulus)) <= error < 1e-10


def test_the_papers_model(run_json):
    result = run_json("transfer.static --w 4 --mosaic", "B U", "U B")
    assert result["log_eigenvalues"][0] == pytest.approx(43.0828289394, abs=1e-10)  # independent
    assert (result["inequalities"], result["ground_energy"]) == ([True] * 3, "5/2")
    assert (result["ground_stripes"], result["mosaic_energy"]) == (["radial", "circular"], "2")
    assert [result["radial"], result["circular"]] == pytest.approx(
        plain_equilibrium(Model(), 4, 0.4)[1], abs=1e-9
    )


@given(model=random_models(), w=strategies.integers(1, 3))
def test_the_ground_state_is_karps(model, w):
    found = ground(model, w)
    assert found.ground_energy == karp(model, w)
    assert binding_energy(model, [column + "," for column in found.ground_state]) == karp(model, w)
    assert all(model.pool[cone] for column in found.ground_state for cone in column.split())


@given(model=random_models())
def test_a_wider_strip_holds_the_narrower_ones_mosaics(model):
    two, three, four, six = (ground(model, w).ground_energy for w in (2, 3, 4, 6))
    assert four >= two
    assert six >= max(two, three)


@pytest.mark.parametrize("digits", [3, 8, 15, 40])
def test_a_near_tie_is_decided_exactly(digits):
    tiny = Fraction(1, 10**digits)
    below, above = (
        ground(Model(couplings={"BR": 2 + side, "GU": 2 + side, "BU": 1, "GR": 1}), 4)
        for side in (-tiny, tiny)
    )
    assert (below.ground_energy, below.ground_stripes) == (3 - tiny, ("radial", "circular"))
    assert (above.ground_energy, above.ground_stripes) == (3 + 3 * tiny / 2, ())


@given(model=random_models())
def test_the_two_stripe_patterns_have_equal_energy(model):
    half = sum(plain.sigma(model, *pair) for pair in ("BR", "UG", "BU", "RG")) / 2
    assert binding_energy(model, list("AB")) == binding_energy(model, list("EFGH")) == half


@given(quarters=strategies.lists(strategies.integers(0, 8), min_size=6, max_size=6))
def test_each_inequality_compares_the_stripes_with_one_rival(quarters):
    pairs = ("BR", "UG", "BU", "RG", "BG", "UR")
    model = Model(couplings={p: Fraction(q, 4) for p, q in zip(pairs, quarters, strict=True)})
    stripes = binding_energy(model, list("AB"))
    beaten = [binding_energy(model, rival) < stripes for rival in RIVALS]
    assert [inequality.holds for inequality in inequalities(model)] == beaten


def test_the_inequalities_decide_the_ground_state_while_the_colour_swap_holds():
    random, outcomes = np.random.default_rng(6), set()
    for strong, weak, other in random.integers([500, 500, 0], [2500, 1500, 300], (40, 3)).tolist():
        couplings = {"BR": strong, "UG": strong, "BU": 1000, "RG": weak, "BG": other, "UR": other}
        found = ground(Model(couplings=couplings), 4)
        assert bool(found.ground_stripes) == all(found.inequalities)
        outcomes.add(all(found.inequalities))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("changes", "rival"),
    [({"BR": 3, "GU": 0}, ["B R/G", "GR B"]), ({"BB": "3/2"}, ["B B"])],
    ids=["unequal", "like colours"],
)
def test_the_inequalities_are_not_enough_in_general(changes, rival):
    model = Model(couplings={"BR": 1.5, "GU": 1.5, "BU": 1, "GR": 1} | changes)
    found = ground(model, 4)
    assert (all(found.inequalities), found.ground_stripes) == (True, ())
    assert (
        found.ground_energy >= binding_energy(model, rival) == 3 > found.stripe_energies["radial"]
    )


def test_what_double_precision_cant_resolve_is_not_given():
    cold = static_lattice(Model(), w=4, t=0.01).equilibrium
    assert cold.free_energy == pytest.approx(-2.5 + 0.01 / 4 * math.log(32), abs=1e-12)
    assert (cold.correlation_is_bound, cold.radial) == (True, None)
    free = static_lattice(Model(couplings={}), w=3).equilibrium
    assert free.log_eigenvalues == (pytest.approx(0, abs=1e-14), None)
    assert (free.radial, free.circular) == pytest.approx((1 / 8, 5 / 32))
    with pytest.warns(ModelWarning, match="too low"):
        assert static_lattice(Model(), w=4, t=1e-300).equilibrium is None


@pytest.mark.parametrize("form", ["table", "csv", "markdown", "latex"])
@pytest.mark.parametrize("t", [0, 0.01, 0.4])
def test_every_format_gives_the_ground_energy(run, form, t):
    result = run(f"transfer.static --w 2 --t {t} --modes 9 --format {form}")
    assert (result.status, "5/2" in result.out) == (0, True)


def test_a_pool_too_uneven_to_resolve_is_a_clear_error():
    with pytest.raises(CalculationError, match="less uneven"):
        static_lattice(Model(pool={"B": "1e-50", "U": 1, "GR": 1, "RG": 1}), w=1, t=0.03)


def test_the_picture(run, tmp_path):
    run("transfer.static --w 3 --t 0 --mosaic A D --plot", path := tmp_path / "ground.svg")
    assert "binding per site = 7/3" in path.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--w 0", "too small"),
        ("--w 16", "memory"),
        ("--w 999999999", "memory"),
        ("--t -1", "negative"),
        ("--modes 1", "too small"),
        ("--w 1 --modes 7", "6 states"),
        ("--mosaic A X", "unknown cone"),
        ("--palette neon", "unknown"),
    ],
)
def test_bad_input_is_refused(refused, words, cause):
    assert cause in refused(f"transfer.static {words}")


def test_a_mosaic_is_a_list_of_columns():
    assert binding_energy(Model(), ["B U B", "B U"]) == Fraction(4, 3)
    for columns in ("AB", [], [(0, 1)], ["B " * length for length in (101, 103, 107)]):
        with pytest.raises(InputError):
            binding_energy(Model(), columns)


def test_a_list_of_temperatures_gives_what_each_gives_alone(run, run_json):
    line = "transfer.static --w 2 --t"
    several = run_json(line, "0", "0.4:0.8:2")
    assert several["parameters"]["t"] == [0, 0.4, 0.8]
    for point in several["points"]:
        alone = run_json(line, point.pop("t"))
        assert point == {key: alone[key] for key in point}
    rows = run(line, 0.4, 0.8, "--format", "csv").out.splitlines()
    assert [row.partition(",")[0] for row in rows] == ["t", "0.4", "0.8"]
    printed = run(line, 0.4, 0.8).out
    assert (printed.count("Equilibrium at t = "), printed.count("Binding energy")) == (2, 1)
