"""What users type, what they are told, and the streams that a command is given."""

import io
import json
import logging
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import perturbation.__main__
import transfer
import transfer.__main__
import transfer.spectrum

needs_full_device = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(Path(transfer.__file__).parents[1]))


@pytest.fixture
def meanwhile(monkeypatch):
    """Have `spectrum` do something more in the course of its work."""

    def meanwhile(action):
        solve = transfer.leading_modes

        def patched(*model, **options):
            action()
            return solve(*model, **options)

        monkeypatch.setattr(transfer, "leading_modes", patched)

    return meanwhile


@pytest.mark.parametrize(
    "words",
    ["-w 2 -t 0.25", "--w 2 --t 1/4", "-w2 -t=1/4", "–w 2 —t .25", "-w 2 -t .25 -ratio 3/2"],
)
def test_other_spellings(run_json, words):
    parameters = run_json(f"transfer.matrix {words}")["parameters"]
    assert (parameters["w"], parameters["t"]) == (2, 0.25)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("spectrum --t -1e-3", "negative"),
        ("sweep --t 0.4 -1/4", "negative"),
        ("spectrum --model -1.toml", "model file '-1.toml'"),
        ("spectrum --quiet -3/2", "unrecognized arguments: -3/2;"),
    ],
)
def test_a_negative_number_is_not_taken_for_a_flag(refused, words, cause):
    assert cause in refused(f"transfer.{words}")


def test_a_command_may_follow_its_package(capsys):
    assert transfer.__main__.main(["spectrum", "--w", "2", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)["parameters"]["w"] == 2
    assert perturbation.__main__.main(["series", "--w", "0"]) == 2
    assert "w = 0 is too small" in capsys.readouterr().err
    assert transfer.__main__.main(["series"]) == 2
    assert "try python -m perturbation.series" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "transfer.spectrum --w 2 --t 0.3 0.4",
        "transfer.spectrum -t 0.3,0.4 -w 2 --modes 3",
        "transfer.growth --w 2 --t=0.3:0.4:2",
        "transfer.spectrum --w 2 --ratio 5/4 3/2 --model no-uv",
        "transfer.rates --w 1 2",
        "perturbation.series --w 1:2:2",
    ],
)
def test_a_list_leads_to_a_sweep_that_works(refused, run_json, line):
    advice = refused(line).partition("python -m ")[2]
    assert advice.startswith("transfer.sweep ")
    assert len(run_json(advice, "--workers", 1)["points"]) == 2


@pytest.mark.parametrize("words", ["--t 0,4", "--ratio 3:2", "--ratio 3 / 2", "--w 4 wide"])
def test_a_slip_is_not_taken_for_a_list(refused, words):
    assert "sweep" not in refused(f"transfer.spectrum {words}")


def test_half_a_range_is_told_the_whole_form(refused):
    assert "sweep takes a range start:stop:count" in refused("transfer.spectrum --t 0.2:0.4")


@pytest.mark.long
def test_rates_and_sweeps_read_lists_alike(run_json):
    words, expected = "--w 4 --t 0.3:0.4:2 1/2,0.45", [0.3, 0.4, 0.5, 0.45]
    rates = run_json(f"transfer.rates {words} --seed 1 --trajectories 2000")
    sweep = run_json(f"transfer.sweep {words} --workers 1")
    assert [row["t"] for row in rates["rates"]] == [row["t"] for row in sweep["points"]] == expected


@pytest.mark.parametrize(
    ("message", "printed"),
    [
        ('lower `modes`, or use `method="auto"`', "lower --modes, or use --method auto"),
        ('try `only=["lambda1", "lambda5"]`', "try --only lambda1 lambda5"),
        (
            "it can't keep `vectors=True` at the paper's `w`",
            "it can't keep --vectors at the paper's --w",
        ),
        (
            "the model 'a `w` b' or \"it's `t`\" has no `w`",
            "the model 'a `w` b' or \"it's `t`\" has no --w",
        ),
        ("`keep` is no flag", "`keep` is no flag"),
        ("it failed; lower `steps`; or raise `t`", "it failed; raise --t"),
        ("it failed; raise `t`; or lower `steps`.", "it failed; raise --t."),
        ("'a; `b`' failed; raise `t`", "'a; `b`' failed; raise --t"),
    ],
)
def test_keywords_are_printed_as_flags(run, meanwhile, message, printed):
    def speak():
        logging.getLogger("transfer").info(message)
        warnings.warn(message, transfer.ModelWarning, stacklevel=1)
        raise transfer.CalculationError(message)

    meanwhile(speak)
    lines = run("transfer.spectrum --w 2").err.splitlines()
    assert lines == [f"{kind}: {printed}" for kind in ("note", "warning", "error")]


