"""Reads dates and times. One column has one order of day and month, and its cells must show which."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime

from dateutil.parser import parse

from dwcnc.formats.numbers import CellError
from dwcnc.formats.text import quoted

_NO_DATE = datetime.fromisoformat("1970-01-01")
_EITHER_ORDER = re.compile(r"(?<![\d:./-])(\d\d?)([-/. ])\d\d?\2(\d{4}|\d\d)\b")
_ADVICE = "write it as 2024-01-31 13:45:00"


def read_dates(cells: Iterable[str]) -> dict[str, float]:
    """Seconds since 1970 for each different cell. A time without a zone counts as UTC. Raises CellError."""
    possible, day_first, kinds = {}, {True, False}, set()
    for cell in dict.fromkeys(cells):
        if not (found := _readings(cell)):
            raise CellError(cell, f"expected a date and time, got {quoted(cell)}; {_ADVICE}")
        possible[cell], day_first = found, day_first & found.keys()
        kinds |= {(each.year == _NO_DATE.year, each.tzinfo is None) for each in found.values()}
        if len(kinds) > 1:
            raise CellError(cell, f"some times have a date or a time zone, and some do not: {quoted(cell)}")
        if not day_first:
            raise CellError(cell, f"{quoted(cell)} has day and month in another order than the rows above")
    for cell, found in possible.items():
        if len({found[order] for order in day_first}) > 1:
            raise CellError(cell, f"{quoted(cell)} may have the day or the month first; {_ADVICE}")
    moments = {cell: found[min(day_first)] for cell, found in possible.items()}
    return {cell: each.replace(tzinfo=each.tzinfo or UTC).timestamp() for cell, each in moments.items()}


def _readings(cell: str) -> dict[bool, datetime]:
    """By whether the day is first. Dots mean that it is, and 24-01-02 may also have the year first."""
    with suppress(ValueError):  # a hundred times as fast
        return dict.fromkeys((True, False), datetime.fromisoformat(cell))
    text = re.sub(r"(?i)(?:UTC|GMT) ?(?=[-+])|_", " ", cell[:80])  # dateutil takes UTC+1 to be behind
    numbers = _EITHER_ORDER.search(text)
    with suppress(ValueError, ArithmeticError):
        one = parse(text, default=_NO_DATE, dayfirst=bool(numbers), tzinfos=_offset)
        if not numbers:
            is_whole = one.year != _NO_DATE.year or (one.date() == _NO_DATE.date() and ":" in text)
            return dict.fromkeys((True, False), one) if is_whole else {}
        other, first = parse(text, default=_NO_DATE, tzinfos=_offset), int(numbers[1])
        fits = {True: one.day == first, False: other.month == first and numbers[2] != "."}
        if numbers[2] != "-" or len(numbers[3]) == 4:
            return {order: one if order else other for order in fits if fits[order]}
    return {}


def _offset(zone: str | None, seconds: int | None) -> int | None:
    if zone and seconds is None:
        raise ValueError(zone)  # a name such as CST means several zones
    return seconds
