"""Sweeps on real Dask schedulers and worker processes, all started here on 127.0.0.1."""

import http.client
import json
import logging
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pytest

import transfer._runtime._cluster
from tests.processes import wait_until
from transfer import Model, ModelWarning
from transfer._runtime._cluster import Cluster
from transfer._runtime._process_pool import ProcessPool
from transfer.growth._growth import growth_curves
from transfer.rates._rates import decay_rates
from transfer.sweep._sweep import parameter_sweep

distributed = pytest.importorskip("distributed")
dask_workers = pytest.importorskip("transfer._runtime._dask")

GRID = {"w": [4, 6], "t": "0.3:0.6:4", "ratio": ["5/4", "3/2"]}
FLAGS = "--w 4 6 --t 0.3:0.6:4 --ratio 5/4 3/2"


@pytest.fixture(scope="module")
def expected():
    return parameter_sweep(Model(), **GRID).points


@pytest.fixture(scope="module")
def client():
    """Of a scheduler with two worker processes. The sweeps connect to it by its address."""
    with closing(ProcessPool(2)) as pool, dask_workers.quiet_dask():
        pool.start()
        with (
            dask_workers.local_scheduler(pool, dashboard=0) as address,
            distributed.Client(address, set_as_default=False) as client,
        ):
            yield client


def running(client):
    workers = client.scheduler_info()["workers"].values()
    return sum(each["status"] == "running" for each in workers)


def hold(client):
    """Make each worker stop for good in its third point from now, until it is let go."""

    def install():
        import threading

        import transfer.sweep._point as module

        module.gate, module.calls, original = threading.Event(), 0, module._solved

        def held(*arguments):
            module.calls += 1
            if module.calls == 3:
                module._solved = original
                module.gate.wait(120)
            return original(*arguments)

        module._solved = held

    client.wait_for_workers(2)
    client.run(install)


def let_go(client):
    def release():
        if gate := getattr(sys.modules.get("transfer.sweep._point"), "gate", None):
            gate.set()

    client.run(release, on_error="ignore")


def stored(folder):
    return len(list(folder.glob("*.json")))


def test_a_local_cluster_listens_on_the_loopback_alone(client):
    pids = [os.getpid(), *client.run(os.getpid).values()]
    sockets = [each for pid in pids for each in psutil.Process(pid).net_connections()]
    assert len(set(pids)) == 3
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.long
def test_a_sweep_with_a_dashboard_serves_it_and_leaves_no_worker(expected):
    pytest.importorskip("bokeh")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    before, statuses = psutil.Process().children(), set()

    def visit(*_):
        with closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            connection.request("GET", "/status")
            statuses.add(connection.getresponse().status)

    sweep = parameter_sweep(Model(), **GRID, workers=2, dashboard=port, progress=visit)
    assert (sweep.points, statuses, psutil.Process().children()) == (expected, {200}, before)


def test_the_workers_give_what_one_process_gives(client, expected):
    assert parameter_sweep(Model(), **GRID, scheduler=client.scheduler.address).points == expected


@pytest.mark.parametrize("t", [0.5, "0.5:0.8:4"], ids=["split", "whole"])
def test_sampled_points_are_the_same_on_workers(client, t):
    request = {"w": 3, "t": t, "method": "sample", "trajectories": 50, "seed": 3}
    if t == 0.5:
        request |= {"w": 1025, "trajectories": 40}  # two blocks
    there = parameter_sweep(Model(), **request, scheduler=client.scheduler.address)
    assert there == parameter_sweep(Model(), **request)
    assert there[0].radial is not None


def test_dasks_log_is_left_as_it_was(client):
    log = logging.getLogger("distributed.client")
    before = log.filters[:], log.level
    with Cluster(client.scheduler.address):
        pass
    assert (log.filters, log.level) == before


