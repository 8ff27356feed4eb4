"""A table's columns, by their meanings, as numbers in their units. Every kind of table is read as one."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import chain
from typing import TypeVar

from dwcnc.formats.numbers import CellError, read_numbers, readings
from dwcnc.formats.text import FileError, quoted
from dwcnc.text import listed
from dwcnc.units import Dimension, size_of

Aliases = Mapping[str, Sequence[str]]
"""For each meaning, the headings that have it, best first. Case, spaces and punctuation do not count."""

DIMENSIONS = {
    **dict.fromkeys(("time", "date", "latency"), Dimension.TIME),
    **dict.fromkeys(("x", "y", "z", "length"), Dimension.LENGTH),
    "speed": Dimension.DATA_RATE,
    "size": Dimension.DATA,
}

_BRACKETS = re.compile(r"(?:[(\[]([^()\[\]]*)[)\]] ?)+$")
_BEFORE_A_WORD = "[ _]|(?<=[a-z])(?=[A-Z])|(?=(?i:[mu]s)$)"
_LAST_WORD = re.compile(rf"(.{{1,80}}?)(?:{_BEFORE_A_WORD})((?!(?i:min)$)[^\W\d_]+(?:/s)?)")
_WITH_UNIT = re.compile(r"(.{0,99}\d) ?([^\W\d_][^\d]*)")
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Table:
    place: str
    delimiter: str
    headings: dict[str, str]
    """By meaning, as written."""
    cells: dict[str, list[str]]
    """By meaning."""
    unused: dict[str, list[str]]
    """The other columns, by heading."""
    above: list[str]
    """The lines above the header, or above the first row, that are not blank."""
    lines: list[int]
    """The line of each row."""

    def __contains__(self, name: str) -> bool:
        return name in self.cells

    @property
    def every_heading(self) -> list[str]:
        return [*self.headings.values(), *self.unused]

    @property
    def is_numbered(self) -> bool:
        """Whether its columns go by number, for want of a header."""
        return all(simplified(heading).isdecimal() for heading in self.every_heading)

    def meaning(self, headings: Mapping[str, str]) -> "Table":
        """With these meanings for these columns, and the others unused."""
        columns = self.unused | {self.headings[name]: cells for name, cells in self.cells.items()}
        unused = {heading: cells for heading, cells in columns.items() if heading not in headings.values()}
        cells = {name: columns[heading] for name, heading in headings.items()}
        return replace(self, headings=dict(headings), cells=cells, unused=unused)

    def renamed(self, old: str, new: str) -> "Table":
        return self.meaning({new if name == old else name: each for name, each in self.headings.items()})

    def with_cells(self, name: str, cells: Iterable[str]) -> "Table":
        return replace(self, cells=self.cells | {name: list(cells)})

    def only(self, rows: Sequence[int]) -> "Table":
        cells, unused = (
            {name: [column[row] for row in rows] for name, column in each.items()}
            for each in (self.cells, self.unused)
        )
        return replace(self, lines=[self.lines[row] for row in rows], cells=cells, unused=unused)

    def unit(self, name: str) -> str:
        return stem_and_unit(self.headings[name], name)[1]

    def error(self, row: int, name: str, cause: str) -> FileError:
        return FileError(self.place, self.lines[row], f"column {quoted(self.headings[name])}: {cause}")

    def question(self, name: str, cause: str, *meanings: str, row: int = 0) -> FileError:
        """An error that names the meanings which would settle it."""
        return self.error(row, name, f"{cause}; {answers(self.headings[name], *meanings)}")

    def ids(self, name: str) -> list[str]:
        """A column of text, with no empty cell."""
        if "" in self.cells[name]:
            raise self.error(self.cells[name].index(""), name, "expected an id, got nothing")
        return self.cells[name]

    def read(self, name: str, reader: Callable[[list[str]], Mapping[str, _Value]]) -> list[_Value]:
        """The reader gives the value of each different cell, or raises CellError."""
        try:
            values = reader(self.cells[name])
        except CellError as error:
            raise self.error(self.cells[name].index(error.cell), name, str(error)) from None
        return [values[cell] for cell in self.cells[name]]

    def numbers(
        self, name: str, least: float = -math.inf, most: float = math.inf, like: Iterable[str] = ()
    ) -> list[float | None]:
        """None for an empty cell. The columns in `like` help to tell which mark is the decimal one."""
        others = dict.fromkeys(chain.from_iterable(self.cells[each] for each in like if each != name))
        marked = (readings(cell) for cell in others if "," in cell or "." in cell)
        hints = {mark for found in marked if len(found) == 1 for mark in found}
        usual_mark = hints.pop() if len(hints) == 1 else None if self.delimiter == ";" else "."
        return self.read(name, lambda cells: read_numbers(cells, usual_mark, least, most))

    def amounts(self, name: str, least: float, most: float, like: Iterable[str] = ()) -> list[float | None]:
        """In metres, seconds, bits or bit/s, from the unit of each cell or else of the heading."""
        parts, usual = [number_and_unit(cell) for cell in self.cells[name]], self.unit(name)
        bare = self.with_cells(name, (number for number, _ in parts))
        sizes = (self.size_of(row, name, unit or usual) for row, (_, unit) in enumerate(parts))
        pairs = zip(bare.numbers(name, least, most, like), sizes, strict=True)
        return [value if size == 1 or not value else float(f"{value * size:.15g}") for value, size in pairs]

    def size_of(self, row: int, name: str, unit: str) -> float:
        if (size := size_of(unit, DIMENSIONS[name]) if unit else 1) is None:
            cause = f"expected a number with {DIMENSIONS[name].words} as the unit, got {quoted(unit)}"
            raise self.question(name, cause, f"{name} (UNIT)", "unused", row=row)
        return size


def answers(heading: str, *meanings: str) -> str:
    options = listed((f"--column {quoted(f'{heading}={each}')}" for each in meanings), 9, " or ")
    key = f"columns: {{{quoted(heading)}: {quoted(meanings[0])}}}"
    return f"say which with {options}, or in a scenario as in `{key}`"


def number_and_unit(cell: str) -> tuple[str, str]:
    found = None if cell[-1:].isdigit() else _WITH_UNIT.fullmatch(cell)
    return (found[1], found[2]) if found else (cell, "")


def stem_and_unit(heading: str, meaning: str = "") -> tuple[str, str]:
    """The unit is in brackets, as in `X (km)`. A last word that suits the meaning will do, as in `x_km`."""
    heading = unicodedata.normalize("NFKC", heading).strip()
    if found := _BRACKETS.search(heading[-200:]):
        return heading.removesuffix(found[0]).strip(), found[1].strip()
    if meaning in DIMENSIONS and (found := _LAST_WORD.fullmatch(heading)):
        return (found[1], found[2]) if size_of(found[2], DIMENSIONS[meaning]) else (heading, "")
    return heading, ""


@lru_cache(maxsize=4096)
def simplified(heading: str) -> str:
    """A heading without case, spaces, punctuation or a unit in brackets."""
    return re.sub(r"[\W_]", "", stem_and_unit(heading)[0].casefold())


def match_headings(headings: Iterable[str], aliases: Aliases) -> dict[str, str]:
    """For each meaning that is there, the best heading that has it: by its name, or by that and a unit."""
    written, found = {simplified(heading): heading for heading in headings}, {}
    for name, choices in aliases.items():
        keys = list(map(simplified, choices))
        with_units = (
            key
            for key, heading in written.items()
            if (words := _LAST_WORD.fullmatch(heading)) and simplified(words[1]) in keys
            if stem_and_unit(heading, name)[1]
        )
        if best := next(chain(filter(written.__contains__, keys), with_units), None):
            found[name] = written.pop(best)
    return found
