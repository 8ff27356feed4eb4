"""One run of a study. Every run goes through `_run`, wherever it takes place."""

import copy
import hashlib
import json
import tempfile
import traceback
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from dwcnc import api
from dwcnc.errors import Error
from dwcnc.policies.programs import Program
from dwcnc.results.result import Result
from dwcnc.scenario.trace_files import anchor_traces

Engine = Literal["fast", "cluster"]

RELEASE = metadata.version("dwcnc")


@dataclass(frozen=True)
class Point:
    """All that a worker needs, so that it need not share a folder with us."""

    scenario: dict[str, Any]
    seed: int
    engine: Engine = "fast"
    tables: tuple[str, ...] = ()
    """The tables to bring back with the summary."""
    release: str = RELEASE
    program: Program | None = None
    """A user's policy. Its hash is in the scenario."""
    traces: dict[str, bytes] = field(default_factory=dict, repr=False)
    """The files that the scenario names. Their names hold their hashes."""

    @property
    def name(self) -> str:
        """Points with one name have one result."""
        return short_hash(vars(self) | {"program": None, "traces": None})


@dataclass(frozen=True)
class Record:
    """How a point ended: with a summary, or with an error."""

    summary: dict[str, Any] | None = None
    tables: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    error: str | None = None


def short_hash(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:20]


def attempt(point: Point) -> Record:
    """Whatever goes wrong becomes the record's error, so that it stops no other point."""
    try:
        if point.release != RELEASE:
            raise Error(f"the worker has dwcnc {RELEASE}, and needs {point.release}")
        with tempfile.TemporaryDirectory(prefix="dwcnc-point-") as scratch:
            result = _run(point, Path(scratch))
            tables = {name: getattr(result, name).to_json(orient="records") for name in point.tables}
        if any(fault["origin"] == "detected" for fault in result.summary["faults"]):
            raise Error("a process died that no fault asked for")
    except Error as error:
        return Record(error=str(error))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Record(error=f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})")
    return Record(result.summary, {name: json.loads(text) for name, text in tables.items()})


def _run(point: Point, scratch: Path) -> Result:
    scenario = point.scenario | {"traces": copy.deepcopy(point.scenario.get("traces", {}))}
    anchor_traces(scenario, scratch)
    for name, content in point.traces.items():
        (scratch / name).write_bytes(content)
    if point.engine == "cluster":
        return api.run(scenario, seed=point.seed, policy=point.program, out=scratch / "run")
    return api.simulate(scenario, seed=point.seed, policy=point.program)
