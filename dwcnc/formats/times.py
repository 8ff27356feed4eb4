"""The times of a table's rows, from its columns of dates, clock times or numbers with a unit."""

import re

import numpy as np

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.dates import read_dates
from dwcnc.formats.numbers import MISSING, readings
from dwcnc.formats.table import Table, simplified

_DAY = 86_400
_SERIAL_DAYS = (32_000, 55_000)
"""The years 1987 to 2050, as a spreadsheet counts days."""
_LATEST_SECONDS = 1e11
"""The year 5138. A larger count since 1970 is of something shorter than a second."""


def of_time(table: Table) -> list[str]:
    """The columns that give a row's time."""
    if "time" not in table:
        return ["date"]
    return ["time", "date"] if "date" in table and _is_clock(table.cells["time"][0]) else ["time"]


def has_dates(table: Table) -> bool:
    """Whether its times are dates or a clock's, and not plain numbers."""
    return not readings(table.cells[of_time(table)[0]][0])


def moments(table: Table) -> Floats:
    """Each row's time in seconds, which for a date count from 1970."""
    name, *date = of_time(table)
    if empty := [row for row, cell in enumerate(table.cells[name]) if cell.lower() in MISSING]:
        raise table.error(empty[0], name, "expected a time, got nothing")
    if date:
        table = table.with_cells("time", map("{} {}".format, table.cells["date"], table.cells["time"]))
    if not has_dates(table):
        return _counted(table, name)
    seconds: Floats = np.array(table.read(name, read_dates))
    if _is_clock(table.cells[name][0]) and len(back := np.flatnonzero(np.diff(seconds) < -_DAY / 2)):
        raise table.error(back[0] + 1, name, "the clock may have passed midnight; give the date too")
    return seconds


def times(table: Table) -> Floats:
    """Seconds from the earliest row."""
    seconds = moments(table)
    digits = 6 if np.abs(seconds).max() > 1e6 else 9  # no finer than a float holds
    return np.asarray(np.round(seconds - seconds.min(), digits))


def _is_clock(cell: str) -> bool:
    return re.match(r"[0-9]{1,2}:[0-9]{2}", cell) is not None


def _counted(table: Table, name: str) -> Floats:
    numbers: Floats = np.array(table.numbers(name))
    heading, unit = simplified(table.headings[name]), table.unit(name)
    if not unit and heading in ("date", "datetime", "day") and np.abs(numbers).max() < 1e8:
        raise table.question(name, "expected a date, got plain numbers", "time (s)", "time (days)")
    may_be_days = _SERIAL_DAYS[0] < numbers.min() and numbers.max() < _SERIAL_DAYS[1]
    if not unit and heading != "seconds" and may_be_days:
        raise table.question(name, "these may be seconds or a spreadsheet's dates", "time (s)", "time (days)")
    numbers *= table.size_of(0, name, "" if unit.lower() == "utc" else unit)
    if np.abs(numbers).max() > _LATEST_SECONDS:
        cause = "too large for seconds; they may be milliseconds or shorter"
        raise table.question(name, cause, "time (ms)", "time (us)", "time (ns)")
    return numbers
