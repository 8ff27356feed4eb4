from itertools import pairwise

import numpy as np
import pytest

import dwcnc
from dwcnc.policies.routing import HORIZON
from dwcnc.policy import Policy, builtin
from dwcnc.studies.design import make_design
from tests.engine.harness import start
from tests.scenarios import pair, random_scenario

ADAPTIVE = {"name": "adaptive", "v": 1000}


def costs_to_go(simulation, slot):
    """[node, commodity], and the horizons."""
    simulation.advance(slot)
    horizons = simulation.views[0].table[HORIZON]
    return 2 * horizons - simulation.state.arrays.announced[:, : len(horizons)], horizons


def ring_behind_a_link(**more):
    scenario = pair(**more)
    scenario["nodes"] += [{"id": name, "type": "plain"} for name in "cd"]
    scenario["links"] += [{"between": list(ends), "decode": [1]} for ends in ("ac", "cd", "da")]
    return scenario


def two_levels(link, demand):
    """The second level carries twice as much at six times the cost, so it pays to let a burst wait."""
    return {
        "slots": 200_000,
        "radio": {"default_profile": "p", "profiles": {"p": {"rates": [[10], [20]]}}},
        "node_types": {"t": {"transmission": [{"cost": 1}, {"cost": 6}]}},
        "nodes": [{"id": name, "type": "t"} for name in "ab"],
        "links": [{"from": "a", "to": "b", **link}],
        "services": {"route": []},
        "demands": [{"from": "a", "to": "b", "service": "route", **demand}],
    }


def summary(scenario, name="adaptive", v=16_000, **overrides):
    return dwcnc.simulate(scenario, overrides={"policy.name": name, "policy.v": v, **overrides}).summary


def test_the_costs_to_go_are_those_of_the_routes_with_a_little_for_each_hop():
    simulation = start(ring_behind_a_link(policy=ADAPTIVE))
    hop = (1000 * 1 + 5 * 5) / 5
    assert costs_to_go(simulation, 10)[0].ravel() == pytest.approx([hop, 0, 2 * hop, 2 * hop], abs=0.01)


def test_a_count_to_infinity_ends_at_the_horizon_and_the_routes_come_back():
    faults = [{"slot": 30, "cut": ["a", "b"], "duration": 100}]
    simulation = start(ring_behind_a_link(policy=ADAPTIVE, faults=faults, slots=200))
    before, horizon = costs_to_go(simulation, 30)
    soon, later = (costs_to_go(simulation, slot)[0][[0, 2, 3]] for slot in (40, 130))
    assert (horizon <= soon).all() and (soon < later).all() and (later <= 2 * horizon).all()
    assert costs_to_go(simulation, 135)[0] == pytest.approx(before)


@pytest.mark.parametrize("length", [26, 29])
def test_no_node_goes_on_claiming_a_route_that_is_gone(length):
    scenario = pair(policy={"name": "adaptive", "v": 0}, faults=[{"slot": 50, "cut": ["a", "b"]}], slots=200)
    tail = ["a", *(f"n{i}" for i in range(length - 2))]
    scenario["nodes"] += [{"id": name, "type": "plain"} for name in tail[1:]]
    scenario["links"] += [{"between": list(ends), "decode": [1]} for ends in pairwise(tail)]
    costs, horizon = costs_to_go(start(scenario), 200)
    assert (np.delete(costs, 1) > horizon).all()


def test_no_work_goes_to_a_server_that_cannot_return_it():
    scenario = pair(slots=1000, services={"shrink": [{"complexity": 1, "scaling": 0.01}]})
    server = {"processing": [{"ops": 10, "cost": 1}]}
    scenario["node_types"] |= {"mute": server, "far": server | {"transmission": [{"cost": 1}]}}
    scenario["nodes"] += [{"id": name, "type": name} for name in ("mute", "far")]
    scenario["links"] = [{"between": ends, "decode": [1]} for ends in (["a", "b"], ["b", "far"])]
    scenario["links"] += [{"from": "a", "to": "mute", "decode": [1]}]
    scenario["demands"] = [{"from": "a", "to": "self", "service": "shrink", "rate": 2}]
    found = summary(scenario, v=0)
    assert found["throughput"] == pytest.approx(found["offered"], rel=0.02)


