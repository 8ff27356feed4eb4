"""The keys that a sweep goes over, with their values."""

import json
import numbers
import re
from collections.abc import Iterable, Mapping

from dwcnc.errors import InputError
from dwcnc.scenario.keys import shortened
from dwcnc.scenario.reading.reader import ReadError, read_text
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.scalars import describe

Cell = int | float | str
Grid = Mapping[str, Iterable[object]]


def parse_grid(options: Iterable[str]) -> dict[str, list[object]]:
    """Each option is KEY=A,B,C. The values are YAML, so a comma inside brackets or quotes separates none."""
    grid = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        place = f"--over {shortened(option)}"
        if not (key and equals):
            raise InputError(f"{place}: expected KEY=A,B,C, such as policy.v=100,500,2000")
        if key in grid:
            raise InputError(f"{place}: this key is given twice; list all its values in one --over")
        if re.search(r"[0-9],0[0-9]{2}(,|$)", text):
            raise InputError(f"{place}: commas separate values, so write a thousand as 1000")
        try:
            values = read_text(f"[{text}]").data
        except ReadError as error:
            raise InputError(f"{place}: {error.cause}") from None
        if not isinstance(values, list):
            raise InputError(f"{place}: expected values with commas between them")
        grid[key] = values
    return grid


def checked_grid(grid: Grid) -> dict[str, list[object]]:
    if not isinstance(grid, Mapping):
        raise InputError(f"over: expected a mapping of keys to lists of values, got {describe(grid)}")
    checked = {}
    for key, given in grid.items():
        place = f"over {shortened(str(key))}"
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"{place}: expected a list of values, got {describe(given)}")
        values = [plain(value) for value in given]
        cells = [cell(value) for value in values]
        if not values:
            raise InputError(f"{place}: expected one or more values, got none")
        if len(set(cells)) < len(cells):
            repeated = next(each for each in cells if cells.count(each) > 1)
            raise InputError(f"{place}: {describe(repeated)} is given twice")
        checked[str(key)] = values
    return checked


def cell(value: object) -> Cell:
    """A value as a table shows it: a number, text, or else JSON."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def shown(value: object) -> str:
    """A cell in a label."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)
