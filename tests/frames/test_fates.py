"""Frames are admitted, dropped and lost whole, and each has one row."""

import json
import os
import signal

import numpy as np
import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.engine.simulation import Simulator
from dwcnc.policy import Policy, process, send, transmit
from dwcnc.results import checkpoints, frame_log
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from dwcnc.scenario.resolve import resolve
from tests.cluster.harness import Cluster, results, simulated
from tests.cluster.processes import Run
from tests.frames.lines import delays, every, fan, line
from tests.mechanisms.drawing import mixed_scenario
from tests.results.test_memory import held

SLOW = [("radio", 1), ("wire", 1, 4), ("function", 1, 1, 0.1)]


def assert_whole(run, sums=True):
    """The table has every frame once. Its sizes add up to the ledger, unless frames have several parts."""
    frames, ledger = run.frames, run.summary["ledger"]
    for _, own in frames.groupby(
        [name for name in ("source", "destination", "service", "repeat") if name in frames]
    ):
        assert own["number"].tolist() == list(range(len(own)))
    amounts = {name: ledger[name] for name in ("delivered", "queued", "refused")} | ledger["lost_by"]
    assert not sums or frames.groupby("fate")["size"].sum().to_dict() == pytest.approx(
        {k: v for k, v in amounts.items() if v}
    )
    assert frames["fate"].value_counts().to_dict() == {
        k: v for k, v in run.summary["frames"]["fates"].items() if v
    }
    assert (frames["ended"].isna() == (frames["fate"] == "queued")).all()


@pytest.mark.parametrize("seed", range(40))
def test_the_table_agrees_with_the_ledger_under_all_mechanisms(seed):
    scenario = mixed_scenario(4 * seed)
    for demand in scenario["demands"]:
        demand.get("inputs", {"a": demand})["a"].setdefault("size", 0.2)
    run = dwcnc.simulate(scenario)
    assert_whole(run, sums=not any(each.branch for each in resolve(dwcnc.load(scenario)).commodities))


def test_a_buffer_admits_only_whole_frames():
    scenario = line([("wire", 1, 0)], every(4, 10), slots=400)
    scenario["node_types"]["n0"]["buffer"] = 25
    run = dwcnc.simulate(scenario)
    assert_whole(run)
    assert run.summary["frames"]["fates"] == {"delivered": 39, "refused": 59, "queued": 2}
    assert delays(run).max() <= 20


@pytest.mark.parametrize("name", ["adaptive", "dwcnc"])
def test_buffers_of_one_frame_pass_frames_that_grow(name):
    steps = [("radio", 5), ("function", 5, 1, 3), ("wire", 10, 2)]
    scenario = line(steps, every(30, 10), policy={"name": name, "v": 0})
    for kind, buffer in zip(scenario["node_types"].values(), (10, 30, 1), strict=True):
        kind["buffer"] = buffer
    run = dwcnc.simulate(scenario)
    assert set(run.frames["fate"]) <= {"delivered", "queued"}
    assert set(delays(run, since=100)) == {2 + 2 + 3 + 2}


@pytest.mark.parametrize(
    ("deadline", "fate"), [(5, "expired"), (22, "expired"), (33, "expired"), (34, "delivered")]
)
def test_a_late_frame_is_dropped_wherever_it_is(deadline, fate):
    run = dwcnc.simulate(line(SLOW, every(50, 10, deadline=deadline, late="drop"), slots=500))
    assert_whole(run)
    assert set(zip(run.frames["fate"], run.frames["ended"] - run.frames["admitted"], strict=True)) == {
        (fate, deadline)
    }
    assert run.summary["on_time"] == (fate == "delivered")


@pytest.mark.parametrize(
    ("fault", "fate", "ended"),
    [
        ({"slot": 5, "crash": "n0"}, "crash", 5),
        ({"slot": 5, "crash": "n1"}, "delivered", 34 + 4 + 3),  # the receiver starts its count again
        ({"slot": 5, "sleep": "n1"}, "delivered", 34 + 3),
        ({"slot": 5, "cut": ["n0", "n1"]}, "delivered", 34 + 3),
        ({"slot": 22, "crash": "n2"}, "crash", 22),
        ({"slot": 30, "crash": "n2"}, "crash", 30),
        ({"slot": 30, "sleep": "n2"}, "delivered", 34 + 3),
    ],
)
def test_a_fault_in_mid_frame(fault, fate, ended):
    run = dwcnc.simulate(line(SLOW, every(100, 10), slots=100, faults=[fault | {"duration": 3}]))
    assert run.frames[["fate", "ended"]].values.tolist() == [[fate, ended]]


