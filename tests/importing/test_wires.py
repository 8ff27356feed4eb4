"""Which links `dwcnc import` takes for wires."""

import networkx as nx
import pytest

import dwcnc
from dwcnc.scenario.resolve import resolve

MIXED = "source,target,type,pdr\na,b,Wi-Fi,0.5\nb,c,fiber,\nc,d,,0.9\nd,e,CAT6,\na,b,ethernet,\n"


def rates(scenario):
    topology = resolve(scenario)
    return {topology.nodes[w.sender].id + topology.nodes[w.receiver].id: w.rate for w in topology.wires}


def test_whatever_names_no_radio_is_a_wire(imported):
    report, scenario = imported(MIXED, "--wired")
    assert (report["nodes"], report["links"], report["wires"]) == (5, 2, 8)
    assert rates(scenario) == dict.fromkeys(["ab", "ba", "bc", "cb", "cd", "dc", "de", "ed"], 20)
    assert "The qualities of 1 wire, since a wire loses nothing." in report["left_out"]
    assert dwcnc.bound(scenario).summary["max_load"] >= 2


def test_without_the_option_only_cables_are_wires(imported):
    report, scenario = imported(MIXED + "e,f,vpn,\n")
    assert (set(rates(scenario)), report["links"]) == ({"ab", "ba", "bc", "cb", "de", "ed"}, 4)
    assert "1 link through a tunnel, which --wired keeps." in report["left_out"]


def test_speeds_without_a_unit_keep_their_ratios(imported):
    report, scenario = imported(
        "source,target,capacity\na,b,1000\nb,a,100\nb,c,250\nc,b,\nb,c,50\n", "--wired"
    )
    assert rates(scenario) == {"ab": 20, "ba": 2, "bc": 6, "cb": 2}
    assert report["left_out"] == [] and dwcnc.bound(scenario).summary["max_load"] >= 2


def test_a_graph_with_the_topology_zoos_speeds():
    graph = nx.Graph()
    graph.add_edge("a", "b", LinkSpeed="1", LinkSpeedUnits="G", LinkSpeedRaw=1e9)
    graph.add_edge("b", "c", LinkSpeed="155", LinkSpeedUnits="M", LinkSpeedRaw=155e6)
    with pytest.warns(UserWarning, match="LinkSpeedUnits"):
        scenario = dwcnc.from_networkx(graph, wired=True)
    assert rates(scenario) == {"ab": 1250, "ba": 1250, "bc": 193.75, "cb": 193.75}
    assert not resolve(scenario).links


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("id,x,y\na,0,0\nb,5,0\n", "--wired", "it has no wires"),
        ("source,target,speed\na,b,1 Gbps\nb,c,100\n", "--wired", r"only some have a unit.*speed \(Gbps\)"),
        ("source,target,mbps\na,b,-5\n", "--wired --column mbps=speed", "column 'mbps'"),
    ],
)
def test_what_cannot_be_meant_is_refused(imported, content, options, words):
    with pytest.raises(dwcnc.InputError, match=words):
        imported(content, *options.split())
