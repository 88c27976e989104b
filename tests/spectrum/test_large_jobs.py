"""What w = 11 and 12 rely on, tried at a small w: Krylov–Schur, checkpoints and estimates."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest

from tests.models import MODELS
from transfer import Model, ModelWarning, leading_modes
from transfer._core.eigen._krylov import leading_rows
from transfer.spectrum._checkpoint import Checkpoint, _read_modes
from transfer.spectrum._resumable import ResumableSolver

JOB = {"w": 6, "t": 0.4, "method": "arnoldi", "threads": 1}

# Stops itself, as a power cut would, once the fourth sector has been solved.
KILLED = """
import os, signal, sys
from transfer.spectrum._resumable import ResumableSolver
from transfer.spectrum import main
advance, solved = ResumableSolver.advance, []
def fatal(self, threshold):
    advance(self, threshold)
    solved.append(self)
    if len(solved) == 4:
        os.kill(os.getpid(), signal.SIGKILL)
ResumableSolver.advance = fatal
main(sys.argv[1:])
"""


def assert_same_modes(found, expected):
    assert [(m.label, m.sector) for m in found] == [(m.label, m.sector) for m in expected]
    for one, other in zip(found, expected, strict=True):
        assert abs(one.value - other.value) <= min(one.error + other.error, 1e-10)


@pytest.mark.parametrize("kind", [float, complex])
def test_krylov_schur_spans_the_leading_modes(kind):
    random = np.random.default_rng(1)
    matrix = random.standard_normal((300, 300, 2)) @ [1, 1j if kind is complex else 0] / 60
    matrix[:4, :4] += [[1, 0, 0, 0], [0, -0.9, 0, 0], [0, 0, 0, 0.8], [0, 0, -0.8, 0]]
    rows = leading_rows(matrix.dot, 4, np.ones(300, kind), 1e-15, 500, threads=2)
    assert np.allclose(rows.conj() @ rows.T, np.eye(4), rtol=0, atol=1e-13)
    found = np.sort(np.abs(np.linalg.eigvals(rows.conj() @ matrix @ rows.T)))
    assert found == pytest.approx(np.sort(np.abs(np.linalg.eigvals(matrix)))[-4:], abs=1e-12)
    assert leading_rows(matrix.dot, 4, np.ones(300, kind), 1e-15, 10, threads=1) is None


@pytest.mark.parametrize(("name", "t"), [("paper", 0.4), ("paper", 0.07), ("shift only", 0.6)])
def test_the_large_jobs_path_gives_the_same_modes(limits, tmp_path, name, t):
    job = JOB | {"w": 5, "t": t, "modes": 12}
    limits(dense_for_small_modes=0)
    expected = leading_modes(MODELS[name], **job)
    limits(krylov_schur_bytes=0)
    assert_same_modes(leading_modes(MODELS[name], **job, checkpoint=tmp_path), expected)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("t", [0.05, 0.4, 0.6])
def test_a_large_job_finds_a_named_mode_as_a_small_one_does(limits, tmp_path, t):
    job = JOB | {"w": 8, "t": t, "only": "lambda5"}
    expected = leading_modes(Model(), **job)
    limits(krylov_schur_bytes=0)
    assert_same_modes(leading_modes(Model(), **job, checkpoint=tmp_path), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_a_killed_run_goes_on_to_the_same_result(tmp_path, run_json, monkeypatch):
    line = f"--w 6 --method arnoldi --threads 1 --checkpoint {tmp_path}"
    killed = subprocess.run([sys.executable, "-c", KILLED, *line.split()], check=False)
    assert killed.returncode == -signal.SIGKILL

    solved, advance = [], ResumableSolver.advance
    monkeypatch.setattr(
        ResumableSolver, "advance", lambda self, bar: solved.append(self) or advance(self, bar)
    )
    resumed, redone = run_json(f"transfer.spectrum {line}"), len(solved)
    assert resumed["modes"] == run_json(f"transfer.spectrum {line}")["modes"]
    assert len(solved) - 2 * redone == 4


def test_a_damaged_or_foreign_checkpoint_does_no_harm(tmp_path, monkeypatch):
    monkeypatch.setattr(Checkpoint, "discard", lambda self: None)
    leading_modes(Model(), **JOB | {"t": 0.5}, only="lambda8", checkpoint=tmp_path)
    expected = leading_modes(Model(), **JOB, only="lambda8", checkpoint=tmp_path)
    assert_same_modes(expected, leading_modes(Model(), **JOB, only="lambda8"))
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:200])
    with pytest.warns(ModelWarning, match="damaged"):
        assert leading_modes(Model(), **JOB, only="lambda8", checkpoint=tmp_path) == expected


def test_modes_of_checkpoint_format_1_are_read():
    record = {"label": "lambda5", "value": [0.9, 0], "error": 1e-13, "gap": 0.1, "gap_error": 1e-13}
    record |= {"gap_is_bound": False, "sector": {"momentum": 0, "mirror": 1, "swap": 1}}
    record |= {"radial": [-1, 0], "circular": None, "weight_error": None, "pattern": "circular"}
    [[mode]] = _read_modes(json.dumps([[record | {"method": "full"}]]))
    assert (mode.value, mode.radial, mode.sector.swap) == (0.9, -1, 1)


def test_an_unwritable_checkpoint_folder_is_refused(refused, tmp_path):
    (tmp_path / "file").touch()
    assert "--checkpoint" in refused("transfer.spectrum --w 6 --checkpoint", tmp_path / "file")


def test_the_estimate_comes_first(run, limits):
    limits(notice_bytes=0)
    assert run("transfer.spectrum --w 3").err.startswith("note: a full solve at w = 3 needs about")
    assert run("transfer.spectrum --w 3 --quiet").err == ""
