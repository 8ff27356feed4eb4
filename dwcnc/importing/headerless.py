"""Works out what the columns of a table without a header are, or says why it cannot."""

import re
from collections import Counter
from itertools import islice

from dwcnc.formats.numbers import MISSING, readings
from dwcnc.formats.rows import DELIMITERS, SPACES, lines, rows, split_line
from dwcnc.formats.table import MAX_LINES_ABOVE, Aliases, Table, gather, lines_above, match_headings
from dwcnc.formats.text import FileError
from dwcnc.importing.source_graph import SourceGraph, check_size, named
from dwcnc.text import counted

_HEADERS = "id,x,y or id,latitude,longitude for positions, or source,target,probability for links"
_UNKNOWN = (
    "not a network that dwcnc can read. It reads NetJSON, meshviewer, node-link JSON, GraphML, GML, K7, "
    f"and tables with a header such as {_HEADERS}"
)
_WIDTHS = range(2, 5)


def guess_table(text: str, network: SourceGraph, aliases: Aliases) -> Table:
    """Its columns are named as in `aliases`. Adds what it assumed to `network`."""
    top = list(islice(lines(text), MAX_LINES_ABOVE))
    delimiter, width = _shape(top, network)
    split = [split_line(line, delimiter) if not line.startswith("#") else [] for line in top]
    start = next(n for n, cells in enumerate(split, 1) if _is_data(cells, width, delimiter))
    for number, cells in enumerate(split[: start - 1], 1):
        is_header = match_headings(cells, aliases) if delimiter == SPACES else all(cells[1:width])
        if len(cells) >= width and is_header:
            cause = f"the headings {named([cell for cell in cells if cell])} are not enough; use {_HEADERS}"
            raise FileError(network.place, number, cause)
    header = [str(index + 1) for index in range(width)]
    columns = {name: index for index, name in enumerate(header)}
    above = lines_above(text, start)
    found = gather(
        rows(text, network.place, delimiter, start), network.place, delimiter, header, columns, above
    )
    check_size(network.place, 0, len(found.lines))
    names = _meanings(list(found.cells.values()), network)
    network.assumed.append(f"There is no header, so the columns are {', '.join(names)}.")
    if titles := [line for line in above if not line.startswith("#") and re.search(r"\w", line)]:
        network.left_out.append(f"{counted(len(titles), 'line')} above the table: {named(titles)}.")
    cells_by_name = dict(zip(names, found.cells.values(), strict=True))
    return Table(
        network.place, delimiter, {name: name for name in names}, [], above, found.lines, cells_by_name
    )


def _shape(top: list[str], network: SourceGraph) -> tuple[str, int]:
    """The delimiter and number of columns under which the most lines are data."""
    votes: Counter[tuple[str, int]] = Counter()
    for delimiter in DELIMITERS:
        for line in top:
            cells = split_line(line, delimiter) if not line.startswith("#") else []
            votes.update((delimiter, width) for width in _WIDTHS if _is_data(cells, width, delimiter))
    if not votes:
        raise network.error(_UNKNOWN)
    return max(votes, key=lambda shape: (votes[shape], shape[1]))


def _is_data(cells: list[str], width: int, delimiter: str) -> bool:
    """It has that many cells, a number after the first, and nothing that would be a better delimiter."""
    better = DELIMITERS[: min(DELIMITERS.index(delimiter), DELIMITERS.index(","))]
    return (
        len(cells) >= width
        and bool(cells[width - 1])
        and not any(cells[width:])
        and any(readings(cell) for cell in cells[1:])
        and not any(mark in cell for mark in better for cell in cells)
    )


def _meanings(columns: list[list[str]], network: SourceGraph) -> list[str]:
    def ambiguous(what: str) -> FileError:
        return network.error(f"it has no header, and its columns may be {what}. Add a first line: {_HEADERS}")

    first, second, last = columns[0], columns[1], columns[-1]
    has_fractions = _mostly_numbers(first) and any(map(_is_fraction, first))
    if len(columns) == 2:
        if not (_mostly_numbers(first) and any(map(_is_fraction, first + second))):
            raise ambiguous("x and y, or the ends of links")
        names = ["x", "y"]
    elif len(columns) == 4:
        if not _mostly_numbers(second) or len(set(first)) < len(first) * 0.9:
            raise ambiguous("id, x, y and z, or a link with two values")
        names = ["id", "x", "y", "z"]
    elif not _mostly_numbers(second):
        return ["source", "target", "probability"]
    else:
        is_distinct = len(set(first)) == len(first)
        could_link = not any(map(_is_fraction, second)) or not set(first).isdisjoint(second)
        if could_link and all(0 <= value <= 1 for value in _values(last)):
            if is_distinct or has_fractions:
                raise ambiguous("positions, or links with probabilities")
            return ["source", "target", "probability"]
        if has_fractions and is_distinct and all(value.is_integer() for value in _values(first)):
            raise ambiguous("id, x and y, or x, y and z")
        if not has_fractions and len(set(first)) < len(first) * 0.9:
            raise ambiguous("x, y and z, or links with a value that is no probability")
        names = ["x", "y", "z"] if has_fractions else ["id", "x", "y"]
    x = names.index("x")
    if _could_be_degrees(_values(columns[x])) and _could_be_degrees(_values(columns[x + 1])):
        raise ambiguous("metres, or degrees in either order")
    return names


def _values(cells: list[str]) -> list[float]:
    return [min(found.values(), key=abs) for found in map(readings, set(cells)) if found]


def _mostly_numbers(cells: list[str]) -> bool:
    """One slip of the keyboard does not change what a column is; it is reported with its line."""
    filled = {cell for cell in cells if cell.lower() not in MISSING}
    return 2 * sum(bool(readings(cell)) for cell in filled) > len(filled)


def _is_fraction(cell: str) -> bool:
    return ("." in cell or "," in cell) and bool(readings(cell))


def _could_be_degrees(values: list[float]) -> bool:
    """Close together, and far from 0 for that."""
    spread = max(values, default=0) - min(values, default=0)
    return 0 < spread < 1 and all(10 * spread < abs(value) <= 180 for value in values)
