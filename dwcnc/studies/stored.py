"""A study as users get it, and the one reader of a stored one."""

from __future__ import annotations

import io
import os
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from dwcnc.errors import InputError
from dwcnc.results.directory import STUDY
from dwcnc.results.files import read_json, read_text
from dwcnc.results.result import Entry
from dwcnc.results.table_files import COLUMNS
from dwcnc.scenario.keys import dotted
from dwcnc.scenario.scalars import path_argument
from dwcnc.studies.grid import cell_text
from dwcnc.studies.measures import MEASURES, OPTIONAL_MEASURES, SUFFIXES, WITH_DEADLINES, WITH_UNITS, Summary
from dwcnc.text import counted

if TYPE_CHECKING:
    import pandas as pd

TABLES = ("runs", "means", "differences", "matches", "claims")
"""Those that the summary holds too."""
OVER_TIME = "over_time"
"""The name of the table of means over time, and of its figure."""
NO_FAULTS, ALL_FAULTS = "no faults", "the faults"
"""In a failure study, what that table's column `with` says of the runs."""

_OF_A_PLAN = {"survive", "candidates", "keep", "total_cost", "on_time", "at_least"}
_KINDS = COLUMNS["series"] | COLUMNS["flows"] | {"case": str, "seed": int, "with": str}


@dataclass(frozen=True, repr=False)
class Sweep:
    """The summary of a sweep, its folder, and its tables as DataFrames."""

    summary: dict[str, Any]
    path: Path

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run."""
        return self._frame("runs")

    @property
    def means(self) -> pd.DataFrame:
        """A row for each case and place in the grid, with 95% intervals over the seeds."""
        return self._frame("means")

    @property
    def differences(self) -> pd.DataFrame:
        """Each later case less the first, paired by seed."""
        return self._frame("differences")

    @property
    def series(self) -> pd.DataFrame:
        """Each run over time. Empty if the study kept none."""
        return read_table(self.summary, self.path / "series.csv")

    @property
    def flows(self) -> pd.DataFrame:
        """Each flow of each run. Empty if the study kept none."""
        return read_table(self.summary, self.path / "flows.csv")

    def _frame(self, table: str) -> pd.DataFrame:
        import pandas as pd

        frame = pd.DataFrame(self.summary[table])
        return frame.astype({name: float for name in _ESTIMATES if name in frame})

    def __repr__(self) -> str:
        summary = self.summary
        lines = [
            f"<Sweep of {summary['scenario']}: {counted(len(summary['runs']), 'run')}, {summary['state']}",
            *([f"  keep: {summary['keep']}"] if "keep" in summary else []),
            *(f"  warning: {warning}" for warning in summary["warnings"]),
            "  tables: runs, means, differences, series, flows",
            f"  path: {self.path}",
        ]
        return "\n".join(lines) + ">"


def open_sweep(path: str | os.PathLike[str]) -> Sweep:
    """What `sweep`, `compare`, `impact`, `plan` or `reproduce` left in a folder. Raises InputError."""
    path = path_argument("path", path).absolute() / STUDY
    summary = read_json(path)
    try:
        _Summary.model_validate(summary)
    except ValidationError as failure:
        error = failure.errors()[0]
        raise InputError(f"{path}: damaged: {dotted(error['loc'])}: {error['msg'].lower()}") from None
    for table in ("runs", "means", "differences", "matches", "faults"):
        for index, row in enumerate(summary.get(table, ())):
            for key in summary["keys"]:
                if not isinstance(row.get(key), int | float | str):
                    raise InputError(f"{path}: damaged: {table}.{index}: no value for {key!r}")
    if summary["kind"] == "impact" and "faults" not in summary:
        raise InputError(f"{path}: damaged: faults: field required")
    if "tried" in summary and (missing := _OF_A_PLAN - summary.keys()):
        raise InputError(f"{path}: damaged: {min(missing)}: field required")
    if "units" in summary and summary["means"] and not _rows_match(summary):
        raise InputError(f"{path}: damaged: its units, runs, means and differences do not match in number")
    for table in {"runs", "means", "differences"} & summary.keys():
        summary[table] = [*map(Entry, summary[table])]
    return Sweep(summary, path.parent)


def _rows_match(summary: dict[str, Any]) -> bool:
    """Converting to real units goes by the place of a row."""
    units, runs, means, differences = (len(summary[key]) for key in ("units", "runs", "means", "differences"))
    return units == means > differences and runs == means * len(summary["seeds"])


def read_table(summary: Summary, path: Path) -> pd.DataFrame:
    """One that is too large for the summary. Empty if the study has none. Raises InputError."""
    import pandas as pd

    if not path.exists():
        return pd.DataFrame()
    # Ids stay text, even `007` and `NA`.
    kinds: Any = defaultdict(lambda: float, _KINDS | dict.fromkeys(summary["keys"], str))
    try:
        frame = pd.read_csv(io.StringIO(read_text(path)), dtype=kinds, keep_default_na=False, na_values=[""])
        for name in (name for name in frame if kinds[name] is str):
            frame[name] = frame[name].fillna("").str.removeprefix("'")
        for key in summary["keys"]:
            values = {cell_text(row[key]): row[key] for row in summary["means"]}
            frame[key] = [values.get(cell, cell) for cell in frame[key]]
    except (KeyError, ValueError) as error:
        raise damaged(path, error) from None
    return frame


def damaged(path: Path, error: Exception) -> InputError:
    cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).strip()
    return InputError(
        f"{path}: damaged: {cause}; the study's command with this folder as --out writes it anew"
    )


class _Checked(BaseModel):
    """Keys that only an earlier or a later release has are let through."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Row(_Checked):
    case: str
    flag: Literal["ok", "unstable", "unsettled", "failed", "missing"]


