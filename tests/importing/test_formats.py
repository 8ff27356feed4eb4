import gzip
import math

import networkx as nx
import pytest
import yaml

import dwcnc
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN

POSITIONS = "id,x,y\nsüd,0.5,10.25\n007,20,3.125\nc,40.75,-20.5\nd,50,15\n"
GRAPHML = """<?xml version="1.0" encoding="utf-8"?>{doctype}
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="q" for="edge" attr.name="PDR" attr.type="double"><default>0.25</default></key>
<graph edgedefault="undirected"><node id="007"/><node id="{name}"/><node id="c"/>
<edge source="007" target="{name}"><data key="q">0.5</data></edge><edge source="c" target="007"/>
</graph></graphml>"""


def links(scenario):
    topology = resolve(scenario)
    ids = [node.id for node in topology.nodes]
    return {f"{ids[k.sender]}>{ids[k.receiver]}": round(k.decode[0] / CERTAIN, 4) for k in topology.links}


def positions(scenario):
    return {node.id: node.position for node in scenario.nodes}


def graph(ids, *edges, **keys):
    records = [{"source": source, "target": target, **rest} for source, target, rest in edges]
    return {"nodes": [{"id": name} for name in ids], "links": records, **keys}


@pytest.mark.parametrize(
    "content",
    [
        POSITIONS.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
        POSITIONS.replace(",", "\t").encode("utf-16"),
        gzip.compress(("Our lab,,\n\n" + POSITIONS.upper()[:7] + POSITIONS[7:]).encode("utf-8-sig"), mtime=0),
        POSITIONS[7:].replace(",", "  ").replace(".", ","),
        "Lab positions\n" + POSITIONS[7:],
        "Y (cm),Node ID,X (km)\n1025,süd,0.0005\n312.5,007,0.02\n-2050,c,0.04075\n1500,d,0.05\n",
    ],
    ids=range(6),
)
def test_a_table_as_people_save_it_gives_the_clean_result(imported, content):
    _, clean = imported(POSITIONS)
    assert positions(clean) == {"süd": [0.5, 10.25], "007": [20, 3.125], "c": [40.75, -20.5], "d": [50, 15]}
    assert imported(content)[1] == clean


def test_the_order_of_rows_does_not_matter(imported):
    rows = [f"n{k},{k % 6 * 10},{k // 6 * 10}\n" for k in range(36)]
    one, other = (imported("id,x,y\n" + "".join(each))[1] for each in (rows, rows[::-1]))
    assert resolve(one) == resolve(other)


def test_degrees_become_metres_even_across_the_date_line(imported):
    _, scenario = imported(
        "SITE_ID,LONGITUDE,LATITUDE,ELEVATION\na,179.99,60,\nb,-179.99,60,9\nc,179.99,60.01,\n"
    )
    a, b, c = positions(scenario).values()
    assert math.dist(a, b) == pytest.approx(1112, abs=1) == math.dist(a, c)
    assert b[0] > a[0] and c[1] > a[1] and len(a) == 2


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
def test_the_radio_is_scaled_to_the_distances(imported, scale):
    report, scenario = imported("id,x,y\n" + "".join(f"{k},{k * scale},0\n" for k in range(30)))
    assert report["nodes"] == 30
    assert 6 * 30 <= report["links"] == len(links(scenario)) <= 8 * 30
    assert min(links(scenario).values()) == pytest.approx(0.73, abs=0.01)


