"""Checks a node's `moves`, and works out its motion."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dwcnc.formats.text import FileError
from dwcnc.scenario.chances import key_of
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.movement.motion import Motion, Point, Route, Waypoint
from dwcnc.scenario.reading.named_files import movement_file
from dwcnc.scenario.schema import NodeEntry, Scenario
from dwcnc.scenario.schema.changing import Moves, WaypointEntry

if TYPE_CHECKING:
    from dwcnc.formats.movement.files import MovementFile
    from dwcnc.formats.movement.track import Track


class Motions:
    """The motions of one scenario. Making it checks every `moves`, used or not."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._tracks: dict[str, dict[str, Track]] = {}
        self._files = files = movement_files(scenario)
        if files:
            from dwcnc.formats.movement.files import placed_together

            placed = placed_together(files.values())
            self._tracks = {path: placed[file] for path, file in files.items()}

    def of(
        self, name: str, entry: NodeEntry, place: Point | None, moves: Moves, key: Key
    ) -> tuple[Motion, Point]:
        """A node's motion, and where it starts. `place` is where it would be if it stood still."""
        if moves.waypoint:
            assert place
            return self._waypoint(name, place, moves.waypoint, (*key, "waypoint")), place
        if entry.position or entry.area:
            cause = f"says where node {name!r} starts, so it takes no {'area' if entry.area else 'position'}"
            raise ScenarioError((*key, "path" if moves.path else "file"), cause)
        if moves.path:
            rows = np.array(moves.path)
            return Route.through(rows[:, 0], rows[:, 1:], repeats=moves.repeat), tuple(moves.path[0][1:])
        track = self._track(name, moves, key)
        route = Route.through(track.seconds, track.points, track.spans)
        if not route.points[:, 2].any():
            return route, tuple(route.points[0, :2].tolist())
        has_elevations = self._files[moves.file or ""].movement.has_elevations
        return replace(route, has_elevations=has_elevations), tuple(route.points[0].tolist())

    def _waypoint(self, name: str, start: Point, entry: WaypointEntry, key: Key) -> Waypoint:
        if len(start) != len(entry.area[0]):
            cause = f"has {len(entry.area[0])} coordinates, but node {name!r} has {len(start)}"
            raise ScenarioError((*key, "area"), cause)
        low, high = zip(*map(sorted, zip(*entry.area, strict=True)), strict=True)
        slowest, fastest = sorted(entry.speed) if isinstance(entry.speed, list) else [entry.speed] * 2
        draws = key_of(self._scenario.seed, "waypoint", name)
        waypoint = Waypoint(draws, start, low, high, (slowest, fastest), entry.pause)
        if waypoint.brisk_leg < self._scenario.units.slot_seconds:
            raise ScenarioError(key, "a leg would take less than a slot; widen its area, or lower its speed")
        return waypoint

    def _track(self, name: str, moves: Moves, key: Key) -> "Track":
        assert moves.file
        tracks = self._tracks[moves.file]
        if moves.as_ is None and len(tracks) == 1:
            return next(iter(tracks.values()))
        if (wanted := moves.as_ or name) not in tracks:
            need = (
                "" if moves.as_ else f"node {name!r} needs this key, as the file has {len(tracks):,} tracks: "
            )
            raise ScenarioError((*key, "as"), need + unknown("track", wanted, tracks))
        return tracks[wanted]


def movement_files(scenario: Scenario) -> dict[str, "MovementFile"]:
    """By path, each read once."""
    movers: list[tuple[Key, Moves | None]] = [
        *((("node_types", name, "moves"), each.moves) for name, each in scenario.node_types.items()),
        *((("nodes", index, "moves"), each.moves) for index, each in enumerate(scenario.nodes)),
    ]
    files = {}
    for key, moves in movers:
        if moves:
            _check_moves(moves, key)
        if moves and moves.file and moves.file not in files:
            try:
                files[moves.file] = movement_file(moves.file)
                _ = files[moves.file].movement
            except FileError as error:
                raise ScenarioError((*key, "file"), str(error)) from None
    return files


def _check_moves(moves: Moves, key: Key) -> None:
    if sum(each is not None for each in (moves.path, moves.waypoint, moves.file)) != 1:
        raise ScenarioError(key, "needs exactly one of path, waypoint and file")
    if moves.repeat and not moves.path:
        raise ScenarioError((*key, "repeat"), "only a path can repeat")
    if moves.as_ and not moves.file:
        raise ScenarioError((*key, "as"), "names a track in a file, so it needs `file`")
    if moves.waypoint and len(moves.waypoint.area[0]) != len(moves.waypoint.area[1]):
        raise ScenarioError((*key, "waypoint", "area"), "both corners need the same number of coordinates")
    path = moves.path or []
    for index, row in enumerate(path):
        if len(row) != len(path[0]):
            cause = f"has {len(row)} numbers, but the first row has {len(path[0])}"
            raise ScenarioError((*key, "path", index), cause)
        if row[0] < 0 or (index and row[0] <= path[index - 1][0]):
            raise ScenarioError((*key, "path", index, 0), "times must start at 0 or later, and rise")
