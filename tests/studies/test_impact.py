"""Failure studies: against a closed form, against whole runs, and what they say when they cannot tell."""

import json
import random
from pathlib import Path

import pandas as pd
import pytest

import dwcnc
from dwcnc.engine.driver import simulate_into
from dwcnc.model.faults.events import CHANNEL_SERVER, DETECTED, Event
from dwcnc.results.directory import RunDirectory
from dwcnc.results.fault_log import append_event
from dwcnc.results.preparing import prepare
from tests.scenarios import everything, pair, random_scenario

NAP = {"slot": 300, "sleep": "b", "duration": 100}
CRASH = {"slot": 300, "crash": "edge", "duration": 40}


def link(*faults, **changes):
    """A link of 10 with constant arrivals of 6."""
    return pair(6, 10, **{"slots": 1000, "warmup": 100, "faults": list(faults)} | changes)


def means(phase):
    return {name: figure and figure["mean"] for name, figure in phase.items()}


def digests(study):
    points = [json.loads(path.read_text()) for path in study.path.glob("points/*.json")]
    return {each["summary"]["seed"]: [run["digest"] for run in each["tables"]["with"]] for each in points}


def warned(study, words):
    return any(words in warning for warning in study.summary["warnings"])


def record(scenario, *events):
    experiment = prepare(dwcnc.load(scenario))
    directory = RunDirectory.create(experiment, Path("recorded"))
    for event in events:
        append_event(directory.path, event, experiment.topology)
    simulate_into(directory, experiment, logged=events)
    return dwcnc.open_run(directory.path)


@pytest.mark.parametrize("slots", [1000, 30_000])
@pytest.mark.slow
def test_the_closed_form(pool, slots):
    """600 pile up, and drain at 4 a slot. Each unit also waits one slot without the fault."""
    (fault,) = dwcnc.impact(link(NAP, slots=slots), seeds=2).summary["faults"]
    assert [fault[key] for key in ("slot", "kind", "targets", "duration")] == [300, "sleep", ["b"], 100]
    assert fault["recovery_slots"] == {"mean": 135, "low": 135, "high": 135}
    assert fault["lost"] == {"mean": 0, "low": 0, "high": 0}
    assert means(fault["before"]) == {
        "throughput": 6, "delay_mean": 1, "cost": 1, "occupancy": 6, "control_air_bytes": 3,
    }  # fmt: skip
    assert means(fault["during"]) == {
        "throughput": 0, "delay_mean": None, "cost": 0, "occupancy": 6 + 6 * 99 / 2, "control_air_bytes": 0,
    }  # fmt: skip
    assert means(fault["effect"])["throughput"] == -6
    assert means(fault["after"])["throughput"] == pytest.approx(6, abs=60 / (slots - 535))


def test_the_bands_show_the_backlog_of_600(pool):
    bands = pd.read_csv(dwcnc.impact(link(NAP), seeds=2).path / "over_time.csv").set_index(["with", "slot"])
    struck, calm = bands.loc["the faults"], bands.loc["no faults"]
    gap = struck.loc[400, "occupancy"] - calm.loc[400, "occupancy"]
    assert gap + 4 * (struck.loc[400, "slots"] - 1) / 2 == pytest.approx(600)


def test_a_branch_is_the_whole_run_with_the_faults(pool):
    scenario = everything(slots=600, warmup=100, faults=[CRASH], control={"preset": "lean"})
    study = dwcnc.impact(scenario, seeds=3)
    runs = {seed: dwcnc.simulate(scenario, seed=seed) for seed in study.summary["seeds"]}
    assert digests(study) == {seed: [run.digest] for seed, run in runs.items()}
    assert [*study.runs["digest"]] == [dwcnc.simulate(scenario | {"faults": []}, seed=s).digest for s in runs]
    (fault,) = study.summary["faults"]
    assert fault["lost"]["mean"] == pytest.approx(sum(r.summary["ledger"]["lost"] for r in runs.values()) / 3)
    rows = pd.concat(run.series for run in runs.values())
    for phase, (start, end) in {"before": (100, 300), "during": (300, 340)}.items():
        inside = rows[(start <= rows["slot"]) & (rows["slot"] < end)]
        for name in ("throughput", "cost", "occupancy", "control_air_bytes"):
            expected = (inside[name] * inside["slots"]).sum() / inside["slots"].sum()
            assert fault[phase][name]["mean"] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(12))
