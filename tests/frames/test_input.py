"""How frames are written in a scenario, and in a trace."""

import json
import math

import pytest

import dwcnc
from dwcnc.engine.length import MOST_SLOTS
from dwcnc.scenario.loading import dump
from tests.cli.conftest import command  # noqa: F401
from tests.frames.lines import delays, every, line

SLOW_FRAME = {
    "slots": "8 s",
    "units": {"slot_seconds": "2 ms"},
    "node_types": {"cam": {}, "edge": {"processing": [{"ops": "1 TFLOP/s", "cost": "60 W"}]}},
    "nodes": [{"id": "cam", "type": "cam"}, {"id": "edge", "type": "edge"}],
    "wires": [{"from": "cam", "to": "edge", "rate": "1 Gbit/s"}],
    "services": {"detect": [{"complexity": "100 GFLOP per 50 kB", "scaling": 0.1}]},
    "demands": [{"from": "cam", "to": "edge", "service": "detect", "rate": "2 Mbit/s", "deadline": "50 ms"}],
}


def camera(**keys):
    return SLOW_FRAME | {"demands": [{"from": "cam", "to": "edge", "service": "detect", **keys}]}


def traced(tmp_path, text, columns=None, **keys):
    (tmp_path / "t.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    return camera(arrivals={"kind": "trace", "file": str(tmp_path / "t.csv"), "columns": columns}, **keys)


def test_work_for_a_piece_that_takes_much_of_the_deadline_is_a_question():
    with pytest.raises(
        dwcnc.InputError, match=r"is 50 kB a frame\?.*takes 100 ms.*`size: 50 kB`.* 2000000 FLOP/B"
    ):
        dwcnc.load(SLOW_FRAME)
    as_frames = dwcnc.simulate(SLOW_FRAME, overrides={"demands.0.size": "50 kB"}).summary
    assert (as_frames["on_time"], as_frames["bound"]["max_on_time"], as_frames["delay"]["p50"] > 50) == (
        0,
        0,
        True,
    )
    assert (
        dwcnc.simulate(SLOW_FRAME, overrides={"services.detect.0.complexity": "2000000 FLOP/B"}).summary[
            "on_time"
        ]
        == 1
    )
    assert dwcnc.load(SLOW_FRAME, {"demands.0.deadline": "500 ms"}).demands[0].size is None


def test_a_stored_run_of_such_a_scenario_still_opens(tmp_path, command):  # noqa: F811
    run = dwcnc.simulate(SLOW_FRAME, overrides={"demands.0.deadline": "500 ms"}, out=tmp_path / "run")
    (run.path / "scenario.yaml").write_text(dump(run.scenario).replace("500 ms", "50 ms"))
    assert dwcnc.open_run(run.path).flows.equals(run.flows)
    assert command("report", run.path)[0] == 0


def test_check_refuses_a_deadline_that_is_shorter_than_a_frame(tmp_path, command):  # noqa: F811
    (tmp_path / "s.json").write_text(json.dumps(camera(size="50 kB", rate="5 fps", deadline="50 ms")))
    code, _, err = command("check", tmp_path / "s.json")
    assert code == 2
    assert "takes 102 ms for a whole frame" in err and "at least 102 ms" in err and "shorter" not in err
    code, out, _ = command("check", tmp_path / "s.json", "--set", "demands.0.deadline=102ms")
    assert code == 0
    assert "50 kB, periodic, one in 200 ms; each takes at least 102 ms" in " ".join(out.split())


@pytest.mark.parametrize("rate", ["3 Hz", "3 fps", "3 frames/s", "180/min", "1.2 Mbit/s", 0.3])
def test_periodic_frames_come_in_the_slots_of_their_times(rate):
    run = dwcnc.simulate(camera(size="50 kB", rate=rate, arrivals="constant"))
    assert run.frames["admitted"].tolist() == [500 * number // 3 for number in range(24)]


def test_only_fps_is_periodic_by_default():
    kinds = [
        dwcnc.load(camera(size="1 kB", rate=rate)).demands[0].arrivals.kind for rate in ("3 fps", "3 Hz")
    ]
    assert kinds == ["constant", "poisson"]


def test_the_default_slot_is_short_beside_a_frame():
    scenario = camera(size="5 kB", rate="30 fps") | {"units": {}}
    run = dwcnc.simulate(scenario)
    assert 10.04e-3 <= delays(run).max() * run.scenario.units.slot_seconds < 10.6e-3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"size": 0, "rate": 1}, "demands.0.size: must be above 0"),
        ({"size": "0 kB", "rate": "30 Hz"}, "demands.0.size: must be above 0"),
        ({"size": 1e-7, "rate": 1}, "a frame must have from 0.0001 to 1,000,000 units"),
        ({"rate": "30 Hz"}, "30 Hz counts frames, so it needs their `size`"),
        ({"size": 1}, "demands.0.rate: this key is required"),
        ({"size": 0.001, "rate": 20}, "more than 10,000 frames a slot"),
        ({"arrivals": "trace"}, "arrivals.file: trace arrivals need this key"),
        ({"rate": 1, "arrivals": {"file": "t.csv"}}, "only trace arrivals take this key"),
        ({"rate": 1, "arrivals": {"kind": "trace", "file": "t.csv"}}, "a trace has its own rate"),
        ({"arrivals": {"kind": "trace", "file": "nowhere.csv"}}, "arrivals.file: .*nowhere.csv"),
    ],
)
def test_bad_keys(keys, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(camera(**keys))


@pytest.mark.parametrize(
    ("node", "what"), [("n0", "10 units of s/0"), ("n1", "10 units of s/0"), ("n2", "30 units of s/1")]
)
def test_a_frame_that_no_route_can_hold_is_refused(node, what):
    scenario = line([("radio", 5), ("function", 5, 1, 3), ("wire", 10, 2), ("wire", 10, 0)], every(30, 10))
    scenario["node_types"][node]["buffer"] = 9 if "s/0" in what else 29
    with pytest.raises(dwcnc.InputError, match=f"{what} for n3 do not fit .* raise node_types.{node}.buffer"):
        dwcnc.load(scenario)


def test_frames_go_round_a_buffer_that_is_too_small():
    scenario = line([("wire", 10, 0), ("wire", 10, 0)], every(30, 10), policy={"name": "adaptive"})
    scenario["node_types"]["n1"]["buffer"] = 9
    scenario["wires"].append({"from": "n0", "to": "n2", "rate": 1, "cost": 5})
    assert set(delays(dwcnc.simulate(scenario), since=100)) == {10}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("time,size (kB)\n0,1\n0.58,2.5\n1,0.5\n", None),
        ("Calls to the API\n\nTime (ms);Size\n0;1 kB\n580;2,5 kB\n\n1000;500 B\n", None),
        ("time_s\tbytes\tclient\n1\t500\tx\n0\t1000\ty\n0.58\t2500\tz\n", None),
        (
            "timestamp,size_bytes\n2026-03-01 10:00:00,1000\n2026-03-01 10:00:00.58,2500\n"
            "2026-03-01 10:00:01,500\n",
            None,
        ),
        ("frame.time_epoch,frame.len\n1700000000.25,1000\n1700000000.83,2500\n1700000001.25,500\n", None),
        ("0 8000\n580 20000\n1000 4000\n", {"1": "time (ms)", "2": "size (bit)"}),
        ("time,size\n0,1\n0.58,2.5\n1,0.5\n", {"size": "size (units)"}),
        ("time,size (kB)\r\n0,1\r\n0.58,2.5\r\n1,0.5\r\n".encode("utf-16"), None),
    ],
)
def test_a_trace_as_people_save_it_starts_again_one_mean_gap_after_its_last_row(text, columns, tmp_path):
    frames = dwcnc.simulate(traced(tmp_path, text, columns), slots="3 s").frames
    assert frames[["admitted", "size"]].values.tolist() == [
        [0, 1],
        [290, 2.5],
        [500, 0.5],
        [750, 1],
        [1040, 2.5],
        [1250, 0.5],
    ]


