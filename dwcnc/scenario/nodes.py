"""Makes the nodes of each group, places them, works out how they move, and numbers them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from dwcnc.formats.files import Answers
from dwcnc.formats.text import FileError
from dwcnc.scenario import limits
from dwcnc.scenario.chances import key_of, layout_draw
from dwcnc.scenario.devices import resolve_battery
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.motion import Motion, Point, Route, Waypoint
from dwcnc.scenario.reading.named_files import movement_file
from dwcnc.scenario.schema import SELF, Scenario
from dwcnc.scenario.schema.nodes import Moves, NodeEntry, NodeType, WaypointEntry
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE, Node, Resource, Wire

if TYPE_CHECKING:
    from dwcnc.formats.movement.files import MovementFile
    from dwcnc.formats.movement.track import Track

_Source = tuple[str | None, Answers]


def entry_ids(entry: NodeEntry) -> list[str]:
    return [f"{entry.id}{number + 1}" for number in range(entry.count)] if entry.count else [entry.id]


def node_ids(scenario: Scenario) -> list[str]:
    """In the order of the file."""
    return [name for entry in scenario.nodes for name in entry_ids(entry)]


def layout_seed(scenario: Scenario) -> int:
    return 1 if scenario.layout_seed is None else scenario.layout_seed


def has_moves(scenario: Scenario) -> bool:
    """Whether any node or type has the key, used or not."""
    return any(each.moves for each in scenario.nodes) or any(
        each.moves for each in scenario.node_types.values()
    )


def resolve_nodes(scenario: Scenario) -> tuple[Node, ...]:
    """The nodes in natural order of id, as yet without their wires."""
    if sum(entry.count or 1 for entry in scenario.nodes) > limits.MAX_NODES:
        raise ScenarioError(("nodes",), f"the groups make more than {limits.MAX_NODES:,} nodes")
    nodes: dict[str, Node] = {}
    keys: dict[str, Key] = {}
    motions, from_files = _Motions(scenario), set()
    batteries = {name: resolve_battery(kind, name) for name, kind in scenario.node_types.items()}
    for index, entry in enumerate(scenario.nodes):
        key = ("nodes", index)
        _check_entry(entry, scenario, key)
        kind = scenario.node_types[entry.type]
        resources, moves, battery = _resources(kind), entry.moves or kind.moves, batteries[entry.type]
        moves_key = (*key, "moves") if entry.moves else ("node_types", entry.type, "moves")
        area = entry.area or (moves.waypoint.area if moves and moves.waypoint else None)
        for name in entry_ids(entry):
            if name in nodes:
                raise ScenarioError((*key, "id"), f"repeated id {name!r}")
            position = tuple(entry.position) if entry.position else _place(area, name, layout_seed(scenario))
            motion, keys[name] = None, (*key, "area" if entry.area else "position")
            if moves:
                motion, position = motions.of(name, entry, position, moves, moves_key)
                keys[name] = moves_key
                if moves.file:
                    from_files.add(name)
            nodes[name] = Node(
                name, entry.type, position, resources, motion, kind.buffer, battery, kind.fixed_cost
            )
    if any(len(node.position or ()) == 3 for node in nodes.values()):
        for name in from_files:  # a file without heights suits a scenario with them
            nodes[name] = replace(nodes[name], position=(*(nodes[name].position or ()), 0.0)[:3])
    _check_positions(nodes.values(), keys)
    return tuple(nodes[name] for name in sorted(nodes, key=_natural_order))


def with_wires(nodes: tuple[Node, ...], wires: tuple[Wire, ...]) -> tuple[Node, ...]:
    own: dict[int, list[Resource]] = defaultdict(list)
    for wire in wires:
        own[wire.sender].append(Resource(WIRE, (wire.cost,)))
    return tuple(replace(node, resources=(*node.resources, *own[n])) for n, node in enumerate(nodes))


def _check_entry(entry: NodeEntry, scenario: Scenario, key: Key) -> None:
    if entry.id == SELF and not entry.count:
        raise ScenarioError((*key, "id"), f"{SELF!r} cannot be an id: in a demand it means the source")
    if entry.type not in scenario.node_types:
        raise ScenarioError((*key, "type"), unknown("node type", entry.type, scenario.node_types))
    if entry.position and entry.area:
        raise ScenarioError((*key, "area"), "give either position or area, not both")
    if entry.position and (entry.count or 1) > 1:
        raise ScenarioError((*key, "position"), "a group cannot share one position: give it an area")
    if entry.area and len(entry.area[0]) != len(entry.area[1]):
        raise ScenarioError((*key, "area"), "both corners need the same number of coordinates")


def _place(area: list[list[float]] | None, name: str, seed: int) -> tuple[float, ...] | None:
    """A place in an area depends on the node's id alone, so a larger group keeps the places of a smaller."""
    if area is None:
        return None
    spans = enumerate(map(sorted, zip(*area, strict=True)))
    return tuple(low + (high - low) * layout_draw(seed, "place", name, axis) for axis, (low, high) in spans)


