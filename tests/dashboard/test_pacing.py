"""Pause, step, pace and snapshots, on the real cores."""

import numpy as np
import pytest

import dwcnc
from coordinator.commands import obey, snapshot
from dwcnc.errors import InputError
from dwcnc.model.faults.requests import commanded_event
from dwcnc.results.fault_log import entry_of
from dwcnc.results.preparing import prepare
from tests.cluster.harness import HUB, TIMEOUT, Cluster, results, simulated
from tests.scenarios import everything


@pytest.fixture(scope="module")
def experiment():
    return prepare(dwcnc.load(everything(slots=60)))


def order(cluster, **command):
    cluster.tell(HUB, lambda core: obey(core, command))


def order_fault(cluster, kind, *targets):
    topology = cluster.experiment.topology
    order(cluster, fault=entry_of(commanded_event(topology, kind, targets), topology))


def wait(cluster, seconds):
    end = cluster.now + seconds
    cluster.run(lambda: cluster.now >= end)


def paused(experiment, pace=None):
    cluster = Cluster(experiment, pace=pace)
    cluster.run(lambda: cluster.slot == 20)
    order(cluster, clock="pause")
    wait(cluster, 1)
    return cluster


@pytest.mark.parametrize(("pace", "slot"), [(None, 21), (5, 20)])
def test_a_long_pause_evicts_nobody_and_changes_no_result(experiment, pace, slot):
    cluster = paused(experiment, pace)
    living = dict(cluster.living)
    wait(cluster, 50 * TIMEOUT)
    assert (cluster.slot, cluster.living, cluster.logged) == (slot, living, [])
    order(cluster, clock="play")
    assert results(cluster.run().recorder) == results(simulated(experiment))
    assert cluster.coordinator.pacing.running_seconds < 13, "the speed leaves the pause out"


def test_each_step_is_one_slot_and_does_not_wait_for_the_pace(experiment):
    cluster = paused(experiment, pace=0.2)
    for expected, steps in [(21, 1), (24, 3)]:
        for _ in range(steps):
            order(cluster, clock="step")
            wait(cluster, 0.1)
        assert cluster.slot == expected
        wait(cluster, 20)
        assert cluster.slot == expected


def test_a_step_pauses_a_run_and_the_last_ends_it(experiment):
    cluster = Cluster(experiment, pace=5)
    cluster.run(lambda: cluster.slot == 58)
    order(cluster, clock="step")
    wait(cluster, 10)
    assert cluster.slot == 59
    order(cluster, clock="step")
    assert results(cluster.run().recorder) == results(simulated(experiment))


def test_a_new_pace_holds_at_once(experiment):
    cluster = Cluster(experiment, pace=0.001)
    cluster.run(lambda: cluster.slot == 1)
    order(cluster, pace=10)
    wait(cluster, 2)
    assert cluster.slot == pytest.approx(21, abs=1)
    order(cluster, pace=None)
    assert results(cluster.run(seconds=2).recorder) == results(simulated(experiment))


def test_faults_that_are_ordered_in_a_pause_replay(experiment):
    cluster = paused(experiment, pace=5)
    process = cluster.living["edge"]
    for fault in [("crash", "edge"), ("sleep", "relay"), ("cut", "cam", "phone"), ("restore", "edge")]:
        order_fault(cluster, *fault)
        wait(cluster, 5 * TIMEOUT)
    assert cluster.living["edge"] is not process
    assert [(event.slot, event.origin) for event in cluster.logged] == [(cluster.slot, "command")] * 4
    order(cluster, clock="play")
    assert results(cluster.run().recorder) == results(simulated(experiment, cluster.logged))
    assert len(cluster.logged) == 4


def test_a_death_in_a_pause_is_seen(experiment):
    cluster = paused(experiment, pace=5)
    cluster.kill("relay")
    wait(cluster, 2 * TIMEOUT)
    assert [(event.slot, event.kind, event.origin) for event in cluster.logged] == [(20, "crash", "detected")]


def test_a_paused_run_stops(experiment):
    cluster = paused(experiment, pace=5)
    order_fault(cluster, "crash", "edge")
    cluster.tell(HUB, lambda core: core.stop())
    cluster.run(seconds=TIMEOUT)
    assert cluster.recorder.digest == simulated(experiment, cluster.logged, slots=20).digest


@pytest.mark.parametrize("command", [{"clock": "back"}, {"pace": 0}, {"pace": "5"}, {"pace": True}])
def test_a_bad_order_is_refused(experiment, command):
    with pytest.raises(InputError):
        order(paused(experiment), **command)


def test_snapshots_follow_every_slot_and_change_no_result():
    experiment = prepare(dwcnc.load(everything(slots=400, warmup=0)))  # its windows are 4 slots
    cluster, seen = Cluster(experiment), []
    for slot in range(400):
        cluster.run(lambda slot=slot: cluster.slot > slot)
        seen.append(snapshot(cluster.coordinator)["sums"])
    assert results(cluster.run().recorder) == results(simulated(experiment))
    assert all(np.diff([np.sum(sums["occupancy"]) for sums in seen[10:]]) > 0)
    links = dwcnc.simulate(experiment.scenario).links
    assert np.sum(seen[-1]["carried"], axis=1) / 400 == pytest.approx(links.carried, rel=1e-4)


@pytest.mark.parametrize(("pace", "warned"), [(None, False), (5, False), (1e9, True)])
def test_only_a_pace_that_was_not_reached_gets_a_warning(experiment, pace, warned):
    cluster = paused(experiment, pace)
    wait(cluster, 100)
    order(cluster, clock="play")
    cluster.run()
    assert ["was not reached" in each for each in cluster.coordinator.pacing.warnings()] == [True] * warned
