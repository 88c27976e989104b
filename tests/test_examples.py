"""Run the examples of the README and the manual: each page in order, in an empty folder.

- A ```python block is run, unless its first line ends in a mark: `# minutes` or `# not run`.
- In a ```sh block, each line that starts with `cone-mosaic`, `python -m transfer` or
  `python -m perturbation` is run. One that ends in a mark only has its flags parsed. It must exit
  with 0, or as `# exits with 1` says.
- A ```toml block whose first line is a comment such as `# mutant.toml` is saved under that name.
- In a ```console block such lines follow a `$`, and the command must still print the lines below
  it, with any spacing. `...` stands for any text. A line `error: …` calls for the exit status 2.
"""

import doctest
import importlib
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest import mock

import pytest

from transfer._io import _command_list
from transfer._io._command import Command

ROOT = Path(__file__).parents[1]
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/*/*.md"))]
QUICK = ("docs/theory/model.md", "docs/howto/python.md", "docs/howto/model_files.md")

BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(
    r"(?:\.venv/bin/)?(?:python3? -m |(?=cone-))((?:transfer|perturbation|cone-)\b.*)"
)
MARK = re.compile(r"#.*\b(minutes?|hours?|not run)\b")
ROUNDING = re.compile(r"\b\de-1[2-6]\b|(?<=\.\d{9})\d+")  # these vary from machine to machine


def run_page(text, name="page"):
    namespace = {"__name__": "example"}
    for block in BLOCK.finditer(text):
        language, body = block.groups()
        if language == "python":
            above = "\n" * text.count("\n", 0, block.start(2))  # so that line numbers are right
            code = compile(above + body, name, "exec")
            if not MARK.search(body.partition("\n")[0]):
                exec(code, namespace)
        elif language == "toml" and (named := re.match(r"# (\S+\.toml)\n", body)):
            Path(named[1]).write_text(body, encoding="utf-8")
        elif language in ("sh", "console"):
            for line, shown in commands(body.replace("\\\n", " "), language):
                check_command(line, shown)


def commands(body, language):
    """Each of our commands, without its `python -m`, with the output that is shown for it."""
    prompted = language == "console" and re.search(r"(?m)^\$ ", body)
    for entry in re.split(r"(?m)^\$ ", body) if prompted else body.splitlines():
        line, _, shown = entry.partition("\n")
        if command := COMMAND.match(line):
            yield command[1], shown.strip()


def check_command(line, shown):
    if MARK.search(line):
        with mock.patch.object(Command, "run", lambda self, work, words: self.parse_words(words)):
            module, *words = shlex.split(re.split(r" [|>]", line)[0], comments=True)
            main_of(module)(words)
        return
    stated = re.search(r"#.*exits with (\d)", line)
    status, printed = run_command(line)
    assert status == (int(stated[1]) if stated else 2 * shown.startswith("error:")), line + printed
    if shown:
        shown = ROUNDING.sub("...", shown)
        flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
        matches = doctest.OutputChecker().check_output(shown, printed, flags)
        assert matches, f"{line} now prints\n{printed}"


def main_of(name):
    if name in ("transfer", "perturbation"):
        name += ".__main__"
    return _command_list.main if name == "cone-mosaic" else importlib.import_module(name).main


def run_command(line):
    """In this process, unless the line needs a shell."""
    module, *words = shlex.split(line, comments=True)
    if {"|", ">", "&&"} & set(words):
        python = shlex.quote(sys.executable)
        whole = f"{python} -m {line}"
        if module == "cone-mosaic":  # the script that pip installs need not be on the path
            script = f"from {_command_list.__name__} import program; program()"
            whole = line.replace(module, f"{python} -c {shlex.quote(script)}", 1)
        done = subprocess.run(whole, shell=True, capture_output=True, encoding="utf-8")
        return done.returncode, done.stderr + done.stdout
    with redirect_stdout(StringIO()) as printed, redirect_stderr(printed):
        status = main_of(module)(words)
    return status, printed.getvalue()


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


@pytest.mark.parametrize(
    "page",
    [pytest.param(ROOT / p, id=p, marks=[pytest.mark.long] * (p not in QUICK)) for p in PAGES],
)
def test_the_examples_run(page):
    run_page(page.read_text(encoding="utf-8"), str(page))


@pytest.mark.parametrize(
    ("language", "body", "complaint"),
    [
        ("python", "import transfer\ntransfer.nothing", "nothing"),
        ("sh", "python -m transfer.spectrum --w 0", "w = 0"),
        ("sh", "cone-mosaic spectrum --w 0", "w = 0"),
        ("sh", "python -m transfer.spectrum --width 12  # minutes", "--width"),
        ("console", "$ python -m transfer.matrix --w 1\n...\n7 × 7 ...", "now prints"),
    ],
)
def test_a_stale_example_is_caught(language, body, complaint):
    with pytest.raises(Exception, match=complaint):
        run_page(f"```{language}\n{body}\n```\n")


def test_a_marked_command_is_not_run_and_the_others_are():
    run_page(
        "```console\n$ python -m transfer.matrix --w 1 --output long.npz  # 10 minutes\n"
        "$ python -m transfer.matrix --w 1 \\\n  --output short.npz\n...\n6 × 6 ...\n```\n"
    )
    assert [path.name for path in Path().iterdir()] == ["short.npz"]
