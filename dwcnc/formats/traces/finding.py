"""Finds a trace's table, and keeps a file that has been run before on the columns that it had."""

from dataclasses import replace

from dwcnc.formats.table import Table, find_table, match_headings
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.vocabulary import (
    MEASURES,
    OF_LINKS,
    OF_TRACES,
    Columns,
    absent,
    find_columns,
    in_context,
)

_ALIASES = {name: OF_LINKS[name] for name in OF_LINKS if name not in ("medium", "directed")} | {**OF_TRACES}
_OF_ONE_LINK = [(time, measure) for time in ("time", "date") for measure in MEASURES]
_OF_MANY_LINKS = [("source", "target", *layout) for layout in _OF_ONE_LINK]

_RELEASED = {
    "time": ("time", "datetime", "timestamp", "time s", "seconds", "t", "time ms", "timestamp ms", "time us"),
    "date": ("date", "day"),
    "source": ("sender", "src", "source", "from", "tx", "transmitter"),
    "target": ("receiver", "dst", "destination", "dest", "target", "to", "rx"),
    "channel": ("channel", "channels"),
    "delivery": ("delivery", "delivery ratio", "pdr", "prr", "delivery probability"),
    "gain": ("gain db", "gain", "gain ratio", "rssi", "rssi dbm", "mean rssi", "snr", "snr db"),
}
"""Never edit these: stored runs depend on them. Without `columns`, a file that they fit is read by them."""


def find_links_table(text: str, place: str, columns: Columns) -> Table | None:
    """A table of times, links and a measure."""
    return find_columns(text, place, _ALIASES, _OF_MANY_LINKS, columns)


def find_series_table(text: str, place: str, columns: Columns) -> Table | None:
    """A table of times and a measure, whether or not it names links."""
    return find_columns(text, place, _ALIASES, _OF_ONE_LINK, columns)


def find_trace_table(text: str, place: str, columns: Columns | None) -> Table | None:
    """It has both ends of its links, or neither. Raises InputError."""
    if columns is None and (table := find_table(text, place, _RELEASED, _OF_MANY_LINKS)):
        return table
    columns = columns or {}
    table = find_links_table(text, place, columns) or find_series_table(text, place, columns)
    if table is None:
        return None
    if missing := absent(columns, table.every_heading):
        raise FileError(place, None, f"it has no column {quoted(missing[0])}")
    if ("source" in table) != ("target" in table):
        one = quoted(table.headings.get("source") or table.headings["target"])
        raise FileError(place, None, f"{one} is one end of a link, and no column has the other; name it")
    return table


def measure(table: Table) -> str:
    """The meaning of the column that links follow."""
    return next(name for name in MEASURES if name in table)


def overlooked(table: Table) -> tuple[str, str] | None:
    """The heading and meaning of a better measure than that which the released names found."""
    headings = match_headings(table.every_heading, _ALIASES)
    header = in_context(replace(table, headings=headings, cells={name: [] for name in headings}), {})
    best = measure(header)
    return None if header.headings[best] == table.headings[measure(table)] else (header.headings[best], best)
