"""Where a moving node is at each time. The same bits on every machine, and in any order of asking."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.formats.movement.waypoints import JUMP_SECONDS
from dwcnc.scenario.portable import Floats, Integers

Point = tuple[float, ...]
Locator = Callable[[Integers], Floats]
"""From rising slots to positions [slot, 3]."""

_LEGS_AT_ONCE = 256


@dataclass(frozen=True)
class Route:
    """Straight lines between timed points. Before the first and after the last, the node stands there."""

    sha256: str
    """Stands for the arrays when routes are shown or compared."""
    repeats: bool
    seconds: Floats = field(compare=False, repr=False)
    points: Floats = field(compare=False, repr=False)
    """[time, 3]"""
    spans: Floats = field(compare=False, repr=False)
    """[span, 2]: the closed intervals of seconds in which the node is present, in order."""
    has_elevations: bool = field(default=False, repr=False)
    """Whether it has a z that follows the terrain, and so is no height of an antenna."""

    @classmethod
    def through(
        cls, seconds: ArrayLike, points: ArrayLike, spans: ArrayLike = (0, math.inf), repeats: bool = False
    ) -> "Route":
        arrays = np.asarray(seconds, float), in_space(points), np.asarray(spans, float).reshape(-1, 2)
        digest = hashlib.sha256(str(len(arrays[0])).encode() + b"".join(each.tobytes() for each in arrays))
        return cls(digest.hexdigest(), repeats, *arrays)

    @property
    def box(self) -> Floats:
        """[lowest, highest][3]"""
        return np.array([self.points.min(axis=0), self.points.max(axis=0)])

    @property
    def presence(self) -> tuple[float, float]:
        """Its first second and its last."""
        return float(self.spans[0, 0]), float(self.spans[-1, 1])

    @property
    def is_ever_absent(self) -> bool:
        return len(self.spans) > 1 or self.presence[0] > 0 or self.presence[1] < math.inf

    @property
    def settles(self) -> float:
        """The second after which nothing changes."""
        ends = self.spans[np.isfinite(self.spans)]
        return math.inf if self.repeats else float(ends.max(initial=self.seconds[-1]))

    @property
    def top_speed(self) -> float:
        """Jumps are left out."""
        lengths, times = np.linalg.norm(np.diff(self.points, axis=0), axis=1), np.diff(self.seconds)
        moves = times > 2 * JUMP_SECONDS
        return float((lengths[moves] / times[moves]).max(initial=0))

    def cycle(self, slot_seconds: float) -> int | None:
        """The fewest slots that hold a whole number of rounds."""
        return (_decimal(self.seconds[-1]) / _decimal(slot_seconds)).numerator if self.repeats else None

    def locator(self, slot_seconds: float) -> Locator:
        cycle, is_ever_absent = self.cycle(slot_seconds), self.is_ever_absent

        def locate(slots: Integers) -> Floats:
            if cycle:
                seconds = seconds_at(slots % min(cycle, 2**62), slot_seconds) % self.seconds[-1]
            else:
                seconds = seconds_at(slots, slot_seconds)
            places = _along(self.seconds, self.points, seconds)
            if is_ever_absent:
                span = np.searchsorted(self.spans[:, 0], seconds, side="right") - 1
                places[(span < 0) | (seconds > self.spans[span, 1])] = np.nan
            return places

        return locate


@dataclass(frozen=True)
class Waypoint:
    """The random waypoint model (Johnson and Maltz, 1996). A node starts with a leg, not with a pause."""

    key: int
    """With a leg's number, it fixes that leg's goal and speed."""
    start: Point
    low: Point
    high: Point
    speeds: tuple[float, float]
    pause: float

    presence = (0.0, math.inf)
    is_ever_absent = has_elevations = False
    settles = math.inf

    @property
    def box(self) -> Floats:
        corners = in_space([self.start, self.low, self.high])
        return np.array([corners.min(axis=0), corners.max(axis=0)])

    @property
    def top_speed(self) -> float:
        return self.speeds[1]

    @property
    def brisk_leg(self) -> float:
        """The seconds for a third of the area's longest side at top speed, and a pause: under a mean leg."""
        return float(np.subtract(self.high, self.low).max()) / 3 / self.top_speed + self.pause

    def cycle(self, slot_seconds: float) -> None:
        return None

    def locator(self, slot_seconds: float) -> Locator:
        walk = _Walk(self)
        return lambda slots: walk.at(seconds_at(slots, slot_seconds))


