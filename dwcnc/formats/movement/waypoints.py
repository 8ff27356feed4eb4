"""Gathers the timed points that a reader meets, checks them, and makes tracks of them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dwcnc.formats.coordinates import SPEED_OF_SOUND, Floats, blank_unknown, distances
from dwcnc.formats.delimited import MAX_ROWS
from dwcnc.formats.movement.track import ALWAYS, Track
from dwcnc.formats.positions import LARGEST
from dwcnc.formats.text import Doubt, FileError, quoted
from dwcnc.text import counted

MAX_TRACKS = 100_000
JUMP_SECONDS = 1e-6
"""How long a node takes where a file moves it in no time."""

_SECONDS, _X, _Y, _Z, _STRETCH, _LINE = range(6)


def number(word: str, what: str, place: str, line: int, least: float = -LARGEST) -> float:
    """A number that a program wrote."""
    try:
        value = float(word)
    except ValueError:
        raise FileError(place, line, f"{what}: expected a number, got {quoted(word)}") from None
    if not least <= value <= LARGEST:
        cause = f"{what}: expected a number from {least:g} to {LARGEST:g}, got {quoted(word)}"
        raise FileError(place, line, cause)
    return value


class Waypoints:
    def __init__(self, place: str) -> None:
        self.place = place
        self.notes: list[str] = []
        self._rows: dict[str, list[float]] = {}
        self._count = 0

    def add(self, name: str, seconds: float, point: Sequence[float], line: int, stretch: int = 0) -> None:
        """In any order. The node is present from the first to the last point of each `stretch`."""
        self._count += 1
        if self._count > MAX_ROWS:
            raise FileError(self.place, line, f"more than the limit of {MAX_ROWS:,} points")
        if name not in self._rows and len(self._rows) == MAX_TRACKS:
            raise FileError(self.place, line, f"more than the limit of {MAX_TRACKS:,} nodes")
        height = point[2] if len(point) > 2 else math.nan
        self._rows.setdefault(name, []).extend((seconds, point[0], point[1], height, stretch, line))

    def join_steps(self, numbers: NDArray[np.int64]) -> None:
        """Each `stretch` was a step. Make one of those whose `numbers` follow each other."""
        for rows in self._rows.values():
            steps = numbers[np.array(rows[_STRETCH :: _LINE + 1], int)]
            rows[_STRETCH :: _LINE + 1] = np.cumsum(np.diff(steps, prepend=0) > 1).tolist()

    def extent(self) -> tuple[Floats, Floats]:
        """The least and the greatest of the first two coordinates."""
        flat = np.concatenate(list(self._arrays().values()))[:, _X:_Z]
        return flat.min(axis=0), flat.max(axis=0)

    def usual_speed(self, in_degrees: bool) -> float:
        """The median, of the legs that move."""
        speeds = np.concatenate([_speeds(rows, in_degrees) for rows in self._arrays().values()])
        return float(np.median(speeds[speeds > 0])) if speeds.any() else 0.0

    def tracks(self, stay: bool = False, in_degrees: bool = False, y_first: bool = False) -> dict[str, Track]:
        """With `stay`, every node is always present. Adds to the notes."""
        tracks, jumps, fastest = {}, 0, (0.0, "", 0)
        for name, rows in (self._on_earth(self._arrays()) if in_degrees else self._arrays()).items():
            spans = ALWAYS if stay else _spans(rows)
            if (speeds := _speeds(_with_heights(rows), in_degrees)).any():
                fastest = max(fastest, (float(speeds.max()), name, int(rows[speeds.argmax() + 1, _LINE])))
            rising, jumped = _rising(rows)
            axes = [*([_Y, _X] if y_first else [_X, _Y]), _Z][: 2 if np.isnan(rows[0, _Z]) else 3]
            tracks[name], jumps = Track(rising[:, _SECONDS].copy(), rising[:, axes], spans), jumps + jumped
        if jumps:
            self.notes.append(
                f"At {counted(jumps, 'moment')} a node has several places, and jumps to the last."
            )
        if fastest[0] > SPEED_OF_SOUND:
            who = f"On line {fastest[2]}, {quoted(fastest[1])} moves at {fastest[0]:,.0f} m/s"
            self.notes.append(Doubt(f"{who}, faster than sound: check the units, the ids and that point."))
        return tracks

    def _arrays(self) -> dict[str, Floats]:
        """Each in the order of time."""
        if not self._rows:
            raise FileError(self.place, None, "it has no position with a time")
        arrays = {name: np.array(rows, float).reshape(-1, _LINE + 1) for name, rows in self._rows.items()}
        return {name: rows[np.argsort(rows[:, _SECONDS], kind="stable")] for name, rows in arrays.items()}

    def _on_earth(self, arrays: dict[str, Floats]) -> dict[str, Floats]:
        every = np.concatenate(list(arrays.values()))
        for axis, what, most in ((_X, "latitude", 90), (_Y, "longitude", 360)):
            for row in every[np.abs(every[:, axis]) > most][:1]:
                cause = f"expected a {what} from -{most} to {most}, got {row[axis]:g}"
                raise FileError(self.place, int(row[_LINE]), cause)
        blank_unknown(every[:, _X : _Z + 1], self.notes)
        parts = zip(arrays, np.split(every, np.cumsum([len(rows) for rows in arrays.values()])), strict=False)
        return {name: kept for name, rows in parts if len(kept := rows[~np.isnan(rows[:, _X])])}


def _speeds(rows: Floats, in_degrees: bool) -> Floats:
    """Of each leg. 0 for a jump, and between stretches."""
    is_leg = (np.diff(rows[:, _SECONDS]) > JUMP_SECONDS) & (np.diff(rows[:, _STRETCH]) == 0)
    lengths = distances(rows[:-1, _X : _Z + 1], rows[1:, _X : _Z + 1], in_degrees)
    return np.asarray(lengths / np.where(is_leg, np.diff(rows[:, _SECONDS]), np.inf))


def _spans(rows: Floats) -> tuple[tuple[float, float], ...]:
    """Those of stretches that overlap are joined."""
    ends = dict(rows[:, [_STRETCH, _SECONDS]].tolist())
    spans: list[tuple[float, float]] = []
    for index in np.sort(np.unique(rows[:, _STRETCH], return_index=True)[1]):
        start, end = float(rows[index, _SECONDS]), ends[rows[index, _STRETCH]]
        if spans and start <= spans[-1][1]:
            start, end = spans[-1][0], max(end, spans.pop()[1])
        spans.append((start, end))
    return tuple(spans)


def _with_heights(rows: Floats) -> Floats:
    """A point without a height keeps the one before it, or else takes the first that there is."""
    known = ~np.isnan(rows[:, _Z])
    rows[:, _Z] = rows[np.maximum.accumulate(np.where(known, np.arange(len(rows)), known.argmax())), _Z]
    return rows


def _rising(rows: Floats) -> tuple[Floats, int]:
    """Of points at one time the last holds, and the first is reached just before. Counts such jumps."""
    seconds = rows[:, _SECONDS]
    last = np.flatnonzero(np.append(np.diff(seconds) > 0, True))
    first = np.append(0, last[:-1] + 1)
    points = np.nan_to_num(rows[:, _X : _Z + 1])
    jumps = first[(points[first] != points[last]).any(axis=1)]
    before = rows[jumps]
    before[:, _SECONDS] -= JUMP_SECONDS
    moments = before[:, _SECONDS]
    has_room = (jumps > 0) & (seconds[jumps - 1] < moments) & (moments < seconds[jumps])
    kept = np.concatenate([rows[last], before[has_room]])
    return kept[np.argsort(kept[:, _SECONDS])], len(jumps)