def test_missing_shared_and_distant_positions(imported):
    crowd = "".join(f"n{k},{k % 7},{k // 7},0\n" for k in range(49))
    report, scenario = imported(f"id,x,y,z\n{crowd}twin,0,0,0\nabove,0,0,1\nfar,9000,0,0\nlost,,,\n")
    assert (report["nodes_read"], report["pairs_read"], report["nodes"]) == (53, 0, 51)
    assert 0 < math.dist(positions(scenario)["twin"], (0, 0, 0)) < 0.02
    assert positions(scenario)["above"] == [0, 0, 1]
    assert report["left_out"] == [
        "1 node without a position: 'lost'.",
        "1 node without a link: 'far'.",
    ]
    assert any("shared a position" in note and "'twin'" in note for note in report["assumed"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("src,dst,pdr\na,b,0.5\nb,c,1", {"a>b": 0.5, "b>a": 0.5, "b>c": 1, "c>b": 1}),
        ("to;from;PDR (%)\nb;a;50\na;b;12,5\nc;b;100\nb;c;0", {"a>b": 0.5, "b>a": 0.125, "b>c": 1}),
        ("a b 0.5\na b 0.25\na a 1", {"a>b": 0.375, "b>a": 0.375}),
        ("1 2 0.5\n1 3 1", {"1>2": 0.5, "2>1": 0.5, "1>3": 1, "3>1": 1}),
        ("x y 0.5\ny z 1", {"x>y": 0.5, "y>x": 0.5, "y>z": 1, "z>y": 1}),
        ("source,target,etx\na,b,4", {"a>b": 0.5, "b>a": 0.5}),
        ("source,target,weight\na,b,17", {"a>b": 0.9, "b>a": 0.9}),
    ],
)
def test_edge_lists(imported, text, expected):
    assert links(imported(text)[1]) == expected


def test_netjson(imported):
    measured = {"cost": 2, "properties": {"lq": 1, "nlq": 0.4}}
    edges = ("a", "b", measured), ("b", "c", {"cost": 4}), ("d", "e", {"cost": 1})
    report, scenario = imported(graph("abcde", *edges, type="NetworkGraph", metric="ETX"))
    assert (report["format"], report["nodes_read"], report["pairs_read"]) == ("NetJSON", 5, 3)
    assert links(scenario) == {"a>b": 0.4, "b>a": 1, "b>c": 0.5, "c>b": 0.5}
    assert report["left_out"] == ["2 nodes in 1 smaller part: 'd', 'e'."]
    assert "sqrt(ETX)" in " ".join(report["assumed"])


def test_meshviewer(imported):
    def link(kind, there, back):
        return {"type": kind, "source_tq": there, "target_tq": back}

    edges = (
        ("a", "b", link("wifi", 0.5, 0.2)),
        ("b", "a", link("wifi", 0.7, 0.1)),
        ("b", "c", link("vpn", 1, 1)),
    )
    nodes = [
        {"node_id": "a", "location": {"latitude": 51, "longitude": 12}},
        {"node_id": "b"},
        {"node_id": "c"},
    ]
    report, scenario = imported(graph("", *edges) | {"nodes": nodes})
    assert (report["format"], report["nodes_read"], report["pairs_read"]) == ("meshviewer", 3, 2)
    assert links(scenario) == {"a>b": 0.3, "b>a": 0.45}
    assert positions(scenario) == {"a": [0, 0], "b": None}
    assert " ".join(report["left_out"]).startswith("1 link through a tunnel, which --wired keeps. 1 repeated")


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_keeps_ids_and_direction(imported, key):
    nodes = '[{"id": 1.10}, {"id": [0, 1]}]'
    text = (
        f'{{"directed": true, "nodes": {nodes}, "{key}": [{{"source": 1.10, "target": [0, 1], "p": 0.125}}]}}'
    )
    assert links(imported(text)[1]) == {"1.10>(0, 1)": 0.125}


def test_graphml_with_a_default(imported):
    report, scenario = imported(GRAPHML.format(doctype="", name="&lt;é").encode("utf-16"))
    assert report["format"] == "GraphML"
    assert links(scenario) == {"007><é": 0.5, "<é>007": 0.5, "007>c": 0.25, "c>007": 0.25}


def test_gml_with_repeated_labels_and_links(imported):
    report, scenario = imported(
        'Creator "me"\ngraph [ directed 0 # a comment\n node [ id 007 label "x" ] node [ id 7 label "x" ]\n'
        " edge [ source 007 target 7 pdr 5e-1 ] edge [ source 7 target 007 pdr 0.1 ] ]"
    )
    assert (report["format"], report["pairs_read"]) == ("GML", 1)
    assert links(scenario) == {"007>7": 0.3, "7>007": 0.3}


