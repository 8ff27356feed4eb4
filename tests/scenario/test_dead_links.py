"""An unreachable flow names the link or the threshold that is the cause."""

from dataclasses import replace

import pytest

import dwcnc
from dwcnc.errors import InputError
from dwcnc.scenario.demands import expand_demands
from dwcnc.scenario.reachability import check_reachable
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import Part

FAR = {
    "radio": {
        "default_profile": "w",
        "profiles": {"w": {"fading": "rayleigh", "thresholds_db": [-60, -55], "rates": [10, 20]}},
    },
    "node_types": {
        "phone": {"transmission": [{"cost": 1}]},
        "edge": {"processing": [{"ops": 100, "cost": 1}], "transmission": [{"cost": 1}]},
    },
    "nodes": [
        {"id": "a", "type": "phone", "position": [0, 0]},
        {"id": "b", "type": "edge", "position": [400, 0]},
    ],
    "links": [{"between": ["a", "b"]}],
    "services": {"s": [{"complexity": 4, "scaling": 1, "runs_on": ["edge"]}]},
    "demands": [{"from": "a", "to": "self", "service": "s", "rate": 2}],
}
OUTAGE = {"coding": "outage", "radio.profiles.w.outage_layer": 2}


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, ["link from 'a' to 'b' (links.0)", "gain of -78 dB", "threshold of -60 dB in profile 'w'"]),
        (OUTAGE, ["threshold of -55 dB"]),
        ({"links.0.decode": [0, 0]}, ["`decode` gives no chance to any layer"]),
        (OUTAGE | {"links.0.decode": [1, 0]}, ["layer 2, the first with a rate under outage coding"]),
        ({"links.0.transition": [[1, 0, 0]] * 3}, ["`transition` gives no chance"]),
        ({"links": [], "radio.link_min_gain_db": -90}, ["link from 'a' to 'b' carries", "-60 dB"]),
        ({"links": [], "radio.link_min_gain_db": -70}, ["-78.06 dB is below radio.link_min_gain_db, -70 dB"]),
        (
            {"links.0.decode": [1, 1], "node_types.edge.transmission": []},
            ["destination 'a'", "link from 'b' to 'a'", "node type 'edge' has no `transmission`"],
        ),
    ],
)
def test_the_cause_is_named(overrides, words):
    with pytest.raises(InputError) as caught:
        dwcnc.load(FAR, overrides)
    assert [each for each in words if each not in str(caught.value)] == []


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("delivery", 0, "delivery in trace 't' is always 0"),
        ("rssi", -90, "never reaches the threshold of -60 dB"),
    ],
)
def test_a_trace_is_named(tmp_path, column, value, words):
    (tmp_path / "t.csv").write_text(f"time,sender,receiver,{column}\n0,a,b,{value}\n0,b,a,{value}\n")
    with pytest.raises(InputError, match=words):
        dwcnc.load(FAR | {"traces": {"t": {"file": str(tmp_path / "t.csv")}}}, {"links.0.trace": "t"})


def test_the_way_to_a_result_follows_the_table_of_operations():
    scenario = dwcnc.load(FAR, {"links.0.decode": [1, 1]})
    chain = resolve(scenario)
    (flow,), (operation,) = chain.flows, chain.operations
    backwards = replace(operation, inputs=(Part(1, 1.0),), outputs=(Part(0, 1.0),))
    topology = replace(chain, commodities=chain.commodities[::-1], flows=(replace(flow, commodity=1),))
    requests = expand_demands(scenario, chain.nodes)
    check_reachable(scenario, replace(topology, operations=(backwards,)), requests)
    nowhere = replace(backwards, runs_at=frozenset())
    with pytest.raises(InputError, match=r"can run function 's\.1'"):
        check_reachable(scenario, replace(topology, operations=(nowhere,)), requests)
