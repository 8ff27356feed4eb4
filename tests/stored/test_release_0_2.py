"""What release 0.2 stored opens whole: real units, wires, shared air, movement, limits and `adaptive`.

The files in release-0.2/ are as that release wrote them, less the lock files, the figures and the path of the
cluster's socket. Never write them again: when a test here fails, mend the code that reads them.
"""

import json
from pathlib import Path

import pytest
import yaml

import dwcnc
from dwcnc.studies.stored import open_sweep
from tests.stored.checks import assert_holds, assert_marked

STORED = Path(__file__).with_name("release-0.2")
DIGESTS = {"simulated": "2ee20a8c96950b2d", "cluster": "bdce90ca116487f1", "custom": "f62fc49166875d3a"}
OWN_POLICY = ["--policy", "own/policy.py"]
CASES = yaml.safe_load((STORED / "cases.yaml").read_text())


def runs_of(case):
    return [run for run in open_sweep("sweep").summary["runs"] if run["case"] == case]


@pytest.mark.parametrize("folder", [".", "simulated", "sweep", "impact"])
def test_a_scenario_runs_under_todays_adaptive_and_gives_its_digest_under_dwcnc(folder):
    """The one that was written by hand says nothing of a charge, so it takes the changelog's step."""
    path, (run,) = Path(folder, "scenario.yaml"), runs_of("tdma")
    step = {"control.charge": "none", "control.header_bytes": 0} if folder == "." else {}
    assert dwcnc.simulate(path).summary["throughput"] > 0
    assert dwcnc.simulate(path, overrides=CASES["tdma"] | step).digest == run["digest"]


@pytest.mark.parametrize("run", DIGESTS)
def test_a_run_opens_with_every_table(run):
    result = dwcnc.open_run(run)
    assert result.summary.items() >= json.loads(Path(run, "summary.json").read_text()).items()
    tables = [path for path in Path(run).glob("*.csv") if not path.name.startswith("movement-")]
    assert {"positions", "charges"} < {path.stem for path in tables}
    for path in tables:
        assert_holds(getattr(result, path.stem), path)


def test_a_run_replays_without_the_files_that_it_was_made_from(command):
    Path("bus.csv").unlink()
    Path("scenario.yaml").unlink()
    code, out, _ = command("replay", "custom", *OWN_POLICY)
    assert code == 0
    assert DIGESTS["custom"] in out


def test_a_run_that_was_killed_resumes(command):
    Path("custom/summary.json").unlink()
    manifest = Path("custom/run.json")
    manifest.write_text(manifest.read_text().replace('"cluster"', '"fast"'))  # the same files, no processes
    code, out, _ = command("resume", "custom", "--json", *OWN_POLICY)
    assert (code, json.loads(out)["digest"]) == (0, DIGESTS["custom"])


@pytest.mark.parametrize(
    "line", ["replay simulated", "replay cluster", "explain cluster --slot 9 --node edge"]
)
def test_a_run_of_the_old_adaptive_names_its_release(command, line):
    code, _, error = command(*line.split())
    assert code == 2
    assert "corrected the policy `adaptive`" in error and "use release 0.2.0" in error


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("status cluster", "finished, at slot 60"),
        ("explain custom --slot 9 --node edge --policy own/policy.py", "Node edge in slot 9"),
    ],
)
def test_the_commands_read_a_run(command, line, words):
    code, out, _ = command(*line.split())
    assert code == 0
    assert words in out


@pytest.mark.parametrize(
    ("folders", "words"),
    [(DIGESTS, DIGESTS.values()), (["sweep"], CASES), (["impact"], ["crash rover", "sleep s2"])],
)
def test_a_report_is_written(command, folders, words):
    assert command("report", *folders, "--out", "page.html").code == 0
    page = Path("page.html").read_text("utf-8")
    assert [word for word in words if word not in page] == []


@pytest.mark.parametrize(
    ("study", "tables"),
    [("sweep", ["runs", "means", "differences", "series", "flows"]), ("impact", ["runs", "means"])],
)
def test_a_study_opens_with_every_table(study, tables):
    opened = open_sweep(study)
    assert opened.summary.items() >= json.loads(Path(study, "sweep.json").read_text()).items()
    for table in tables:
        assert_holds(getattr(opened, table), Path(study, f"{table}.csv"))


def test_a_sweep_of_the_old_adaptive_takes_no_new_runs():
    min(Path("sweep/points").iterdir()).unlink()
    with pytest.raises(dwcnc.InputError, match=r"use release 0\.2\.0"):
        dwcnc.sweep("scenario.yaml", cases=CASES, workers=1, out="sweep")


@pytest.mark.parametrize("folder", [*DIGESTS, "sweep", "impact"])
def test_all_but_the_tables_carry_their_format(folder):
    assert_marked(STORED / folder, 1)
