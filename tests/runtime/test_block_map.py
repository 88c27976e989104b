"""The arguments `workers`, `scheduler` and `wait`, as a `map_blocks`."""

import sys

import numpy as np
import pytest

from transfer import Cluster, InputError, Model, growth_curves
from transfer._runtime._cluster import block_map


@pytest.mark.parametrize("workers", [None, 1])
def test_the_default_is_this_process(workers):
    with block_map(workers) as map_blocks:
        assert map_blocks is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"workers": 0}, "workers"),
        ({"wait": -1}, "wait"),
        ({"scheduler": " "}, "address is empty"),
        ({"scheduler": "tcp://127.0.0.1:1", "workers": 2}, "its own workers"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, words):
    with pytest.raises(InputError, match=words), block_map(**arguments):
        pass


def test_a_map_that_is_not_called_starts_no_worker(monkeypatch):
    monkeypatch.setattr(Cluster, "__enter__", lambda _: pytest.fail("the cluster started"))
    with block_map(2) as map_blocks:
        assert callable(map_blocks)


def test_workers_need_no_dask(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with block_map(2) as map_blocks:
        assert list(map_blocks(abs, [-1, 2])) == [1, 2]


@pytest.mark.long
def test_workers_give_the_same_result_for_a_seed():
    request = {"w": 4, "steps": 3, "method": "sample", "trajectories": 20000, "seed": 5, "modes": 0}
    with block_map(2) as map_blocks:
        spread = [growth_curves(Model(), **request, map_blocks=map_blocks) for _ in range(2)]
    for each in spread:
        assert np.array_equal(each.circular, growth_curves(Model(), **request).circular)
