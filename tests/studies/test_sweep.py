"""A sweep's runs, statistics and flags, and how it is stored and resumed."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import dwcnc
from benchmarks.verdicts import bursts
from dwcnc.studies.measures import estimate
from dwcnc.studies.point import Point
from dwcnc.studies.stored import open_sweep
from tests.scenarios import pair

OVERFLOWS = {"demands.0.rate": 1e6, "slots": 5000}


def test_each_run_is_the_simulation_of_its_case_place_and_seed(pool):
    cases = {"eager": {"policy.v": 10}, "patient": {"policy": {"name": "dwcnc", "v": 300}}}
    result = dwcnc.sweep(
        "diamond", over={"load": np.array([0.5, 1])}, cases=cases, seeds=2, seed=7, slots=200
    )
    assert len(result.runs) == 8
    for run in result.summary["runs"]:
        overrides = {"load": run["load"], "policy.v": {"eager": 10, "patient": 300}[run["case"]]}
        alone = dwcnc.simulate("diamond", slots=200, seed=run["seed"], overrides=overrides)
        assert (run["digest"], run["cost"]) == (alone.digest, alone.summary["cost"])
    assert set(result.runs["seed"]) == {7, 8}
    for table in ("runs", "means", "differences"):
        stored, frame = pd.read_csv(result.path / f"{table}.csv"), getattr(result, table)
        assert list(stored) == list(frame)
        np.testing.assert_allclose(stored["cost"], frame["cost"])


@pytest.mark.parametrize("count", [2, 3, 30])
def test_intervals_are_scipys(count):
    samples = np.random.default_rng(count).normal(20, 3, count)
    expected = stats.t.interval(0.95, count - 1, samples.mean(), stats.sem(samples))
    assert estimate(samples.tolist()) == pytest.approx((samples.mean(), *expected))


def test_one_seed_has_no_interval_and_a_missing_value_no_mean():
    assert estimate([3.0]) == (3.0, None, None)
    assert estimate([3.0, None]) == estimate([]) == (None, None, None)


def test_means_and_paired_differences_have_scipys_intervals(pool):
    result = dwcnc.sweep("diamond", cases={"a": None, "b": {"policy.v": 50}}, seeds=4, slots=500)
    a, b = (result.runs.query("case == @case")["occupancy"].to_numpy() for case in "ab")
    ends = ["occupancy_low", "occupancy_high"]
    assert [*result.means.loc[1, ends]] == pytest.approx(stats.ttest_1samp(b, 0).confidence_interval())
    assert [*result.differences.loc[0, ends]] == pytest.approx(stats.ttest_rel(b, a).confidence_interval())


def test_unstable_and_filling_runs_are_flagged_everywhere(pool, command):
    cases = {"fine": {}, "overloaded": {"load": 2}, "filling": {"policy.v": 1e6}}
    result = dwcnc.sweep("diamond", cases=cases, seeds=2, slots=4000)
    assert [*result.means["flag"]] == ["ok", "unstable", "unsettled"]
    assert [*result.means["flagged"]] == [0, 2, 2]
    assert [*result.differences["flag"]] == ["unstable", "unsettled"]
    assert result.means["cost"][2] < dwcnc.bound("diamond").summary["min_cost"], "the trap that flags are for"
    unstable, unsettled = result.summary["warnings"]
    assert unstable.startswith("Unstable: 2 of 6 runs (overloaded)")
    assert "(filling)" in unsettled and "cheaper" in unsettled


@pytest.mark.slow
def test_queues_that_fill_just_past_warm_up_are_flagged(pool):
    overrides = {"policy.name": "dcnc", "policy.v": 25_600, "load": 0.7}
    (run,) = dwcnc.sweep("diamond", overrides=overrides, slots=10_000).summary["runs"]
    assert run["delivered"] < 0.95 and run["flag"] == "unsettled"


@pytest.mark.slow
def test_a_users_policy_is_a_case_and_an_edit_makes_another_sweep(pool, command, tmp_path):
    policy = tmp_path / "idle.py"
    policy.write_text("from dwcnc.policy import Policy\npolicy = Policy(lambda view: None, name='idle')\n")
    line = (
        "compare",
        "pair.json",
        "dwcnc",
        "idle",
        "--policy",
        policy,
        "--seeds",
        1,
        "--out",
        "here",
        "--json",
    )
    assert [row["throughput"] for row in json.loads(command(*line).out)["means"]] == [2, 0]
    policy.write_text(policy.read_text() + "# edited\n")
    assert "holds another sweep" in command(*line).err


def test_one_flagged_seed_flags_its_row(pool, monkeypatch):
    whole = Point.experiment_of

    def cut_short(point, scenario):
        return whole(replace(point, warmup=None), scenario | {"slots": 20 if point.seed == 2 else 4000})

    monkeypatch.setattr(Point, "experiment_of", cut_short)
    (row,) = dwcnc.sweep("diamond", slots=4000, seeds=3).summary["means"]
    assert (row["seeds"], row["flagged"], row["flag"]) == (3, 1, "unsettled")


def test_a_failed_point_stops_no_other_and_is_tried_again(pool, command, tmp_path):
    (tmp_path / "cases.json").write_text(json.dumps({"huge": OVERFLOWS, "fine": {}}))
    line = ("sweep", "pair.json", "--cases", "cases.json", "--json")
    ending = command(*line)
    summary = json.loads(ending.out)
    assert (ending.code, summary["state"]) == (1, "failed")
    assert [run["flag"] == "failed" for run in summary["runs"]] == [True, False]
    assert "overloaded" in summary["runs"][0]["error"] and "huge, seed 1: FAILED" in ending.err
    assert (summary["means"][0]["seeds"], summary["means"][0]["cost"]) == (0, None)
    assert json.loads(command(*line).out)["path"] == summary["path"]
    assert [point.scenario["slots"] for point in pool.ran] == [5000, 100, 5000]


@pytest.mark.parametrize("out", [(), ("--out", "here")])
def test_the_same_command_resumes_without_redoing_a_point(pool, command, out):
    line = ("sweep", "pair.json", "--over", "load=0.5,1,2", "--seeds", 2, "--json")
    pool.stop_after = 4
    ending = command(*line, *out)
    partial = json.loads(ending.out)
    assert (ending.code, partial["state"]) == (130, "interrupted")
    assert [run["flag"] == "missing" for run in partial["runs"]] == [False] * 4 + [True] * 2
    pool.stop_after = None
    resumed = json.loads(command(*line, *out).out)
    assert (resumed["path"], resumed["state"], len(pool.ran)) == (partial["path"], "finished", 6)
    fresh = json.loads(command(*line).out)
    assert fresh["path"] != resumed["path"], "a finished sweep is left alone"
    assert (fresh["runs"], fresh["means"]) == (resumed["runs"], resumed["means"])


def test_a_damaged_point_runs_again(pool):
    first = dwcnc.sweep(pair(), seeds=3, out="here")
    cut, edited, _ = sorted(first.path.glob("points/*.json"))
    cut.write_text(cut.read_text()[:200])
    edited.write_text(edited.read_text().replace('"cost": ', '"cost": 9'))
    assert dwcnc.sweep(pair(), seeds=3, out="here").summary["runs"] == first.summary["runs"]
    assert len(pool.ran) == 5


def test_it_never_overwrites_another_sweep_or_a_run(pool, tmp_path):
    dwcnc.sweep(pair(), out="sweep")
    dwcnc.simulate(pair(), out="run")
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(dwcnc.InputError, match="holds another sweep"):
        dwcnc.sweep(pair(rate=3), out="sweep")
    with pytest.raises(dwcnc.InputError, match="not empty"):
        dwcnc.sweep(pair(), out="run")
    with pytest.raises(dwcnc.InputError, match="this is a sweep"):
        dwcnc.open_run("sweep")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data.update(format=2), "needs a later release"),
        (lambda data: data.pop("means"), "damaged: means: field required"),
        (lambda data: data["means"][0].update(cost="1,5"), "damaged: means.0.cost"),
        (lambda data: data["runs"][0].update(flag="OK"), "damaged: runs.0.flag"),
        (lambda data: data["runs"][0].pop("load"), "damaged: runs.0: no value for 'load'"),
    ],
)
def test_the_reader_names_what_is_wrong(pool, damage, cause):
    result = dwcnc.sweep(pair(), over={"load": [1]})
    data = open_sweep(result.path).summary
    damage(data)
    (result.path / "sweep.json").write_text(json.dumps(data))
    with pytest.raises(dwcnc.InputError, match=cause):
        open_sweep(result.path)


def test_values_can_be_text_lists_and_seeds(pool, command):
    faults = "faults=[],[{slot: 60, cut: [a, b]}]"
    ending = command("sweep", "pair.json", "--over", faults, "--over", "seed=4,9", "--json")
    summary = json.loads(ending.out)
    assert (summary["keys"], summary["seeds"]) == (["faults"], [4, 9])
    assert [row["faults"] for row in summary["means"]] == ["[]", '[{"slot": 60, "cut": ["a", "b"]}]']
    assert summary["means"][1]["delivered"] < 0.5 < summary["means"][0]["delivered"]


def test_a_users_text_stays_text_in_tables(pool, command, tmp_path):
    (tmp_path / "cases.yaml").write_text('"=1+1": {load: 2}\n"[red]x\\e[0m": {}\n007: {load: 0.5}\n')
    ending = command("sweep", "pair.json", "--cases", "cases.yaml", "--out", "here")
    assert "[red]x\\x1b[0m" in ending.out and "\x1b" not in ending.out + ending.err
    assert [*pd.read_csv("here/means.csv", dtype=str)["case"]] == ["'=1+1", "[red]x\x1b[0m", "007"]


def test_one_seed_gives_the_gap_its_own_interval_and_warns_if_it_beats_the_bound(pool):
    scenario = bursts(100, 300) | {"load": 0.5, "seed": 11}
    result = dwcnc.sweep(scenario, slots=20_000).summary
    bound, (row,) = dwcnc.simulate(scenario, slots=20_000).summary["bound"], result["means"]
    assert (row["gap_low"], row["gap_high"]) == (bound["gap_low"], bound["gap_high"])
    assert "below the least" in result["warnings"][0]
