"""Reads a delimited table: finds its header under any title, and keeps the columns that are wanted."""

import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain, islice

from dwcnc.formats.dates import read_dates
from dwcnc.formats.numbers import MISSING, CellError, read_numbers, readings
from dwcnc.formats.rows import DELIMITERS, SPACES, Row, lines, rows, split_line
from dwcnc.formats.text import FileError, quoted

MAX_ROWS = 2_000_000
MAX_LINES_ABOVE = 100
"""The header, or without one the first row, is among this many first lines."""

Aliases = Mapping[str, Sequence[str]]
"""For each column, the headings that mean it, best first. Case, spaces and punctuation do not count."""

_TOTALS = frozenset({"total", "totals", "grandtotal", "sum", "average"})
_UNITS = frozenset({"m", "km", "cm", "mm", "ft", "deg", "degrees", "\xb0", "%", "s", "ms", "db", "dbm"})
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


@dataclass(frozen=True)
class Table:
    """The wanted columns of a table, by the caller's names for them."""

    place: str
    delimiter: str
    headings: dict[str, str]
    """As written."""
    unused: list[str]
    """The other headings."""
    above: list[str]
    """The lines above the header, or above the first row, that are not blank."""
    lines: list[int]
    """The line of each row."""
    cells: dict[str, list[str]]

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    @property
    def every_heading(self) -> list[str]:
        return [*self.headings.values(), *self.unused]

    @property
    def is_numbered(self) -> bool:
        """Whether its columns go by number, for want of a header."""
        return all(map(str.isdecimal, self.every_heading))

    def renamed(self, names: Mapping[str, str]) -> "Table":
        """With these columns under their new names, and the others unused."""
        headings = {new: self.headings[old] for old, new in names.items()}
        unused = [heading for heading in self.every_heading if heading not in headings.values()]
        cells = {new: self.cells[old] for old, new in names.items()}
        return replace(self, headings=headings, unused=unused, cells=cells)

    def only(self, rows: Sequence[int]) -> "Table":
        cells = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells)

    def unit(self, name: str) -> str:
        """What the heading has in brackets, in lower case: the km of `X (km)`."""
        found = _UNIT.search(self.headings[name])
        return found[1].strip().lower() if found else ""

    def full_share(self, name: str) -> int:
        """100 if the heading makes the column's plain numbers percentages, and else 1."""
        in_percent = "%" in self.headings[name] or self.unit(name) in ("percent", "per cent", "pct")
        return 100 if in_percent and not any("%" in cell for cell in self.cells[name]) else 1

    def error(self, row: int, name: str, cause: str) -> FileError:
        return FileError(self.place, self.lines[row], f"column {quoted(self.headings[name])}: {cause}")

    def ids(self, name: str) -> list[str]:
        """A column of text, with no empty cell."""
        if "" in self.cells[name]:
            raise self.error(self.cells[name].index(""), name, "expected an id, got nothing")
        return self.cells[name]

    def numbers(
        self, name: str, least: float = -math.inf, most: float = math.inf, like: Iterable[str] = ()
    ) -> list[float | None]:
        """None for an empty cell. The columns in `like` help to tell which mark is the decimal one."""
        others = dict.fromkeys(chain.from_iterable(self.cells[each] for each in like if each != name))
        hints = {
            next(iter(found)): cell
            for cell in others
            if ("," in cell or "." in cell) and len(found := readings(cell)) == 1
        }
        usual_mark = next(iter(hints)) if len(hints) == 1 else None if self.delimiter == ";" else "."
        with self._blaming(name):
            values = read_numbers(self.cells[name], usual_mark, least, most)
        return [values[cell] for cell in self.cells[name]]

    def seconds(self, name: str) -> list[float]:
        """A column of times, none empty: plain numbers as they are, and dates as seconds since 1970."""
        cells = self.cells[name]
        for row, cell in enumerate(cells):
            if cell.lower() in MISSING:
                raise self.error(row, name, "expected a time, got nothing")
        if not self.has_dates(name):
            return [value or 0.0 for value in self.numbers(name)]
        with self._blaming(name):
            values = read_dates(cells)
        return [values[cell] for cell in cells]

    def has_dates(self, name: str) -> bool:
        """Whether a column of times has dates or clock times, and not plain numbers."""
        return any(not readings(cell) for cell in self.cells[name][:1])

    @contextmanager
    def _blaming(self, name: str) -> Iterator[None]:
        try:
            yield
        except CellError as error:
            raise self.error(self.cells[name].index(error.cell), name, str(error)) from None


