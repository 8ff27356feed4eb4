"""The folder that keeps one run. Opening one is quick: Numba is imported only by what needs it."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import platform
import re
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dwcnc.errors import Error, InputError
from dwcnc.results.files import (
    FORMAT,
    is_own,
    json_text,
    read_json,
    read_text,
    remove_own,
    write_atomically,
    write_result,
)
from dwcnc.results.table_files import COLUMNS, ENDS, is_cut, looks_cut, read_csv, read_end, write_ends
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.links.stored_laws import dump_tables
from dwcnc.scenario.loading import dump, load, read_stored
from dwcnc.scenario.nodes import node_ids
from dwcnc.scenario.reading.named_files import packed
from dwcnc.text import counted, printable

if TYPE_CHECKING:
    import pandas as pd

    from dwcnc.policies.programs import AppSource, PolicySource
    from dwcnc.results.experiment import Experiment, Outcome
    from dwcnc.results.recorder import Recorder
    from dwcnc.scenario.schema import Scenario

RUNS = Path("runs")
MANIFEST, SCENARIO, TABLES, SUMMARY = "run.json", "scenario.yaml", "tables.json", "summary.json"
STUDY = "sweep.json"
"""What the folder of many runs has in place of a manifest."""
STEPPED = {"policy": "stepped", "advice": None}
"""In the summary of a run whose caller made the decisions."""

_PACKAGES = ("dwcnc", "numpy", "numba", "scipy", "pyzmq", "msgpack", "uvloop")
_NEEDED_IN_SUMMARY: dict[str, tuple[type, ...]] = {
    **dict.fromkeys(("scenario", "engine", "state", "digest"), (str,)),
    **dict.fromkeys(("cost", "occupancy", "offered", "throughput", "delay.mean"), (int, float, type(None))),
    "slots": (int,),
    "warnings": (list,),
}


@dataclass(frozen=True)
class RunDirectory:
    path: Path
    """Absolute, so that it survives a change of working directory."""

    @classmethod
    def create(
        cls, experiment: Experiment, out: Path | None = None, engine: str = "cluster", stepped: bool = False
    ) -> RunDirectory:
        """Start a run in `out`, which must be missing or empty, or else in a new folder under ./runs."""
        from dwcnc.results.policy_tables import write_policy_tables

        files = scenario_files(experiment.resolved())
        now = datetime.now(UTC)
        path = (new_folder(experiment.scenario.name, now) if out is None else claim_folder(out)).absolute()
        manifest = {"format": FORMAT, "engine": engine, "created": now.isoformat(timespec="microseconds")}
        manifest |= {"unsettled": experiment.unsettled} if experiment.unsettled else {}
        manifest |= {"stepped": True} if stepped else {}
        for name, content in files.items():
            write_atomically(path / name, content)
        write_atomically(path / TABLES, json.dumps(dump_tables(experiment.topology)) + "\n")
        write_policy_tables(path, experiment)
        write_atomically(path / MANIFEST, json_text(manifest | {"versions": installed_versions()}))
        return cls(path)

    @classmethod
    def open(cls, path: Path | None = None) -> RunDirectory:
        """The run in `path`, or else the newest under ./runs. Raises InputError."""
        try:
            path = newest(MANIFEST) if path is None else path
            if not path.exists():
                raise InputError(f"{path}: no such run directory")
            if not path.is_dir():
                raise InputError(f"{path}: this is a file; give the run's directory")
            if (path / STUDY).exists():
                raise InputError(f"{path}: this is a sweep, not one run; its own command resumes it")
            if not (path / MANIFEST).exists():
                raise InputError(f"{path}: not a run directory: it has no {MANIFEST}")
        except OSError as error:
            raise InputError(f"cannot open {path or RUNS}: {error.strerror or error}") from None
        read_json(path / MANIFEST)
        return cls(path.absolute())

    def engine(self) -> str:
        return str(read_json(self.path / MANIFEST).get("engine"))

    def is_stepped(self) -> bool:
        """Whether a `Simulation` stored it. Release 0.2.0 did not say, but timed every other run."""
        if read_json(self.path / MANIFEST).get("stepped"):
            return True
        with contextlib.suppress(InputError, KeyError, TypeError):
            summary = read_json(self.path / SUMMARY)
            untimed = summary["timing"]["startup_seconds"] is None
            return untimed and summary["engine"] == "fast" and summary["state"] != "running"
        return False

    def refuse_stepped(self, verb: str) -> None:
        """For a command that would put the scenario's policy in the place of the caller's decisions."""
        if self.is_stepped():
            raise InputError(
                f"cannot {verb} {self.path}: it was stepped from Python, and its decisions are not stored. "
                f"If its scenario's policy made them all, {verb} a replay: dwcnc replay DIR --out NEW"
            )

    def refuse_corrected(self) -> None:
        """For a command that would run it again, by rules that have changed since."""
        from dwcnc.results.corrections import refuse_corrected

        refuse_corrected(self.path, read_json(self.path / MANIFEST), self.scenario(), has_tables=True)

    def scenario(self) -> Scenario:
        return read_stored(self.path / SCENARIO)

    def experiment(self, policy: PolicySource | None = None, app: AppSource | None = None) -> Experiment:
        """The stored scenario with the stored tables, which draws what the run drew."""
        from dwcnc.policies.programs import load_program
        from dwcnc.results.policy_tables import with_policy_tables
        from dwcnc.results.preparing import prepare

        self.refuse_corrected()
        scenario, tables = load(self.path / SCENARIO), read_json(self.path / TABLES)
        name, sha256 = scenario.policy.name, scenario.policy.sha256
        if (policy is None) != (sha256 is None):
            need = "name its file with --policy" if sha256 else "it is built in, so leave out --policy"
            raise InputError(f"{self.path} ran the policy {name!r}: {need}")
        program = load_program(policy, sha256, scenario.policy.files)
        if (app is None) != (scenario.app is None):
            need = "an app: name its file with --app" if scenario.app else "no app, so leave out --app"
            raise InputError(f"{self.path} ran {need}")
        code = load_program(app, scenario.app.sha256, scenario.app.files, "app") if scenario.app else None
        try:
            experiment = prepare(scenario, program, tables, code)
        except ScenarioError as error:
            raise InputError(f"{self.path / SCENARIO}: {error}") from None
        except InputError as error:
            raise InputError(f"{self.path / TABLES}: {error}") from None
        unsettled = read_json(self.path / MANIFEST).get("unsettled")
        return replace(with_policy_tables(self.path, experiment), unsettled=unsettled)

    def has_results(self) -> bool:
        return (self.path / SUMMARY).exists()

    def summary(self) -> dict[str, Any]:
        if not self.has_results():
            raise InputError(f"{self.path}: no results: the run is starting, or ended before it wrote any")
        summary = read_json(self.path / SUMMARY)
        for key, kinds in _NEEDED_IN_SUMMARY.items():
            if not _holds(summary, key, kinds):
                raise InputError(f"{self.path / SUMMARY}: damaged: {key!r} is missing or has a wrong value")
        return summary | STEPPED if self.is_stepped() else summary

    def stored_slots(self) -> int:
        """How many the results cover: by the summary, or if that is gone, by the series."""
        with contextlib.suppress(InputError):
            return int(self.summary()["slots"])
        with contextlib.suppress(InputError, IndexError, ValueError):
            if is_own(series := self.path / "series.csv", b"slot,slots"):
                first, count = read_text(series).splitlines()[-1].split(",")[:2]
                return int(first) + int(count)
        return 0

    def has_table(self, name: str) -> bool:
        """Or should have, if it was lost."""
        return name in COLUMNS or (self.path / f"{name}.csv").exists() or bool(read_end(self.path, name))

    def table(self, name: str) -> pd.DataFrame:
        """Raises InputError if it is damaged or cut short."""
        path, slots, end = self.path / f"{name}.csv", self.stored_slots(), read_end(self.path, name)
        text = read_text(path)
        frame = read_csv(name, text, str(path))
        if isinstance(end, dict) and end == read_end(self.path, name):  # a live run may have written anew
            cut = is_cut(text, end)
        else:
            cut = looks_cut(name, frame, slots, len(node_ids(self.scenario())))
        if cut:
            raise InputError(
                f"{path}: the table is cut short, after {counted(len(frame), 'row')}; restore the original, "
                "or make it again with: dwcnc replay DIR --out NEW"
            )
        return frame

    def write_results(self, recorder: Recorder, outcome: Outcome, stepped: bool = False) -> None:
        """Replace the results, but never with shorter ones. The tables are never behind the summary."""
        from dwcnc.results.final_state import write_state
        from dwcnc.results.summary import summarize
        from dwcnc.results.tables import tabulate

        if recorder.slots < self.stored_slots():  # a resumed run that has not caught up yet
            return
        tables = tabulate(recorder)
        remove_own(self.path / ENDS)
        for name, text in tables.items():
            write_result(self.path / f"{name}.csv", text)
        frames = recorder.frames.table() if recorder.frames.is_used else None
        if frames:
            write_result(self.path / "frames.csv", frames.header, frames.rows())
        write_ends(self.path, tables, {"frames": frames.end} if frames else {})
        write_state(self.path, recorder.final_state)
        summary = summarize(recorder, outcome) | (STEPPED if stepped else {})
        write_result(self.path / SUMMARY, json_text(summary))
        if frames and frames.spool and outcome.state == "finished":
            frames.spool.remove()


def scenario_files(scenario: Scenario) -> dict[str, bytes]:
    """The scenario, its traces and its movement files by name, to be put side by side in any folder."""
    stored, named = packed(scenario)
    return {SCENARIO: dump(stored).encode()} | named


def _holds(data: Any, key: str, kinds: tuple[type, ...]) -> bool:
    """Whether the dotted `key` leads to a value of one of the `kinds`, and not to NaN or infinity."""
    for name in key.split("."):
        if not isinstance(data, dict) or name not in data:
            return False
        data = data[name]
    return type(data) in kinds and (type(data) is not float or math.isfinite(data))


def new_folder(name: str, now: datetime) -> Path:
    """Only one of two runs that start together can make a folder; the other takes the next number."""
    label = re.sub(r"[^A-Za-z0-9_]+", "-", name)[:40].strip("-") or "scenario"
    stem = f"{now.astimezone():%Y%m%d-%H%M%S}-{label}"
    try:
        RUNS.mkdir(exist_ok=True)
        for number in itertools.count(1):
            path = RUNS / (stem if number == 1 else f"{stem}-{number}")
            with contextlib.suppress(FileExistsError):
                path.mkdir()
                break
    except OSError as error:
        raise Error(
            f"cannot make a run directory under ./{RUNS}: {error.strerror or error}; name another with --out"
        ) from None
    return path


def claim_folder(out: Path) -> Path:
    """Only one of two runs that are given the same empty folder can make its first file."""
    taken = InputError(f"{out} is not empty, and dwcnc never overwrites a run: name a new or empty folder")
    try:
        if out.exists() and not out.is_dir():
            raise InputError(f"{out} is a file: name a new or empty folder for the run")
        out.mkdir(parents=True, exist_ok=True)
        if any(out.iterdir()):
            raise taken
        try:
            (out / SCENARIO).touch(exist_ok=False)
        except FileExistsError:
            raise taken from None
    except OSError as error:
        raise InputError(f"cannot use {out} for the run: {error.strerror or error}") from None
    except ValueError as error:  # no file can have this name
        raise InputError(f"cannot use {printable(str(out))} for the run: {error}") from None
    return out


def newest(*names: str) -> Path:
    """The folder under ./runs that began last, of those with one of these files. Raises InputError."""
    manifests = [manifest for name in names for manifest in RUNS.glob(f"*/{name}")]
    if not manifests:
        raise InputError(f"no runs under {RUNS.absolute()}: start one, or name a run directory")
    return max(manifests, key=lambda manifest: (_start_time(manifest), manifest)).parent


def _start_time(manifest: Path) -> float:
    """A copy of a run has new file times, so these only stand in for a manifest that cannot be read."""
    try:
        return datetime.fromisoformat(read_json(manifest)["created"]).timestamp()
    except (InputError, KeyError, TypeError, ValueError):
        return manifest.stat().st_mtime


def installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "platform": f"{platform.system()} {platform.machine()}"}
    for package in _PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
