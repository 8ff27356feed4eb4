"""The slot of a scenario that states none."""

import json

import pytest

import dwcnc
from dwcnc.cli.main import main
from dwcnc.scenario.loading import dump, load
from dwcnc.scenario.reading.quantities import conversion_warnings
from dwcnc.studies.design import make_design
from dwcnc.studies.grid import Case

DEADLINE, LATENCY = "demands.0.deadline", "wires.0.latency"
PLAIN = {DEADLINE: None, LATENCY: 0, "wires.1.latency": 0}
RADIO = {
    "radio": {"default_profile": "p", "profiles": {"p": {"rates": ["1 Mbit/s"]}}},
    "node_types.n.transmission": [{"cost": "1 W"}],
    "links": [{"from": "a", "to": "c"}],
}


def two_hops():
    """8 ms of wire, and a deadline of 15 ms."""
    return {
        "slots": "1 s",
        "policy": {"name": "adaptive"},
        "node_types": {"n": {}},
        "nodes": [{"id": name, "type": "n"} for name in "abc"],
        "wires": [{"from": a, "to": b, "rate": "100 Mbit/s", "latency": "4 ms"} for a, b in ("ab", "bc")],
        "services": {"carry": []},
        "demands": [{"from": "a", "to": "c", "service": "carry", "rate": "10 Mbit/s", "deadline": "15 ms"}],
    }


def milliseconds(scenario):
    return 1000 * scenario.units.slot_seconds


def test_a_deadline_of_15_ms_is_met_in_9_and_the_run_states_its_slot(tmp_path):
    result = dwcnc.simulate(two_hops(), out=tmp_path)
    assert (result.summary["on_time"], result.summary["warnings"]) == (1, [])
    assert result.summary["delay"]["mean"] * milliseconds(result.scenario) == 9
    assert "slot_seconds: 0.0005" in (tmp_path / "scenario.yaml").read_text()
    assert dwcnc.replay(tmp_path).digest == result.digest


def test_the_slot_suits_what_long_wires_leave_of_a_deadline():
    """At 5 ms, the slots of the two hops would use up the 5 ms that the wires leave, and more."""
    changes = {DEADLINE: "125 ms", LATENCY: "60 ms", "wires.1.latency": "60 ms"}
    result = dwcnc.simulate(two_hops(), overrides=changes)
    assert (milliseconds(result.scenario), result.summary["on_time"]) == (0.5, 1)


def test_a_delay_of_20_ms_is_not_on_time():
    summary = dwcnc.simulate(two_hops(), overrides={"units.slot_seconds": "10 ms"}).summary
    assert (summary["delay"]["mean"], summary["on_time"]) == (2, 0)


@pytest.mark.parametrize(
    ("changes", "slot"),
    [
        (PLAIN, 10),
        (PLAIN | {DEADLINE: "200 ms"}, 10),
        (PLAIN | {DEADLINE: "100 ms"}, 5),
        (PLAIN | {DEADLINE: "0.5 ms"}, 0.05),
        (PLAIN | {LATENCY: "20 ms", "wires.1.latency": "50 us"}, 2),
        (PLAIN | {LATENCY: "50 us"}, 10),
        (PLAIN | {DEADLINE: "15 ms", LATENCY: "0.3 ms"}, 0.5),
        (PLAIN | {"control.hello.period": "50 ms"}, 10),
        (PLAIN | {"control.hello.period": "15 ms"}, 5),
        (PLAIN | {"control.delay.slots": "1 ms"}, 1),
        (PLAIN | {"warmup": "3 ms", "faults": [{"slot": "7 ms", "sleep": "b"}]}, 10),
        (
            PLAIN
            | {"demands.0.arrivals": {"kind": "onoff", "mean_on_slots": "3 ms", "mean_off_slots": "1 s"}},
            2,
        ),
        (PLAIN | {"node_types.n.buffer": "25 kB"}, 2),
        (PLAIN | {"node_types.n.buffer": 25}, 2),
        (PLAIN | RADIO | {"links.0.decode": [1], "node_types.n.battery.capacity": "5 mJ"}, 0.5),
        ({"slots": "forever"}, 0.5),
        ({"wires.0.cost": 1}, 0.5),
        ({"wires.0.cost": "1 W", "policy.v": 7}, 0.5),
        ({"warmup": 0}, 0.5),
        ({DEADLINE: None, "slots": "30 min"}, 2),
        ({"slots": "1 day"}, 1),
        ({LATENCY: "0.9 s"}, 1),
    ],
)
def test_the_slot_suits_the_stated_times(changes, slot):
    scenario = load(two_hops(), changes)
    assert milliseconds(scenario) == pytest.approx(slot)
    assert list(conversion_warnings(scenario)) == []


def test_a_time_that_no_affordable_slot_can_hold_sets_no_scale():
    assert milliseconds(load(two_hops(), PLAIN | {"control.delay.slots": "1 us"})) == 10


@pytest.mark.parametrize(
    "changes",
    [
        {"demands.0.rate": 3},
        {LATENCY: 1},
        {"control.hello.period": 10},
        {"faults": [{"slot": 5, "sleep": "b"}]},
        {"node_types.n.processing": [{"ops": 5, "cost": 0}]},
        {"wires.0.cost": "2 mJ"},
        {"wires.0.cost": 1, "wires.1.cost": "1 W"},
        {"wires.0.cost": 1, "policy.v": 7},
        {"node_types.n.battery": {"capacity": 9, "idle": 1}},
        RADIO | {"links.0.transition": [[0.9, 0.1], [0.1, 0.9]]},
    ],
)
def test_a_number_for_each_slot_keeps_10_ms(changes):
    assert milliseconds(load(two_hops(), changes)) == 10


def test_the_length_of_a_run_in_slots_does_not_change_its_slot():
    assert (
        milliseconds(load(two_hops(), {"slots": 2000, "warmup": 10})) == milliseconds(load(two_hops())) == 0.5
    )


def test_a_loaded_scenario_keeps_its_slot():
    assert milliseconds(load(load(two_hops()), {"slots": 4000})) == 0.5


@pytest.mark.parametrize(
    ("over", "slots"),
    [
        ({DEADLINE: ["5 ms", "500 ms"]}, [0.2, 0.2]),
        ({"demands.0.rate": [2, 3]}, [10, 10]),
        ({"units.slot_seconds": [0.001, 0.002]}, [1, 2]),
    ],
)
def test_the_cases_of_a_study_share_a_slot_unless_they_state_theirs(over, slots):
    plan = make_design(load(two_hops()), over, [Case("other", {"policy.name": "adaptive"})], 1)
    assert [1000 * each.conversion.slot_seconds for each in plan.settings] == pytest.approx(slots)
    if len(set(slots)) == 1:
        assert f"slot_seconds: {slots[0] / 1000}" in dump(plan.scenario)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "Slot 500 µs, to suit the scenario's times"),
        (
            ["--set", "demands.0.deadline=2"],
            "Slot 10 ms, since demands.0.deadline depends on its length",
        ),
        (["--set", "units.slot_seconds=1ms"], "Slot 1 ms Slots"),
    ],
)
def test_check_shows_the_slot(tmp_path, capsys, options, words):
    (tmp_path / "s.json").write_text(json.dumps(two_hops()))
    with pytest.raises(SystemExit):
        main(["check", str(tmp_path / "s.json"), *options])
    assert words in " ".join(capsys.readouterr().out.split())
