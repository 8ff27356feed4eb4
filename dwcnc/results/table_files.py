"""A table as it is stored: its columns, its CSV text, and a note of where it ends. Writing needs no pandas.

A spreadsheet runs a cell that starts with =, +, - or @ as a formula. Such an id is written behind an
apostrophe, as is one that starts with an apostrophe, and reading takes that off again.
"""

from __future__ import annotations

import contextlib
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from dwcnc.errors import InputError
from dwcnc.results.files import FORMAT, json_text, read_json, write_result
from dwcnc.scenario.keys import shortened
from dwcnc.text import counted

if TYPE_CHECKING:
    import pandas as pd

Cells = Mapping[str, Iterable[Any]]
"""Each column's values, by its name. None or NaN is an empty cell."""

ENDS = "ends.json"
"""Where each table ends, to tell one that was cut short from a whole one."""

_NEEDS_APOSTROPHE = re.compile(r"'|(?![+-][0-9.]+\Z)\s*[=+@-]")


def _columns(text: str = "", whole: str = "", real: str = "") -> dict[str, type]:
    return {
        name: kind for names, kind in ((text, str), (whole, int), (real, float)) for name in names.split()
    }


COLUMNS = {
    "series": _columns(
        whole="slot slots",
        real="cost occupancy occupancy_source_units offered throughput refused lost delay_mean on_time "
        "control_messages control_unicast_bytes control_air_bytes "
        "backlog_air_bytes feedback_air_bytes instruction_air_bytes",
    ),
    "nodes": _columns(
        text="node type",
        real="x y z cost processing_cost transmission_cost processing_share transmission_share "
        "occupancy occupancy_source_units offered throughput refused processed sent received "
        "control_messages control_unicast_bytes control_air_bytes",
    ),
    "links": _columns(
        text="sender receiver",
        real="decode_probability carried carried_source_units control_messages control_unicast_bytes "
        "backlog_bytes feedback_bytes instruction_bytes",
    ),
    "transfers": _columns(text="sender receiver service", whole="stage", real="carried"),
    "control": _columns(text="node type", real="messages unicast_bytes air_messages air_bytes"),
    "flows": _columns(
        text="source destination service",
        whole="repeat delay_samples",
        real="rate deadline offered throughput delay_mean delay_p50 delay_p95 delay_p99 on_time",
    ),
    "functions": _columns(
        text="service function node", whole="stage", real="processed processed_source_units operations share"
    ),
    "backlogs": _columns(text="node service", whole="stage", real="occupancy occupancy_source_units"),
    "delays": _columns(whole="delay_from delay_to", real="share cumulative_share"),
}
"""Those that every run has, with their types. docs/results.md gives their meanings and units.

Any further column follows from the name of a counter, a resource or a message type, and holds real numbers.
"""

OPTIONAL_COLUMNS = {
    "positions": _columns(whole="slot") | _columns(text="node", real="x y z"),
    "charges": _columns(whole="slot") | _columns(text="node", real="charge"),
    "frames": _columns(text="source destination service", whole="number", real="size")
    | _columns(whole="admitted", real="ended")
    | _columns(text="fate"),
}
"""Of the tables that only a run with movement, with batteries, or with frames has."""

OF_QUEUES = ("occupancy", "delay_mean", "delay_p", "on_time", "waiting")
"""The starts of the names of means that have no long-run value where queues grow without end."""

ALL_COLUMNS = COLUMNS | OPTIONAL_COLUMNS


def csv_text(table: str, cells: Cells) -> str:
    kinds = ALL_COLUMNS[table]
    return csv_with(kinds | {name: float for name in cells if name not in kinds}, cells)


def csv_with(kinds: Mapping[str, type], cells: Cells) -> str:
    """`kinds` has the type of each column, in order."""
    rows: list[str] = []
    writer = csv.writer(SimpleNamespace(write=rows.append))  # with CRLF, so that it quotes a cell with either
    writer.writerow(_written(kinds, str))
    writer.writerows(zip(*(_written(cells[name], kind) for name, kind in kinds.items()), strict=True))
    return "".join(row.removesuffix("\r\n") + "\n" for row in rows)


def csv_row(names: Iterable[str]) -> str:
    """Without the line's end."""
    text = io.StringIO()
    csv.writer(text).writerow(_written(names, str))
    return text.getvalue().removesuffix("\r\n")


