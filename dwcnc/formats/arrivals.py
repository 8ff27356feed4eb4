"""Reads a trace of arrivals: a row for each frame, with its time and perhaps its size."""

import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.delimited import numbered_table, titles
from dwcnc.formats.files import REMEMBERED_FILES, NamedFile
from dwcnc.formats.table import Table, number_and_unit, simplified
from dwcnc.formats.text import FileError, all_quoted, quoted
from dwcnc.formats.times import has_dates, moments, of_time, times
from dwcnc.formats.vocabulary import OF_ARRIVALS, find_columns

_UNITS_BY_NAME = {"bits": "bit", "sizekb": "kb", "sizemb": "mb"} | dict.fromkeys(
    ("bytes", "pktsize", "framelen", "contentlength"), "B"
)
"""The last three are FFmpeg's, Wireshark's and HTTP's."""
_OF_THE_SCENARIO = ("unit", "units")


class Rows(NamedTuple):
    """In order of time."""

    seconds: Floats
    """From the start of the run."""
    sizes: Floats | None
    are_bits: bool
    """If not, the sizes are in the scenario's units."""
    question: FileError | None
    """If the sizes are bare numbers: for a scenario in which those could be bytes."""
    notes: list[str]


class ArrivalFile(NamedFile):
    @property
    def copy_name(self) -> str:
        return self.name_of_copy("arrivals", "csv")

    def rows(self, with_sizes: bool) -> Rows:
        return _parsed(self, with_sizes)


@lru_cache(maxsize=REMEMBERED_FILES)
def _parsed(file: ArrivalFile, with_sizes: bool) -> Rows:
    table = _table(file)
    if with_sizes and "size" not in table:
        cause = "no column has the frames' sizes: name one under `columns`, or state the demand's `size`"
        raise FileError(file.path, None, cause)
    seconds, notes = times(table), titles(table)
    if not seconds.any():
        raise FileError(file.path, None, "a trace needs two different times, to know when it starts again")
    if not has_dates(table) and 0 <= (first := moments(table).min()) <= seconds.max():
        seconds += first
    else:
        notes.append("The run starts with its first row.")
    if (np.diff(seconds) < 0).any():
        notes.append("Its rows were put in order of time.")
    used = table.meaning({name: table.headings[name] for name in (*of_time(table), *["size"] * with_sizes)})
    notes += [f"Columns that are not used: {all_quoted(used.unused)}."] * bool(used.unused)
    order = seconds.argsort(kind="stable")
    sizes, are_bits, question = _sizes(table) if with_sizes else (None, False, None)
    return Rows(seconds[order], None if sizes is None else sizes[order], are_bits, question, notes)


def _table(file: ArrivalFile) -> Table:
    text, place, columns = file.text, str(file.path), dict(file.answers.columns or ())
    for more in ("size",), ():
        if table := find_columns(text, place, OF_ARRIVALS, [("time", *more), ("date", *more)], columns):
            break
    else:
        table = numbered_table(text, place, range(1, 2))
        if not table or columns or not re.match(r"[-+.,]?[0-9]", table.unused["1"][0]):
            cause = "expected a table with the columns time and size. Name other columns under `columns`"
            raise FileError(
                place, None, f"{cause}, by number if there is no header" if text.strip() else "it is empty"
            )
        table = table.meaning({"time": "1"})
    if not table.lines:
        raise FileError(place, None, "the trace has no rows")
    return table


def _sizes(table: Table) -> tuple[Floats, bool, FileError | None]:
    named = table.unit("size") or _UNITS_BY_NAME.get(simplified(table.headings["size"]), "")
    units = [number_and_unit(cell)[1] or named for cell in table.cells["size"]]
    for row, unit in enumerate(units):
        if re.fullmatch("[kKmMgG]?b|KB", unit):
            prefix = unit[:-1].upper().replace("K", "k")
            other = "KiB" if unit == "KB" else f"{prefix}bit"
            raise table.question(
                "size", f"{quoted(unit)} is ambiguous", f"size ({prefix}B)", f"size ({other})", row=row
            )
        if bool(unit) != bool(units[0]):
            raise table.error(row, "size", "some sizes have a unit, and others have none")
    are_bits = any(units) and named.lower() not in _OF_THE_SCENARIO
    if named and not table.unit("size"):
        table = replace(table, headings=table.headings | {"size": f"{table.headings['size']} ({named})"})
    sizes = (
        table.amounts("size", 0, np.inf, of_time(table))
        if are_bits
        else table.numbers("size", 0, like=of_time(table))
    )
    for row, size in enumerate(sizes):
        if not size:
            raise table.error(row, "size", "a frame needs a size above 0")
    question = table.question("size", "its numbers have no unit", "size (B)", "size (bit)", "size (units)")
    return np.array(sizes, float), are_bits, None if any(units) else question
