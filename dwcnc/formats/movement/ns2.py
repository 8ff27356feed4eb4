"""Reads ns-2's movement commands, in the dialects of setdest, CORE, BonnMotion and SUMO's traceExporter."""

import math
import re
from dataclasses import replace
from typing import NamedTuple

from dwcnc.formats.delimited import MAX_ROWS
from dwcnc.formats.files import Answers
from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints, number
from dwcnc.formats.positions import LARGEST
from dwcnc.formats.text import FileError, Overruled, lines, quoted
from dwcnc.text import counted

_NODE = r"\\?\$\w{1,40}\((?P<node>[^()\s]{1,100})\)\s+"
_MOVES = re.compile(rf"{_NODE}(?:setdest|set\s+[XYZ]_)\s")
_COMMAND = re.compile(
    rf"""(?:\$\w+\s+at\s+(?P<time>\S+)\s+["{{]\s*)?{_NODE}"""
    r"""(?:setdest|set\s+(?P<axis>[XYZ])_)\s(?P<values>[^"{};]*)(?(time)["}])[\s;]*"""
)
_EXPECTED = '$node_(0) set X_ 10, or $ns_ at 2.5 "$node_(0) setdest X Y SPEED"'
_ASK = "; say which with --dialect ns-2 or --dialect {}, or with `dialect` in a scenario"


class _Command(NamedTuple):
    seconds: float
    """-1 for a starting position."""
    line: int
    axis: int | None
    """None for setdest."""
    values: list[float]


def is_ns2(text: str) -> bool:
    return bool(_MOVES.search(text))


def read_ns2(text: str, place: str, answers: Answers) -> Movement:
    commands: dict[str, list[_Command]] = {}
    others = count = 0
    for line, written in enumerate(lines(text), 1):
        statement = written.partition("#")[0].strip()
        if found := _COMMAND.fullmatch(statement):
            commands.setdefault(found["node"], []).append(_command(found, place, line))
            if (count := count + 1) > MAX_ROWS:
                raise FileError(place, line, f"more than the limit of {MAX_ROWS:,} commands")
        elif re.search(r"\bsetdest\b|\bset\s+[XYZ]_", statement):
            raise FileError(place, line, f"expected {_EXPECTED}, got {quoted(statement)}")
        elif statement and "$god_" not in statement:  # setdest's table of hop counts
            others += 1
    waypoints, names = Waypoints(place), sorted(commands, key=lambda name: (len(name), name))
    every = [each for own in commands.values() for each in own]
    dialect = answers.dialect or _dialect([sorted(own) for own in commands.values()], waypoints)
    for each in every if dialect == "bonnmotion" else ():
        del each.values[3:]
    is_flat = not any(len(each.values) == 4 or (each.axis == 2 and each.values[0]) for each in every)
    for name in names:
        _follow(name, sorted(commands[name]), 2 if is_flat else 3, dialect, waypoints)
    tracks = waypoints.tracks(stay=True)
    for name in names if dialect == "sumo" else ():
        times = [each.seconds for each in commands[name] if each.seconds >= 0] or [0, math.inf]
        tracks[name] = replace(tracks[name], spans=((min(times), max(times)),))
    if others:
        waypoints.notes.append(f"Skipped {counted(others, 'line')} without a movement command.")
    return Movement("ns-2 movement", "ns_movements", tracks, notes=waypoints.notes)


def _dialect(nodes: list[list[_Command]], waypoints: Waypoints) -> str:
    """SUMO's is known by each node's first command, which leads to where the node is."""
    fours = [each for own in nodes for each in own if len(each.values) == 4]
    if fours and all(each.values[3] in (0, 1, 2) for each in fours):
        cause = "four numbers may be x, y, z and speed, or BonnMotion's x, y, speed and status"
        raise FileError(waypoints.place, fours[0].line, cause + _ASK.format("bonnmotion"))
    for own in nodes:
        start = {each.axis: each.values[0] for each in own if each.seconds < 0}
        if next((each.values[:2] for each in own if each.axis is None), None) != [start.get(0), start.get(1)]:
            return ""
    if len(nodes) > 1:
        note = "As in SUMO's export, a node is present from its first command to its last"
        waypoints.notes.append(Overruled(f"{note}. With the dialect ns-2, it always is."))
    return "sumo" if len(nodes) > 1 else ""


def _command(found: re.Match[str], place: str, line: int) -> _Command:
    words, axis = found["values"].split(), found["axis"]
    if len(words) not in ((1,) if axis else (3, 4)):
        raise FileError(place, line, f"expected {_EXPECTED}, got {quoted(found[0])}")
    values = [number(word, "a coordinate", place, line) for word in (words if axis else words[:-1])]
    if not axis:
        values.append(number(words[-1], "the speed", place, line, least=0))
    seconds = number(found["time"], "the time", place, line, least=0) if found["time"] else -1
    return _Command(seconds, line, "XYZ".index(axis) if axis else None, values)


def _follow(name: str, commands: list[_Command], axes: int, dialect: str, waypoints: Waypoints) -> None:
    """Each command ends the leg before it, wherever the node has come to."""
    start = {each.axis: each.values[0] for each in commands if each.seconds <= 0 and each.axis is not None}
    if not start.keys() >= {0, 1}:
        cause = f"node {quoted(name)} has no starting position; set its X_ and Y_"
        raise FileError(waypoints.place, commands[0].line, cause)
    here = goal = [start.get(axis, 0.0) for axis in range(axes)]
    now = arrival = 0.0
    waypoints.add(name, now, here, commands[0].line)
    for seconds, line, axis, values in commands:
        if seconds <= 0 and axis is not None:
            continue
        if seconds > now:
            if now < arrival < seconds:
                waypoints.add(name, arrival, goal, line)
            if arrival > seconds:
                share = (seconds - now) / (arrival - now)
                goal = [old + share * (new - old) for old, new in zip(here, goal, strict=True)]
            here, now = goal, seconds
            waypoints.add(name, now, here, line)
        stands, goal, arrival = arrival <= now, here, now
        target = [*values[:-1], *here[len(values) - 1 :]]
        if axis is not None:
            here = goal = [values[0] if each == axis else here[each] for each in range(axes)]
            waypoints.add(name, now, here, line)
        elif speed := values[-1]:
            goal, steps = target, [new - old for old, new in zip(here, target, strict=True)]
            arrival = now + math.sqrt(math.fsum(step * step for step in steps)) / speed
            if arrival > LARGEST:
                raise FileError(waypoints.place, line, f"at a speed of {speed:g} it never arrives; write 0")
        elif dialect == "core":
            waypoints.add(name, now, here := (goal := target), line)
        elif not dialect and stands and math.dist(here, target) > 1:
            cause = f"at a speed of 0, node {quoted(name)} stands still in ns-2, but jumps there in CORE"
            raise FileError(waypoints.place, line, cause + _ASK.format("core"))
    if arrival > now:
        waypoints.add(name, arrival, goal, commands[-1].line)
