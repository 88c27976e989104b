import csv
import io
import json
import math
import sys
from fractions import Fraction

import numpy as np
import pytest

import transfer._core.orbits._orbits
import transfer.sweep._point
import transfer.sweep._store
from tests import plain
from transfer import CalculationError, InputError, Model, ModelWarning, leading_modes, similarity
from transfer._runtime._resources import serial_blas
from transfer.landscape._defects import cheapest_defects
from transfer.sweep._grid import given_ratios, read_temperatures, read_widths
from transfer.sweep._sweep import parameter_sweep

HERE = "transfer.sweep --workers 1"


@pytest.fixture
def solved(monkeypatch):
    """The temperatures that were solved for. The solver fails at t = 0.77."""
    calls = []

    def spy(model, *, t, **options):
        calls.append(t)
        if t == 0.77:
            raise CalculationError("no convergence")
        return leading_modes(model, t=t, **options)

    monkeypatch.setattr(transfer.sweep._point, "leading_modes", spy)
    return calls


def test_lists_and_ranges_are_exact():
    assert read_temperatures("0.1:0.5:5") == (0.1, 0.2, 0.3, 0.4, 0.5)
    assert read_temperatures(["0.3,0.4", 0.4, "1 2", "7:7:1"]) == (0.3, 0.4, 1, 2, 7)
    assert tuple(given_ratios("2:1:4")) == (2, Fraction(5, 3), Fraction(4, 3), 1)
    assert read_widths(["4,6", "8:16:3"]) == read_widths([4, 6, 8, 12, 16]) == (4, 6, 8, 12, 16)


def test_a_point_is_what_the_whole_matrix_gives(run_json):
    result = run_json(f"{HERE} --w 2 4 --t 0.4 0.5 --ratio 5/4:3/2:2")
    points = result["points"]
    assert [(p["w"], p["t"], p["ratio"]) for p in points] == [
        (w, t, ratio) for w in (2, 4) for t in (0.4, 0.5) for ratio in ("5/4", "3/2")
    ]
    assert result["parameters"]["model"]["couplings"]["BR"] == "ratio"
    point, matrix = points[6], plain.matrix(Model(ratio="5/4"), 4, 0.5)
    vector = matrix[:, 0]
    with serial_blas():
        for _ in range(600):
            vector = matrix @ vector
    shares = [similarity(" ".join(column), w=4) for column in plain.columns(4)]
    for name in ("radial", "circular"):
        assert point[name] == pytest.approx(vector @ [float(s[name]) for s in shares], abs=1e-11)
    decay = leading_modes(Model(ratio="5/4"), w=4, t=0.5)["lambda5"]
    assert point["lambda5"] == pytest.approx(decay.value.real, abs=point["error"] + decay.error)
    assert point["lifetime"] == pytest.approx(-1 / math.log(point["lambda5"]))


def test_sampled_points_agree_with_exact_ones():
    request = {"w": [4, 6], "t": 0.5, "ratio": "7/4"}
    exact = parameter_sweep(Model(), **request)
    sampled = parameter_sweep(Model(), **request, method="sample", trajectories=1000)
    for truth, point in zip(exact, sampled, strict=True):
        assert point.method == "sample"
        assert abs(point.lambda5 - truth.lambda5) < 4 * point.error < 0.05
        assert abs(point.lifetime - truth.lifetime) < 4 * point.lifetime_error
        assert abs(point.conversion - truth.conversion) < 4 * point.conversion_error
        assert abs(point.radial - truth.radial) < 4 * point.share_error < 0.1
        assert abs(point.circular - truth.circular) < 4 * point.share_error


@pytest.mark.long
def test_a_wide_ring_is_sampled_and_its_lambda5_is_from_scaling(run_json):
    result = run_json(f"{HERE} --w 16 --trajectories 600 --seed 5")
    (point,) = result["points"]
    assert (point["method"], result["provenance"]["seed"]) == ("sample", 5)
    assert (point["lambda5_method"], point["error"] < 2e-4) == ("scaling", True)
    # Both values are from an independent sampler.
    assert abs(point["lambda5"] - 0.8425) < 4 * point["error"]
    assert abs(point["conversion"] - 11.4) < 4 * point["conversion_error"] < 2


def test_the_conversion_time_is_that_of_the_whole_matrix():
    matrix, columns = plain.matrix(Model(), 4, 0.5), [" ".join(c) for c in plain.columns(4)]
    circular = np.array([float(similarity(column, w=4)["circular"]) for column in columns])
    vector, curve = (circular == 1) / 4, []
    with serial_blas():
        while not curve or curve[-1] > 1 / math.e:
            curve.append(circular @ vector)
            vector = matrix @ vector
    truth = np.interp(1 / math.e, curve[:-3:-1], [len(curve) - 1, len(curve) - 2])
    warm, cold = parameter_sweep(Model(), w=4, t=[0.5, 0.08])
    assert abs(warm.conversion - truth) < warm.conversion_error + 1e-12 < 1e-9
    # In a narrow, cold ring the first domain takes over at once, so the two times agree.
    assert cold.conversion == pytest.approx(cold.lifetime, rel=1e-6)
    assert cold.conversion_error < 1e-6 * cold.conversion
    assert cold.conversion > 1e10