def test_the_library_names_arguments_and_users_text_stays(refused):
    with pytest.raises(transfer.InputError, match='`method="metropolis"`'):
        transfer.growth_curves(transfer.Model(), w=2, method="sample", sweeps=2)
    assert "--method metropolis" in refused("transfer.growth --w 2 --method sample --sweeps 2")
    for name in ("`modes`", "it's `w`", "'\"`w`"):
        assert repr(name) in refused("transfer.spectrum --model", name)


@pytest.mark.parametrize(
    "line",
    [
        "matrix --w 5",
        "matrix --w 5 --momentum 1",
        "matrix --w 1000 --t 0",
        "static --w 1000",
        pytest.param("static --w 5 --modes 7000", marks=pytest.mark.long),
        "growth --w 2 --modes 0 --steps 1000000000",
        pytest.param("matrix --w 6 --cutoff 1e-9", marks=pytest.mark.long),
        pytest.param("static --w 9 --modes 1000", marks=pytest.mark.long),
        pytest.param("static --w 20 --t 0", marks=pytest.mark.long),
        pytest.param("landscape --w 1000", marks=pytest.mark.long),
    ],
)
def test_the_advice_for_a_large_job_works(refused, run, monkeypatch, line):
    monkeypatch.setattr("transfer._runtime._resources.available_memory", lambda: 4_000_000)
    advice = refused(f"transfer.{line}").partition("is available; ")[2]
    ways = [
        " ".join(re.findall(r"--\w+ [\d.e-]+", way)) for way in re.split(" or (?!less)", advice)
    ]
    assert ways[0]
    for way in filter(None, ways):
        result = run(f"transfer.{line} {way}")
        assert result.status == 0, result.err


@pytest.mark.long
def test_the_advice_for_other_limits_works(run, tmp_path):
    (tmp_path / "rare.toml").write_text("[pool]\nB = 1\nU = 1e-59")
    for line, flag in [
        ("transfer.static --w 4 --t 1e-9", "--t"),
        ("transfer.matrix --w 5 --t 0 --model rare.toml", "--w"),
        ("transfer.growth --w 2 --t 0 --method metropolis --steps 1 --sweeps 1", "--method"),
    ]:
        advice = re.search(rf"use ({flag} [\w.]+)", run(line).err)[1]
        result = run(f"{line.removesuffix('--sweeps 1')} {advice}")
        assert (result.status, "use --" in result.err) == (0, False)


@pytest.mark.long
def test_a_part_of_a_wide_ring(run, refused):
    line = "transfer.growth --w 400 --steps 3 --trajectories 2 --site-range"
    assert "add --picture" in refused(line, "0:8")
    assert "--site-range" in refused(line, "500:600", "--picture", "p.svg")
    assert run(line, "100:108", "--picture", "p.svg").status == 0


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize("kind", [RuntimeWarning, UserWarning, DeprecationWarning])
def test_the_warnings_of_other_libraries_are_not_ours(run, meanwhile, monkeypatch, kind):
    monkeypatch.setattr(sys, "warnoptions", [])
    meanwhile(lambda: warnings.warn("divide by zero in slogdet", kind, stacklevel=1))
    result = run("transfer.spectrum --w 2")
    assert (result.status, result.err) == (0, "")


@pytest.mark.parametrize("words", ["--w 2", "--w 2 --quiet", "--w 0"])
def test_the_logger_and_the_filters_are_left_as_found(run, caplog, words):
    def state():
        log = logging.getLogger("transfer")
        return log.level, log.propagate, log.handlers[:], warnings.filters[:], warnings.showwarning

    caplog.set_level(logging.DEBUG, "transfer")
    before = state()
    run(f"transfer.spectrum {words}")
    assert state() == before


class Bare:
    """A notebook's stream at its least: no encoding, no descriptor and no terminal."""

    text = ""

    def write(self, text):
        self.text += text

    def flush(self):
        pass


def test_streams_that_are_no_files(monkeypatch):
    monkeypatch.setattr(sys, "stdout", out := Bare())
    monkeypatch.setattr(sys, "stderr", err := Bare())
    assert transfer.spectrum.main(["--w", "2", "--ratio", "3"]) == 0
    assert "λ1" in out.text
    assert err.text.startswith("warning: ratio = 3")


