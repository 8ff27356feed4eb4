"""What `dwcnc compose` writes, read without Docker."""

import ipaddress
import json
import pkgutil
import re
import tomllib

import pytest
import yaml
from hypothesis import example, given
from hypothesis import strategies as st

import dwcnc
from dwcnc.cli.main import main
from dwcnc.cluster.deploy.deployment import config_name, project_name, quoted, service_name
from dwcnc.cluster.messaging.keys import read_key
from tests.deploy.tools import ROOT, call
from tests.deploy.written import AWKWARD_IDS, line_of


def compose(*arguments):
    with pytest.raises(SystemExit) as ending:
        main(["compose", *map(str, arguments)])
    return ending.value.code


def saved(scenario, folder):
    (folder / "given.json").write_text(json.dumps(scenario))
    return folder / "given.json"


def test_the_committed_files_are_what_the_command_writes(tmp_path):
    assert compose("paper", "--out", tmp_path) == 0
    for name in ("compose.yaml", "compose.paced.yaml", "source/deploy/Dockerfile"):
        written = tmp_path / name
        assert (ROOT / "deploy" / written.name).read_text() == written.read_text(), "run `make deploy`"


def test_the_image_and_the_services_name_code_that_exists():
    text = "".join((ROOT / "deploy" / name).read_text() for name in ("Dockerfile", "compose.yaml"))
    calls = re.findall(r"import ([\w.]+) as (\w+); \2\.(\w+)", text)
    modules = set(re.findall(r'python(?: -m |", "-m", ")([\w.]+)', text))
    assert (len(calls), len(modules)) == (3, 6)
    for name in [*modules, *(f"{module}:{function}" for module, _, function in calls)]:
        assert pkgutil.resolve_name(name)


def test_the_source_builds_what_the_clone_builds(tmp_path):
    compose("diamond", "--out", tmp_path)
    ours, theirs = (
        tomllib.loads((each / "pyproject.toml").read_text()) for each in (tmp_path / "source", ROOT)
    )
    assert (ours["build-system"], ours["tool"]["hatch"]) == (theirs["build-system"], theirs["tool"]["hatch"])
    assert sorted(ours["project"].pop("dependencies")) == sorted(theirs["project"]["dependencies"])
    assert ours["project"].items() <= theirs["project"].items()


def test_options_reach_the_project(tmp_path):
    options = ("--seed", 9, "--set", "policy.v=7", "--pace", 2.5, "--timeout", 8)
    assert compose("paper", "--out", tmp_path, *options) == 0
    assert dwcnc.load(tmp_path / "scenario.yaml") == dwcnc.load("paper", {"seed": 9, "policy.v": 7})
    whole, paced = (
        yaml.safe_load((tmp_path / name).read_text())["services"]["coordinator"]["command"].split()
        for name in ("compose.yaml", "compose.paced.yaml")
    )
    assert {"/inputs/scenario.yaml", "--timeout=8"} <= set(whole)
    assert set(paced) - set(whole) == {
        "--slots=forever",
        "--pace=2.5",
        "--dashboard=0.0.0.0:${DWCNC_PORT:-8050}",
    }


@pytest.mark.parametrize("name", ["compose.yaml", "compose.paced.yaml", "stack.yaml"])
def test_ids_stay_text(name, tmp_path, capsys):
    ids = [*AWKWARD_IDS, "coordinator", "a", "A", "a ", "007", "null", "x" * 200, "x" * 199]
    assert compose(saved(line_of(ids), tmp_path), "--out", tmp_path / "p", "--swarm", "--json") == 0
    names = json.loads(capsys.readouterr().out)["services"]
    services = yaml.safe_load((tmp_path / "p" / name).read_text("ascii"))["services"]
    assert set(services) - {"setup"} == {"coordinator", "channel-server", *names.values()}
    assert [services[names[each]]["command"][3].replace("$$", "$") for each in ids] == [
        f"--id={i}" for i in ids
    ]
    published = {service: each["ports"] for service, each in services.items() if "ports" in each}
    page = {"coordinator": ["127.0.0.1:${DWCNC_PORT:-8050}:${DWCNC_PORT:-8050}"]}
    assert published == (page if name == "compose.paced.yaml" else {})


@given(st.text(min_size=1), st.text(min_size=1))
@example("x" * 200, "x" * 200)
@example("movement-0123456789abcdef.ns_movements.gz", "a scenario with a very long name")
def test_any_text_gives_a_name_and_a_string_that_docker_takes(one, other):
    assert re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,61}[a-z0-9]", f"{project_name(other)}_{service_name(one)}")
    assert re.fullmatch(r"[a-z0-9][a-z0-9_.-]{0,62}[a-z0-9]", f"{project_name(other)}_{config_name(one)}")
    assert (service_name(one) == service_name(other)) == (one == other)
    assert quoted(one).isascii() and "\n" not in quoted(one)
    assert yaml.safe_load(quoted(one)) == one.replace("$", "$$")


def test_long_and_foreign_names_give_projects_of_their_own():
    names = ["the harbour at night, with 10 drones", "the harbour at night, with 20 drones", "港", "船"]
    assert len(set(map(project_name, names))) == len(names)
    assert project_name("My Paper") == "dwcnc-my-paper"


def test_each_stack_has_its_own_key_outside_the_image(tmp_path):
    for name in "ab":
        compose("diamond", "--out", tmp_path / name, "--swarm")
    assert read_key(tmp_path / "a/run.key") != read_key(tmp_path / "b/run.key")
    assert list((tmp_path / "a").rglob("*.key")) == [tmp_path / "a/run.key"]
    call("git", "init", "--quiet", tmp_path / "a")
    assert call("git", "check-ignore", "run.key", cwd=tmp_path / "a") == "run.key"


@pytest.mark.parametrize("nodes", [4, 300])
def test_a_stack_has_an_address_for_each_container_and_its_host(nodes, tmp_path):
    scenario = saved(line_of([f"n{n}" for n in range(nodes)]), tmp_path)
    assert compose(scenario, "--out", tmp_path / "p", "--swarm") == 0
    stack = yaml.safe_load((tmp_path / "p/stack.yaml").read_text())
    (config,) = stack["networks"]["cluster"].get("ipam", {"config": [{"subnet": "10.0.1.0/24"}]})["config"]
    subnet = ipaddress.ip_network(config["subnet"].removeprefix("${DWCNC_SUBNET:-").rstrip("}"))
    assert subnet.is_private and subnet.num_addresses > 2 * len(stack["services"]) + 3


@pytest.mark.slow
def test_bad_input_writes_nothing(tmp_path, capsys):
    new, wide = tmp_path / "new", line_of([f"{n:x>200}" for n in range(1000)])
    assert compose(saved(line_of(["a", "b\0"]), tmp_path), "--out", new) == 2
    assert compose(saved(wide, tmp_path), "--out", new, "--swarm") == 2
    assert "a swarm takes" in capsys.readouterr().err
    assert compose(tmp_path / "given.json", "--out", new) == 2
    assert "use --swarm" in capsys.readouterr().err
    assert compose("paper", "--out", new, "--pace", 0) == 2
    assert compose("paper", "--out", tmp_path) == 2
    assert compose("paper", "--out", tmp_path / "given.json") == 2
    assert [each.name for each in tmp_path.iterdir()] == ["given.json"]
