"""Reports that ride on data and feedback, and beacons."""

import numpy as np
import pytest

import dwcnc
from dwcnc.scenario.resolve import resolve
from tests.control.motes import motes, row_of_motes
from tests.engine.harness import start
from tests.scenarios import pair

PIGGYBACK = {"preset": "piggyback"}


def slots_with_reports(scenario, n, slots):
    simulation, counts = start(scenario), []
    for slot in range(slots + 1):
        simulation.advance(slot)
        counts.append(simulation.recorder.committed().air["messages"][n, 0])
    return np.diff(counts).nonzero()[0].tolist()


def delivered(summary):
    return summary["throughput"] / summary["offered"]


def test_an_idle_node_sends_beacons_ever_more_rarely():
    idle = pair(load=0, slots=1000, control=PIGGYBACK | {"backlog": {"refresh": 2}})
    assert np.diff(slots_with_reports(idle, 1, 600)).tolist() == [2, 4, 8, 16, 32, 64, 128, 128, 128]


def test_a_new_neighbor_gets_a_beacon_at_once():
    faults = [{"slot": 200, "crash": "a", "duration": 100}]
    idle = pair(load=0, slots=1000, control=PIGGYBACK, faults=faults)
    assert slots_with_reports(idle, 1, 330)[-3:] == [300, 308, 324]


def test_a_busy_link_has_one_message_for_each_packet():
    counts = dwcnc.simulate(pair(slots=1000, control=PIGGYBACK)).summary["control"]["by_type"]
    assert [counts[kind]["air_messages"] for kind in ("backlog", "feedback", "instruction")] == [1, 999, 0]
    assert counts["backlog"]["air_bytes"] > 1


def test_instructions_are_sent_where_claims_can_be_lost():
    control = PIGGYBACK | {"loss": {"feedback": 0.1}}
    assert dwcnc.simulate(pair(control=control)).summary["control"]["by_type"]["instruction"]["messages"] > 70


@pytest.mark.parametrize("preset", ["lean", "piggyback"])
def test_thresholds_follow_the_rates(preset):
    def amounts(scale, **backlog):
        found = resolve(
            dwcnc.load(pair(9 * scale, 5 * scale, control={"preset": preset, "backlog": backlog}))
        )
        return found.control.threshold, found.control.quantum

    assert (amounts(1), amounts(0.001), amounts(1000, threshold=32)) == ((5, 2), (0.005, 0.002), (32, 2000))


def test_twenty_motes_carry_what_standard_cannot():
    found = [dwcnc.simulate(motes(control={"preset": each})).summary for each in ("standard", "piggyback")]
    assert delivered(found[0]) < 0.5 and delivered(found[1]) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(
    "changes",
    [
        {"control.loss": {"backlog": 0.5, "feedback": 0.2}},
        {"control.loss.backlog": 0.3, "control.hello": {"period": 100}},
        {"control.delay.slots": 9},
        {"faults": [{"slot": 1500, "crash": "m3", "duration": 300}]},
        {"faults": [{"slot": 1500, "crash": "m3", "duration": 300}], "control.hello": {"period": 100}},
    ],
)
@pytest.mark.parametrize("policy", ["adaptive", "dwcnc"])
def test_it_survives(changes, policy):
    scenario = row_of_motes(5, slots=12_000, warmup=6000, control=PIGGYBACK, policy={"name": policy})
    assert delivered(dwcnc.simulate(scenario, overrides=changes).summary) == pytest.approx(1, abs=0.03)


@pytest.mark.slow
def test_drones_that_move_are_on_time_under_every_preset():
    for preset in ("standard", "lean", "piggyback"):
        found = dwcnc.simulate("drones", slots=20_000, overrides={"control.preset": preset}).summary
        assert found["on_time"] >= 0.99 and found["control"]["airtime"] > 0


@pytest.mark.slow
def test_its_targets_on_paper():
    standard, lean, piggyback = (
        dwcnc.simulate("paper", slots=100_000, overrides={"control.preset": each}).summary
        for each in ("standard", "lean", "piggyback")
    )
    assert piggyback["control"]["messages"] <= lean["control"]["messages"] / 2
    assert piggyback["cost"] <= 1.01 * standard["cost"]
    assert piggyback["occupancy"] <= 1.15 * standard["occupancy"]
