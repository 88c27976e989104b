"""The time left: its estimate, the bar, and the notes."""

import queue
import re
import sys
from types import SimpleNamespace

import pytest

import transfer
from transfer._io import _progress
from transfer._io._command import Command, Outcome
from transfer._io._progress import ProgressBar, StageClock
from transfer._io._report import Report


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(_progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def work(progress, clock, totals, seconds=1.0):
    for done, total in enumerate(totals):
        progress("solving", done, total)
        clock.now += seconds


def run_job(clock, steps, *words):
    def job(_, progress):
        work(progress, clock, [steps] * steps)
        return Outcome(Report(title="done", tables=[], parameters={}, data={}, records=[]))

    command = Command("transfer.job", None, "")
    command.add_common()
    assert command.run(job, words) == 0


def test_start_up_and_reused_steps_do_not_count_toward_the_rate():
    stage = StageClock(50, now=0)
    assert stage.seconds_left(51, 100, now=4) is None
    assert stage.seconds_left(52, 100, now=4.1) is None  # a burst from a second worker
    assert stage.seconds_left(60, 100, now=8.5) == pytest.approx(20)


def test_one_long_step_gives_a_rate():
    assert StageClock(0, now=0).seconds_left(1, 3, now=60) == 120


def test_the_estimate_counts_down_between_steps_and_then_ends():
    stage = StageClock(0, now=0)
    assert [stage.seconds_left(1, 3, now) for now in (60, 100, 200)] == [120, 80, None]


def test_a_far_longer_stage_brings_another_note(clock, capsys):
    bar = ProgressBar(draw=False)
    for stage, total in (("short", 20), ("similar", 30), ("long", 600)):
        for done in range(5):
            bar(stage, done, total)
            clock.now += 1
    notes = "note: short will take about 18 s\nnote: long will take about 10 minutes\n"
    assert capsys.readouterr().err == notes


def test_compiling_in_the_middle_of_a_stage_is_not_extrapolated(clock, capsys, monkeypatch):
    bar = ProgressBar(draw=False)
    for done in range(100):
        bar("solving", done, 100)
        clock.now += 8 if done == 5 else 0.01
        monkeypatch.setattr("transfer._runtime._kernel_cache._compiled", [None] * (done >= 5))
    assert capsys.readouterr().err == ""


def test_a_revised_total_keeps_the_rate_and_brings_no_second_note(clock, capsys):
    work(ProgressBar(), clock, [30] * 10 + [50] * 10 + [15, None])
    shown = capsys.readouterr().err
    assert re.findall("note: (.*)\n", shown) == ["solving will take about 30 s"]
    for text in ("9/30, about 20 s left", "10/50, about 40 s left", "20/20\r", "solving: 21"):
        assert text in re.sub(" +\r", "\r", shown)
    assert re.search("\r +\r$", shown)  # erased, though nobody closed it


def test_a_stage_that_is_run_again_is_timed_afresh(clock, capsys):
    with ProgressBar() as bar:
        work(bar, clock, [8] * 8, seconds=0.1)
        clock.now += 1000
        work(bar, clock, [8] * 8)
    assert "note" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("steps", "words", "expected"),
    [
        (200, [], "note: solving will take about 3 minutes\n"),
        (200, ["--quiet"], ""),
        (9, [], ""),
    ],
)
def test_a_log_gets_the_note_alone(clock, capsys, steps, words, expected):
    run_job(clock, steps, *words)
    assert capsys.readouterr().err == expected


def test_a_closed_standard_error_stops_nothing(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    run_job(clock, 200)


@pytest.mark.long
def test_a_command_draws_the_bar_in_a_notebook_and_the_library_only_on_request():
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    cells = [
        "import transfer; from transfer._io import _progress; _progress._PATIENCE = 0",
        "%run -m transfer.sweep -- --w 2 --workers 1",
        "transfer.parameter_sweep(transfer.Model(), w=2, progress=transfer.ProgressBar());",
        "transfer.parameter_sweep(transfer.Model(), w=2);",
    ]
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbclient.NotebookClient(notebook, timeout=300).execute()
    drawn = [any("%|" in out.get("text", "") for out in cell.outputs) for cell in notebook.cells]
    assert drawn == [False, True, True, False]


def test_a_stage_that_slows_down_has_its_estimate_revised(clock, capsys):
    bar = ProgressBar(draw=False)
    for done, seconds in enumerate([3, 3, 3, 10, 15, 15, 15, 20]):
        bar("sweeping", done, 8)
        clock.now += seconds
    first, revised, *_ = capsys.readouterr().err.splitlines()
    assert first == "note: sweeping will take about 18 s"
    assert re.fullmatch(r"note: sweeping will take about \d+ s more", revised)


def test_work_without_an_estimate_says_once_that_it_goes_on(monkeypatch):
    shown = queue.SimpleQueue()
    monkeypatch.setattr(_progress, "_SILENCE", 0.001)
    monkeypatch.setattr(_progress, "_show", shown.put)

    def job(*_):
        assert shown.get(timeout=60) == "note: still at work; the time left is not known\n"
        return Outcome(Report(title="done", tables=[], parameters={}, data={}, records=[]))

    command = Command("transfer.job", None, "")
    command.add_common()
    assert command.run(job, []) == 0
    assert shown.empty()


@pytest.mark.parametrize(
    ("function", "options"),
    [
        (transfer.grow_retina, {"rings": 9, "trajectories": 1}),
        (transfer.growth_curves, {"w": 4, "steps": 9, "trajectories": 1}),
        (transfer.decay_rates, {"w": 4, "trajectories": 2000, "exact": False}),
    ],
)
def test_sampling_reports_from_within_a_single_block(monkeypatch, function, options):
    monkeypatch.setattr("transfer.growth._ensemble._REPORT_SECONDS", 0)
    calls = []
    function(transfer.Model(), **options, seed=1, progress=lambda *call: calls.append(call))
    shares = [done / total for stage, done, total in calls if stage.startswith("sampling")]
    assert len(set(shares)) > 8
    assert shares == sorted(shares)
    assert shares[-2:] == [1, 1]  # after the last column, and after the block
