"""Reads SUMO's floating car data: what `sumo --fcd-output` writes."""

import re
from dataclasses import replace

from dwcnc.formats.movement.track import Movement
from dwcnc.formats.movement.waypoints import Waypoints, number
from dwcnc.formats.text import quoted
from dwcnc.formats.xml_reader import XmlReader, root_tag

_MOVERS = ("vehicle", "person", "container")
_GEO = re.compile(r"""<fcd-output\.geo\s+value=["'](?:true|1|yes|on)["']""", re.IGNORECASE)
_UNITS = (1, 60, 3600, 86_400)
"""Of the parts of days:hours:minutes:seconds, from the right."""


def is_sumo(text: str) -> bool:
    return root_tag(text) == "fcd-export"


def read_sumo(text: str, place: str) -> Movement:
    steps = _Steps(text, place)
    waypoints = steps.waypoints
    low, high = waypoints.extent()
    # SUMO lists its options in a comment. Without that: no traffic fits in a square metre.
    fits_degrees = 0 < (high - low).max() < 1 and (abs(low) <= (90, 180)).all() and abs(low).max() > 1
    in_degrees = bool(_GEO.search(text, 0, text.rfind("<fcd-export")) or fits_degrees)
    tracks = waypoints.tracks(in_degrees=in_degrees)
    if in_degrees:
        waypoints.notes.append("x is the longitude, and y the latitude.")
    else:
        tracks = {
            name: replace(track, points=track.points[:, [1, 0, 2][: track.points.shape[1]]])
            for name, track in tracks.items()
        }
    waypoints.notes.append("A node is present only over the steps that list it.")
    if steps.begin:
        waypoints.notes.append(f"Time 0 is its first step, at {steps.begin:,.10g} s.")
    return Movement(
        "SUMO floating car data", "xml", tracks, in_degrees, notes=waypoints.notes, on_terrain=True
    )


class _Steps(XmlReader):
    """Its points have y first, as degrees do."""

    def __init__(self, text: str, place: str) -> None:
        self.waypoints = Waypoints(place)
        self.begin = 0.0
        self._seconds: float | None = None
        self._step = 0
        self._kinds: dict[str, str] = {}
        self._seen: dict[str, tuple[int, int]] = {}
        """The last step that listed each node, and the first of that stretch."""
        super().__init__(text, place)

    def start(self, name: str, given: dict[str, str]) -> None:
        if name == "timestep":
            seconds = self._time(self._required(name, given, "time"))
            if self._seconds is not None and seconds < self._seconds:
                raise self.error(f"the time goes back from {self._seconds:g} to {seconds:g}")
            if self._seconds is None:
                self.begin = seconds
            self._seconds, self._step = seconds, self._step + 1
        elif name in _MOVERS:
            self._add(name, given)

    def end(self, name: str) -> None:
        self.text.clear()

    def _add(self, kind: str, given: dict[str, str]) -> None:
        if self._seconds is None:
            raise self.error(f"this {kind} is in no timestep")
        node = self._required(kind, given, "id")
        if self._kinds.setdefault(node, kind) != kind:  # SUMO lets a person and a vehicle share an id
            node = f"{kind}:{node}"
        last, first = self._seen.get(node, (-1, 0))
        stretch = first if last >= self._step - 1 else self._step
        self._seen[node] = self._step, stretch
        line, place = self.line, self.waypoints.place
        axes = "yxz" if "z" in given else "yx"
        point = [number(self._required(kind, given, axis), axis, place, line) for axis in axes]
        self.waypoints.add(node, round(self._seconds - self.begin, 9), point, line, stretch)

    def _required(self, kind: str, given: dict[str, str], key: str) -> str:
        if not given.get(key):
            raise self.error(f"this {kind} has no {key}")
        return given[key]

    def _time(self, written: str) -> float:
        parts = written.split(":")[::-1]
        if len(parts) not in (1, 3, 4):
            raise self.error(f"time: expected seconds, or hours:minutes:seconds, got {quoted(written)}")
        values = [number(part, "time", self.waypoints.place, self.line, least=0) for part in parts]
        return sum(value * unit for value, unit in zip(values, _UNITS, strict=False))
