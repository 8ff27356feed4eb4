"""Tells a stored table that was cut short from a whole one, by a note of where each ends."""

from __future__ import annotations

import contextlib
import csv
import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dwcnc.errors import InputError
from dwcnc.results.files import FORMAT, json_text, read_json, write_result

if TYPE_CHECKING:
    import pandas as pd

ENDS = "ends.json"


def write_ends(folder: Path, tables: Mapping[str, str]) -> None:
    ends = {name: _end(text) for name, text in tables.items()}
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
