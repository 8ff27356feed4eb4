"""`adaptive`: its rule on cases that can be worked by hand, and its marks on systems that are drawn."""

import json
from pathlib import Path

import numpy as np
import pytest

import dwcnc
from dwcnc.optimum.bound import find_bound
from dwcnc.policies.adaptive.memory import PARTS
from dwcnc.policies.interface import RESOLUTION
from dwcnc.policy import Policy, builtin
from dwcnc.scenario.resolve import resolve
from tests.cli.conftest import command  # noqa: F401
from tests.engine.harness import start
from tests.optimum.timed import demand, ferry, links_along, network, processor, wires_along
from tests.policies.systems import FAMILIES, judge, system
from tests.scenarios import pair
from tests.studies.conftest import pool  # noqa: F401

CASES = Path(__file__).with_name("cases")
USUAL = (250, 60, 0.25)
"""The most delay at the picked V and at V = 0, and the most cost above the bound."""
WEAK = {
    ("campus", 6): (250, 60, 0.5),  # a thin flow, whose batches the picked V cuts short
    ("cells", 0): (250, 60, 0.7),
    ("cells", 6): (250, 60, 0.5),
    ("cells", 7): (250, 60, 0.5),
}
"""Known misses. Their limits only keep them from getting worse."""
EAGER = {"name": "adaptive", "v": 0}


@pytest.fixture(autouse=True)
def _no_bound_in_summaries(monkeypatch):
    monkeypatch.setattr("dwcnc.engine.driver.cheap_bound", lambda *_: None)


def summary(scenario, v="auto", name="adaptive", **overrides):
    return dwcnc.simulate(scenario, overrides={"policy": {"name": name, "v": v}, **overrides}).summary


def values(simulation, slot):
    """Of the first commodity, by node. -1 without a route."""
    simulation.advance(slot)
    return simulation.state.arrays.announced[:, 0] / RESOLUTION / PARTS - 1


def ring_behind_a_link(**more):
    scenario = pair(**more)
    scenario["nodes"] += [{"id": name, "type": "plain"} for name in "cd"]
    scenario["links"] += [{"between": list(ends), "decode": [1]} for ends in ("ac", "cd", "da")]
    return scenario


def test_a_value_is_the_cost_of_the_batches_and_the_slots_on_the_way():
    """A full batch of 5 costs V / 5 a unit. It takes a slot, 0.75 to fill, and 0.4 behind the flow."""
    simulation, hop = start(ring_behind_a_link(policy={"name": "adaptive", "v": 1000})), 200 + 1 + 0.75 + 0.4
    assert values(simulation, 6) == pytest.approx([hop, 0, 2 * hop, 2 * hop], abs=0.1)


@pytest.mark.parametrize(("v", "period"), [(25, 5), (400, 20), (10**6, 50)])
def test_a_batch_is_the_economic_order_quantity_until_it_is_full(v, period):
    """Two units come in each slot, and a slot of work costs 1. So T = sqrt(2 V / 2), to within a slot."""
    found = summary(pair(capacity=100, slots=4000), v)
    assert 1 / found["cost"] == pytest.approx(period, abs=1)


def test_a_loop_counts_its_hops_until_it_has_no_route_and_the_routes_come_back():
    faults = [{"slot": 30, "cut": ["a", "b"], "duration": 100}]
    simulation = start(ring_behind_a_link(policy=EAGER, faults=faults, slots=200, load=0))
    before = values(simulation, 30)
    assert values(simulation, 45).tolist() == [-1, 0, -1, -1]
    assert values(simulation, 136) == pytest.approx(before)


def test_a_cheap_route_that_is_gone_does_not_hold_data_in_a_loop_of_free_wires():
    loop = [wire for path in ("abca", "acba") for wire in wires_along(path, 100)]
    wires = [*loop, *wires_along("bz", 10, cost=1), *wires_along("cz", 10, cost=50)]
    scenario = network([demand(None, 5, late=None)], wires=wires, faults=[{"slot": 500, "cut": ["b", "z"]}])
    assert summary(scenario, slots=700, warmup=500)["delay"]["p99"] < 20


