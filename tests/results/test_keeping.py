"""A stored result never gets shorter, resumes from a checkpoint, and is refused if a table was cut."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.engine.explanation import explain
from dwcnc.results import checkpoints
from dwcnc.results.checkpoints import Checkpoints
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from dwcnc.results.table_files import COLUMNS
from tests.cluster.processes import PATIENCE, wait_until
from tests.scenarios import everything

SCENARIO = everything(faults=[{"slot": 50, "churn": {"mean_up_slots": 80, "mean_down_slots": 10}}])


def run_until(directory, stop=None):
    """Press Ctrl-C once the run is at slot `stop`. Returns the slots that it told of."""
    seen = []

    def on_progress(slot):
        seen.append(slot)
        if stop and slot >= stop:
            signal.raise_signal(signal.SIGINT)

    if stop:
        with pytest.raises(KeyboardInterrupt):
            simulate_into(directory, directory.experiment(), on_progress)
    else:
        simulate_into(directory, directory.experiment(), on_progress)
    return seen


def stored(folder):
    summary = json.loads((folder / "summary.json").read_text()) | {"timing": None}
    return summary, {path.name: path.read_text() for path in folder.glob("*.csv")}


@pytest.fixture
def stopped(tmp_path, monkeypatch):
    """A run that was interrupted at slot 300, with a checkpoint after every window."""
    monkeypatch.setattr(Checkpoints, "is_due", lambda *_: True)
    directory = RunDirectory.create(prepare(dwcnc.load(SCENARIO)), tmp_path / "run", "fast")
    run_until(directory, 300)
    monkeypatch.undo()
    return directory


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return dwcnc.simulate(SCENARIO, out=tmp_path_factory.mktemp("whole")).path


def test_stopping_a_resumed_run_early_keeps_the_longer_result(stopped):
    shutil.rmtree(stopped.path / "checkpoints")
    before = stored(stopped.path)
    run_until(stopped, 100)
    assert stored(stopped.path) == before
    assert before[0]["slots"] == 300


def test_the_tables_stay_even_if_the_summary_is_gone(stopped):
    shutil.rmtree(stopped.path / "checkpoints")
    tables = stored(stopped.path)[1]
    (stopped.path / "summary.json").unlink()
    run_until(stopped, 100)
    assert {path.name: path.read_text() for path in stopped.path.glob("*.csv")} == tables


def test_a_damaged_note_of_the_ends_does_not_hide_whole_tables(whole, tmp_path):
    (shutil.copytree(whole, tmp_path / "run") / "ends.json").write_text("")
    assert len(dwcnc.open_run(tmp_path / "run").nodes) == 6


def test_a_run_resumes_from_its_checkpoint_to_the_same_result(stopped, whole):
    assert run_until(stopped)[0] == 304
    assert stored(stopped.path) == stored(whole)


@pytest.mark.parametrize("damage", ["empty", "half", "flipped", "release", "faults"])
@pytest.mark.slow
def test_an_unfit_checkpoint_is_replayed_instead(stopped, whole, damage, monkeypatch, caplog):
    path = stopped.path / "checkpoints/latest.npz"
    content, middle = path.read_bytes(), path.stat().st_size // 2
    if damage == "release":
        monkeypatch.setattr(checkpoints, "_release", lambda: b"another")
    elif damage == "faults":
        scenario = stopped.path / "scenario.yaml"
        scenario.write_text(scenario.read_text() + "# edited\n")
    else:
        flipped = (
            content[:middle] + bytes(byte ^ 255 for byte in content[middle:][:400]) + content[middle + 400 :]
        )
        path.write_bytes({"empty": b"", "half": content[:middle], "flipped": flipped}[damage])
    assert run_until(stopped)[0] == 4
    assert "replayed" in caplog.text and str(path) in caplog.text
    assert not path.with_name("200.npz").exists()
    assert stored(stopped.path) == stored(whole)


@pytest.mark.parametrize("slot", [4, 123, 200, 299])
@pytest.mark.slow
def test_a_slot_is_explained_the_same_from_a_checkpoint(stopped, slot):
    saved, experiment = Checkpoints(stopped.path).state_by(slot, []), stopped.experiment()
    assert saved["slot"] == slot - slot % 4
    assert explain(experiment, [], slot, 2, saved) == explain(experiment, [], slot, 2)


def test_checkpoints_are_thinned_to_stay_within_their_room(monkeypatch, request):
    monkeypatch.setattr(checkpoints, "MOST_BYTES", 50_000)
    folder = request.getfixturevalue("stopped").path / "checkpoints"
    sizes = {int(path.stem): path.stat().st_size for path in folder.glob("[0-9]*.npz")}
    assert 300 in sizes and 1 < len(sizes) < 75
    assert sum(sizes.values()) <= 50_000


@pytest.mark.slow
def test_a_cluster_resumes_from_the_states_of_its_nodes(tmp_path, whole):
    """The coordinator, and so its clock for checkpoints, is in another process."""
    (tmp_path / "sitecustomize.py").write_text(
        "import dwcnc.results.checkpoints as each\n"
        "each.Checkpoints.is_due = lambda self, slowness: not list(self._folder.glob('1??.npz'))\n"
    )
    script = f"import dwcnc; dwcnc.run({SCENARIO!r}, out='run', timeout=60.0)"
    paths = [str(tmp_path), *sys.path]
    subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        check=True,
        timeout=PATIENCE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(paths)},
    )
    directory = RunDirectory.open(tmp_path / "run")
    assert run_until(directory)[0] == 104
    assert stored(directory.path) == stored(whole)


@pytest.mark.parametrize("table", COLUMNS)
def test_a_table_that_was_cut_is_refused(whole, table, tmp_path):
    path = shutil.copytree(whole, tmp_path / "run") / f"{table}.csv"
    lines = path.read_text().splitlines(keepends=True)
    for kept in (1, len(lines) // 2, len(lines) - 1):
        path.write_text("".join(lines[:kept]))
        with pytest.raises(dwcnc.InputError, match=f"{table}.csv: the table is cut short"):
            getattr(dwcnc.open_run(path.parent), table)
    path.write_text("".join(lines).rstrip("\n"))
    assert len(getattr(dwcnc.open_run(path.parent), table)) == len(lines) - 1


def test_a_table_that_was_cut_inside_its_last_number_is_refused(whole, tmp_path):
    path = shutil.copytree(whole, tmp_path / "run") / "nodes.csv"
    path.write_text(path.read_text()[:-2])
    with pytest.raises(dwcnc.InputError, match="cut short"):
        _ = dwcnc.open_run(path.parent).nodes


@pytest.mark.parametrize("table", ["series", "nodes", "control", "backlogs", "delays"])
def test_a_cut_shows_in_a_run_without_a_note_of_its_ends(table, tmp_path):
    run = shutil.copytree(Path(__file__).parents[1] / "stored/format1/simulated", tmp_path / "run")
    path = run / f"{table}.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(dwcnc.InputError, match="cut short"):
        getattr(dwcnc.open_run(run), table)


LOOPING = """
import numba
from dwcnc.policy import Policy