def test_any_faults_in_a_run_of_any_length(pool, seed):
    rng = random.Random(seed)
    slots = rng.choice([1, 2, 7, 60, 300])
    kinds = [{"crash": "n0"}, {"sleep": "n1"}, {"cut": ["n0", "n1"]}, {"partition": [["n0"]]}]
    kinds.append({"churn": {"mean_up_slots": 9, "mean_down_slots": 2}})
    faults = [
        rng.choice(kinds) | {"slot": rng.randrange(slots), "duration": rng.choice([None, 1, 5, 40])}
        for _ in range(rng.choice([1, 2, 3, 14]))
    ]
    scenario = random_scenario(seed, slots=slots, faults=faults)
    study, run = dwcnc.impact(scenario, seeds=1 + seed % 2), dwcnc.simulate(scenario)
    assert digests(study)[seed] == [run.digest]
    assert len(study.summary["faults"]) == len(faults)
    if len(study.runs) == 1:
        lost = sum(fault["lost"]["mean"] for fault in study.summary["faults"])
        assert lost == pytest.approx(run.summary["ledger"]["lost"])


def test_after_one_fault_is_before_the_next(pool):
    first, second = dwcnc.impact(link(NAP, NAP | {"slot": 700, "duration": 20}), seeds=2).summary["faults"]
    assert first["after"] == second["before"]
    assert [each["recovery_slots"]["mean"] for each in (first, second)] == [135, 27]


def test_cases_are_paired(pool):
    cases = {"long": {}, "short": {"faults.0.duration": 20}}
    study = dwcnc.impact(link(NAP), cases=cases, over={"policy.v": [0, 1]}, seeds=2)
    faults = study.summary["faults"]
    assert [(each["case"], each["policy.v"]) for each in faults] == [(c, v) for c in cases for v in (0, 1)]
    assert [each["difference"] and each["difference"]["against"] for each in faults] == [
        None, None, "long, policy.v=0", "long, policy.v=1",
    ]  # fmt: skip
    assert faults[2]["difference"]["recovery_slots"] == {"mean": -108, "low": -108, "high": -108}
    table = pd.read_csv(study.path / "faults.csv").query("measure == 'recovery_slots' and `policy.v` == 0")
    assert [*table["mean"]] == [135, 27, -108]


def test_a_grid_alone_is_set_against_its_first_place(pool):
    faults = dwcnc.impact(link(NAP), over={"faults.0.duration": [100, 20]}, seeds=2).summary["faults"]
    assert faults[1]["difference"]["against"] == "faults.0.duration=100"


def test_churn_is_one_fault_with_all_its_loss(pool):
    churn = {"slot": 200, "duration": 300, "churn": {"mean_up_slots": 10, "mean_down_slots": 3}}
    (fault,) = dwcnc.impact(link(churn), seeds=1).summary["faults"]
    assert (fault["kind"], fault["duration"]) == ("churn", 300)
    assert fault["lost"]["mean"] == dwcnc.simulate(link(churn)).summary["ledger"]["lost"] > 0


