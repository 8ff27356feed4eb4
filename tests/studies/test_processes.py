"""Real workers: from a script with no main guard, killed, interrupted, and on the cluster engine."""

import json
import signal
import subprocess
import sys

import psutil
import pytest

import dwcnc
from dwcnc.studies.design import make_design
from dwcnc.studies.pools import LocalPool
from tests.cluster.processes import is_gone, wait_until
from tests.scenarios import pair

pytestmark = pytest.mark.slow


def test_a_worker_that_is_killed_takes_only_its_own_point():
    plan = make_design(dwcnc.load(pair()), {"slots": [50, 10**9, 60]}, [], 1)
    points = [point for setting in plan.settings for point in plan.points(setting)]
    others, pool = set(psutil.Process().children()), LocalPool(2)
    try:
        results = pool.run(points)
        records = dict([next(results), next(results)])
        _, endless = sorted(set(psutil.Process().children()) - others, key=lambda each: each.pid)
        endless.kill()
        records |= dict(results)
    finally:
        pool.close()
    assert records[1].error == "its worker was killed by signal 9"
    assert records[2].summary["digest"] == dwcnc.simulate(pair(), slots=60).digest
    assert records[0].summary and set(psutil.Process().children()) == others


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "study.py").write_text(
        "import dwcnc\nprint(dwcnc.sweep('diamond', seeds=2).summary['state'])"
    )
    done = subprocess.run(
        [sys.executable, "study.py"], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("finished\n", "")


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_sweep_leaves_no_process_and_resumes(tmp_path, stop):
    line = [sys.executable, "-m", "dwcnc", "sweep", "diamond", "--slots", "1e5", "--seeds", "8", "--json"]
    line += ["--workers", "2"]
    with psutil.Popen(line, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as sweep:
        wait_until(lambda: list(tmp_path.glob("runs/*/points/*.json")))
        workers = sweep.children()
        sweep.send_signal(stop)
        assert b"Traceback" not in sweep.communicate()[1]
        assert sweep.returncode == (130 if stop == signal.SIGINT else -9)
    wait_until(lambda: all(map(is_gone, workers)))
    kept = {path: path.stat().st_mtime_ns for path in tmp_path.glob("runs/*/points/*.json")}
    assert 0 < len(kept) < 8
    resumed = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert f"({len(kept)} done already)" in resumed.stderr
    assert json.loads(resumed.stdout)["means"][0]["seeds"] == 8
    assert {path: path.stat().st_mtime_ns for path in kept} == kept


def test_both_engines_give_the_same_table(tmp_path):
    fast, cluster = (
        dwcnc.sweep("diamond", over={"load": [0.5, 1]}, slots=300, engine=engine, out=tmp_path / engine)
        for engine in ("fast", "cluster")
    )
    assert cluster.summary["runs"] == fast.summary["runs"]
    assert json.loads(next(cluster.path.glob("points/*")).read_text())["summary"]["engine"] == "cluster"
