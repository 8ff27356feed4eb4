"""Faults on real processes."""

import json
import os
import random
import signal
import subprocess

import psutil
import pytest

import dwcnc
from dwcnc.cli.main import main
from tests.cluster import processes
from tests.cluster.processes import Run, is_gone, wait_until

FOREVER = ("diamond", "--slots", "forever", "--pace", 200, "--warmup", 0)


@pytest.fixture
def command(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main([*map(str, arguments), "--json"])
        out, err = capsys.readouterr()
        return end.value.code, json.loads(out) if out else err

    return call


def stop(run):
    run.wait_for_slot(run.status()["slot"] + 5)
    run.command.send_signal(signal.SIGINT)
    _, summary, err = run.finish()
    assert dwcnc.replay(run.folder).summary["faults"] == summary["faults"]
    return [(each["kind"], each["targets"], each["origin"]) for each in summary["faults"]], err


def wait_for_state(run, name, state):
    run.wait_for(lambda: run.process(name)["state"] == state)


def test_planned_faults_give_the_fast_engines_result(tmp_path):
    faults = [
        {"slot": 0, "sleep": "north", "duration": 20},
        {"slot": 40, "crash": ["north", "south"], "duration": 1},
        {"slot": 60, "partition": [["north"]], "duration": 30},
        {"slot": 100, "churn": {"mean_up_slots": 40, "mean_down_slots": 5}},
    ]
    settings = {"slots": 200, "overrides": {"faults": faults, "policy.v": 5}}
    cluster, fast = dwcnc.run("diamond", out=tmp_path, **settings), dwcnc.simulate("diamond", **settings)
    assert (cluster.digest, cluster.summary["faults"]) == (fast.digest, fast.summary["faults"])
    assert cluster.summary["ledger"]["lost"] > 0


@pytest.mark.slow
def test_commands_break_and_restore_a_live_run(tmp_path, command):
    with Run(tmp_path, *FOREVER) as run:
        run.wait_for_slot(20)
        first = psutil.Process(run.process("north")["pid"])
        assert command("fault", "crash", "north", "--run", tmp_path)[0] == 0
        wait_until(lambda: is_gone(first))
        shown = command("status", tmp_path)[1]["processes"]
        assert {"role": "node", "id": "north", "pid": None, "state": "crashed"} in shown
        command("fault", "restore", "north", "--run", tmp_path)
        wait_for_state(run, "north", "up")
        assert run.process("north")["pid"] != first.pid
        command("fault", "partition", "north", "--run", tmp_path)
        one, other = run.status()["cuts"]
        command("fault", "restore", *one, "--run", tmp_path)
        assert command("status", tmp_path)[1]["cuts"] == [other]
        for bad, cause in [
            ("crash nroth", "did you mean 'north'"),
            ("cut north", "its two nodes"),
            ("cut north south", "no link between"),
            ("restore south", "nothing to restore"),
            ("churn", "--mean-up-slots"),
        ]:
            code, err = command("fault", *bad.split(), "--run", tmp_path)
            assert (code, cause in err) == (2, True)
        faults, _ = stop(run)
    assert [kind for kind, _, _ in faults] == ["crash", "restore", "partition", "restore"]
    assert command("fault", "crash", "north", "--run", tmp_path) == (2, f"error: {tmp_path} is not running\n")


@pytest.mark.slow
def test_status_and_fault_find_the_live_run_behind_a_newer_one(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with Run(tmp_path / "runs/live", *FOREVER) as run:
        run.wait_for_slot(1)
        newer = command("simulate", "offload", "--slots", 10)[1]["path"]
        assert command("status")[1]["path"] == str(run.folder)
        assert command("fault", "sleep", "north")[0] == 0
        assert "is a run of the fast engine" in command("status", newer)[1]


@pytest.mark.slow
def test_a_stopped_node_is_evicted_and_taken_back(tmp_path):
    with Run(tmp_path, *FOREVER, "--timeout", 1.5) as run:
        run.wait_for_slot(20)
        pid = run.process("north")["pid"]
        os.kill(pid, signal.SIGSTOP)
        wait_for_state(run, "north", "evicted")
        run.wait_for_slot(run.status()["slot"] + 5)
        os.kill(pid, signal.SIGCONT)
        wait_for_state(run, "north", "up")
        faults, _ = stop(run)
    assert faults == [("crash", ["north"], "detected"), ("restore", ["north"], "detected")]


SLOW_POLICY = """
import ctypes, os, pathlib
import numba
from dwcnc.policy import Policy, builtin

base, door = builtin("dwcnc").decide, pathlib.Path({door!r})
read = ctypes.CDLL(None).read
read.argtypes, read.restype = [ctypes.c_int, ctypes.c_void_p, ctypes.c_size_t], ctypes.c_ssize_t

@numba.njit(nogil=False)
def hold_the_lock(pipe, address):
    read(pipe, address, 1)

def decide(view):
    if view.slot == 20 and view.node_ids[view.node] == "camera" and door.exists():
        byte = ctypes.c_char()
        {call}(os.open(door, os.O_RDWR), ctypes.addressof(byte), *{more})
    base(view)

policy = Policy(decide, name="slow", wraps=builtin("dwcnc"))
"""


@pytest.mark.parametrize(("holds_the_lock", "transport"), [(True, "tcp"), (False, "ipc")])
@pytest.mark.slow
def test_a_slow_policy_is_named_by_status_and_is_no_crash(tmp_path, command, holds_the_lock, transport):
    """Its call ends when a byte comes through `door`. An eviction meanwhile shows that a timeout passed."""
    door, policy = tmp_path / "door", tmp_path / "slow.py"
    call, more = ("hold_the_lock", ()) if holds_the_lock else ("read", (1,))
    policy.write_text(SLOW_POLICY.format(door=str(door), call=call, more=more))
    os.mkfifo(door)
    options = ("--slots", 40, "--policy", policy, "--transport", transport, "--timeout", 1.5)
    with Run(tmp_path / "run", "diamond", *options) as run, door.open("rb+", buffering=0) as opener:
        run.wait_for(lambda: run.status()["slot"] == 20 and run.status()["waiting_for"] == ["camera"])
        assert "The slot waits for: camera" in processes.dwcnc("status", run.folder).stdout
        channel = run.process("channel_server")["pid"]
        os.kill(channel, signal.SIGSTOP)
        run.wait_for(lambda: run.process("channel_server")["state"] == "starting")
        os.kill(channel, signal.SIGCONT)
        assert "camera" in command("status", run.folder)[1]["waiting_for"]
        door.unlink()
        opener.write(b"x")
        _, summary, _ = run.finish()
    assert [(each["targets"], each["noticed"]) for each in summary["faults"]] == [
        (["channel_server"], "silence")
    ]
    assert summary["digest"] == dwcnc.simulate("diamond", slots=40, policy=policy).digest


@pytest.mark.parametrize("victim", ["north", "channel_server"])
@pytest.mark.slow
def test_a_kill_is_named_and_replays(tmp_path, command, victim):
    with Run(tmp_path, "diamond", "--slots", 600, "--pace", 200) as run:
        run.wait_for_slot(20)
        os.kill(run.process(victim)["pid"], signal.SIGKILL)
        code, summary, err = run.finish()
    (fault,) = summary["faults"]
    assert (code, summary["state"], fault["targets"]) == (3, "finished", [victim])
    assert f"slot {fault['slot']}: " + ("node 'north'" if victim == "north" else "the channel server") in err
    assert command("replay", tmp_path)[1]["digest"] == summary["digest"]
    assert (summary["digest"] == dwcnc.simulate("diamond", slots=600).digest) == (victim == "channel_server")


@pytest.mark.slow
def test_resume_after_the_coordinator_is_killed(tmp_path, command):
    with Run(tmp_path, "diamond", "--slots", 300, "--pace", 25) as run:
        run.wait_for_slot(10)
        slot = command("fault", "crash", "north", "--duration", 100, "--run", tmp_path)[1]["slot"]
        os.kill(run.process("coordinator")["pid"], signal.SIGKILL)
        code, _, err = run.finish()
        assert [process for process in run.seen if not is_gone(process)] == []
    assert (code, "the coordinator died (SIGKILL)" in err, "dwcnc resume" in err) == (1, True, True)
    assert command("status", tmp_path)[1]["state"] == "killed"
    code, summary = command("resume", tmp_path)
    planned = {"faults": [{"slot": slot, "crash": "north", "duration": 100}]}
    expected = dwcnc.simulate("diamond", slots=300, overrides=planned)
    assert (code, summary["engine"], summary["digest"]) == (0, "cluster", expected.digest)
    assert dwcnc.open_run(tmp_path).series.equals(expected.series)


def test_replay_notices_an_edited_run(tmp_path, command):
    dwcnc.simulate("diamond", slots=200, out=tmp_path)
    scenario = tmp_path / "scenario.yaml"
    scenario.write_text(scenario.read_text().replace("seed: 1", "seed: 2"))
    code, err = command("replay", tmp_path)
    assert (code, "or fault log edited" in err) == (1, True)


def test_the_fast_engine_resumes_too(tmp_path, command):
    expected = dwcnc.simulate("diamond", slots=200, out=tmp_path)
    (tmp_path / "summary.json").unlink()
    summary = command("resume", tmp_path)[1]
    assert (summary["engine"], summary["digest"]) == ("fast", expected.digest)


@pytest.mark.slow
def test_a_full_disk_leaves_the_run_resumable(tmp_path):
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "none", tmp_path], check=False).returncode:
        pytest.skip("mounting a small file system needs root")
    try:
        with Run(tmp_path / "run", "diamond", "--slots", 300, "--pace", 20) as run:
            run.wait_for_slot(10)
            with (tmp_path / "filler").open("wb", buffering=0) as filler:

                def has_failed():
                    with pytest.raises(OSError, match="No space"):
                        for _ in range(1000):
                            filler.write(bytes(4096))
                    return run.command.poll() is not None

                wait_until(has_failed)
            code, _, err = run.finish()
        assert (code, "No space left on device" in err, "Traceback" in err) == (1, True, False)
        (tmp_path / "filler").unlink()
        resumed = processes.dwcnc("resume", tmp_path / "run", "--json")
        assert json.loads(resumed.stdout)["digest"] == dwcnc.simulate("diamond", slots=300).digest
    finally:
        subprocess.run(["umount", tmp_path], check=True)


@pytest.mark.slow
def test_every_process_is_killed_three_times(tmp_path, command):
    victims = 3 * [*map(str, range(1, 12)), "channel_server"]
    random.Random(1).shuffle(victims)
    with Run(tmp_path, "paper", "--slots", "forever", "--set", "policy.v=20") as run:
        run.wait_for_slot(20)
        for name in victims:
            victim = run.process(name)
            os.kill(victim["pid"], signal.SIGKILL)
            run.wait_for(lambda: run.process(victim["id"])["pid"] != victim["pid"])  # noqa: B023
            if victim["role"] == "node":
                run.wait_for(lambda: command("fault", "restore", victim["id"], "--run", tmp_path)[0] == 0)  # noqa: B023
            run.wait_for_slot(run.status()["slot"] + 2)
        faults, _ = stop(run)
        assert [process for process in run.seen if not is_gone(process)] == []
    ledger = dwcnc.open_run(tmp_path).summary["ledger"]
    assert sum(kind == "crash" for kind, _, _ in faults) == len(victims)
    assert ledger["lost"] > 0
    assert ledger["admitted"] == pytest.approx(
        ledger["delivered"] + ledger["queued"] + ledger["lost"], abs=1e-7
    )
