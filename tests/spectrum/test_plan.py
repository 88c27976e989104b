"""The choice of engine, as docs/theory/methods.md has it, and the route that each mode records."""

import pytest

from transfer import Model, TooLargeError, leading_modes
from transfer.spectrum._plan import Request, make_plan


def plan(w, **options):
    return make_plan(Request(model=Model(), w=w, t=0.4, threads=1, **options))


@pytest.mark.parametrize(
    ("w", "options", "engine", "reason"),
    [
        (7, {}, "full ring", "narrow ring"),
        (4, {"method": "dense"}, "full ring", "asked for"),
        (8, {"method": "truncated"}, "truncated chain", "asked for"),
        (8, {"method": "scaling"}, "scaling", "asked for"),
        (14, {}, "scaling or chain", "wide ring"),
        (256, {}, "scaling or chain", "wide ring"),
        (258, {}, "scaling", "too wide for a chain"),
    ],
)
def test_the_engine_is_chosen_without_solving(w, options, engine, reason):
    found = plan(w, **options)
    assert (found.engine, found.reason) == (engine, reason)
    assert engine in str(found)


@pytest.mark.parametrize(("w", "options"), [(17, {}), (18, {"vectors": True}), (18, {"modes": 9})])
def test_what_only_the_full_ring_can_give_is_refused_in_a_wide_one(w, options):
    with pytest.raises(TooLargeError):
        plan(w, **options)


def test_the_costs_grow_with_the_job():
    plans = [plan(8, labels=("lambda5",)), plan(8), plan(9)]
    for cost in ("memory", "seconds"):
        small, middle, large = (getattr(each, cost) for each in plans)
        assert 0 < small < middle < large


@pytest.mark.parametrize(
    ("request_", "route"),
    [
        ({"w": 4, "t": 0.4, "only": "lambda1"}, ("exact", "elimination")),
        ({"w": 4, "t": 0.4, "only": "lambda5"}, ("eigensolver", "eigensolver")),
        ({"w": 4, "t": 0.05, "only": "lambda4"}, ("censored chain", "exact")),
        (
            {"w": 4, "t": 0.05, "only": "lambda5", "method": "dense"},
            ("eigensolver", "censored chain"),
        ),
        ({"w": 16, "t": 0.05, "only": "lambda5"}, ("truncated chain", "truncated chain")),
        ({"w": 300, "t": 0, "only": "lambda5"}, ("scaling", None)),
    ],
)
def test_a_mode_records_its_engines(request_, route):
    (mode,) = leading_modes(Model(), **request_)
    assert mode.route == route
