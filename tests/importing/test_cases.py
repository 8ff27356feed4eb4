"""Small invented files, each of a kind that is easy to misread, and the options that settle a doubt."""

import math
from pathlib import Path

import networkx as nx
import pytest

import dwcnc
from dwcnc.scenario.resolve import resolve
from tests.importing.test_formats import GRAPHML, graph, links, positions


def case(name):
    return (Path(__file__).parent / "cases" / name).read_text("utf-8")


def both_ways(**pairs):
    return {way: value for (a, b), value in pairs.items() for way in (f"{a}>{b}", f"{b}>{a}")}


def notes(report):
    return " ".join(report["assumed"] + report["left_out"])


LINKS = {
    "k7-zero-hidden.k7": {"0>1": 0.9, "1>0": 0.9, "2>0": 0.6, "0>2": 0.2},
    "k7-self-row.k7": {"0>1": 0.9, "1>0": 0.8},
    "series-best-sample.csv": {"mast>van": 0.4, "van>mast": 0.4},
    "channels-best-sample.csv": {"mast>van": 0.5, "van>mast": 0.5},
    "graph-loss-percent.json": both_ways(ab=0.995, bc=0.998),
    "netjson-pdr-dropped.json": both_ways(ab=0.2, bc=0.3),
    "lq-nlq-table.csv": {"a>b": 0.9, "b>a": 0.2, "b>c": 0.3, "c>b": 1},
    "directed-column.csv": {"a>b": 0.5, "b>c": 0.7, "c>a": 0.9},
    "json-destination.json": {"cam>gw": 0.9, "gw>cam": 0.9},
    "etx-times-1024.json": both_ways(ab=1, bc=0.5),
    "olsr-broken-link.json": both_ways(ab=1, bc=0.9129, ca=0.9535),
    "default-for-all.graphml": both_ways(ab=0.5, bc=0.3, ca=0.3),
    "mixed-directions.graphml": both_ways(ab=0.9, bc=0.9) | {"c>a": 0.9},
    "undirected-edge.graphml": both_ways(ab=0.9) | {"b>c": 0.9, "c>a": 0.9},
    "key-without-name.graphml": both_ways(ab=0.9, bc=0.9, ca=0.9),
    "one-line.gml": dict.fromkeys(["1>2", "2>1", "2>3", "3>2"], 0.9),
}
NOTES = {
    "k7-self-row.k7": "1 row from a node to itself",
    "series-best-sample.csv": "Links follow the trace's delivery ratios",
    "channels-best-sample.csv": "not used: 'channel'",
    "json-destination.json": "not used: 'latency'",
    "etx-times-1024.json": "counts in 1024ths",
    "olsr-broken-link.json": "a broken link",
    "plane-in-lat-lon.gml": "they are on a plane",
    "degrees-as-flat.json": "look like degrees",
    "unit-on-some-axes.csv": "Without a unit, 'z' is in metres, unlike 'x (cm)'",
    "id-case-split.csv": "different nodes: 'Hub' and 'hub'",
}


@pytest.mark.parametrize("name", LINKS)
def test_links(imported, name):
    assert links(imported(case(name))[1]) == LINKS[name]


@pytest.mark.parametrize("name", NOTES)
def test_notes(imported, name):
    assert NOTES[name] in notes(imported(case(name))[0])


def test_a_zero_counts_even_if_averaging_would_hide_it(imported):
    report, scenario = imported(case("k7-zero-hidden.k7"))
    assert scenario.traces["recorded"].missed_rounds == "hold"
    assert "no ratio of 0" not in notes(report)


def test_links_follow_a_series_of_gains(imported):
    topology = resolve(imported(case("rssi-series-ignored.csv"))[1])
    ids = [node.id for node in topology.nodes]
    layers = {
        (ids[k.sender], ids[k.receiver]): tuple(sum(map(bool, law)) for law in k.timetable.laws)
        for k in topology.links
    }
    assert (layers["mast", "van"], layers["mast", "hut"]) == ((3,), (2, 1))


