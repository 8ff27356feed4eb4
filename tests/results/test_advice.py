"""The advice on V helps when it is followed, and is not given without cause."""

import re

import pytest

import dwcnc
from dwcnc.policy import Policy, builtin
from dwcnc.results.printing import print_summary


def summary_of(scenario, name, v, **changes):
    return dwcnc.simulate(
        scenario, overrides={"slots": 2000, "policy": {"name": name, "v": v}, **changes}
    ).summary


def following(summary):
    return float(re.search(r"policy\.v=(\S+)`", summary["advice"])[1])


@pytest.mark.parametrize("scenario", ["diamond", "offload"])
@pytest.mark.parametrize("name", ["dwcnc", "adaptive"])
def test_a_small_v_is_raised_to_a_cost_near_the_least(scenario, name):
    first = summary_of(scenario, name, 4)
    second = summary_of(scenario, name, following(first))
    assert "Raise it" in first["advice"] and second["advice"] is None
    assert first["bound"]["gap"] > 0.2 > 0.05 > second["bound"]["gap"]


@pytest.mark.parametrize("scenario", ["diamond", "offload"])
def test_a_large_v_is_lowered_until_data_arrives(scenario):
    first = summary_of(scenario, "dwcnc", 1e6)
    second = summary_of(scenario, "dwcnc", following(first))
    assert "Lower it" in first["advice"] and second["advice"] is None
    assert first["throughput"] == 0 and second["throughput"] == pytest.approx(second["offered"], rel=0.02)


def test_late_data_lowers_it_too():
    deadline = {"demands.0.deadline": 30}
    first = summary_of("offload", "dwcnc", 10_000, **deadline)
    second = summary_of("offload", "dwcnc", following(first), **deadline)
    assert "on time. Lower it" in first["advice"]
    assert second["on_time"] > first["on_time"] + 0.5


def test_a_policy_that_is_blind_to_deadlines_is_named():
    summary = summary_of("offload", "dwcnc", 20, **{"demands.0.deadline": 5})
    assert "The policy `dwcnc` does not look at deadlines, and `adaptive` does." in str(summary["warnings"])


def test_backpressure_that_drops_everything_is_led_to_a_v_that_delivers():
    drops = {"demands.0.deadline": 30, "demands.0.late": "drop"}
    first = summary_of("offload", "dwcnc", "auto", **drops)
    second = summary_of("offload", "dwcnc", following(first), **drops)
    assert first["on_time"] < 0.1 < 0.95 < second["on_time"]
    assert second["advice"] is None


@pytest.mark.parametrize(
    ("name", "v", "changes"),
    [
        ("dwcnc", 200, {}),
        ("adaptive", "auto", {}),
        ("adaptive", 1e6, {}),  # far off, and no harm
        ("dwcnc", 200, {"slots": 20}),  # still filling
        ("dwcnc", 1e6, {"load": 2}),  # no V carries that
        ("dwcnc", 200, {"faults": [{"slot": 1000, "crash": "server"}]}),
        ("dcnc", 4000, {}),  # this policy cannot carry it
        ("dwcnc", 4, {"node_types.plain.buffer": 40}),  # a larger V would move nothing
        ("randomized", 0, {"policy.parameters": {"slack": 0.2}}),
    ],
)
def test_another_cause_or_no_harm_gets_none(name, v, changes):
    assert summary_of("diamond", name, v, **changes)["advice"] is None


def test_a_users_policy_gets_none():
    decide = builtin("dwcnc").decide
    policy = Policy(lambda view: decide(view))
    assert (
        dwcnc.simulate("diamond", slots=50, overrides={"policy.v": 1e6}, policy=policy).summary["advice"]
        is None
    )


def test_it_is_shown_and_a_summary_without_the_key_still_prints(capsys):
    result = dwcnc.simulate("diamond", overrides={"policy.v": 4})
    assert result.summary["advice"] in repr(result)
    print_summary(result.summary, None, as_json=False)
    assert "Advice" in capsys.readouterr().out
    del result.summary["advice"]
    print_summary(result.summary, None, as_json=False)
    assert "Advice" not in capsys.readouterr().out
