"""The queue update, the ledger and the cost, slot by slot."""

import pytest

from dwcnc.model.network import stages
from tests.engine.harness import finish, set_queues, start, step, trace
from tests.model import reference
from tests.scenarios import everything, pair, random_scenario

SCENARIOS = {
    "everything": everything(),
    "outage": everything(coding="outage", slots=200),
    "small rates": random_scenario(4023070),
    "overloaded": everything(load=8, slots=200),
    **{f"random-{seed}": random_scenario(seed, slots=100) for seed in range(16)},
}


@pytest.mark.parametrize("name", [*SCENARIOS, "paper"])
def test_queues_ledger_and_cost_follow_the_reference_in_every_slot(name):
    simulation = start(SCENARIOS[name]) if name in SCENARIOS else start(name, {"slots": 150, "policy.v": 50})
    topology, ledger = simulation.experiment.topology, simulation.recorder.ledger
    admitted = delivered = cost = occupancy = 0
    carried = {}
    for _ in range(simulation.experiment.slots):
        slot = step(simulation)
        queues, left = reference.next_queues(topology, slot, carried)
        admitted, delivered = admitted + sum(slot.offered), delivered + left
        cost += reference.cost(topology, slot)
        occupancy += sum(map(sum, reference.backlogs(topology, slot.before)))
        assert slot.after == queues
        assert min(map(min, queues)) >= 0
        assert (ledger["admitted"], ledger["delivered"], ledger["lost"]) == (admitted, delivered, 0)
        assert ledger["queued"] == sum(map(sum, queues)) == admitted - delivered
    assert admitted > 0
    assert simulation.recorder.series["cost"].sum() == pytest.approx(cost)
    assert simulation.recorder.series["occupancy"].sum() == pytest.approx(occupancy)


def test_what_arrives_is_produced_or_is_received_moves_from_the_next_slot_on():
    scenario = pair(
        node_types={
            "plain": {"transmission": [{"cost": 1}]},
            "server": {"processing": [{"ops": 99, "cost": 1}]},
        },
        nodes=[{"id": "a", "type": "plain"}, {"id": "b", "type": "server"}],
        services={"carry": [{"complexity": 1, "scaling": 0.1}] * 2},
        slots=4,
    )
    simulation = start(scenario, {"load": 0})
    set_queues(simulation, [[2, 0, 0], [0, 0, 0]])
    assert [slot.after[1] for slot in trace(simulation)] == [[2e6, 0, 0], [0, 2e6, 0], [0, 0, 0], [0, 0, 0]]
    assert simulation.recorder.ledger["delivered"] == 2e6
    assert step(start(scenario)).after == [[2e6, 0, 0], [0, 0, 0]]


def test_the_processor_is_served_before_the_radio():
    both = {"processing": [{"ops": 3, "cost": 1}], "transmission": [{"cost": 1}]}
    services = {"carry": [{"complexity": 1, "scaling": 1}]}
    simulation = start(pair(capacity=5, load=0, node_types={"plain": both}, services=services))
    set_queues(simulation, [[4, 0], [0, 0]])
    assert step(simulation).after == [[0, 3e6], [1e6, 0]]


def test_an_allocation_is_paid_in_full_however_little_it_carries():
    recorder = finish(pair(rate=0.000001, capacity=1000, slots=100)).recorder
    assert recorder.series["cost"].sum() == 99
    assert recorder.ledger["delivered"] == 99


def test_a_transmission_that_nobody_decodes_is_paid_and_stays_queued():
    simulation = start(pair(links=[{"from": "a", "to": "b", "decode": [0.25]}]))
    missed = [slot for slot in trace(simulation)[1:] if slot.states[0, 1] == 0]
    assert len(missed) > 50
    assert {slot.after[0][0] - slot.before[0][0] for slot in missed} == {2e6}
    assert simulation.recorder.series["cost"].sum() == 99


def test_a_function_runs_only_on_the_types_that_it_names():
    simulation = finish(everything(load=3, slots=2000))
    topology, processed = simulation.experiment.topology, simulation.recorder.whole().processed
    ran_at = {
        stage[:2]: {node.id for n, node in enumerate(topology.nodes) if processed[n, index]}
        for index, stage in enumerate(stages(topology))
    }
    assert "cam" in ran_at["video", 0]
    assert ran_at["video", 1] == ran_at["render", 0] == {"core", "edge"}
    assert ran_at["video", 3] == ran_at["render", 1] == ran_at["carry", 0] == set()
