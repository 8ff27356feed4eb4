import random

import pytest
import yaml

from dwcnc.errors import InputError
from dwcnc.scenario.loading import dump, load
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN, Commodity, Operation, Part


def topology(name, overrides=None):
    return resolve(load(name, overrides))


def ends(topology):
    return [(topology.nodes[link.sender].id, topology.nodes[link.receiver].id) for link in topology.links]


def grid(nodes, **changes):
    return {
        "radio": {
            "link_min_gain_db": -30,
            "default_profile": "p",
            "profiles": {"p": {"fading": "rayleigh", "thresholds_db": [-33], "rates": [10]}},
        },
        "node_types": {"t": {"transmission": [{"cost": 1}]}},
        "nodes": [{"id": n, "type": "t", "position": [n % 40 * 10, n // 40 * 10]} for n in range(nodes)],
        "services": {"route": []},
        "demands": [{"from": list(range(1, nodes)), "to": 0, "service": "route", "rate": 0.01}],
    } | changes


def test_the_papers_network():
    paper = topology("paper")
    assert [node.id for node in paper.nodes] == [str(n) for n in range(1, 12)]
    assert (len(paper.links), len(paper.commodities), len(paper.flows)) == (70, 48, 112)
    assert sum(link.rates == ((0, 12.1, 20.6, 48.3),) for link in paper.links) == 6
    assert [each.scale for each in paper.commodities[:6]] == [1, 0.25, 0.25, 1, 1, 4]
    for flow in paper.flows:
        fed = paper.commodities[flow.commodity]
        assert (fed.destinations, fed.service, fed.stage) == (flow.destinations, flow.service, 0)


def test_the_diamond():
    diamond = topology("diamond", {"load": 0.5})
    assert ends(diamond) == [
        ("camera", "north"),
        ("camera", "south"),
        ("north", "server"),
        ("south", "server"),
    ]
    assert [link.decode for link in diamond.links] == [(CERTAIN // 2,)] * 2 + [(CERTAIN,)] * 2
    assert diamond.commodities == (
        Commodity((2,), "detect", 0, 1),
        Commodity((2,), "detect", 1, 0.1, is_final=True),
    )
    assert diamond.operations == (Operation("detect.1", (Part(0, 1),), (Part(1, 0.1),), 2, frozenset({2})),)
    assert diamond.flows[0].rate == 3


def test_the_order_of_the_file_changes_nothing():
    data = yaml.safe_load(dump(load("paper")))
    twin = {"from": 2, "to": 3, "service": "expand", "rate": 0.7}
    data["demands"] += [twin | {"deadline": 5}, twin | {"arrivals": "constant"}, twin | {"rate": 0.1}]
    data["nodes"] += [{"id": name, "type": "ue"} for name in ("07", "007", "a10", "a2")]
    expected = topology(data)
    assert [flow.repeat for flow in expected.flows[:5]] == [0, 0, 1, 2, 3]
    assert [node.id for node in expected.nodes[6:]] == ["007", "07", "7", "8", "9", "10", "11", "a2", "a10"]
    data["services"] = dict(reversed(data["services"].items()))
    shuffle = random.Random(1).shuffle
    for _ in range(3):
        for section in ("nodes", "links", "demands"):
            shuffle(data[section])
        assert topology(data) == expected


def test_outage_keeps_the_states_and_flattens_the_rates():
    broadcast, outage = topology("paper"), topology("paper", {"coding": "outage"})
    assert {link.rates for link in outage.links} == {((0, 0, 13.1, 13.1),), ((0, 0, 20.6, 20.6),)}
    assert [link.decode for link in outage.links] == [link.decode for link in broadcast.links]


def test_rows_and_levels():
    one_row = topology("offload", {"radio.profiles.wifi.rates": [1, 2, 3]})
    assert one_row.links[0].rates == ((0, 1, 2, 3),) * 2
    one_level = topology("offload", {"node_types.edge.transmission": [{"cost": 1}]})
    assert [len(link.rates) for link in one_level.links] == [1, 2]


def test_a_silent_node_has_no_links_and_a_dead_link_stays():
    overrides = {"links.0.decode": [0], "links.4": {"between": ["server", "camera"], "decode": [1]}}
    pairs = ends(topology("diamond", overrides))
    assert pairs[:3] == [("camera", "north"), ("camera", "server"), ("camera", "south")]
    assert "server" not in dict(pairs)


def test_to_self_and_runs_on():
    overrides = {"demands.0.from": ["phone", "edge"], "demands.0.to": "self", "demands.0.deadline": 40}
    offload = topology("offload", overrides | {"services.render.0.runs_on": ["edge"]})
    assert [(flow.source, *flow.destinations, flow.deadline) for flow in offload.flows] == [
        (0, 0, 40),
        (1, 1, 40),
    ]
    assert offload.operations[0].runs_at == {0}


def test_a_thousand_nodes_exactly_at_the_least_gain():
    network = topology(grid(1000))
    assert len(network.links) == 2 * (39 * 25 + 40 * 24)
    assert network.commodities == (Commodity((0,), "route", 0, 1, is_final=True),)
    assert len({id(flow.arrivals) for flow in network.flows}) == 1


STEP = {"complexity": 1, "scaling": 1}
PROCESSOR = {"node_types.plain.processing": [{"ops": 1, "cost": 1}]}


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        ("diamond", {"slots": 2000, "warmup": 2000}, "must be below slots"),
        ("diamond", {"slots": 0}, "from 1 to 1,000,000,000,000"),
        ("diamond", {"slots": 1.5}, "whole number"),
        ("diamond", {"seed": 2**63}, "at most 9,223,372,036,854,775,807"),
        ("diamond", {"nodes.0.id": "self"}, "cannot be an id"),
        ("diamond", {"nodes.0.type": "plane"}, "did you mean 'plain'"),
        ("diamond", {"links.1.to": "north"}, "repeats the link from 'camera' to 'north' of links.0"),
        ("diamond", {"links.1.to": "camera"}, "to itself"),
        ("diamond", {"links.1.to": None}, "either 'between'"),
        ("diamond", {"links.1.decode": None}, "has no fading"),
        ("diamond", {"links.1.decode": [1, 1]}, "has 2 layers, but its profile has 1"),
        ("diamond", {"links.1.profile": "x"}, "unknown profile 'x'; choose from flat"),
        ("diamond", {"radio.default_profile": None}, "has no profile"),
        ("diamond", {"radio.link_min_gain_db": -40}, "no node has a position"),
        (
            "diamond",
            {"demands.0.from": "north", "demands.0.to": "south"},
            "'south' cannot be reached from 'north'",
        ),
        ("diamond", {"demands.0.to": "north"}, "from any node that can finish service 'detect'"),
        ("diamond", {"services.detect.0.runs_on": ["plain"]}, "can run function 'detect.1'"),
        ("diamond", {"services.detect.0.runs_on": ["edge"]}, "unknown node type or node 'edge'"),
        (
            "diamond",
            PROCESSOR | {"services.detect": [STEP | {"runs_on": [kind]} for kind in ("server", "plain")]},
            "after the functions before it can run function 'detect.2'",
        ),
        ("diamond", {"demands.0.to": ["camera"]}, "makes no flow"),
        ("diamond", {"demands.0.to": ["server", "server"]}, "repeated id"),
        ("diamond", {"services.detect": [STEP | {"scaling": 1e4}] * 2}, "multiply to 1e+08"),
        ("diamond", {"services.detect": [STEP] * 4096}, "4,097 commodities"),
        ("diamond", {"radio.profiles.flat.rates": [1] * 17}, "at most 16"),
        ("diamond", {"node_types.plain.transmission": [{"cost": 1}] * 17}, "at most 16"),
        ("offload", {"radio.profiles.wifi.rates.1": [3, 2, 1]}, "rates.1: must not fall"),
        ("offload", {"radio.profiles.wifi.rates.1": [3]}, "the first row has 3"),
        ("offload", {"radio.profiles.wifi.outage_layer": 4}, "the highest layer is 3"),
        ("offload", {"node_types.edge.transmission.2.cost": 5}, "node type 'edge' has 3"),
        ("offload", {"links.0.decode": [0.1, 0.5, 0.2]}, "must not rise"),
        ("paper", {"nodes.1.position": [-0.0, 10]}, "node '1' is at the same position"),
        ("paper", {"nodes.1.position": [1, 2, 3]}, "has 3 coordinates"),
        ("paper", {"nodes.0.position": None}, "fading needs a position for node '1'"),
        ("paper", {"radio.profiles.los.rice_factor_db": None}, "rician fading needs"),
        ("paper", {"radio.profiles.los.thresholds_db.0": 0}, "must not fall"),
        ("paper", {"radio.profiles.los.power": 1}, "not both"),
        ("paper", {"load": 1e6}, "offer more than 10,000,000"),
    ],
)
def test_refusals(name, overrides, cause):
    with pytest.raises(InputError) as caught:
        load(name, overrides)
    assert cause in str(caught.value)


def test_outage_can_cut_the_only_route():
    overrides = {
        "radio.profiles.wifi.outage_layer": 3,
        "links.0.decode.2": 0,
        "demands.0.to": "edge",
    }
    assert len(topology("offload", overrides).links) == 2
    with pytest.raises(InputError, match="cannot be reached"):
        load("offload", overrides | {"coding": "outage"})


@pytest.mark.parametrize(
    ("nodes", "overrides", "cause"),
    [
        (10_001, {}, "at most 10,000"),
        (400, {"demands.0.to": list(range(400))}, "more than 100,000 flows"),
        (800, {"radio.link_min_gain_db": -200}, "more than 500,000 directed links"),
        (
            400,
            {"radio.link_min_gain_db": -200, "demands.0.to": "self"},
            "159,600 links x 399",
        ),
    ],
)
@pytest.mark.slow
def test_limits_on_size(nodes, overrides, cause):
    with pytest.raises(InputError, match=cause):
        load(grid(nodes), overrides)
