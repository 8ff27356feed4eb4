"""Tells a movement file's format, and places its tracks."""

from collections.abc import Iterable
from functools import lru_cache

from dwcnc.formats.files import REMEMBERED_FILES, NamedFile
from dwcnc.formats.movement.bonnmotion import is_bonnmotion, read_bonnmotion
from dwcnc.formats.movement.gpx import is_gpx, read_gpx
from dwcnc.formats.movement.ns2 import is_ns2, read_ns2
from dwcnc.formats.movement.placing import Origin
from dwcnc.formats.movement.sumo import is_sumo, read_sumo
from dwcnc.formats.movement.tabular import read_table
from dwcnc.formats.movement.track import Movement, Track
from dwcnc.formats.text import FileError

EXPECTED = (
    "ns-2 setdest commands, BonnMotion's lines of waypoints from time 0, SUMO floating car data, GPX, "
    "or a table with the columns time, id, and x and y or latitude and longitude"
)
READERS = {is_sumo: read_sumo, is_gpx: read_gpx, is_ns2: read_ns2, is_bonnmotion: read_bonnmotion}
"""Each after the test for its format. What is left may be a table, as is a file whose columns are named."""
_ANSWERS = {read_sumo: {"coordinates"}, read_ns2: {"dialect"}, read_table: {"columns", "coordinates"}}


class MovementFile(NamedFile):
    @property
    def copy_name(self) -> str:
        return self.name_of_copy("movement", self.movement.suffix)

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
    text, answers = file.text, file.answers
    reader = next((each for fits, each in READERS.items() if not answers.columns and fits(text)), read_table)
    if not (movement := reader(text, str(file.path), answers)):
        raise FileError(file.path, None, f"expected {EXPECTED}")
    for key, value in answers._asdict().items():
        if value and key not in _ANSWERS.get(reader, ()):
            raise FileError(file.path, None, f"{movement.format} takes no {key.replace('_', ' ')}")
    return movement
