"""Reads numbers with a decimal point or a decimal comma. The cells around one settle what 1,234 means."""

import math
import re
from collections.abc import Iterable

from dwcnc.formats.text import quoted

MISSING = frozenset({"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none", "\\n"})
"""How people and programs write an empty cell, in lower case."""

_LONGEST = 100
_TIDY = str.maketrans(
    {"\u2212": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
    | {chr(ord(each) + 0xFEE0): each for each in "0123456789.,+-%"}  # their full-width forms
)
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
        r"(?:[eE][-+]?[0-9]+)?"
    )
    for mark, group in (".,", ",.")
}


class CellError(ValueError):
    """A cell cannot be read. Its table knows the line."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that gives it one. 90% is 0.9."""
    text = cell.translate(_TIDY).strip()
    divisor = 100 if text.endswith("%") else 1
    text = text.removesuffix("%").rstrip()
    found = {}
    for mark, spelling in _SPELLINGS.items():
        if len(text) <= _LONGEST and spelling.fullmatch(text):
            value = float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
            if math.isfinite(value):
                found[mark] = value if divisor == 1 else float(f"{value / divisor:.15g}")
    return found


def read_numbers(
    cells: Iterable[str], usual_mark: str | None, least: float, most: float
) -> dict[str, float | None]:
    """The value of each different cell, or None for an empty one. Raises CellError.

    `usual_mark` settles 1.234 when no other cell does. Nothing but other cells or the range settles 1,234.
    """
    values: dict[str, float | None] = {}
    doubtful: dict[str, dict[str, float]] = {}
    witnesses: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if cell.lower() in MISSING:
            values[cell] = None
            continue
        if not (possible := readings(cell)):
            raise CellError(cell, f"expected a number, got {quoted(cell)}")
        if not (possible := {mark: value for mark, value in possible.items() if least <= value <= most}):
            raise CellError(cell, f"expected a number from {least:g} to {most:g}, got {quoted(cell)}")
        if len(set(possible.values())) > 1:
            doubtful[cell] = possible
            continue
        values[cell] = next(iter(possible.values()))
        if len(possible) == 1:
            witnesses.setdefault(next(iter(possible)), cell)
    for cell, possible in doubtful.items():
        if len(witnesses) == 1:
            values[cell] = possible[next(iter(witnesses))]
        elif not witnesses and usual_mark and usual_mark in cell:
            values[cell] = possible[usual_mark]
        else:
            small, large = sorted(possible.values(), key=abs)
            cause = f"{quoted(cell)} may be {small:g} or {large:g}"
            raise CellError(cell, f"{cause}; write it without a thousands separator, or add a fourth decimal")
    return values
