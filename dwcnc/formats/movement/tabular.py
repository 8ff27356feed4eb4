"""Reads a table of time, id and position."""

import math
from dataclasses import replace

from dwcnc.formats.coordinates import METRES, look_like_degrees
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import LARGEST, Waypoints
from dwcnc.formats.table import Table, find_table, simplified
from dwcnc.formats.text import FileError, quoted
from dwcnc.formats.times import moments, of_time
from dwcnc.formats.vocabulary import OF_MOVEMENT
from dwcnc.text import counted

ONLY_NODE = "1"
"""The id in a table that has no column of ids."""

_DEGREES, _FLAT = ("latitude", "longitude"), ("x", "y")
_LAYOUTS = [(time, *axes) for time in ("time", "date") for axes in (_DEGREES, _FLAT)]
_UNIX_SECONDS = 1e8
"""Three years. Plain numbers that are all larger count from 1970."""


def find_movement_table(text: str, place: str) -> Table | None:
    return find_table(text, place, OF_MOVEMENT, _LAYOUTS)


def read_table(text: str, place: str) -> Movement | None:
    table = find_movement_table(text, place)
    if table is None:
        return None
    if not table.lines:
        raise FileError(place, None, "it has a header, but no rows")
    in_degrees = all(axis in table for axis in _DEGREES)
    axes = [*(_DEGREES if in_degrees else _FLAT), *["z"] * ("z" in table)]
    seconds = moments(table)
    is_dated = table.has_dates(of_time(table)[0]) or bool(seconds.min() > _UNIX_SECONDS)
    if not is_dated and seconds.min() < 0:
        raise table.error(int(seconds.argmin()), of_time(table)[0], "expected a time of 0 or more")
    ids = table.ids("id") if "id" in table else [ONLY_NODE] * len(table.lines)
    columns = [_coordinates(table, axis, axes) for axis in axes]
    waypoints = Waypoints(place)
    skipped = 0
    for name, time, line, *point in zip(ids, seconds.tolist(), table.lines, *columns, strict=True):
        if None in point[:2]:
            skipped += 1
        else:
            waypoints.add(
                name, time if is_dated else round(time, 9), [each for each in point if each is not None], line
            )
    if "id" not in table and 2 * len(set(seconds.tolist())) <= len(seconds) and table.unused:
        cause = f"its times repeat, but no column has ids; if {quoted(table.unused[0])} does, name it id"
        raise FileError(place, None, cause)
    if not in_degrees:
        _check_flat(table, waypoints)
    tracks = waypoints.tracks(in_degrees=in_degrees)
    notes = [*waypoints.notes, "A node is present from its first row to its last."]
    if fixed := [name for name, track in tracks.items() if len(track.seconds) == 1]:
        tracks |= {
            name: replace(tracks[name], spans=((tracks[name].spans[0][0], math.inf),)) for name in fixed
        }
        notes.append(f"A node with only one row stays there, as {len(fixed):,} of them do.")
    if "id" not in table:
        notes.append("No column has ids, so the table is of one node.")
    if skipped:
        notes.append(f"Skipped {counted(skipped, 'row')} without a position.")
    unused = table.renamed({name: name for name in (*of_time(table), "id", *axes) if name in table}).unused
    on_terrain = simplified(table.headings.get("z", "")) in ("elevation", "ele", "vehiclez")
    return Movement("movement table", "csv", tracks, in_degrees, is_dated, notes, unused, on_terrain)


def _coordinates(table: Table, axis: str, axes: list[str]) -> list[float | None]:
    if axis in _DEGREES:
        most = 90 if axis == "latitude" else 360
        return table.numbers(axis, -most, most, like=axes)
    if (metres := METRES.get(table.unit(axis))) is None:
        cause = (
            "expected a length in m, km, cm, mm or ft; for degrees, name the columns latitude and longitude"
        )
        raise table.error(0, axis, cause)
    values = table.numbers(axis, -LARGEST / metres, LARGEST / metres, like=axes)
    return values if metres == 1 else [value and float(f"{value * metres:.15g}") for value in values]


def _check_flat(table: Table, waypoints: Waypoints) -> None:
    ranges = zip(*waypoints.extent(), strict=True)
    if not any(map(table.unit, _FLAT)) and all(map(look_like_degrees, ranges)):
        cause = (
            "these may be metres or degrees; name the columns 'x (m)' and 'y (m)', or longitude and latitude"
        )
        raise table.error(0, "x", cause)
