"""What every movement file comes to: a track for each node."""

import math
from dataclasses import dataclass, field

from dwcnc.formats.coordinates import Floats

Span = tuple[float, float]
ALWAYS: tuple[Span, ...] = ((0.0, math.inf),)


@dataclass(frozen=True, eq=False)
class Track:
    """A node goes straight from each point to the next, and stays at the last."""

    seconds: Floats
    """Strictly rising. Once the track is placed, the first is 0."""
    points: Floats
    """[time][2 or 3]. Once the track is placed, in metres."""
    spans: tuple[Span, ...] = ALWAYS
    """The closed intervals of seconds in which the node is present, in order. The last may end at inf."""


@dataclass(frozen=True)
class Movement:
    """A file's tracks in its own units, before they are placed."""

    format: str
    suffix: str
    tracks: dict[str, Track]
    in_degrees: bool = False
    """Whether a point is a latitude, a longitude and perhaps a height."""
    is_dated: bool = False
    """Whether its times are a calendar's or a clock's, so that 0 is not its start."""
    notes: list[str] = field(default_factory=list)
    """Sentences on how it was read."""
    unused: list[str] = field(default_factory=list)
    """Headings of a table."""
    height: str = ""
    """What it calls its third coordinate."""

    @property
    def has_elevations(self) -> bool:
        """Whether a third coordinate counts from some fixed level, and so is no height above the ground."""
        return self.in_degrees or self.height.startswith(("ele", "vehiclez"))
