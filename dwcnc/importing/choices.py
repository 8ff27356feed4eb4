"""What a user says about a file, where its content does not settle how to read it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from dwcnc.errors import InputError
from dwcnc.formats.files import CHOICES
from dwcnc.formats.text import quoted
from dwcnc.formats.vocabulary import Columns, checked_columns

FORMATS = ("positions", "links", "trace", "netjson", "meshviewer", "node-link", "graphml", "gml", "movement")


@dataclass(frozen=True)
class Choices:
    """None leaves it to the file. Making one checks it."""

    format: str | None = None
    columns: Columns = field(default_factory=dict)
    coordinates: str | None = None
    missed_rounds: str | None = None
    dialect: str | None = None
    wired: bool = False

    def __post_init__(self) -> None:
        for name, known in {"format": FORMATS, **CHOICES}.items():
            if (value := getattr(self, name)) is not None and not (isinstance(value, str) and value in known):
                raise InputError(f"{name}: expected one of {', '.join(known)}, got {quoted(value)}")
        pairs = self.columns.items() if isinstance(self.columns, Mapping) else [(None, None)]
        if not all(isinstance(each, str) for pair in pairs for each in pair):
            raise InputError("columns: expected names with their meanings, such as {'weight': 'delivery'}")
        try:
            checked_columns(self.columns)
        except ValueError as error:
            raise InputError(str(error)) from None
        if not isinstance(self.wired, bool):
            raise InputError(f"wired: expected True or False, got {quoted(self.wired)}")


def parse_columns(texts: Iterable[str]) -> Columns:
    """From NAME=MEANING."""
    columns: dict[str, str] = {}
    for text in texts:
        heading, _, meaning = map(str.strip, text.rpartition("="))
        if not heading:
            raise InputError(f"--column {quoted(text)}: expected NAME=MEANING, such as weight=delivery")
        if columns.setdefault(heading, meaning) != meaning:
            raise InputError(f"--column gives {quoted(heading)} two meanings")
    return columns
