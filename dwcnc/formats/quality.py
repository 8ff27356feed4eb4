"""Reads a column of a link's quality: as probabilities of delivery, or as levels in decibels."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from dwcnc.formats.coordinates import Floats
from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Table, answers, number_and_unit, simplified
from dwcnc.formats.text import FileError, quoted

Scale = Literal["gain", "rssi", "snr"]
SCALES = {"gain": ("gain", "dB"), "rssi": ("received power", "dBm"), "snr": ("SNR", "dB")}
"""What a level in decibels may be, in words and with its unit."""
MAX_DECIBELS = 1_000

OLSR_UNIT = 1024
"""olsrd counts ETX in 1024ths, and some exports leave it so."""
BROKEN_ETX = 4096
"""olsrd's LINK_COST_BROKEN, 4194304, in that unit."""

_IN_HEADINGS: dict[Scale, str] = {"snr": "snr|sinr", "rssi": "rss|rsrp|dbm"}
_MEANINGS = {
    "delivery": "is the probability of delivery",
    "delivery_back": "is the probability of delivery from target to source",
    "loss": "is the probability of loss",
    "etx": "is ETX, which counts both directions, so each delivers with probability 1 / sqrt(ETX)",
    "path_loss": "is the path loss in dB, so the gain is minus that",
}


def qualities(table: Table, name: str, notes: list[str], unit: int = 1, like: Sequence[str] = ()) -> Floats:
    """Probabilities, or levels on their `scale`. NaN for an empty cell. `unit` is that of an ETX."""
    heading = quoted(table.headings[name])
    notes.append(f"{heading} {_MEANINGS.get(name) or 'is the ' + SCALES[scale(table, name)][0]}.")
    if name in ("delivery", "delivery_back", "loss"):
        return 1 - _shares(table, name, like) if name == "loss" else _shares(table, name, like)
    if name != "etx":
        return _levels(table, name, like)
    broken = str(BROKEN_ETX * OLSR_UNIT)
    cells = (broken if cell.lower().startswith("inf") else cell for cell in table.cells[name])
    costs = np.array(table.with_cells(name, cells).numbers(name, 1, math.inf, like), float)
    if unit > 1:
        notes.append(f"No {heading} is below {unit}, so it counts in {unit}ths, as olsrd does.")
    if (is_broken := costs >= BROKEN_ETX * unit).any():
        notes.append(f"An ETX of {BROKEN_ETX:,} or more is how olsrd marks a broken link, so it delivers 0.")
    return np.where(is_broken, 0, 1 / np.sqrt(costs / unit))


def etx_unit(tables: Iterable[Table]) -> int:
    """What an ETX of 1 is written as. No network works whose best link needs a thousand tries."""
    cells = {cell for table in tables for cell in table.cells.get("etx", ())}
    least = min((value for cell in cells for value in readings(cell).values()), default=0)
    return OLSR_UNIT if least >= OLSR_UNIT else 1


def scale(table: Table, name: str) -> Scale:
    """A heading such as `signal (dBm)` tells it even where `columns` only says gain."""
    heading = table.headings[name].casefold() if name == "gain" else name
    return next((each for each, words in _IN_HEADINGS.items() if re.search(words, heading)), "gain")


def _shares(table: Table, name: str, like: Sequence[str]) -> Floats:
    in_percent = re.search("%|per[ _]?cent|pct", table.headings[name].lower())
    whole = 100 if in_percent and not any("%" in cell for cell in table.cells[name]) else 1
    try:
        return np.asarray(np.array(table.numbers(name, 0, whole, like), float) / whole)
    except FileError as error:
        options = answers(table.headings[name], f"{name} (%)", "unused")
        raise error.hinting("from 0 to 1,", f"these may be percentages; {options}") from None


def _levels(table: Table, name: str, like: Sequence[str]) -> Floats:
    parts = [number_and_unit(cell) for cell in table.cells[name]]
    table = table.with_cells(name, (number for number, _ in parts))
    heading, units = simplified(table.headings[name]), {table.unit(name), *(unit for _, unit in parts)} - {""}
    if name != "path_loss" and (heading == "gainratio" or table.unit(name).lower() in ("ratio", "linear")):
        ratios = np.array(table.numbers(name, 0, 1e100, like), float)
        return np.asarray(10 * np.log10(np.maximum(ratios, 10.0 ** -(MAX_DECIBELS / 10))))
    if other := [unit for unit in units if unit.lower() not in ("db", "dbm")]:
        cause = f"expected dB, dBm or ratio as the unit, got {quoted(min(other))}"
        raise table.question(name, cause, f"{name} (dB)", "unused")
    levels = np.array(table.numbers(name, -MAX_DECIBELS, MAX_DECIBELS, like), float)
    if name == "path_loss" and (levels < 0).any():
        cause = "a path loss is not negative, but a gain is"
        raise table.question(name, cause, "gain (dB)", row=int(np.nanargmin(levels)))
    if heading == "gain" and not units and not (levels < 0).any():
        raise table.question(name, "these may be dB or ratios", "gain (dB)", "gain (ratio)", "unused")
    return -levels if name == "path_loss" else levels
