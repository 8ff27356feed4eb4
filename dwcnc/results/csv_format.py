"""A table as CSV text, and back. Writing needs no pandas.

A spreadsheet runs a cell that starts with =, +, - or @ as a formula. Such an id is written behind an
apostrophe, as is one that starts with an apostrophe, and reading takes that off again.
"""

from __future__ import annotations

import contextlib
import csv
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

from dwcnc.errors import InputError
from dwcnc.results.columns import ALL_COLUMNS
from dwcnc.scenario.keys import shortened
from dwcnc.text import counted

if TYPE_CHECKING:
    import pandas as pd

Cells = Mapping[str, Iterable[Any]]
"""Each column's values, by its name. None or NaN is an empty cell."""

_NEEDS_APOSTROPHE = re.compile(r"'|(?![+-][0-9.]+\Z)\s*[=+@-]")


def csv_text(table: str, cells: Cells) -> str:
    kinds = ALL_COLUMNS[table]
    return csv_with(kinds | {name: float for name in cells if name not in kinds}, cells)


def csv_with(kinds: Mapping[str, type], cells: Cells) -> str:
    """`kinds` has the type of each column, in order."""
    rows: list[str] = []
    writer = csv.writer(SimpleNamespace(write=rows.append))  # with CRLF, so that it quotes a cell with either
    writer.writerow(_written(kinds, str))
    writer.writerows(zip(*(_written(cells[name], kind) for name, kind in kinds.items()), strict=True))
    return "".join(row.removesuffix("\r\n") + "\n" for row in rows)


def _written(values: Iterable[Any], kind: type) -> list[str]:
    values = values.tolist() if hasattr(values, "tolist") else values
    if kind is str:
        return [f"'{value}" if _NEEDS_APOSTROPHE.match(value) else value for value in values]
    if kind is int:
        return [str(int(value)) for value in values]
    return ["" if value is None or math.isnan(value) else f"{value:.12g}" for value in values]


def read_csv(table: str, text: str, place: str) -> pd.DataFrame:
    """Ids stay text, even `007` and `NA`. `place` names the text in an InputError."""
    import pandas as pd

    reader = csv.reader(io.StringIO(text, newline=""), strict=True)
    try:
        columns = _read_columns(ALL_COLUMNS[table], (row for row in reader if "".join(row).strip()))
    except (csv.Error, ValueError) as error:
        cause = f"damaged CSV ({error})" if isinstance(error, csv.Error) else error
        raise InputError(
            f"{place}:{reader.line_num or 1}: {cause}; if another program saved it, restore the original"
        ) from None
    kinds = ALL_COLUMNS[table]
    frame = pd.DataFrame(
        {name: pd.Series(each, dtype=kinds.get(name, str)) for name, each in columns.items()}
    )
    for name in columns.keys() - kinds:
        with contextlib.suppress(ValueError):  # a column that a user added may be text
            frame[name] = [_read(cell, float, name) for cell in columns[name]]
    return frame


def empty_table(table: str) -> pd.DataFrame:
    return read_csv(table, ",".join(ALL_COLUMNS[table]), table)


def _read_columns(kinds: Mapping[str, type], rows: Iterator[list[str]]) -> dict[str, list[Any]]:
    """Raises ValueError at the row that is wrong. A column without a name is left out."""
    header = next(rows, [])
    for name in [*kinds, *filter(None, header)]:
        if header.count(name) != 1:
            raise ValueError(f"expected one column {shortened(name)!r} in a comma-separated header")
    columns: dict[str, list[Any]] = {name: [] for name in header if name}
    for row in rows:
        if len(row) != len(header):
            raise ValueError(f"{counted(len(row), 'cell')}, not {len(header)}")
        for name, cell in zip(header, row, strict=True):
            if name:
                columns[name].append(_read(cell, kinds[name], name) if name in kinds else cell)
    return columns


def _read(cell: str, kind: type, column: str) -> Any:
    if kind is str:
        if not cell:
            raise ValueError(f"column {column!r}: expected a name, got nothing")
        return cell.removeprefix("'")
    if kind is float and not cell.strip():
        return math.nan
    with contextlib.suppress(ValueError):
        number = float(cell)
        if kind is float and not math.isinf(number):
            return number
        if number.is_integer() and abs(number) < 2**53:
            return int(number)
    expected = "a number" if kind is float else "a whole number"
    raise ValueError(f"column {column!r}: expected {expected}, got {shortened(cell)!r}")