def test_a_recorded_run_gives_its_real_faults(pool):
    run = record(
        everything(slots=600),
        Event(50, "crash", "detected", CHANNEL_SERVER),
        Event(200, "crash", "detected", DETECTED, (2,)),
        Event(260, "crash", "detected", DETECTED, (2,)),
        Event(260, "restore", "detected", DETECTED, (2,)),
        Event(350, "crash", "detected", DETECTED, (2,)),
        Event(350, "restore", "detected", DETECTED, (2,)),
        Event(400, "sleep", "command", "command 1", (1, 3)),
        Event(420, "restore", "command", None, (1,)),
        Event(450, "restore", "command", None, (3,)),
        Event(500, "cut", "detected", DETECTED, links=((1, 2),)),
    )
    study = dwcnc.impact(run.path, seeds=2)
    assert [
        [each[key] for key in ("slot", "kind", "targets", "duration")] for each in study.summary["faults"]
    ] == [
        [200, "crash", ["edge"], 60],
        [350, "crash", ["edge"], 1],
        [400, "sleep", ["core", "phone"], 50],
        [500, "cut", [["core", "edge"]], None],
    ]
    assert digests(study)[run.summary["seed"]] == [run.digest]
    assert study.summary["faults"][0]["before"], "the stored warm-up of 300 gives way"
    with pytest.raises(dwcnc.InputError, match="only the fast engine"):
        dwcnc.impact(run.path, engine="cluster")


def test_a_preset_changes_a_recorded_run(pool):
    scenario = everything(faults=[CRASH])
    study = dwcnc.impact(record(scenario).path, overrides={"control.preset": "lean"}, seeds=1)
    assert digests(study) == {1: [dwcnc.simulate(scenario, overrides={"control.preset": "lean"}).digest]}


def test_each_node_is_ranked_beside_the_bound(pool):
    study = dwcnc.impact("diamond", each_node=True, slots=2000, seeds=2)
    faults, nodes = study.summary["faults"], dwcnc.load("diamond").nodes
    assert sorted(each["targets"] for each in faults) == sorted([node.id] for node in nodes)
    assert [each["rank"] for each in faults] == [1, 2, 3, 4]
    changes = [each["effect"]["throughput"]["mean"] for each in faults]
    assert changes == sorted(changes)
    for fault in faults:
        assert (fault["slot"], fault["duration"]) == (1200, 50)
        assert fault["bound"].items() <= dwcnc.bound("diamond", without=fault["targets"]).summary.items()


@pytest.mark.parametrize(
    ("scenario", "seeds", "words"),
    [
        (link({"slot": 300, "sleep": "b"}), 2, "Give it a duration"),
        (link(NAP | {"duration": 700}), 2, "lasts to the end"),
        (link(NAP | {"duration": 500}), 2, "not back before the run ended. Raise --slots"),
        (link(NAP, NAP | {"slot": 450}), 2, "not back before the next fault"),
        (link(NAP, NAP | {"slot": 400}), 2, "begins as it ends"),
        (link(NAP, load=0), 2, "nothing to recover from"),
        (everything(slots=600, faults=[CRASH | {"crash": "relay", "duration": 1}]), 1, "One seed cannot"),
        (everything(slots=600, faults=[{"slot": 300, "sleep": "relay", "duration": 1}]), 5, "from noise"),
    ],
)
@pytest.mark.slow
def test_a_recovery_that_is_not_seen_is_null_with_a_reason(pool, scenario, seeds, words):
    study = dwcnc.impact(scenario, seeds=seeds)
    fault = study.summary["faults"][0]
    assert fault["recovery_slots"] is None
    assert words in fault["note"]
    assert warned(study, words)


