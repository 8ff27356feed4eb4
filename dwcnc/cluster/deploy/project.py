"""The folder that `dwcnc compose` writes. It stands alone: it can be moved to a host without Python."""

import json
import shutil
import sys
from collections.abc import Iterable
from importlib import metadata, util
from pathlib import Path

from packaging.version import Version

from dwcnc.apps.fitting import check_app
from dwcnc.cluster.deploy import templates
from dwcnc.cluster.deploy.deployment import Deployment, main_file, project_name
from dwcnc.cluster.messaging.keys import KEY_FILE, ensure_key
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error, InputError
from dwcnc.policies.modules import libraries_of
from dwcnc.policies.programs import Program, load_app, load_program
from dwcnc.policies.selection import choose_policy
from dwcnc.results.directory import scenario_files
from dwcnc.scenario.loading import builtin_names, load
from dwcnc.scenario.nodes import node_ids
from dwcnc.scenario.schema import Scenario

_MOST_CONTAINERS = 999  # on one bridge network, by Docker's manual
_LARGEST_CONFIG_BYTES = 500 * 1024 - 1  # that a swarm takes
_PACKAGES = ("dwcnc", "node_agent", "channel_server", "coordinator")
_SOURCE = "source"
_SETTINGS = (
    f"# What the image is built from. In a clone of dwcnc, that is the clone.\nDWCNC_SOURCE={_SOURCE}\n"
)


def write_project(
    scenario: Scenario,
    folder: Path,
    options: ClusterOptions,
    swarm: bool = False,
    policy: Path | None = None,
    app: Path | None = None,
) -> Deployment:
    """`folder` must be missing or empty. Raises Error."""
    nodes = tuple(node_ids(scenario))
    if unfit := [node for node in nodes if "\0" in node]:
        raise InputError(f"node {unfit[0]!r}: a container's command cannot hold a NUL character")
    if len(nodes) + 2 > _MOST_CONTAINERS and not swarm:
        raise InputError(
            f"{len(nodes):,} nodes need {len(nodes) + 2:,} containers, and a Docker network on one host "
            f"takes {_MOST_CONTAINERS}: use --swarm, or dwcnc run"
        )
    program = load_program(policy)
    if (v := choose_policy(scenario.policy, program)[1].v) != scenario.policy.v:
        scenario = load(scenario, {"policy.v": v})
    builtin = scenario.name if scenario.name in builtin_names() and scenario == load(scenario.name) else None
    inputs = {} if builtin else scenario_files(scenario)
    code = {kind: each for kind, each in {"policy": program, "app": load_app(app)}.items() if each}
    if "app" in code:
        check_app(code["app"].app, scenario)
    for kind, each in code.items():
        for name, content in each.files.items():  # a swarm takes no empty file
            inputs[f"{kind}/{name}"] = content or (b"\n" if name.endswith(".py") else b"")
        inputs[main_file(kind, bool(each.files))] = each.source or b""
    deployment = Deployment(project_name(scenario.name), nodes, builtin, tuple(inputs), options)
    files = {
        templates.COMPOSE_FILE: templates.compose_text(deployment),
        templates.PACED_FILE: templates.paced_text(deployment),
        ".env": _SETTINGS,
        ".gitignore": f"/{KEY_FILE}\n/runs/\n",
    }
    if swarm:
        _check_sizes(inputs)
        files[templates.STACK_FILE] = templates.stack_text(deployment)
    _claim(folder)
    try:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", newline="")
        for name, content in inputs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            (folder / name).chmod(0o644)  # whatever the umask: the container's user is another
        _write_source(folder / _SOURCE, _libraries(code.values()))
    except OSError as error:
        raise Error(f"cannot write the project in {folder}: {error.strerror or error}") from None
    if swarm:
        ensure_key(folder / KEY_FILE)
    return deployment


def _check_sizes(inputs: dict[str, bytes]) -> None:
    for name, content in inputs.items():
        if not content:
            raise InputError(f"{name} is empty, and a swarm takes no empty file")
        if (size := len(content)) > _LARGEST_CONFIG_BYTES:
            raise InputError(f"{name} would have {size:,} bytes, and a swarm takes {_LARGEST_CONFIG_BYTES:,}")


def _claim(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: name a new or empty folder for the project")
    except OSError as error:
        raise InputError(f"cannot use {folder} for the project: {error.strerror or error}") from None


def _libraries(programs: Iterable[Program]) -> list[str]:
    """The installed distributions that their code imports, each pinned to the version that is here."""
    modules = [
        (each.source or b"", *(text for name, text in each.files.items() if name.endswith(".py")))
        for each in programs
    ]
    imported = libraries_of(text for own in modules for text in own) - {*_PACKAGES, *sys.stdlib_module_names}
    owners = metadata.packages_distributions() if imported else {}
    names = {name for module in imported for name in owners.get(module, ())}
    return sorted(f"{name}=={Version(metadata.version(name)).public}" for name in names)


def _write_source(folder: Path, libraries: list[str]) -> None:
    """A copy of the installed dwcnc, laid out like a clone, so that one Dockerfile builds from either."""
    for package in _PACKAGES:
        spec = util.find_spec(package)
        assert spec and spec.origin
        _copy(Path(spec.origin).parent, folder / package)
    (folder / "deploy").mkdir()
    shutil.copyfile(Path(__file__).with_name("Dockerfile"), folder / "deploy/Dockerfile")
    (folder / "pyproject.toml").write_text(_pyproject(libraries), encoding="utf-8")


def _copy(package: Path, copy: Path) -> None:
    """Without the modes, since an install may be read-only."""
    for path in sorted(package.rglob("*")):
        inside = path.relative_to(package)
        if path.is_file() and "__pycache__" not in inside.parts:
            (copy / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy / inside)


def _pyproject(libraries: list[str]) -> str:
    installed = metadata.distribution("dwcnc")
    needs = [each for each in installed.requires or () if "extra ==" not in each] + libraries
    scripts = "\n".join(
        f'{each.name} = "{each.value}"' for each in installed.entry_points.select(group="console_scripts")
    )
    return f"""\
[build-system]
requires = ["hatchling>=1.25"]
build-backend = "hatchling.build"

[project]
name = "dwcnc"
version = "{installed.version}"
requires-python = "{installed.metadata["Requires-Python"]}"
dependencies = {json.dumps(needs)}

[project.scripts]
{scripts}

[tool.hatch.build.targets.wheel]
packages = {json.dumps(_PACKAGES)}
"""