Motion = Route | Waypoint


class _Walk:
    """Holds one block of legs. To go back beyond it, it starts again."""

    def __init__(self, waypoint: Waypoint) -> None:
        self._waypoint = waypoint
        self._restart()

    def _restart(self) -> None:
        self._legs, self._seconds, self._points = 0, np.zeros(1), in_space([self._waypoint.start])

    def at(self, seconds: Floats) -> Floats:
        if len(seconds) and seconds[0] < self._seconds[0]:
            self._restart()
        places, done = np.empty((len(seconds), 3)), 0
        while done < len(seconds):
            while seconds[done] >= self._seconds[-1]:
                self._go_on()
            end = int(np.searchsorted(seconds, self._seconds[-1]))
            places[done:end] = _along(self._seconds, self._points, seconds[done:end])
            done = end
        return places

    def _go_on(self) -> None:
        waypoint = self._waypoint
        draws = _uniform(waypoint.key, 4 * self._legs, 4 * _LEGS_AT_ONCE).reshape(-1, 4)
        low, high = in_space([waypoint.low, waypoint.high])
        stops = np.concatenate([self._points[-1:], low + (high - low) * draws[:, :3]])
        x, y, z = np.diff(stops, axis=0).T
        slowest, fastest = waypoint.speeds
        steps = np.full(2 * _LEGS_AT_ONCE + 1, waypoint.pause, dtype=float)
        steps[0] = self._seconds[-1]
        steps[1::2] = np.sqrt(x * x + y * y + z * z) / (slowest + (fastest - slowest) * draws[:, 3])
        self._seconds, self._points = np.cumsum(steps), stops.repeat(2, axis=0)[1:]
        self._legs += _LEGS_AT_ONCE


def _uniform(key: int, first: int, count: int) -> Floats:
    """A stretch of the SplitMix64 sequence that starts from `key`, in [0, 1)."""
    numbers = np.arange(first + 1, first + count + 1, dtype=np.uint64)
    bits = numbers * np.uint64(0x9E3779B97F4A7C15) + np.uint64(key % 2**64)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((bits >> np.uint64(11)) / 2**53)


def _along(times: Floats, points: Floats, seconds: Floats) -> Floats:
    """Not np.interp, whose compiled code may fuse a product and a sum on some machines."""
    after = np.searchsorted(times, seconds, side="right")
    before, after = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
    start, origin = times[before], points.take(before, axis=0)
    share = (seconds - start) / np.where(after > before, times[after] - start, np.inf)
    return np.asarray(origin + share[:, np.newaxis] * (points.take(after, axis=0) - origin))


def in_space(points: ArrayLike) -> Floats:
    """[point, 3], with z = 0 on a plane."""
    given = np.asarray(points, dtype=float)
    return given if given.shape[1] == 3 else np.column_stack([given, np.zeros(len(given))])


def seconds_at(slots: Integers, slot_seconds: float) -> Floats:
    """Slot 7 of 0.01 s starts at 0.07 s, as a file would write it."""
    numerator, denominator = _ratio(slot_seconds)
    return np.asarray(slots * numerator / denominator, dtype=float)


@lru_cache(maxsize=16)
def _ratio(number: float) -> tuple[float, float]:
    exact = _decimal(number)
    return (float(exact.numerator), float(exact.denominator)) if exact.denominator < 2**53 else (number, 1.0)


def _decimal(number: float) -> Fraction:
    return Fraction(repr(float(number)))
