"""Delay tags stay bounded, and stand for the data around them without bias."""

import numpy as np
import pytest

from dwcnc.slot.memory import TAGS_PER_NODE
from tests.engine.harness import finish, start
from tests.scenarios import everything, pair


def mean_delay(recorder):
    return recorder.delays.flows["weighted_delay"].sum() / recorder.delays.flows["weight"].sum()


@pytest.mark.parametrize(("deadline", "on_time"), [(0, 0), (1, 1)])
def test_one_hop_takes_one_slot(deadline, on_time):
    delays = finish(pair(warmup=0), {"demands.0.deadline": deadline}).recorder.delays
    assert delays.histogram[0, 1] == delays.histogram.sum() == 99 * 2e6
    assert delays.flows["on_time"].tolist() == [on_time * 99 * 2e6]


def test_data_that_needs_nothing_is_delivered_at_once():
    recorder = finish(pair(), {"demands.0.to": "self"}).recorder
    assert recorder.ledger["delivered"] == 200e6
    assert mean_delay(recorder) == 0


def test_queues_are_first_in_first_out():
    """At twice the capacity, what leaves in slot t came in slot t / 2."""
    recorder = finish(pair(rate=2, capacity=1, slots=1000, warmup=0)).recorder
    assert set(recorder.queued_tags["admitted"].tolist()) - {499} == set(range(500, 1000))
    assert mean_delay(recorder) == pytest.approx(250, abs=1.5)


def test_no_tag_is_lost_or_copied_while_there_is_room():
    recorder = finish(everything(slots=3000, warmup=0)).recorder
    in_queues = recorder.queued_tags["weight"].sum()
    assert recorder.delays.flows["weight"].sum() + in_queues == recorder.whole().tagged.sum() > 0


@pytest.mark.slow
def test_the_sampled_mean_delay_agrees_with_littles_law():
    recorder = finish("paper", {"slots": 40_000, "policy.v": 100}).recorder
    measured = recorder.measured()
    assert mean_delay(recorder) == pytest.approx(measured.backlog.sum() / measured.offered.sum(), rel=0.03)


def test_tags_stay_bounded_and_inside_their_queues_in_an_overloaded_run():
    simulation, most = start(everything(load=20, slots=30_000)), 0
    state = simulation.state.arrays
    for end in range(5000, 30_001, 5000):
        simulation.advance(end)
        for lines, tags, queues in zip(state.lines, state.tags, state.queues, strict=True):
            listed = 0
            for line, queued in zip(lines, queues, strict=True):
                places, index = [], line["first_tag"]
                while index and len(places) <= TAGS_PER_NODE:
                    places.append(tags[index]["position"] - line["front"])
                    index = tags[index]["next"]
                assert places == sorted(places)
                assert all(0 <= place < queued for place in places)
                listed += len(places)
            assert listed == np.count_nonzero(tags["weight"]) <= TAGS_PER_NODE
            most = max(most, listed)
    assert most >= TAGS_PER_NODE // 2
    assert simulation.recorder.queued_tags["weight"].sum() == pytest.approx(state.queues.sum(), rel=0.1)


@pytest.mark.slow
def test_thinning_favours_neither_old_nor_new_data():
    """The queue ends with the arrivals of the last 10,000 slots, which drew ten times the tags that fit."""
    weights, delays = [], []
    for seed in range(40):
        simulation = start(pair(rate=2, capacity=1, slots=10**6, warmup=0, seed=seed))
        simulation.advance(20_000)
        tags = simulation.recorder.queued_tags
        assert len(tags) <= TAGS_PER_NODE
        weights.append(np.histogram(tags["admitted"], 4, (10_000, 20_000), weights=tags["weight"])[0])
        delays.append(mean_delay(simulation.recorder))
    assert np.mean(weights, axis=0) == pytest.approx([2500 * 2e6] * 4, rel=0.04)
    assert np.mean(delays) == pytest.approx(5000, rel=0.015)


def test_tags_survive_more_quanta_passing_a_queue_than_64_bits_can_count():
    """At the highest rate that takes 9.3 million slots, so the queue's positions are moved on by hand."""
    scenario = pair(rate=2, capacity=2, policy={"name": "dwcnc", "v": 20}, warmup=0, slots=200)
    simulation = start(scenario)
    simulation.advance(50)
    state = simulation.state.arrays
    passed = 2**63 - 151_999_999 - int(state.lines["front"][0, 0])
    state.lines["front"][0, 0] += passed
    state.tags["position"][state.tags["weight"] > 0] += passed
    simulation.advance(200)
    untouched = finish(scenario).recorder
    assert simulation.recorder.delays.flows.tolist() == untouched.delays.flows.tolist()
    assert len(simulation.recorder.queued_tags) == len(untouched.queued_tags)