def _resources(kind: NodeType) -> tuple[Resource, ...]:
    costs, ops = tuple(level.cost for level in kind.processing), tuple(level.ops for level in kind.processing)
    return Resource(PROCESSOR, costs, ops), Resource(RADIO, tuple(level.cost for level in kind.transmission))


def node_number(name: str, numbers: Mapping[str, int], key: Key) -> int:
    """The number of the node that the value at `key` names."""
    if name not in numbers and f"{name}1" in numbers:
        cause = f"unknown node {name!r}; a group's nodes have numbers, such as '{name}1'"
        raise ScenarioError(key, f"{cause}, and a demand names them all by {{type: NAME}}")
    if name not in numbers:
        raise ScenarioError(key, unknown("node", name, numbers))
    return numbers[name]


def _check_positions(nodes: Iterable[Node], keys: Mapping[str, Key]) -> None:
    """Only nodes that move may meet."""
    taken: dict[tuple[float, ...], str] = {}
    placed = [(node, node.position) for node in nodes if node.position]
    for node, position in placed:
        if not node.motion and taken.setdefault(position, node.id) != node.id:
            raise ScenarioError(keys[node.id], f"node {taken[position]!r} is at the same position")
        first, its = placed[0]
        if len(its) != len(position):
            cause = f"has {len(position)} coordinates, but node {first.id!r} has {len(its)}"
            raise ScenarioError(keys[node.id], cause)


def _natural_order(name: str) -> tuple[list[str | int], str]:
    """Runs of digits compare as numbers. The text settles ties, such as 007 and 7."""
    parts = re.split("([0-9]+)", name)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)], name


class _Motions:
    """The motions of one scenario. Making it checks every `moves`, used or not."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._tracks: dict[_Source, dict[str, Track]] = {}
        self._files = files = movement_files(scenario)
        if files:
            from dwcnc.formats.movement.files import placed_together

            placed = placed_together(files.values())
            self._tracks = {source: placed[file] for source, file in files.items()}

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
        has_elevations = self._files[_source(moves)].movement.has_elevations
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
        tracks = self._tracks[_source(moves)]
        if moves.as_ is None and len(tracks) == 1:
            return next(iter(tracks.values()))
        if (wanted := moves.as_ or name) not in tracks:
            need = (
                "" if moves.as_ else f"node {name!r} needs this key, as the file has {len(tracks):,} tracks: "
            )
            raise ScenarioError((*key, "as"), need + unknown("track", wanted, tracks))
        return tracks[wanted]


def _source(moves: Moves) -> _Source:
    return moves.file, Answers.of(moves)


def movement_files(scenario: Scenario) -> dict[_Source, "MovementFile"]:
    """Each is read once."""
    movers: list[tuple[Key, Moves | None]] = [
        *((("node_types", name, "moves"), each.moves) for name, each in scenario.node_types.items()),
        *((("nodes", index, "moves"), each.moves) for index, each in enumerate(scenario.nodes)),
    ]
    files = {}
    for key, moves in movers:
        if moves:
            _check_moves(moves, key)
        if moves and moves.file and _source(moves) not in files:
            try:
                file = files[_source(moves)] = movement_file(moves)
                _ = file.movement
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
    for name, answer in Answers.of(moves)._asdict().items():
        if answer and not moves.file:
            raise ScenarioError((*key, name), "says how to read a file, so it needs `file`")
    if moves.waypoint and len(moves.waypoint.area[0]) != len(moves.waypoint.area[1]):
        raise ScenarioError((*key, "waypoint", "area"), "both corners need the same number of coordinates")
    path = moves.path or []
    for index, row in enumerate(path):
        if len(row) != len(path[0]):
            cause = f"has {len(row)} numbers, but the first row has {len(path[0])}"
            raise ScenarioError((*key, "path", index), cause)
        if row[0] < 0 or (index and row[0] <= path[index - 1][0]):
            raise ScenarioError((*key, "path", index, 0), "times must start at 0 or later, and rise")
