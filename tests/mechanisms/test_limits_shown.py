"""What the commands, the tables and the studies say of buffers, deadlines and batteries."""

import json
import re
from pathlib import Path

import pytest

import dwcnc
from dwcnc.studies.showing.charts import measure_charts, tradeoff_charts
from dwcnc.web.report.run_data import run_data
from dwcnc.web.report.study_data import study_data
from tests.cli.conftest import command  # noqa: F401
from tests.mechanisms.test_limits import line, link
from tests.scenarios import random_scenario

TOO_SMALL = "The buffers are too small"
CASES = {"endless": {}, "flat": {"node_types.plain.battery.capacity": 700, "node_types.plain.buffer": 50}}


@pytest.fixture
def said(command):  # noqa: F811
    """What a command prints about the scenario in s.json, with runs of spaces made one."""

    def run(scenario, *arguments):
        Path("s.json").write_text(json.dumps(scenario))
        ending = command(*arguments)
        assert not ending.code, ending.err
        return re.sub(" +", " ", ending.out)

    return run


def is_warned(summary):
    return any(each.startswith(TOO_SMALL) for each in summary["warnings"])


def test_the_tables_have_each_charge_and_where_data_was_lost():
    result = dwcnc.simulate(link({"battery": {"capacity": 700}}, {"deadline": 6, "late": "drop"}))
    charges = result.charges
    assert set(charges["node"]) == {"a"} and charges["slot"].iloc[[0, -1]].tolist() == [0, 2000]
    assert charges["charge"].tolist() == (702 - 2 * charges["slot"]).clip(0, 700).tolist()
    assert result.nodes[["overflow", "expired"]].to_numpy().tolist() == [[0, 15], [0, 0]]


def test_check_tells_of_limits_only_if_there_are_any(said):
    kind = {"buffer": 500, "battery": {"capacity": 700, "harvest": 0.5, "idle": 0.25}}
    out = said(link(kind, {"deadline": 40, "late": "drop"}), "check", "s.json")
    assert "Buffers plain: 500 units" in out and "dropped after 40 slots in 1 flow" in out
    assert "it lasts 400 slots at full power, and for ever at rest" in " ".join(out.split())
    assert not re.search("Buffers|Battery|Late", said(link(), "check", "s.json"))


@pytest.mark.parametrize(
    ("v", "policy", "warns"), [(499, "dwcnc", 0), (500, "dwcnc", 1), (500, "adaptive", 0)]
)
def test_check_warns_of_buffers_that_cannot_outweigh_v(said, v, policy, warns):
    scenario = link({"buffer": 100}, policy={"name": policy, "v": v})
    assert (TOO_SMALL in said(scenario, "check", "s.json")) == warns
    if policy == "dwcnc":
        summary = dwcnc.simulate(scenario).summary
        assert is_warned(summary) == (summary["throughput"] == 0) == warns


def test_the_backlog_that_is_needed_adds_up_along_a_route():
    scenario = line("dwcnc", buffer=200) | {"policy": {"name": "dwcnc", "v": 800}}
    scenario["demands"] = scenario["demands"][:1]
    far = dwcnc.simulate(scenario).summary
    scenario["demands"][0]["to"] = "c"
    near = dwcnc.simulate(scenario).summary
    assert is_warned(far) and far["throughput"] == 0
    assert not is_warned(near) and near["throughput"] > 1


@pytest.mark.slow
def test_a_flow_that_is_warned_of_delivers_nothing():
    warned = 0
    for seed in range(30):
        scenario = random_scenario(seed, slots=400, policy={"name": "dwcnc", "v": 200})
        scenario["demands"] = scenario["demands"][:1]
        for kind in scenario["node_types"].values():
            kind["buffer"] = 40
        result = dwcnc.simulate(scenario, warmup=0)
        if is_warned(result.summary):
            warned += 1
            assert result.flows["throughput"].min() == 0, seed
    assert 5 < warned < 30


def test_the_summary_and_the_report_say_what_the_cost_leaves_out(said):
    scenario = link({"battery": {"capacity": 700}}, {"deadline": 6, "late": "drop"})
    out = said(scenario, "simulate", "s.json", "--out", "run")
    assert re.search(r"Cost 0 per slot, with 0.0% of offered data delivered\s+Dropped .* 88% expired", out)
    assert "the first battery ran out in slot 351" in out
    assert run_data(dwcnc.open_run("run"))["headlines"][1]["note"].startswith("With 88% expired")


