import itertools

import numpy as np
import pytest

from tests.lattice.fields import found_truth, mosaic, parents_are_true, retina, share_in_place
from transfer import InputError, ModelWarning, find_lattice, save_cones, simulate_cells
from transfer.lattice._graphs import best_matching, integrate
from transfer.model._labels import ANY, NO_SITE, labels_of, read_label

EXACT = {"jitter": 0, "missing": 0, "spurious": 0, "seed": 1}
RIVAL = pytest.mark.filterwarnings("ignore:another lattice")


@pytest.mark.parametrize(("marks", "direction"), [("members", 0), ("members", 200), ("kinds", 95)])
def test_a_distorted_mosaic_comes_back_cone_for_cone(marks, direction):
    cones = mosaic(16, t=0.6)
    cells = simulate_cells(cones, direction=direction, marks=marks, bend=0, **EXACT)
    lattice = find_lattice(cells, direction=direction - 30)
    assert np.array_equal(lattice.labels, labels_of(cones))
    assert (lattice.parents[0] == -2).all()
    assert (lattice.parents[1:] == np.arange(16)).all()
    assert lattice.spacings == pytest.approx((1.06, 1), abs=0.02)
    assert lattice.angle == pytest.approx(103, abs=1)
    assert (lattice.growth_direction - direction + 180) % 360 == pytest.approx(180, abs=1)
    assert not lattice.mirrored


def test_a_field_written_by_hand_has_its_double_cones_named_as_they_lie():
    """Even gaps, with y downward: U, G, R, B, R, G down the first column."""
    column = "UGRBRG" * 3
    cells = [
        (30 * x, 20 * y, column[(y + 3 * x) % 18]) for x in range(8) for y in range(len(column))
    ]
    labels = find_lattice(cells, direction=0).labels
    assert labels[0, :4].tolist() == [read_label(name) for name in ("U", "G/R", "B", "R/G")]
    assert labels[1, :4].tolist() == [read_label(name) for name in ("B", "R/G", "U", "G/R")]


@RIVAL
@pytest.mark.parametrize(
    ("marks", "unmarked"), [("members", "?"), ("unnamed", "?"), ("singles", "D"), ("uv", "B+D")]
)
def test_a_noisy_young_field(marks, unmarked):
    cones = mosaic()
    cells = simulate_cells(cones, direction=130, marks=marks, seed=2)
    lattice = find_lattice(cells, direction=155)
    assert share_in_place(cells, lattice) > 0.99
    assert (lattice.junctions, lattice.unmarked) == ((), unmarked)
    truth = found_truth(cells, lattice)
    held = truth[..., 0] >= 0
    assert np.mean(lattice.labels[held] & labels_of(cones[tuple(truth[held].T)]) > 0) > 0.99
    assert np.median(lattice.labels[~held & (lattice.labels != NO_SITE)]) == read_label(unmarked)


@pytest.mark.long
@RIVAL
@pytest.mark.parametrize("marks", ["members", "unnamed", "kinds", "singles", "uv"])
@pytest.mark.parametrize(("t", "age"), [(0.4, 0), (0.4, 60), (0.6, 0)])
def test_strong_jitter(marks, t, age):
    cells = simulate_cells(mosaic(40, t, age), angle=77, jitter=0.15, marks=marks, seed=age)
    lattice = find_lattice(cells, direction=20)
    assert share_in_place(cells, lattice) > 0.97
    assert lattice.junctions == ()


def test_partial_marks_give_sets():
    cells = simulate_cells(mosaic(12, 0, start="A"), marks="unnamed", **EXACT)
    member = np.flatnonzero((cells["column"] == 5) & (cells["row"] == 6))[0]
    single = np.flatnonzero((cells["column"] == 8) & (cells["row"] == 7))[0]
    labels = find_lattice(np.delete(cells, [member, single]), direction=0).labels
    assert labels[0, 1] == read_label("R/G+G/R")
    assert (labels[4, 5], labels[7, 6]) == (read_label("D"), ANY)


@pytest.mark.parametrize("dropped", ["G", "D"])
def test_one_point_may_stand_for_a_double_cone_of_unknown_kind(dropped):
    cells = simulate_cells(mosaic(16, age=60), marks="members", **EXACT)
    cells = cells[cells["type"] != "G"]
    if dropped == "D":
        cells["type"][cells["type"] == "R"] = "D"
    lattice = find_lattice(cells, direction=0)
    assert share_in_place(cells, lattice) == 1
    assert set(lattice.labels.flat) == {read_label(name) for name in "BUD"}


