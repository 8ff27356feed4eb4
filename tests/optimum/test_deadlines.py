"""The bound with time, against closed forms, all policies of tiny networks, and runs."""

import random

import pytest

import dwcnc
from dwcnc.optimum.deadlines import bound, on_time
from dwcnc.optimum.deadlines.obstacles import relaxations
from dwcnc.scenario.reading.reader import read_text
from tests.mechanisms.drawing import mixed_scenario
from tests.optimum import brute_force
from tests.optimum.brute_force import Resource
from tests.optimum.timed import (
    QUICK,
    abilene,
    demand,
    ferry,
    limits,
    links_along,
    network,
    processor,
    time_bound,
    two_paths,
    wires_along,
)
from tests.test_docs import ROOT, blocks


def on_time_of(scenario):
    return limits(scenario)["max_on_time"]


def cost_of(scenario):
    return limits(scenario)["min_cost_on_time"]


def is_about(found, truth, above=0.005):
    """It may lie a little `above`, but below only by its error, which is given a margin for the draw."""
    error = 1.5 * found["max_on_time_error"] + 1e-6
    return truth - error <= found["max_on_time"] <= truth + error + above


@pytest.mark.parametrize(("chance", "deadline"), [(0.5, 1), (0.5, 3), (0.2, 6), (0.9, 2)])
def test_an_idle_link_has_a_try_in_each_slot(chance, deadline):
    scenario = network([demand(deadline)], links_along("az", chance))
    assert limits(scenario)["max_on_time_error"] == 0
    assert on_time_of(scenario) == pytest.approx(1 - (1 - chance) ** deadline, rel=1e-6)


def test_two_hops_share_the_tries_and_two_relays_double_them():
    assert on_time_of(network([demand(3)], links_along("abz", 0.5))) == pytest.approx(0.5)
    links = [*links_along("ab", 0.5), *links_along("ac", 0.5), *links_along("bz"), *links_along("cz")]
    assert on_time_of(network([demand(3)], links)) == pytest.approx(1 - 0.25**2)


@pytest.mark.parametrize(("deadline", "share"), [(0, 0), (4, 0), (5, 1)])
def test_a_wire_takes_a_slot_and_its_latency(deadline, share):
    found = limits(network([demand(deadline)], wires=wires_along("az", 5, latency=4, cost=2)))
    assert (found["max_on_time"], found["min_cost_on_time"]) == (share, 2 * 0.99 if share else None)


def test_data_that_is_done_on_arrival_is_on_time():
    found = limits(network([demand(0, to="self")], links_along("az")))
    assert (found["max_on_time"], found["min_cost_on_time"]) == (1, 0)


@pytest.mark.parametrize(("deadline", "ops"), [(1, 100), (7, 100), (7, 5), (80, 100), (9_000, 1e6)])
def test_a_processor_gathers_what_the_deadline_lets_it(deadline, ops):
    assert cost_of(processor(deadline, ops)) == pytest.approx(30 / min(ops / 2, deadline), rel=1e-6)


def test_late_data_is_paid_for_only_if_it_is_kept():
    assert cost_of(processor(80, on_time=0.5)) == pytest.approx(0.3)
    assert cost_of(processor(80, on_time=0.5, late="keep")) == pytest.approx(0.6)


def test_data_without_a_deadline_rides_in_half_empty_slots():
    urgent, bulk = demand(2, on_time=1), demand(None, 4, late=None)
    assert cost_of(network([urgent, bulk], links_along("az"))) == pytest.approx(0.5)
    assert cost_of(network([urgent, bulk | {"rate": 7}], links_along("az"))) == pytest.approx(0.8)


def test_each_demand_must_meet_its_own_share():
    demands = [demand(1, 0.01, on_time=0.6), demand(30, 2, on_time=0.9)]
    found = limits(network(demands, links_along("az", 0.5)))
    assert (found["max_on_time"] > 0.99, found["min_cost_on_time"]) == (True, None)


def test_each_sender_gathers_only_its_own_flow():
    links = [link for name in "abc" for link in links_along(name + "z" + name)]
    assert cost_of(network([demand(4, source=list("abc"), on_time=1)], links)) == pytest.approx(3 / 4)


def test_bursts_and_half_empty_slots_on_two_routes():
    found = limits(two_paths())
    assert is_about(found, 0.98711)
    assert 18 < found["min_cost_on_time"] <= 21.33
    assert cost_of(two_paths(on_time=0.995)) is None


def test_bursts_on_a_backbone_that_mean_rates_would_carry():
    found = limits(abilene(), bound.Effort(work=1e8))
    assert is_about(found, 0.933)
    assert found["max_on_time"] + found["max_on_time_error"] < 0.945