def test_nothing_goes_to_a_server_that_cannot_return_it():
    scenario = pair(slots=1000, services={"shrink": [{"complexity": 1, "scaling": 0.01}]})
    server = {"processing": [{"ops": 10, "cost": 1}]}
    scenario["node_types"] |= {"mute": server, "far": server | {"transmission": [{"cost": 1}]}}
    scenario["nodes"] += [{"id": name, "type": name} for name in ("mute", "far")]
    scenario["links"] = [{"between": ends, "decode": [1]} for ends in (["a", "b"], ["b", "far"])]
    scenario["links"] += [{"from": "a", "to": "mute", "decode": [1]}]
    scenario["demands"] = [{"from": "a", "to": "self", "service": "shrink", "rate": 2}]
    nodes = dwcnc.simulate(scenario, overrides={"policy": EAGER}).nodes.set_index("node")
    assert (nodes["occupancy"]["mute"], nodes["throughput"]["a"]) == (0, pytest.approx(2, rel=0.1))
    assert any(
        "'mute'" in each and "`adaptive`" in each for each in summary(scenario, 5, "dwcnc")["warnings"]
    )


@pytest.mark.parametrize("v", [0, "auto"])
def test_a_fast_wire_between_two_senders_makes_nothing_worse(v):
    def delay(wires):
        return summary(CASES / "fast-wire.yaml", v, wires=wires)["delay"]["mean"]

    without = delay([])
    assert all(delay([{"between": ["e1", "e2"], "rate": rate}]) <= 1.02 * without for rate in (250, 2500))


def test_a_second_wire_is_not_paid_for_what_rounding_left():
    wires = [wire for path in ("abz", "acz") for wire in wires_along(path, 49, cost=1)]
    assert summary(network([demand(None, late=None)], wires=wires), v=0)["cost"] == 2


def two_levels(link, rate):
    """The second level carries twice as much at six times the cost, so it pays to let a burst wait."""
    radio = {"default_profile": "p", "profiles": {"p": {"rates": [[10], [20]]}}}
    kinds = {"plain": {"transmission": [{"cost": 1}, {"cost": 6}]}}
    demands = [demand(None, rate, late=None, arrivals="poisson")]
    return network(demands, links_along("az", **link), radio=radio, node_types=kinds, slots=40_000)


def test_it_waits_for_the_good_states_of_a_markov_link():
    found = summary(two_levels({"transition": [[0.9, 0.1], [0.1, 0.9]]}, 3.5))
    assert found["cost"] == pytest.approx(found["throughput"] / 0.9 / 10, rel=0.05)


def test_a_price_takes_the_place_of_a_standing_queue():
    scenario = two_levels({"decode": [1]}, 15)
    plain, ours = summary(scenario, 16_000, "dwcnc"), summary(scenario)
    assert ours["cost"] == pytest.approx(3.5, rel=0.02) and ours["occupancy"] < plain["occupancy"] / 10


def test_data_that_is_cut_off_goes_to_a_ferry():
    scenario = ferry(None)
    scenario["demands"][0]["late"] = None
    found = summary(scenario, v=0)
    assert found["throughput"] == pytest.approx(1, rel=0.02) and found["delay"]["mean"] < 200


@pytest.mark.parametrize("late", ["keep", "drop"])
def test_a_batch_waits_just_as_long_as_its_deadline_lets_it(late):
    found = summary(processor(6, late=late), slots=6000)
    assert (found["on_time"], found["cost"]) == (1, pytest.approx(5, rel=0.01))


def test_a_lossy_link_is_given_time_for_its_tries():
    found = summary(network([demand(30, 0.2)], links_along("abz", 0.5)), slots=20_000)
    assert found["on_time"] > 0.99 and found["cost"] < 1


@pytest.mark.parametrize(
    ("case", "least"),
    [
        ("abilene", 0.92),
        ("grid", 0.9),
        ("hierarchy", 0.91),
        ("two-paths", 0.98),
        ("overload", 0.9),
        ("phone", 0.999),
        ("headset", 0.99),
    ],
)
def test_the_share_on_time(case, least):
    assert dwcnc.simulate(CASES / f"{case}.yaml", overrides={"slots": 8000}).summary["on_time"] > least


@pytest.mark.parametrize("deadline", [40, 80])
def test_a_flow_is_split_over_two_routes_whose_narrow_wires_are_far_off(deadline):
    hops = [("ab", 625, 7), ("bz", 156, 10), ("ac", 625, 9), ("cz", 62, 17)]
    wires = [wires_along(ends, rate, latency=slots, cost=1)[0] for ends, rate, slots in hops]
    assert summary(network([demand(deadline, 187, late="keep")], wires=wires), slots=4000)["on_time"] > 0.99


