"""Real bytes in a run: what arrives, when, and on which engine."""

import hashlib
import json
import tracemalloc

import psutil
import pytest

import dwcnc
from dwcnc.app import App
from dwcnc.results.preparing import prepare
from tests.apps.systems import SOURCE, hashing, relay, shouted, written
from tests.cluster.harness import Cluster, results, simulated
from tests.cluster.processes import Run
from tests.cluster.processes import dwcnc as command
from tests.frames.lines import delays
from tests.graphs.systems import studio
from tests.mechanisms.drawing import mixed_scenario


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sized(frame, result):
    return App({"input": lambda node, number: bytes(frame)}, {"s.1": lambda taken: bytes(result)})


def test_each_delivered_frame_has_its_result_and_the_folder_keeps_it():
    run = dwcnc.simulate(relay(), app=written(), out="run")
    for each in (run, dwcnc.open_run("run")):
        assert [(row["number"], content) for row, content in each.outputs()] == [
            (n, shouted(n)) for n in range(20)
        ]
    assert run.frames["sha256"].tolist() == [hashlib.sha256(shouted(n)).hexdigest() for n in range(20)]


@pytest.mark.parametrize(("frame", "result", "delay"), [(10_000, 5000, 12), (30_000, 1000, 18), (2000, 0, 4)])
def test_links_go_by_real_lengths_and_work_and_the_ledger_by_stated_ones(frame, result, delay):
    run = dwcnc.simulate(relay(), app=sized(frame, result))
    assert set(delays(run)) == {delay}
    assert run.summary["ledger"]["admitted"] == 200
    assert {content for _, content in run.outputs()} == {bytes(result)}


def test_a_buffer_goes_by_real_lengths():
    scenario = relay()
    scenario["node_types"]["n0"]["buffer"] = 25
    assert "refused" not in dwcnc.simulate(scenario, app=sized(20_000, 1)).summary["frames"]["fates"]
    assert set(dwcnc.simulate(scenario, app=sized(26_000, 1)).frames["fate"]) == {"refused"}


def test_a_run_is_not_judged_by_a_bound_for_other_sizes():
    small = dwcnc.simulate(relay(slots=4000, warmup=2000), overrides={"load": 5}, app=sized(100, 1)).summary
    assert small["bound"]["max_load"] < 5 and small["stable"] and small["bound"]["gap"] is None
    assert "real lengths" in " ".join(dwcnc.simulate(relay(), app=sized(80_000, 1)).summary["warnings"])


def test_the_digest_covers_the_results():
    apps = [written(SOURCE.replace("upper", method), f"{method}.py") for method in ("upper", "lower")]
    assert len({dwcnc.simulate(relay(), app=app).digest for app in apps}) == 2


def test_a_join_gets_the_parts_of_one_frame_in_the_order_that_it_takes_them():
    sources = {name: lambda node, number: f"{node}{number}".encode() for name in ("sound", "video")}
    run = dwcnc.simulate(
        studio(slots=200), app=App(sources, {"mix": lambda video, sound: video + b"+" + sound})
    )
    found = [(row["destination"], row["number"], content) for row, content in run.outputs()]
    assert {to for to, *_ in found} == {"x", "y"} and len(found) > 30
    assert all(content == f"cam{number}+mic{number}".encode() for _, number, content in found)


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(e, marks=pytest.mark.slow) for e in range(4, 30))]
)
def test_both_engines_agree_under_all_mechanisms(seed):
    scenario = mixed_scenario(4 * seed)
    for demand in scenario["demands"]:
        demand.get("inputs", {"a": demand})["a"].setdefault("size", 0.2)
    experiment = prepare(scenario := dwcnc.load(scenario), app=hashing(scenario))
    cluster = Cluster(experiment, seed, slot=seed % 3 * 17, duplicates=0.05).run()
    assert cluster.logged == []
    assert results(cluster.recorder) == results(simulated(experiment))


@pytest.mark.parametrize("victim", ["cam", "near", "hub", "y"])
@pytest.mark.parametrize("sends", range(0, 60, 7))
def test_after_a_kill_at_any_instant_each_result_is_delivered_once_or_lost(victim, sends):
    experiment = prepare(scenario := dwcnc.load(studio(slots=90)), app=hashing(scenario))
    cluster = Cluster(experiment, sends)
    cluster.run(until=lambda: cluster.slot == 40)
    cluster.living[victim].sends_left = sends
    cluster.run()
    assert cluster.logged and results(cluster.recorder) == results(simulated(experiment, cluster.logged))


def test_a_frame_of_64_mb_crosses_processes():
    large = "import random\n" + SOURCE.replace(
        'f"{node} {number}".encode().ljust(10_000)', "random.Random(1).randbytes(2**26)"
    )
    scenario, app = relay(slots=30, units={"bits_per_unit": 8e7}), written(large.replace("[:5000]", ""))
    run = dwcnc.run(scenario, app=app, out="run")
    assert [len(content) for _, content in run.outputs()] == [2**26]
    assert run.digest == dwcnc.simulate(scenario, app=app).digest
    assert run.control["air_bytes"].sum() < 10_000


