"""What a summary, `check`, a report and a comparison say of deadlines."""

import json
from pathlib import Path

import pytest

import dwcnc
from dwcnc.web.report.subjects import read_subjects
from tests.cli.conftest import command  # noqa: F401
from tests.optimum.timed import demand, links_along, network, processor, wires_along
from tests.studies.conftest import pool  # noqa: F401

LOSSY = links_along("az", 0.5)


def saved(scenario):
    Path("timed.json").write_text(json.dumps(scenario))
    return "timed.json"


def words(text):
    return " ".join(text.split())


def test_each_demand_is_judged_by_its_own_share():
    demands = [demand(9, late="keep", on_time="90 %"), demand(None, late=None), demand(1, source=["a", "b"])]
    summary = dwcnc.simulate(network(demands, wires=wires_along("abz", 10))).summary
    assert summary["deadlines"] == [
        {"demand": 0, "deadline": 9, "required": 0.9, "on_time": 1, "met": True},
        {"demand": 2, "deadline": 1, "required": 0.99, "on_time": pytest.approx(0.5, abs=1e-3), "met": False},
    ]
    assert any("for demands.2" in each and "No policy can meet" in each for each in summary["warnings"])
    assert "deadlines" not in dwcnc.simulate(network(demands[1:2], LOSSY)).summary


@pytest.mark.parametrize("late", ["keep", "drop"])
def test_a_run_that_met_its_deadlines_has_its_gap_to_the_cost_of_that(late, command):  # noqa: F811
    out = words(command("simulate", saved(processor(6, late=late))).out)
    assert "meeting the deadlines costs at least 5 (this run: at most +500.0%" in out
    assert "demands.0 met its 100%" in out
    result = dwcnc.open_run()
    assert result.summary["bound"]["gap"] == pytest.approx(30 / 5 - 1)
    notes = {each["title"]: each["note"] for each in read_subjects([result.path])["headlines"]}
    assert notes["Cost"].startswith("At most 500% ± 0.0% above the least cost of meeting the deadlines")
    assert "met its 100%" in notes["On time"]


def test_data_that_may_expire_does_not_take_the_gap_away():
    summary = dwcnc.simulate(network([demand(3, on_time=0.8)], LOSSY)).summary
    assert summary["ledger"]["lost"] > 0
    assert summary["bound"]["gap"] == pytest.approx(
        summary["cost"] / summary["bound"]["min_cost_on_time"] - 1
    )


def test_a_run_that_missed_them_has_none(command, pool):  # noqa: F811
    scenario = processor(6, late="keep") | {"policy": {"name": "dwcnc", "v": 100}}
    summary = dwcnc.simulate(scenario).summary
    assert summary["settled"]
    assert (summary["deadlines"][0]["met"], summary["bound"]["gap"]) == (False, None)
    Path("cases.json").write_text(json.dumps({"eager": {"policy.v": 0}, "patient": {}}))
    out = words(
        command("compare", saved(scenario), "eager", "patient", "--cases=cases.json", "--seeds=1").out
    )
    assert "Least cost on time (per slot) at least 5 at least 5" in out
    assert "Cost above the least (%) at most 500 n/a" in out


def test_a_study_has_columns_for_deadlines_only_with_them(pool):  # noqa: F811
    timed = dwcnc.sweep(processor(6), over={"demands.0.deadline": [3, 6]}, seeds=1).means
    assert timed["min_cost_on_time"].tolist() == [10, 5]
    assert "max_on_time" not in dwcnc.sweep("diamond", over={"load": [1]}, seeds=1, slots=100).means


def test_check_refuses_a_route_that_is_too_slow_in_the_users_units(command):  # noqa: F811
    scenario = network([demand("15 ms")], wires=wires_along("abz", 5, latency="10 ms"))
    code, _, error = command("check", saved(scenario | {"units": {"slot_seconds": "1 ms"}}))
    assert code == 2
    assert (
        "demands.0.deadline: the quickest route, a → b → z, takes 22 ms, and the deadline is 15 ms" in error
    )
    assert "must be at least 22 ms" in error
    assert command("check", "timed.json", "--set=demands.0.deadline=22ms").code == 0
    assert dwcnc.simulate("timed.json").summary["on_time"] == 0


def test_check_counts_the_tries_that_a_stated_share_needs(command):  # noqa: F811
    code, out, _ = command("check", saved(network([demand(3)], LOSSY)))
    assert (code, "at most 87.5% is on time" in words(out)) == (0, True)
    code, _, error = command("check", "timed.json", "--set=demands.0.on_time=0.99")
    assert (code, "must be at least 7 slots" in error) == (2, True)
    assert command("check", "timed.json", "--set=demands.0.on_time=0.875").code == 0


def test_check_accepts_the_deadline_that_it_estimates_for_outages(command):  # noqa: F811
    """The truth is 39 slots, after which 0.5 x 0.9^38 is under 1%."""
    sticky = network([demand(5, on_time=0.99)], links_along("az", transition=[[0.9, 0.1], [0.1, 0.9]]))
    least = int(command("check", saved(sticky)).err.partition("at least about ")[2].split()[0])
    assert 35 <= least <= 43
    assert command("check", "timed.json", f"--set=demands.0.deadline={least}").code == 0


def test_check_only_warns_of_a_far_flow_that_the_share_can_spare(command):  # noqa: F811
    scenario = network([demand(1, source=["a", "b"], on_time=0.5)], links_along("abz"))
    code, out, _ = command("check", saved(scenario))
    assert (code, "a → b → z, takes 2 slots" in words(out)) == (0, True)


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"on_time": 99}, "on_time: expected a share above 0 and at most 1, such as 0.9 or 90%"),
        ({"on_time": 0}, "on_time: expected a share"),
        ({"on_time": "most%"}, "on_time: expected a number"),
        ({"on_time": 0.9, "deadline": None, "late": None}, "on_time: it needs a deadline"),
    ],
)
def test_a_bad_share_is_refused(terms, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(network([demand(3) | terms], LOSSY))