def test_explain_shows_room_charge_drops_and_full_neighbours(said):
    scenario = link({"buffer": 100, "battery": {"capacity": 700}}, slots=100)
    said(scenario, "simulate", "s.json", "--out", "run")
    out = said(scenario, "explain", "run", "--slot", 51, "--node", "a")
    assert re.search(r"Room 0 units\s+Charge 600\s+Dropped in source units, 5 refused", out)
    jammed = line("dwcnc") | {"faults": [{"slot": 0, "cut": ["b", "c"]}], "slots": 100}
    jammed["demands"] = jammed["demands"][:1]
    said(jammed, "simulate", "s.json", "--out", "jammed")
    assert "b has no room for carry/0 for e" in said(jammed, "explain", "jammed", "--slot", 99, "--node", "a")


@pytest.mark.slow
def test_no_study_shows_a_lower_cost_without_what_was_dropped(said):
    Path("cases.json").write_text(json.dumps(CASES))
    options = ("s.json", "--cases", "cases.json", "--workers", 1, "--seeds", 1)
    out = said(link(rate=8), "compare", *options, "--out", "compared")
    assert "-100%, but drops more" in out and "Refused (% of offered) 0 82.19 +82.19" in out
    assert "82.2% refused" in said(
        link(rate=8), "sweep", *options, "--over", "policy.v=0,1", "--out", "swept"
    )
    compared, swept = map(dwcnc.open_sweep, ("compared", "swept"))
    assert compared.means["flag"].tolist() == ["ok", "ok"]
    assert compared.means["lifetime"][1] == 351
    assert study_data(compared)["headlines"][1]["note"].endswith("but 82.2% refused")
    assert [each.marks[0].note for each in measure_charts(compared.summary, None)[0].series] == [
        "2",
        "0, drops 82.2%",
    ]
    assert [each.title for each in measure_charts(swept.summary, "policy.v")[:2]] == ["Cost", "Refused"]
    overloaded = dwcnc.sweep(link({"buffer": 100}), over={"policy.v": [0, 1]}, workers=1).summary
    assert tradeoff_charts(overloaded)[0].series[0].marks[0].note == "V = 0, drops 33%"


@pytest.mark.parametrize(
    ("kind", "demand", "stable"),
    [
        ({"buffer": 100}, {}, True),
        ({"buffer": 1e5}, {}, None),
        ({}, {"deadline": 9000, "late": "drop"}, None),
        ({"battery": {"capacity": 700, "harvest": 1}}, {}, False),
    ],
)
def test_an_overload_grows_without_end_only_if_nothing_will_drop_it(kind, demand, stable):
    summary = dwcnc.simulate(link(kind, demand)).summary
    assert summary["stable"] is stable
    assert summary["warnings"][0].startswith("No policy can carry this load")
    assert any("without end" in each for each in summary["warnings"]) == (stable is False)


@pytest.mark.parametrize(("capacity", "works"), [(2.4, False), (2.5, True)])
def test_a_battery_that_can_never_pay_for_work_is_warned_of(capacity, works):
    summary = dwcnc.simulate(link({"battery": {"capacity": capacity, "harvest": 1, "idle": 0.5}})).summary
    assert (summary["throughput"] > 0) == works
    assert any("cannot pay for one slot" in each for each in summary["warnings"]) != works


def test_lifo_is_said_not_to_apply_to_data_that_is_dropped():
    scenario = link(demand={"deadline": 40, "late": "drop"})
    fifo, lifo = (dwcnc.simulate(scenario, overrides={"policy.queue_order": o}) for o in ("fifo", "lifo"))
    assert fifo.summary["delay"] == lifo.summary["delay"]
    (warning,) = set(lifo.summary["warnings"]) - set(fifo.summary["warnings"])
    assert "does not apply" in warning


@pytest.mark.parametrize(("buffer", "throughput"), [(None, 0), (100, 10)])
def test_an_overloaded_route_meets_deadlines_only_with_a_buffer(buffer, throughput):
    scenario = line("dwcnc", buffer, rate=15)
    scenario["demands"] = [scenario["demands"][0] | {"to": "c", "deadline": 40, "late": "drop"}]
    assert dwcnc.simulate(scenario).summary["throughput"] == pytest.approx(throughput, abs=0.5)
