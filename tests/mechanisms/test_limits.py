"""Buffers, deadlines that drop, and batteries."""

from itertools import pairwise

import numpy as np
import pytest

import dwcnc
from dwcnc.policy import Policy
from dwcnc.scenario.schema import POLICIES
from tests.engine.harness import start
from tests.mechanisms.drawing import mixed_scenario
from tests.scenarios import pair


def link(kind=(), demand=(), rate=15, slots=2000, **changes):
    """One link of rate 10 at a cost of 2, with constant arrivals."""
    scenario = pair(rate, 10, slots=slots, **changes)
    scenario["node_types"] = {"plain": {"transmission": [{"cost": 2}], **dict(kind)}, "sink": {}}
    scenario["nodes"][1]["type"] = "sink"
    scenario["demands"][0] |= dict(demand)
    return scenario


def line(policy, buffer=60, rate=8):
    """Five nodes in a row, with more data going each way than they can carry."""
    ids = list("abcde")
    return pair(
        capacity=10,
        slots=4000,
        policy={"name": policy, "v": 0},
        node_types={"plain": {"transmission": [{"cost": 1}], "buffer": buffer}},
        nodes=[{"id": name, "type": "plain"} for name in ids],
        links=[{"between": ends, "decode": [1]} for ends in pairwise(ids)],
        demands=[{"from": a, "to": b, "service": "carry", "rate": rate} for a, b in ("ae", "ea", "bd", "db")],
    )


def test_a_full_source_refuses_what_its_link_cannot_carry():
    result = dwcnc.simulate(link({"buffer": 100}))
    assert result.nodes[["refused", "throughput", "occupancy"]].to_numpy().tolist() == [
        [5, 0, 100],
        [0, 10, 0],
    ]
    assert result.summary["ledger"]["lost"] == 0


@pytest.mark.parametrize("policy", POLICIES)
def test_full_neighbours_do_not_deadlock_and_little_overflows(policy):
    summary = dwcnc.simulate(line(policy)).summary
    # The middle node can send 10. `randomized` wastes each turn that it draws for a blocked queue.
    assert summary["throughput"] > (5 if policy == "randomized" else 8)
    assert summary["ledger"]["lost_by"]["overflow"] < 0.02 * summary["ledger"]["delivered"]


def test_what_is_pushed_at_a_full_node_overflows():
    def push(view):
        if view.node == 0 and view.usable[0]:
            dwcnc.policy.transmit(view, 0, 0, [0])

    scenario = line("dwcnc") | {"slots": 50}
    scenario["demands"] = [{"from": "a", "to": "e", "service": "carry", "rate": 10, "arrivals": "constant"}]
    ledger = dwcnc.simulate(scenario, policy=Policy(push)).summary["ledger"]
    assert (ledger["queued"], ledger["lost_by"]["overflow"]) == (10 + 60, 500 - 70)


@pytest.mark.parametrize("seed", range(30))
def test_no_node_ever_holds_more_than_its_buffer_or_late_data(seed):
    simulation = start(mixed_scenario(seed))
    topology, network = simulation.experiment.topology, simulation.experiment.network
    buffers = np.array([node.buffer or np.inf for node in topology.nodes])
    for slot in range(1, 60):
        simulation.advance(slot)
        queues = np.array([row[: len(network.unit)] for row in simulation.world.state.queues])
        assert ((queues * network.unit * ~network.leaves_here).sum(axis=1) <= buffers + 1e-6).all()
        assert simulation.world.state.ages.sum() == simulation.world.state.aged["quanta"].sum()
        for tag in simulation.recorder.queued_tags:
            flow = topology.flows[tag["flow"]]
            assert not flow.drops or 0 < slot - tag["admitted"] <= flow.deadline


def test_late_data_expires_and_the_share_on_time_is_exact():
    result = dwcnc.simulate(link(demand={"deadline": 6, "late": "drop"}))
    assert result.series["lost"].iloc[-1] == 5
    assert result.summary["ledger"]["lost"] == result.summary["ledger"]["lost_by"]["expired"]
    assert result.summary["on_time"] == pytest.approx(2 / 3, abs=1e-12)
    assert result.summary["delay"]["mean"] == 6