def test_a_lost_instruction_loses_whole_frames():
    run = dwcnc.simulate(
        fan([[0.7]], {"size": 0.4, "rate": 0.5}, slots=2000, control={"loss": {"instruction": 0.3}})
    )
    assert_whole(run)
    assert (run.frames["fate"] == "instruction").mean() == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(
    "arrivals", ["poisson", "constant", {"kind": "onoff", "mean_on_slots": 9, "mean_off_slots": 20}]
)
def test_faults_change_neither_the_numbers_nor_the_times_of_frames(arrivals):
    scenario = line([("wire", 9, 0)], {"size": 3, "rate": 1, "arrivals": arrivals}, slots=30_000)
    calm, struck = (
        dwcnc.simulate(scenario | {"faults": each}).frames
        for each in ([], [{"slot": 9, "crash": "n0", "duration": 99}])
    )
    assert calm[["number", "admitted"]].equals(struck[["number", "admitted"]])
    assert "refused" in set(struck["fate"])
    assert len(calm) == pytest.approx(10_000, rel=0.08)


@pytest.mark.parametrize(("victim", "slot"), [("n0", 55), ("n1", 55), ("n1", 65), ("n2", 80)])
@pytest.mark.parametrize("sends", range(4))
def test_a_kill_at_any_step_in_mid_frame_replays(victim, slot, sends):
    experiment = prepare(dwcnc.load(line(SLOW, every(25, 10), slots=160)))
    cluster = Cluster(experiment, sends)
    cluster.run(until=lambda: cluster.slot == slot).living[victim].sends_left = sends
    cluster.run(until=lambda: cluster.slot == slot + 20).start(victim)
    summary, tables = results(cluster.run().recorder)
    assert [event.kind for event in cluster.logged] == ["crash", "restore"]
    assert (summary, tables) == results(simulated(experiment, cluster.logged))
    assert [row.split(",")[3] for row in tables["frames"].splitlines()].count("2") == 1


@pytest.mark.slow
def test_real_processes_that_are_killed_in_mid_frame_replay(tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(line(SLOW, every(11, 10), slots="forever", warmup=0)))
    with Run(tmp_path / "run", tmp_path / "s.json", "--pace", 300, "--timeout", 1) as live:

        def processes():
            return {each["id"]: each for each in live.status()["processes"]}

        for victim in "n2", "n1", "n0":
            live.wait_for_slot(live.status()["slot"] + 80)
            os.kill(processes()[victim]["pid"], signal.SIGKILL)
            live.wait_for(lambda victim=victim: processes()[victim]["state"] == "evicted")
        live.wait_for_slot(live.status()["slot"] + 30)
        live.command.send_signal(signal.SIGINT)
        live.command.wait()
    run = dwcnc.open_run(tmp_path / "run")
    assert_whole(run)
    assert {"crash", "delivered", "refused"} <= set(run.frames["fate"])
    again = dwcnc.replay(tmp_path / "run")
    assert again.digest == run.digest
    assert again.frames.equals(run.frames)


def test_a_resource_keeps_its_progress_while_another_takes_the_frame_over():
    def decide(view):
        if view.node == 0 and view.frames[0]:
            seen.append((view.frame_size[0], *view.begun["left"][:, 0], view.decoded[0, 0]))
            transmit(view, 0, 0, [0]) if view.slot % 2 else send(view, 0, 0)

    seen, wires = [], [{"from": "a", "to": "b0", "rate": 0.5}]
    run = dwcnc.simulate(fan([[1]], every(100, 3), slots=20, wires=wires), policy=Policy(decide))
    assert seen == [(3, 0, 0, 0, 0), (0, 0, 2, 0, 1), (0, 0, 0, 2.5, 1), (0, 0, 1, 0, 2), (0, 0, 0, 2, 2)]
    assert delays(run).tolist() == [5]


