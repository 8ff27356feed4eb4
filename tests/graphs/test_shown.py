"""Graphs in `check`, `explain` and a stored run."""

import json
from pathlib import Path

import dwcnc
from tests.cli.conftest import command  # noqa: F401
from tests.graphs.systems import studio


def test_check_draws_the_service_and_names_the_sites(command):  # noqa: F811
    Path("studio.json").write_text(json.dumps(studio()))
    out = command("check", "studio.json").out
    assert "video (from cam) + sound (from mic) ─▶ mix" in out and "─▶ x, y" in out
    assert "the inputs of mix meet at near (100%), or after a failure at far" in out


def test_check_refuses_a_deadline_that_the_slowest_input_misses(command):  # noqa: F811
    Path("studio.json").write_text(json.dumps(studio(demand={"deadline": 12})))
    assert "mic → near → hub → y, takes 13 slots" in " ".join(command("check", "studio.json").err.split())


def test_explain_follows_a_frame_to_each_destination(command):  # noqa: F811
    dwcnc.simulate(studio(slots=200), out="run")
    found = json.loads(command("explain", "run", "--frame=9", "--json").out)
    to_x, to_y = ([(step["what"], step["slots"]) for step in each["steps"]] for each in found["frames"])
    assert to_x == [("sending", 4), ("joining", 3), ("computing", 2), ("sending", 1)]
    assert to_y == [*to_x, ("sending", 1), ("on_wires", 2)]
    found = json.loads(command("explain", "run", "--frame=9", "--node=mic", "--json").out)
    sound = [(step["what"], step["slots"]) for step in found["frames"][0]["steps"]]
    assert sound == [("sending", 1), ("on_wires", 6), *to_x[2:]]


def test_explain_names_the_copies_of_a_broadcast(command):  # noqa: F811
    frames = dwcnc.simulate("headsets", slots=200, out="run").frames
    out = command("explain", "run", f"--slot={frames['ended'].iloc[-4]:.0f}", "--node=headset1").out
    assert "keeps 1 frame for 1 consumer" in " ".join(out.split())


def test_a_replay_uses_the_stored_sites(command, monkeypatch):  # noqa: F811
    digest = dwcnc.simulate(studio(slots=200), out="run").digest
    monkeypatch.setattr("dwcnc.results.preparing.with_planned_sites", None)
    assert json.loads(command("replay", "run", "--json").out)["digest"] == digest
