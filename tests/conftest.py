import importlib
import json
import os
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import settings

# The tests run in one process a core, where the threads of BLAS would only fight.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_reminder(monkeypatch):
    """What a command says must not depend on how busy the machine is."""
    monkeypatch.setattr("transfer._io._progress._SILENCE", 3600)


@pytest.fixture
def limits(monkeypatch):
    """Give `leading_modes` other limits from now on: limits(trial_transitions=2_000)."""
    entry = importlib.import_module("transfer.spectrum._spectrum")
    return lambda **changes: monkeypatch.setattr(entry, "LIMITS", replace(entry.LIMITS, **changes))


@pytest.fixture
def run(capsys):
    """Run a command in this process: run("transfer.spectrum --w 4", "--output", path)."""

    def run(line, *more):
        module, *words = line.split()
        status = importlib.import_module(module).main([*words, *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture
def run_json(run):
    """The strict JSON that a successful command prints."""

    def run_json(line, *more):
        result = run(line, *more, "--format", "json")
        assert result.status == 0, result.err
        return json.loads(result.out, parse_constant=pytest.fail)

    return run_json


@pytest.fixture
def refused(run):
    """The one line with which a command refuses bad input."""

    def refused(line, *more):
        result = run(line, *more)
        assert (result.status, result.out, result.err.count("\n")) == (2, "", 1), result.err
        return result.err

    return refused
