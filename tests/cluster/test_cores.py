"""The cores give the fast engine's results, however their messages travel."""

import pytest

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import Kind
from dwcnc.errors import Error
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import HUB, KINDS, TIMEOUT, Cluster, results, simulated
from tests.scenarios import everything, pair, random_scenario


def experiment_of(scenario, **overrides):
    return prepare(load(scenario, overrides))


@pytest.mark.parametrize(
    "scenario", ["diamond", "offload", "paper", everything(), everything(coding="outage")]
)
def test_every_result_equals_the_fast_engines(scenario):
    experiment = experiment_of(scenario, slots=120, **{"policy.v": 20})
    cluster = Cluster(experiment).run()
    assert cluster.recorder.ledger["delivered"] > 0
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.slow
def test_random_networks_under_shuffled_and_repeated_messages(seed):
    experiment = experiment_of(random_scenario(seed, slots=60))
    cluster = Cluster(experiment, seed, duplicates=0.1).run()
    assert cluster.logged == []
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("name", ["edge", None, HUB])
def test_a_slow_process_changes_no_result(name):
    experiment = experiment_of(everything(slots=40))
    cluster = Cluster(experiment)
    cluster.slow[name] = 150
    cluster.run()
    assert cluster.now > 2 * TIMEOUT
    assert cluster.logged == []
    assert results(cluster.recorder) == results(simulated(experiment))


def test_a_slot_that_is_redone_leaves_no_trace():
    experiment = experiment_of(everything(slots=60))
    cluster = Cluster(experiment)
    for _ in range(40):
        pause = cluster.now + cluster.rng.uniform(0, 0.03)
        cluster.run(until=lambda: cluster.now > pause)  # noqa: B023
        cluster.tell(HUB, lambda core: core.slots.abandon())
    cluster.run()
    assert cluster.coordinator.slots.epoch > 20
    assert results(cluster.recorder) == results(simulated(experiment))


def test_stopping_inside_a_slot_keeps_the_slots_before_it():
    experiment = experiment_of(everything(slots=100))
    cluster = Cluster(experiment)
    cluster.run(until=lambda: cluster.slot == 33 and cluster.living["edge"].core.station.world.mail.shares[0])
    cluster.tell(HUB, lambda core: core.stop())
    cluster.run()
    assert results(cluster.recorder) == results(simulated(experiment, slots=33))


def test_control_goes_from_node_to_node_also_against_a_one_way_link():
    cluster, routes = Cluster(experiment_of(pair(slots=5))), set()
    cluster.on_send = lambda sender, receiver, data: routes.add((messages.decode(data)[0], sender, receiver))
    cluster.run()
    assert {route for route in routes if Kind.TICK < route[0] < Kind.DONE} == {
        (KINDS["backlog"], "b", "a"),
        (Kind.FRAME, "a", None),
        (Kind.FRAME, "b", None),
        (Kind.LAYERS, None, "a"),
        (Kind.LAYERS, None, "b"),
        (KINDS["feedback"], "b", "a"),
        (KINDS["instruction"], "a", "b"),
    }


def test_pace_holds_the_slots_back():
    cluster = Cluster(experiment_of(pair(slots=51)), pace=5).run()
    assert cluster.coordinator.pacing.running_seconds == pytest.approx(10, abs=0.2)


def test_a_node_that_never_registers_is_named():
    cluster = Cluster(experiment_of("diamond", slots=10))
    cluster.kill("south")
    with pytest.raises(Error, match=r"to register: node 'south'$"):
        cluster.run()
