"""`check --app` and `profile`."""

import json
from pathlib import Path

import pytest

import dwcnc
from dwcnc.apps import measuring
from dwcnc.scenario.reading.quantities import converted
from tests.apps.systems import SOURCE, relay, written
from tests.cli.conftest import command  # noqa: F401

EXAMPLE = Path(__file__).parents[2] / "examples/spotting.py"
UNMEASURED = """
node_types:
  device: {}
  server: {processing: [{ops: 10 GFLOP/s, cost: 10 W}]}
nodes: [{id: cam, type: device}, {id: mic, type: device}, {id: edge, type: server}]
wires: [{from: cam, to: edge, rate: 1 Gbit/s}, {from: mic, to: edge, rate: 1 Gbit/s}]
services:
  s: [{name: look, takes: video}, {name: mix, takes: [look, sound]}]
demands:
  - inputs: {video: {from: cam, rate: 30 fps}, sound: {from: mic, rate: 30 fps}}
    to: edge
    service: s
"""
OF_TWO_INPUTS = """
from dwcnc.app import App

app = App(
    {"video": lambda node, number: bytes(40_000 + 20_000 * (number % 2)), "sound": lambda *_: bytes(2000)},
    {"look": lambda video: video[::5], "mix": lambda seen, sound: (seen + sound) * 2},
)
"""


@pytest.fixture
def run(command):  # noqa: F811
    Path("relay.json").write_text(json.dumps(relay()))
    return command


def test_check_passes_an_app_that_repeats(run):
    code, out, _ = run("check", "relay.json", "--app", written())
    assert code == 0 and "gave the same bytes twice" in out and "states" not in out


@pytest.mark.parametrize("extra", ["os.urandom(1)", "bytes(next(calls) % 97)"])
def test_check_names_a_function_that_does_not_repeat(run, extra):
    source = "import itertools, os\ncalls = itertools.count()\n" + SOURCE.replace(
        "[:5000]", f"[:5000] + {extra} * 8"
    )
    code, _, err = run("check", "relay.json", "--app", written(source))
    assert code and "does not repeat: the function 's.1'" in err


def test_check_names_a_size_that_is_far_from_the_stated_one(run):
    _, out, err = run("check", "relay.json", "--app", written(SOURCE.replace("5000", "100")))
    assert "'s.1' returns 100 bytes on average, and the scenario states 5,000" in out + err


def test_check_names_a_buffer_that_is_too_small_and_a_number_that_can_be_measured(run):
    app = written(SOURCE.replace("10_000", "19_000"))
    _, out, err = run("check", "relay.json", "--app", app, "--set=node_types.n0.buffer=15")
    assert "up to 19,000 bytes, which do not fit the buffer of n0" in out + err
    Path("site.yaml").write_text(UNMEASURED)
    assert "`dwcnc profile` measures it" in run("check", "site.yaml", "--app", app).err


def test_explain_gives_the_real_length_at_each_hop(run):
    dwcnc.simulate(relay(), app=(app := written()), out="run")
    out = run("explain", "run", "--frame=3", "--app", app).out
    assert "from n0 to n1, with 10,000 bytes" in out and "from n1 to n2, with 5,000 bytes" in out


def test_profile_writes_the_numbers_that_a_scenario_lacks(run, monkeypatch):
    timed = measuring._Frame._timed
    monkeypatch.setattr(measuring._Frame, "_timed", lambda *given: (timed(*given)[0], 0.004))
    Path("site.yaml").write_text(UNMEASURED)
    app = written(OF_TWO_INPUTS)
    found = json.loads(
        run("profile", "site.yaml", "--app", app, "--out=new.yaml", "--core=5 GFLOP/s", "--json").out
    )
    video = next(each["bytes"] for each in found["measured"] if each["name"] == "video")
    assert (video["mean"], video["min"], video["sd"]) == pytest.approx((50_000, 40_000, 10_260), rel=1e-3)
    scenario = converted(dwcnc.load("new.yaml"))
    assert [each.size for each in scenario.demands[0].inputs.values()] == [50, 2]
    assert [each.scaling for each in scenario.services["s"]] == [0.2, 2]
    # 4 ms of that core are 2 ms of the server's, for each function
    assert dwcnc.bound("new.yaml").summary["max_load"] == pytest.approx(1000 / 30 / 4)
    assert "video': 50 ± 10.3 kB" in Path("new.yaml").read_text()


def test_profile_keeps_the_pace_of_frames_and_overwrites_nothing(run):
    app = written(SOURCE.replace("10_000", "20_000"))
    assert run("profile", "relay.json", "--app", app, "--out=new.yaml").code == 0
    (demand,) = converted(dwcnc.load("new.yaml")).demands
    assert (demand.size, demand.rate) == (20, 1)
    assert "never overwrites" in run("profile", "relay.json", "--app", app, "--out=new.yaml").err


def test_the_example_marks_the_car_and_the_report_shows_it(run):
    assert run("simulate", "drones", "--app", EXAMPLE, "--slots=300", "--out=run").code == 0
    assert all(content.startswith(b"\xff\xd8") for _, content in dwcnc.open_run("run").outputs())
    assert run("report", "run", "--out=page.html").code == 0
    assert "data:image/jpeg;base64," in Path("page.html").read_text()