@pytest.mark.parametrize("text", ["time\n0.5\n1\n2\n", "0.5\n1\n2\n", "time,size\n0.5,x\n1,y\n2,z\n"])
def test_a_stated_size_needs_only_times_and_load_multiplies_their_pace(text, tmp_path):
    frames = dwcnc.simulate(traced(tmp_path, text, size="2 kB") | {"load": 2}, slots="2 s").frames
    assert frames["admitted"].tolist() == [math.floor(250 * each) for each in (0.5, 1, 2, 2.75, 3.25)]
    assert set(frames["size"]) == {2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("time,size\n", "no rows"),
        ("time,bytes\n1,5\n", "two different times"),
        ("time\n0\n1\n", "no column has the frames' sizes"),
        ("time,bytes\n0,5\n1,0\n", "t.csv:3: column 'bytes.*above 0"),
        ("time,bytes\n0,5\n1,\n", "t.csv:3: .*above 0"),
        ("time,bytes\n0,5\n1,-2\n", "t.csv:3: .*from 0"),
        ("time,bytes\n0,5\n,2\n", "t.csv:3: .*expected a time"),
        ("time,size\n0,1500\n1,900\n", r"no unit.*size \(B\).*size \(units\)"),
        ("time,size_kb\n0,15\n1,9\n", r"ambiguous.*size \(kB\).*size \(kbit\)"),
        ("time,size\n0,15 kB\n1,9\n", "some sizes have a unit"),
        ("when,much\n0,1\n1,2\n", "expected a table with the columns time and size"),
    ],
)
def test_bad_traces(text, cause, tmp_path):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.load(traced(tmp_path, text))


def test_a_run_and_a_sweep_keep_their_own_copy_of_a_trace(tmp_path):
    scenario = traced(tmp_path, "time,bytes\n0,500\n0.1,900\n")
    run = dwcnc.simulate(scenario, out=tmp_path / "run")
    means = dwcnc.sweep(scenario, over={"load": [1, 2]}, seeds=2, workers=1, out=tmp_path / "study").means
    (tmp_path / "t.csv").unlink()
    assert dwcnc.replay(run.path).frames.equals(run.frames)
    assert means["throughput"].tolist() == pytest.approx([0.014, 0.028], rel=0.03)


@pytest.mark.parametrize("on_time", [0.3, 0.8, 0.99])
def test_the_bound_holds_where_the_frames_that_may_be_late_have_most_of_the_data(on_time, tmp_path):
    text = "time,bytes\n" + "".join(f"{n / 10},{500 if n % 10 else 30_000}\n" for n in range(20))
    scenario = traced(tmp_path, text, deadline="100 ms", on_time=on_time)
    summary = dwcnc.simulate(scenario).summary
    assert summary["on_time"] == summary["bound"]["max_on_time"] == pytest.approx(1)


def test_a_long_trace_gets_slots_with_which_a_run_can_play_it_twice(tmp_path):
    scenario = traced(tmp_path, "time,bytes\n" + "".join(f"{n / 10},200\n" for n in range(6000)))
    assert 2 * 600 / dwcnc.load(scenario | {"units": {}}).units.slot_seconds < MOST_SLOTS


def test_a_trace_takes_no_rate(tmp_path):
    with pytest.raises(dwcnc.InputError, match=r"demands\.0\.rate: must be left out, since the trace says"):
        dwcnc.load(traced(tmp_path, "time,bytes\n0,500\n0.1,900\n", rate="5 Hz"))
