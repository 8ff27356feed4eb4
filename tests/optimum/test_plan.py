"""The optimal policy, its tables and its bottlenecks."""

from collections import defaultdict

import pytest

import dwcnc
from dwcnc.optimum.steady import least_cost_plan
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE
from tests.optimum.listing import expected_units, listed_optimum, processed, state_law
from tests.optimum.networks import wired
from tests.scenarios import everything, pair, random_scenario


def follow(topology, plan):
    """What the plan costs, and adds to each queue in a slot, from its shares and orders alone."""
    links = {(link.sender, link.receiver): link for link in topology.links}
    cost, growth = 0, defaultdict(float)
    for flow in topology.flows:
        growth[flow.source, flow.commodity] += plan.scaling * flow.rate
    for n, place, level, c, share, receivers, _ in plan.activities:
        node = topology.nodes[n]
        if place == PROCESSOR:
            [operation] = [each for each in topology.operations if each.inputs[0].commodity == c]
            assert n in operation.runs_at
            for queue, units in processed(operation, n, share * node.processor.ops[level]).items():
                growth[queue] += units
            cost += share * node.processor.costs[level]
        elif place == RADIO:
            order = [links[n, receiver] for receiver in receivers]
            kept = expected_units(order, [state_law(link.decode) for link in order], level)
            growth[n, c] -= share * sum(kept)
            for receiver, units in zip(receivers, kept, strict=True):
                growth[receiver, c] += share * units
            cost += share * node.radio.costs[level]
        else:
            wire = [wire for wire in topology.wires if wire.sender == n][place - WIRE]
            growth[n, c] -= share * wire.rate
            growth[wire.receiver, c] += share * wire.rate
            cost += share * wire.cost
    return cost, growth


def time_taken(plan):
    """Of each resource, by node and place."""
    time = defaultdict(float)
    for each in plan.activities:
        time[each.node, each.place] += each.share
    return time


@pytest.mark.parametrize(
    "scenario", [everything(), *map(random_scenario, range(1, 6)), *map(wired, (1, 2, 3))]
)
@pytest.mark.parametrize("slack", [0.05, 1000])
def test_the_plan_serves_the_scaled_demand_under_the_stationary_law(scenario, slack):
    topology = resolve(dwcnc.load(scenario))
    plan = least_cost_plan(topology, slack)
    cost, growth = follow(topology, plan)
    assert plan.scaling == pytest.approx(min(1 + slack, listed_optimum(topology, stationary=True)[0]))
    assert plan.cost == pytest.approx(cost)
    for (n, c), units in growth.items():
        if not topology.commodities[c].is_final or n not in topology.commodities[c].destinations:
            assert units == pytest.approx(0, abs=1e-5)
    assert max(time_taken(plan).values(), default=0) <= 1 + 1e-7


@pytest.mark.parametrize("scenario", [pair(load=0), pair(rate=0)])
def test_the_plan_for_no_demand_is_idle(scenario):
    assert least_cost_plan(resolve(dwcnc.load(scenario)), 0.5) == (1.5, 0, ())


@pytest.mark.parametrize("scenario", ["paper", everything()])
def test_the_tables_bring_every_flow_through_its_functions_to_its_destination(scenario):
    bound, topology = dwcnc.bound(scenario), resolve(dwcnc.load(scenario))
    growth, offered = defaultdict(float), defaultdict(float)
    last = {each.service: each.stage for each in topology.commodities}
    for flow in topology.flows:
        growth[topology.nodes[flow.source].id, flow.service, 0] += flow.rate
        growth[topology.name_of(flow.destinations), flow.service, last[flow.service]] -= flow.rate
        offered[flow.service] += flow.rate
    for row in bound.links.itertuples():
        growth[row.sender, row.service, row.stage] -= row.carried_source_units
        growth[row.receiver, row.service, row.stage] += row.carried_source_units
    for row in bound.functions.itertuples():
        growth[row.node, row.service, row.stage] -= row.processed_source_units
        growth[row.node, row.service, row.stage + 1] += row.processed_source_units
        assert row.share == pytest.approx(row.processed_source_units / offered[row.service])
    assert max(map(abs, growth.values())) < 1e-6


def test_tables_count_units_after_scaling():
    bound = dwcnc.bound("diamond")
    assert bound.functions.to_numpy().tolist() == [
        ["detect", "detect.1", "server", 0, *map(pytest.approx, (6, 6, 12, 1))]
    ]
    links = dwcnc.bound("paper").links.query("service == 'compress' and stage == 2")
    assert len(links) and list(links["carried"]) == pytest.approx(list(links["carried_source_units"] / 4))


def test_tables_keep_their_columns_when_the_load_cannot_be_carried():
    full, empty = dwcnc.bound("diamond"), dwcnc.bound("diamond", overrides={"load": 2})
    assert empty.links.empty and empty.links.dtypes.equals(full.links.dtypes)
    assert empty.functions.empty and empty.functions.dtypes.equals(full.functions.dtypes)


def test_a_bottlenecks_share_is_what_it_adds_to_the_largest_load():
    assert dwcnc.bound("offload").summary["bottlenecks"] == [
        {"node": "phone", "resource": "radio", "share": pytest.approx(27 / 32, abs=1e-4)},
        {"node": "phone", "resource": "processor", "share": pytest.approx(5 / 32, abs=1e-4)},
    ]
    slow_server = dwcnc.bound("diamond", overrides={"node_types.server.processing.0.ops": 6})
    assert slow_server.summary["bottlenecks"] == [{"node": "server", "resource": "processor", "share": 1}]
