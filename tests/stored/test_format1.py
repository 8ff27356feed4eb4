"""What the first release stored opens whole.

The files in format1/ are as that release wrote them, less the lock files, the sweep's figures and the path
of the cluster's socket. Never write them again: when a test here fails, mend the code that reads them.
"""

import json
import re
from pathlib import Path

import pytest

import dwcnc
from dwcnc.studies.stored import open_sweep
from tests.stored.checks import assert_holds, assert_marked

STORED = Path(__file__).with_name("format1")
DIGESTS = {"simulated": "22a3d11be0968f17", "cluster": "628c58dcdd1a1e28"}
UNCHARGED = {"simulated": "56004048a857065d", "cluster": "ee76e76e630fc246"}
"""These runs charged their control, by a rule that was corrected. Without that, release 0.2.0 gives these."""
TABLES = ("series", "nodes", "links", "transfers", "control", "flows", "functions", "backlogs", "delays")
CASES = {"published": {}, "guided": {"policy.name": "guided"}}


def uncharge(folder="."):
    """In a test's own copy."""
    for file in Path(folder).rglob("scenario.yaml"):
        file.write_text(file.read_text().replace("charge: airtime", "charge: none"))


@pytest.mark.parametrize("scenario", ["scenario.yaml", "simulated/scenario.yaml", "sweep/scenario.yaml"])
def test_a_scenario_gives_its_digest(scenario):
    """The one that was written by hand names no policy, so it takes the changelog's step."""
    overrides = {"policy.name": "dwcnc"} if scenario == "scenario.yaml" else {}
    assert dwcnc.simulate(scenario, overrides=overrides).summary["control"]["airtime"] > 0
    uncharge()
    assert dwcnc.simulate(scenario, overrides=overrides).digest == UNCHARGED["simulated"]


@pytest.mark.parametrize("run", DIGESTS)
def test_a_run_opens_with_every_table(run):
    result = dwcnc.open_run(run)
    assert result.summary.items() >= json.loads(Path(run, "summary.json").read_text()).items()
    assert [node.id for node in result.scenario.nodes] == ["007", "edge", "core"]
    assert DIGESTS[run] in repr(result)
    for table in TABLES:
        assert_holds(getattr(result, table), Path(run, f"{table}.csv"))


@pytest.mark.parametrize(
    "line", ["replay simulated", "resume cluster", "explain cluster --slot 12 --node edge"]
)
def test_a_run_that_charged_its_control_names_its_release(command, line):
    code, _, error = command(*line.split())
    assert code == 2
    assert "corrected the cost of control" in error and "use release 0.2.0" in error


@pytest.mark.parametrize(("run", "origin"), [("simulated", "scenario"), ("cluster", "command")])
def test_a_run_that_was_killed_resumes_and_replays_with_its_faults(command, run, origin):
    stored = dwcnc.open_run(run).summary
    uncharge()
    Path(run, "summary.json").unlink()
    manifest = Path(run, "run.json")
    manifest.write_text(manifest.read_text().replace('"cluster"', '"fast"'))  # the same files, no processes
    code, out, _ = command("resume", run, "--json")
    again = dwcnc.replay(run)
    assert (code, json.loads(out)["digest"], again.digest) == (0, UNCHARGED[run], UNCHARGED[run])
    assert {fault["origin"] for fault in again.summary["faults"]} == {origin}
    assert [[fault[key] for key in ("slot", "kind", "targets")] for fault in again.summary["faults"]] == [
        [fault[key] for key in ("slot", "kind", "targets")] for fault in stored["faults"]
    ]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("resume simulated", DIGESTS["simulated"]),
        ("resume cluster", "slot 11: crash edge (command)"),
        ("status cluster", "finished, at slot 40"),
        ("explain cluster --slot 12 --node edge", "(crashed)"),
    ],
)
def test_the_commands_read_a_run(command, line, words):
    uncharge()
    code, out, _ = command(*line.split())
    assert code == 0
    assert words in out


@pytest.mark.parametrize(
    ("folders", "words"),
    [(["simulated"], [DIGESTS["simulated"]]), (DIGESTS, DIGESTS.values()), (["sweep"], CASES)],
)
def test_a_report_is_written(command, folders, words):
    assert command("report", *folders, "--out", "page.html").code == 0
    page = Path("page.html").read_text("utf-8")
    assert [word for word in words if word not in page] == []


def test_a_sweep_opens_with_every_table():
    sweep = open_sweep("sweep")
    assert sweep.summary.items() >= json.loads(Path("sweep/sweep.json").read_text()).items()
    assert "4 runs, finished" in repr(sweep)
    for table in ("runs", "means", "differences"):
        assert_holds(getattr(sweep, table), Path(f"sweep/{table}.csv"))


def test_each_setting_of_a_sweep_can_be_run_again_unless_its_policy_was_removed():
    runs = open_sweep("sweep").summary["runs"]
    assert len(runs) == 4
    for run in runs:
        overrides = CASES[run["case"]] | {"coding": run["coding"], "seed": run["seed"]}
        scenario = dwcnc.load("sweep/scenario.yaml", overrides)
        if run["case"] == "guided":
            with pytest.raises(dwcnc.InputError, match=r"removed after release 0\.2\.0: use 'adaptive'"):
                dwcnc.simulate(scenario)
        else:
            assert dwcnc.simulate(scenario).summary["throughput"] > 0


def test_a_run_of_a_removed_policy_opens_and_names_its_release(command):
    for file in Path("simulated/scenario.yaml"), Path("simulated/summary.json"):
        file.write_text(re.sub(r'(name: |"policy": ")dwcnc', r"\1guided", file.read_text()))
    assert dwcnc.open_run("simulated").scenario.policy.name == "guided"
    assert command("report", "simulated").code == 0
    code, _, err = command("replay", "simulated")
    assert code == 2
    assert "'guided' was removed after release 0.2.0: use 'adaptive'" in err


def test_all_but_the_tables_and_traces_carry_their_format():
    assert_marked(STORED, 1)


@pytest.mark.parametrize(
    ("file", "line"),
    [
        ("scenario.yaml", "check scenario.yaml"),
        *(
            (f"cluster/{name}", "replay cluster")
            for name in ("run.json", "summary.json", "scenario.yaml", "tables.json", "policy.json")
        ),
        ("cluster/faults.jsonl", "replay cluster"),
        ("cluster/status.json", "status cluster"),
        ("sweep/sweep.json", "report sweep"),
        ("sweep/sweep.json", "sweep scenario.yaml --out sweep"),
    ],
)
def test_a_later_format_is_refused_and_its_file_is_left_alone(command, file, line):
    uncharge()
    later = re.sub(r'(format"?: )1', r"\g<1>2", Path(file).read_text())
    Path(file).write_text(later)
    code, out, err = command(*line.split())
    assert (code, out, Path(file).read_text()) == (2, "", later)
    assert re.search(rf"{file}.*: format 2 needs a later release of dwcnc; this one reads format 1", err)
