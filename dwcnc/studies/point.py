"""One run of a study, and what is kept of it. Every run goes through `attempt`, wherever it takes place."""

import copy
import hashlib
import json
import math
import tempfile
import traceback
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

import numpy as np

from dwcnc import api
from dwcnc.cluster.options import ClusterOptions
from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.launcher.local import Launcher
from dwcnc.policies.programs import Program
from dwcnc.results.experiment import Experiment, Unsettled
from dwcnc.results.preparing import prepare
from dwcnc.results.result import Result
from dwcnc.scenario.reading.named_files import anchor_files

Engine = Literal["fast", "cluster"]
Columns = dict[str, list[Any]]

RELEASE = metadata.version("dwcnc")
NAMED_SINCE = "0.1.0"
"""Part of every point's name, by which stored studies find their runs."""

MOST_ROWS = 200_000
"""Of the series, and of the flows, over all runs of a study."""
MOST_ROWS_OF_A_SERIES = 200

_WEIGHTS = {"delay_mean": "throughput", "on_time": "offered"}
"""The columns that are no means over slots, and what they are means over."""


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
    room: int = 0
    """The most rows that it may keep of its series, and of its flows."""
    warmup: int | None = None
    """The study's, which its folder records, in place of the scenario's."""
    unsettled: Unsettled = None
    until_spent: bool = False
    """It finds its own length, in place of the scenario's."""
    app: Program | None = None
    """Its hash is in the scenario."""

    @property
    def name(self) -> str:
        """Points with one name have one result. Stored studies depend on these keys, and on their order."""
        named: dict[str, object]
        named = {"scenario": self.scenario, "seed": self.seed, "engine": self.engine, "tables": self.tables}
        named |= {"release": NAMED_SINCE, "program": None, "traces": None}
        found = {"unsettled": self.unsettled, "until_spent": self.until_spent}
        return short_hash(named | {key: value for key, value in found.items() if value})

    def run(self, scratch: Path) -> "Record":
        result = self.result_of(unpacked(self.scenario, self.traces, scratch), scratch / "run")
        tables = {name: json.loads(getattr(result, name).to_json(orient="records")) for name in self.tables}
        return Record(result.summary, tables | _kept_tables(result, self.room))

    def experiment_of(self, scenario: dict[str, Any]) -> Experiment:
        if self.until_spent:
            from dwcnc.engine.length import prepare_run

            return prepare_run(
                api.load_with(scenario, None, seed=self.seed, slots="auto"), self.program, app=self.app
            )
        experiment = prepare(
            api.load_with(scenario, None, seed=self.seed, warmup=self.warmup), self.program, app=self.app
        )
        return replace(experiment, unsettled=self.unsettled)

    def result_of(self, scenario: dict[str, Any], out: Path) -> Result:
        from dwcnc.engine.driver import result_of, simulate_into

        experiment = self.experiment_of(scenario)
        if self.engine == "fast":
            return result_of(None, *simulate_into(None, experiment))
        with Launcher(ClusterOptions()) as launcher:
            result = api.open_run(api.execute(experiment, out, lambda _: nullcontext(), launcher).path)
        if any(fault["origin"] == "detected" for fault in result.summary["faults"]):
            raise Error("a process died that no fault asked for")
        return result


class Pilot(Point):
    """For a setting with `slots: auto`. Its record has the `Length` in place of a summary."""

    @property
    def name(self) -> str:
        return f"pilot-{super().name}"

    def run(self, scratch: Path) -> "Record":
        from dwcnc.engine.length import find_length

        endless = unpacked(self.scenario, self.traces, scratch) | {"slots": "forever"}
        return Record(find_length(self.experiment_of(endless))._asdict())


@dataclass(frozen=True)
class Record:
    """How a point ended: with a summary, or with an error."""

    summary: dict[str, Any] | None = None
    tables: dict[str, Any] = field(default_factory=dict)
    error: str | None = None


def short_hash(data: object) -> str:
    return hashlib.sha256(json.dumps(data).encode()).hexdigest()[:20]


def attempt(point: Point) -> Record:
    """Whatever goes wrong becomes the record's error, so that it stops no other point."""
    try:
        if point.release != RELEASE:
            raise Error(f"the worker has dwcnc {RELEASE}, and needs {point.release}")
        with tempfile.TemporaryDirectory(prefix="dwcnc-point-") as scratch:
            return point.run(Path(scratch))
    except Error as error:
        return Record(error=str(error))
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return Record(error=f"{type(error).__name__}: {error} ({place.filename}:{place.lineno})")


def unpacked(stored: dict[str, Any], traces: dict[str, bytes], scratch: Path) -> dict[str, Any]:
    """The scenario, with its traces and movement as files in `scratch`."""
    scenario = copy.deepcopy(stored)
    anchor_files(scenario, scratch)
    for name, content in traces.items():
        (scratch / name).write_bytes(content)
    return scenario


def _kept_tables(result: Result, room: int) -> dict[str, str]:
    """The series, on rows that all seeds share, and the flows, which go whole or not at all.

    Each is one line of JSON, which takes less memory than its numbers.
    """
    if not room:
        return {}
    series = {str(name): column.to_numpy(float) for name, column in result.series.items()}
    tables = {"series": _regridded(series, _edges(result.summary["slots"], room))}
    if 0 < len(result.flows) <= room:
        tables["flows"] = {str(name): column.tolist() for name, column in result.flows.items()}
    return {name: json.dumps(columns, separators=(",", ":")) for name, columns in tables.items()}


def _edges(slots: int, room: int) -> Array:
    """Rows of a round length, which mostly hold whole rows of the run."""
    step = min(10, math.ceil(slots / 100))
    width = step * math.ceil(slots / min(room, MOST_ROWS_OF_A_SERIES) / step)
    return np.append(np.arange(0, slots, width), slots)


def _regridded(series: dict[str, Array], edges: Array) -> Columns:
    """A row of the run that lies across an edge is shared out evenly, so every total is kept."""
    slots = series["slots"]
    ends = np.append(0, slots.cumsum())

    def sums(amounts: Array) -> Array:
        totals: Array = np.interp(edges, ends, np.append(0, amounts.cumsum()))
        return np.diff(totals)

    columns: Columns = {"slot": edges[:-1].tolist(), "slots": np.diff(edges).tolist()}
    for name in (name for name in series if name not in columns):
        weights = slots * (series[_WEIGHTS[name]] if name in _WEIGHTS else 1) * ~np.isnan(series[name])
        wholes = sums(weights)
        means = sums(weights * np.nan_to_num(series[name])) / np.where(wholes > 0, wholes, np.nan)
        columns[name] = [float(f"{mean:.7g}") for mean in means.tolist()]
    return columns
