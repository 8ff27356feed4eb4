"""The very files that users get, on a real engine."""

import json
import re
import signal
from pathlib import Path

import pytest

import dwcnc
from dwcnc.cluster.deploy import templates
from tests.cluster.processes import wait_until
from tests.dashboard.client import Client
from tests.deploy.projects import Project
from tests.deploy.tools import attempt, call
from tests.deploy.watching import Watcher
from tests.deploy.written import AWKWARD_IDS, line_of

pytestmark = [pytest.mark.docker, pytest.mark.slow]

UP = tuple(templates.UP.split()[2:])
UP_OF_ALL_SERVICES = ("up", "--exit-code-from", "coordinator")
EXAMPLE = Path(__file__).parents[2] / "examples/patient.py"
JOIN_WITH_ANOTHER_KEY = (
    "python -m dwcnc.cluster.messaging.keys own.key"
    " && python -m channel_server --coordinator tcp://coordinator:7000 --key own.key --patience 1"
)
ONE_LONG_CALL = """
import ctypes, dataclasses, os
quick = policy.decide

def slow(view):
    if (view.slot, view.node, os.getuid()) == (1, 0, 10001):
        ctypes.PyDLL(None).sleep(5)  # past the timeout, and with Python's lock
    quick(view)

policy = dataclasses.replace(policy, decide=slow)
"""
HOST_USER = {"user": 4321, "group": 4322, "extra_groups": []}


def summary_of(project):
    return json.loads((project.run_folder() / "summary.json").read_text())


def machine_code(container):
    listing = call(
        "sh", "-c", f"docker cp {container['Id']}:/var/cache/dwcnc - | tar --list --verbose --full-time"
    )
    return sorted(line for line in listing.splitlines() if line.endswith(".nbc"))


def watch(project):
    return Watcher(project.wait_for(project.run_folder), project.wait_for)


def test_a_clean_clone_runs_the_papers_network(engine, clone):
    call("chown", "--recursive", "{user}:{group}".format(**HOST_USER), clone)
    assert not list(clone.rglob(".env"))
    with Project(engine, clone / "deploy", "--slots 200") as project:
        project.start(*UP)
        assert project.finish() == 0
        wait_until(lambda: not project.call("ps", "--quiet"))  # the members end by themselves
        summary, containers = summary_of(project), project.containers()
        assert (summary["engine"], summary["faults"]) == ("cluster", [])
        assert summary["digest"] == dwcnc.simulate("paper", slots=200).digest

        setup = containers.pop("setup")
        assert setup["State"]["ExitCode"] == 0
        assert len(containers) == 13
        for each in containers.values():
            assert (each["Config"]["User"], each["State"]["ExitCode"]) == ("10001", 0)
            assert not each["HostConfig"]["PortBindings"]
            assert list(each["NetworkSettings"]["Networks"]) == [f"{project.name}_cluster"]
            assert machine_code(each) == machine_code(setup) != [], "it compiled again"
        assert (
            call("docker", "network", "inspect", "-f", "{{.Internal}}", f"{project.name}_cluster") == "true"
        )

        alone = ("run", "--rm", "--no-deps", "coordinator")
        assert json.loads(project.call(*alone, "dwcnc", "replay", "--json"))["digest"] == summary["digest"]
        project.call(*alone, "dwcnc", "simulate", "diamond", "--slots", 10)
    assert not list(clone.rglob("*.key"))
    call(
        "sh",
        "-c",
        "find runs -type f -exec cat {} + > /dev/null && rm -r runs",
        cwd=project.folder,
        **HOST_USER,
    )


