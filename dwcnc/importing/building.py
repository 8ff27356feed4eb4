"""From a network as it was read to a checked scenario and its file."""

import contextlib
from dataclasses import dataclass
from pathlib import Path

from dwcnc.errors import Error, InputError
from dwcnc.importing.mobility import fit_mobility
from dwcnc.importing.source_graph import SourceGraph
from dwcnc.importing.subnetwork import select
from dwcnc.importing.workload import choose_workload
from dwcnc.importing.writing import TRACE, scenario_text
from dwcnc.scenario import limits
from dwcnc.scenario.loading import load
from dwcnc.scenario.reading.reader import read_text
from dwcnc.scenario.schema import Scenario
from dwcnc.text import counted

USUAL_FLOWS = 4


@dataclass(frozen=True)
class NewScenario:
    text: str
    scenario: Scenario
    links: int
    wires: int
    """Both are directed."""


def build(
    network: SourceGraph, title: str, seed: int, flows: int | None = None, folder: Path = Path()
) -> NewScenario:
    """Adds to the notes. The file starts with `title`, and goes in `folder`. Raises InputError."""
    mobility = fit_mobility(network, network.movement) if network.movement else None
    selection = mobility.lasting if mobility else select(network)
    work = choose_workload(selection, flows or max(1, min(USUAL_FLOWS, len(selection.nodes) // 3)), seed)
    network.assumed.append(
        f"Made up: {counted(len(work.servers), 'server')} among the best linked nodes, a service, any rates "
        f"not stated, and {counted(len(work.flows), 'demand')} of {work.rate:g} units a slot; seed {seed}."
    )
    text = scenario_text(title, network, selection, work, seed, folder, mobility)
    if len(text.encode()) > limits.MAX_FILE_BYTES:
        raise network.error(f"its scenario would be above the limit of {limits.MAX_FILE_BYTES // 2**20} MiB")
    try:
        data = read_text(text).data
        assert isinstance(data, dict)
        if network.trace:
            data["traces"][TRACE]["file"] = network.trace.path
        if mobility:
            for node in data["nodes"][: len(mobility.nodes)]:
                node["moves"]["file"] = mobility.path
        return NewScenario(
            text, load(data), mobility.links if mobility else len(selection.links), len(selection.rates.wires)
        )
    except InputError as error:
        raise network.error(f"its scenario would not be valid: {error}") from None


def check_free(path: Path) -> None:
    """Refuse, before any work, a path that `save` would or should not write."""
    if path.suffix.lower() == ".json":
        raise InputError(f"{path}: the scenario is YAML with comments, so end its name with .yaml")
    with contextlib.suppress(OSError, ValueError):
        path.lstat()
        raise InputError(f"{path} already exists; remove it, or choose another name")


def save(new: NewScenario, path: Path) -> None:
    """Write a new file. It never replaces one, and leaves no half of one."""
    check_free(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("x", encoding="utf-8", newline="")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', error)}") from None
    try:
        with file:
            file.write(new.text)
    except OSError as error:
        path.unlink(missing_ok=True)
        raise Error(f"cannot write {path}: {error.strerror}") from None