@pytest.mark.slow
def test_a_sound_study_has_no_warning(pool):
    study = dwcnc.impact(link(NAP, warmup=None))
    assert (len(study.runs), study.summary["warnings"]) == (20, [])
    assert means(study.summary["faults"][0]["before"])["occupancy"] == 6


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (link(NAP, warmup=500), "Lower --warmup"),
        (link(NAP | {"slot": 0}), "Move it later"),
        (link(NAP, NAP | {"slot": 2000, "optional": True}), "before the fault at slot 2,000"),
        (link(NAP, NAP | {"slot": 350}), "overlap"),
        (link(NAP, policy={"name": "dwcnc", "v": 20_000}), "had not settled"),
        (link(NAP), "One seed gives no intervals"),
    ],
)
def test_it_says_what_to_change(pool, scenario, words):
    assert warned(dwcnc.impact(scenario, seeds=1), words)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pair.json", "there are no faults to study"),
        ("pair.json --set faults=[{slot:500,sleep:b}]".replace(":", ": "), "never happens"),
        ("nap.json --slots 200", "before the fault at slot 300: raise --slots"),
        ("nap.json --over faults=[]", "no faults to study"),
        ("nap.json --slots forever", "must end"),
        ("nap.json --seeds 30000", "over 20,000 faults"),
        (".", "not a run directory"),
    ],
)
def test_bad_input_is_refused_before_anything_is_stored(command, line, words):
    Path("nap.json").write_text(json.dumps(link(NAP)))
    code, out, err = command("impact", *line.split(" ", 2))
    assert (code, out) == (2, "")
    assert words in err
    assert not Path("runs").exists()


def test_it_resumes(pool):
    scenario = everything(faults=[CRASH])
    pool.stop_after = 2
    with pytest.raises(KeyboardInterrupt):
        dwcnc.impact(scenario, seeds=3)
    (folder,) = Path("runs").iterdir()
    assert dwcnc.open_sweep(folder).summary["faults"] == []
    pool.stop_after = None
    resumed = dwcnc.impact(scenario, seeds=3)
    assert (len(pool.ran), resumed.path.name) == (3, folder.name)
    assert resumed.summary["faults"] == dwcnc.impact(scenario, seeds=3).summary["faults"]


@pytest.mark.slow
@pytest.mark.figures
def test_the_command_prints_draws_and_reports(command):
    Path("nap.json").write_text(json.dumps(link(NAP)))
    code, out, _ = command("impact", "nap.json", "--seeds", 2, "--workers", 1, "--out", "here")
    assert code == 0
    assert "Recovery (slots): 135" in out
    assert all(Path(f"here/over_time.{kind}").stat().st_size for kind in ("pdf", "png", "csv"))
    assert command("report", "here").code == 0
    Path("here/over_time.csv").write_text("case,slot\nbase,x\n")
    assert "over_time.csv: damaged" in command("report", "here").err


@pytest.mark.slow
def test_a_cluster_gives_the_same(pool):
    fast, cluster = (dwcnc.impact(link(NAP), seeds=1, engine=engine) for engine in ("fast", "cluster"))
    assert cluster.summary["faults"] == fast.summary["faults"] != []


@pytest.mark.slow
def test_two_sets_of_seeds_agree_on_the_paper(pool):
    changes = {"faults": [{"slot": 6000, "crash": 6, "duration": 1000}]}
    studies = (dwcnc.impact("paper", slots=12_000, overrides=changes, seed=seed) for seed in (1, 21))
    one, other = (study.summary["faults"][0]["recovery_slots"] for study in studies)
    assert 0 < max(one["low"], other["low"]) < min(one["high"], other["high"])


@pytest.mark.slow
def test_what_expires_because_of_a_fault_is_told(pool):
    late = {"demands.0.deadline": 10, "demands.0.late": "drop"}
    study = dwcnc.impact(link(NAP), overrides=late, seeds=2)
    expired = dwcnc.simulate(link(NAP), overrides=late).summary["ledger"]["lost_by"]["expired"]
    assert study.summary["faults"][0]["lost"]["mean"] == 0 and expired > 500
    assert warned(study, f"the faults changed that by, in source units: +{expired:g} expired.")
    assert warned(dwcnc.impact(link(NAP), overrides=late, seeds=1, each_node=True), "the crash of ")
    roomy = dwcnc.impact(link(NAP), overrides=late | {"demands.0.deadline": 200}, seeds=1)
    assert not warned(roomy, "leaves out")