def test_a_dear_server_is_woken_soon_after_the_start():
    """The cheap one can do a fifth of the work."""
    kinds = {
        "cheap": {"processing": [{"ops": 100, "cost": 5}]},
        "dear": {"processing": [{"ops": 400, "cost": 60}]},
    }
    scenario = {
        "node_types": kinds,
        "nodes": [{"id": name, "type": name} for name in kinds],
        "wires": [{"between": [*kinds], "rate": 1000}],
        "services": {"work": [{"complexity": 1, "scaling": 0.1}]},
        "demands": [{"from": "cheap", "to": "self", "service": "work", "rate": 470}],
    }
    assert summary(scenario, slots=2000, warmup=0)["delay"]["p99"] < 150


def test_an_overloaded_route_of_lossy_links_keeps_near_its_capacity():
    found = summary(network([demand(40, 9)], links_along("abz", 0.8)))
    assert found["on_time"] > 8 / 9 - 0.04


@pytest.mark.parametrize(
    ("slot", "slots", "preset"),
    [("5 ms", 8000, "standard"), pytest.param("1 ms", 20_000, "lean", marks=pytest.mark.slow)],
)
def test_the_drones_are_on_time_for_little_power(slot, slots, preset):
    """With slots of 1 ms, the standard protocol would take most of the air."""
    changes = {"units.slot_seconds": slot, "control.preset": preset}
    found = dwcnc.simulate("drones", slots=slots, overrides=changes).summary
    assert found["on_time"] > 0.99
    assert found["cost"] / found["control"]["assumes"]["slot_seconds"] < 46


def test_servers_leave_a_crowded_channel_to_the_drones():
    """The bound carries at most 2.49 times the load."""
    fluid = {"demands.0.size": None, "demands.0.rate": "5 Mbit/s", "demands.0.arrivals": "poisson"}
    changes = fluid | {"load": 2, "control.charge": "none"}
    assert dwcnc.simulate("drones", slots=5000, overrides=changes).summary["on_time"] > 0.95


def test_a_slow_processor_that_others_fill_is_not_taken_for_an_idle_one():
    """Without a price on each resource, the delay is about 80 slots."""
    scenario = system("cells", 109)
    bound = find_bound(dwcnc.load(scenario), (), long_run_only=True).summary
    assert judge(scenario, bound, {"v": 0}, 6000).delay < 60


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(8))
def test_a_drawn_system_is_delivered_soon_and_cheaply(family, seed):
    scenario = system(family, seed)
    bound = find_bound(dwcnc.load(scenario), (), long_run_only=True).summary
    patient, eager = judge(scenario, bound, {}, 12_000), judge(scenario, bound, {"v": 0}, 4000)
    assert min(patient.delivered, eager.delivered) > 0.98
    assert np.less((patient.delay, eager.delay, patient.above), WEAK.get((family, seed), USUAL)).all()


@pytest.mark.parametrize(
    ("family", "seed", "least"),
    [
        ("cells", 107, 0.99),  # a phone's own processor is the quickest route, and too small
        ("cells", 103, 0.99),  # the same, and late data is kept
        ("backbone", 101, 0.98),  # the quickest route leads back to a jam
        ("backbone", 201, 0.99),  # one unit is many slots of its flow
        *((family, 0, 0.99) for family in FAMILIES),
    ],
)
def test_a_drawn_system_is_on_time(family, seed, least):
    found = dwcnc.simulate(system(family, seed, deadlines=True), slots=4000).summary
    assert min(each["on_time"] for each in found["deadlines"]) > least


@pytest.mark.slow
@pytest.mark.parametrize(("load", "most"), [(1, 1000), (1.86, 3000)])
def test_it_is_near_the_optimum_on_the_papers_network(load, most):
    found, least = summary("paper", slots=40_000, load=load), dwcnc.bound("paper", overrides={"load": load})
    assert found["cost"] == pytest.approx(least.summary["min_cost"], rel=0.005)
    assert found["occupancy"] < most and np.isclose(found["throughput"], found["offered"], rtol=0.005)


def test_explain_shows_its_own_weights(command):  # noqa: F811
    """Slot 2 has the 4 units of slots 0 and 1, which do not fill the link's 5."""
    dwcnc.simulate(pair(policy={"v": 1000}), out="run")
    radio = json.loads(command("explain", "run", "--slot=2", "--node=a", "--json").out)["transmission"]
    assert (radio["chosen"], radio["waited"], radio["runs_at"]) == ([], 6, 1000)
    assert radio["options"][0]["value"] == pytest.approx(202.15)
    assert "Waiting has cost 6 of 1,000" in command("explain", "run", "--slot=2", "--node=a").out


