"""Real units, wires and groups on the pages."""

import math
from itertools import combinations

import pytest

import dwcnc
from dwcnc.results.layout import fill_in
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.subjects import read_subjects
from tests.browser import MAP, texts
from tests.control.motes import motes
from tests.frames.lines import every, line
from tests.real_units import real_pair, with_a_cloud
from tests.scenarios import pair


def traces(page, figure):
    return page.locator(f"[data-figure={figure}] .plot").first.evaluate("(plot) => plot.data")


def test_the_answers_are_in_real_units():
    found = run_data(dwcnc.simulate(real_pair()))["headlines"]
    assert [(each["value"], each["unit"]) for each in found[1:3]] == [("4", "W"), ("5", "ms")]
    assert found[4]["note"].endswith(" kbit/s")


def test_nodes_without_a_position_go_near_their_neighbours_and_move_no_other():
    given = ((0, 0), (100, 0), (1000, 0), None, None, None, None)
    places = fill_in(given, ((0, 3), (1, 3), (2, 4), (4, 5)))
    assert places[:3] == given[:3]
    assert math.dist(places[3], (50, 0)) < 400 and abs(places[3][1]) > 100
    assert math.dist(places[4], places[2]) < 400 and math.dist(places[5], places[4]) < 400
    assert all(math.dist(one, other) >= 100 for one, other in combinations(places, 2))


@pytest.mark.browser
@pytest.mark.slow
def test_the_map_tells_wires_from_radio_links(page, show):
    run = dwcnc.simulate(with_a_cloud())
    show(run_data(run))
    assert "wire" in texts(page, f"{MAP} .legendtext")
    assert texts(page, f"{MAP} .note") == ["Without a position, and so drawn near their neighbours: cloud."]
    drawn = traces(page, "network")
    nodes = next(each for each in drawn if each.get("name") == "nodes")
    assert dict(zip(nodes["text"], nodes["x"], strict=True))["west"] == -80
    assert sum(each["x"].count(None) for each in drawn if each.get("name") == "wires") == 3
    handles = next(each for each in drawn if each.get("name") == "links")
    middles = dict(zip(handles["hovertext"][2::5], handles["y"][2::5], strict=True))
    for row in run.links.query("sender == 'west' and receiver == 'east'").itertuples():
        [text] = [each for each in middles if "west → east" in each and ("Wire" in each) == bool(row.wired)]
        number, unit = text.split("west → east: ")[1].split()[:2]
        bits = float(number) * {"M": 1e6, "k": 1e3, "b": 1}[unit[0]]
        assert bits == pytest.approx(row.carried * 8000 / 0.005, rel=1e-3)
        assert (middles[text] != 0) == bool(row.wired)
    assert texts(page, ".flows td")[0] == "drone → cloud|east"
    assert "Mean delay (ms)" in texts(page, ".flows th")


@pytest.mark.browser
@pytest.mark.slow
def test_runs_side_by_side_share_real_units_only_if_all_have_them(page, show, tmp_path):
    scenarios = {"short": real_pair(), "long": real_pair("10 ms"), "bare": pair(slots=1000)}
    short, long, bare = (dwcnc.simulate(each, out=tmp_path / name).path for name, each in scenarios.items())
    show(read_subjects([short, long]))
    assert [each["y"][-1] for each in traces(page, "throughput")[:2]] == pytest.approx([3.2, 3.2])
    assert [each["x"][-1] for each in traces(page, "delay-cumulative")] == pytest.approx([5, 10])
    assert texts(page, "[data-figure=cost] .ytitle") == ["Cost (W)"]
    key = texts(page, f"{MAP} .legendtext")
    assert key.count("carries 3.2 Mbit/s") == 2 and "wire" not in key

    show(read_subjects([long, bare]))
    assert [each["y"][-1] for each in traces(page, "throughput")[:2]] == pytest.approx([4, 2])
    assert texts(page, "[data-figure=cost] .ytitle") == ["Cost (per slot)"]
    assert "Only some of these runs have real units" in texts(page, ".warnings li")[0]


@pytest.mark.browser
@pytest.mark.slow
def test_frames_show_their_deadline_and_where_their_time_went(page, show):
    """Each takes 3 slots to send and 2 on the wire."""
    frames = line([("wire", 2, 2)], every(10, 6, deadline=8))
    show(run_data(dwcnc.simulate(frames)))
    assert [each["x"] for each in traces(page, "frame-time")] == [[0], [3], [2], [0]]
    assert [(each["x"], each["y"]) for each in traces(page, "delay-cumulative")] == [([5, 5], [0, 100])]
    assert texts(page, "[data-figure=delay-cumulative] .annotation-text") == ["Deadline"]


def test_the_answers_have_the_airtime_of_control():
    run = dwcnc.simulate(motes(slots=600))
    last = run_data(run)["headlines"][-1]
    assert (last["title"], last["value"]) == ("Control airtime", f"{run.summary['control']['airtime']:.1%}")