def _written(values: Iterable[Any], kind: type) -> list[str]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if kind is str:
        return [f"'{value}" if _NEEDS_APOSTROPHE.match(value) else value for value in values]
    if kind is int:
        return [str(int(value)) for value in values]
    return ["" if value is None or math.isnan(value) else f"{value:.12g}" for value in values]


def read_csv(table: str, text: str, place: str) -> pd.DataFrame:
    """Ids stay text, even `007` and `NA`. `place` names the text in an InputError."""
    import pandas as pd

    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    try:
        columns = _read_columns(ALL_COLUMNS[table], (row for row in reader if "".join(row).strip()))
    except (csv.Error, ValueError) as error:
        cause = f"damaged CSV ({error})" if isinstance(error, csv.Error) else error
        raise InputError(
            f"{place}:{reader.line_num or 1}: {cause}; if another program saved it, restore the original"
        ) from None
    kinds = ALL_COLUMNS[table]
    frame = pd.DataFrame(
        {name: pd.Series(each, dtype=kinds.get(name, str)) for name, each in columns.items()}
    )
    for name in columns.keys() - kinds:
        with contextlib.suppress(ValueError):  # a column that a user added may be text
            frame[name] = [_read(cell, float, name) for cell in columns[name]]
    return frame


def empty_table(table: str) -> pd.DataFrame:
    return read_csv(table, ",".join(ALL_COLUMNS[table]), table)


def _read_columns(kinds: Mapping[str, type], rows: Iterator[list[str]]) -> dict[str, list[Any]]:
    """Raises ValueError at the row that is wrong. A column without a name is left out."""
    header = next(rows, [])
    for name in [*kinds, *filter(None, header)]:
        if header.count(name) != 1:
            raise ValueError(f"expected one column {shortened(name)!r} in a comma-separated header")
    columns: dict[str, list[Any]] = {name: [] for name in header if name}
    for row in rows:
        if len(row) != len(header):
            raise ValueError(f"{counted(len(row), 'cell')}, not {len(header)}")
        for name, cell in zip(header, row, strict=True):
            if name:
                columns[name].append(_read(cell, kinds[name], name) if name in kinds else cell)
    return columns


def _read(cell: str, kind: type, column: str) -> Any:
    if kind is str:
        if not cell:
            raise ValueError(f"column {column!r}: expected a name, got nothing")
        return cell.removeprefix("'")
    if kind is float and not cell.strip():
        return math.nan
    with contextlib.suppress(ValueError):
        number = float(cell)
        if kind is float and not math.isinf(number):
            return number
        if number.is_integer() and abs(number) < 2**53:
            return int(number)
    expected = "a number" if kind is float else "a whole number"
    raise ValueError(f"column {column!r}: expected {expected}, got {shortened(cell)!r}")


def write_ends(folder: Path, tables: Mapping[str, str], known: Mapping[str, Any]) -> None:
    ends = {name: _end(text) for name, text in tables.items()} | dict(known)
    write_result(folder / ENDS, json_text({"format": FORMAT, **ends}))


def read_end(folder: Path, table: str) -> Any:
    """None for a run that has no sound note, or is just writing its tables."""
    with contextlib.suppress(InputError):
        return read_json(folder / ENDS).get(table)
    return None


def is_cut(text: str, end: Mapping[str, Any]) -> bool:
    """Rows are missing, or the last cell has lost its last digits together with the line's end."""
    found, last = _end(text), str(end.get("last_cell"))
    is_torn = text == text.rstrip() and found["last_cell"] != last and last.startswith(found["last_cell"])
    return bool(is_torn or (isinstance(end.get("rows"), int) and found["rows"] < end["rows"]))


def looks_cut(table: str, frame: pd.DataFrame, slots: int, nodes: int) -> bool:
    """Without a note, some tables still show it by what they hold."""
    if table == "series":
        return bool(frame["slots"].sum() < slots)
    if table == "delays":
        return len(frame) > 0 and bool(frame["cumulative_share"].max() < 1 - 1e-6)
    if table in ("nodes", "control", "backlogs"):
        return frame["node"].nunique() < nodes or len(frame) % nodes > 0
    return False


def _end(text: str) -> dict[str, Any]:
    rows = [row for row in csv.reader(io.StringIO(text, newline="")) if "".join(row).strip()]
    return {"rows": len(rows) - 1, "last_cell": rows[-1][-1]}
