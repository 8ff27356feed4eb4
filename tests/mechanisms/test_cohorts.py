"""Exact ages of data that has a deadline, and is kept when late."""

from collections import deque

import numpy as np
import pytest

import dwcnc
from dwcnc.model import devices
from dwcnc.policy import Policy
from dwcnc.scenario import ages, limits
from tests.engine.harness import start, step
from tests.mechanisms.drawing import mixed_scenario
from tests.mechanisms.test_limits import link
from tests.scenarios import everything


@pytest.mark.parametrize("order", ["fifo", "lifo"])
def test_the_share_on_time_is_that_of_a_queue_followed_unit_by_unit(order):
    scenario = link(demand={"deadline": 2, "arrivals": "poisson"}, rate=9.5, slots=600, warmup=0)
    scenario["policy"]["queue_order"] = order
    simulation, queue, on_time, offered = start(scenario), deque(), 0, 0
    for slot in range(600):
        served = [queue.popleft() if order == "fifo" else queue.pop() for _ in range(min(10, len(queue)))]
        on_time += sum(slot - admitted <= 2 for admitted in served)
        count = int(step(simulation).offered[0]) // 10**6
        queue.extend([slot] * count)
        offered += count
    expected = on_time / (offered - sum(600 - admitted <= 2 for admitted in queue))
    assert 0.5 < expected < 0.99
    assert dwcnc.simulate(scenario).summary["on_time"] == pytest.approx(expected, abs=1e-12)


def test_a_policy_sees_the_ages_until_they_are_late():
    seen = {}

    def look(view):
        seen[view.node, view.slot] = view.backlog.tolist(), view.expiring.tolist()

    dwcnc.simulate(link(demand={"deadline": 3}, slots=6), policy=Policy(look))
    assert (seen[0, 2], seen[0, 5]) == (([30], [[0, 15, 15]]), ([75], [[15, 15, 15]]))


def test_such_a_deadline_changes_no_run():
    with_them, without = everything(), everything()
    for demand in without["demands"]:
        demand["deadline"] = None
    first, second = dwcnc.simulate(with_them), dwcnc.simulate(without)
    assert (first.digest, first.summary["delay"]) == (second.digest, second.summary["delay"])


def stretches_of(simulation):
    """For each queue: its fluid, its stretches as (start, end, flow, admitted), and its tags."""
    state, count = simulation.world.state, len(simulation.experiment.network.unit)
    for n in range(len(state.queues)):
        for q, quanta in enumerate(state.queues[n].tolist()):
            place, c = divmod(q, count)
            own = state.stretches[n][place, : state.stretch_counts[n][place]]
            own, tags, index = own[own["commodity"] == c], [], state.lines[n][q]["first_tag"]
            starts = own["position"] - state.fronts[n][q]
            while index:
                tag = state.tags[n][index]
                tags.append((tag["position"] - state.lines[n][q]["front"], tag["flow"], tag["admitted"]))
                index = tag["next"]
            spans = zip(
                np.maximum(starts, 0), starts + own["weight"], own["flow"], own["admitted"], strict=True
            )
            fluid = quanta - (state.aged[n][q]["quanta"] if len(state.aged[n]) else 0)
            yield fluid, sorted(span for span in spans if span[1] > 0), tags


@pytest.mark.parametrize("seed", range(24))
def test_every_sampled_tag_lies_in_a_stretch_of_its_own_cohort(seed):
    scenario = mixed_scenario(seed)
    scenario["demands"][0] |= {"deadline": 25, "late": "keep", "size": None}
    simulation = start(scenario)
    deadlines = simulation.experiment.network.cohort_deadlines
    for slot in range(5, 80, 7):
        simulation.advance(slot)
        for fluid, spans, tags in stretches_of(simulation):
            edges = [edge for span in spans for edge in span[:2]]
            assert [*edges, fluid] == sorted([*edges, fluid])
            for position, flow, admitted in tags:
                if admitted + deadlines[flow] >= slot:
                    assert [span[2:] for span in spans if span[0] <= position < span[1]] == [(flow, admitted)]


def test_without_room_for_every_stretch_no_data_loses_its_age(monkeypatch):
    """With deadlines that outlast the run, all that is delivered must be on time."""
    scenario = everything(slots=120, warmup=0, load=3, policy={"name": "dwcnc", "v": 0})
    scenario["demands"] = [scenario["demands"][0] | {"deadline": 500}]
    assert max(start_and_finish(scenario)) > 40
    monkeypatch.setattr(devices, "stretch_room", lambda topology: [40])
    assert max(start_and_finish(scenario)) <= 40


def start_and_finish(scenario):
    simulation = start(scenario)
    for slot in range(1, 121):
        simulation.advance(slot)
        for fluid, spans, _ in stretches_of(simulation):
            assert [span[0] for span in spans] + [fluid] == [0] + [span[1] for span in spans]
        yield simulation.world.state.stretch_counts.values.max()
    assert simulation.recorder.delays.flows["on_time"].sum() == simulation.recorder.ledger["delivered"] > 0


def test_past_the_limit_the_longest_deadlines_are_sampled(monkeypatch):
    monkeypatch.setattr(limits, "MAX_AGES", 200)
    topology = start(everything()).experiment.topology
    assert [
        flow.deadline for flow, room in zip(topology.flows, ages.stretch_room(topology), strict=True) if room
    ] == [30]
    assert dwcnc.simulate(link(demand={"deadline": 10**9}, rate=5)).summary["on_time"] == 1