def test_a_hole_and_a_scar_are_left_out_and_the_rows_go_on_around_them():
    cells = simulate_cells(mosaic(40, age=60), spurious=0, seed=3)
    cells = cells[np.hypot(cells["column"] - 12, cells["row"] - 14) > 5]
    is_scar = (cells["column"] > 25) & (cells["row"] > 25)
    for axis, noise in zip(
        "xy", np.random.default_rng(1).normal(0, 1, (2, is_scar.sum())), strict=True
    ):
        cells[axis][is_scar] += noise
    cells["row"][is_scar] = 0
    lattice = find_lattice(cells, direction=0)
    assert share_in_place(cells, lattice) > 0.97
    assert lattice.placed[is_scar].mean() < 0.35
    assert lattice.labels[11, 13 + lattice.sites[0, 1]] == NO_SITE


@pytest.mark.parametrize("setting", [{"direction": 20}, {"centre": (0, 0)}])
def test_a_sector_has_the_junctions_of_its_retina(setting):
    grown = retina(70)
    cells = simulate_cells(grown, angle=90, bend=0, seed=4)
    cells = cells[(np.abs(cells["y"]) < 0.4 * cells["x"]) & (cells["x"] > 35)]
    lattice = find_lattice(cells, **setting)
    assert share_in_place(cells, lattice, axes=[0]) > 0.99
    assert np.mean(parents_are_true(cells, lattice, grown)) > 0.99
    assert np.mean(lattice.parents[lattice.labels != NO_SITE] >= 0) > 0.6
    sites = {(ring - 1, site - 1) for ring, site in cells[["column", "row"]].tolist() if ring}
    inserted = sum(grown.parents[ring][site] < 0 for ring, site in sites)
    assert 0.7 * inserted < len(lattice.junctions) <= inserted + 2
    assert all(
        each.begins and lattice.parents[each.column, each.row] < 0 for each in lattice.junctions
    )


def test_rows_end_where_they_would_begin_if_growth_ran_the_other_way():
    cells = simulate_cells(retina(70), angle=90, bend=0, **EXACT)
    cells = cells[(np.abs(cells["y"]) < 0.3 * cells["x"]) & (cells["x"] > 45)]
    outward, inward = (find_lattice(cells, direction=angle).junctions for angle in (0, 180))
    assert not any(junction.begins for junction in inward)
    assert 0.5 * len(outward) < len(inward) <= len(outward) + 1


def test_the_table_of_a_whole_disc(tmp_path):
    grown = retina(25)
    save_cones(tmp_path / "disc.csv", grown)
    lattice = find_lattice(tmp_path / "disc.csv", centre=(0, 0))
    rings = np.repeat(np.arange(25), grown.widths)
    assert np.unique((rings - lattice.sites[:, 0])[lattice.placed], return_counts=True)[
        1
    ].max() > 0.98 * len(rings)
    assert len(lattice.junctions) == pytest.approx(grown.widths[-1] - grown.widths[1], rel=0.15)
    # The table counts its sites toward −y, so that R/G and G/R change places.
    assert lattice.mirrored
    blue = lattice.labels[:, :-1] == read_label("B")
    assert np.mean(lattice.labels[:, 1:][blue] == read_label("R/G")) > 0.7


def test_perfect_uv_cones_alone_are_ambiguous():
    cells = simulate_cells(mosaic(20, 0, start="A"), marks="uv", angle=90, bend=0, **EXACT)
    with pytest.warns(ModelWarning, match="another lattice"):
        assert share_in_place(cells, find_lattice(cells, direction=25)) == 1


@pytest.mark.parametrize("count", [40, 600])
def test_random_points_are_refused(count):
    random = np.random.default_rng(count)
    with pytest.raises(InputError, match="form no lattice"):
        find_lattice(
            random.random((count, 2)), types=random.choice(list("BURG"), count), direction=0
        )


def test_the_matching_is_the_best_of_all():
    random = np.random.default_rng(1)
    for _ in range(30):
        table = random.integers(-3, 6, (5, 5)).astype(float)
        left, right = np.indices(table.shape).reshape(2, -1)
        chosen = best_matching(left, right, table.ravel())
        assert len(set(left[chosen])) == len(set(right[chosen])) == len(chosen)
        totals = (
            table.clip(0)[range(5), order].sum() for order in itertools.permutations(range(5))
        )
        assert table.flat[chosen].sum() == max(totals)


def test_integration_passes_over_the_least_trusted_step():
    first, second = np.array([0, 2, 0, 3]), np.array([1, 1, 2, 4])
    values = integrate(5, first, second, np.array([1, -2, 9, 5]), np.array([3, 3, 1, 1]))
    assert values.tolist() == [0, 1, 3, 0, 5]
