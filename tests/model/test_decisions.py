"""DWCNC's three decisions, against the paper's general formulas and on cases worked out by hand."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.harness import set_queues, start, step
from tests.model import reference
from tests.scenarios import everything, pair, random_scenario

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
seeds = st.integers(0, 2**32)
scenarios = st.one_of(
    st.builds(random_scenario, seeds),
    st.builds(everything, seed=seeds, coding=st.sampled_from(["broadcast", "outage"])),
)


def random_queues(topology, rng):
    """Some queues are empty, some equal, and some hold less than one slot could move."""
    return [
        [
            0
            if commodity.is_final and n in commodity.destinations
            else rng.choice([0, 12, rng.uniform(0, 3), rng.uniform(0, 40), rng.uniform(0, 40)])
            for commodity in topology.commodities
        ]
        for n in range(len(topology.nodes))
    ]


def assert_best(choice, utilities, costs, v):
    metrics = {None: 0} | {key: utility - v * costs[key[0]] for key, utility in utilities.items()}
    assert metrics[choice] == pytest.approx(max(metrics.values()), rel=1e-10, abs=1e-9)
    assert choice is None or utilities[choice] > 0


@seeded
@given(scenarios, seeds)
@pytest.mark.slow
def test_each_node_takes_the_best_metric_and_forwards_to_the_best_holder(scenario, seed):
    simulation, rng, previous, carried = start(scenario), random.Random(seed), {}, {}
    topology, v = simulation.experiment.topology, scenario["policy"]["v"]
    for _ in range(5):
        set_queues(simulation, random_queues(topology, rng))
        slot = step(simulation)
        backlog = reference.backlogs(topology, slot.before)
        for n, node in enumerate(topology.nodes):
            utilities = reference.processing_utilities(topology, backlog, n)
            assert_best(slot.processing[n], utilities, node.processor.costs, v)
            utilities = reference.transmission_utilities(topology, backlog, n, previous)
            assert_best(slot.transmission[n], utilities, node.radio.costs, v)
        assert slot.after == reference.next_queues(topology, slot, carried)[0]
        previous = slot.states


@seeded
@given(scenarios, seeds, st.integers(0, 3))
@pytest.mark.slow
def test_the_radio_falls_silent_at_the_v_that_the_sum_over_joint_states_gives(scenario, seed, slots_before):
    """This pins the utility's value, where the choice alone would pin only its rank."""

    def run(v):
        simulation, previous = start(scenario, {"policy.v": v}), {}
        for _ in range(slots_before):
            previous = step(simulation).states
        topology = simulation.experiment.topology
        queues = random_queues(topology, random.Random(seed))
        queues[0][0] += 50
        set_queues(simulation, queues)
        return topology, previous, step(simulation)

    topology, previous, slot = run(0)
    utilities = reference.transmission_utilities(
        topology, reference.backlogs(topology, slot.before), 0, previous
    )
    costs = topology.nodes[0].radio.costs
    break_even = max(utility / costs[level] for (level, _), utility in utilities.items())
    assert run(break_even * (1 - 1e-8))[2].transmission[0] is not None
    assert run(break_even * (1 + 1e-8))[2].transmission[0] is None


def one_slot(scenario, queues, v):
    simulation = start(scenario, {"policy": {"name": "dwcnc", "v": v}, "load": 0})
    set_queues(simulation, queues)
    return step(simulation)


def lone_server(levels):
    """Commodities 0 and 2 wait for the same function, in two services."""
    function = {"complexity": 2, "scaling": 0.5}
    return {
        "node_types": {"server": {"processing": [{"ops": ops, "cost": cost} for ops, cost in levels]}},
        "nodes": [{"id": "a", "type": "server"}],
        "services": {"x": [function], "y": [function]},
        "demands": [{"from": "a", "to": "a", "service": name, "rate": 1} for name in "xy"],
    }


def fork(to_b, to_c):
    """Node `a` reaches `b` and `c`, each surely and at the given rate. All data is for `d`."""
    ends = [("a", "b", "to_b"), ("a", "c", "to_c"), ("b", "d", "to_b"), ("c", "d", "to_c")]
    return pair(
        radio={"profiles": {"to_b": {"rates": [to_b]}, "to_c": {"rates": [to_c]}}},
        nodes=[{"id": name, "type": "plain"} for name in "abcd"],
        links=[{"from": one, "to": other, "profile": name, "decode": [1]} for one, other, name in ends],
        demands=[{"from": "a", "to": "d", "service": "carry", "rate": 1}],
    )


