"""Works out what the columns of a table without a header are, or says why it cannot."""

import re
from itertools import islice
from operator import eq

from dwcnc.formats.delimited import SPACES, numbered_table, split_line
from dwcnc.formats.numbers import MISSING, readings
from dwcnc.formats.table import Aliases, Table, match_headings
from dwcnc.formats.text import FileError, all_quoted, lines
from dwcnc.importing.source_graph import SourceGraph, check_size

_HEADERS = "id,x,y or id,latitude,longitude for positions, or source,target,probability for links"
_UNKNOWN = (
    "not a network that dwcnc can read. It reads NetJSON, meshviewer, node-link JSON, GraphML, GML, K7, "
    "ns-2 and BonnMotion movement, SUMO floating car data, GPX, "
    f"and tables with a header such as {_HEADERS}. Name other columns with --column NAME=MEANING"
)
_MOST_COLUMNS = 4
_LINK = ["source", "target", "delivery"]


def guess_table(text: str, network: SourceGraph, aliases: Aliases) -> Table:
    """Its columns are named as in `aliases`. Adds what it assumed to `network`."""
    try:
        table = numbered_table(text, network.place, widths=range(2, 1000))
    except FileError:
        if not any(map(str.isdigit, text[:10_000])):  # prose, more likely than a table with a slip
            raise network.error(_UNKNOWN) from None
        raise
    columns = list(table.unused.values()) if table else []
    has_numbers = any(readings(cell) for column in columns[1:] for cell in column)
    if table and table.lines and has_numbers:
        _refuse_a_header(text, table, aliases)
    may_be_data = has_numbers or network.choices.format == "links"
    if not (table and table.lines and may_be_data and len(columns) <= _MOST_COLUMNS):
        raise network.error(_UNKNOWN)
    if network.choices.columns:
        raise network.error(f"the columns that are named are not enough; it needs {_HEADERS}")
    check_size(network.place, 0, len(table.lines))
    names = _meanings(columns, network)
    network.assumed.append(f"There is no header, so the columns are {', '.join(names)}.")
    return table.meaning(dict(zip(names, table.unused, strict=False)))


def _refuse_a_header(text: str, table: Table, aliases: Aliases) -> None:
    width = len(table.unused)
    for number, line in enumerate(islice(lines(text), table.lines[0] - 1), 1):
        cells = [] if line.startswith("#") else split_line(line, table.delimiter)
        is_header = match_headings(cells, aliases) if table.delimiter == SPACES else all(cells[1:width])
        if len(cells) >= width and is_header:
            cause = f"the headings {all_quoted(filter(None, cells))} are not enough; use {_HEADERS}"
            raise FileError(table.place, number, f"{cause}, or pass --column NAME=MEANING")


def _meanings(columns: list[list[str]], network: SourceGraph) -> list[str]:
    def ambiguous(what: str) -> FileError:
        return network.error(
            f"it has no header, and its columns may be {what}. Add a first line: {_HEADERS}. Or say what "
            "each column means, as in --column 1=source --column 2=target"
        )

    first, second, last = columns[0], columns[1], columns[-1]
    may_link = network.choices.format != "positions"
    has_fractions = _mostly_numbers(first) and any(map(_is_fraction, first))
    has_shares = all(0 <= value <= 1 for value in _values(last))
    is_distinct, repeats = len(set(first)) == len(first), len(set(first)) < len(first) * 0.9
    if network.choices.format == "links":
        return _LINK if len(columns) == 3 and has_shares and _mostly_numbers(last) else _LINK[:2]
    if len(columns) == 2:
        if may_link and not (_mostly_numbers(first) and any(map(_is_fraction, first + second))):
            raise ambiguous("x and y, or the ends of links")
        return ["x", "y"]
    if len(columns) == 4:
        if may_link and (not _mostly_numbers(second) or repeats):
            raise ambiguous("id, x, y and z, or a link with two values")
        return ["id", "x", "y", "z"]
    if may_link:
        if not _mostly_numbers(second):
            return _LINK
        if has_shares and (not any(map(_is_fraction, second)) or not set(first).isdisjoint(second)):
            if is_distinct or has_fractions:
                raise ambiguous("positions, or links with probabilities")
            return _LINK
        if _could_be_ends(first, second):
            raise ambiguous("positions, or links with a value that is no probability")
    if has_fractions and is_distinct and all(value.is_integer() for value in _values(first)):
        raise ambiguous("id, x and y, or x, y and z")
    if may_link and not has_fractions and repeats:
        raise ambiguous("x, y and z, or links with a value that is no probability")
    return ["x", "y", "z"] if has_fractions or repeats else ["id", "x", "y"]


def _could_be_ends(first: list[str], second: list[str]) -> bool:
    """Both count the same things, and no row has one twice."""
    if not all(re.fullmatch("[0-9]{1,9}", cell) for cell in first + second) or any(map(eq, first, second)):
        return False
    least, most = min(map(int, first)), max(map(int, first))
    return all(least - 1 <= int(cell) <= most + 1 for cell in second)


def _values(cells: list[str]) -> list[float]:
    return [min(found.values(), key=abs) for found in map(readings, set(cells)) if found]


def _mostly_numbers(cells: list[str]) -> bool:
    """One slip of the keyboard does not change what a column is; it is reported with its line."""
    filled = {cell for cell in cells if cell.lower() not in MISSING}
    return 2 * sum(bool(readings(cell)) for cell in filled) > len(filled)


def _is_fraction(cell: str) -> bool:
    return ("." in cell or "," in cell) and bool(readings(cell))
