"""Commands as programs: under other tools, and when a signal stops them."""

import os
import pstats
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.processes import environment, python

pytestmark = pytest.mark.long
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

SPECTRUM = ("-m", "transfer.spectrum", "--w", "2")
# A command that says when it is ready, and then stays for hours in one compiled call, or writes.
ENDLESS = """
import sys, time
from pathlib import Path
from transfer._io._files import atomic_write
from transfer._io._program import run_as_program

def computing():
    print("ready", flush=True)
    return sum(range(10**13))

def writing():
    with atomic_write(Path("old.json")) as file:
        print("ready", flush=True)
        while True:
            time.sleep(0.01)

run_as_program(globals()[sys.argv[1]])
"""


@contextmanager
def started(words, folder, *, on_ctrl_c=signal.SIG_DFL, **options):
    with subprocess.Popen(
        words,
        cwd=folder,
        env=environment(),
        preexec_fn=lambda: signal.signal(signal.SIGINT, on_ctrl_c),
        start_new_session=True,
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def test_ipython_lives_on_and_is_left_as_it_was(tmp_path):
    cell = """
import gc, signal, sys, transfer
state = lambda: (gc.get_threshold(), signal.getsignal(2), signal.getsignal(15))
before = state()
%run -m transfer.spectrum -- --w 2
%run -m transfer.spectrum -- --w 0
print("lazy:", [name for name, module in sys.modules.items() if "_LazyMod" in str(type(module))])
transfer.leading_modes = lambda *_, **__: signal.raise_signal(signal.SIGINT)
%run -m transfer.spectrum -- --w 2
print("unchanged:", state() == before)
"""
    result = python("-m", "IPython", "-c", cell, cwd=tmp_path, IPYTHONDIR=tmp_path)
    assert "λ1" in result.stdout
    assert "KeyboardInterrupt" in result.stdout.partition("lazy: []\n")[2]
    assert "unchanged: True" in result.stdout


def test_a_profile_shows_the_work(tmp_path):
    words = ("-m", "transfer.spectrum", "--w", "4", "--method", "arnoldi", "--threads", "1")
    assert python("-m", "cProfile", "-o", "profile", *words, cwd=tmp_path).returncode == 0
    calls = pstats.Stats(str(tmp_path / "profile")).stats
    assert "leading_modes" in {name for _, _, name in calls}
    assert "_half_ring.py" in {Path(file).name for file, _, _ in calls}


def test_coverage_gets_its_data(tmp_path):
    assert python("-m", "coverage", "run", *SPECTRUM, cwd=tmp_path).returncode == 0
    assert "_spectrum.py" in python("-m", "coverage", "report", cwd=tmp_path).stdout


@pytest.mark.parametrize("more", [(), ("--t", "-1")])
def test_the_prompt_follows_a_command(tmp_path, more):
    result = python("-i", *SPECTRUM, *more, cwd=tmp_path, typed="print(6 * 7)\n")
    assert result.stdout.endswith("42\n")
    assert "Traceback" not in result.stderr


def test_a_breakpoint_stops(tmp_path):
    typed = "import transfer\nbreak transfer.leading_modes\ncontinue\np 'width', w\nquit\ny\n"
    assert "('width', 2)" in python("-m", "pdb", *SPECTRUM, cwd=tmp_path, typed=typed).stdout


@posix
@pytest.mark.parametrize("activity", ["computing", "writing"])
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_signal_itself_ends_a_command_and_leaves_no_file(tmp_path, name, activity):
    (tmp_path / "old.json").write_text("kept")
    with started([sys.executable, "-c", ENDLESS, activity], tmp_path) as process:
        process.stdout.readline()
        process.send_signal(signal.Signals[name])
        assert process.communicate(timeout=20) == ("", "")
    assert process.returncode == -signal.Signals[name]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]


@posix
def test_ctrl_c_inside_a_kernel_is_a_keyboard_interrupt(tmp_path):
    code = """
import signal, numpy
from transfer._runtime._compile import compiled

@compiled
def kernel(steps):
    sums = numpy.zeros(1)
    for step in range(steps):
        sums[0] += step**0.5
    return sums, sums.copy()

kernel(1)
signal.signal(signal.SIGVTALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
try:
    kernel(10**8)
except KeyboardInterrupt:
    print("interrupted")
"""
    assert python("-c", code, cwd=tmp_path).stdout == "interrupted\n"


@posix
def test_ctrl_c_stops_a_shell_loop(tmp_path):
    loop = 'for w in 1 2; do "$0" -c "$1" writing; done'
    with started(["bash", "-c", loop, sys.executable, ENDLESS], tmp_path) as shell:
        shell.stdout.readline()
        os.killpg(shell.pid, signal.SIGINT)
        assert shell.stdout.readline() == ""


@posix
def test_a_background_job_goes_on_ignoring_ctrl_c(tmp_path):
    words = [sys.executable, "-c", ENDLESS, "writing"]
    with started(words, tmp_path, on_ctrl_c=signal.SIG_IGN) as process:
        process.stdout.readline()
        process.send_signal(signal.SIGINT)
        process.terminate()
        assert process.wait(20) == -signal.SIGTERM


@posix
def test_process_one_of_a_container_can_be_stopped(tmp_path):
    code = f"import os; os.getpid = lambda: 1\n{ENDLESS}"
    with started([sys.executable, "-c", code, "writing"], tmp_path) as process:
        process.stdout.readline()
        process.terminate()
        assert process.communicate(timeout=20) == ("", "")
    assert (process.returncode, list(tmp_path.iterdir())) == (143, [])


@posix
def test_long_work_shows_progress_and_stops_on_ctrl_c(tmp_path):
    import pty
    import termios

    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    (tmp_path / "old.json").write_text("kept")
    words = [sys.executable, "-m", "transfer.spectrum", "--w", "10", "--output", "old.json"]
    with started(words, tmp_path, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"%|" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(20) == -signal.SIGINT
    os.close(screen)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
