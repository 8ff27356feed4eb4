"""The folder that `dwcnc compose` writes. It stands alone: it can be moved to a host without Python."""

from pathlib import Path

from dwcnc.cluster.deploy.compose_file import (
    COMPOSE_FILE,
    MOST_CONTAINERS,
    PACED_FILE,
    compose_text,
    paced_text,
)
from dwcnc.cluster.deploy.deployment import POLICY_FILE, POLICY_FOLDER, POLICY_IN_FOLDER, Deployment
from dwcnc.cluster.deploy.names import project_name
from dwcnc.cluster.deploy.source import write_source
from dwcnc.cluster.deploy.stack_file import LARGEST_INPUT_BYTES, STACK_FILE, stack_text
from dwcnc.cluster.messaging.keys import KEY_FILE, ensure_key
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error, InputError
from dwcnc.policies.programs import load_program
from dwcnc.policies.selection import choose_policy
from dwcnc.results.directory import scenario_files
from dwcnc.scenario.loading import builtin_names, load
from dwcnc.scenario.nodes import node_ids
from dwcnc.scenario.schema import Scenario

_SOURCE = "source"
_SETTINGS = (
    f"# What the image is built from. In a clone of dwcnc, that is the clone.\nDWCNC_SOURCE={_SOURCE}\n"
)


def write_project(
    scenario: Scenario, folder: Path, options: ClusterOptions, swarm: bool = False, policy: Path | None = None
) -> Deployment:
    """`folder` must be missing or empty. Raises Error."""
    nodes = tuple(node_ids(scenario))
    if unfit := [node for node in nodes if "\0" in node]:
        raise InputError(f"node {unfit[0]!r}: a container's command cannot hold a NUL character")
    if len(nodes) + 2 > MOST_CONTAINERS and not swarm:
        raise InputError(
            f"{len(nodes):,} nodes need {len(nodes) + 2:,} containers, and a Docker network on one host "
            f"takes {MOST_CONTAINERS}: use --swarm, or dwcnc run"
        )
    program = load_program(policy)
    if (v := choose_policy(scenario.policy, program)[1].v) != scenario.policy.v:
        scenario = load(scenario, {"policy.v": v})
    builtin = scenario.name if scenario.name in builtin_names() and scenario == load(scenario.name) else None
    inputs = {} if builtin else scenario_files(scenario)
    if program and program.source:
        for name, content in program.files.items():  # a swarm takes no empty file
            inputs[f"{POLICY_FOLDER}/{name}"] = content or (b"\n" if name.endswith(".py") else b"")
        inputs[POLICY_IN_FOLDER if program.files else POLICY_FILE] = program.source
    deployment = Deployment(project_name(scenario.name), nodes, builtin, tuple(inputs), options)
    files = {COMPOSE_FILE: compose_text(deployment), PACED_FILE: paced_text(deployment), ".env": _SETTINGS}
    files[".gitignore"] = f"/{KEY_FILE}\n/runs/\n"
    if swarm:
        _check_sizes(inputs)
        files[STACK_FILE] = stack_text(deployment)
    _claim(folder)
    try:
        for name, text in files.items():
            (folder / name).write_text(text, encoding="utf-8", newline="")
        for name, content in inputs.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
            (folder / name).chmod(0o644)  # whatever the umask: the container's user is another
        write_source(folder / _SOURCE)
    except OSError as error:
        raise Error(f"cannot write the project in {folder}: {error.strerror or error}") from None
    if swarm:
        ensure_key(folder / KEY_FILE)
    return deployment


def _check_sizes(inputs: dict[str, bytes]) -> None:
    for name, content in inputs.items():
        if not content:
            raise InputError(f"{name} is empty, and a swarm takes no empty file")
        if (size := len(content)) > LARGEST_INPUT_BYTES:
            raise InputError(f"{name} would have {size:,} bytes, and a swarm takes {LARGEST_INPUT_BYTES:,}")


def _claim(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise InputError(f"{folder} is not empty: name a new or empty folder for the project")
    except OSError as error:
        raise InputError(f"cannot use {folder} for the project: {error.strerror or error}") from None