def test_the_paced_profile_survives_what_docker_can_do_to_it(engine, clone):
    with Project(engine, clone / "deploy") as project:
        up = project.start("-f", "compose.paced.yaml", "up")
        run = watch(project)
        run.goes_on()
        network, containers = f"{project.name}_cluster", project.containers()
        expected = []

        stranger = ("docker", "run", "--rm", "--network", network, project.env["DWCNC_IMAGE"])
        refused = attempt(*stranger, "sh", "-c", JOIN_WITH_ANOTHER_KEY)
        assert (refused.returncode, "has another key" in refused.stderr) == (1, True), refused.stderr

        before = run.process("6")["pid"]
        project.call("exec", "-T", "coordinator", "dwcnc", "fault", "crash", "6")
        run.reaches("6", "crashed")
        project.call("exec", "-T", "coordinator", "dwcnc", "fault", "restore", "6")
        run.reaches("6", "up")
        assert run.process("6")["pid"] != before
        expected += [("crash", "6"), ("restore", "6")]

        page = Client(project.call("logs", "coordinator"))
        assert containers["coordinator"]["HostConfig"]["PortBindings"] == {
            f"{page.port}/tcp": [{"HostIp": "127.0.0.1", "HostPort": str(page.port)}]
        }
        assert b"<title>" in page.request("GET", "/")[1]
        run.wait_for(lambda: page.now().get("state") == "running")
        assert page.order(fault="sleep", targets=["7"])[0] == 200
        run.reaches("7", "asleep")
        assert page.order(fault="restore", targets=["7"])[0] == 200
        run.reaches("7", "up")
        expected += [("sleep", "7"), ("restore", "7")]

        for node, harm, cure in [
            ("2", ["kill"], ["start"]),
            ("3", ["pause"], ["unpause"]),
            ("4", ["network", "disconnect", network], ["network", "connect", network]),
        ]:
            call("docker", *harm, containers[f"node-{node}"]["Id"])
            run.reaches(node, "evicted")
            call("docker", *cure, containers[f"node-{node}"]["Id"])
            run.reaches(node, "up")
            expected += [("crash", node), ("restore", node)]

        call("docker", "restart", containers["node-5"]["Id"])
        run.wait_for(lambda: ("restore", "5") in run.logged())
        run.reaches("5", "up")
        expected += [("crash", "5"), ("restore", "5")]

        call("docker", "restart", containers["channel-server"]["Id"])
        run.wait_for(lambda: ("crash",) in run.logged())
        run.reaches("channel_server", "up")

        up.send_signal(signal.SIGINT)
        project.finish()
        ended, log = project.containers(), project.call("logs", "node-6")
        assert ended["coordinator"]["State"]["ExitCode"] == 130
        assert not any(each["State"]["Running"] for each in ended.values())
    assert [fault for fault in run.logged() if fault[1:]] == expected
    detected = [each for each in run.summary()["faults"] if each["noticed"]]
    assert [each["noticed"] for each in detected[:4]] == ["exit", "silence", "unreachable", "exit"]
    assert all(each["time"] and each["stalled_seconds"] > 0 for each in detected[:4])
    assert re.search(r"(?s)started as.*joined the run at slot 0.*told to crash.*started as.*joined", log)
    assert run.replayed_digest() == run.summary()["digest"]


def test_a_project_from_a_wheel_takes_any_id_and_a_slow_policy_and_reports_a_death(
    engine, installed, tmp_path
):
    scenario, folder = tmp_path / "line.json", tmp_path / "a $project"
    scenario.write_text(json.dumps(line_of(AWKWARD_IDS, slots=300)))
    policy = tmp_path / "my policy.py"
    policy.write_text(EXAMPLE.read_text().replace("@numba", "# @numba") + ONE_LONG_CALL)
    written = installed("compose", scenario, "--policy", policy, "--out", folder, "--json")
    services = json.loads(written)["services"]
    with Project(engine, folder) as project:
        project.start(*UP_OF_ALL_SERVICES)
        assert project.finish() == 0
        assert summary_of(project)["digest"] == dwcnc.simulate(scenario, policy=policy).digest

    with Project(engine, folder, "--pace 30") as project:
        project.start(*UP)
        run = watch(project)
        victim = project.container(services[AWKWARD_IDS[1]])
        run.goes_on()
        call("docker", "kill", victim)
        assert project.finish() == 3
    assert run.logged() == [("crash", AWKWARD_IDS[1])]
    assert (run.summary()["slots"], run.summary()["digest"]) == (
        300,
        dwcnc.replay(run.folder, policy=policy).digest,
    )
    assert len(list(folder.glob("runs/*/summary.json"))) >= 2
