"""The `cone-mosaic` program."""

import json
import shlex
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import pytest

from transfer._io import _command_list
from transfer._io._command_list import command_modules

ROOT = Path(__file__).parents[2]
PROGRAM = _command_list.__name__


def test_the_package_installs_the_program():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    entry = EntryPoint("cone-mosaic", project["scripts"]["cone-mosaic"], "console_scripts")
    assert entry.load() is _command_list.program


def test_it_lists_every_command_of_both_packages(run):
    listed = run(PROGRAM)
    folders = [*ROOT.glob("transfer/*/__main__.py"), *ROOT.glob("perturbation/*/__main__.py")]
    assert listed.status == 0
    assert sorted(line.split()[:2] for line in listed.out.splitlines()[1:]) == sorted(
        ["cone-mosaic", path.parent.name] for path in folders
    )


@pytest.mark.parametrize(("name", "module"), command_modules().items())
def test_help_names_the_way_of_the_call(run, name, module):
    text = run(PROGRAM, name, "--help").out
    assert text.startswith(f"usage: cone-mosaic {name} ")
    assert "python -m" not in text
    assert run(module, "--help").out.startswith(f"usage: python -m {module} ")


def test_it_gives_the_modules_result_and_status(run, run_json, refused):
    result = json.loads(run(PROGRAM, "spectrum", "--w", 2, "--format", "json").out)
    assert result["modes"] == run_json("transfer.spectrum --w 2")["modes"]
    assert "w = 0 is too small" in refused(PROGRAM, "series", "--w", 0)


def test_advice_names_the_program_and_works(run, refused):
    advice = refused(PROGRAM, "spectrum", "--w", 4, "--t", 0.3, 0.4).partition("run: ")[2]
    program, *words = shlex.split(advice)
    assert program == "cone-mosaic"
    assert run(PROGRAM, *words, "--workers", 1).status == 0
    assert "python -m" not in run(PROGRAM, "spectrum", "--w", 4).out
    assert "try cone-mosaic series" in run(PROGRAM, "serie").err
