"""A real scheduler and two workers on loopback, each in a folder of its own."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

import dwcnc
from dwcnc.policies.programs import load_app, load_program
from tests.apps.systems import SOURCE, written
from tests.cluster.processes import wait_until
from tests.policies.test_files import periodic
from tests.scenarios import pair
from tests.studies.test_plan import rack

pytestmark = pytest.mark.slow


@pytest.fixture
def dask(tmp_path):
    from distributed import Client

    with ExitStack() as stack:

        def start(name, *arguments, **options):
            folder = tmp_path / name
            folder.mkdir(exist_ok=True)
            options = {"stderr": stack.enter_context((tmp_path / f"{name}.log").open("w"))} | options
            environment = os.environ | {"TMPDIR": str(folder)}
            process = subprocess.Popen(
                [sys.executable, "-m", *arguments], cwd=folder, env=environment, **options
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        scheduler = start(
            "scheduler", "dask", "scheduler", *local, "--port", "0", "--scheduler-file", "is.json"
        )
        file = tmp_path / "scheduler/is.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        options = (address, *local, "--nthreads", "1", "--no-nanny", "--name")
        workers = {name: start(name, "dask", "worker", *options, name) for name in ("one", "two")}
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2)
        yield SimpleNamespace(
            address=address, scheduler=scheduler, workers=workers, client=client, start=start
        )


def start_sweep(dask, tmp_path, *options):
    """Returns once a point has finished. By then the files that the client read are gone."""
    given = tmp_path / "client/given"
    given.mkdir(parents=True)
    (given / "net.json").write_text(dwcnc.load("diamond").model_dump_json(by_alias=True))
    (given / "cases.yaml").write_text("fine: {}\nhuge: {demands.0.rate: 1e6, demands.0.arrivals: constant}")
    line = ("dwcnc", "sweep", "given/net.json", "--cases", "given/cases.yaml", "--out", "out", "--json")
    sweep = dask.start("client", *line, "--scheduler", dask.address, *options, stdout=subprocess.PIPE)
    wait_until(lambda: (tmp_path / "client/out/sweep.json").exists() or sweep.poll())
    shutil.rmtree(given)
    wait_until(lambda: list(tmp_path.glob("client/out/points/*.json")) or sweep.poll())
    return sweep


def test_a_worker_killed_midway_loses_no_point(dask, tmp_path):
    sweep = start_sweep(dask, tmp_path, "--seeds", "8", "--slots", "1e5")
    workers = dask.client.scheduler_info()["workers"]
    victim = next(address for address, worker in workers.items() if worker["name"] == "one")
    wait_until(lambda: dask.client.processing()[victim])
    dask.workers["one"].kill()
    assert len(list(tmp_path.glob("client/out/points/*.json"))) < 8
    runs = json.loads(sweep.communicate()[0])["runs"]
    assert [run["flag"] for run in runs] == ["ok"] * 8 + ["failed"] * 8
    assert all("overloaded" in run["error"] for run in runs[8:])
    for run in runs[:8]:
        assert run["digest"] == dwcnc.simulate("diamond", slots=100_000, seed=run["seed"]).digest
    assert [path.parent.parent.name for path in tmp_path.glob("**/sweep.json")] == ["client"]


def test_a_lost_scheduler_ends_the_sweep_and_keeps_its_points(dask, tmp_path):
    sweep = start_sweep(dask, tmp_path, "--seeds", "100", "--slots", "3e5")
    dask.client.close()
    dask.scheduler.kill()
    summary = json.loads(sweep.communicate()[0])
    assert (sweep.returncode, summary["state"]) == (1, "failed")
    assert {"ok", "missing"} == {run["flag"] for run in summary["runs"]}
    assert "lost the Dask scheduler" in (tmp_path / "client.log").read_text()


def test_workers_get_a_policys_modules_and_data(dask, tmp_path):
    programs = [load_program(periodic(tmp_path / "given" / name, int(name))) for name in "52"]
    shutil.rmtree(tmp_path / "given")
    sweep = dwcnc.sweep(pair(), policy=programs, scheduler=dask.address, out=tmp_path / "sweep")
    assert sweep.runs.cost.tolist() == pytest.approx([0.2, 0.5])


def test_a_plan_with_an_app_runs_on_the_workers(dask, tmp_path):
    app = load_app(written(SOURCE.replace('"s.1"', '"work.1"'), tmp_path / "app.py"))
    (tmp_path / "app.py").unlink()
    options = {"slots": 500, "seeds": 1, "app": app, "scheduler": dask.address, "out": tmp_path / "plan"}
    found = dwcnc.plan(rack(1, 4, rate=2, size=10, arrivals="constant"), **options).summary
    assert (found["state"], found["keep"]) == ("finished", ["s1"])