def test_a_link_may_end_at_a_local_address(imported):
    report, scenario = imported(case("netjson-local-address.json"))
    assert (report["nodes"], report["links"], links(scenario)["mill>roof"]) == (4, 6, 1)


def test_positions_as_text_and_on_a_plane(imported):
    found = positions(imported(case("graph-position-text.json"))[1])
    assert found == {"a": [0, 0, 0], "b": [10, 0, 0], "c": [100, 0, 0]}
    report, scenario = imported(case("plane-in-lat-lon.gml"))
    assert (positions(scenario), report["links"]) == ({"A": [120, 310], "B": [420, 310], "C": [420, 510]}, 4)


@pytest.mark.parametrize("written", ["1.5,2", "(1.5, 2)", "1,5 2", "1.5,2!", "[1,5; 2]"])
def test_a_table_may_have_whole_positions(imported, written):
    assert positions(imported(f'id,pos\na,"{written}"\nb,9 9\n')[1]) == {"a": [1.5, 2], "b": [9, 9]}


@pytest.mark.parametrize(("name", "metres"), [("degrees-as-flat.json", 1112), ("degrees-as-metres.csv", 111)])
def test_the_user_can_say_degrees_or_plane(imported, name, metres):
    found = positions(imported(case(name), "--coordinates", "degrees")[1])
    for other in ("east", "north"):
        assert math.dist(found["mid"], found[other]) == pytest.approx(metres, abs=0.5)
    report, scenario = imported(case(name), "--coordinates", "plane")
    assert positions(scenario)["mid"] == [10.75, 60] and "degrees" not in notes(report)


@pytest.mark.parametrize("options", ["--format links", "--column 1=source --column 2=target"])
def test_the_user_can_say_that_rows_are_links(imported, options):
    report, _ = imported(case("links-read-as-positions.txt"), *options.split())
    assert (report["nodes"], report["pairs_read"]) == (6, 5)
    assert "not used: '3'" in notes(report)


def test_weak_links_deliver_their_load(imported):
    summary = dwcnc.simulate(imported(case("weak-link-import.csv"))[1]).summary
    assert summary["throughput"] > 0.95 * summary["offered"]


@pytest.mark.parametrize(
    ("name", "value"), [("PRR", 0.25), ("loss (%)", 75), ("etx", 16), ("etx", 16 * 1024), ("mine", 0.25)]
)
def test_every_format_has_one_vocabulary(imported, name, value):
    record = ("a", "b", {name: value, "colour": "red"})
    network = nx.Graph([record])
    files = [
        f"source,target,{name},colour\na,b,{value},red\n",
        f"t,tx,rx,{name},colour\n" + "".join(f"{t},{e},{value},red\n" for t in "01" for e in ("a,b", "b,a")),
        graph("ab", record),
        graph("ab", record, type="NetworkGraph"),
        "\n".join(nx.generate_graphml(network)),
        *(["\n".join(nx.generate_gml(network))] if name.isalpha() else []),
    ]
    columns = {"mine": "delivery"} if name == "mine" else {}
    for content in files:
        report, scenario = imported(content, *(f"--column={key}={each}" for key, each in columns.items()))
        assert links(scenario) == both_ways(ab=0.25)
        assert "not used: 'colour'." in notes(report)
    with pytest.warns(UserWarning, match="not used: 'colour'"):
        assert links(dwcnc.from_networkx(network, columns=columns)) == both_ways(ab=0.25)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("src,dst,pdr,mine\na,b,1,0.75", "--column mine=loss", both_ways(ab=0.25)),
        ("src,dst,quality,etx\na,b,70,4", "--column quality=unused", both_ways(ab=0.5)),
        ("src,dst,pdr,lq\na,b,0.5,0.1", "", both_ways(ab=0.5)),
        ("src,dst,nlq,lq\na,b,0.5,", "", {"a>b": 0.5, "b>a": 0.9}),
        ("src,dst,loss (dB)\na,b,1", "", both_ways(ab=0.7289)),
        ("src,dst,etx\na,b,4\nb,c,INFINITE", "", both_ways(ab=0.5)),
        ("src,dst,directed\na,b,no\nb,c,yes", "", both_ways(ab=0.9) | {"b>c": 0.9}),
        ("a b\nb c\n", "--format links", both_ways(ab=0.9, bc=0.9)),
        ("t,src,dst,pdr\n0,a,b,1\n1,a,b,0", "--format links", both_ways(ab=0.5)),
        ("t,src,dst,lq,nlq\n0,a,b,0.2,1\n1,a,b,0.4,0.8", "", {"a>b": 0.9, "b>a": 0.3}),
        (graph("abc", ("a", "b", {"pdr": 0.2}), ("b", "c", {"etx": 4})), "", both_ways(ab=0.2, bc=0.5)),
        (graph("ab", ("a", "b", {"cost": 0.1}), type="NetworkGraph", metric="ETX"), "", both_ways(ab=1)),
        (graph("ab", ("a", "b", {"cost": 4}), metric="ETX"), "--format netjson", both_ways(ab=0.5)),
        (
            {"nodes": [{"k": "a"}, {"k": "b"}], "links": [{"i": "a", "j": "b"}]},
            "--column k=id --column i=source --column j=target",
            both_ways(ab=0.9),
        ),
    ],
)
def test_meanings(imported, content, options, expected):
    assert links(imported(content, *options.split())[1]) == expected