@pytest.mark.parametrize(("v", "choice"), [(39.999, (0, 0)), (40, None)])
def test_the_processor_idles_at_a_metric_of_exactly_zero(v, choice):
    assert one_slot(lone_server([(10, 1)]), [[8, 0, 0, 0]], v).processing == [choice]


@pytest.mark.parametrize(("v", "choice"), [(39.999, (0, 0)), (40, None)])
def test_the_radio_idles_at_a_metric_of_exactly_zero(v, choice):
    assert one_slot(pair(capacity=5), [[8], [0]], v).transmission[0] == choice


@pytest.mark.parametrize("stride", [1, 0.1])
def test_a_metric_of_exactly_zero_is_zero_at_every_size_of_backlog(stride):
    simulation = start(fork(5, 5) | {"slots": 1000, "load": 0, "policy": {"name": "dwcnc", "v": 40}})
    sent = []
    for behind in (stride * count for count in range(300)):
        set_queues(simulation, [[behind + 8], [behind], [behind], [0]])
        if step(simulation).transmission[0]:
            sent.append(behind)
    assert sent == []


def test_an_empty_network_allocates_nothing_even_when_cost_is_ignored():
    slot = step(start(everything(policy={"name": "dwcnc", "v": 0})))
    assert slot.processing == slot.transmission == [None] * 6


@pytest.mark.parametrize(
    ("queues", "v", "choice"),
    [([8, 0, 8, 0], 20, (0, 0)), ([8, 0, 8, 0], 19.999, (1, 0)), ([8, 0, 8.000001, 0], 21, (0, 2))],
)
def test_processing_ties_go_to_the_lowest_level_and_commodity(queues, v, choice):
    assert one_slot(lone_server([(10, 1), (20, 3)]), [queues], v).processing == [choice]


@pytest.mark.parametrize(
    ("queues", "v", "choice"), [([8, 8], 20, (0, 0)), ([8, 8], 19.999, (1, 0)), ([8, 8.000001], 21, (0, 1))]
)
def test_transmission_ties_go_to_the_lowest_level_and_commodity(queues, v, choice):
    scenario = pair(
        radio={"default_profile": "flat", "profiles": {"flat": {"rates": [[5], [10]]}}},
        node_types={"plain": {"transmission": [{"cost": 1}, {"cost": 3}]}},
        services={"x": [], "y": []},
        demands=[{"from": "a", "to": "b", "service": name, "rate": 1} for name in "xy"],
    )
    assert one_slot(scenario, [queues, [0, 0]], v).transmission[0] == choice


@pytest.mark.parametrize(
    ("rates", "before", "handed_over"),
    [
        pytest.param((6, 6), (20, 1, 1), (6, 0), id="a tie goes to the lowest link"),
        pytest.param((6, 6), (20, 2, 1), (0, 6), id="the larger weight wins"),
        pytest.param((4, 6), (20, 1, 2), (4, 2), id="the slower receiver takes what it holds"),
        pytest.param((4, 6), (20, 2, 1), (0, 6), id="the faster receiver takes all"),
        pytest.param((4, 6), (20, 1, 20), (4, 0), id="a weight of zero takes nothing"),
        pytest.param((4, 6), (5, 1, 2), (4, 1), id="layers fill from the lowest"),
    ],
)
def test_forwarding(rates, before, handed_over):
    scenario = fork(*rates)
    scenario["node_types"]["dear"] = {"transmission": [{"cost": 1e6}]}
    scenario["nodes"][1]["type"] = scenario["nodes"][2]["type"] = "dear"
    slot = one_slot(scenario, [*([units] for units in before), [0]], v=1)
    gains = [(after - earlier) / 1e6 for [earlier], [after] in zip(slot.before, slot.after, strict=True)]
    assert gains == [-sum(handed_over), *handed_over, 0]


def test_a_markov_link_is_judged_by_its_last_state_even_after_silence():
    """With 8 queued, the utility is 36 after a good slot, 4 after a bad one, and 20 in the first."""
    scenario = pair(links=[{"from": "a", "to": "b", "transition": [[0.9, 0.1], [0.1, 0.9]]}], slots=300)
    assert one_slot(scenario, [[8], [0]], 19.99).transmission[0] == (0, 0)
    assert one_slot(scenario, [[8], [0]], 20.01).transmission[0] is None
    simulation, states, sent = start(scenario, {"policy.v": 25, "load": 0}), [], []
    for _ in range(300):
        set_queues(simulation, [[8], [0]])
        slot = step(simulation)
        states.append(slot.states[0, 1])
        sent.append(slot.transmission[0] is not None)
    assert set(states) == {0, 1}
    assert sent[1:] == [state == 1 for state in states[:-1]]
