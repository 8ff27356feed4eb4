"""A network as it was read, before anything is filtered. Every format gives one."""

from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dwcnc.formats.text import FileError, quoted
from dwcnc.scenario.limits import MAX_NODES
from dwcnc.text import listed

MAX_LINK_RECORDS = 100_000
MAX_VALUES = 3_000_000
"""Values in JSON, tags in GraphML, or words and lines in GML: counted roughly, before any parsing."""

Position = tuple[float, ...]
"""Two or three coordinates on flat axes."""

_MOST_NAMED = 5


class Edge(NamedTuple):
    """One record of a link. A delivery probability is None where the record has none."""

    source: str
    target: str
    forward: float | None = None
    backward: float | None = None
    two_way: bool = False
    wired: bool = False


class Playback(NamedTuple):
    """The trace that every link follows. The links' probabilities are its averages."""

    path: Path
    speed: float


@dataclass
class SourceGraph:
    place: str
    """What names it in an error."""
    format: str
    nodes: dict[str, Position | None]
    links: list[Edge] | None
    """None if distance alone decides who is linked."""
    reach: float | None = None
    """Without links: the distance up to which nodes are linked. None to fit it to the positions."""
    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    """Sentences for the user. Each step from here to the scenario adds its own."""
    trace: Playback | None = None

    def pairs(self) -> int:
        """How many pairs of different nodes have a link record, in either direction."""
        return len({frozenset(link[:2]) for link in self.links or () if link.source != link.target})

    def error(self, cause: str) -> FileError:
        return FileError(self.place, None, cause)


def check_size(place: str, nodes: int, links: int) -> None:
    for count, most, what in ((nodes, MAX_NODES, "nodes"), (links, MAX_LINK_RECORDS, "link records")):
        if count > most:
            raise FileError(place, None, f"{count:,} {what} are more than the limit of {most:,}")


def check_values(place: str, values: int) -> None:
    if values > MAX_VALUES:
        raise FileError(place, None, f"it holds more than the limit of {MAX_VALUES:,} values")


def named(names: Collection[str]) -> str:
    """The first few, in an order that does not depend on the file's."""
    return listed(map(quoted, sorted(names)), _MOST_NAMED)
