"""What a file states reaches the scenario, and each reading is checked against physics and other facts."""

import json
import math
import re
import shlex
from pathlib import Path

import pytest

import dwcnc
from dwcnc.scenario.old_rules import movement_was_misread, traces_were_misread
from dwcnc.scenario.resolve import resolve
from tests.importing.test_cases import both_ways, case, notes
from tests.importing.test_formats import graph, links, positions
from tests.traces.recorded import following

FOR_EVER = [[0, math.inf]]


def wires(scenario):
    return {
        "".join(each.between or (each.from_, each.to)): (each.rate, each.latency) for each in scenario.wires
    }


def routes(scenario):
    return {node.id: node.motion for node in resolve(scenario).nodes if node.motion}


def ends(scenario):
    return {name: route.points[-1, :2].round(1).tolist() for name, route in routes(scenario).items()}


def question(imported, content):
    """Its text, and the options that it offers."""
    with pytest.raises(dwcnc.InputError) as caught:
        imported(content)
    text = " ".join(str(caught.value).split())
    return text, [shlex.split(each) for each in re.findall(r"--\w+ (?:'.*?'|[\w-]+)", text)]


@pytest.mark.parametrize("options", [[], ["--wired"]])
def test_cables_keep_their_rates_with_or_without_the_option(imported, options):
    report, scenario = imported(case("backbone.csv"), *options)
    fast, slow = ("10 Gbit/s", 0), ("1 Gbit/s", 0)
    assert (wires(scenario), report["left_out"]) == ({"ab": fast, "bc": fast, "cd": slow, "da": fast}, [])
    summary = dwcnc.simulate(scenario, slots=3000).summary
    assert summary["throughput"] == pytest.approx(summary["offered"], rel=0.02)
    assert dwcnc.bound(scenario).summary["max_load"] >= 2


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (case("speeds-with-units.csv"), []),
        ("source,target,bw_mbps\ncore,a,10000\ncore,b,1000\na,b,100\n", []),
        ("source;target;Capacity [GB/s]\ncore;a;1,25\ncore;b;0,125\na;b;0,0125\n", []),
        ("source,target,speed\ncore,a,10G\ncore,b,1G\na,b,100M\n", []),
        ("source,target,speed,units\ncore,a,10,G\ncore,b,1,Gbit/s\na,b,100,mbps\n", []),
        ("source,target,LinkSpeedRaw\ncore,a,1e10\ncore,b,1e9\na,b,1e8\n", []),
        ("source,target,c\ncore,a,10\ncore,b,1\na,b,0.1\n", ["--column", "c=speed (Gbps)"]),
    ],
    ids=range(7),
)
def test_a_speeds_unit_may_be_anywhere(imported, content, options):
    found = wires(imported(content, "--wired", *options)[1])
    assert found == {"corea": ("10 Gbit/s", 0), "coreb": ("1 Gbit/s", 0), "ab": ("100 Mbit/s", 0)}


def test_parallel_wires_add_up_and_latencies_get_a_slot_that_suits_them(imported):
    _, scenario = imported(case("wires.csv"), "--wired")
    assert wires(scenario) == {"hubeast": (20, "4 ms"), "hubwest": (10, "18 ms"), "eastwest": (1, "25 ms")}
    assert ({wire.latency for wire in resolve(scenario).wires}, scenario.units.slot_seconds) == (
        {4, 18, 25},
        0.001,
    )


def test_a_latency_without_a_unit_is_in_ms_only_if_it_cannot_be_in_seconds(imported):
    table = "source,target,type,delay\na,b,fibre,{}\n"
    assert wires(imported(table.format(12))[1]) == {"ab": (20, "12 ms")}
    _, options = question(imported, table.format(0.5))
    found = [wires(imported(table.format(0.5), *each)[1])["ab"][1] for each in options]
    assert found == ["500 ms", "0.5 ms", "0.0005 ms"]


def test_the_fastest_wires_and_the_longest_latencies_fit_one_scenario(imported):
    table = "source,target,type,capacity,latency\na,b,fibre,1.6 Tbps,140 ms\nb,c,fibre,9.6 kbps,2 us\n"
    assert wires(imported(table)[1])["ab"] == ("1.6 Tbit/s", "140 ms")


