"""What the commands print, and their exit codes."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.engine.simulation import Simulator
from dwcnc.model.faults.events import Event
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Outcome
from dwcnc.results.preparing import prepare


def test_json_is_one_object_and_progress_is_elsewhere(command):
    code, out, err = command("simulate", "pair.json", "--json")
    printed = json.loads(out)
    stored = Path(printed.pop("path"))
    assert (code, stored.parent) == (0, Path.cwd() / "runs")
    assert printed == json.loads((stored / "summary.json").read_text())
    assert "Starting" in err


def test_the_readable_summary_gives_the_measures_and_the_folder(command):
    code, out, _ = command("simulate", "pair.json", "--slots", 1000, "--set", "demands.0.deadline=5")
    result, text = dwcnc.open_run(), " ".join(out.split())
    assert code == 0
    for words in (
        "pair: 1,000 slots on the fast engine, policy dwcnc, warm-up 500, seed 1",
        "Cost 1 per slot",
        "mean 1 slots, with 100.0% of offered data delivered",
        "On time 100.0%",
        "settled by the end of warm-up; stable",
        "= 1,998 delivered + 2 queued + 0 lost",
        result.digest,
        str(result.path),
    ):
        assert words in text
    assert "Warning" not in text


def test_a_misleading_cost_is_printed_with_its_warning(command):
    code, out, _ = command("simulate", "paper", "--set", "policy.v=10000", "--slots", 2000)
    assert code == 0
    assert "almost nothing is delivered" in out
    assert "not settled" in out


def test_the_last_set_wins_and_options_win_over_it(command):
    changes = ["load=2", "policy.v=3", "policy={v: 4}", "policy.v=1e1", "seed=8", "load=0.5"]
    sets = [word for change in changes for word in ("--set", change)]
    assert command("simulate", "pair.json", "--seed", 9, "--slots", "1e2", "--warmup", 7, *sets).code == 0
    stored = dwcnc.open_run().scenario
    assert (stored.load, stored.policy.v, stored.seed, stored.slots, stored.warmup) == (0.5, 10, 9, 100, 7)


def test_out_may_start_at_home(command, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert command("simulate", "pair.json", "--out=~/first").code == 0
    assert dwcnc.open_run("~/first").path == tmp_path / "home" / "first"


def test_check_describes_a_scenario_and_stores_nothing(command, tmp_path):
    code, out, err = command("check", "paper", "--json")
    counts = {"nodes": 11, "links": 70, "commodities": 48, "flows": 112, "offered": pytest.approx(78.4)}
    assert (code, err) == (0, "")
    assert json.loads(out).items() >= counts.items()
    assert "paper is valid" in command("check", "paper").out
    assert not (tmp_path / "runs").exists()


def test_a_failed_run_exits_1_with_its_partial_result(command):
    code, out, err = command("simulate", "pair.json", "--slots", 10**6, "--set", "load=5e5", "--json")
    assert (code, json.loads(out)["state"]) == (1, "failed")
    assert "error: stopped after" in err


def test_nowhere_to_store_the_run_exits_1(command, tmp_path):
    (tmp_path / "runs").touch()
    code, out, err = command("simulate", "pair.json", "--json")
    assert (code, out) == (1, "")
    assert "name another with --out" in err


def test_a_death_that_no_fault_asked_for_exits_3(command, monkeypatch):
    def launch(launcher, directory, *_):
        crash = Event(slot=60, kind="crash", nodes=(0,), hold=None, origin="detected")
        simulate_into(directory, directory.experiment(), logged=[crash])

    monkeypatch.setattr("dwcnc.launcher.local.Launcher.launch", launch)
    code, out, _ = command("run", "pair.json")
    assert code == 3
    assert "slot 60: crash a (detected), 2 source units lost" in out
    assert "failed unasked at slot 60" in out


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_exits_130_with_the_partial_result(command, monkeypatch, stop):
    advance = Simulator.advance_window

    def advance_until_ctrl_c(simulation, end):
        advance(simulation)
        if simulation.slot == 40:
            signal.raise_signal(stop)

    monkeypatch.setattr(Simulator, "advance_window", advance_until_ctrl_c)
    code, out, _ = command("simulate", "pair.json", "--slots", "forever", "--json")
    assert (code, json.loads(out)["state"], json.loads(out)["slots"]) == (130, "interrupted", 40)


def test_ctrl_c_while_compiling_exits_130(command, monkeypatch):
    monkeypatch.setattr(Simulator, "__init__", lambda *_: signal.raise_signal(signal.SIGINT))
    code, out, err = command("simulate", "pair.json", "--json")
    assert (code, out) == (130, "")
    assert "Interrupted before the first slot" in err


def test_version(command):
    assert command("--version") == (0, f"dwcnc {dwcnc.__version__}\n", "")


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dwcnc", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "simulate" in done.stdout
    assert imported & {"typer", "numba", "pandas", "scipy"} == {"typer"}


@pytest.mark.parametrize("line", ["resume first", "replay first", "explain first --slot 1 --node a"])
def test_what_a_policy_prints_stays_out_of_the_json(command, tmp_path, line):
    source = "from dwcnc.policy import Policy\npolicy = Policy(lambda view: print('deciding'), name='mine')"
    (tmp_path / "mine.py").write_text(source)
    endings = [command("simulate", "pair.json", "--out", "first", "--policy", "mine.py", "--json")]
    if "resume" in line:
        (tmp_path / "first/summary.json").unlink()
    endings.append(command(*line.split(), "--policy", "mine.py", "--json"))
    for code, out, err in endings:
        assert (code, type(json.loads(out))) == (0, dict)
        assert "deciding" in err


def test_a_stored_warm_up_under_other_slots_is_pointed_out(command):
    assert "warmup" not in command("simulate", "pair.json", "--slots", 100, "--out", "first").err
    stored = ("simulate", "first/scenario.yaml", "--json")
    _, out, err = command(*stored, "--slots", 400)
    assert json.loads(out)["warmup"] == 50
    assert "Keeping the scenario's warmup of 50" in err
    assert "set it to null for half the slots" in command(*stored, "--slots", 40).err
    _, out, err = command(*stored, "--slots", 40, "--warmup", "null")
    assert (json.loads(out)["warmup"], "warmup" in err) == (20, False)


@pytest.mark.parametrize("option", ["--pace 5", "--transport tcp", "--timeout 9"])
def test_the_fast_engine_refuses_to_resume_with_an_option_of_the_cluster(command, option):
    summary = dwcnc.simulate("pair.json", out="run").path / "summary.json"
    summary.unlink()
    code, out, err = command("resume", "run", *option.split())
    assert (code, out, summary.exists()) == (2, "", False)
    assert f"is a run of the fast engine: leave out {option.split()[0]}, which" in err


def test_the_replay_of_a_killed_run_says_how_far_it_goes(command):
    experiment = prepare(dwcnc.load("pair.json"))
    recorder, _ = simulate_into(None, experiment, until=30)
    directory = RunDirectory.create(experiment, Path("run"), "fast")
    directory.write_results(recorder, Outcome("fast", "running", None, None))
    code, out, err = command("replay", "run", "--json")
    assert (code, json.loads(out)["slots"]) == (0, 30)
    assert "covers only the 30 slots of its last summary" in err
    command("resume", "run")
    code, out, err = command("replay", "run", "--json")
    assert (code, json.loads(out)["slots"], "covers only" in err) == (0, 100, False)
