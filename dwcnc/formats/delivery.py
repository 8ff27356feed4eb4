"""Turns a column of delivery ratios, losses or ETX into probabilities of delivery."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Table
from dwcnc.formats.text import FileError, quoted

OLSR_UNIT = 1024
"""olsrd counts ETX in 1024ths, and some exports leave it so."""
BROKEN_ETX = 4096
"""olsrd's LINK_COST_BROKEN, 4194304, in that unit."""

_INFINITE = ("inf", "infinity", "infinite")
_MEANINGS = {
    "delivery": "is the probability of delivery",
    "delivery_back": "is the probability of delivery from target to source",
    "loss": "is the probability of loss",
    "etx": "is ETX, which counts both directions, so each delivers with probability 1 / sqrt(ETX)",
}


def deliveries(
    table: Table, name: str, notes: list[str], etx_unit: int = 1, like: Sequence[str] = ()
) -> list[float | None]:
    """None for an empty cell. Adds to `notes` how it read the column."""
    heading = quoted(table.headings[name])
    notes.append(f"{heading} {_MEANINGS[name]}.")
    if name != "etx":
        shares = _shares(table, name, like)
        return [1 - share if name == "loss" and share is not None else share for share in shares]
    cells = [str(BROKEN_ETX * OLSR_UNIT) if cell.lower() in _INFINITE else cell for cell in table.cells[name]]
    costs = replace(table, cells=table.cells | {name: cells}).numbers(name, 1, math.inf, like)
    if etx_unit > 1:
        notes.append(f"No {heading} is below {etx_unit}, so it counts in {etx_unit}ths, as olsrd does.")
    found = [cost and (0.0 if cost >= BROKEN_ETX * etx_unit else (cost / etx_unit) ** -0.5) for cost in costs]
    if 0 in found:
        notes.append(f"An ETX of {BROKEN_ETX:,} or more is how olsrd marks a broken link, so it delivers 0.")
    return found


def etx_unit(tables: Iterable[Table]) -> int:
    """What an ETX of 1 is written as. No network works whose best link needs a thousand tries."""
    cells = {cell for table in tables for cell in table.cells.get("etx", ())}
    least = min((value for cell in cells for value in readings(cell).values()), default=0)
    return OLSR_UNIT if least >= OLSR_UNIT else 1


def _shares(table: Table, name: str, like: Sequence[str]) -> list[float | None]:
    whole = table.full_share(name)
    try:
        return [value and value / whole for value in table.numbers(name, 0, whole, like)]
    except FileError as error:
        if "from 0 to 1," not in error.cause:
            raise
        cause = f"{error.cause}; for percentages, put (%) in the heading, or else mark the column as unused"
        raise FileError(error.place, error.line, cause) from None
