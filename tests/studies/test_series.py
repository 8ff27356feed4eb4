"""What a sweep keeps of each run over time."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import dwcnc
from dwcnc.policies.builtin import BUILTIN
from dwcnc.results.corrections import CORRECTED
from dwcnc.scenario.schema import REMOVED_POLICIES
from dwcnc.studies.showing.over_time import time_charts
from tests.scenarios import everything, pair
from tests.stored.test_format1 import CASES, STORED

CHURN = {"slot": 333, "churn": {"mean_up_slots": 50, "mean_down_slots": 7}}


def test_each_run_keeps_its_flows_and_the_totals_of_its_series(pool):
    scenario = everything(slots=4100, faults=[CHURN])
    sweep = dwcnc.sweep(scenario, over={"load": [0.5, 1]}, cases={"007": {}, "=NA": {}}, seeds=2)
    run = dwcnc.simulate(scenario, seed=2)
    series, flows = (
        each.query("case == '=NA' and load == 1 and seed == 2") for each in (sweep.series, sweep.flows)
    )
    assert len(series) <= 200
    assert sweep.series.groupby("slot").size().eq(8).all(), "all runs share their rows"
    for name in ("throughput", "cost", "occupancy", "lost", "backlog_air_bytes"):
        totals = [(each[name] * each["slots"]).sum() for each in (series, run.series)]
        assert totals[0] == pytest.approx(totals[1], rel=1e-6)
    pd.testing.assert_frame_equal(flows[run.flows.columns].reset_index(drop=True), run.flows)
    assert set(sweep.series["case"]) == {"007", "=NA"}


def test_a_band_is_the_interval_over_seeds(pool):
    sweep = dwcnc.sweep(everything(), seeds=3)
    band, costs = pd.read_csv(sweep.path / "over_time.csv"), sweep.series.groupby("slot")["cost"]
    assert [*band["cost"]] == pytest.approx([*costs.mean()])
    assert [*band["cost_high"]] == pytest.approx([*(costs.mean() + 4.302653 * costs.sem())], rel=1e-6)


def test_the_tables_stay_within_their_size(pool, monkeypatch):
    monkeypatch.setattr("dwcnc.studies.design.MOST_ROWS", 9)
    sweep = dwcnc.sweep(everything(), seeds=3)
    assert (len(sweep.series), len(sweep.flows)) == (9, 0)
    assert "flows.csv leaves out 3 runs" in sweep.summary["warnings"][-1]


def test_a_type_of_control_is_drawn_for_the_cases_that_have_it(pool):
    sweep = dwcnc.sweep(pair(), cases={"a": {}, "b": {"load": 2}}, seeds=2)
    table = pd.read_csv(sweep.path / "over_time.csv")
    for end in ("", "_low", "_high"):
        table[f"new_air_bytes{end}"] = table["cost"].where(table["case"] == "b")
    table.to_csv(sweep.path / "over_time.csv", index=False)
    charts, _ = time_charts(sweep.summary, sweep.path)
    assert (charts[-1].title, [band.name for band in charts[-1].bands]) == ("Control: new", ["b"])


def test_a_sweep_of_the_first_release_opens_and_resumes_without_them(pool, monkeypatch):
    """Its second case has a policy that is gone. The name alone will do, since those runs are stored.

    Its control was charged by a rule that was corrected, so the run that is made anew has another digest.
    """
    monkeypatch.delitem(CORRECTED["0.2.0"], "the cost of control")
    monkeypatch.delitem(REMOVED_POLICIES, "guided")
    monkeypatch.setitem(BUILTIN, "guided", BUILTIN["dwcnc"])
    for module in ("studies.design", "scenario.resolve"):
        monkeypatch.setattr(f"dwcnc.{module}.POLICIES", BUILTIN)
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    stored = dwcnc.open_sweep("sweep")
    assert (stored.series.empty, stored.flows.empty) == (True, True)
    min(Path("sweep/points").iterdir()).unlink()
    scenario = dwcnc.load("scenario.yaml", {"policy.name": "dwcnc"})  # that release's default
    resumed = dwcnc.sweep(scenario, over={"coding": ["outage"]}, cases=CASES, seeds=2, out="sweep")
    assert len(pool.ran) == len(resumed.series.groupby(["case", "coding"])) == 1
    assert (resumed.runs["digest"] == stored.runs["digest"]).sum() >= 3
    assert "An earlier release stored 3 runs" in json.dumps(resumed.summary["warnings"])