def test_every_unused_column_is_named(imported):
    report, _ = imported(f"id,x,y,{','.join('ABCDEFGH')}\na,0,0\nb,5,0\n")
    assert report["left_out"] == ["Columns that are not used: 'A', 'B', 'C', 'D', 'E', 'F', 'G', 'H'."]


def test_graphml_has_the_positions_that_yed_draws(imported):
    drawn = '<node id="c"><data key="g"><y:Shape><y:Geometry x="3" y="4"/></y:Shape></data></node>'
    text = GRAPHML.format(doctype="", name="b").replace('<node id="c"/>', drawn)
    assert positions(imported(text)[1])["c"] == [3, 4]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (case("degrees-as-metres.csv"), "", "metres, or degrees.*--coordinates degrees"),
        (case("links-read-as-positions.txt"), "", "Add a first line.*--column 1=source"),
        ("id,x,y,from,to\na,1,2,a,b", "", "--format positions or --format links"),
        ("time,rssi\n0,-50\n1,-60", "", "name the file under `traces`"),
        ("from,to\na,b", "--column pdr=delivery", "no column or attribute 'pdr'; it has 'from', 'to'"),
        ("from,to\na,b", "--column to", "expected NAME=MEANING"),
        ("from,to\na,b", "--column to=end", "the meaning of 'to': expected one of id, x"),
        ("from,to\na,b", "--column to=source --column from=source", "only one column can mean source"),
        ("from,to\na,b", "--coordinates plane", "it has no positions"),
        ("from,to\na,b", "--missed-rounds hold", "it is no trace"),
        ("from,to\na,b", "--format gml", "not in the format gml"),
        ("from,to\na,b", "--format xls", "format: expected one of positions"),
        ("from,to,directed\na,b,up", "", "network:2: column 'directed': expected true or false"),
        ("id,lat,lon\na,51,12\nb,52,13\nc,510,120", "", "network:4: .*from -90 to 90"),
        ({"nodes": [{"id": "a"}], "links": [{"source": "a"}]}, "", "link 1 has no target.*--column"),
    ],
)
def test_a_doubt_or_a_slip_is_named(imported, content, options, message):
    with pytest.raises(dwcnc.InputError, match=message):
        imported(content, *options.split())


def test_from_networkx_takes_degrees():
    network = nx.path_graph("ab")
    nx.set_node_attributes(network, {"a": (10.75, 60), "b": (10.76, 60.001)}, "pos")
    with pytest.warns(UserWarning, match="look like degrees"):
        dwcnc.from_networkx(network)
    found = positions(dwcnc.from_networkx(network, coordinates="degrees"))
    assert math.dist(*found.values()) == pytest.approx(567, abs=1)
    with pytest.raises(dwcnc.InputError, match="columns: expected names"):
        dwcnc.from_networkx(network, columns=["weight"])
