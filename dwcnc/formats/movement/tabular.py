"""Reads a table of time, id and position."""

import math
from dataclasses import replace

import numpy as np

from dwcnc.formats.coordinates import Floats, distances
from dwcnc.formats.delimited import titles
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints
from dwcnc.formats.positions import DEGREES, FLAT, Positions, read_positions
from dwcnc.formats.table import Table, answers, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.times import has_dates, moments, of_time
from dwcnc.formats.vocabulary import OF_MOVEMENT, Columns, find_columns
from dwcnc.text import counted

_LAYOUTS = [(time, *axes) for time in ("time", "date") for axes in (DEGREES, FLAT)]
_UNIX_SECONDS = 1e8
"""Three years. Plain numbers that are all larger count from 1970."""


def find_movement_table(text: str, place: str, columns: Columns) -> Table | None:
    return find_columns(text, place, OF_MOVEMENT, _LAYOUTS, columns)


def read_table(text: str, place: str, given: Answers) -> Movement | None:
    if (whole := find_movement_table(text, place, columns := dict(given.columns or ()))) is None:
        return None
    if not whole.lines:
        raise FileError(place, None, "it has a header, but no rows")
    for name, heading in whole.headings.items():  # SUMO's tables have other columns for people
        if people := whole.unused.pop(heading.replace("vehicle_", "person_"), None):
            whole = whole.with_cells(name, map(max, whole.cells[name], people))
    waypoints = Waypoints(place)
    positions = read_positions([whole], given.coordinates, waypoints.notes, must_know=True)
    rows = np.flatnonzero(~np.isnan(positions.points[:, :2]).any(axis=1)).tolist()
    if not rows:
        raise FileError(place, None, "it has no position with a time")
    table, positions = whole.only(rows), positions._replace(points=positions.points[rows])
    seconds = moments(table)
    is_dated = has_dates(table) or bool(seconds.min() > _UNIX_SECONDS)
    if not is_dated and seconds.min() < 0:
        raise table.error(int(seconds.argmin()), of_time(table)[0], "expected a time of 0 or more")
    ids = table.ids("id") if "id" in table else ["1"] * len(rows)
    if len(set(ids)) == len(rows) or "id" not in table:
        check_ids(table, seconds, positions, columns)
    points = positions.points.tolist()
    for name, time, line, point in zip(ids, seconds.tolist(), table.lines, points, strict=True):
        waypoints.add(name, time if is_dated else round(time, 9), point, line)
    tracks = waypoints.tracks(in_degrees=positions.in_degrees)
    notes = [*waypoints.notes, "A node is present from its first row to its last.", *titles(table)]
    if fixed := {name: track for name, track in tracks.items() if len(track.seconds) == 1}:
        tracks |= {name: replace(each, spans=((each.spans[0][0], math.inf),)) for name, each in fixed.items()}
        notes.append(f"A node with only one row stays there: {len(fixed):,} in all.")
    if "id" not in table:
        notes.append("No column has ids, so the table is of one node.")
    if skipped := len(whole.lines) - len(rows):
        notes.append(f"Skipped {counted(skipped, 'row')} without a position.")
    used = {table.headings.get(name) for name in (*of_time(table), "id")}.union(*positions.headings.values())
    unused, height = sorted(set(table.every_heading) - used), simplified("".join(positions.headings["z"]))
    return Movement("movement table", "csv", tracks, positions.in_degrees, is_dated, notes, unused, height)


def check_ids(table: Table, seconds: Floats, positions: Positions, columns: Columns) -> None:
    """Ask about a column that would part the rows into tracks, with far shorter steps or with fewer ties."""

    def steps(nodes: Floats) -> tuple[float, float]:
        order = np.lexsort((seconds, nodes))
        points, is_step = positions.points[order], np.diff(nodes[order]) == 0
        lengths = distances(points[:-1], points[1:], positions.in_degrees)[is_step]
        return lengths.sum() / max(len(lengths), 1), sum(np.diff(seconds[order])[is_step] == 0) / len(order)

    length, ties = steps(np.zeros(len(seconds)))
    for heading in sorted(table.unused, key=lambda each: len(set(table.unused[each]))):
        _, nodes, counts = np.unique(table.unused[heading], return_inverse=True, return_counts=True)
        own_length, own_ties = steps(nodes.astype(float))
        makes_tracks = counts[counts > 2].sum() > 0.9 * len(seconds) and own_length < 0.6 * length
        parts_ties = "id" not in table and ties >= 0.25 and counts.max() > 1
        is_answered = simplified(heading) in map(simplified, columns)
        if (makes_tracks or parts_ties) and own_ties < 0.1 and not is_answered:
            other = "each row is a fixed node" if "id" in table else "all rows are of one node"
            cause = f"{quoted(heading)} may be the ids of {len(counts):,} moving nodes, or else {other}"
            raise FileError(table.place, None, f"{cause}; {answers(heading, 'id', 'unused')}")
