"""Wires, in the engines."""

import numpy as np
import pytest

import dwcnc
from dwcnc.engine.explanation import explain
from dwcnc.policy import Policy, send
from dwcnc.results.preparing import prepare
from dwcnc.scenario.old_rules import has_buffer_behind_latency
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import POLICIES
from tests.engine.harness import start
from tests.scenarios import pair


def wired(rate=2, latency=0, **changes):
    wires = [{"from": "a", "to": "b", "rate": 5, "cost": 0.5, "latency": latency}]
    return pair(rate, links=[], wires=wires, node_types={"plain": {}}) | changes


def fork(**changes):
    """Node a has a wire to each of b and c, and needs both to be nearly full."""
    return wired(
        slots=4000,
        nodes=[{"id": name, "type": "plain"} for name in "abc"],
        wires=[{"between": ["a", end], "rate": 5, "cost": 1, "latency": 2} for end in "bc"],
        demands=[{"from": "a", "to": ["b", "c"], "service": "carry", "rate": 4.5, "arrivals": "constant"}],
        **changes,
    )


@pytest.mark.parametrize("name", POLICIES)
def test_every_policy_uses_two_wires_of_one_node_at_once(name):
    summary = dwcnc.simulate(fork(policy={"name": name, "v": 5})).summary
    assert summary["throughput"] == pytest.approx(9, rel=0.02)
    assert summary["control"]["air_bytes"] == 0 < summary["control"]["unicast_bytes"]


@pytest.mark.parametrize("latency", [0, 1, 7])
def test_latency_adds_to_the_delay_and_data_under_way_counts_as_queued(latency):
    summary = dwcnc.simulate(wired(latency=latency)).summary
    assert summary["delay"]["mean"] == 1 + latency
    assert summary["occupancy"] == summary["ledger"]["queued"] == 2 * (1 + latency)
    assert summary["cost"] == 0.5


def test_data_under_way_is_in_no_report():
    simulation = start(wired(latency=7))
    simulation.advance(20)
    assert simulation.world.state.queues[1].sum() > 0
    assert simulation.views[0].wire_backlog.tolist() == [[0]]


def test_a_wire_runs_beside_a_radio_link():
    result = dwcnc.simulate(pair(rate=20, wires=wired()["wires"]))
    assert result.links[["wired", "carried"]].to_numpy().tolist() == [[0, 5], [1, 5]]
    assert result.nodes[["transmission_cost", "wire_cost"]].to_numpy().tolist() == [[1, 0.5], [0, 0]]
    assert (
        result.summary["control"]["air_bytes"]
        == dwcnc.simulate(pair(rate=20)).summary["control"]["air_bytes"]
    )


@pytest.mark.parametrize("hello", [None, {"period": 5, "misses": 3}])
@pytest.mark.parametrize(
    ("fault", "lost"), [({"cut": ["a", "b"]}, 0), ({"sleep": "b"}, 0), ({"crash": "b"}, 8)]
)
def test_a_cut_or_a_sleep_pauses_the_data_and_a_crash_loses_it(fault, lost, hello):
    faults = [{"slot": 20, "duration": 10} | fault]
    simulation = start(wired(latency=4, faults=faults, control={"hello": hello}))
    simulation.advance(20)
    before = simulation.recorder.ledger["delivered"]
    simulation.advance(30)
    assert simulation.recorder.ledger["delivered"] == before
    assert simulation.world.state.queues[1].sum() == (8 - lost) * 10**6
    simulation.advance(100)
    assert simulation.recorder.ledger["delivered"] == (200 - 10 - lost) * 10**6


def test_data_under_way_outlives_its_sender():
    ledger = dwcnc.simulate(wired(latency=4, faults=[{"slot": 20, "crash": "a"}])).summary["ledger"]
    assert (ledger["delivered"], ledger["lost"], ledger["queued"]) == (38, 2, 0)


def long_haul(buffer="1 MB", **changes):
    """At 500 Mbit/s, 1.25 MB are on the wire to the router."""
    return {
        "slots": 2000,
        "units": {"slot_seconds": "1 ms"},
        "node_types": {"host": {}, "router": {"buffer": buffer}},
        "nodes": [{"id": "a", "type": "host"}, {"id": "r", "type": "router"}, {"id": "c", "type": "host"}],
        "wires": [
            {"from": "a", "to": "r", "rate": "1 Gbit/s", "latency": "20 ms"},
            {"from": "r", "to": "c", "rate": "1 Gbit/s"},
        ],
        "services": {"carry": []},
        "demands": [{"from": "a", "to": "c", "service": "carry", "rate": "500 Mbit/s"}],
    } | changes