{}
def decide(view):
    if view.slot == 150:
        print("looping")
        while view.state[0] >= 0:
            view.state[0] = (view.state[0] + 1) % 7

policy = Policy(decide, name="loops", state=1)
"""


def stop_looping(tmp_path, decorator, stop, *options):
    (tmp_path / "loops.py").write_text(LOOPING.format(decorator))
    line = [sys.executable, "-um", "dwcnc", "simulate", "diamond", "--policy=loops.py", "--out=run", *options]
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(line, cwd=tmp_path, stdout=log, stderr=log) as run,
    ):
        try:
            wait_until(lambda: "looping" in (tmp_path / "log").read_text())
            run.send_signal(stop)
            assert run.wait(PATIENCE) == 130
        finally:
            run.kill()


@pytest.mark.slow
def test_a_policy_that_loops_in_the_pilot_run_is_named(tmp_path):
    stop_looping(tmp_path, "", signal.SIGTERM)
    assert "still deciding for node 'camera' in slot 150" in " ".join((tmp_path / "log").read_text().split())


@pytest.mark.parametrize(("decorator", "stop"), [("", signal.SIGINT), ("@numba.njit", signal.SIGTERM)])
@pytest.mark.slow
def test_a_policy_that_loops_can_be_stopped(tmp_path, decorator, stop):
    stop_looping(tmp_path, decorator, stop, "--slots=2000")
    summary = dwcnc.open_run(tmp_path / "run").summary
    assert (summary["state"], summary["slots"]) == ("interrupted", 150)
    assert "The policy was still deciding for node 'camera' in slot 150." in summary["warnings"]