class _Match(_Checked):
    case: str
    matched: bool
    note: str


class _ClaimRow(_Checked):
    claim: str
    paper: str
    ours: str
    verdict: str


class _RereadRow(_Checked):
    claim: str
    paper: str
    as_printed: str
    reread: str
    change: str


class _Units(_Checked):
    slot_seconds: Annotated[float, Field(ge=1e-9, le=1e9)]
    bits_per_unit: Annotated[float, Field(ge=1e-3, le=1e15)]
    costs_are_energy: bool


class _Estimate(_Checked):
    mean: float
    low: float | None
    high: float | None


class _Impact(_Checked):
    before: dict[str, _Estimate | None] | None
    during: dict[str, _Estimate | None] | None
    after: dict[str, _Estimate | None] | None
    effect: dict[str, _Estimate | None] | None
    lost: _Estimate
    recovery_slots: _Estimate | None


class _Difference(_Impact):
    against: str


class _Fault(_Impact):
    case: str
    slot: int
    kind: str
    targets: list[str | list[str]]
    duration: int | None
    note: str | None
    difference: _Difference | None
    rank: int | None
    bound: dict[str, float | None] | None


class _Choice(_Checked):
    keep: list[str]
    fixed_cost: float
    at_least: float | None
    total_cost: _Estimate | None
    on_time: _Estimate | None
    meets: bool | None
    why: str | None


_NUMBERS: dict[str, Any] = {
    name: (float | None, None if name in (*OPTIONAL_MEASURES, *WITH_DEADLINES, *WITH_UNITS) else ...)
    for name in MEASURES
}
_ESTIMATES = {f"{name}{end}": _NUMBERS[name] for name in MEASURES for end in SUFFIXES}
_Run: Any = create_model("_Run", __base__=_Row, seed=(int, ...), **_NUMBERS)
_Mean: Any = create_model("_Mean", __base__=_Row, seeds=(int, ...), flagged=(int, ...), **_ESTIMATES)


class _Summary(_Checked):
    kind: Literal["sweep", "compare", "reproduce", "impact", "plan"]
    plan: str
    created: str
    state: Literal["running", "finished", "interrupted", "failed"]
    scenario: str
    engine: str
    slots: list[int]
    warmups: list[int] = []
    seeds: list[int]
    keys: list[str]
    key_units: dict[str, str] = {}
    bound_ignores: list[str] = []
    runs: list[_Run]
    means: list[_Mean]
    differences: list[_Mean]
    matches: list[_Match]
    claims: list[_ClaimRow]
    sensitivity: list[_RereadRow] = []
    faults: list[_Fault] = []
    survive: bool = False
    candidates: list[str] = []
    keep: list[str] | None = None
    total_cost: _Estimate | None = None
    on_time: _Estimate | None = None
    at_least: float | None = None
    tried: list[_Choice] = []
    units: list[_Units] = []
    warnings: list[str]
    figures: list[str]
