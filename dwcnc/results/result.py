"""What `simulate`, `run` and `open_run` return."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from yaml.representer import Representer, SafeRepresenter

from dwcnc.errors import InputError
from dwcnc.results.directory import RunDirectory
from dwcnc.results.outputs import Outputs
from dwcnc.results.table_files import ALL_COLUMNS, empty_table, read_csv
from dwcnc.scenario.display import display_of
from dwcnc.text import delivered_share

if TYPE_CHECKING:
    import pandas as pd

    from dwcnc.results.final_state import FinalState
    from dwcnc.scenario.schema import Scenario


class Entry(dict[str, Any]):
    """A fault of a run, or a row of a sweep. Asked for a key that was removed, it names the replacement."""

    def __missing__(self, key: str) -> NoReturn:
        if key in ("throughput_dip", "on_time_dip", "recovery_slots"):
            raise KeyError(f"{key} was removed, as one run cannot tell it from noise: use `dwcnc impact`")
        raise KeyError(key)


for _each in (Representer, SafeRepresenter):  # to YAML, too, a summary is plain data
    _each.add_representer(Entry, SafeRepresenter.represent_dict)


def _table(name: str, meaning: str) -> cached_property[pd.DataFrame]:
    table = cached_property(lambda result: result._read(name))
    table.__doc__ = meaning
    return table


class Result:
    """A run's summary, its scenario, and its tables as DataFrames. A table is read when first used."""

    def __init__(
        self,
        summary: dict[str, Any],
        scenario: Scenario,
        tables: RunDirectory | Mapping[str, object],
        state: FinalState | None = None,
        outputs: Outputs | None = None,
    ) -> None:
        """`tables` is where they are stored, or for each something whose `str` is its CSV text."""
        self.summary = dict(summary)
        if isinstance(faults := summary.get("faults"), list):
            self.summary["faults"] = [Entry(each) if isinstance(each, dict) else each for each in faults]
        self.scenario = scenario
        self._tables, self._state, self._outputs = tables, state or {}, outputs

    @property
    def digest(self) -> str:
        """A hash of the whole trajectory. Equal digests mean equal runs."""
        return str(self.summary["digest"])

    @property
    def path(self) -> Path | None:
        """The run directory. None if the run was not stored."""
        return self._tables.path if isinstance(self._tables, RunDirectory) else None

    @cached_property
    def state(self) -> FinalState:
        """Each node's last `view.state`, by id. Empty unless a user's policy keeps some."""
        from dwcnc.results.final_state import read_state

        return read_state(self.path) if self.path else self._state

    series = _table("series", "The whole network over time, warm-up included.")
    nodes = _table("nodes", "Each node's cost, backlog and traffic.")
    links = _table("links", "What each one-way link carried.")
    transfers = _table("transfers", "What each link carried, by service and stage.")
    control = _table("control", "Each node's control traffic, by type.")
    flows = _table("flows", "Each flow's throughput, delay and on-time share.")
    functions = _table("functions", "Where each function ran.")
    backlogs = _table("backlogs", "Mean backlog by node, service and stage.")
    delays = _table("delays", "The distribution of delay over all flows.")
    positions = _table("positions", "Where each node was over time. Empty if none moves.")
    charges = _table("charges", "Each battery's charge over time. Empty if there is none.")

    @cached_property
    def frames(self) -> pd.DataFrame:
        """Each frame and its fate, in order of admission. Empty if there is none."""
        table = self._read("frames")
        table = table.astype({"repeat": int}) if "repeat" in table else table
        if "sha256" in table:
            table["sha256"] = table["sha256"].where(table["fate"] == "delivered")
        return table.sort_values(["admitted", *table.loc[:, :"number"]], ignore_index=True)

    def outputs(self, rows: pd.DataFrame | None = None) -> Iterator[tuple[pd.Series[Any], bytes]]:
        """Each delivered row of `frames`, or of some of its `rows`, with the bytes that the app made."""
        if "sha256" not in self.frames:
            raise InputError("this run has no outputs: give it an `app`")
        rows = self.frames if rows is None else rows
        rows = rows[rows["fate"] == "delivered"]
        contents = (self._outputs or Outputs(self.path, writes=False)).read(rows["sha256"].tolist())
        return zip((row for _, row in rows.iterrows()), contents, strict=True)

    def _has(self, table: str) -> bool:
        tables = self._tables
        return tables.has_table(table) if isinstance(tables, RunDirectory) else table in tables

    def _read(self, table: str) -> pd.DataFrame:
        if not self._has(table):
            return empty_table(table)
        if isinstance(self._tables, RunDirectory):
            return self._tables.table(table)
        return read_csv(table, str(self._tables[table]), table)

    def __repr__(self) -> str:
        summary, display = self.summary, display_of(self.scenario)
        lines = [
            f"<Result of {summary['scenario']}: {summary['slots']:,} slots, {summary['engine']} engine, "
            f"{summary['state']}, digest {self.digest}",
            f"  cost {display.cost.brief(summary['cost'])}, "
            f"occupancy {display.data.brief(summary['occupancy'])}, "
            f"mean delay {display.time.text(summary['delay']['mean'])}, {delivered_share(summary)}",
            *(f"  warning: {warning}" for warning in summary["warnings"]),
            *([f"  advice: {summary['advice']}"] if summary.get("advice") else []),
            f"  tables: {', '.join(filter(self._has, ALL_COLUMNS))}",
            *([f"  path: {self.path}"] if self.path else []),
        ]
        return "\n".join(lines) + ">"
