"""With hellos, nodes find out by themselves who is gone, and no wrong guess loses or doubles data."""

import numpy as np
import pandas as pd
import pytest

import dwcnc
from dwcnc.engine.explanation import explain
from dwcnc.results.preparing import prepare
from tests.cluster.harness import Cluster, results, simulated
from tests.engine.harness import start, step
from tests.scenarios import everything, pair, random_control, random_scenario

HELLO = {"period": 5, "misses": 3}
DELTAS = {"backlog": {"mode": "delta"}, "hello": HELLO}
FAULTS = [
    {"slot": 11, "crash": "n1", "duration": 1},
    {"slot": 20, "cut": ["n0", "n1"], "duration": 4},
    {"slot": 30, "sleep": "n0", "duration": 12},
    {"slot": 45, "churn": {"mean_up_slots": 15, "mean_down_slots": 5}},
]


def usable(simulation, slots):
    """Whether `a` counts on its receiver, in each slot."""
    return [bool(step(simulation) and simulation.views[0].usable[0]) for _ in range(slots)]


def test_a_silent_node_says_hello_once_a_period_and_that_counts():
    result = dwcnc.simulate(pair(control=DELTAS | {"header_bytes": 10}))
    counts = result.summary["control"]["by_type"]
    assert counts["backlog"]["messages"] == 1
    assert counts["hello"] == {"messages": 19, "unicast_bytes": 19, "air_messages": 19, "air_bytes": 19 * 11}
    assert (result.series["hello_air_bytes"] * result.series["slots"]).sum() == 19 * 11
    assert result.links["hello_bytes"].tolist() == [pytest.approx(1 / 5)]
    assert set(result.control["type"]) == set(counts)


def test_a_node_that_reports_in_every_slot_needs_no_hello():
    plain, watched = (dwcnc.simulate(everything(control=each)) for each in ({}, {"hello": HELLO}))
    assert watched.digest == plain.digest
    assert watched.summary["control"]["by_type"]["hello"]["air_bytes"] == 0
    assert "hello" not in plain.summary["control"]["by_type"] and "hello_air_bytes" not in plain.series


@pytest.mark.parametrize("fault", [{"crash": "b"}, {"sleep": "b"}, {"cut": ["a", "b"]}])
@pytest.mark.parametrize("feedback", ["all", "ordered"])
def test_a_neighbour_is_offered_data_until_it_has_missed_its_hellos(fault, feedback):
    """Its last hello is in slot 20, so those of 25, 30 and 35 are missed."""
    scenario = pair(control=DELTAS | {"feedback": feedback}, faults=[{"slot": 22, "duration": 38, **fault}])
    simulation = start(scenario)
    assert usable(simulation, 60) == [True] * 35 + [False] * 25
    recorder = simulation.recorder
    assert recorder.series["cost"][recorder.series["start"] >= 22].sum() == 13
    assert usable(simulation, 40)[1:] == [True] * 39
    assert (recorder.ledger["lost"], recorder.ledger["delivered"]) == (0, 99 * 2e6)


def test_a_sender_that_restarts_before_it_is_missed_asks_for_a_full_report():
    scenario = pair(control=DELTAS, faults=[{"slot": 21, "crash": "a", "duration": 1}])
    assert usable(start(scenario), 30)[22:] == [False] + [True] * 7
    sent = [explain(prepare(dwcnc.load(scenario)), [], slot, 0)["messages"][0] for slot in (22, 23)]
    assert [(each["type"], each["from"], each["content"]) for each in sent] == [
        ("request", "a", "asks for a full report"),
        ("backlog", "b", "all queues"),
    ]


def test_explain_shows_what_a_node_believes():
    experiment = prepare(
        dwcnc.load(pair(control=DELTAS, faults=[{"slot": 22, "cut": ["a", "b"], "duration": 36}]))
    )
    states = [explain(experiment, [], slot, 0)["transmission"]["links"]["b"] for slot in (21, 34, 35, 59, 61)]
    assert states == ["up", "not yet missed", "down", "unheard", "up"]


@pytest.mark.slow
def test_impact_draws_hellos_at_their_mean_rate(tmp_path):
    scenario = pair(
        slots=800,
        control=DELTAS | {"hello": {"period": 20}},
        faults=[{"slot": 500, "sleep": "a", "duration": 30}],
    )
    dwcnc.impact(scenario, seeds=2, workers=1, out=tmp_path)
    calm = pd.read_csv(tmp_path / "over_time.csv").query("`with` == 'no faults'")
    # A hello has 3 bytes, and a row at a window's end can cut off one of its four. Unsmoothed, most are 0.
    assert calm["hello_air_bytes"].between(3 * 3 / 80, 5 * 3 / 80).all()
    assert calm["hello_air_bytes"].mean() == pytest.approx(3 / 20, rel=0.05)


@pytest.mark.parametrize("seed", range(10))
def test_what_was_missed_in_short_faults_is_mended_within_a_period(seed):
    faults = [fault | {"duration": fault.get("duration", 30)} for fault in FAULTS]
    simulation = start(random_scenario(seed, control={**DELTAS, "hello": {"misses": 99}}, faults=faults))
    simulation.advance(75 + 10 + 2)
    simulation.observe()
    for view in simulation.views:
        assert view.usable.all()
        assert np.array_equal(view.neighbor_backlog, [simulation.views[n].backlog for n in view.neighbors])


def test_wrong_guesses_lose_and_double_nothing():
    simulation = start(
        pair(slots=2000, control={"hello": {"period": 1, "misses": 1}, "loss": {"backlog": 0.3}})
    )
    assert 0.25 < 1 - np.mean(usable(simulation, 2000)) < 0.35
    ledger = simulation.recorder.ledger
    assert (ledger["lost"], ledger["delivered"] + ledger["queued"]) == (0, 4000e6)
    assert ledger["queued"] < 50e6


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_both_engines_agree_under_faults(seed):
    control = random_control(seed) | {"hello": {"period": 1 + seed % 4, "misses": 1 + seed % 3}}
    policy = {"name": ("dwcnc", "adaptive")[seed % 2], "v": 2}
    experiment = prepare(
        dwcnc.load(random_scenario(seed, slots=90, control=control, faults=FAULTS, policy=policy))
    )
    assert results(Cluster(experiment, seed, duplicates=0.1).run().recorder) == results(simulated(experiment))


@pytest.mark.parametrize("hello", [{"period": 0}, {"misses": 0}, {"perod": 3}])
def test_bad_settings_are_named(hello):
    with pytest.raises(dwcnc.InputError, match=r"control\.hello"):
        dwcnc.load(pair(control={"hello": hello}))