@lru_cache(maxsize=4096)
def simplified(heading: str) -> str:
    """A heading without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", unicodedata.normalize("NFKC", heading).strip()).casefold())


def match_headings(headings: Iterable[str], aliases: Aliases) -> dict[str, str]:
    """For each column that is there, the best heading that means it."""
    written = {simplified(heading): heading for heading in headings}
    found = {}
    for name, choices in aliases.items():
        if best := next((key for key in map(simplified, choices) if key in written), None):
            found[name] = written.pop(best)
    return found


def find_table(text: str, place: str, aliases: Aliases, layouts: Sequence[Collection[str]]) -> Table | None:
    """The table under the first line that has all the columns of one of `layouts`. None if no line has."""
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
            keys = [simplified(heading) for heading in header]
            for heading in found.values():
                if keys.count(simplified(heading)) > 1:
                    raise FileError(place, number, f"two columns are named {quoted(heading)}")
            columns = {name: header.index(heading) for name, heading in found.items()}
            body = (row for row in rows(text, place, delimiter, number + 1) if row[1] != header)
            return gather(body, place, delimiter, header, columns, lines_above(text, number))
    return None


def lines_above(text: str, number: int) -> list[str]:
    return [line.strip() for line in islice(lines(text), number - 1) if line.strip()]


def gather(
    body: Iterable[Row],
    place: str,
    delimiter: str,
    header: list[str],
    columns: Mapping[str, int],
    above: list[str],
) -> Table:
    """A table of these rows. A row may leave out its last cells, unless only spaces part them."""
    numbers: list[int] = []
    cells: dict[str, list[str]] = {name: [] for name in columns}
    width = len(header)
    last = [""]
    for number, row in body:
        if row[0].startswith(("#", "```")) and (len(row) != width or row[0][:2] in ("#", "# ")):
            continue
        if len(row) != width and (any(row[width:]) or delimiter == SPACES):
            hint = "; a cell with the delimiter in it needs quotes" if len(row) > width else ""
            raise FileError(place, number, f"expected {width} cells, got {len(row)}{hint}")
        if not numbers and (units := _units(row)) is not None:
            header = [f"{name} ({units[n]})" if n in units else name for n, name in enumerate(header)]
            continue
        if len(numbers) == MAX_ROWS:
            raise FileError(place, number, f"more than the limit of {MAX_ROWS:,} rows")
        numbers.append(number)
        for name, index in columns.items():
            cells[name].append(row[index] if index < len(row) else "")
        last = row
    label = next(filter(None, last), "")
    if simplified(label) in _TOTALS and not any(label in column[:-1] for column in cells.values()):
        raise FileError(
            place, numbers[-1], f"{quoted(label)} looks like a row of totals; remove or rename it"
        )
    headings = {name: header[index] for name, index in columns.items()}
    unused = [heading for index, heading in enumerate(header) if heading and index not in columns.values()]
    return Table(place, delimiter, headings, unused, above, numbers, cells)


def _units(row: list[str]) -> dict[int, str] | None:
    """By column, if the row has nothing but units, and starts with an empty cell or a bracket."""
    units = {index: cell.strip("()[]") for index, cell in enumerate(row) if cell not in ("", "-")}
    is_marked = not row[0] or row[0][0] in "(["
    return units if is_marked and all(unit.lower() in _UNITS for unit in units.values()) else None