def test_bursts_that_overlap_are_seen_in_hindsight():
    """Two flows each send 10 a slot for half of the time. With no slot to wait, one is lost when both do."""
    bursts = {"kind": "onoff", "mean_on_slots": 5, "mean_off_slots": 5}
    found = limits(network([demand(1, 5, arrivals=bursts)] * 2, links_along("az")))
    assert is_about(found, 0.75)


def test_bursts_that_are_too_rare_to_draw_still_count():
    """They bring 40 a slot for 200 slots in 8,000. The wire serves 10 a slot then, and for 9 slots more."""
    bursts = {"kind": "onoff", "mean_on_slots": 200, "mean_off_slots": 7800}
    scenario = network(
        [demand(10, arrivals=bursts), demand(10, source="b")],
        wires=[*wires_along("az", 10), *wires_along("bz", 10)],
    )
    assert on_time_of(scenario) == pytest.approx((1 + 10 * 209 / 8000) / 2, abs=1e-3)


def test_a_slow_markov_link_is_not_ruled_out_by_a_draw():
    slow = links_along("az", transition=[[0.999, 0.001], [0.00025, 0.99975]])
    found = limits(network([demand(4, on_time=0.8)], slow))
    assert found["max_on_time"] == pytest.approx(0.8006, abs=0.01)
    assert found["min_cost_on_time"] is not None


def test_a_cheap_route_that_is_too_slow_is_named():
    wires = [*wires_along("abz", 1, latency=9), *wires_along("az", 1, cost=7)]
    assert (
        "the wire from a to z takes 100%"
        in dwcnc.bound(network([demand(5)], wires=wires)).summary["in_the_way"][0]
    )


TINY = {
    "a wire": ([Resource("a", 2, 3, {"z": 1})], 1.5, 2),
    "two routes": (
        [Resource("a", 1, 1, {"b": 1}), Resource("b", 1, 1, {"z": 1}), Resource("a", 1, 5, {"z": 1}, 1)],
        0.8,
        2,
    ),
    "a narrow second hop": ([Resource("a", 2, 1, {"b": 1}), Resource("b", 1, 2, {"z": 1})], 0.7, 3),
}


@pytest.mark.parametrize("name", TINY)
def test_wires_agree_with_the_best_of_all_policies(name):
    resources, mean, deadline = TINY[name]
    wires = [
        {
            "from": each.node,
            "to": min(each.receivers),
            "rate": each.rate,
            "cost": each.cost,
            "latency": each.latency,
        }
        for each in resources
    ]
    found = limits(network([demand(deadline, mean, arrivals="poisson", on_time=0.7)], wires=wires))
    problem = resources, brute_force.poisson(mean, 4), mean, deadline
    assert is_about(found, brute_force.best(*problem))
    assert 0.7 < found["min_cost_on_time"] / brute_force.best(*problem, on_time=0.7) <= 1 + 1e-6


@pytest.mark.parametrize(("capacity", "deadline"), [(1, 2), (2, 2), (3, 3)])
def test_radios_agree_with_the_best_of_all_policies(capacity, deadline):
    """A relay and the destination both hear the source."""
    resources = [Resource("a", capacity, 1, {"z": 0.3, "b": 0.8}), Resource("b", capacity, 1, {"z": 0.9})]
    links = [*links_along("az", 0.3), *links_along("ab", 0.8), *links_along("bz", 0.9)]
    found = limits(network([demand(deadline, on_time=0.6)], links, capacity=capacity))
    problem = resources, {1: 1.0}, 1, deadline
    assert is_about(found, brute_force.best(*problem), above=0.03 if capacity < deadline else 0)
    assert 0.7 < found["min_cost_on_time"] / brute_force.best(*problem, on_time=0.6) <= 1 + 1e-6


@pytest.mark.parametrize("interference", ["collision", "exclusive"])
def test_senders_on_one_air_take_turns_even_with_little_to_send(interference):
    links, air = [*links_along("az"), *links_along("bz")], {"interference": interference}
    for deadline, share, cost in (1, 0.5, None), (2, 1, 0.99):
        found = limits(network([demand(deadline, source=list("ab"))], links, air=air))
        assert (found["max_on_time"], found["min_cost_on_time"]) == pytest.approx((share, cost))


def test_three_hops_that_collide_carry_a_third():
    links = [*links_along("abcz"), *links_along("zcba")]
    scenario = network([demand(20, 5)], links, air={"interference": "collision"})
    assert on_time_of(scenario) == pytest.approx(2 / 3, rel=1e-6)


def test_a_harvest_limits_how_often_a_node_can_send():
    scenario = network([demand(2)], links_along("az"))
    scenario["node_types"]["plain"]["battery"] = {"capacity": 10, "harvest": 0.2}
    assert on_time_of(scenario) == pytest.approx(0.4)


