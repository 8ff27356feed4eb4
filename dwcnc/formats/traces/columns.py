"""The columns of a trace: which they are, their units and their cells."""

import re

import numpy as np

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.numbers import MISSING
from dwcnc.formats.quality import etx_unit, qualities
from dwcnc.formats.table import Table, match_headings, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.times import has_dates
from dwcnc.formats.vocabulary import MEASURES, OF_TRACES, Columns, find_columns

MAX_CHANNELS = 1_000

_PLAIN_MEASURE = re.compile("deliver|pdr|prr|gain|rssi|snr")
_K7_HEADER = re.compile(r'\{.*"(?:start_date|stop_date|node_count|channels|channel_count|tx_length)"+\s*:')


def find_series(text: str, place: str, columns: Columns, *more: str) -> Table | None:
    """A table of times, a measure, and any `more` meanings."""
    layouts = [(time, measure, *more) for time in ("time", "date") for measure in MEASURES]
    return find_columns(text, place, OF_TRACES, layouts, columns)


def find_trace_table(text: str, place: str, columns: Columns) -> Table | None:
    """It has both ends of its links, or neither. Raises InputError."""
    table = find_series(text, place, columns, "source", "target") or find_series(text, place, columns)
    if table and ("source" in table) != ("target" in table):
        one = quoted(table.headings.get("source") or table.headings["target"])
        raise FileError(place, None, f"{one} is one end of a link, and no column has the other; name it")
    return table


def measure(table: Table) -> str:
    """The meaning of the column that links follow."""
    return next(name for name in MEASURES if name in table)


def rival_measure(table: Table) -> tuple[str, str] | None:
    """The heading and meaning of a second measure, if it is plain and the first is as vague as `loss`."""
    plain = [heading for heading in table.every_heading if _PLAIN_MEASURE.search(simplified(heading))]
    if table.headings[measure(table)] in plain:
        return None
    found = match_headings(plain, {name: OF_TRACES[name] for name in MEASURES})
    return next(((heading, name) for name, heading in found.items()), None)


def is_k7(table: Table) -> bool:
    """By a line of JSON on top, also as a spreadsheet quotes it, or without one by K7's own columns."""
    headings = {heading.casefold() for heading in table.every_heading}
    return table.cells.keys() >= {"source", "delivery"} and (
        headings >= {"datetime", "src", "dst", "mean_rssi", "pdr"}
        or any(_K7_HEADER.search(line[line.find("{") :][:2000]) for line in table.above)
    )


def values(table: Table, name: str, notes: list[str]) -> Floats:
    """Its `qualities`, none of them missing."""
    like = ["time"] * ("time" in table and not has_dates(table))  # for the decimal mark
    found = qualities(table, name, notes, etx_unit([table]), like)
    if np.isnan(found).any():
        cause = "expected a number, got nothing; write the value of a lost packet, or drop the row"
        raise table.error(int(np.isnan(found).argmax()), name, cause)
    return found


def channel_lists(table: Table) -> dict[str, list[int]]:
    """The channels in each different cell: one, a list as older K7 files have, or none if it is unknown."""
    lists = {}
    seen: set[int] = set()
    for cell in dict.fromkeys(table.cells["channel"]):
        words = [] if cell.lower() in MISSING else _channel_words(cell)
        if not all(re.fullmatch("[0-9]{1,9}", word) for word in words):
            cause = f"expected a channel's number, got {quoted(cell)}"
            raise table.error(table.cells["channel"].index(cell), "channel", cause)
        lists[cell] = sorted(set(map(int, words)))
        seen.update(lists[cell])
        if len(seen) > MAX_CHANNELS:
            cause = f"more than the limit of {MAX_CHANNELS:,} channels"
            raise table.error(table.cells["channel"].index(cell), "channel", cause)
    return lists


def _channel_words(cell: str) -> list[str]:
    if cell.startswith("[") and cell.endswith("]"):
        return re.findall(r"[^,; ]+", cell[1:-1])
    return [re.sub(r"[.,]0{1,2}$", "", cell)]  # a column with gaps comes out of pandas as 11.0
