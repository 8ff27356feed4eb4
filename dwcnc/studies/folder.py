"""Writes the folder that keeps a study. Each finished point is a file, which is how a study resumes."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from dwcnc.errors import Error, InputError
from dwcnc.results.corrections import refuse_corrected
from dwcnc.results.directory import RUNS, STUDY, claim_folder, installed_versions, new_folder, scenario_files
from dwcnc.results.files import FORMAT, json_text, read_json, write_atomically, write_result
from dwcnc.results.lock import is_live
from dwcnc.results.table_files import csv_with
from dwcnc.scenario.display import Conversion
from dwcnc.scenario.schema import Units
from dwcnc.studies.design import Design, Setting, loaded
from dwcnc.studies.grid import cell_text
from dwcnc.studies.measures import Row
from dwcnc.studies.point import RELEASE, Point, Record, short_hash
from dwcnc.studies.stored import TABLES, open_sweep


@dataclass(frozen=True)
class StudyFolder:
    path: Path
    head: dict[str, Any]
    """The part of the summary that is known before the first run."""

    @classmethod
    def find_or_create(cls, kind: str, design: Design, aim: object, out: Path | None) -> "StudyFolder":
        """`out` must be new, empty or hold this very study. Without it, we look under ./runs.

        `aim` is whatever else tells this study from another with the same design.
        """
        now, fingerprint = datetime.now(UTC), _fingerprint(kind, design, aim)
        head = {
            "format": FORMAT,
            "kind": kind,
            "plan": fingerprint,
            "created": now.isoformat(timespec="microseconds"),
            "versions": installed_versions(),
            "scenario": design.scenario.name,
            "engine": design.engine,
            "slots": sorted({setting.slots for setting in design.settings if not setting.is_auto}),
            "warmups": [] if design.is_auto else [each.warmup for each in design.timed({}).settings],
            "seeds": design.seeds,
        }
        if any(setting.conversion for setting in design.settings):
            head["units"] = [_units(setting) for setting in design.settings]
        if any(setting.scenario.get("air") for setting in design.settings):
            head["air"] = [setting.scenario.get("air") for setting in design.settings]
        if earlier := (
            _unfinished(design, fingerprint) if out is None else _holding(out, design, fingerprint)
        ):
            stored = open_sweep(earlier).summary
            kept = {"created": stored["created"], "warmups": stored.get("warmups") or _first_warmups(design)}
            return cls(earlier.absolute(), head | kept)
        path = new_folder(f"{kind}-{design.scenario.name}", now) if out is None else claim_folder(out)
        folder = cls(path.absolute(), head)
        for name, content in scenario_files(design.scenario).items():
            write_atomically(path / name, content)
        folder.write("running", {})
        return folder

    def recall(self, point: Point) -> Record | None:
        """None if the point has not finished, or if its file is damaged, so that it runs again."""
        with contextlib.suppress(InputError, KeyError):
            stored = read_json(self._file(point))
            record = Record(stored["summary"], stored["tables"])
            if stored["check"] == short_hash(asdict(record)):
                return record
        return None

    def keep(self, point: Point, record: Record) -> None:
        try:
            self._file(point).parent.mkdir(exist_ok=True)
        except OSError as error:
            raise Error(f"cannot write {self._file(point)}: {error.strerror or error}") from None
        stored = asdict(record)
        write_atomically(
            self._file(point), json_text({"format": FORMAT, **stored, "check": short_hash(stored)})
        )

    def write(self, state: str, findings: dict[str, Any]) -> None:
        """The summary goes last, so the tables are never behind it."""
        nothing: dict[str, Any] = {name: [] for name in ("keys", *TABLES, "warnings", "figures")}
        nothing |= {"faults": []} if self.head["kind"] == "impact" else {}
        summary: dict[str, Any] = self.head | {"state": state} | nothing | findings
        for table in TABLES:
            if summary[table]:
                self.write_table(table, summary[table])
        write_atomically(self.path / STUDY, json_text(summary))

    def write_table(self, name: str, rows: Sequence[Row]) -> None:
        self.write_columns(name, {column: [row[column] for row in rows] for column in rows[0]})

    def write_parts(self, name: str, parts: Sequence[tuple[Row, Mapping[str, Sequence[Any]]]]) -> None:
        """Each part is what its rows share, and its own columns. One that it lacks stays empty."""
        cells: dict[str, list[Any]] = {column: [] for shared, own in parts for column in (*shared, *own)}
        for shared, own in parts:
            count = len(next(iter(own.values())))
            for column, values in cells.items():
                values.extend(own[column] if column in own else [shared.get(column)] * count)
        if parts:
            self.write_columns(name, cells)

    def write_columns(self, name: str, cells: dict[str, list[Any]]) -> None:
        kinds = {column: _kind(values) for column, values in cells.items()}
        for column in (column for column, kind in kinds.items() if kind is str):
            cells[column] = ["" if value is None else cell_text(value) for value in cells[column]]
        write_result(self.path / f"{name}.csv", csv_with(kinds, cells))

    def _file(self, point: Point) -> Path:
        return self.path / "points" / f"{point.name}.json"


def _first_warmups(design: Design) -> list[int | str]:
    """Of a study that does not list them: where its scenario states none, that was half the slots."""
    stated = (
        []
        if design.is_auto
        else [(each.scenario["warmup"], each.slots) for each in design.timed({}).settings]
    )
    return [slots // 2 if warmup is None else warmup for warmup, slots in stated]


def _units(setting: Setting) -> Row:
    """Beside settings that have units, one in bare numbers is converted too."""
    if setting.conversion:
        return setting.conversion._asdict()
    units = Units(**setting.scenario.get("units", {}))
    return Conversion(units.slot_seconds, units.bits_per_unit, costs_are_energy=False)._asdict()


def _kind(values: Sequence[object]) -> type:
    kinds = set(map(type, values))
    return str if kinds & {str, bool} else int if kinds == {int} else float


def _fingerprint(kind: str, design: Design, aim: object) -> str:
    design = design if design.is_auto else design.timed({})
    settings = [(setting.label, design.points(setting)[0].name) for setting in design.settings]
    return short_hash([kind, aim, design.seeds, settings])


def _holding(out: Path, design: Design, fingerprint: str) -> Path | None:
    with contextlib.suppress(OSError):
        if (out / STUDY).exists():
            _check_rules(out, summary := open_sweep(out).summary, design)
            if summary["plan"] == fingerprint:
                return out
            raise InputError(
                f"{out} holds another sweep, and dwcnc never overwrites one: "
                "name a new or empty folder, or repeat that sweep's command to resume it"
            )
    return None


def _check_rules(folder: Path, summary: dict[str, Any], design: Design) -> None:
    """The runs that an earlier release made must not be mixed with those of a corrected rule."""
    if summary.get("versions", {}).get("dwcnc") != RELEASE:
        for setting in design.settings:
            with loaded(setting) as scenario:
                refuse_corrected(folder, summary, scenario, has_tables=False)


def _unfinished(design: Design, fingerprint: str) -> Path | None:
    for path in sorted(RUNS.glob(f"*/{STUDY}"), reverse=True):
        with contextlib.suppress(InputError):
            summary = read_json(path)
            unfinished = summary.get("plan") == fingerprint and summary.get("state") != "finished"
            if unfinished and not is_live(path.parent):
                _check_rules(path.parent, summary, design)
                return open_sweep(path.parent).path
    return None