def test_sampling_jobs_are_the_same_on_workers(client, monkeypatch):
    monkeypatch.setattr(transfer._runtime._cluster, "_BATCH", 2)
    growth = {"w": 512, "steps": 3, "trajectories": 200, "seed": 1, "keep": 70}
    rates = {"w": 4, "t": 0.9, "trajectories": 8300, "seed": 2}
    with Cluster(client.scheduler.address) as cluster:
        curves = growth_curves(Model(), **growth, map_blocks=cluster.map)
        assert decay_rates(Model(), **rates, map_blocks=cluster.map) == decay_rates(
            Model(), **rates
        )
        with pytest.raises(ValueError, match="invalid literal"):
            list(cluster.map(int, ["1", "one"]))
    here = growth_curves(Model(), **growth)
    assert np.array_equal(curves.radial, here.radial)
    assert np.array_equal(curves.mosaics, here.mosaics)


@pytest.mark.long
def test_a_killed_sweep_resumes(client, expected, tmp_path):
    hold(client)
    words = [*FLAGS.split(), "--store", tmp_path, "--scheduler", client.scheduler.address]
    command = [sys.executable, "-m", "transfer.sweep", *words]
    with subprocess.Popen(command, cwd=Path(transfer.__file__).parents[1]) as process:
        try:
            wait_until(lambda: stored(tmp_path) == 4)
        finally:
            process.kill()
    let_go(client)
    resumed = parameter_sweep(Model(), **GRID, store=tmp_path, scheduler=client.scheduler.address)
    assert (resumed.points, resumed.reused) == (expected, 4)


@pytest.mark.long
def test_a_killed_worker_loses_no_point(client, expected, tmp_path):
    hold(client)
    victim = psutil.Process(min(client.run(os.getpid).values()))
    with ThreadPoolExecutor(1) as pool:
        request = {"store": tmp_path, "scheduler": client.scheduler.address}
        sweep = pool.submit(parameter_sweep, Model(), **GRID, **request)
        try:
            wait_until(lambda: stored(tmp_path) == 4)
            victim.kill()
        finally:
            let_go(client)
        assert sweep.result().points == expected
    assert stored(tmp_path) == len(expected)


def test_a_scheduler_without_workers_fails_the_points_but_keeps_the_stored(run, tmp_path):
    parameter_sweep(Model(), w=2, store=tmp_path)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(
        n_workers=0, scheduler_kwargs={"dashboard": False}, **options
    ) as empty:
        line = (
            f"transfer.sweep --w 2 3 --format json --wait 0 --scheduler {empty.scheduler_address}"
        )
        result = run(line, "--store", tmp_path)
    kept, lost = json.loads(result.out)["points"]
    assert (result.status, kept["failure"], "no worker" in lost["failure"]) == (1, None, True)


@pytest.mark.parametrize("listens", [True, False], ids=["silent", "refusing"])
def test_a_scheduler_that_does_not_answer_is_a_clear_error(refused, monkeypatch, listens):
    monkeypatch.setattr(dask_workers, "_ANSWER_SECONDS", 0.3)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listens:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        message = refused("transfer.sweep --w 2 --scheduler", address)
    assert f"no Dask scheduler answered at '{address}'" in message


