"""Where a trace is looked for, and who gets a copy."""

import shutil
from pathlib import Path

import pytest
import yaml

import dwcnc
from dwcnc.cluster.deploy.project import write_project
from dwcnc.cluster.options import ClusterOptions
from dwcnc.studies.design import make_design
from dwcnc.studies.point import attempt
from tests.traces.recorded import HEADER, ON_OFF, following, triangle_file


def test_a_files_paths_start_at_the_file_and_an_overrides_at_the_working_directory(tmp_path, monkeypatch):
    file = triangle_file()
    shutil.copy("home/data/gains.csv", "other.csv")
    scenario = dwcnc.load(file, {"traces.gains.file": Path("other.csv")})
    assert scenario.traces["ratios"].file == str(tmp_path / "home/data/ratios.csv")
    assert scenario.traces["gains"].file == str(tmp_path / "other.csv")
    monkeypatch.chdir("home/data")
    assert dwcnc.load(scenario) == scenario


def test_a_moved_run_replays_and_runs_again_without_the_originals():
    digest = dwcnc.simulate(triangle_file(), out="run").digest
    shutil.rmtree("home")
    shutil.move("run", "moved")
    assert dwcnc.replay("moved", out="again").digest == digest
    shutil.rmtree("moved")
    assert dwcnc.simulate("again/scenario.yaml").digest == digest


def test_a_compose_project_mounts_its_own_copies_beside_the_scenario():
    scenario = dwcnc.load(triangle_file())
    digest = dwcnc.simulate(scenario).digest
    write_project(scenario, Path("project"), ClusterOptions(), swarm=True)
    shutil.rmtree("home")
    for name in ("compose.yaml", "compose.paced.yaml", "stack.yaml"):
        compose = yaml.safe_load(Path("project", name).read_text())
        for mount in compose["services"]["coordinator"]["configs"]:
            target = Path(f"container-{name}{mount['target']}")
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(Path("project", compose["configs"][mount["source"]]["file"]), target)
        assert dwcnc.simulate(f"container-{name}/inputs/scenario.yaml").digest == digest


def test_a_sweeps_point_carries_its_trace_and_is_named_after_the_content():
    def point(text):
        plan = make_design(dwcnc.load(following(text)), {}, [], 1)
        return plan.points(plan.settings[0])[0]

    digest = dwcnc.simulate(following(ON_OFF)).digest
    first, edited = point(ON_OFF), point(HEADER + "0,a,b,1\n")
    assert first.name == point(ON_OFF).name != edited.name
    Path("lab.csv").unlink()
    assert attempt(first).summary["digest"] == digest


@pytest.mark.slow
@pytest.mark.parametrize("where", ["workers", "dask", "cluster"])
def test_a_sweep_over_trace_files(where):
    scenario = following(ON_OFF)
    Path("other.csv").write_text(HEADER + "0,a,b,0.7\n")
    files = ["lab.csv", "other.csv"]
    options = {"over": {"traces.lab.file": files}, "out": "sweep"}
    if where == "dask":
        distributed = pytest.importorskip("distributed")
        with distributed.LocalCluster(n_workers=1, threads_per_worker=1, dashboard_address=None) as cluster:
            sweep = dwcnc.sweep(scenario, scheduler=cluster.scheduler_address, **options)
    else:
        sweep = dwcnc.sweep(
            scenario, workers=1, engine="cluster" if where == "cluster" else "fast", **options
        )
    digests = [dwcnc.simulate(scenario, overrides={"traces.lab.file": file}).digest for file in files]
    assert [run["digest"] for run in sweep.summary["runs"]] == digests
    Path("lab.csv").unlink()
    assert dwcnc.simulate("sweep/scenario.yaml").digest == digests[0]
