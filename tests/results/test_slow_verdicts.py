"""Verdicts and gaps where links or arrivals change slowly, and the statistics behind them."""

import numpy as np
import pytest

import dwcnc
from benchmarks.verdicts import bursts, link, markov
from dwcnc.engine.driver import simulate_into
from dwcnc.results.batches import batch_means, margin, serial_correlation, transient_rows
from dwcnc.results.preparing import prepare
from dwcnc.results.printing import print_summary
from dwcnc.results.stability import MOST_CORRELATION, judge
from dwcnc.results.timescale import least_slots
from tests.scenarios import pair


def summary_of(scenario, load, seed, slots=20_000):
    """A load of 1 is the capacity of a link that works half of the time."""
    return dwcnc.simulate(scenario, slots=slots, seed=seed, overrides={"load": load}).summary


def verdicts(scenario, load, seeds):
    """Without the bound."""
    runs = (dwcnc.load(scenario, {"load": load, "seed": seed, "slots": 20_000}) for seed in range(seeds))
    return [judge(simulate_into(None, prepare(run))[0], None).stable for run in runs]


def test_known_capacity_decides_an_overload_that_the_run_hides():
    summary = summary_of(markov(100, 100), 1.1, seed=8)
    assert (summary["settled"], summary["stable"]) == (False, False)


def test_without_a_bound_that_overload_is_still_not_stable_and_gets_a_warning():
    scenario = markov(100, 100)
    scenario["nodes"] += [{"id": f"idle{n}", "type": "plain"} for n in range(49)]
    summary = summary_of(scenario, 1.1, seed=8)
    assert summary["bound"]["max_load"] is None
    assert not summary["settled"] and not summary["stable"] and summary["warnings"]


def test_an_overload_that_loses_its_excess_is_not_judged_by_capacity():
    scenario = pair(rate=6, faults=[{"slot": 0, "crash": "a"}])
    assert dwcnc.simulate(scenario, slots=1000).summary["stable"] is not False


def test_a_link_slower_than_the_run_gives_no_verdict_and_is_named():
    summary = summary_of(markov(10_000, 10_000), 0.5, seed=9)
    assert (summary["settled"], summary["stable"]) == (False, None)
    assert "too short to tell whether the queues have settled, because the link from 'a' to 'b'" in " ".join(
        summary["warnings"]
    )


@pytest.mark.parametrize(
    ("scenario", "load", "allowed"),
    [
        (markov(100, 100), 1.1, {False, None}),
        (markov(100, 100), 0.8, {True, None}),
        (markov(10_000, 10_000), 0.5, {None}),
        (bursts(10, 30), 1.05, {False, None}),
        (bursts(10, 30), 0.5, {True}),
        (link(decode=[0.5]), 0.8, {True}),
        (link(decode=[0.5]), 1.1, {False}),
    ],
)
@pytest.mark.slow
def test_no_seed_gives_a_wrong_verdict_and_plain_runs_are_decided(scenario, load, allowed):
    assert set(verdicts(scenario, load, seeds=10)) <= allowed


@pytest.mark.parametrize(
    ("scenario", "slots"),
    [(pair(), 100), (markov(100, 100), 4000), (markov(900, 100), 20_000), (bursts(100, 300), 8000)],
)
def test_a_verdict_needs_twenty_cycles_of_the_slowest_change(scenario, slots):
    assert least_slots(prepare(dwcnc.load(scenario)))[0] == pytest.approx(slots, rel=1e-4)


def test_a_run_that_beats_the_bound_says_why_and_its_interval_holds_the_truth(capsys):
    scenario = bursts(100, 300) | {"services": {"r": []}}
    scenario["demands"][0]["service"] = "r"
    summary = summary_of(scenario, 0.5, seed=11)
    assert summary["offered"] == pytest.approx(2.07, abs=0.01)
    bound = summary["bound"]
    assert summary["cost"] < 0.9 * bound["min_cost"]
    assert bound["gap_low"] < bound["gap"] < 0 < bound["gap_high"]
    assert "below the least" in summary["warnings"][0] and "the flows' mean is 2.5" in summary["warnings"][0]
    print_summary(summary, None, as_json=False)
    assert f"{bound['gap']:+.1%} ± " in capsys.readouterr().out


def test_batches_weigh_rows_by_their_slots():
    assert batch_means(np.array([1.0, 3.0]), np.array([8.0, 4.0]), 2).tolist() == [6, 4]
    assert margin(np.array([1.0, 2.0, 3.0])) == pytest.approx(4.303 / 3**0.5, rel=1e-3)


def test_mser_drops_a_ramp():
    backlog = np.minimum(np.arange(1000), 200) + np.random.default_rng(1).normal(size=1000)
    assert 190 <= transient_rows(np.ones(1000), backlog, 500) <= 220


def test_a_random_walk_rarely_passes_for_level():
    walks = np.random.default_rng(1).normal(size=(2000, 400)).cumsum(axis=1)
    found = [serial_correlation(batch_means(np.ones(400), walk, 40)) for walk in walks]
    assert np.mean(np.less_equal(found, MOST_CORRELATION)) < 0.005
