"""The bound with copies and joins, against values that were found in other ways."""

import math
from itertools import product

import numpy as np
import pytest

import dwcnc
from dwcnc.optimum import multicast
from tests.graphs.systems import broadcast, butterfly, fork_and_join, long_service, studio, wired


@pytest.mark.parametrize(
    ("scenario", "max_load", "min_cost"),
    [
        (butterfly(), 1.5, 4),
        (broadcast(), 3.18182, 0.314286),
        (fork_and_join(to="n4"), 2.75, 4.99584),
        (fork_and_join(draws=["fuse"]), 8.75, 2.96769),
        (fork_and_join(), 2.75, 8.09902),
    ],
)
def test_reference_values(scenario, max_load, min_cost):
    found = dwcnc.bound(scenario).summary
    assert (found["max_load"], found["min_cost"]) == pytest.approx((max_load, min_cost), rel=3e-6)
    assert found["exact"]


@pytest.mark.parametrize(("receivers", "decode"), [(2, 0.3), (6, 0.5)])
def test_a_broadcast_lasts_until_the_last_receiver_has_it(receivers, decode):
    tries = sum(1 - (1 - (1 - decode) ** count) ** receivers for count in range(300))
    assert dwcnc.bound(broadcast(receivers, decode)).summary["max_load"] == pytest.approx(
        10 / tries, rel=1e-6
    )


@pytest.mark.slow
def test_it_is_exact_for_six_destinations_and_twelve_functions():
    """One function takes two units, so the processor does 13 operations. Then one copy crosses 6 wires."""
    found = dwcnc.bound(long_service(12, 6)).summary
    assert (found["max_load"], found["min_cost"], found["exact"]) == pytest.approx(
        (100 / 13, 0.26 + 0.6, True)
    )


def test_a_function_that_grows_data_runs_once_for_each_destination():
    wires, grow = [("s", "x", 10), ("s", "y", 10)], [{"complexity": 1, "scaling": 8}]
    demand = {"from": "s", "to": {"all": ["x", "y"]}, "service": "s", "rate": 1}
    found = dwcnc.bound(wired(wires, {"s": grow}, [demand], [(node, 10, 1) for node in "sxy"]))
    assert found.summary["min_cost"] == pytest.approx(0.4)
    assert found.functions.set_index("node")["processed"].to_dict() == pytest.approx({"x": 1, "y": 1})


def test_it_says_when_its_plan_is_beyond_a_run():
    assert "before a join" in dwcnc.bound(fork_and_join()).summary["notes"][0]
    assert dwcnc.bound(fork_and_join(to="n4")).summary["notes"] == []


def test_inputs_must_meet_though_each_could_be_processed_where_it_is():
    inputs = {name: {"from": name, "rate": 1} for name in "ab"}
    wires, join = (
        [("a", "b", 1), ("a", "d", 100), ("b", "d", 100)],
        {"takes": ["a", "b"], "complexity": 1, "scaling": 1},
    )
    demand = {"inputs": inputs, "to": "d", "service": "s"}
    found = dwcnc.bound(wired(wires, {"s": [join]}, [demand], [(node, 100, 0) for node in "ab"])).summary
    assert found["max_load"] == pytest.approx(1)


def test_without_a_destination_the_others_are_still_served():
    assert dwcnc.bound(butterfly(), without=["y"]).summary["min_cost"] == pytest.approx(2)
    assert dwcnc.bound(butterfly(), without=["a", "c"]).summary["max_load"] == 0


def test_on_one_channel_a_copy_still_reaches_all_at_once():
    found = dwcnc.bound(broadcast(air={"interference": "collision"})).summary
    assert found["max_load"] == pytest.approx(3.18182, rel=1e-5)


def test_the_best_copies_are_those_of_brute_force():
    rng = np.random.default_rng(1)
    prices, holds, widths = (
        np.pad(rng.random((4, 7)), ((0, 0), (1, 0))),
        rng.random((3, 2)),
        np.array([2.0, 3.0]),
    )

    def fall(whole, holders):
        def price(takers):
            return sum(prices[n, sum(1 << b for b in range(3) if takers[b] == n) & whole] for n in range(4))

        return prices[3, whole] - min(map(price, product([*np.flatnonzero(holders), 3], repeat=3)))

    def amount(holders):
        return np.where(np.array(holders)[:, None], holds, 1 - holds).prod(axis=0) @ widths

    prices[3] = np.minimum.reduce(
        [prices[3], *([prices[3, s & t] + prices[3, s & ~t] for s in range(8)] for t in range(8))]
    )
    falls = [
        sum(amount(each) * fall(whole, each) for each in product([0, 1], repeat=3)) for whole in range(8)
    ]
    best, most = multicast.best_multicasts(prices[3], prices[:3], holds, widths, 0.0)
    assert most == pytest.approx(max(falls))
    for whole, copies in best.items():
        paid = sum(amount * prices[j, part] for (j, part), amount in copies.items())
        assert widths.sum() * prices[3, whole] - paid == pytest.approx(falls[whole])


def test_with_too_many_receivers_it_has_two_sides(monkeypatch):
    monkeypatch.setattr(multicast, "MOST_RECEIVERS", 2)
    monkeypatch.setattr("dwcnc.optimum.graphs.MOST_RECEIVERS", 2)
    found = dwcnc.bound(broadcast(4)).summary
    assert (
        found["max_load"]
        < 10 / sum(1 - (1 - 0.5**count) ** 4 for count in range(99))
        < found["max_load_upper"]
    )
    assert not found["exact"] and "only the best" in found["notes"][0]


def test_past_its_size_it_refuses_at_once():
    scenario = broadcast(8)
    scenario["node_types"]["idle"] = {}
    scenario["nodes"] += [{"id": f"idle{index}", "type": "idle"} for index in range(60)]
    with pytest.raises(dwcnc.InputError, match="limit is 150,000"):
        dwcnc.bound(scenario)


@pytest.mark.parametrize(("deadline", "most"), [(9, 0), (12, 0.5), (13, 1)])
def test_each_destination_needs_time_for_its_slowest_input(deadline, most):
    found = dwcnc.bound(studio(demand={"deadline": deadline})).summary
    assert (found["max_on_time"], found["deadlines"][0]["least_delay"]) == (most, 13)
    assert found["deadlines"][0]["route"] == ["mic", "near", "hub", "y"]
    assert math.isfinite(found["min_cost_on_time"] or math.inf) == (most == 1)