@pytest.mark.parametrize("address", ["", "pigeon://127.0.0.1:0", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(refused, address):
    assert "write it like" in refused("transfer.sweep --w 2 --scheduler", address)


@contextmanager
def on_workers(client, statement, undo, workers=None):
    """Change the workers for a while. The statements know `sys`, `worker` and `Status`."""

    def execute(text, dask_worker):
        exec(text, {"sys": sys, "worker": dask_worker, "Status": distributed.Status})

    client.wait_for_workers(2)
    client.run(execute, statement, workers=workers)
    try:
        yield
    finally:
        client.run(execute, undo, workers=workers)
        wait_until(lambda: running(client) == 2)


RESUME = "worker.status = Status.running"


@pytest.mark.long
def test_paused_workers_are_reported_and_end_the_wait(client):
    request = {"w": 2, "scheduler": client.scheduler.address, "wait": 1}
    with ThreadPoolExecutor(1) as pool, on_workers(client, "worker.status = Status.paused", RESUME):
        wait_until(lambda: not running(client))
        with pytest.warns(ModelWarning, match="paused by its memory limit"):
            (point,) = pool.submit(parameter_sweep, Model(), **request).result(20)
    assert "--memory-limit 0" in point.failure


@pytest.mark.long
def test_the_task_that_waits_on_a_paused_worker_goes_to_another(client):
    def work(item):
        time.sleep(0.5)  # until each worker has been given two
        if item == 0:
            worker = distributed.get_worker()
            worker.loop.add_callback(setattr, worker, "status", distributed.Status.paused)
            time.sleep(0.5)
        return item

    with (
        Cluster(client.scheduler.address) as cluster,
        ThreadPoolExecutor(1) as pool,
        on_workers(client, "", RESUME),
        pytest.warns(ModelWarning, match="paused"),
    ):
        assert pool.submit(list, cluster.map(work, range(4))).result(20) == [0, 1, 2, 3]


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*paused")
def test_a_paused_worker_may_finish_its_task(client):
    def work(item):
        worker = distributed.get_worker()
        worker.loop.add_callback(setattr, worker, "status", distributed.Status.paused)
        time.sleep(4)
        return item

    with Cluster(client.scheduler.address, wait=2) as cluster, on_workers(client, "", RESUME):
        assert list(cluster.map(work, [0, 1])) == [0, 1]


@pytest.mark.long
@pytest.mark.parametrize("method", ["exact", "sample"])
def test_another_version_draws_a_warning_and_is_stored(client, tmp_path, method):
    version = "import transfer; transfer.__version__ = {!r}".format
    request = {"w": 3, "method": method, "trajectories": 50, "store": tmp_path}
    with (
        on_workers(client, version("0.0.9"), version(transfer.__version__)),
        pytest.warns(ModelWarning, match="has cone-mosaic 0.0.9, but this process has") as caught,
    ):
        parameter_sweep(Model(), **request, scheduler=client.scheduler.address)
    (path,) = tmp_path.iterdir()
    assert json.loads(path.read_text())["provenance"]["versions"]["cone-mosaic"] == "0.0.9"
    assert len(caught) == 1


@pytest.mark.long
@pytest.mark.parametrize(
    ("module", "cause"),
    [("transfer", "can't import cone-mosaic"), ("transfer.sweep._placement", "does not match")],
)
def test_a_worker_that_lacks_our_code_says_so_and_lives(client, module, cause):
    hide = (
        f"import {module}; worker.hidden = sys.modules['{module}']; sys.modules['{module}'] = None"
    )
    with on_workers(client, hide, f"sys.modules['{module}'] = worker.hidden"):
        before = client.run(os.getpid)
        (point,) = parameter_sweep(Model(), w=2, scheduler=client.scheduler.address)
        assert client.run(os.getpid) == before
    assert cause in point.failure


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("openssl"), reason="makes certificates")
def test_a_fault_of_tls_is_given_in_dasks_words(refused, tmp_path):
    import dask

    own, other = str(tmp_path / "own.pem"), str(tmp_path / "other.pem")
    for path in (own, other):
        words = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
        subprocess.run([*words, "-keyout", path, "-out", path], check=True, capture_output=True)
    files = dict.fromkeys(("tls_ca_file", "tls_scheduler_cert", "tls_client_cert"), own)
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        protocol="tls://",
        security=distributed.Security(**files, require_encryption=True),
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        for authority, certificate, reason in [
            (other, own, "certificate verify failed"),
            (own, other, ""),  # the scheduler may hang up before it has said why
            (str(tmp_path / "missing.pem"), own, "No such file"),
        ]:
            tls = {"ca-file": authority, "client.cert": certificate}
            with dask.config.set({f"distributed.comm.tls.{key}": tls[key] for key in tls}):
                message = refused("transfer.sweep --w 2 --scheduler", cluster.scheduler_address)
            assert re.match(f"error: Dask can't connect.*{reason}.*certificates", message)


def test_a_cancelled_task_has_dasks_reason():
    error = distributed.client.FutureCancelledError("task", "restart", "Scheduler has restarted.")
    future = mock.Mock(**{"result.side_effect": error})
    assert "Scheduler has restarted" in str(dask_workers._outcome(future))
