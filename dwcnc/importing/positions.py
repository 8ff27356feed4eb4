"""Puts fixed nodes on flat axes, each at a place of its own."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.spatial import KDTree

from dwcnc.formats.coordinates import Floats, blank_unknown, distances, east_and_north
from dwcnc.formats.positions import read_positions
from dwcnc.formats.table import Table
from dwcnc.formats.text import Doubt, quoted
from dwcnc.importing.source_graph import Position, SourceGraph, named
from dwcnc.text import counted

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
Lengths = Sequence[tuple[int, int, float]]
"""The rows of two nodes, and the length that is stated for their link: in m, or perhaps in km."""


def add_positions(
    network: SourceGraph, tables: Sequence[Table], ids: Sequence[str], lengths: Lengths = ()
) -> None:
    """The tables' rows, in order of their lines, are the nodes in `ids`."""
    kind, notes = network.choices.coordinates, list[str]()
    found = read_positions(tables, kind, notes, must_know=network.links is None)
    if not _fit(found.points, found.in_degrees, lengths):
        if not (kind or found.in_degrees) and _fit(found.points[:, [1, 0, 2]], True, lengths):
            notes = ["The links' lengths show that x is the longitude, and y the latitude."]
            found = read_positions(tables, "degrees", notes, must_know=False)
        else:
            notes.append(Doubt("The positions do not fit the links' lengths: check their axes and units."))
    points, network.nodes = found.points, {}
    network.assumed += notes
    if found.in_degrees:
        blank_unknown(points, network.assumed)
        if np.isnan(points[~np.isnan(points[:, 0]), 2]).any():  # 0 would be far from the other elevations
            points[:, 2], found.headings["z"] = np.nan, set()
    network.used.update(*found.headings.values())
    for row, (name, point) in enumerate(zip(ids, points.tolist(), strict=True)):
        position = None if math.isnan(sum(point[:2])) else tuple(point[: 2 if math.isnan(point[2]) else 3])
        if network.nodes.setdefault(name, position) != position:
            cause = (
                f"{quoted(name)} is also on line {tables[0].lines[ids.index(name)]}, with another position"
            )
            raise tables[0].error(row, "id", cause)
    if found.in_degrees:
        _project(network)


def _fit(points: Floats, in_degrees: bool, lengths: Lengths) -> bool:
    """A cable is seldom over three times as long as the straight line."""
    one, other, stated = np.array(lengths).reshape(-1, 3).T
    apart = distances(points[one.astype(int), :2], points[other.astype(int), :2], in_degrees)
    if in_degrees and (np.abs(points[:, :2]) > (90, 360)).any():
        return False
    ratio = float(np.median(stated[apart > 0] / apart[apart > 0])) if apart.any() else 1
    return 0.8 < ratio < 3 or 0.8 < 1000 * ratio < 3


def _project(network: SourceGraph) -> None:
    """From (latitude, longitude) to metres east and north of the centre."""
    if not (placed := {name: position for name, position in network.nodes.items() if position}):
        return
    x, y, z = map(math.fsum, zip(*(_direction(*position[:2]) for position in placed.values()), strict=True))
    latitude, longitude = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
    flat = east_and_north(np.array([position[:2] for position in placed.values()]), (latitude, longitude))
    for name, metres in zip(placed, flat.tolist(), strict=True):
        network.nodes[name] = (*(round(each, 2) + 0.0 for each in metres), *placed[name][2:])
    where = f"latitude {latitude:.4f}, longitude {longitude:.4f}"
    network.assumed.append(f"Degrees became metres east and north of {where}.")


def _direction(latitude: float, longitude: float) -> tuple[float, float, float]:
    north, east = math.radians(latitude), math.radians(longitude)
    return math.cos(north) * math.cos(east), math.cos(north) * math.sin(east), math.sin(north)


def distinct_positions(network: SourceGraph, nodes: Mapping[str, Position | None]) -> dict[str, Position]:
    """The positions that there are, all with the same axes, and no two equal, as a scenario needs."""
    placed = {name: position for name, position in nodes.items() if position}
    flat = [name for name, position in placed.items() if len(position) == 2]
    if 0 < len(flat) < len(placed):
        network.assumed.append(f"z is 0 for {counted(len(flat), 'node')} without one: {named(flat)}.")
        placed.update({name: (*placed[name], 0.0) for name in flat})
    taken = set(placed.values())
    if len(taken) == len(placed):
        return placed
    step = _small_distance(list(taken))
    digits = 2 - math.floor(math.log10(step))
    turns: Counter[Position] = Counter()
    moved = []
    for name in sorted(placed):
        home = position = placed[name]
        while turns[home] and position in taken:
            radius, angle = step * math.sqrt(turns[home]), _GOLDEN_ANGLE * turns[home]
            x, y = home[0] + radius * math.cos(angle), home[1] + radius * math.sin(angle)
            position = (round(x, digits), round(y, digits), *home[2:])
            turns[home] += 1
        turns[home] = turns[home] or 1
        if position != home:
            placed[name] = position
            taken.add(position)
            moved.append(name)
    network.assumed.append(
        f"Moved {counted(len(moved), 'node')} that shared a position with another, "
        f"by about {step:.2g}: {named(moved)}."
    )
    return placed


def _small_distance(places: list[Position]) -> float:
    """A hundredth of the usual distance to the nearest place, and enough to change any coordinate."""
    usual = statistics.median(KDTree(places).query(places, k=2)[0][:, 1]) if len(places) > 1 else 100
    return max(float(usual) / 100, 1e-9 * max(abs(each) for place in places for each in place), 1e-9)
