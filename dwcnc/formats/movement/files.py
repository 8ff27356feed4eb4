"""A movement file. It is known by its content, so a copy is not parsed again and an edit always is."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

from dwcnc.formats.movement.bonnmotion import is_bonnmotion, read_bonnmotion
from dwcnc.formats.movement.gpx import is_gpx, read_gpx
from dwcnc.formats.movement.ns2 import is_ns2, read_ns2
from dwcnc.formats.movement.placing import Origin
from dwcnc.formats.movement.sumo import is_sumo, read_sumo
from dwcnc.formats.movement.tabular import read_table
from dwcnc.formats.movement.track import Movement, Track
from dwcnc.formats.text import FileError, read_bytes, text_of

REMEMBERED_FILES = 256

EXPECTED = (
    "ns-2 setdest commands, BonnMotion's lines of waypoints from time 0, SUMO floating car data, GPX, "
    "or a table with the columns time, id, and x and y or latitude and longitude"
)
READERS = {is_sumo: read_sumo, is_gpx: read_gpx, is_ns2: read_ns2, is_bonnmotion: read_bonnmotion}
"""Each after the test for its format. What is left may be a table."""


@dataclass(frozen=True)
class MovementFile:
    """Every property raises InputError if the content is wrong."""

    sha256: str
    path: Path = field(compare=False)
    content: bytes = field(compare=False, repr=False)

    @classmethod
    def read(cls, path: Path) -> "MovementFile":
        """Raises InputError."""
        content = read_bytes(path)
        return cls(hashlib.sha256(content).hexdigest(), path, content)

    @property
    def copy_name(self) -> str:
        """The name of a copy beside a stored scenario. None of the user's text is in it."""
        gzipped = self.content.startswith(b"\x1f\x8b")
        return f"movement-{self.sha256[:16]}.{self.movement.suffix}{'.gz' * gzipped}"

    @property
    def movement(self) -> Movement:
        return _parsed(self)

    @property
    def tracks(self) -> dict[str, Track]:
        """As placed when it is the only file. A scenario's files go through `placed_together`."""
        return placed_together([self])[self]

    @property
    def notes(self) -> list[str]:
        return [*self.movement.notes, *Origin.of([self.movement]).notes(self.movement)]


def placed_together(files: Iterable[MovementFile]) -> dict[MovementFile, dict[str, Track]]:
    """Each file's tracks. Those in degrees share one origin, and those with dates one time 0."""
    return _placed(frozenset(files))


@lru_cache(maxsize=REMEMBERED_FILES)
def _placed(files: frozenset[MovementFile]) -> dict[MovementFile, dict[str, Track]]:
    movements = {file: file.movement for file in sorted(files, key=lambda file: file.sha256)}
    origin = Origin.of(list(movements.values()))
    return {file: origin.place(movement) for file, movement in movements.items()}


@lru_cache(maxsize=REMEMBERED_FILES)
def _parsed(file: MovementFile) -> Movement:
    if movement := parse_movement(text_of(file.content, file.path), str(file.path)):
        return movement
    raise FileError(file.path, None, f"expected {EXPECTED}")


def parse_movement(text: str, place: str) -> Movement | None:
    """None if the text is in none of the formats. Raises InputError."""
    reader = next((reader for fits, reader in READERS.items() if fits(text)), read_table)
    return reader(text, place)
