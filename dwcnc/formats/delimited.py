"""Finds the table in a text, whatever its delimiter and title, with a header or without."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import islice

from dwcnc.formats.numbers import readings
from dwcnc.formats.table import Aliases, Table, match_headings, simplified
from dwcnc.formats.text import FileError, lines, quoted
from dwcnc.text import counted, listed
from dwcnc.units import Dimension, size_of

MAX_ROWS = 2_000_000
MAX_LINES_ABOVE = 100
"""The header, or without one the first row, is among this many first lines."""
MAX_LINE_CHARACTERS = 100_000

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)
"""Those that are least likely to be inside a cell come first."""

_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average"})
_Rows = Iterable[tuple[int, list[str]]]
"""The line on which each row starts, and its cells."""


def find_table(text: str, place: str, aliases: Aliases, layouts: Sequence[Collection[str]]) -> Table | None:
    """The table under the first line that has all the meanings of one of `layouts`. None if no line has."""
    if text.count("\n") > 2 * MAX_ROWS + MAX_LINES_ABOVE:  # even with a blank line after each row
        raise FileError(place, None, f"more than the limit of {MAX_ROWS:,} rows")
    for number, line in enumerate(islice(lines(text), MAX_LINES_ABOVE), 1):
        for delimiter in DELIMITERS:
            header = split_line(line.lstrip("#% ") if delimiter == SPACES else line, delimiter)
            found = match_headings(header, aliases)
            if not any(found.keys() >= set(layout) for layout in layouts):
                continue
            if all(len(heading) == 1 for heading in found.values()) and any(map(readings, header)):
                continue  # a row of data, such as a link from x to y
            for heading in found.values():
                if list(map(simplified, header)).count(simplified(heading)) > 1:
                    raise FileError(place, number, f"two columns are named {quoted(heading)}")
            body = (row for row in _rows(text, place, delimiter, number + 1) if row[1] != header)
            table = _gather(body, place, delimiter, header, islice(lines(text), number - 1))
            return table.meaning(match_headings(table.unused, aliases))
    return None


def numbered_table(text: str, place: str, widths: range) -> Table | None:
    """Its columns are 1, 2 and so on, and unused. None if no line has a number of cells in `widths`."""
    top = [line if not line.startswith("#") else "" for line in islice(lines(text), MAX_LINES_ABOVE)]
    shapes = [
        (number, (delimiter, len(cells)), any(map(readings, cells[1:])))
        for delimiter in DELIMITERS
        for number, line in enumerate(top, 1)
        if len(cells := _filled_cells(line, delimiter)) in widths
    ]
    if not (data := [each for each in shapes if each[2]] or shapes):  # a line with a number is seldom a title
        return None
    votes = Counter(shape for _, shape, _ in data)
    delimiter, width = max(votes, key=lambda shape: (votes[shape], shape[1]))
    start = next(number for number, shape, _ in data if shape == (delimiter, width))
    header = [str(index + 1) for index in range(width)]
    return _gather(_rows(text, place, delimiter, start), place, delimiter, header, top[: start - 1])


def titles(table: Table) -> list[str]:
    """A sentence on any lines above a table without a header, since they may be rows that do not fit."""
    above = [line for line in table.above if re.search(r"\w", line)] * table.is_numbered
    some = listed(map(quoted, sorted(above)), 5)
    return [f"{counted(len(above), 'line')} above the table: {some}."] if above else []


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it cannot be a row."""
    try:
        return next(iter(_rows(line, "", delimiter)), (0, []))[1]
    except FileError:
        return []


def _filled_cells(line: str, delimiter: str) -> list[str]:
    """Up to the last that is filled. Empty if one holds what would be a better delimiter."""
    cells = split_line(line, delimiter)
    while cells and not cells[-1]:
        cells.pop()
    better = DELIMITERS[: min(DELIMITERS.index(delimiter), DELIMITERS.index(","))]
    return [] if any(mark in cell for mark in better for cell in cells) else cells


def _rows(text: str, place: str, delimiter: str, first_line: int = 1) -> _Rows:
    """Those from `first_line` on that are not blank, without the space around each cell."""

    def source() -> Iterator[str]:
        for number, line in islice(enumerate(lines(text), 1), first_line - 1, None):
            if len(line) > MAX_LINE_CHARACTERS:
                raise FileError(place, number, f"a line of more than {MAX_LINE_CHARACTERS:,} characters")
            if delimiter == SPACES:
                yield line.replace("\t", " ").replace("\xa0", " ").strip(" \n") + "\n"
            else:  # csv refuses a space after a closing quote
                yield re.sub(f'(?<=[^"{delimiter} ]") +(?=[{delimiter}\n])', "", line)

    reader, start = csv.reader(source(), delimiter=delimiter, skipinitialspace=True, strict=True), first_line
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield start, cells
            start = first_line + reader.line_num
    except csv.Error as error:
        raise FileError(place, start, f"a quotation mark is not closed, or is misplaced ({error})") from None


def _gather(body: _Rows, place: str, delimiter: str, header: list[str], above: Iterable[str]) -> Table:
    """A row may leave out its last cells, unless only spaces part them."""
    numbers: list[int] = []
    columns: list[list[str]] = [[] for _ in header]
    width, same = len(header), dict[str, str]()
    for number, row in body:
        if row[0].startswith(("#", "```")) and (len(row) != width or row[0][:2] in ("#", "# ")):
            continue
        if len(row) != width and (any(row[width:]) or delimiter == SPACES):
            hint = "; a cell with the delimiter in it needs quotes" if len(row) > width else ""
            raise FileError(place, number, f"expected {width} cells, got {len(row)}{hint}")
        row += [""] * (width - len(row))
        if not numbers and row[0][:1] in "([-" and all(map(_may_be_unit, row)):
            units = zip(header, (cell.strip("()[]-") for cell in row), strict=False)
            header = [f"{name.removesuffix(f'_{unit}')} ({unit})" if unit else name for name, unit in units]
            continue
        if len(numbers) == MAX_ROWS:
            raise FileError(place, number, f"more than the limit of {MAX_ROWS:,} rows")
        numbers.append(number)
        for column, cell in zip(columns, row, strict=False):
            column.append(same.setdefault(cell, cell))  # one object for all equal cells
    label, column = next(((each[-1], each) for each in columns if each and each[-1]), ("", []))
    if simplified(label) in _TOTALS and not any(label in each[:-1] for each in columns):
        raise FileError(place, numbers[-1], f"{quoted(label)} looks like a row of totals; remove it")
    unused = {heading: column for heading, column in zip(header, columns, strict=True) if heading}
    return Table(place, delimiter, {}, {}, unused, [line.strip() for line in above if line.strip()], numbers)


def _may_be_unit(cell: str) -> bool:
    if re.fullmatch(r"(?i)|[-%\xb0]|deg(?:rees)?|dBm?|[(\[][^\d,]*[)\]]", cell):
        return True
    return (len(cell) > 1 or cell in "ms") and any(size_of(cell, dimension) for dimension in Dimension)
