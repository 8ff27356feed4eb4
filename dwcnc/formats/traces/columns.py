"""The columns of a trace: which they are, their units and their cells."""

import re

import numpy as np

from dwcnc.formats.delivery import deliveries, etx_unit
from dwcnc.formats.numbers import MISSING
from dwcnc.formats.table import Table, match_headings, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.traces.recording import SCALES, Floats, Scale
from dwcnc.formats.vocabulary import (
    DELIVERY_MEASURES,
    MEASURES,
    OF_LINKS,
    OF_TRACES,
    Columns,
    absent,
    find_columns,
)

_ALIASES = {name: OF_LINKS[name] for name in OF_LINKS if name not in ("medium", "directed")} | {**OF_TRACES}
_OF_ONE_LINK = [(time, measure) for time in ("time", "date") for measure in MEASURES]
_OF_MANY_LINKS = [("source", "target", *layout) for layout in _OF_ONE_LINK]
_PLAIN_MEASURE = re.compile("deliver|pdr|prr|gain|rssi|snr")

_K7_HEADER = re.compile(r'\{.*"(?:start_date|stop_date|node_count|channels|channel_count|tx_length)"+\s*:')

MAX_DECIBELS = 1_000
MAX_CHANNELS = 1_000

_IN_HEADINGS: dict[Scale, str] = {"snr": "snr|sinr", "rssi": "rss|rsrp|dbm"}


def find_links_table(text: str, place: str, columns: Columns) -> Table | None:
    """A table of times, links and a measure."""
    return find_columns(text, place, _ALIASES, _OF_MANY_LINKS, columns)


def find_series_table(text: str, place: str, columns: Columns) -> Table | None:
    """A table of times and a measure, whether or not it names links."""
    return find_columns(text, place, _ALIASES, _OF_ONE_LINK, columns)


def find_trace_table(text: str, place: str, columns: Columns) -> Table | None:
    """It has both ends of its links, or neither. Raises InputError."""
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


def rival_measure(table: Table) -> tuple[str, str] | None:
    """The heading and meaning of a second measure, if it is plain and the first is as vague as `loss`."""
    plain = [heading for heading in table.every_heading if _PLAIN_MEASURE.search(simplified(heading))]
    if table.headings[measure(table)] in plain:
        return None
    found = match_headings(plain, {name: _ALIASES[name] for name in MEASURES})
    return next(((heading, name) for name, heading in found.items()), None)


def is_k7(table: Table) -> bool:
    """By a line of JSON on top, also as a spreadsheet quotes it, or without one by K7's own columns."""
    headings = {heading.casefold() for heading in table.every_heading}
    return table.cells.keys() >= {"source", "delivery"} and (
        headings >= {"datetime", "src", "dst", "mean_rssi", "pdr"}
        or any(_K7_HEADER.search(line[line.find("{") :][:2000]) for line in table.above)
    )


def scale(table: Table, name: str) -> Scale:
    """A heading such as `signal (dBm)` tells it even where `columns` only says gain."""
    heading = table.headings[name].casefold() if name == "gain" else name
    return next((each for each, words in _IN_HEADINGS.items() if re.search(words, heading)), "gain")


def values(table: Table, name: str, notes: list[str]) -> Floats:
    """Probabilities of delivery, or levels in dB on their `scale`. Adds to `notes` how it read the column."""
    if name in DELIVERY_MEASURES:
        return _whole(table, name, deliveries(table, name, notes, etx_unit([table]), _plain_times(table)))
    heading = quoted(table.headings[name])
    if name != "path_loss":
        notes.append(f"{heading} is the {SCALES[scale(table, name)][0]}.")
        if scale(table, name) != "gain":
            notes.append(
                "A link budget turns it into a gain. Beside `rates`, thresholds_db are on its scale."
            )
        return _levels(table, name)
    if (unit := table.unit(name)) not in ("", "db"):
        raise table.error(0, name, f"expected dB as the unit, got {quoted(unit)}")
    losses = _filled(table, name, -MAX_DECIBELS, MAX_DECIBELS)
    if losses.min() < 0:
        cause = "a path loss is not negative; if these are gains, name the column gain_db"
        raise table.error(int(losses.argmin()), name, cause)
    notes.append(f"{heading} is the path loss in dB, so the gain is minus that.")
    return -losses


def _levels(table: Table, name: str) -> Floats:
    heading, unit = simplified(table.headings[name]), table.unit(name)
    if heading == "gainratio" or unit in ("ratio", "linear"):
        ratios = _filled(table, name, 0, 1e100)
        return np.asarray(10 * np.log10(np.maximum(ratios, 10.0 ** -(MAX_DECIBELS / 10))))
    if unit not in ("", "db", "dbm"):
        raise table.error(0, name, f"expected dB, dBm or ratio as the unit, got {quoted(unit)}")
    gains = _filled(table, name, -MAX_DECIBELS, MAX_DECIBELS)
    if heading == "gain" and not unit and gains.min() >= 0:
        raise table.error(0, name, "these may be dB or ratios; name the column gain_db or gain_ratio")
    return gains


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


def _plain_times(table: Table) -> list[str]:
    """The column of times, if it can help to tell the decimal mark."""
    return ["time"] if "time" in table and not table.has_dates("time") else []


def _filled(table: Table, name: str, least: float, most: float) -> Floats:
    return _whole(table, name, table.numbers(name, least, most, like=_plain_times(table)))


def _whole(table: Table, name: str, numbers: list[float | None]) -> Floats:
    if None in numbers:
        cause = "expected a number, got nothing; write the value of a lost packet, or drop the row"
        raise table.error(numbers.index(None), name, cause)
    return np.array(numbers, float)