@pytest.mark.parametrize("order", ["fifo", "lifo"])
def test_the_most_urgent_data_goes_first(order):
    scenario = link(rate=4, policy={"name": "dwcnc", "v": 0, "queue_order": order})
    (base,) = scenario["demands"]
    scenario["demands"] = [
        base | {"deadline": 9, "late": "drop"},
        base | {"deadline": 1, "late": "drop"},
        base,
    ]
    flows = dwcnc.simulate(scenario).flows
    assert flows["delay_mean"].tolist()[:2] == [1, 1]
    assert flows["on_time"].tolist()[:2] == [1, 1]
    assert flows["throughput"][2] == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize(("deadline", "on_time"), [(4, 0), (5, 1)])
def test_data_expires_inside_a_wire(deadline, on_time):
    wires = [{"from": "a", "to": "b", "rate": 20, "latency": 4}]
    summary = dwcnc.simulate(
        link(demand={"deadline": deadline, "late": "drop"}, links=[], wires=wires)
    ).summary
    assert (summary["on_time"], summary["throughput"], summary["occupancy"]) == (
        on_time,
        15 * on_time,
        15 * deadline,
    )


def test_a_battery_pays_for_so_many_slots_and_no_more():
    summary = dwcnc.simulate(link({"battery": {"capacity": 700}})).summary
    assert (summary["ledger"]["delivered"], summary["lifetime"]) == (3500, 351)


def test_a_harvest_then_carries_its_share():
    summary = dwcnc.simulate(link({"battery": {"capacity": 700, "harvest": 0.5}})).summary
    assert (summary["throughput"], summary["cost"]) == (2.5, 0.5)


def test_a_node_that_cannot_idle_sleeps_until_it_can_work_again():
    result = dwcnc.simulate(link({"battery": {"capacity": 30, "harvest": 1, "idle": 2}}))
    assert result.summary["cost"] == pytest.approx(0.5, abs=0.01)  # a slot awake takes four of harvest
    assert result.nodes["refused"][0] == pytest.approx(0.75 * 15, abs=0.1)


def test_a_trickle_is_not_lost_beside_a_large_charge():
    battery = {"capacity": "80 Wh", "idle": "3e-11 J", "harvest": "1e-11 J"}
    simulation = start(link({"battery": battery}, rate=0, slots=1000))
    simulation.advance(1000)
    assert simulation.world.state.charge["spent"][0, 0] == pytest.approx(2e-8, rel=1e-9, abs=0)


def test_a_crash_leaves_the_charge_as_it_is():
    faults = [{"slot": 101, "crash": "a", "duration": 500}]
    summary = dwcnc.simulate(link({"battery": {"capacity": 700, "idle": 1e-3}}, faults=faults)).summary
    assert summary["ledger"]["delivered"] == 3490
    assert summary["lifetime"] == 851


def test_a_policy_sees_its_room_its_charge_and_its_ages():
    seen = {}

    def look(view):
        seen[view.node, view.slot] = view.room, view.charge, view.expiring.tolist()

    kind = {"buffer": 40, "battery": {"capacity": 9, "idle": 1}}
    dwcnc.simulate(link(kind, {"deadline": 4, "late": "drop"}, slots=4), policy=Policy(look))
    assert seen[0, 3] == (0, 6, [[0, 15, 15, 10]])
    assert seen[1, 3] == (np.inf, np.inf, [[0, 0, 0, 0]])


def test_a_run_without_limits_says_nothing_of_them():
    summary = dwcnc.simulate(link()).summary
    assert "lifetime" not in summary
    assert list(summary["ledger"]["lost_by"]) == ["crash", "instruction"]


@pytest.mark.parametrize(
    ("kind", "demand", "cause"),
    [
        ({}, {"late": "drop"}, "demands.0.late: drop needs a deadline"),
        ({}, {"late": "drop", "deadline": 10_001}, "demands.0.deadline: .* at most 10,000 slots"),
        ({"buffer": 0}, {}, "buffer: must be at least"),
        ({"battery": {"capacity": 1, "idle": 2}}, {}, "could never wake"),
    ],
)
def test_bad_limits_are_refused(kind, demand, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(link(kind, demand))
