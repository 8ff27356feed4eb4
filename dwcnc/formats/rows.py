"""Splits text into rows of cells."""

import csv
import re
from collections.abc import Iterator

from dwcnc.formats.text import FileError

SPACES = " "
DELIMITERS = ("\t", ";", "|", ",", SPACES)
"""Those that are least likely to be inside a cell come first."""

MAX_LINE_CHARACTERS = 100_000

Row = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""


def lines(text: str) -> Iterator[str]:
    """One at a time, with their endings."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it cannot be a row."""
    try:
        return next(rows(line, "", delimiter), (0, []))[1]
    except FileError:
        return []


def rows(text: str, place: str, delimiter: str, first_line: int = 1) -> Iterator[Row]:
    """The rows from `first_line` on that are not blank, without the space around each cell."""

    def source() -> Iterator[str]:
        for number, line in enumerate(lines(text), 1):
            if number < first_line:
                continue
            if len(line) > MAX_LINE_CHARACTERS:
                raise FileError(place, number, f"a line of more than {MAX_LINE_CHARACTERS:,} characters")
            if delimiter == SPACES:
                line = line.replace("\t", " ").replace("\xa0", " ").strip(" \n") + "\n"
            yield _without_space_after_quotes(line, delimiter) if '" ' in line else line

    reader = csv.reader(source(), delimiter=delimiter, skipinitialspace=True, strict=True)
    start = first_line
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield start, cells
            start = first_line + reader.line_num
    except csv.Error as error:
        raise FileError(place, start, f"a quotation mark is not closed, or is misplaced ({error})") from None


def _without_space_after_quotes(line: str, delimiter: str) -> str:
    """Only outside quotes: after an even number of marks."""
    if delimiter == SPACES:
        return line
    parts = line.split('"')
    for index in range(2, len(parts), 2):
        if parts[index].lstrip(" ")[:1] in (delimiter, "\n"):
            parts[index] = parts[index].lstrip(" ")
    return '"'.join(parts)