@pytest.mark.parametrize("name", ["dwcnc", "adaptive"])
def test_data_on_a_wire_takes_no_room(name):
    summary = dwcnc.simulate(long_haul(policy={"name": name})).summary
    assert summary["throughput"] == pytest.approx(62.5, rel=0.01)
    assert (summary["ledger"]["lost"], summary["ledger"]["refused"], summary["warnings"]) == (0, 0, [])


@pytest.mark.parametrize("late", ["keep", "drop"])
def test_what_comes_out_of_a_wire_and_does_not_fit_overflows(late):
    def push(view):
        if view.node == 0 and view.wire_usable[0]:
            send(view, 0, 0)

    demand = {"demands.0.arrivals": "constant", "demands.0.deadline": 500, "demands.0.late": late}
    ledger = dwcnc.simulate(long_haul(slots=100), overrides=demand, policy=Policy(push)).summary["ledger"]
    assert ledger["queued"] == 62.5 + 20 * 62.5 + 1000
    assert ledger["lost"] == ledger["lost_by"]["overflow"] == 79 * 62.5 - 1000


def test_a_large_buffer_says_that_it_is_full_in_time_for_all_that_is_under_way():
    scenario = long_haul("11 MB", faults=[{"slot": 100, "cut": ["r", "c"], "duration": 600}], slots=700)
    simulation = start(scenario, {"policy": {"name": "dwcnc", "v": 500}})
    simulation.advance(700)
    assert simulation.world.state.queues[2].sum() > 8375 * 10**6
    assert simulation.recorder.ledger["lost"] == 0


def test_only_a_buffer_that_a_long_wire_can_fill_is_named():
    def is_named(**changes):
        return has_buffer_behind_latency(resolve(dwcnc.load(long_haul(), changes)))

    assert is_named()
    assert not is_named(**{"wires.0.latency": 0})
    assert not is_named(**{"demands.0.to": "r"})


def test_a_wires_reports_are_never_lost_or_late():
    control = {"loss": {"backlog": 0.9}, "delay": {"slots": 5}}
    assert dwcnc.simulate(fork(control=control)).digest == dwcnc.simulate(fork()).digest


def test_a_users_policy_sends_on_wires():
    def decide(view):
        for w in np.flatnonzero(view.wire_usable):
            send(view, w, np.argmax(view.backlog - view.wire_backlog[w]), 1 / view.wire_rate[w])

    assert dwcnc.simulate(wired(), policy=Policy(decide)).summary["throughput"] == 1


def test_a_policy_that_ignores_the_wires_gets_a_warning():
    def warnings(scenario, policy=None):
        return [
            each for each in dwcnc.simulate(scenario, policy=policy).summary["warnings"] if "wire" in each
        ]

    (warning,) = warnings(wired(), Policy(lambda view: None))
    assert "sent nothing on any of the scenario's wires" in warning and "`send`" in warning
    assert warnings(wired()) == warnings(pair(), Policy(lambda view: None)) == []


def test_a_wire_that_is_not_there_is_refused():
    with pytest.raises(dwcnc.Error, match="not a usable wire"):
        dwcnc.simulate(wired(), policy=Policy(lambda view: send(view, 1, 0)))


def test_explain_shows_each_wires_decision_and_data():
    found = explain(prepare(dwcnc.load(wired())), [], 10, 0)
    (wire,) = found["wires"]
    assert (wire["to"], wire["state"], wire["options"][0]["utility"]) == ("b", "up", 10)
    assert [each["content"] for each in found["messages"] if each["type"] == "wire"] == [
        "2 units of carry/0 for b"
    ]


@pytest.mark.parametrize(
    ("wires", "cause"),
    [
        ([{"between": ["a", "b"], "rate": 1}, {"from": "b", "to": "a", "rate": 2}], "wires.1: repeats the"),
        ([{"from": "a", "rate": 1}], "wires.0: needs either 'between'"),
        ([{"from": "a", "to": "z", "rate": 1}], "wires.0.to: unknown node 'z'"),
        ([{"from": "a", "to": "b", "rate": 0}], "wires.0.rate: must be above 0"),
        ([{"from": "b", "to": "a", "rate": 1}], "cannot be reached from 'a'"),
    ],
)
def test_bad_wires_are_refused(wires, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(wired(wires=wires))