@pytest.mark.slow
def test_processes_run_the_functions_and_a_slow_one_is_no_crash_and_a_kill_replays():
    slow = """
import os, pathlib, time

def shout(frame):
    pathlib.Path(f"ran-in-{os.getpid()}").touch()
    time.sleep(3 * frame.startswith(b"n0 1 ") * ("SLOW" in os.environ))
    return frame.upper()[:5000]

app = App(sources={"input": camera}, functions={"s.1": shout})
"""
    app = written(SOURCE + slow)
    (app.parent / "relay.json").write_text(json.dumps(relay()))
    options = ("--app", app, "--timeout", 1, "--pace", 100)
    with Run(app.parent / "run", "relay.json", *options, env={"SLOW": ""}) as run:
        run.wait_for_slot(100)
        pid = run.process("n1")["pid"]
        assert [each.name for each in app.parent.glob("ran-in-*")] == [f"ran-in-{pid}"]
        psutil.Process(pid).kill()
        summary = run.finish()[1]
    assert [each["kind"] for each in summary["faults"]][:1] == ["crash"] and summary["faults"][0][
        "slot"
    ] >= 100
    again = dwcnc.replay("run", app=app)
    assert again.digest == summary["digest"]
    ours, stored = ([content for _, content in each.outputs()] for each in (again, dwcnc.open_run("run")))
    assert ours == stored != []


def test_memory_does_not_grow_with_the_run():
    def peak(slots):
        app = App({"input": lambda node, number: number.to_bytes(4) * 250_000}, {"s.1": bytes.upper})
        tracemalloc.start()
        dwcnc.simulate(relay(slots=slots, units={"bits_per_unit": 8e6}), app=app)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(20)
    assert peak(4000) < peak(1000) + 10e6


def test_a_sweep_takes_the_app_to_its_workers():
    study = dwcnc.sweep(relay(), over={"seed": [1, 2]}, app=written(), workers=2, out="study")
    assert study.runs["digest"][0] == dwcnc.simulate(relay(), seed=1, app=written()).digest


def test_an_exception_names_its_place_and_leaves_a_run_that_opens():
    app = written(
        SOURCE.replace("    return frame.upper", "    1 / (b'3' not in frame)\n    return frame.upper")
    )
    cause = "function 's.1' at node 'n1', on frame 3 from 'n0'.*app.py.*8.*ZeroDivisionError"
    for engine in (dwcnc.simulate, dwcnc.run):
        with pytest.raises(dwcnc.Error, match=cause):
            engine(relay(), app=app, out=engine.__name__)
        assert [content for _, content in dwcnc.open_run(engine.__name__).outputs()] == [
            *map(shouted, range(3))
        ]


def test_a_replay_needs_the_same_app_and_a_scenario_alone_runs_no_code():
    dwcnc.simulate(relay(), app=written(), out="run")
    with pytest.raises(dwcnc.InputError, match="name its file with --app"):
        dwcnc.replay("run")
    with pytest.raises(dwcnc.InputError, match="name its file with --app"):
        dwcnc.simulate("run/scenario.yaml")
    with pytest.raises(dwcnc.InputError, match=r"other\.py"):
        dwcnc.replay("run", app=written(SOURCE + "raise SystemExit", "other.py"))


def test_a_run_resumes_with_the_frames_that_it_held():
    fails = "import os\n" + SOURCE.replace(
        "    return frame.up", "    assert b'13' not in frame or os.path.exists('go')\n    return frame.up"
    )
    app = written(fails)
    with pytest.raises(dwcnc.Error):
        dwcnc.simulate(relay(), app=app, out="run")
    (app.parent / "go").touch()
    assert command("resume", "run", "--app", app).returncode == 0
    resumed = dwcnc.open_run("run")
    assert resumed.digest == dwcnc.simulate(relay(), app=app).digest
    assert [content for _, content in resumed.outputs()] == [*map(shouted, range(20))]


@pytest.mark.parametrize(
    ("sources", "functions", "message"),
    [
        ({}, {"s.1": bytes}, "no source 'input'"),
        ({"input": max}, {}, "no function 's.1'"),
        ({"input": lambda node: b""}, {"s.1": bytes}, "source 'input' must take 2 arguments"),
        ({"input": max}, {"s.1": lambda a, b: a}, "'s.1' must take 1 argument"),
        ({"input": max}, {"s.1": bytes, "s.2": bytes}, "unknown function 's.2'"),
        ({"input": lambda *_: b""}, {"s.1": lambda frame: "text"}, "must return bytes, but returned str"),
        ({"input": lambda *_: bytes(2**28 + 1)}, {"s.1": bytes}, "the limit is 256 MiB"),
    ],
)
def test_an_app_that_does_not_fit_is_refused(sources, functions, message):
    with pytest.raises(dwcnc.Error, match=message):
        dwcnc.simulate(relay(), app=App(sources, functions))


def test_fluid_is_refused():
    with pytest.raises(dwcnc.InputError, match=r"demands\.0 needs a `size`"):
        dwcnc.simulate(relay(), overrides={"demands.0.size": None}, app=sized(1, 1))
