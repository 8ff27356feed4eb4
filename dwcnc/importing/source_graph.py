"""A network as it was read, before anything is filtered. Every format gives one."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from dwcnc.formats.files import Answers
from dwcnc.formats.movement.files import MovementFile
from dwcnc.formats.table import Table
from dwcnc.formats.text import FileError, all_quoted, quoted
from dwcnc.formats.vocabulary import check_named
from dwcnc.importing.choices import Choices
from dwcnc.scenario.limits import MAX_NODES
from dwcnc.text import MOST_NAMED, listed

MAX_LINK_RECORDS = 100_000
MAX_VALUES = 3_000_000
"""Values in JSON, tags in GraphML, or words and lines in GML: counted roughly, before any parsing."""

Position = tuple[float, ...]
"""Two or three coordinates on flat axes."""
Pair = tuple[str, str]
"""A sender and a receiver."""


class Edge(NamedTuple):
    """One record of a link. A delivery probability is None where the record has none."""

    source: str
    target: str
    forward: float | None = None
    backward: float | None = None
    two_way: bool = False
    medium: str = "radio"
    """Or "wire", or "tunnel"."""
    speed: float = 0
    latency: float = 0
    """In seconds. Both are 0 if the record has none."""


class Playback(NamedTuple):
    """The trace that every link follows. The links' probabilities are its averages."""

    path: Path
    speed: float
    answers: Answers
    thresholds_db: list[float] | None
    """If it holds gains. A link's probability is then its mean share of the top rate."""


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
    movement: MovementFile | None = None
    """The file that every node follows."""
    choices: Choices = field(default_factory=Choices)
    has_bit_rates: bool = False
    """Whether the links' speeds are in bit/s."""
    headings: set[str] = field(default_factory=set)
    """Of every column and attribute that was met."""
    used: set[str] = field(default_factory=set)
    """Of those that were read since the last `account_for`."""

    def use(self, table: Table, *names: str) -> None:
        self.used.update(table.headings[name] for name in names if name in table)

    def account_for(self, what: str, tables: Iterable[Table]) -> None:
        """Name every heading that was not used."""
        self.leave_out(what, {heading for table in tables for heading in table.every_heading} - self.used)
        self.headings, self.used = self.headings | self.used, set()

    def leave_out(self, what: str, headings: Collection[str]) -> None:
        self.headings.update(headings)
        if headings:
            self.left_out.append(f"{what} that are not used: {all_quoted(headings)}.")

    def check_choices(self) -> None:
        """Once it is read: refuse what the user said in vain."""
        check_named(self.place, self.choices.columns, self.headings)
        if self.choices.coordinates and not (self.movement or any(self.nodes.values())):
            raise self.error(f"it has no positions, so they cannot be read as {self.choices.coordinates!r}")
        if self.choices.missed_rounds and not self.trace:
            raise self.error("it is no trace, so it has no missed rounds")
        if self.choices.dialect and not self.movement:
            raise self.error("it has no ns-2 commands, so it has no dialect")
        if self.choices.wired and (self.trace or self.links is None):
            raise self.error(f"it is read as {self.format}, so it has no wires")

    def saved_file(self, what: str) -> Path:
        if not Path(self.place).is_file():
            raise self.error(f"a scenario reads its {what} again, so save it as a file first")
        return Path(self.place)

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
    return listed(map(quoted, sorted(names)), MOST_NAMED)
