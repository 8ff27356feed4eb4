"""Reads a delimited table that has no header."""

import re
from collections import Counter
from itertools import islice

from dwcnc.formats.numbers import readings
from dwcnc.formats.rows import DELIMITERS, lines, rows, split_line
from dwcnc.formats.table import MAX_LINES_ABOVE, Table, gather, lines_above
from dwcnc.formats.text import quoted
from dwcnc.text import counted, listed


def numbered_table(text: str, place: str, widths: range) -> Table | None:
    """Its columns are named 1, 2 and so on. None if no line has a number of cells in `widths`."""
    top = [line if not line.startswith("#") else "" for line in islice(lines(text), MAX_LINES_ABOVE)]
    shapes = [
        (number, (delimiter, len(cells)), any(map(readings, cells[1:])))
        for delimiter in DELIMITERS
        for number, line in enumerate(top, 1)
        if len(cells := _cells(line, delimiter)) in widths
    ]
    data = [each for each in shapes if each[2]] or shapes  # a line with a number is less likely a title
    if not data:
        return None
    votes = Counter(shape for _, shape, _ in data)
    delimiter, width = max(votes, key=lambda shape: (votes[shape], shape[1]))
    start = next(number for number, shape, _ in data if shape == (delimiter, width))
    header = [str(index + 1) for index in range(width)]
    columns = {name: index for index, name in enumerate(header)}
    body = rows(text, place, delimiter, start)
    return gather(body, place, delimiter, header, columns, lines_above(text, start))


def titles(table: Table) -> list[str]:
    """A sentence on any lines above it. Without a header, they may be rows that do not fit."""
    above = [line for line in table.above if not line.startswith("#") and re.search(r"\w", line)]
    some = listed(map(quoted, sorted(above)), 5)
    return [f"{counted(len(above), 'line')} above the table: {some}."] if above else []


def _cells(line: str, delimiter: str) -> list[str]:
    """Up to the last that is filled. Empty if one holds what would be a better delimiter."""
    cells = split_line(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    better = DELIMITERS[: min(DELIMITERS.index(delimiter), DELIMITERS.index(","))]
    return [] if any(mark in cell for mark in better for cell in cells) else cells