def test_a_policy_that_knows_nothing_of_frames_works_on_two_at_once():
    def decide(view):
        if view.node == 0:
            process(view, 0, 0)
            send(view, 0, 0)
        elif view.can_process[0]:
            process(view, 0, 0)

    scenario = line([("wire", 1, 0), ("function", 100, 1, 1)], every(5, 10), slots=1000)
    scenario["node_types"]["n0"] = {"processing": [{"ops": 1, "cost": 1}]}
    scenario["services"]["s"][0].pop("runs_on")
    scenario["demands"][0]["to"], scenario["policy"] = {"any": ["n0", "n1"]}, {"name": "dwcnc"}
    assert set(delays(dwcnc.simulate(scenario, policy=Policy(decide)))) == {10, 11}


def test_a_copy_of_a_stepped_run_has_the_rows_so_far_and_then_its_own():
    def advance(simulation, slots):
        for _ in range(slots):
            for view in simulation.views().values():
                simulation.policy.decide(view)
            simulation.step()
        return simulation

    scenario = line(SLOW, every(11, 10), slots=200)
    first = advance(dwcnc.Simulation(scenario), 100)
    twin = first.copy()
    for node in "n1", "n2":
        twin.views()
        twin.fault("crash", node, duration=5)
    assert_whole(struck := advance(twin, 100).result())
    assert "crash" in set(struck.frames["fate"])
    assert advance(first, 100).result().frames.equals(dwcnc.simulate(scenario).frames)


@pytest.mark.parametrize("damage", [None, b"x"])
def test_a_run_that_goes_on_from_a_checkpoint_has_the_same_table(damage, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(checkpoints.Checkpoints, "is_due", lambda *_: True)
    experiment = prepare(dwcnc.load(line(SLOW, {"size": 0.5, "rate": 0.9}, slots=300)))
    directory = RunDirectory.create(experiment, tmp_path / "run", "fast")
    simulate_into(directory, experiment, until=200)
    assert_whole(dwcnc.open_run(directory.path))
    if damage:
        spool = directory.path / "checkpoints/frames.part.csv"
        spool.write_bytes(spool.read_bytes().replace(b"7", damage))
    simulate_into(directory, experiment)
    assert ("replayed from its start" in caplog.text) == bool(damage)
    assert dwcnc.open_run(directory.path).frames.equals(dwcnc.simulate(experiment.written).frames)
    assert not (directory.path / "checkpoints/frames.part.csv").exists()


def test_a_table_that_is_cut_short_is_refused(tmp_path):
    path = dwcnc.simulate(line(SLOW, every(11, 10)), out=tmp_path / "run").path / "frames.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-3]))
    with pytest.raises(dwcnc.InputError, match="cut short"):
        dwcnc.open_run(path.parent).frames  # noqa: B018


def test_a_stored_run_holds_no_more_after_ten_times_the_slots(tmp_path):
    simulation = Simulator(prepare(dwcnc.load(line([("wire", 4, 0)], every(0.5, 1), slots="forever"))))
    simulation.recorder.frames.keep_rows(checkpoints.Checkpoints(tmp_path).spool(simulation.experiment, None))
    sizes = []
    for end in 10_000, 100_000:
        simulation.advance(end)
        table = simulation.recorder.frames.table()
        sizes.append((held(simulation, set()), simulation.world.store.counts["used"][0]))
    assert sizes[0] == sizes[1]
    assert table.end["rows"] == str(table).count("\n") - 1 == 200_000


def test_a_run_stops_at_the_limit_on_frames_and_keeps_its_results(tmp_path, monkeypatch):
    monkeypatch.setattr(frame_log, "MAX_FRAMES", 100)
    with pytest.raises(dwcnc.Error, match="more than 100 frames queued"):
        dwcnc.simulate(line([("wire", 1, 0)], every(0.5, 1)), out=tmp_path / "run")
    assert np.sum(dwcnc.open_run(tmp_path / "run").frames["fate"] == "queued") > 100
