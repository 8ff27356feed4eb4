"""Reads dates and times. One column has one order of day and month, and its cells must show which."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime

from dwcnc.formats.numbers import CellError
from dwcnc.formats.text import quoted

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS.split(), 1) for length in (3, 4, 9)
}
_CLOCK = re.compile(
    r"(?:^|[ t_,]+)(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?) ?(?P<half>[ap])?(?:\.?m\.?)?"
    r" ?(?P<zone>z|utc|gmt)? ?(?P<offset>[-+]\d\d(?::?\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_LONGEST = 80
_ADVICE = "write it as 2024-01-31 13:45:00"


def read_dates(cells: Iterable[str]) -> dict[str, float]:
    """Seconds since 1970 for each different cell. A time without a zone counts as UTC. Raises CellError."""
    possible: dict[str, dict[str, float]] = {}
    orders = {"day first", "month first"}
    kinds: set[tuple[bool, bool]] = set()
    for cell in dict.fromkeys(cells):
        possible[cell], kind = _readings(cell)
        kinds.add(kind)
        if len(kinds) > 1:
            raise CellError(cell, f"some times have a date or a time zone, and some do not: {quoted(cell)}")
        orders &= possible[cell].keys()
        if not orders:
            raise CellError(cell, f"{quoted(cell)} has day and month in another order than the rows above")
    for cell, values in possible.items():
        if len({values[order] for order in orders}) > 1:
            raise CellError(cell, f"{quoted(cell)} may have the day or the month first; {_ADVICE}")
    order = orders.pop()
    return {cell: values[order] for cell, values in possible.items()}


def _readings(cell: str) -> tuple[dict[str, float], tuple[bool, bool]]:
    """The time under each order that gives one, and whether the cell has a date and a zone."""
    try:
        moment = datetime.fromisoformat(cell)
        seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return {"day first": seconds, "month first": seconds}, (True, moment.tzinfo is not None)
    except ValueError:
        pass
    text = _WEEKDAY.sub("", " ".join(cell[:_LONGEST].lower().split()))
    clock = _CLOCK.search(text)
    day = text[: clock.start()] if clock else text
    found = {}
    for order in ("day first", "month first"):
        try:
            found[order] = (_midnight(day, order) if day or not clock else 0) + _time_of_day(clock)
        except (ValueError, OverflowError):
            continue
    if not found or len(cell) > _LONGEST:
        raise CellError(cell, f"expected a date and time, got {quoted(cell)}; {_ADVICE}")
    return found, (bool(day), bool(clock and (clock["zone"] or clock["offset"])))


def _midnight(text: str, order: str) -> float:
    """Raises ValueError. Dots mean that the day is first, as everywhere that they are used."""
    first, second, third = re.split(r"[-/., ]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", text).strip(". "))
    if len(first) == 4 and first.isdigit():
        year, month, day = first, second, third
    elif first.isalpha() or (order == "month first" and second.isdigit() and "." not in text):
        month, day, year = first, second, third
    else:
        day, month, year = first, second, third
    if len(year) == 2 and not ("-" in text and month.isdigit()):  # 24-01-02 may have the year first
        year = ("20" if year < "69" else "19") + year
    if len(year) != 4:
        raise ValueError(year)
    return datetime(int(year), _MONTH_NUMBERS.get(month) or int(month), int(day), tzinfo=UTC).timestamp()


def _time_of_day(clock: re.Match[str] | None) -> float:
    """Raises ValueError."""
    if clock is None:
        return 0.0
    hours, minutes, seconds = map(float, f"{clock['clock'].replace(',', '.')}:0".split(":")[:3])
    if hours > (12 if clock["half"] else 23) or minutes > 59 or seconds >= 61:
        raise ValueError(clock[0])
    if clock["half"]:
        hours = hours % 12 + (12 if clock["half"] == "p" else 0)
    offset = (clock["offset"] or "+00").replace(":", "")
    ahead = int(f"{offset[0]}1") * (int(offset[1:3]) * 3600 + int(offset[3:] or 0) * 60)
    return hours * 3600 + minutes * 60 + seconds - ahead
