"""`settled`, `stable` and the warnings: no misleading number passes without a word."""

import json

import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.results.preparing import prepare
from dwcnc.results.summary import summarize
from tests.scenarios import pair, random_scenario


def verdict(scenario, **settings):
    summary = dwcnc.simulate(scenario, **settings).summary
    return summary["settled"], summary["stable"], " ".join(summary["warnings"])


def noisy(rate):
    """Poisson arrivals at a link that carries 4 units a slot on average."""
    demands = [{"from": "a", "to": "b", "service": "carry", "rate": rate}]
    return pair(demands=demands, links=[{"from": "a", "to": "b", "decode": [0.8]}], slots=10_000)


def test_a_low_cost_that_comes_from_delivering_nothing_says_so():
    summary = dwcnc.simulate("paper", slots=2000, overrides={"policy.v": 10_000}).summary
    assert summary["cost"] < 3
    assert summary["throughput"] < 0.01 * summary["offered"]
    assert (summary["settled"], summary["stable"]) == (False, None)
    assert summary["warnings"][0].startswith("The cost is misleading: almost nothing is delivered")
    assert "still filling" in summary["warnings"][1]


@pytest.mark.parametrize("seed", range(5))
def test_a_load_below_capacity_is_stable_and_unremarked(seed):
    assert verdict(noisy(3), seed=seed) == (True, True, "")


@pytest.mark.parametrize("seed", range(5))
def test_a_load_above_capacity_is_unstable(seed):
    settled, stable, warnings = verdict(noisy(4.4), seed=seed, slots=30_000)
    assert (settled, stable) == (False, False)
    assert "grow without end" in warnings


@pytest.mark.parametrize("slots", [200, 1000, 5000])
def test_a_noisy_overload_may_be_undecided_but_is_never_stable(slots):
    assert True not in {verdict(noisy(4.4), seed=seed, slots=slots)[1] for seed in range(6)}


def test_an_overload_is_seen_even_when_nearly_all_is_delivered():
    settled, stable, warnings = verdict(pair(rate=5.05, slots=10_000))
    assert (settled, stable) == (False, False)
    assert warnings.startswith("No policy can carry this load") and "The queues grow without end" in warnings


def test_queues_that_fill_are_not_called_unstable_and_settle_in_a_longer_run():
    """The link waits for a backlog of V / 5 = 2,000, which takes 1,000 slots of steady growth."""
    scenario = pair(policy={"name": "dwcnc", "v": 10_000})
    settled, stable, warnings = verdict(scenario, slots=900)
    assert (settled, stable) == (False, None)
    assert "still filling" in warnings
    assert verdict(scenario, slots=4000) == (True, True, "")


def test_filling_that_outlasts_the_warm_up_asks_for_a_longer_one():
    settled, stable, warnings = verdict(pair(policy={"name": "dwcnc", "v": 10_000}), slots=4000, warmup=100)
    assert (settled, stable) == (False, True)
    assert "Use a longer warm-up" in warnings


def test_a_short_run_gives_no_verdict():
    settled, stable, warnings = verdict(pair(), slots=20)
    assert (settled, stable) == (False, None)
    assert "too short to tell" in warnings
    assert "Too few delay samples were delivered (10)" in warnings


def test_one_long_burst_is_not_an_overload():
    bursts = {"kind": "onoff", "mean_on_slots": 500, "mean_off_slots": 1500}
    demands = [{"from": "a", "to": "b", "service": "carry", "rate": 2, "arrivals": bursts}]
    assert {verdict(pair(demands=demands, slots=1000), seed=seed)[1] for seed in range(8)} == {None}


def test_a_mean_delay_that_leaves_out_stuck_data_says_so():
    """The trickle from b never builds the backlog that would pay for sending it."""
    scenario = pair(
        policy={"name": "dwcnc", "v": 200}, slots=4000, links=[{"between": ["a", "b"], "decode": [1]}]
    )
    scenario["demands"].append(scenario["demands"][0] | {"from": "b", "to": "a", "rate": 0.009})
    scenario["demands"][0]["rate"] = 4
    assert "counts delivered data only" in verdict(scenario)[2]


def test_no_load_is_remarked():
    assert "No data was offered" in verdict(pair(load=0))[2]


@pytest.mark.parametrize("slots", [1, 2, 9, 200])
@pytest.mark.parametrize("seed", range(4))
def test_any_summary_is_strict_json_and_warns_unless_settled(seed, slots):
    summary = dwcnc.simulate(random_scenario(seed), slots=slots).summary
    assert json.loads(json.dumps(summary, allow_nan=False)) == summary
    assert summary["warnings"] or (summary["settled"] and summary["stable"])


def test_queues_that_take_in_much_of_the_traffic_before_they_level_off_are_not_settled():
    overrides = {"policy.name": "dcnc", "policy.v": 25_600, "load": 0.7}
    summary = dwcnc.simulate("diamond", slots=10_000, overrides=overrides).summary
    assert summary["throughput"] < 0.9 * summary["offered"]
    assert (summary["settled"], summary["bound"]["gap"]) == (False, None)


@pytest.mark.parametrize(
    ("v", "warmup", "start"),
    [
        (1e6, 5000, "The queues were still growing, so"),
        (1e6, 500, "The queues were still growing after warm-up, so"),
        (1000, 5000, "The queues levelled off, but the means include their filling. Run past the warm-up."),
        (1000, 10, "The queues levelled off, but not by the end of warm-up"),
    ],
)
def test_only_a_run_that_got_past_its_warm_up_is_judged_by_it(v, warmup, start):
    experiment = prepare(dwcnc.load(pair(slots=10_000, warmup=warmup, policy={"name": "dwcnc", "v": v})))
    warnings = summarize(*simulate_into(None, experiment, until=1000))["warnings"]
    assert [each[: len(start)] for each in warnings if each.startswith("The queues")] == [start]
    assert any("did not get past its warm-up" in each for each in warnings) == (warmup > 1000)
