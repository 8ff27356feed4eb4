"""Reads BonnMotion's own format: a line for each node, of waypoints `time x y`, or `time x y z`."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from dwcnc.formats.delimited import MAX_LINES_ABOVE, MAX_ROWS
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints, number
from dwcnc.formats.text import FileError, lines

_MARK_3D = re.compile(r"^[ \t]*#[ \t]*3D[ \t]*$", re.MULTILINE)
_FROM_TIME_0 = re.compile(r"0(?:\.0*)?\s")
_IF_TABLE = "if it is a table, name its columns, as in --column 1=id"
_NUMBERS = re.compile(r"[-+.0-9eE\s]+")


def is_bonnmotion(text: str) -> bool:
    """The format has no header. It is known by lines of numbers that start at 0, or that no table has."""
    top = [row for _, row in islice(_rows(text), MAX_LINES_ABOVE)]
    if not top or not _NUMBERS.fullmatch(top[0]):
        return False
    widths = {len(row.split(None, 1_000)) for row in top}
    is_no_table = len(widths) > 1 or max(widths) >= 9
    is_alike = all(map(_FROM_TIME_0.match, top)) or (is_no_table and not any(width % 3 for width in widths))
    return bool(_MARK_3D.search(text)) or (max(widths) >= 6 and is_alike)


def _rows(text: str) -> Iterator[tuple[int, str]]:
    for line, written in enumerate(lines(text), 1):
        if row := written.partition("#")[0].strip():
            yield line, row


def read_bonnmotion(text: str, place: str, _: Answers) -> Movement:
    nodes = []
    room = 4 * MAX_ROWS
    for line, row in _rows(text):
        words = row.split(None, room)
        if (room := room - len(words)) < 0:
            raise FileError(place, line, f"more than the limit of {MAX_ROWS:,} points")
        nodes.append((line, [number(word, "a waypoint", place, line) for word in words]))
    waypoints = Waypoints(place)
    width = 4 if _MARK_3D.search(text) else 3
    if width == 3 and [any(_fault(each, size) for _, each in nodes) for size in (3, 4)] == [True, False]:
        width = 4
        waypoints.notes.append("Its numbers fit only waypoints of time, x, y and z.")
    for node, (line, values) in enumerate(nodes):
        if cause := _fault(values, width):
            raise FileError(place, line, cause)
        for at in range(0, len(values), width):
            waypoints.add(str(node), values[at], values[at + 1 : at + width], line)
    waypoints.notes.append("Each line is a node, and they are numbered from 0.")
    return Movement("BonnMotion movement", "movements", waypoints.tracks(stay=True), notes=waypoints.notes)


def _fault(values: list[float], width: int) -> str | None:
    if len(values) % width:
        return f"expected BonnMotion's waypoints of time x y{' z' * (width - 3)}, got {len(values)} numbers"
    for earlier, later in pairwise([0, *values[::width]]):
        if later < earlier:
            return f"the time of a BonnMotion waypoint goes back from {earlier:g} to {later:g}; {_IF_TABLE}"
    return None
