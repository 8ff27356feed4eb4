"""The tutorial's last part, line by line, on a real engine."""

import re

import pytest

import dwcnc
from tests import tutorial
from tests.cluster import processes
from tests.deploy.projects import Project
from tests.deploy.watching import Watcher

pytestmark = [pytest.mark.docker, pytest.mark.slow]


def succeed(folder, *arguments):
    done = processes.dwcnc(*arguments, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wait(project, node, state, slots):
    """Each `status` costs a process, so the run's own file says when to ask."""
    run = Watcher(processes.wait_until(project.run_folder), processes.wait_until)
    run.wait_for(lambda: run.process(node)["state"] == state)
    end = run.status()["slot"] + slots
    run.wait_for(lambda: run.status()["slot"] >= end)


def test_a_killed_server_comes_back_and_its_failure_is_studied(engine, tmp_path):
    (tmp_path / "scene.py").write_text(tutorial.blocks("python")[0])
    before, (write, enter, *lines) = tutorial.commands()
    for _, name, *arguments in before:
        if name in ("profile", "plan"):
            succeed(tmp_path, name, *arguments, *["--seeds=1", "--slots=1000"] * (name == "plan"))
    succeed(tmp_path, *tutorial.words(write)[1:])
    with Project(engine, tmp_path / tutorial.words(enter)[1]) as project:
        for line in lines:
            program, *arguments = tutorial.words(line)
            if program == "dwcnc":
                run = project.run_folder()
                study = succeed(project.folder, *(run if each == "runs/*" else each for each in arguments))
            elif awaited := re.search(r"until (\w+) is (\w+), and for (\d+) slots", line):
                node, state, slots = awaited.groups()
                wait(project, node, state, int(slots))
                assert re.search(rf"{node} .* {state}\b", project.call(*arguments[1:]))
            else:
                project.call(*arguments[1:])
    print(study)
    summary = dwcnc.open_run(run).summary
    crash, back = summary["faults"]
    assert [(each["kind"], each["targets"]) for each in (crash, back)] == [
        ("crash", ["stage"]),
        ("restore", ["stage"]),
    ]
    assert f"crash stage at slot {crash['slot']:,}" in study
    frames = dwcnc.open_run(run).frames
    meanwhile = frames[frames["admitted"].between(crash["slot"] + 25, back["slot"] - 25)]
    assert len(meanwhile) > 50 and (meanwhile["fate"] == "delivered").mean() > 0.9
    assert all(content.startswith(b"\xff\xd8") for _, content in dwcnc.open_run(run).outputs())
