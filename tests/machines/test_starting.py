"""The programs start on macOS and say what to do on Windows, and Ctrl-C while they load is quiet."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import dwcnc
from tests.cluster import processes

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]

CTRL_C_AT_AN_IMPORT = """
import pkgutil, runpy, signal, sys

module, program = sys.argv[1:3]
del sys.argv[1:3]
sys.addaudithook(lambda event, of: event == "import" and of[0] == module and signal.raise_signal(2))
pkgutil.resolve_name(program)() if ":" in program else runpy.run_module(program, run_name="__main__")
"""

AS_ON_MACOS = """
import sys, types
from dwcnc.system import processes

processes.sys = types.SimpleNamespace(platform="darwin", executable=sys.executable)
sys.modules["setproctitle"] = None
"""


@pytest.mark.parametrize(
    ("program", "module"),
    [
        (PROJECT["scripts"]["dwcnc"], "typer"),
        ("dwcnc", "typer"),
        ("coordinator", "typer"),
        ("node_agent", "numpy"),
        ("channel_server", "numpy"),
    ],
)
def test_ctrl_c_while_a_program_loads_is_quiet(program, module):
    command = [sys.executable, "-c", CTRL_C_AT_AN_IMPORT, module, program, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "")


@pytest.mark.parametrize("program", ["dwcnc", "coordinator", "node_agent", "channel_server"])
def test_windows_is_told_to_use_wsl(program):
    source = f"import runpy, sys; sys.platform = 'win32'; runpy.run_module({program!r}, run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, check=False)
    assert (done.returncode, "WSL" in done.stderr, "Traceback" in done.stderr) == (1, True, False)


def test_only_one_file_imports_setproctitle():
    packages = ("dwcnc", "coordinator", "node_agent", "channel_server")
    files = [path for package in packages for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in files if "setproctitle" in path.read_text()] == ["processes.py"]


@pytest.mark.slow
def test_a_cluster_runs_without_setproctitle_on_macos(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_MACOS)
    env = os.environ | {"PYTHONPATH": f"{tmp_path}{os.pathsep}{ROOT}"}
    done = processes.dwcnc("run", "diamond", "--slots", 10, "--json", cwd=tmp_path, env=env)
    assert (done.returncode, "sitecustomize" in done.stderr) == (0, False), done.stderr
    assert json.loads(done.stdout)["digest"] == dwcnc.simulate("diamond", slots=10).digest


def needs(system, machine):
    platform = {"sys_platform": system, "platform_machine": machine}
    listed = map(Requirement, PROJECT["dependencies"])
    return [each for each in listed if not each.marker or each.marker.evaluate(platform)]


def test_windows_can_install_enough_to_be_told():
    assert "uvloop" not in {each.name for each in needs("win32", "AMD64")}
    assert all("uvloop" in {each.name for each in needs(system, "arm64")} for system in ("linux", "darwin"))


@pytest.mark.parametrize("machine", ["arm64", "x86_64"])
def test_a_mac_is_asked_only_for_what_it_can_install(machine):
    def allows(name, version):
        return all(version in each.specifier for each in needs("darwin", machine) if each.name == name)

    assert "setproctitle" not in {each.name for each in needs("darwin", machine)}
    assert allows("numba", "0.62.1") and allows("llvmlite", "0.45.1")  # the last with wheels for Intel
    assert allows("numba", "0.63.0") == allows("llvmlite", "0.46.0") == (machine == "arm64")
