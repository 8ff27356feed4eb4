"""What users install runs from any directory."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import dwcnc

ROOT = Path(__file__).parents[1]


def call(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.slow
def test_an_install_from_a_wheel_or_from_git_runs_the_papers_network(tmp_path):
    """The wheel brings its dependencies to an empty environment. Then pip replaces dwcnc alone."""
    tool, python = (sys.executable, "-m"), tmp_path / "venv/bin/python"
    call(*tool, "build", "--installer", "uv", "--outdir", tmp_path, ROOT)
    call(*tool, "venv", "--without-pip", tmp_path / "venv")
    (tmp_path / "coordinator.py").write_text("raise SystemExit('a file of the user was imported')")
    for install in (
        ("uv", "pip", "install", "--python", python, *tmp_path.glob("*.whl")),
        ("pip", "--python", python, "install", "--no-deps", "--force-reinstall", f"git+{ROOT.as_uri()}"),
    ):
        call(*tool, *install)
        out = call(tmp_path / "venv/bin/dwcnc", "run", "paper", "--slots", "100", "--json", cwd=tmp_path)
        assert json.loads(out)["digest"] == dwcnc.simulate("paper", slots=100).digest
