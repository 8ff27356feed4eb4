"""Faults in a scenario, on the fast engine."""

import numpy as np
import pytest
import yaml

import dwcnc
from dwcnc.results.preparing import prepare
from tests.scenarios import everything, pair, shuffled


def availability(scenario, slots):
    timeline = prepare(dwcnc.load(scenario)).timeline()
    for slot in range(slots):
        for event in timeline.advance(slot):
            timeline.apply(event)
        yield timeline.availability()


def ledger(*faults, **changes):
    found = dwcnc.simulate(pair(faults=list(faults), **changes)).summary["ledger"]
    assert found.pop("lost_by") == {"crash": found["lost"], "instruction": 0}
    return found


def test_a_crash_loses_the_backlog_and_refuses_arrivals():
    found = ledger({"slot": 10, "crash": "a", "duration": 5})
    assert found == {"admitted": 190, "delivered": 186, "queued": 2, "lost": 2, "refused": 10}


def test_a_sleeping_node_keeps_its_backlog():
    found = ledger({"slot": 10, "sleep": "a", "duration": 5})
    assert found == {"admitted": 190, "delivered": 188, "queued": 2, "lost": 0, "refused": 10}


@pytest.mark.parametrize("fault", [{"crash": "b"}, {"cut": ["b", "a"]}, {"partition": [["a"]]}])
def test_data_waits_for_a_destination_that_is_out_of_reach(fault):
    assert ledger({"slot": 10} | fault) == {
        "admitted": 200,
        "delivered": 18,
        "queued": 182,
        "lost": 0,
        "refused": 0,
    }
    assert ledger({"slot": 10, "duration": 20} | fault)["delivered"] == 198


def test_healing_one_fault_touches_no_other():
    faults = [
        {"slot": 1, "cut": ["edge", "core"], "duration": 4},
        {"slot": 2, "partition": [["core"]], "duration": 1},
        {"slot": 3, "cut": ["edge", "phone"]},
    ]
    cuts = [sorted(each.cuts) for each in availability(everything(faults=faults), 6)]
    assert cuts == [[], [(1, 2)], [(1, 2), (1, 4), (1, 5)], [(1, 2), (2, 3)], [(1, 2), (2, 3)], [(2, 3)]]


def test_churn_has_its_mean_times_and_ends_with_everyone_up():
    churn = {
        "slot": 0,
        "duration": 60_000,
        "churn": {"nodes": "a", "mean_up_slots": 40, "mean_down_slots": 10},
    }
    crashed = [each.crashed for each in availability(pair(slots=70_000, faults=[churn]), 61_000)]
    down = np.array([0 in each for each in crashed[:60_000]])
    crashes = (np.diff(down.astype(int)) == 1).sum()
    assert ((~down).sum() / crashes, down.sum() / crashes) == pytest.approx((40, 10), rel=0.1)
    assert not any(crashed[60_000:]) and not any(1 in each for each in crashed)


def test_churn_follows_the_seed_and_not_the_order_of_the_file():
    scenario = everything(faults=[{"slot": 0, "churn": {"mean_up_slots": 50, "mean_down_slots": 5}}])
    same = list(availability(scenario, 300))
    assert (
        same
        == list(availability(shuffled(scenario, 1), 300))
        != list(availability(scenario | {"seed": 2}, 300))
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"crash": "egde"}, "faults.0.crash: unknown node 'egde'; did you mean 'edge'"),
        ({"cut": ["cam", "sink"]}, "no link between 'cam' and 'sink'"),
        ({"cut": ["cam", "cam"]}, "no link between 'cam' and 'cam'"),
        ({"partition": [["cam"], ["cam", "edge"]]}, "'cam' is in two groups"),
        ({"churn": {"nodes": ["x"], "mean_up_slots": 2, "mean_down_slots": 2}}, "churn.nodes: unknown node"),
        ({}, "exactly one of"),
        ({"crash": "cam", "sleep": "cam"}, "exactly one of"),
        ({"crash": "cam", "duration": 0}, "duration: must be at least 1"),
        ({"crash": "cam", "slot": 400}, "faults.0.slot: the last slot is 399"),
    ],
)
def test_bad_faults(fault, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.load(everything(faults=[{"slot": 5} | fault]))


def test_a_fault_that_a_shorter_run_cuts_off_is_a_warning(tmp_path):
    result = dwcnc.simulate(pair(faults=[{"slot": 90, "crash": "a"}]), slots=50, out=tmp_path)
    assert "The run ends before 1 planned fault, the first at slot 90." in result.summary["warnings"]
    assert dwcnc.replay(tmp_path).digest == dwcnc.simulate(pair(), slots=50).digest


def test_one_run_gives_the_throughput_before_a_fault_and_leaves_the_rest_to_impact():
    scenario = pair(slots=2000, warmup=100, faults=[{"slot": 1000, "cut": ["a", "b"], "duration": 200}])
    cut, restore = dwcnc.simulate(scenario).summary["faults"]
    assert (cut["throughput_before"], restore["throughput_before"]) == (2, pytest.approx(2 / 3))
    for key in ("throughput_dip", "on_time_dip", "recovery_slots"):
        assert key not in cut
        with pytest.raises(KeyError, match=f"{key} was removed.*use `dwcnc impact`"):
            cut[key]
    assert yaml.safe_load(yaml.safe_dump(cut)) == yaml.safe_load(yaml.dump(cut)) == cut


def test_the_throughput_before_a_fault_is_the_mean_of_the_series():
    result = dwcnc.simulate("paper", slots=2000, seed=6, overrides={"faults": [{"slot": 1100, "crash": 6}]})
    before = result.series.query("800 <= slot < 1100")["throughput"].mean()
    assert (
        result.summary["faults"][0]["throughput_before"]
        == pytest.approx(before)
        == pytest.approx(67.1, abs=0.1)
    )


def test_the_series_does_not_break_at_each_crash_of_churn():
    result = dwcnc.simulate(
        pair(slots=2000, faults=[{"slot": 5, "churn": {"mean_up_slots": 9, "mean_down_slots": 2}}])
    )
    assert len(result.summary["faults"]) > 500
    assert len(result.series) == 201
    assert (result.series["lost"] * result.series["slots"]).sum() == pytest.approx(
        result.summary["ledger"]["lost"]
    )


def test_the_cost_after_a_fault_that_lasts_comes_with_the_throughput():
    summary = dwcnc.simulate(pair(slots=2000, faults=[{"slot": 1500, "crash": "a"}])).summary
    assert summary["cost"] == 0.5
    assert any("read the cost with this: 50.0% of offered data" in each for each in summary["warnings"])


def test_a_fault_inside_warm_up_is_flagged():
    summary = dwcnc.simulate(pair(warmup=50, faults=[{"slot": 3, "sleep": "a", "duration": 2}])).summary
    assert any("at slot 3, inside the warm-up" in each for each in summary["warnings"])
