"""Where the traces and movement files of a scenario are: absolute paths, or copies beside a stored one."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dwcnc.formats.arrivals import ArrivalFile
from dwcnc.formats.files import REMEMBERED_FILES, Answers, NamedFile
from dwcnc.formats.text import user_path
from dwcnc.formats.traces.files import TraceFile
from dwcnc.scenario.scalars import as_path
from dwcnc.scenario.schema import Demand, Scenario
from dwcnc.scenario.schema.links import Trace
from dwcnc.scenario.schema.nodes import Moves, NodeEntry, NodeType

if TYPE_CHECKING:
    from dwcnc.formats.movement.files import MovementFile

_Mover = TypeVar("_Mover", NodeEntry, NodeType)


def anchor_files(data: object, folder: Path) -> None:
    """Make the paths in a scenario's data absolute, in place. What is no path is left to validation."""
    movers = [*_sections(data, "node_types"), *_sections(data, "nodes")]
    moves, arrivals = (
        (e.get("moves", {}) for e in movers),
        (e.get("arrivals", {}) for e in _sections(data, "demands")),
    )
    for section in [*_sections(data, "traces"), *moves, *arrivals]:
        try:
            written = as_path(section["file"])
        except (TypeError, KeyError, ValueError):
            continue
        if written:
            section["file"] = str((folder / user_path(written)).absolute())


def _sections(data: object, name: str) -> Iterator[dict[str, Any]]:
    held = data.get(name) if isinstance(data, dict) else None
    members = held.values() if isinstance(held, dict) else held if isinstance(held, list) else ()
    return (each for each in members if isinstance(each, dict))


def trace_file(trace: Trace) -> TraceFile:
    """Its file, to be read as its keys say. Raises InputError."""
    return TraceFile.read(Path(trace.file), Answers.of(trace))


def movement_file(moves: Moves) -> "MovementFile":
    """Raises InputError."""
    from dwcnc.formats.movement.files import MovementFile

    return MovementFile.read(Path(moves.file or ""), Answers.of(moves))


def arrival_file(demand: Demand) -> ArrivalFile:
    """Raises InputError."""
    return ArrivalFile.read(Path(demand.arrivals.file or ""), Answers.of(demand.arrivals))


def packed(scenario: Scenario) -> tuple[Scenario, dict[str, bytes]]:
    """The scenario as it is stored, and the files to put beside it. Raises InputError."""
    files: dict[str, bytes] = {}
    copies: dict[str, str] = {}

    def copied(file: "TraceFile | MovementFile | ArrivalFile") -> str:
        files[file.copy_name] = _content(file)
        return file.copy_name

    def with_copy(mover: _Mover) -> _Mover:
        if not (mover.moves and (path := mover.moves.file)):
            return mover
        if path not in copies:
            copies[path] = copied(movement_file(mover.moves))
        return mover.model_copy(update={"moves": mover.moves.model_copy(update={"file": copies[path]})})

    def with_trace(demand: Demand) -> Demand:
        if not demand.arrivals.file:
            return demand
        arrivals = demand.arrivals.model_copy(update={"file": copied(arrival_file(demand))})
        return demand.model_copy(update={"arrivals": arrivals})

    traces = {
        name: trace.model_copy(update={"file": copied(trace_file(trace))})
        for name, trace in scenario.traces.items()
    }
    types = {name: with_copy(each) for name, each in scenario.node_types.items()}
    nodes = [with_copy(each) for each in scenario.nodes]
    changes = {"traces": traces, "node_types": types, "nodes": nodes}
    return scenario.model_copy(update=changes | {"demands": [*map(with_trace, scenario.demands)]}), files


@lru_cache(maxsize=REMEMBERED_FILES)
def _content(file: NamedFile) -> bytes:
    """One object however often the file is read, since each setting of a sweep holds it."""
    return file.content
