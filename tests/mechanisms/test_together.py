"""All mechanisms at once: the ledger balances after every slot, and both engines agree."""

import itertools

import pytest

from dwcnc.engine import loop
from dwcnc.engine.simulation import Simulator
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from dwcnc.slot import optional
from tests.cluster.harness import Cluster, results, simulated
from tests.mechanisms.drawing import mixed_scenario

SEEDS = [*range(16), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(16, 120))]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_cluster_that_starts_at_any_slot_equals_the_fast_engine(seed):
    experiment = prepare(load(mixed_scenario(seed)))
    cluster = Cluster(experiment, seed, slot=seed % 3 * 17, duplicates=0.05).run()
    assert cluster.logged == []
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_ledger_balances_after_every_slot_and_a_copy_ends_alike(seed):
    experiment = prepare(load(mixed_scenario(seed)))
    simulation = Simulator(experiment)
    for slot in range(experiment.slots):
        simulation.advance(slot + 1)
        ledger, queues = simulation.recorder.ledger, simulation.world.state.queues.values
        assert ledger["admitted"] == ledger["delivered"] + queues.sum() + ledger["lost"]
        assert (queues >= 0).all()
        if slot == 40:
            simulation = simulation.copy()
    assert simulation.recorder.digest == simulated(experiment).digest


def test_a_new_mix_of_mechanisms_compiles_nothing_again():
    for seed in range(12):
        simulated(prepare(load(mixed_scenario(seed))))
    steps = [loop.run_slots, *loop.STEPS, *itertools.chain(*optional._steps.values())]
    assert max(len(step.signatures) for step in steps) == 1