@pytest.mark.parametrize("gone", [True, False])
def test_closed_streams_lose_no_file(monkeypatch, gone):
    (closed := io.StringIO()).close()
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, None if gone else closed)
    assert transfer.spectrum.main(["--w", "2", "--ratio", "3", "--output", "c.json"]) == 0
    assert json.loads(Path("c.json").read_text(encoding="utf-8"))["modes"]


def test_a_file_that_fails_loses_no_other(run, meanwhile):
    Path("gone").mkdir()
    meanwhile(Path("gone").rmdir)
    result = run("transfer.spectrum --w 2 --vectors gone/v.npz --output c.json")
    assert (result.status, "λ1" in result.out, Path("c.json").exists()) == (1, True, True)
    assert "gone" in result.err


@pytest.mark.long
@needs_full_device
@pytest.mark.parametrize(
    ("words", "status", "printed"),
    [
        ("2>&-", 0, True),
        ("--output c.json >&-", 0, False),
        ("--output c.json >&- 2>&- <&-", 0, False),
        (">&-", 1, False),
        ("--output c.json >/dev/full", 1, False),
        ("--output c.json 2>/dev/full", 0, True),
        ("--w 0 2>&-", 2, False),
        ("--w 0 2>/dev/full", 2, False),
        ("--help >/dev/full", 1, False),
    ],
)
def test_closed_and_full_streams_in_a_shell(words, status, printed):
    line = f"{shlex.quote(sys.executable)} -m transfer matrix --w 1 --ratio 3 {words}"
    done = subprocess.run(line, shell=True, capture_output=True, encoding="utf-8")
    assert (done.returncode, bool(done.stdout)) == (status, printed), done.stderr
    assert ("standard output" in done.stderr) == (status == 1)
    assert not re.search("Traceback|Exception ignored", done.stderr)
    if "c.json" in words:
        assert json.loads(Path("c.json").read_text(encoding="utf-8"))["shape"] == [6, 6]


def test_a_tilde_is_the_home_folder(run, refused, tmp_path, monkeypatch):
    (home := tmp_path / "home").mkdir()
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(home))
    (home / "m.txt").write_text("[couplings]\nBR = 1")
    assert transfer.read_model("~/m.txt").couplings == {"BR": 1}
    assert run("transfer.sweep --w 2 --workers 1 --store=~/points --output=~/a.csv").status == 0
    assert "would replace" in refused(
        "transfer.matrix --w 1 --model=~/m.txt --output", home / "m.txt"
    )
    assert {path.name for path in home.iterdir()} == {"m.txt", "points", "a.csv"}
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize("line", ["static --w 2 4", "static --ratio 1:2:3", "matrix --t 0.3 0.4"])
def test_a_list_is_not_sent_to_a_sweep_that_answers_another_question(refused, line):
    assert refused(f"transfer.{line}").endswith("here; run the command once for each\n")


@pytest.mark.parametrize("command", ["nucleation", "rates", "static", "sweep"])
@pytest.mark.parametrize("count", ["1000000000", "1e9", "9" * 5000], ids=len)
def test_a_huge_range_is_refused_as_such(refused, command, count):
    assert "too many values" in refused(f"transfer.{command} --t 0.1:0.4:{count}")


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("transfer.spectrum --w 301", "with python -m transfer.growth and --start random"),
        ("transfer.spectrum --w 300 --method truncated", "rate with python -m transfer.rates"),
        ("transfer.nucleation --model no-uv", "curves with python -m transfer.growth"),
        ("perturbation.toy --set z=1", "give numbers for p1"),
    ],
)
def test_a_refusal_has_no_names_from_python(refused, line, advice):
    message = refused(line)
    assert advice in message
    assert not re.search("`|growth_curves|decay_rates", message)


def test_the_notes_of_a_report_name_flags_too(run):
    printed = run("transfer.sweep --w 301 --method exact --workers 1").out
    assert "--w" in printed
    assert not re.search("`|growth_curves", printed)


@pytest.mark.parametrize("line", ["sweep --workers 1", "spectrum", "growth --steps 1"])
def test_a_ring_that_radial_stripes_do_not_fit_is_remarked_on(run, line):
    assert "need a multiple of 4" in run(f"transfer.{line} --w 2").out
    assert "multiple of 4" not in run(f"transfer.{line} --w 4").out