def test_links_without_a_quality_fade_with_distance(imported):
    network = nx.path_graph("abc")
    nx.set_node_attributes(network, {"a": [0, 0], "b": [1000, 0], "c": [3000, 0]}, "pos")
    found = links(imported("\n".join(nx.generate_gml(network)))[1])
    assert found["a>b"] > found["b>c"] == pytest.approx(0.73, abs=0.01)
    assert len(found) == 4


def test_awkward_ids_stay_text(imported, tmp_path):
    ids = [
        'a"b',
        "it's",
        "$HOME",
        "../x",
        "<b>",
        " a b ",
        "=1+1",
        "null",
        "no",
        "1e3",
        "#x",
        "a: b\n",
        "\\",
        "\x85",
    ]
    _, scenario = imported(graph(ids, *((ids[0], name, {}) for name in ids[1:]), (ids[0], "gone", {})))
    assert [node.id for node in scenario.nodes] == ids
    written = yaml.safe_load((tmp_path / "0/scenario.yaml").read_text("utf-8"))
    assert [node["id"] for node in written["nodes"]] == ids


REFUSALS = {
    "the file is empty": " \n",
    "not a network that dwcnc can read": "Dear all,\nhere is the map.\n",
    "a header, but no rows": "id,x,y\n",
    "a network needs two": "id,x,y\na,1,2",
    "no two nodes have different positions": "id,x,y\na,1,2\nb,1,2\nc,,",
    "network:3: .* also on line 2": "id,x,y\na,1,2\na,3,4",
    "network:1: column '2': expected a number": "a 1x 2\nb 3 4\nc 5 6",
    "network:1: the headings": "name,north,east\na,1,2\nb,3,4",
    "positions, or links": "1 2 0.9\n2 3 0.8",
    "metres, or degrees": "a 51.31 12.27\nb 51.32 12.28",
    "id, x and y, or x, y and z": "1.0 20 30\n2.0 40 50",
    "from -90 to 90": "id,lat,lon\na,144.9,-37.8",
    r"--column 'pdr=delivery \(%\)'": "from,to,pdr\na,b,90",
    "'self' cannot be an id": "from,to\nself,b",
    "10,001 nodes are more than the limit": "x,y\n" + "1,2\n" * 10_001,
    "limit of 3,000,000 values": gzip.compress(b"[" * 3_000_001, mtime=0),
    "nothing usable is left.* through a tunnel": graph("ab", ("a", "b", {"type": "vpn"})),
    "two nodes have the id 'a'": graph("aa"),
    "from 'a' to 'b': pdr: expected a number from 0 to 1": graph("ab", ("a", "b", {"pdr": 2})),
    "network:2: not valid JSON": '{"nodes":\n',
    "nested too deeply": "[" * 100_000,
    "an object with `nodes`": "{}",
    "declares entities": GRAPHML.format(doctype='<!DOCTYPE graphml [<!ENTITY e "text">]>', name="&e;"),
    "network: two nodes have the id 'c'": GRAPHML.format(doctype="", name="c"),
    "not valid XML": "<graphml><graph>",
    "not valid GML": "graph [ node 1 ]",
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals(imported, message):
    with pytest.raises(dwcnc.InputError, match=message):
        imported(REFUSALS[message])


def test_the_report(imported):
    report, _ = imported(POSITIONS)
    assert " ".join(report) == "path format nodes_read pairs_read nodes links flows assumed left_out"


def test_from_networkx(tmp_path):
    network = nx.grid_2d_graph(3, 3)
    nx.set_edge_attributes(network, 0.5, "probability")
    network.add_node("alone")
    with pytest.warns(UserWarning, match="'alone'"):
        scenario = dwcnc.from_networkx(network, seed=3, out=tmp_path / "grid.yaml")
    assert scenario == dwcnc.load(tmp_path / "grid.yaml")
    assert (scenario.seed, len(links(scenario)), links(scenario)["(0, 0)>(0, 1)"]) == (3, 24, 0.5)
    assert len(network) == 10


@pytest.mark.parametrize(
    ("value", "message"), [({}, "expected a networkx graph"), (nx.Graph([(6, "6")]), "two nodes have the id")]
)
def test_from_networkx_refuses(value, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.from_networkx(value)
