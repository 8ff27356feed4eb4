"""What each setting of the control channel does, on the fast engine."""

import itertools

import numpy as np
import pytest

import dwcnc
from dwcnc.slot.reports import _word_of, value_of
from dwcnc.slot.rounds import AIR
from tests.engine.harness import set_queues, start, step
from tests.scenarios import everything, pair, random_scenario

FAULTS = [
    {"slot": 30, "crash": "n1", "duration": 1},
    {"slot": 60, "cut": ["n0", "n1"], "duration": 9},
    {"slot": 90, "sleep": "n0", "duration": 9},
]


def summary(scenario, **control):
    return dwcnc.simulate(scenario, overrides={"control": control}).summary


def heard(slots, **control):
    """What `a` believes of `b`'s queue, which holds 10 more in each slot, on its way to `c`."""
    scenario = pair(load=0, policy={"name": "dwcnc", "v": 1e9}, control=control, slots=slots)
    scenario["nodes"].append({"id": "c", "type": "plain"})
    scenario["links"].append({"from": "b", "to": "c", "decode": [1]})
    scenario["demands"][0]["to"] = "c"
    simulation, beliefs = start(scenario), []
    for slot in range(slots):
        set_queues(simulation, [[0], [10 * slot], [0]])
        step(simulation)
        state = simulation.state.arrays
        beliefs.append(round(state.heard[0, 0, 0]) if state.heard_from[0, 0] else None)
    return beliefs


@pytest.mark.parametrize("seed", range(8))
def test_deltas_and_ordered_feedback_change_no_decision(seed):
    scenario = random_scenario(seed, faults=FAULTS)
    cheaper = summary(scenario, backlog={"mode": "delta"}, feedback="ordered")
    assert cheaper["digest"] == summary(scenario)["digest"]


@pytest.mark.parametrize(
    ("control", "beliefs"),
    [
        ({}, [0, 10, 20, 30, 40, 50, 60]),
        ({"backlog": {"threshold": 20}}, [0, 0, 0, 30, 30, 30, 60]),
        ({"backlog": {"threshold": 1000, "refresh": 4}}, [0, 0, 0, 0, 40, 40, 40]),
        ({"backlog": {"period": 2}}, [0, 0, 20, 20, 40, 40, 60]),
        ({"backlog": {"quantum": 25}}, [0, 0, 25, 25, 50, 50, 50]),
        ({"delay": {"slots": 2}}, [None, None, 0, 10, 20, 30, 40]),
        ({"delay": {"slots": 1}, "backlog": {"mode": "delta"}}, [None, 0, 10, 20, 30, 40, 50]),
        ({"loss": {"backlog": 1}}, [None] * 7),
    ],
)
def test_what_a_neighbour_believes(control, beliefs):
    assert heard(7, **control) == beliefs


@pytest.mark.parametrize("mode", ["full", "delta"])
def test_a_late_report_never_replaces_a_newer_one(mode):
    beliefs = heard(400, delay={"slots": 5, "probability": 0.5}, backlog={"mode": mode})[5:]
    assert beliefs == sorted(beliefs)
    assert np.mean(np.array(beliefs) == 10 * np.arange(5, 400)) == pytest.approx(0.5, abs=0.08)


def test_lost_deltas_bring_a_refresh_and_the_stored_scenario_says_so():
    result = dwcnc.simulate(pair(control={"preset": "lean", "loss": {"backlog": 0.1}}))
    stored = result.scenario.control
    assert (stored.feedback, *stored.backlog.model_dump().values()) == ("ordered", "delta", 2, 0.8, 1, 100)


def test_lost_feedback_keeps_the_data_and_a_lost_instruction_loses_it():
    assert summary(pair(), loss={"feedback": 1})["ledger"]["queued"] == 200
    ledger = summary(pair(slots=4000), loss={"instruction": 0.25})["ledger"]
    assert ledger["lost_by"] == {"crash": 0, "instruction": ledger["lost"]}
    assert ledger["lost"] == pytest.approx(2000, rel=0.1)
    assert ledger["delivered"] + ledger["lost"] + ledger["queued"] == 8000


def test_headers_count_on_the_air_alone():
    bare, headed = (summary(everything(), header_bytes=size)["control"] for size in (0, 12))
    assert headed["air_bytes"] == bare["air_bytes"] + 12 * bare["air_messages"]
    assert headed["unicast_bytes"] == bare["unicast_bytes"]


def test_control_beside_data_and_time():
    """In a slot there are a report, feedback and an instruction, each of 1 byte and a header of 3."""
    scenario = pair(rate=9, capacity=5, units={"bits_per_unit": 16, "slot_seconds": 0.5})
    control = summary(scenario, header_bytes=3)["control"]
    assert control["air_bytes"] == 4 * (100 + 99 + 99)
    assert control["air_bits_per_second"] == 8 * control["air_bytes"] / 50
    assert control["air_bytes_per_delivered_unit"] == control["air_bytes"] / (99 * 5)
    assert control["share_of_data"] == pytest.approx(8 * control["air_bytes"] / (16 * 99 * 5))


def test_ordered_feedback_is_silent_once_covered():
    scenario = pair()
    scenario["nodes"].append({"id": "c", "type": "plain"})
    scenario["links"].append({"from": "a", "to": "c", "decode": [1]})
    answers = [
        summary(scenario, feedback=each)["control"]["by_type"]["feedback"] for each in ("all", "ordered")
    ]
    assert [each["messages"] for each in answers] == [2 * 99, 99]


def test_a_header_can_be_read_back_into_its_list():
    simulation, lengths = start("paper", {"control.feedback": "ordered", "policy.v": 20}), set()
    headers, work = simulation.world.boxes[AIR], simulation.world.work
    for _, n in itertools.product(range(30), range(11)):
        step(simulation)
        unlisted, listed = list(range(simulation.experiment.network.nodes[n]["out_links"])), []
        number = int(headers.words[n, 0]) if headers.sizes[n] else 0
        while number:
            number, digit = divmod(number, len(unlisted) + 1)
            listed.append(unlisted.pop(digit - 1))
        assert listed == work.turns[n, : work.turn_counts[n] * simulation.world.mail.shares[n]].tolist()
        lengths.add(len(listed))
    assert len(lengths) > 5


@pytest.mark.parametrize("value", [0, 0.001, -0.001, 12.345, -1e9])
def test_an_announced_value_survives_its_word(value):
    assert (value_of(_word_of(value)), _word_of(value) >= 0) == (pytest.approx(value), True)


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ({"backlog": {"mode": "full", "threshold": 5}}, "control.backlog.threshold: needs mode: delta"),
        ({"preset": "lean", "loss": {"backlog": 0.1}, "backlog": {"refresh": 0}}, "refresh: must be above 0"),
        ({"preset": "leen"}, "expected 'standard', 'lean' or 'piggyback'"),
        ({"loss": {"feedback": 2}}, "control.loss.feedback: must be at most 1"),
    ],
)
def test_bad_settings(control, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.load(pair(control=control))


@pytest.mark.slow
def test_lean_meets_its_targets():
    scenario = dwcnc.load("paper", {"slots": 100_000})
    standard, lean = summary(scenario), summary(scenario, preset="lean")
    assert standard["control"]["air_bytes"] >= 10 * lean["control"]["air_bytes"]
    assert lean["cost"] <= 1.01 * standard["cost"]
    assert lean["occupancy"] <= 1.1 * standard["occupancy"]
    assert summary(dwcnc.load(scenario, {"load": 1.9}), preset="lean")["stable"]
