"""Worker processes on this machine, which need no Dask."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.processes import environment, python, wait_until
from transfer import CalculationError, Cluster, Model, parameter_sweep

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


@pytest.fixture(scope="module")
def cluster():
    with Cluster(workers=2) as cluster:
        yield cluster


@contextmanager
def started(*words):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, *words]
    with subprocess.Popen(command, env=environment(), start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def test_results_come_in_order_whatever_the_work_prints(cluster):
    assert list(cluster.map(lambda item: print(item) or -item, range(50))) == [*range(0, -50, -1)]
    assert cluster.slots() == 2


def test_workers_open_no_port(cluster):
    (worker,) = cluster.map(lambda _: os.getpid(), [0])
    assert worker != os.getpid()
    assert psutil.Process(worker).net_connections() == []


def test_a_failure_is_raised_with_its_place_and_spoils_no_other_item(cluster):
    def parse(text):
        return int(text)

    with pytest.raises(ValueError, match=r"(?s)invalid literal.*in parse"):
        list(cluster.map(parse, ["1", "one"]))
    outcomes = dict(cluster.completed(lambda make: make(), [threading.Lock, int]))
    assert ("pickle" in str(outcomes[0]), outcomes[1]) == (True, 0)


def test_an_item_that_ends_every_worker_fails_alone(cluster):
    outcomes = dict(cluster.completed(lambda item: item or os._exit(1), [1, 0, 2, 3]))
    assert "every worker that tried it died" in str(outcomes.pop(1))
    assert outcomes == {0: 1, 2: 2, 3: 3}


def test_a_killed_worker_loses_no_point(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    grid, others, killed = {"w": [2, 4], "t": "0.3:0.6:4"}, psutil.Process().children(), []

    def kill_once(*_):
        if not killed:
            killed.extend(set(psutil.Process().children()) - set(others))
            killed[0].kill()

    sweep = parameter_sweep(Model(), **grid, workers=2, progress=kill_once)
    assert sweep.points == parameter_sweep(Model(), **grid).points
    assert (len(killed), psutil.Process().children()) == (2, others)


def test_leaving_the_block_ends_workers_in_the_middle_of_their_work():
    others = psutil.Process().children()
    with Cluster(workers=2) as cluster:
        assert next(cluster.completed(time.sleep, [3600, 0, 3600])) == (1, None)
    assert psutil.Process().children() == others


def test_workers_that_cannot_start_are_a_clear_error(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "missing"))
    with pytest.raises(CalculationError, match="could not start"), Cluster(workers=2):
        pass


UNTOUCHED = """
import os, signal
for name in [name for name in os.environ if name.endswith("_NUM_THREADS")]:
    del os.environ[name]
import threadpoolctl, transfer

def state():
    return dict(os.environ), signal.pthread_sigmask(signal.SIG_BLOCK, [])

def blas_threads(_):
    import numpy
    return {each["num_threads"] for each in threadpoolctl.threadpool_info()}

before = state()
with transfer.Cluster(workers=1) as cluster:
    assert state() == before
    assert list(cluster.map(blas_threads, [0])) == [{1}]
    (worker,) = cluster.map(lambda _: os.getpid(), [0])
    os.kill(worker, signal.SIGKILL)  # its successor is started inside the block
    assert list(cluster.map(abs, [-1])) == [1]
assert state() == before
print("done")
"""


@posix
@pytest.mark.parametrize("script", ["script.py", "-"])
def test_a_script_needs_no_guard_and_its_process_is_left_as_it_was(tmp_path, script):
    (tmp_path / "script.py").write_text(UNTOUCHED)
    result = python(script, cwd=tmp_path, typed=UNTOUCHED)
    assert (result.stdout, result.stderr, result.returncode) == ("done\n", "", 0)


@pytest.mark.long
def test_workers_serve_a_notebook():
    nbclient, nbformat = map(pytest.importorskip, ("nbclient", "nbformat"))
    cell = """
import transfer
def double(item):
    return 2 * item
with transfer.Cluster(workers=1) as cluster:
    assert list(cluster.map(double, [1, 2])) == [2, 4]
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    nbclient.NotebookClient(notebook, timeout=300).execute()


@pytest.mark.long
def test_a_sweep_with_local_workers_ends_quietly(tmp_path):
    result = python("-m", "transfer.sweep", "--w", 2, 3, "--workers", 2, cwd=tmp_path)
    assert (result.stderr, result.returncode) == ("", 0)


@posix
@pytest.mark.long
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_ends_a_sweep_and_its_workers_quietly(tmp_path, moment):
    words = ["--w", "4", "--t", "0.3:0.6:200", "--workers", "2", "--store", tmp_path]
    with started("-m", "transfer.sweep", *words) as process:
        children = psutil.Process(process.pid).children
        wait_until(children if moment == "starting" else lambda: list(tmp_path.glob("*.json")))
        os.killpg(process.pid, signal.SIGINT)  # as a terminal does
        # The workers hold the same standard error, so it closes only when they too have ended.
        assert (*process.communicate(timeout=60), process.returncode) == ("", "", -signal.SIGINT)
    assert {path.suffix for path in tmp_path.iterdir()} <= {".json"}


SLEEPING = """
import time, transfer
with transfer.Cluster(workers=1) as cluster:
    list(cluster.map(lambda _: print("at work") or time.sleep(3600), [0]))
"""


@posix
def test_a_killed_parent_leaves_no_worker():
    with started("-c", SLEEPING) as process:
        assert process.stderr.readline() == "at work\n"
        process.kill()
        assert process.communicate(timeout=60) == ("", "")


INTERRUPTED = """
import os, signal, sys, psutil, transfer

def interrupt(event, _):
    if event == "subprocess.Popen":
        os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
cluster = transfer.Cluster(workers=1)
sys.addaudithook(interrupt)
try:
    cluster.__enter__()
except KeyboardInterrupt:
    print(psutil.Process().children())
"""


@posix
def test_an_interrupted_start_leaves_no_worker(tmp_path):
    result = python("-c", INTERRUPTED, cwd=tmp_path)
    assert (result.stdout, result.stderr) == ("[]\n", "")