def test_a_point_stored_without_a_conversion_time_is_reused_and_says_so(tmp_path, run):
    line = f"{HERE} --w 4 --store"
    run(line, tmp_path)
    (path,) = tmp_path.iterdir()
    content = json.loads(path.read_text())
    for key in ("conversion", "conversion_error", "conversion_note", "lambda5_method"):
        del content["point"][key]
    del content["sha256"]
    path.write_text(json.dumps(content | {"sha256": transfer.sweep._store._digest(content)}))
    out = " ".join(run(line, tmp_path).out.split())
    assert "an earlier version stored the point" in out
    assert "1 of the 1 points came from the store" in out


def test_rings_that_do_not_converge_are_noted_and_are_no_failure():
    (point,) = parameter_sweep(Model(), w=160, t=3, method="scaling")
    assert (point.lambda5, point.failure) == (None, None)
    assert "don't converge" in point.note


def test_a_wide_ring_too_cold_to_sample_is_solved_on_the_truncated_chain():
    (point,) = parameter_sweep(Model(), w=12, t=0.1)
    g = math.exp(-10)  # 1 − λ5 starts at (29/40)·w·g², and the next term is 2% of that
    assert (point.method, point.radial) == ("truncated", pytest.approx(1))
    assert point.gap == pytest.approx(29 / 40 * 12 * g**2, rel=0.03)


def test_what_does_not_exist_is_noted_and_is_no_failure():
    odd, hot, frozen = (
        parameter_sweep(Model(), w=w, t=t)[0] for w, t in ((3, 0.4), (4, 3), (4, 0))
    )
    assert (odd.lambda5, hot.lambda5, frozen.radial, frozen.lifetime) == (
        None,
        None,
        None,
        math.inf,
    )
    assert ("don't fit" in odd.note, "mixed" in hot.note, "start" in frozen.note) == (True,) * 3
    assert None not in (odd.radial, hot.radial)
    (cold,) = parameter_sweep(Model(), w=4, t=0.1, method="sample", trajectories=20)
    assert (cold.lambda5, cold.radial, cold.failure) == (None, None, None)
    assert "has not forgotten its start" in cold.note


def test_the_points_do_not_depend_on_the_threads():
    request = {"w": [3, 5], "t": [0.3, 0.5], "ratio": [1.2, 1.4]}
    one, three = (parameter_sweep(Model(), **request, threads=threads) for threads in (1, 3))
    assert one == three


def test_orbit_tables_are_made_once_for_each_width(monkeypatch):
    made, original = [], transfer._core.orbits._orbits.Orbits
    monkeypatch.setattr(
        transfer._core.orbits._orbits,
        "Orbits",
        lambda *args: made.append(args) or original(*args),
    )
    parameter_sweep(Model(), w=[1, 2, 3], t=[0.4, 0.5], ratio=[1.2, 1.4], threads=1)
    assert [w for _, w in made][-2:] == [2, 3]
    assert len(made) <= 3


def test_the_first_points_span_the_range_so_that_they_predict_the_time_left(monkeypatch):
    order, compute = [], transfer.sweep._point.compute_point
    monkeypatch.setattr(
        transfer.sweep._point,
        "compute_point",
        lambda task, *rest: order.append(task.t) or compute(task, *rest),
    )
    sweep = parameter_sweep(Model(), w=2, t="1:12:12")
    assert np.ptp(order[:4]) >= 8
    assert [point.t for point in sweep] == sorted(order)


def test_a_rerun_computes_only_what_is_missing(tmp_path, solved):
    first = parameter_sweep(Model(), w=2, t=[0, 0.4], store=tmp_path)
    solved.clear()
    again = parameter_sweep(Model(name="renamed"), w=2, t=[0, 0.4, 0.5], store=tmp_path)
    assert (again.points[:2], again.reused, set(solved)) == (first.points, 2, {0.5})
    for path in tmp_path.iterdir():
        assert json.loads(path.read_text(), parse_constant=pytest.fail)["format_version"] == 1


def test_every_parameter_is_in_the_key(tmp_path):
    sample = {"method": "sample", "trajectories": 10}
    changes = [{}, {"w": 3}, {"t": 0.5000000000000001}, {"ratio": "1.5000000000000000001"}]
    changes += [{"model": Model(pool={"B": 1})}, sample, sample | {"seed": 1}]
    for change in [*changes, sample | {"trajectories": 11}]:
        request = {"model": Model(), "w": 1, "t": 0.5, "store": tmp_path} | change
        assert [parameter_sweep(**request).reused for _ in range(2)] == [0, 1]


