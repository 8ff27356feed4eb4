"""The one place where tests of the model set up the fast engine and look inside it."""

from dataclasses import dataclass

import numpy as np

from dwcnc.engine.simulation import Simulator
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from dwcnc.scenario.topology import PROCESSOR, QUANTA_PER_UNIT, RADIO


def start(scenario, overrides=None):
    return Simulator(prepare(load(scenario, overrides)))


def finish(scenario, overrides=None):
    simulation = start(scenario, overrides)
    simulation.advance(simulation.experiment.slots)
    return simulation


def set_queues(simulation, source_units):
    """Replace every queue with `source_units[node][commodity]`, and keep the ledger in balance."""
    queues = simulation.state.arrays.queues.values
    quanta = np.round(np.array(source_units, float) * QUANTA_PER_UNIT).astype(np.int64)
    simulation.recorder.ledger["admitted"] += int(quanta.sum() - queues.sum())
    queues[:] = quanta.ravel()


@dataclass
class Slot:
    """What happened in one slot. Amounts are quanta, and a choice is (level, commodity) or None."""

    before: list  # [node][commodity]
    after: list
    processing: list  # [node]
    transmission: list
    states: dict  # by (sender, receiver)
    offered: list  # [flow]


def step(simulation):
    """Run one slot."""
    before, offered = simulation.state.arrays.queues.tolist(), _offered(simulation)
    simulation.advance(simulation.slot + 1)
    return Slot(
        before,
        simulation.state.arrays.queues.tolist(),
        _choices(simulation.world.work, PROCESSOR),
        _choices(simulation.world.work, RADIO),
        _link_states(simulation),
        (_offered(simulation) - offered).tolist(),
    )


def trace(simulation):
    """Run the remaining slots one at a time."""
    return [step(simulation) for _ in range(simulation.slot, simulation.experiment.slots)]


def _choices(work, resource):
    levels, counts = (work.allocations[name][:, resource].tolist() for name in ("level", "shares"))
    commodities = work.shares["commodity"][:, resource, 0].tolist()
    assert max(counts) <= 1
    return [(k, c) if count else None for k, c, count in zip(levels, commodities, counts, strict=True)]


def _link_states(simulation):
    rows = [iter(row) for row in simulation.channel.links["state"].tolist()]
    return {
        (link.sender, link.receiver): next(rows[link.sender]) for link in simulation.experiment.topology.links
    }


def _offered(simulation):
    experiment = simulation.experiment
    totals = np.zeros(len(experiment.topology.flows), np.int64)
    np.add.at(
        totals,
        experiment.network.sources.values["flow"],
        simulation.recorder.whole().offered.values.astype(np.int64),
    )
    return totals
