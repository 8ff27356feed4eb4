"""Nothing of the user's is replaced or removed: neither a stepped result, nor a file beside ours."""

import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import dwcnc
from coordinator.__main__ import coordinate
from dwcnc.cli.explain import explain
from dwcnc.cli.run import resume
from dwcnc.engine.driver import simulate_into
from dwcnc.model.faults.events import Event
from dwcnc.results import checkpoints
from dwcnc.results.checkpoints import Checkpoints
from dwcnc.results.directory import RunDirectory
from dwcnc.results.fault_log import append_event, read_events
from dwcnc.results.files import write_result
from dwcnc.results.preparing import prepare
from dwcnc.studies.folder import StudyFolder
from dwcnc.studies.stored import read_table
from tests.scenarios import pair


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def stepped(out=None, slots=30):
    """On a schedule of the caller's own."""
    simulation = dwcnc.Simulation("diamond", slots=40, out=out)
    for slot in range(slots):
        for view in simulation.views().values() if slot % 2 else ():
            simulation.policy.decide(view)
        simulation.step()
    return simulation


def started(out):
    return RunDirectory.create(prepare(dwcnc.load(pair(slots=100))), out, "fast")


def edit(path, change):
    path.write_text(json.dumps(change(json.loads(path.read_text()))))


def test_a_stepped_run_is_named_as_stepped(tmp_path):
    simulation = stepped(tmp_path)
    assert simulation.result().summary["policy"] == simulation.copy().result().summary["policy"] == "stepped"
    assert json.loads((tmp_path / "summary.json").read_text())["policy"] == "stepped"


@pytest.mark.parametrize("kind", ["with a result", "without one yet", "of release 0.2.0"])
def test_a_stepped_run_is_not_resumed(tmp_path, monkeypatch, kind):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    simulation = stepped(tmp_path)
    if kind != "without one yet":
        simulation.result()
    if kind == "of release 0.2.0":
        edit(tmp_path / "run.json", lambda data: {key: data[key] for key in data.keys() - {"stepped"}})
        edit(tmp_path / "summary.json", lambda data: data | {"policy": "dwcnc"})
        assert dwcnc.open_run(tmp_path).summary["policy"] == "stepped"
    before = contents(tmp_path)
    with pytest.raises(dwcnc.InputError, match=r"cannot resume .*: it was stepped"):
        resume(tmp_path)
    with pytest.raises(dwcnc.InputError, match=r"cannot resume .*: it was stepped"):
        coordinate(
            str(tmp_path), listen="tcp://127.0.0.1:7000", resume=True, key_file=tmp_path.parent / "key"
        )
    assert contents(tmp_path) == before


def test_the_scenarios_policy_does_not_stand_in_for_a_stepped_runs_decisions(tmp_path):
    stepped(tmp_path).result()
    with pytest.raises(dwcnc.InputError, match=r"cannot explain .*: it was stepped"):
        explain(path=tmp_path, node="camera", slot=3)
    with pytest.raises(dwcnc.InputError, match=r"cannot study .*: it was stepped"):
        dwcnc.impact(tmp_path)


def test_no_other_stored_run_is_taken_for_a_stepped_one():
    runs = [path.parent for path in (Path(__file__).parents[1] / "stored").rglob("run.json")]
    assert runs and not any(RunDirectory.open(run).is_stepped() for run in runs)


def test_a_users_files_among_the_checkpoints_stay(tmp_path, monkeypatch):
    directory, folder = started(tmp_path), tmp_path / "checkpoints"
    (folder / "best").mkdir(parents=True)
    for name in ("latest", "1", "4", "1000", "weights", "best/8"):
        np.savez(folder / name, slot=1, weights=np.ones(3))
    before = contents(folder)
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: True)
    monkeypatch.setattr(checkpoints, "MOST_BYTES", 5000)
    for until in (50, None):
        simulate_into(directory, directory.experiment(), until=until)
        assert before.items() < contents(folder).items()
    assert directory.summary()["digest"] == dwcnc.simulate(pair(slots=100)).digest


def test_a_users_files_that_have_the_names_of_results_are_kept(tmp_path, caplog):
    simulation = stepped(tmp_path)
    theirs = {"series.csv": "slot,reward\n900,1\n", "summary.json": '{"reward": 1}', "ends.json": "[1]"}
    for name, text in (theirs | {"series.yours-1.csv": "taken"}).items():
        (tmp_path / name).write_text(text)
    np.savez(tmp_path / "state.npz", nodes=np.ones(3))
    for _ in range(2):
        assert simulation.result().series["slots"].sum() == 30
    assert {path.name: path.read_text() for path in tmp_path.glob("*.yours-*")} == {
        "series.yours-1.csv": "taken",
        "series.yours-2.csv": theirs["series.csv"],
        "summary.yours-1.json": theirs["summary.json"],
        "ends.yours-1.json": theirs["ends.json"],
    }
    assert "is now series.yours-2.csv" in caplog.text
    assert (tmp_path / "state.npz").exists()


def test_a_study_replaces_only_its_own_tables(tmp_path):
    (tmp_path / "flows.csv").write_text("my,flows\n")
    for case in ("earlier", "x\r"):
        StudyFolder(tmp_path, {}).write_table("flows", [{"case": case, "seed": 1}])
    assert read_table({"keys": []}, tmp_path / "flows.csv")["case"].tolist() == ["x\r"]
    assert [path.read_text() for path in tmp_path.glob("*.yours-*")] == ["my,flows\n"]


@pytest.mark.slow
def test_a_study_replaces_only_its_own_figures(tmp_path):
    from matplotlib.figure import Figure

    from dwcnc.studies.showing.drawing import new_figure

    for kind in ("png", "pdf"):
        Figure((1, 1)).savefig(tmp_path / f"measures.{kind}")
    theirs = sorted(contents(tmp_path).values())
    for words in ("first", "second"):
        with new_figure(tmp_path / "measures", 1, 1) as figure:
            figure.suptitle(words)
    assert sorted(path.read_bytes() for path in tmp_path.glob("*.yours-*")) == theirs


def test_notes_that_a_user_added_to_a_text_are_kept(tmp_path):
    for text in ("# Claims\nMy notes", "# Claims\n", "# Claims\n"):
        write_result(tmp_path / "claims.md", text)
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["# Claims\n", "# Claims\nMy notes"]


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_copy_made_of_links_leaves_the_original_alone(tmp_path, link):
    original, crash = started(tmp_path / "original"), Event(5, "crash", "command", "held", (0,))
    experiment = original.experiment()
    append_event(original.path, crash, experiment.topology)
    before = contents(original.path)
    copy = RunDirectory.open(shutil.copytree(original.path, tmp_path / "copy", copy_function=link))
    append_event(copy.path, crash, experiment.topology)
    simulate_into(copy, experiment)
    assert len(read_events(copy.path, experiment.topology)) == 2
    assert contents(original.path) == before


def test_the_lock_is_not_written_through_a_link(tmp_path):
    directory = started(tmp_path / "run")
    (tmp_path / "notes").write_text("mine")
    (directory.path / ".lock").symlink_to(tmp_path / "notes")
    with pytest.raises(dwcnc.Error, match="it is a symbolic link"):
        simulate_into(directory, directory.experiment())
    assert (tmp_path / "notes").read_text() == "mine"
