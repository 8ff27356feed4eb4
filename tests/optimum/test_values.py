"""The bound against values found in other paths."""

import math

import pytest

import dwcnc
from dwcnc.optimum import solver
from dwcnc.optimum.steady import least_cost_plan
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import RADIO
from tests.optimum.listing import listed_optimum
from tests.optimum.networks import field
from tests.optimum.test_plan import time_taken
from tests.scenarios import everything, pair, random_scenario, shuffled


def figures(scenario, without=(), **overrides):
    summary = dwcnc.bound(scenario, overrides=overrides, without=without).summary
    return summary["max_load"], summary["min_cost"]


@pytest.mark.parametrize(
    ("scenario", "settings", "expected"),
    [
        ("diamond", {}, (1.25, 2.0)),
        ("offload", {}, (3.55556, 1.11)),
        ("offload", {"load": 3}, (3.55556, 4.87)),
        ("paper", {}, (2.12105, 14.5804)),
        ("paper", {"coding": "outage"}, (1.18738, 20.1914)),
        ("paper", {"without": [6]}, (1.75979, 15.7586)),
    ],
)
def test_reference_values(scenario, settings, expected):
    assert figures(scenario, **settings) == pytest.approx(expected, rel=1e-4)


def without_memory(scenario):
    for link in scenario["links"]:
        if rows := link.pop("transition", None):
            link["decode"] = [sum(rows[0][state:]) for state in range(1, len(rows))]
    return scenario


def assert_equals_listing(scenario):
    largest, _ = listed_optimum(resolve(dwcnc.load(scenario)))
    load = 0.9 * min(largest, 5)
    _, cost = listed_optimum(resolve(dwcnc.load(scenario, {"load": load})))
    max_load, min_cost = figures(scenario, load=load)
    assert (math.inf if max_load is None else max_load, min_cost) == pytest.approx((largest, cost), rel=2e-6)


def seeds(quick):
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, 40))]


@pytest.mark.parametrize("seed", seeds(12))
def test_independent_links_match_a_listing_of_every_order(seed):
    assert_equals_listing(without_memory(random_scenario(seed)))


@pytest.mark.parametrize("seed", seeds(5))
def test_markov_links_match_a_listing_of_every_order_and_last_state(seed):
    scenario = random_scenario(seed)
    without_memory({"links": scenario["links"][6:]})  # or the listing takes minutes
    assert_equals_listing(scenario)


def test_every_part_of_the_model_matches_the_listing_in_any_order_of_the_file():
    assert_equals_listing(everything())
    assert figures(shuffled(everything(), 1)) == figures(everything())


def test_the_largest_load_has_a_cost_and_any_more_has_none():
    assert figures("diamond", load=1.25) == (1.25, 2.5)
    assert figures("diamond", load=1.2501) == (1.25, None)
    assert figures("paper", load=figures("paper")[0])[1] > figures("paper", load=2.1)[1]


@pytest.mark.parametrize("load", [0, 1e-6])
def test_the_largest_load_does_not_depend_on_the_load(load):
    assert figures("diamond", load=load) == pytest.approx((1.25, 2 * load), abs=0)


def test_a_demand_of_nothing_has_no_largest_load():
    assert figures(pair(rate=0)) == (None, 0)
    assert figures(pair(), **{"demands.0.to": "a"}) == (None, 0)


def test_free_resources_cost_nothing_and_carry_no_more_than_the_demand():
    bound = dwcnc.bound(pair(node_types={"plain": {"transmission": [{"cost": 0}]}}))
    assert (bound.summary["max_load"], bound.summary["min_cost"]) == (2.5, 0)
    assert list(bound.links["carried"]) == pytest.approx([2])


def test_flows_of_very_different_sizes_each_count():
    """Each takes a fifth of the radio: 1e6 units that shrink a millionfold, and 1e-6 that grow as much."""
    scenario = pair(
        node_types={
            "plain": {"transmission": [{"cost": 1}], "processing": [{"ops": 1e6, "cost": 0}]},
            "sink": {},
        },
        nodes=[{"id": "a", "type": "plain"}, {"id": "b", "type": "sink"}],
        services={
            "shrink": [{"complexity": 0.1, "scaling": 1e-6}],
            "grow": [{"complexity": 1, "scaling": 1e6}],
        },
        demands=[
            {"from": "a", "to": "b", "service": service, "rate": rate, "arrivals": "constant"}
            for service, rate in [("shrink", 1e6), ("grow", 1e-6), ("grow", 0)]
        ],
    )
    assert figures(scenario) == pytest.approx((2.5, 0.4))


@pytest.mark.parametrize("attempt", [1, 2])
def test_another_method_takes_over_when_one_stalls(attempt, monkeypatch):
    expected = figures(everything())
    stalled = {"simplex_iteration_limit": 0}
    monkeypatch.setattr(solver, "_ATTEMPTS", (stalled, solver._ATTEMPTS[attempt]))
    assert figures(everything()) == pytest.approx(expected)
    monkeypatch.setattr(solver, "_ATTEMPTS", (stalled,))
    with pytest.raises(dwcnc.Error, match="cannot be computed"):
        figures(everything())


def test_a_hundred_nodes_carry_twenty_flows_within_their_time():
    topology = resolve(dwcnc.load(field()))
    plan = least_cost_plan(topology, slack=100)
    assert plan.scaling == pytest.approx(2.7746054, rel=1e-6)  # as a program with a row for each queue finds
    busiest = max(time for (_, place), time in time_taken(plan).items() if place == RADIO)
    assert busiest == pytest.approx(1, abs=1e-6)
