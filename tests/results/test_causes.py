"""A message names the true cause, and a bound that is not exact says which way it errs."""

import json
from pathlib import Path

import pytest

import dwcnc
from tests.cli.conftest import command  # noqa: F401
from tests.scenarios import pair
from tests.studies.conftest import pool  # noqa: F401


def with_battery(node, battery, **changes):
    scenario = pair(rate=4, capacity=10, **changes)
    scenario["node_types"]["own"] = scenario["node_types"]["plain"] | {"battery": battery}
    scenario["nodes"]["ab".index(node)]["type"] = "own"
    return scenario


def with_deadline():
    scenario = pair(slots=1000)
    scenario["demands"][0]["deadline"] = 5
    Path("deadline.json").write_text(json.dumps(scenario))
    return "deadline.json"


def warnings_of(scenario):
    return " ".join(dwcnc.simulate(scenario).summary["warnings"])


def test_a_big_battery_settles_and_will_run_out():
    summary = dwcnc.simulate(with_battery("a", {"capacity": 9e5, "harvest": 0.1}, slots="auto")).summary
    assert (summary["settled"], summary["stable"], summary["occupancy"]) == (True, True, 4)
    assert "The battery of 'a' will run out, near slot 1,000,001" in " ".join(summary["warnings"])
    assert "grow" not in " ".join(summary["warnings"])


def test_an_empty_battery_is_named_and_the_load_is_not_blamed():
    warnings = warnings_of(with_battery("b", {"capacity": 60, "idle": 0.1}, slots=3000))
    assert warnings.startswith("The battery of 'b' was empty at slot ")
    assert "without that battery" in warnings
    assert "`load`" not in warnings


def test_a_lasting_fault_is_named_and_the_load_is_not_blamed():
    warnings = warnings_of(pair(slots=3000, faults=[{"slot": 500, "cut": ["a", "b"]}]))
    assert "Faults are in force to the end" in warnings
    assert "`load`" not in warnings


def test_a_policy_that_fails_a_load_which_can_be_carried_is_blamed():
    summary = dwcnc.simulate(pair(slots=1000), policy=dwcnc.policy.Policy(lambda view: None)).summary
    assert "so the policy is at fault" in " ".join(summary["warnings"])


@pytest.mark.parametrize(("duration", "is_idle"), [(795, False), (6, False), (5, True), (3, True)])
def test_a_cut_that_outlasts_the_fault_that_covered_it_has_acted(duration, is_idle):
    faults = [
        {"slot": 100, "sleep": "b", "duration": 10},
        {"slot": 105, "cut": ["a", "b"], "duration": duration},
    ]
    assert ("nothing to act on" in warnings_of(pair(slots=1000, faults=faults))) == is_idle


def test_a_bound_that_ignores_a_buffer_is_one_sided(command, pool):  # noqa: F811
    options = "pair.json", "--set=slots=1000", "--set=node_types.plain.buffer=100"
    out = command("simulate", *options).out
    assert "least cost at least 0.4 (this run: at most +150.0%" in out
    assert "it ignores buffers" in out
    out = command("compare", options[0], "dwcnc", "dcnc", "--seeds=1", *options[1:]).out
    assert all(words in out for words in ("at least 0.4", "at most 150", "ignores buffers"))


def test_an_exact_bound_is_stated_plainly(command):  # noqa: F811
    assert "least cost 0.4 (this run: +150.0%" in command("simulate", "pair.json", "--slots=1000").out
    assert "ignores" not in dwcnc.open_run().summary["bound"]


def test_the_drain_of_idling_stands_beside_the_cost(command):  # noqa: F811
    Path("idle.json").write_text(json.dumps(with_battery("b", {"capacity": 600, "idle": 0.25})))
    assert "idling drains 0.25 per slot" in command("simulate", "idle.json").out
    assert dwcnc.open_run().summary["idle_drain"] == 0.25


def test_a_sweep_shows_the_share_on_time_where_there_are_deadlines(command, pool):  # noqa: F811
    assert "On time" in command("sweep", with_deadline(), "--over=load=1,2").out
    assert "On time" not in command("sweep", "pair.json", "--over=load=1,2").out
