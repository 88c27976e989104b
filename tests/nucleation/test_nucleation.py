"""The conversion of a wide ring, against separate sampling, and the command."""

import functools
import math
import pickle

import pytest

from transfer import Model, ModelWarning, growth_curves, nucleation_kinetics, read_model
from transfer.nucleation import _nucleation, _wide_ring
from transfer.nucleation._figure import nucleation_figure
from transfer.nucleation._fronts import FrontSpeed
from transfer.spectrum import RatePerSite, rate_per_site

QUICK = {"widest": 8, "trajectories": 64, "seed": 1}
LINE = "transfer.nucleation --widest 8 --trajectories 64 --seed 1"


@functools.cache
def solved_once(model, t, widest):
    return rate_per_site(model, t, widest=widest)


@pytest.fixture(autouse=True)
def _narrow_rings_are_shared(monkeypatch):
    def shared(model, t, *, widest, **_):
        return solved_once(model, t, widest)

    monkeypatch.setattr(_nucleation, "rate_per_site", shared)


@pytest.mark.parametrize(
    ("t", "rate", "conversion", "verdict"),
    [  # f from rings up to 12 or 16; the times were sampled separately at w = 1,000, to 2%
        (0.4, 1.07155e-2, 11.3, None),
        pytest.param(0.25, 3.495867e-4, 61, "follows", marks=pytest.mark.long),
    ],
)
def test_the_papers_model(t, rate, conversion, verdict):
    found = nucleation_kinetics(Model(), t=t, widest=8, trajectories=1500, seed=1)
    (point,) = found
    assert abs(point.rate - rate) <= point.rate_error + 5e-5 * rate
    assert point.conversion == pytest.approx(conversion, rel=0.03)
    assert point.conversion_method == "sampled"
    if verdict:
        assert point.front_speed == pytest.approx(0.75, rel=0.1)
        assert point.prediction == pytest.approx(point.conversion, rel=0.04)
    assert ("follows" in str(found)) == bool(verdict)


@pytest.mark.long
def test_the_time_is_that_of_a_far_wider_ring():
    model, t = read_model("unequal"), 0.2
    (point,) = nucleation_kinetics(model, t=t, widest=8, trajectories=2000, seed=1)
    steps = point.growth.steps
    wider = growth_curves(model, w=4000, t=t, steps=steps, trajectories=80, seed=2)
    error = math.hypot(point.conversion_error, wider.conversion_error)
    assert abs(point.conversion - wider.conversion) < 3 * error < 0.04 * wider.conversion


@pytest.mark.long
@pytest.mark.parametrize(
    ("model", "t"),
    [(read_model("unequal"), 0.12), (Model(ratio="19/10"), 0.2)],
)
def test_the_error_of_a_predicted_time_covers_the_sampled_one(monkeypatch, model, t):
    asked = {"t": t, "widest": 8, "trajectories": 400, "seed": 3}
    (sampled,) = nucleation_kinetics(model, **asked)
    monkeypatch.setattr(_nucleation, "LONGEST_SAMPLED", 50)
    (predicted,) = nucleation_kinetics(model, **asked)
    assert (sampled.conversion_method, predicted.conversion_method) == ("sampled", "predicted")
    assert abs(predicted.conversion - sampled.conversion) < predicted.conversion_error


@pytest.mark.long
def test_a_cold_ring_follows_the_leading_term_of_the_series():
    (point,) = nucleation_kinetics(Model(), t=0.02, **QUICK)
    expected = math.exp(50) / math.sqrt(29 / 40)  # f = (29/40) g², and v = 1
    assert abs(point.conversion - expected) < point.conversion_error < 0.03 * expected


def predicted(monkeypatch, t, delay, quenched_speed=1.0):
    """`predict` for f = exp(−2/t) and v = 1, with this delay as a function of t."""
    fronts = functools.partial(
        FrontSpeed, standard_error=1e-3, drift=0, ages=(8, 96), trajectories=1000
    )
    monkeypatch.setattr(_wide_ring, "_narrow_ring_delay", lambda model, t, *_: (delay(t), 0))
    monkeypatch.setattr(_wide_ring, "front_speed", lambda *_: fronts(speed=quenched_speed))
    rate = RatePerSite(model=Model(), t=t, rate=math.exp(-2 / t), error=0)
    return _wide_ring.predict(Model(), t, rate, fronts(speed=1.0), None, 1, None)


