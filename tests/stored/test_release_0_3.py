"""What release 0.3 stored opens whole: frames, joins, copies, an app's results, and a plan.

The files in release-0.3/ are as that release wrote them, less the lock files, the figures, the checkpoints
and the path of the cluster's socket. Never write them again: when a test here fails, mend the code.
"""

import json
from pathlib import Path

import pandas as pd
import pytest

import dwcnc
from tests.stored.checks import assert_holds

STORED = Path(__file__).with_name("release-0.3")


def stored(path):
    return json.loads(Path(path).read_text())


@pytest.mark.parametrize("run", ["simulated", "cluster"])
def test_a_run_opens_with_every_table(run):
    result = dwcnc.open_run(run)
    assert result.summary.items() >= stored(f"{run}/summary.json").items()
    in_order_of_ending = pd.read_csv(Path(run, "frames.csv"))[["destination", "number"]]
    assert_holds(in_order_of_ending.merge(result.frames), Path(run, "frames.csv"))
    for path in (each for each in Path(run).glob("*.csv") if each.stem != "frames"):
        assert_holds(getattr(result, path.stem), path)


@pytest.mark.parametrize("folder", [".", "simulated", "sweep"])
def test_a_scenario_gives_its_digest(folder):
    assert dwcnc.simulate(Path(folder, "scenario.yaml")).digest == stored("simulated/summary.json")["digest"]


def test_an_apps_results_open_and_replay():
    result = dwcnc.open_run("cluster")
    found = [content for _, content in result.outputs()]
    assert found[0] == b"CAM 0;" * 15 + bytes(10)
    again = dwcnc.replay("cluster", app="app.py")
    assert again.digest == result.digest and [content for _, content in again.outputs()] == found


@pytest.mark.parametrize("study", ["plan", "sweep"])
def test_a_study_opens_with_every_table(study):
    opened = dwcnc.open_sweep(study)
    assert opened.summary.items() >= stored(f"{study}/sweep.json").items()
    for table in ("runs", "means"):
        assert_holds(getattr(opened, table), Path(study, f"{table}.csv"))


def test_a_plan_resumes_without_a_new_run(command):
    before = stored("plan/sweep.json")
    _, out, err = command(
        "plan", "scenario.yaml", "--seeds=2", "--slots=1000", "--workers=1", "--out=plan", "--json"
    )
    after = json.loads(out)
    assert after["runs"] == before["runs"] and after["keep"] == before["keep"] and "seed 1" not in err
    assert after["total_cost"] == pytest.approx(before["total_cost"], rel=1e-9)  # SciPy's quantiles vary


@pytest.mark.parametrize(
    ("folder", "words"), [("cluster", "studio"), ("plan", "Keep edge"), ("sweep", "lean")]
)
def test_a_report_is_written(command, folder, words):
    assert command("report", folder, "--out", "page.html").code == 0
    assert words in Path("page.html").read_text("utf-8")