def test_a_mesh_keeps_its_cables(imported):
    report, scenario = imported(case("mesh-with-cables.csv"))
    assert (report["nodes"], report["links"], set(wires(scenario)), report["left_out"]) == (
        7,
        10,
        {"de", "ad"},
        [],
    )


def test_a_radio_keeps_its_bit_rate_but_not_its_channels_width(imported):
    table = "source,target,pdr,{}\na,b,0.5,54\nb,c,1,6\n"
    report, scenario = imported(table.format("bitrate (Mbit/s)"))
    rates = [scenario.radio.profiles[link.profile].rates for link in scenario.links]
    assert (rates, report["left_out"]) == ([["54 Mbit/s"], ["6 Mbit/s"]], [])
    assert 2 <= dwcnc.bound(scenario).summary["max_load"] < 5
    for heading in ("bandwidth (MHz)", "bandwidth"):
        assert imported(table.format(heading))[0]["left_out"] == [f"Columns that are not used: {heading!r}."]


@pytest.mark.parametrize(("heading", "sign"), [("rssi", "-"), ("path loss (dB)", "")])
def test_fixed_links_follow_their_levels(imported, heading, sign):
    """The weakest is 5 dB above the threshold, and so fades below it in 27% of the slots."""
    found = links(imported(case("rssi-links.csv").replace("rssi", heading).replace("-", sign))[1])
    assert found == both_ways(ab=1, bc=round(math.exp(-(10**-0.5)), 4), cd=1)


def test_a_heading_may_say_percent_in_a_word(imported):
    _, scenario = imported(case("percent-in-heading.csv"), "--column", "packet_drop_percentage=loss")
    assert [link.decode for link in scenario.links] == [[0.996], [0.991], [0.999]]


@pytest.mark.parametrize(("heading", "misread"), [("pdr_percent", True), ("pdr (percent)", False)])
def test_so_may_that_of_a_trace_which_an_old_run_misread(command, heading, misread):
    scenario = dwcnc.load(following(f"time,src,dst,{heading}\n0,a,b,1\n", {"columns": {heading: "delivery"}}))
    assert (links(scenario)["a>b"], traces_were_misread(scenario)) == (0.01, misread)


def test_stated_lengths_tell_degrees_from_a_plane(imported):
    found = positions(imported(case("degrees-as-plane.json"))[1])
    assert math.dist(found["0"], found["1"]) == pytest.approx(298_500, rel=0.005)
    for length, doubted in ((3.5, False), (40, True)):
        plane = graph("", ("a", "b", {"length": length}))
        plane["nodes"] = [{"id": "a", "pos": [-3.7, 40.4]}, {"id": "b", "pos": [-0.4, 39.5]}]
        report, scenario = imported(plane)
        assert (positions(scenario)["a"], "do not fit" in notes(report)) == ([-3.7, 40.4], doubted)


@pytest.mark.parametrize(
    ("name", "heading", "otherwise"),
    [("id-not-recognised.csv", "uid", (1, 1)), ("track-becomes-nodes.csv", "trajectory_id", (10, 0))],
)
def test_a_column_that_would_make_tracks_is_asked_about(imported, name, heading, otherwise):
    text, options = question(imported, case(name))
    assert f"'{heading}' may be the ids of 2 moving nodes" in text
    found = [imported(case(name), *each) for each in options]
    assert [(report["nodes_read"], len(routes(scenario))) for report, scenario in found] == [
        (2, 2),
        otherwise,
    ]
    assert max(route.top_speed for route in routes(found[0][1]).values()) < 2