def wired(rate, ends, service):
    return {
        "policy": {"name": "adaptive"},
        "node_types": {"plain": {}, "server": {"processing": [{"ops": 2000, "cost": 1}]}},
        "nodes": [{"id": name, "type": "server" if name == "d" else "plain"} for name in "abcd"],
        "wires": [{"from": a, "to": b, "rate": rate} for a, b in ends],
        "services": {"route": [], "work": [{"complexity": 1, "scaling": 1}]},
        "demands": [{"from": "a" if ends else "d", "to": "d", "service": service, "rate": 400}],
    }


def test_a_second_wire_is_not_paid_for_what_rounding_left():
    scenario = wired(49, ["ab", "ac", "bd", "cd"], "route")
    scenario["wires"] = [wire | {"cost": 1} for wire in scenario["wires"]]
    scenario["demands"][0] |= {"rate": 1, "arrivals": "constant"}
    assert summary(scenario, v=0)["cost"] == 2


@pytest.mark.parametrize("ends", [[], ["ad"]], ids=["alone", "behind a fast wire"])
def test_without_radios_the_picked_v_fills_the_processor(ends):
    assert dwcnc.simulate(wired(1e6, ends, "work")).summary["cost"] == pytest.approx(400 / 2000, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_bias_stays_bounded_under_overload_and_churn(seed):
    """The proof of stability rests on this."""
    faults = [{"slot": 0, "churn": {"mean_up_slots": 300, "mean_down_slots": 30}}]
    policy = ADAPTIVE | {"parameters": {"gain": 100, "burst": 0}}
    simulation, highest = start(random_scenario(seed, policy=policy, load=50, faults=faults, slots=2000)), 0
    for slot in range(100, 2001, 100):
        costs, horizons = costs_to_go(simulation, slot)
        prices = simulation.state.arrays.announced[:, len(horizons) :]
        assert (costs > -0.01).all() and (costs <= 2 * horizons).all() and (prices >= -horizons).all()
        highest = max(highest, (prices / horizons).max())
    assert highest == pytest.approx(100)


@pytest.mark.parametrize(
    ("link", "demand"),
    [
        (
            {"decode": [1]},
            {"rate": 7, "arrivals": {"kind": "onoff", "mean_on_slots": 50, "mean_off_slots": 150}},
        ),
        ({"transition": [[0.99, 0.01], [0.01, 0.99]]}, {"rate": 3.5}),
    ],
    ids=["bursts", "markov"],
)
@pytest.mark.slow
def test_prices_do_not_chase_bursts(link, demand):
    plain, ours = (summary(two_levels(link, demand), name) for name in ("dwcnc", "adaptive"))
    chasing = summary(two_levels(link, demand), **{"policy.parameters.burst": 0})
    assert ours["cost"] < 1.1 * plain["cost"] < chasing["cost"] / 1.5
    assert ours["occupancy"] < plain["occupancy"] / 2


def test_it_waits_for_the_good_states_of_a_markov_link():
    scenario = two_levels({"transition": [[0.99, 0.01], [0.01, 0.99]]}, {"rate": 3.5})
    found = summary(scenario, slots=100_000)
    assert found["cost"] == pytest.approx(found["throughput"] / 10, rel=0.03), "every batch is full"


def test_a_price_takes_the_place_of_a_standing_queue():
    scenario = two_levels({"decode": [1]}, {"rate": 15})
    plain, ours = (summary(scenario, name, slots=40_000) for name in ("dwcnc", "adaptive"))
    assert ours["cost"] == pytest.approx(3.5, rel=0.02) and ours["occupancy"] < plain["occupancy"] / 10


def test_it_finds_the_way_at_a_v_of_0():
    found = summary(ring_behind_a_link(slots=2000), v=0)
    assert found["delay"]["mean"] < 1.5 and found["throughput"] == pytest.approx(found["offered"], rel=0.01)


def test_data_that_would_expire_does_not_wait_for_a_batch():
    scenario = pair(slots=2000)
    scenario["demands"][0] |= {"rate": 0.1, "arrivals": "constant", "deadline": 10, "late": "drop"}
    ours, plain = (summary(scenario, name, 1e6) for name in ("adaptive", "dwcnc"))
    assert ours["on_time"] == 1 and plain["on_time"] == 0
    assert ours["cost"] < 0.25, "it still sends several slots' data at once"


def picked(scenario, **overrides):
    scenario = dwcnc.load(scenario).model_dump(by_alias=True) | {"policy": {"name": "adaptive"}}
    return dwcnc.simulate(scenario, slots=1, overrides=overrides).scenario.policy.v


def test_a_picked_v_is_recorded_and_replays(tmp_path):
    scenario = pair(policy={"name": "adaptive"}, slots=200)
    assert dwcnc.load(scenario).policy.v == dwcnc.load(dwcnc.load(scenario)).policy.v == "auto"
    result = dwcnc.simulate(scenario, out=tmp_path / "run")
    v = dwcnc.open_run(tmp_path / "run").scenario.policy.v
    assert v == 40 * 5 * 5
    assert dwcnc.simulate(scenario, overrides={"policy.v": v}).digest == result.digest


@pytest.mark.parametrize("stated", [{}, {"name": "adaptive"}])
def test_a_users_policy_that_wraps_it_gets_the_same_v(stated):
    scenario, policy = pair(policy=stated), Policy(builtin("adaptive").decide, wraps=builtin("adaptive"))
    assert dwcnc.simulate(scenario, policy=policy).scenario.policy.v == 1000
    (setting,) = make_design(dwcnc.load(scenario), {}, [], 1, policy=policy).settings
    assert setting.scenario["policy"]["v"] == "auto"


def test_a_given_policy_takes_its_place_in_an_imported_scenario():
    scenario = pair(policy={"name": "adaptive"})
    for policy in (Policy(lambda view: None), builtin("dcnc")):
        ran = dwcnc.simulate(scenario, policy=policy).scenario.policy
        assert (ran.name, ran.v) == (policy.name, 1000)


def test_only_adaptive_picks_v_unasked():
    assert dwcnc.load(pair(policy={})).policy.v == 500
    assert dwcnc.simulate(pair(policy={"v": "auto"}), slots=1).scenario.policy.v == 1000


@pytest.mark.parametrize(("policy", "v"), [({}, "auto"), ({"v": 500}, 500)])
def test_a_loaded_scenario_keeps_only_a_v_that_it_states(policy, v):
    assert dwcnc.load(dwcnc.load(pair(policy=policy)), {"policy.name": "adaptive"}).policy.v == v


def test_neither_a_light_flow_nor_an_easy_deadline_lowers_the_picked_v():
    light = pair(links=[{"between": ["a", "b"], "decode": [1]}])
    light["demands"].append({**light["demands"][0], "from": "b", "to": "a", "rate": 0.001})
    assert picked(light) == picked(pair(), **{"demands.0.deadline": 7}) == picked(pair())


def test_the_picked_v_follows_the_unit_of_cost():
    dear = {"node_types.plain.transmission.0.cost": 1000}
    assert picked(pair(), **dear) == picked(pair()) / 1000
    assert picked(pair(), **{"node_types.plain.transmission.0.cost": 0}) == 0


@pytest.mark.parametrize("limit", [{"demands.0.deadline": 4}, {"node_types.plain.buffer": 6}, {"load": 0.01}])
def test_the_picked_v_is_lower_where_data_cannot_wait_for_a_full_batch(limit):
    assert 0 < picked(pair(), **limit) < picked(pair()) / 4


@pytest.mark.slow
@pytest.mark.parametrize(("load", "most"), [(1, 1000), (1.86, 7000)])
def test_it_is_near_the_optimum_on_the_papers_network(load, most):
    found = summary("paper", slots=100_000, load=load)
    assert found["cost"] == pytest.approx(found["bound"]["min_cost"], rel=0.005)
    assert found["occupancy"] < most and np.isclose(found["throughput"], found["offered"], rtol=0.005)