@pytest.mark.parametrize(
    "damage",
    [
        lambda text, other: "",
        lambda text, other: text[: len(text) // 2],
        lambda text, other: text.replace('"circular": 0.', '"circular": 1.'),
        lambda text, other: other,
        lambda text, other: "[]",
        lambda text, other: "null",
        lambda text, other: "[" * 50_000,
    ],
)
def test_a_damaged_point_is_computed_again(tmp_path, run, damage):
    line = f"{HERE} --w 2 --t 0.4 0.5 --format csv --store"
    clean = run(line, tmp_path)
    path, other = sorted(tmp_path.iterdir())
    path.write_text(damage(path.read_text(), other.read_text()))
    repaired = run(line, tmp_path)
    assert (repaired.status, repaired.out) == (0, clean.out)
    assert f"{path}' is damaged" in repaired.err
    assert run(line, tmp_path).err == ""


def test_a_full_disk_loses_no_point(tmp_path, monkeypatch):
    def full(path):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(transfer.sweep._store, "atomic_write", full)
    with pytest.warns(ModelWarning, match="No space left"):
        assert parameter_sweep(Model(), w=2, store=tmp_path)[0].radial is not None


def test_a_failed_point_is_reported_and_the_rest_finish(tmp_path, run, solved):
    result = run(f"{HERE} --w 2 --t 0.77 0.4 --format json --store", tmp_path)
    failed, good = json.loads(result.out)["points"]
    assert (result.status, failed["failure"], good["failure"]) == (1, "no convergence", None)
    assert "w = 2, t = 0.77, ratio = 3/2 failed: no convergence" in result.err
    assert len(list(tmp_path.iterdir())) == 1
    assert "memory" in run(f"{HERE} --w 2 {10**15}").err


def test_only_a_scheduler_and_a_dashboard_need_dask(monkeypatch, run, refused):
    monkeypatch.setitem(sys.modules, "distributed", None)
    result = run("transfer.sweep --w 2 --t 0.4 0.5 --workers 2")
    assert (result.status, result.err) == (0, "")
    assert "cone-mosaic[dask]" in refused("transfer.sweep --dashboard 8787")
    assert "cone-mosaic[dask]" in refused("transfer.sweep --scheduler tcp://127.0.0.1:0")


def test_a_model_file_is_swept(run, refused):
    out = run(f"{HERE} --w 2 --model no-uv --ratio 1.2 1.4 --format csv").out
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [(row["ratio"], row["model"]) for row in rows][1] == ("7/5", "no UV cones")
    assert "leave out the ratio" in refused(f"{HERE} --model unequal --ratio 1.2")
    with pytest.raises(InputError, match="couplings of its own"):
        parameter_sweep(Model(couplings={"BB": 1}), w=2, ratio=1.2)


@pytest.mark.parametrize(
    "grid", ["--w 3 4 --t 0.05 0.5 --ratio 1.4 1.2", "--w 3 --t 0 1", "--w 2 4"]
)
def test_the_phase_diagram_is_drawn(run, tmp_path, grid):
    assert run(f"{HERE} {grid} --plot", path := tmp_path / "map.svg").status == 0
    assert "stationary radial share" in path.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--t 0,4", "ambiguous"),
        ("--ratio 1,1:1,9:5", "ambiguous"),
        ("--t 0.1:0.5", "start:stop:count"),
        ("--t 0.1:0.5:0.1", "whole count"),
        ("--t 0.1:0.5:1", "count from 2"),
        ("--t 0:1:999999999", "count from 2"),
        ("--t 0:1:1000 --ratio 1:2:1000", "too many"),
        ("--t -0.1:0.5:3", "negative"),
        ("--t nan", "not a finite number"),
        ("--t ,", "no values"),
        ("--w 4:9:3", "13/2 is not a whole number"),
        ("--w 0", "too small"),
        ("--method guess", "unknown"),
        ("--workers 0", "too small"),
        ("--workers 99999999 --t 1 2", "memory"),
        ("--trajectories 1", "too small"),
        ("--dashboard 99999", "not a port"),
        ("--scheduler tcp://127.0.0.1:0 --workers 2", "its own workers"),
        (f"--store {__file__}", "it is a file"),
    ],
)
def test_bad_input_is_refused(refused, words, cause):
    assert cause in refused(f"transfer.sweep {words}")


@pytest.mark.parametrize("w", [4, 8, 16])
def test_near_two_the_cheapest_radial_defect_is_a_slip_of_the_whole_ring(w):
    edge, tiny = Fraction(2 * w, w + 2), Fraction(1, 1000)
    local, slip = (cheapest_defects(Model(ratio=edge + s), w, "radial")[0] for s in (-tiny, tiny))
    assert (local.local, local.deficit) == (True, edge - tiny)
    assert (slip.local, slip.deficit) == (False, w * (2 - edge - tiny) / 2)
    assert similarity(slip.new, w=w)["radial"] == 1


def test_near_two_radial_columns_win_but_their_stripes_slip():
    model, slips = Model(ratio="19/10"), 2 * math.exp(-4 * 0.1 / 0.1)
    (point,) = parameter_sweep(model, w=4, t=0.1)
    assert point.radial > 0.9999
    phase = leading_modes(model, w=4, t=0.1, only="lambda4")[0]
    assert phase.value == pytest.approx((1 - slips) / (1 + slips), abs=1e-6)