@pytest.mark.parametrize("column", [lambda n: n // 4, lambda n: n % 2, lambda n: min(n, 3)], ids=range(3))
def test_other_columns_of_one_track_raise_no_question(imported, column):
    rows = "".join(f"{n},{5 * n},{n * n / 9},{column(n)}\n" for n in range(40))
    assert len(routes(imported("t,x,y,state\n" + rows)[1])) == 1


def test_a_track_without_a_header(imported):
    options = "--column 1=latitude --column 2=longitude --column 4=time"
    (route,) = routes(imported(case("no-header-track.txt"), *options.split())[1]).values()
    assert (route.seconds[-1], route.points[-1].round(1).tolist()) == (300, [0, 55.6, 0])


def test_a_run_keeps_what_was_said_of_its_movement(imported):
    options = (f"--column={each}" for each in ("when=time (ms)", "who=id", "e=x (km)", "n=y (ft)"))
    _, scenario = imported("when,who,e,n\n0,a,0,0\n9000,a,1,0\n0,b,0,1\n9000,b,1,1\n", *options)
    assert (ends(scenario), routes(scenario)["a"].seconds[-1]) == ({"a": [1000, 0], "b": [1000, 0.3]}, 9)
    digest = dwcnc.simulate(scenario, slots=300, out="run").digest
    Path("network").unlink()
    assert dwcnc.replay("run").digest == digest


def test_tracks_of_one_name_are_two_nodes_only_if_they_overlap(imported):
    one, other = routes(imported(case("same-track-name.gpx"))[1]).values()
    assert math.dist(one.points[0], other.points[0]) == pytest.approx(1430, abs=1)
    later = re.sub(r"T09(?=:0\d:\d7)", "T10", case("same-track-name.gpx"))
    assert list(routes(imported(later)[1])) == ["Morning ride"]


def test_a_height_that_stands_for_none(imported):
    report, scenario = imported(case("no-fix-height.gpx"))
    assert max(route.top_speed for route in routes(scenario).values()) < 2
    assert "A height such as -99999 means none, at 2 points" in notes(report)
    sites = "id,lat,lon,elevation\na,48,11,520\nb,48.001,11,-9999\n"
    assert math.dist(*positions(imported(sites)[1]).values()) == pytest.approx(111.2, abs=0.1)


def test_an_absurd_speed_is_remarked(imported):
    report, _ = imported("t,id,x,y\n0,a,0,0\n1,a,5,0\n2,a,9005,0\n0,b,0,9\n2,b,9,9\n")
    assert "On line 4, 'a' moves at 9,000 m/s" in notes(report)


def test_a_speed_of_0_is_asked_about_where_core_would_jump(imported):
    _, options = question(imported, case("speed-zero.scen"))
    found = [ends(imported(case("speed-zero.scen"), *each)[1]) for each in options]
    assert found == [{"1": [50, 50], "2": [120, 50]}, {"1": [110, 130], "2": [300, 50]}]


def test_a_fourth_number_may_be_a_status(imported):
    _, options = question(imported, case("status-column.tcl"))
    assert options == [["--dialect", "ns-2"], ["--dialect", "bonnmotion"]]
    assert ends(imported(case("status-column.tcl"), *options[1])[1]) == {"0": [60, 60], "1": [120, 20]}
    assert routes(imported(case("status-column.tcl"), *options[0])[1])["1"].points[-1].tolist() == [
        120,
        20,
        10,
    ]


@pytest.mark.parametrize(
    ("name", "options", "spans"),
    [
        ("not-yet-departed.tcl", [], {"0": [[0, 50]], "1": [[55, 56]]}),
        ("not-yet-departed.tcl", ["--dialect", "ns-2"], {"0": FOR_EVER, "1": FOR_EVER}),
        ("skipped-steps.xml", [], {"a": [[0, 1], [60, 61]]}),
        ("sumo-table.csv", [], {"f.0": [[1, 3]], "f.1": [[1, 3]]}),
        ("time-unit-in-words.csv", [], {"1": [[0, 1]]}),
        ("units-row.csv", [], {"1": [[0, 4]]}),
    ],
)
def test_when_nodes_are_present(imported, name, options, spans):
    found = routes(imported(case(name), *options)[1])
    assert {node: route.spans.tolist() for node, route in found.items()} == spans


@pytest.mark.parametrize(("name", "climb"), [("time-unit-in-words.csv", 4.572), ("units-row.csv", -160)])
def test_heights_keep_their_units(imported, name, climb):
    assert routes(imported(case(name))[1])["1"].points[-1, 2] == climb


def test_geo_without_a_projection_is_in_metres_unless_the_user_insists(imported):
    assert ends(imported(case("geo-in-metres.xml"))[1]) == {"a": [15, -2], "b": [35, -2]}
    report, scenario = imported(case("geo-in-metres.xml"), "--coordinates", "degrees")
    assert ends(scenario)["a"][0] == pytest.approx(1_111_000, rel=0.001) and "faster than sound" in notes(
        report
    )


def test_bonnmotion_may_start_late(imported):
    found = routes(imported(case("late-start.movements"))[1])
    assert (len(found), found["0"].seconds[:2].tolist(), found["0"].points[:2].tolist()) == (
        2,
        [0, 5],
        [[10, 10, 0]] * 2,
    )


def test_a_jump_is_no_speed(imported, command):
    report, scenario = imported(case("repeated-time.gpx"))
    assert routes(scenario)["one"].top_speed < 2
    assert json.loads(command("check", report["path"], "--json").out)["warnings"] == []


def test_a_file_that_ends_early_says_so(imported):
    assert "the file ends early" in question(imported, case("unfinished.xml"))[0]


@pytest.mark.parametrize(
    ("name", "misread"),
    [
        *((name, True) for name in ("same-track-name.gpx", "no-fix-height.gpx", "not-yet-departed.tcl")),
        *((name, True) for name in ("geo-in-metres.xml", "skipped-steps.xml", "units-row.csv")),
        ("repeated-time.gpx", False),
        ("sumo-table.csv", False),
    ],
)
def test_an_old_run_on_a_file_that_was_misread_is_known(imported, name, misread):
    assert movement_was_misread(imported(case(name))[1]) == misread


def test_cables_go_by_their_trade_names_and_an_unknown_medium_is_remarked(imported):
    rows = "a,b,CAT6a\nb,c,smf-os2\nc,d,Direct Attach Copper\nd,e,laser\n"
    report, scenario = imported("Device A,Device B,Type\n" + rows)
    assert set(wires(scenario)) == {"ab", "bc", "cd"} and "Links of 'laser' are taken for radios" in notes(
        report
    )


def test_gephis_type_beside_a_medium_and_a_round_trip(imported):
    rows = "a,b,Undirected,fiber,12\nb,c,Directed,wireless,4\n"
    report, scenario = imported("Source,Target,Type,medium,rtt_ms\n" + rows)
    assert (wires(scenario), links(scenario), report["left_out"]) == ({"ab": (20, "6 ms")}, {"b>c": 0.9}, [])


def test_sumos_table_has_people_too(imported):
    header = "timestep_time;vehicle_id;vehicle_x;vehicle_y;person_id;person_x;person_y\n"
    report, scenario = imported(header + "0;v;0;0;;;\n0;;;;p;5;5\n9;v;90;0;;;\n9;;;;p;5;15\n")
    assert (ends(scenario), report["left_out"]) == ({"p": [5, 15], "v": [90, 0]}, [])


def test_a_wide_table_that_is_not_understood_is_refused_with_its_headings(imported):
    text, _ = question(imported, "mote,hub,sf,bw,rssi\nsoil 1,gw a,7,125,-92\nsoil 2,gw a,9,125,-99\n")
    assert "the headings 'bw', 'hub', 'mote', 'rssi', 'sf' are not enough" in text


def test_the_column_that_is_asked_about_makes_the_fewest_nodes(imported):
    rows = "".join(f"{t},{9 * t},{y},{(t + y) // 2},{y}m\n" for t in range(6) for y in (0, 50))
    assert "'who' may be the ids of 2" in question(imported, "t,x,y,battery,who\n" + rows)[0]


def test_a_plane_may_have_any_unit_if_the_user_says_so(imported):
    table = "id,x (cell),y (cell)\na,0,0\nb,30,40\n"
    assert "a length as the unit, got 'cell'" in question(imported, table)[0]
    assert positions(imported(table, "--coordinates", "plane")[1])["b"] == [30, 40]


def test_a_graphs_nodes_may_go_by_an_attribute(imported):
    gml = 'graph [node [id 0 name "gw" mac "m0"] node [id 1 name "roof" mac "m1"] edge [source 0 target 1]]'
    assert set(links(imported(gml)[1])) == {"gw>roof", "roof>gw"}
    assert set(links(imported(gml, "--column", "mac=id")[1])) == {"m0>m1", "m1>m0"}


def test_a_lone_walker_stays_within_reach_of_its_station(imported):
    _, scenario = imported("t,x,y\n" + "".join(f"{t},0,{1.5 * t}\n" for t in range(0, 151, 30)))
    assert scenario.radio.link_min_gain_db <= -30 * math.log10(220)


def test_a_carriers_name_is_its_rate_unless_another_is_stated(imported):
    found = wires(imported("source,target,type,speed\na,b,OC-48c,\nb,c,STM-1,\nc,d,OC-3,100M\n")[1])
    assert [rate for rate, _ in found.values()] == ["2.48832 Gbit/s", "155.52 Mbit/s", "100 Mbit/s"]
