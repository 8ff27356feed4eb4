"""The slot and the policies follow the table of operations, and not the order of the commodities."""

from dataclasses import replace

import pytest

from dwcnc.model.network import build_network
from dwcnc.policies.selection import with_policy
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import simulated
from tests.scenarios import pair


def reversed_commodities(topology):
    last = len(topology.commodities) - 1

    def turned(parts):
        return tuple(part._replace(commodity=last - part.commodity) for part in parts)

    return replace(
        topology,
        commodities=topology.commodities[::-1],
        flows=tuple(replace(flow, commodity=last - flow.commodity) for flow in topology.flows),
        operations=tuple(
            replace(each, inputs=turned(each.inputs), outputs=turned(each.outputs))
            for each in topology.operations
        ),
    )


@pytest.mark.parametrize("policy", ["dwcnc", "adaptive", "dcnc", "hop-biased", "shortest-path"])
def test_a_chain_whose_stages_are_numbered_backwards_does_the_same_work(policy):
    scenario = pair(rate=0.7, slots=300, policy={"name": policy, "v": 1})
    scenario["node_types"]["plain"] |= {"processing": [{"ops": 3.1, "cost": 0.3}], "buffer": 30}
    scenario["services"]["carry"] = [{"complexity": 1.3, "scaling": 1.7}, {"complexity": 0.9, "scaling": 0.6}]
    scenario["demands"][0] |= {"deadline": 9, "late": "drop"}
    forwards = prepare(load(scenario))
    topology = reversed_commodities(forwards.topology)
    network = with_policy(
        build_network(topology, forwards.scenario.seed), topology, forwards.policy, forwards.scenario.policy
    )
    ledgers = [
        simulated(each).ledger for each in (forwards, replace(forwards, topology=topology, network=network))
    ]
    assert ledgers[0]["delivered"] > 0
    assert ledgers[1] == pytest.approx(ledgers[0], abs=0.02 * ledgers[0]["admitted"])