def test_a_bad_spell_of_a_markov_link_outlasts_a_deadline():
    scenario = network([demand(4)], links_along("az", transition=[[0.9, 0.1], [0.1, 0.9]]))
    assert is_about(limits(scenario), 1 - 0.5 * 0.9**3, above=0)


@pytest.mark.parametrize("deadline", [40, 100, 200])
def test_a_ferry_takes_its_time(deadline):
    """It is last at `a` in slot 25, and first at `z` in 75. Data of slots 75 - deadline to 24 is in time."""
    found = limits(ferry(deadline), bound.Effort(work=2e8))
    assert is_about(found, max(deadline - 50, 0) / 200, above=0)
    assert found["min_cost_on_time"] is None


def test_the_manuals_example():
    example = read_text(blocks(ROOT / "docs/bound.md", "yaml")[0]).data

    def found(**changes):
        return dwcnc.bound(
            example, overrides={f"demands.0.{key}": each for key, each in changes.items()}
        ).summary

    assert (found()["min_cost"], found()["min_cost_on_time"]) == (0.6, 5)
    assert "processor of server works in 16.7% of the slots, and is then 12% full" in found()["in_the_way"][0]
    assert found(on_time=0.9, late="drop")["min_cost_on_time"] == 4.5
    assert (found(rate=125)["max_on_time"], found(rate=125)["min_cost_on_time"]) == (0.8, None)
    assert "by the processor of server" in found(rate=125)["in_the_way"][0]
    assert found(deadline=4)["in_the_way"][0].endswith("the deadline must be at least 5 slots.")


def test_a_full_resource_is_named_also_if_data_without_a_deadline_fills_it():
    demands = [demand(5, 4, on_time=1), demand(None, 7, late=None)]
    found = dwcnc.bound(network(demands, links_along("az"))).summary
    assert (found["max_on_time"], found["min_cost_on_time"]) == (1, None)
    assert "by the radio of a" in found["in_the_way"][0]


def test_a_flow_that_has_lost_its_route_is_never_on_time():
    scenario = network([demand(5), demand(5, source="c")], [*links_along("abz"), *links_along("cz")])
    found = dwcnc.bound(scenario, without="b").summary
    assert (found["max_on_time"], found["min_cost_on_time"]) == (0.5, None)
    assert found["in_the_way"] == ["demands.0: one of its flows has no route."]


@pytest.mark.parametrize("changes", [{"demands.0.deadline": None, "demands.0.late": None}, {"load": 0}])
def test_without_data_that_has_a_deadline_there_are_no_such_values(changes):
    found = dwcnc.bound(network([demand(5)], links_along("az")), overrides=changes).summary
    assert (found["max_on_time"], found["min_cost_on_time"], "in_the_way" in found) == (None, None, False)


def test_past_its_size_it_gets_weaker_and_says_so(monkeypatch):
    scenario = network([demand(40, 8, on_time=0.5, arrivals="poisson")], links_along("abcz", 0.6))
    whole, weaker = limits(scenario), []
    for effort in bound.Effort(1e5, variables=30), bound.Effort(1, variables=0):
        weaker.append(limits(scenario, effort))
        assert "They still hold" in [*relaxations(time_bound(scenario, effort))][-1]
        monkeypatch.setattr(on_time, "_MOST_CELLS", 0)
    assert [each["max_on_time"] for each in (whole, *weaker)] == pytest.approx([0.75, 0.75, 1])
    assert [each["min_cost_on_time"] for each in (whole, *weaker)] == pytest.approx([2, 2, 0], abs=1e-3)


@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(each, marks=pytest.mark.slow) for each in range(8, 48))]
)
def test_no_run_beats_it_where_all_mechanisms_mix(seed):
    """Each demand is asked for a little less than the run gave it, which allows for the run's own luck."""
    rng, scenario = random.Random(seed), mixed_scenario(seed, slots=30_000)
    scenario |= {"load": rng.choice([0.1, 0.3, 1]), "faults": [], "policy": scenario["policy"] | {"v": 0}}
    for each in scenario["demands"]:
        each |= {"deadline": rng.choice([3, 5, 8]), "late": rng.choice(["keep", "drop"])}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dwcnc.engine.driver.cheap_bound", lambda *_: None)
        run = dwcnc.simulate(scenario).summary
    for each in run["deadlines"]:
        scenario["demands"][each["demand"]]["on_time"] = max((each["on_time"] or 0) - 0.05, 1e-9)
    found, ledger = limits(scenario, QUICK), run["ledger"]
    assert run["on_time"] <= found["max_on_time"] + 1.5 * found["max_on_time_error"] + 0.02
    if run["settled"] and not ledger["refused"] and ledger["lost"] == ledger["lost_by"].get("expired", 0):
        assert found["min_cost_on_time"] <= 1.02 * run["cost"]