def test_a_delay_that_grows_as_t_falls_is_followed_to_the_t_that_was_asked(monkeypatch):
    def delay(t):
        return 1e-3 * math.exp(0.1 / t)

    found = predicted(monkeypatch, 0.025, delay)
    assert found.error / found.time == pytest.approx(delay(0.025), abs=1e-3)
    assert "does not spread at once" in predicted(monkeypatch, 0.01, delay).note


def test_fronts_that_a_quench_slows_down_are_not_trusted(monkeypatch):
    found = predicted(monkeypatch, 0.1, lambda t: 1e-3, quenched_speed=0.9)
    assert found.time is None
    assert "stuck" in found.note


@pytest.mark.long
def test_melting_stripes_have_a_time_but_no_fronts():
    with pytest.warns(ModelWarning, match="no front speed"):
        (point,) = nucleation_kinetics(Model(), t=0.6, **QUICK | {"trajectories": 400})
    wider = growth_curves(Model(), w=400, t=0.6, steps=8, trajectories=200, seed=2)
    assert point.front_speed is point.prediction is None
    assert abs(point.conversion - wider.conversion) < 4 * point.conversion_error < 0.3


def test_the_result_for_a_seed_does_not_depend_on_who_does_the_work():
    def backwards(work, blocks):
        work = pickle.loads(pickle.dumps(work))
        return reversed([work(block) for block in reversed(blocks)])

    asked = QUICK | {"t": 0.4, "trajectories": 1000}
    alone = nucleation_kinetics(Model(), **asked, threads=1)
    assert nucleation_kinetics(Model(), **asked, threads=2) == alone
    assert nucleation_kinetics(Model(), **asked, map_blocks=backwards) == alone
    assert nucleation_kinetics(Model(), **asked | {"seed": 2})[0].conversion != alone[0].conversion


@pytest.mark.long
def test_workers_give_the_same_points(run_json):
    line = f"{LINE} --trajectories 1000"
    assert run_json(line, "--workers", 2)["points"] == run_json(line)["points"]


def test_the_command_keeps_the_points_that_have_an_answer(run_json):
    frozen, warm, again, hot = run_json(LINE, "--t", 0, 0.4, 0.4, 2)["points"]
    assert warm == again == run_json(LINE)["points"][0]
    for name in ("rate", "front_speed", "conversion"):
        assert 0 < warm[f"{name}_error"] < warm[name]
        assert hot[name] is hot[f"{name}_error"] is None
    assert (frozen["rate"], frozen["front_speed"], frozen["conversion"]) == (0, 1, None)
    assert "no domain" in frozen["note"]
    assert "no rate per site" in hot["note"]


@pytest.mark.parametrize("form", ["table", "markdown", "latex", "csv"])
def test_every_format_shows_missing_numbers(run, form):
    result = run(LINE, "--t", 0, 0.4, "--format", form)
    assert result.status == 0
    assert "no domain ever appears" in result.out
    assert "None" not in result.out


@pytest.mark.filterwarnings("ignore::transfer.ModelWarning")
@pytest.mark.parametrize(
    ("t", "panels"), [(0.4, 1), pytest.param(0, 1, marks=pytest.mark.long), ([0, 0.4], 3)]
)
def test_the_figure_draws_the_law_over_the_curve(t, panels):
    found = nucleation_kinetics(Model(), t=t, **QUICK)
    figure = nucleation_figure(found)
    assert len(figure.axes) == panels
    curves = [line.get_data() for line in figure.axes[0].lines if len(line.get_xdata()) > 100]
    assert len(curves) == (t != 0)
    for n, law in curves:
        exponent = found[-1].rate * found[-1].front_speed * n[200] ** 2
        assert law[200] == pytest.approx(math.exp(-exponent))


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--widest 9", "widest"),
        ("--trajectories 3", "16"),
        ("--t -1", "t = "),
        ("--t 0.2:0.4", "start:stop:count"),
        ("--model no-uv", "not stable"),
        ("--ratio 1", "not stable"),
    ],
)
def test_bad_input_gets_its_cause(refused, words, cause):
    assert cause in refused(f"transfer.nucleation {words}")


def test_the_way_out_of_a_high_temperature_works(refused, run):
    assert "--t 0.4" in refused(LINE, "--t", 2)
    assert run(LINE, "--t", 0.4).status == 0
