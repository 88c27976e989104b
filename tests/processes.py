"""Python in a process of its own, on the package that is being tested."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

import transfer

ROOT = Path(transfer.__file__).parents[1]


def environment(**changes):
    return os.environ | {"PYTHONPATH": str(ROOT)} | {k: str(v) for k, v in changes.items()}


def python(*words, cwd, typed="", **variables):
    """Run to the end, with this typed at the prompt, and these environment variables."""
    options = {"capture_output": True, "encoding": "utf-8", "timeout": 300}
    command = [sys.executable, *map(str, words)]
    return subprocess.run(command, cwd=cwd, input=typed, env=environment(**variables), **options)


def wait_until(condition):
    for _ in range(12_000):
        if condition():
            return
        time.sleep(0.01)
    pytest.fail("it never happened")
