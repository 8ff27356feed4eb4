"""Reads the positions in tables, of fixed nodes and of moving ones."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dwcnc.formats.coordinates import Floats, look_like_degrees
from dwcnc.formats.numbers import MISSING, readings
from dwcnc.formats.table import Table, number_and_unit
from dwcnc.formats.text import Doubt, FileError, all_quoted, quoted
from dwcnc.units import Dimension, size_of

LARGEST = 1e12
"""Of a time, a coordinate or a speed."""
DEGREES, FLAT = ("latitude", "longitude"), ("x", "y")
_IF_DEGREES = "--coordinates degrees if x is longitude and y is latitude"


class Positions(NamedTuple):
    points: Floats
    """[row in the order of lines][3]: x and y, or latitude and longitude, and z. NaN where there is none."""
    in_degrees: bool
    headings: dict[str, set[str]]
    """Of the columns that gave each axis."""


def read_positions(tables: Sequence[Table], kind: str | None, notes: list[str], must_know: bool) -> Positions:
    """`kind` is the user's word. If it `must_know` metres from degrees, a doubt is a question."""
    rows = {line: row for row, line in enumerate(sorted(line for table in tables for line in table.lines))}
    tables = [_with_axes(table) for table in tables]
    # Degrees win over x and y, which are then usually a drawing's.
    given = DEGREES if _sample(tables, DEGREES) or not _sample(tables, FLAT) else FLAT
    tables = [table for table in tables if all(axis in table for axis in given)]
    in_degrees = kind == "degrees" if kind else _are_degrees(tables, given, notes, must_know)
    axes = [*(given if in_degrees == (given == DEGREES) else given[::-1]), "z"]
    points, units = np.full((len(rows), 3), np.nan), {}
    for table in tables:
        has_z = any(readings(number_and_unit(cell)[0]) for cell in table.cells.get("z", ()))
        for index, axis in enumerate(own := axes[: 2 + has_z]):
            values = _coordinates(table, axis, own, in_degrees, kind == "plane")
            points[[rows[line] for line in table.lines], index] = np.array(values, float)
            units[axis, table.headings[axis]] = table.unit(axis) or number_and_unit(table.cells[axis][0])[1]
    bare = [heading for (_, heading), unit in units.items() if not unit]
    scaled = [heading for (_, heading), unit in units.items() if unit not in ("", "m")]
    if bare and scaled and not in_degrees:
        notes.append(Doubt(f"Without a unit, {all_quoted(bare)} is in metres, unlike {all_quoted(scaled)}."))
    elif len(bare) == len(units) > 0 and not in_degrees:
        notes.append("Coordinates are in metres.")
    return Positions(
        points, in_degrees, {axis: {each for own, each in units if own == axis} for axis in axes}
    )


def _with_axes(table: Table) -> Table:
    """A column of whole positions, such as "10, 0, 2", takes the place of x, y and z."""
    parts = [_split(cell) for cell in table.cells.get("position", ())]
    if not any(parts):
        return table
    for row, cell in enumerate(table.cells["position"]):
        if not parts[row] and cell.lower() not in MISSING:
            raise table.error(row, "position", f"expected two or three numbers, got {quoted(cell)}")
    cells = {axis: [[*each, "", "", ""][index] for each in parts] for index, axis in enumerate("xyz")}
    headings = dict.fromkeys("xyz", table.headings["position"])
    return replace(table, cells=table.cells | cells, headings=table.headings | headings)


def _split(cell: str) -> list[str]:
    text = cell.strip("()[]! ")
    for parts in (text.split(";"), [each.rstrip(",") for each in re.split(r"\s+", text)], text.split(",")):
        if len(parts) in (2, 3) and all(map(readings, parts)):
            return [each.strip() for each in parts]
    return []


def _sample(tables: Sequence[Table], axes: tuple[str, str]) -> list[tuple[float, float]]:
    """To judge what kind of numbers they are: the smaller reading of each cell that has one."""
    step = 1 + sum(len(table.lines) for table in tables) // 20_000
    rows = (zip(*(table.cells.get(axis, ())[::step] for axis in axes), strict=False) for table in tables)
    found = ([readings(number_and_unit(cell)[0]).values() for cell in row] for each in rows for row in each)
    return [(min(one, key=abs), min(other, key=abs)) for one, other in found if one and other]


def _are_degrees(tables: Sequence[Table], given: tuple[str, str], notes: list[str], must_know: bool) -> bool:
    points = _sample(tables, given)
    on_earth = sum(min(map(abs, point)) <= 90 and max(map(abs, point)) <= 360 for point in points)
    if given == DEGREES:
        if 2 * on_earth < len(points):
            notes.append(Doubt("Most latitudes and longitudes are not on Earth, so they are on a plane."))
        return 2 * on_earth >= len(points)
    units = {table.unit(axis).lower() for table in tables for axis in given}
    if on_earth == len(points) and units == {""}:
        if all(map(look_like_degrees, zip(*points, strict=True))):
            if must_know:
                cause = f"its coordinates may be metres, or degrees in either order. Pass {_IF_DEGREES}"
                cause += ", or --coordinates plane; in a scenario, the key is `coordinates`"
                raise FileError(tables[0].place, None, cause)
            notes.append(
                Doubt(f"The positions look like degrees, but are taken as flat: pass {_IF_DEGREES}.")
            )
        elif any(abs(each) > 1 and not each.is_integer() for point in points for each in point):
            notes.append(f"The positions are taken as flat. Pass {_IF_DEGREES}.")
    return units <= {"deg", "degrees", "\xb0"}


def _coordinates(
    table: Table, axis: str, axes: list[str], in_degrees: bool, is_plane: bool
) -> list[float | None]:
    """On what the user calls a plane, a unit that is no length counts as a metre."""
    is_bare = is_plane and table.unit(axis) and not size_of(table.unit(axis), Dimension.LENGTH)
    if axis == "z" or not (in_degrees or axis in DEGREES or is_bare):
        return table.amounts(axis, -LARGEST, LARGEST, like=axes)
    most = (90, 360)[axes.index(axis)] if in_degrees else LARGEST
    try:
        return table.numbers(axis, -most, most, like=axes)
    except FileError as error:
        hint = "if the axes are swapped, name them with --column, or pass --coordinates plane"
        raise error.hinting("from -", hint) from None