def picked(scenario, overrides=None, policy=None):
    return dwcnc.simulate(scenario, slots=1, overrides=overrides, policy=policy).scenario.policy


def test_it_is_the_default_with_a_v_that_is_recorded_and_replays():
    """A unit costs 1 / 5, and that is to be worth 500 slots."""
    scenario = pair(policy={})
    assert (picked(scenario).name, picked(scenario).v) == ("adaptive", 2500)
    assert dwcnc.simulate(scenario, overrides={"policy.v": 2500}).digest == dwcnc.simulate(scenario).digest


@pytest.mark.parametrize(("cost", "v"), [(1000, 2.5), (0, 0)])
def test_the_picked_v_follows_the_unit_of_cost(cost, v):
    assert picked(pair(policy={}), {"node_types.plain.transmission.0.cost": cost}).v == v


def test_the_picked_v_does_not_hold_a_trickle_until_its_batch_is_full():
    """That would take 10,000 slots."""
    assert 100 < summary(pair(capacity=20_000, slots=4000))["delay"]["mean"] < 123


def test_a_users_policy_gets_its_v_only_if_it_wraps_it():
    wrapper = Policy(builtin("adaptive").decide, wraps=builtin("adaptive"))
    found = (picked(pair(policy={}), policy=each).v for each in (wrapper, Policy(lambda view: None)))
    assert (*found, picked(pair(policy={"name": "dwcnc"})).v) == (2500, 1000, 1000)


@pytest.mark.parametrize(
    ("overrides", "v"),
    [
        ({"policy.name": "adaptive"}, "auto"),
        ({"policy.name": "dcnc"}, "auto"),
        ({"policy.name": "dwcnc"}, 500),
        ({"policy.v": 7, "policy.name": "adaptive"}, 7),
    ],
)
def test_a_files_v_goes_with_its_policy_unless_v_is_overridden(overrides, v):
    assert dwcnc.load("paper", overrides).policy.v == dwcnc.load(dwcnc.load("paper"), overrides).policy.v == v


@pytest.mark.parametrize(("options", "v"), [([], "auto"), (["--set=policy.v=7"], 7)])
def test_so_it_does_in_a_case(command, pool, options, v):  # noqa: F811
    command("compare", "pair.json", "dwcnc", "adaptive", "--seeds=1", *options)
    assert [point.scenario["policy"]["v"] for point in pool.ran][-1] == v


def test_no_percentile_passes_a_deadline_that_all_data_met():
    scenario = network(
        [demand(100, 0.01, late="keep")], wires=wires_along("az", 100, cost=1), policy={"v": 1e6}
    )
    run = dwcnc.simulate(scenario, slots=40_000)
    assert (run.summary["on_time"], run.summary["delay"]["p99"], run.flows["delay_p99"][0]) == (1, 100, 100)


def test_demands_that_share_queues_but_no_deadline_are_told_so():
    wires = [*wires_along("abz", 100, latency=15), *wires_along("az", 50)]
    found = summary(
        network([demand(10, 20, late="keep"), demand(100, 40, late="keep")], wires=wires), slots=2000
    )
    assert "give each a service of its own" in str(found["warnings"])


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", range(3))
def test_a_drawn_system_is_delivered_under_piggyback(family, seed):
    """It is charged, and a message takes a fiftieth of a slot at the lowest rate."""
    scenario = system(family, seed)
    rates = [
        rate for link in resolve(dwcnc.load(scenario)).links for row in link.rates for rate in row if rate
    ]
    scenario["control"] = {"preset": "piggyback", "charge": "airtime", "header_bytes": 28}
    scenario["units"] = {"bits_per_unit": round(12_000 / min(rates, default=1))}
    found = dwcnc.simulate(scenario, slots=12_000).summary
    assert found["throughput"] > 0.98 * found["offered"]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("seed", [1, 3])
def test_a_drawn_system_of_frames_is_delivered_and_on_time(family, seed):
    plain, timed = (
        dwcnc.simulate(system(family, seed, deadlines=each, frames=True), slots=8000).summary
        for each in (False, True)
    )
    assert plain["throughput"] > 0.98 * plain["offered"]
    assert timed["on_time"] >= 0.99
