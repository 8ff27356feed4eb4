"""A file that a scenario names. It is known by its content, so a copy is not parsed again, and an edit is."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from dwcnc.formats.text import GZIP, read_bytes, text_of

REMEMBERED_FILES = 256
CHOICES = {
    "missed_rounds": ("zero", "hold"),
    "coordinates": ("degrees", "plane"),
    "dialect": ("ns-2", "core", "sumo", "bonnmotion"),
}


class Answers(NamedTuple):
    """What the user says about a file. What is None is worked out from its content."""

    columns: tuple[tuple[str, str], ...] | None = None
    """Headings with their meanings."""
    missed_rounds: str | None = None
    coordinates: str | None = None
    dialect: str | None = None

    @classmethod
    def of(cls, section: object) -> Self:
        """From those of its attributes that have these names."""
        columns, *others = (getattr(section, name, None) for name in cls._fields)
        return cls(None if columns is None else tuple(sorted(columns.items())), *others)


@dataclass(frozen=True)
class NamedFile:
    """Reading it, and every property, raises InputError if the file is wrong."""

    sha256: str
    path: Path = field(compare=False)
    content: bytes = field(compare=False, repr=False)
    answers: Answers

    @classmethod
    def read(cls, path: Path, answers: Answers | None = None) -> Self:
        content = read_bytes(path)
        return cls(hashlib.sha256(content).hexdigest(), path, content, answers or Answers())

    @property
    def text(self) -> str:
        return text_of(self.content, self.path)

    def name_of_copy(self, kind: str, suffix: str) -> str:
        """Beside a stored scenario. None of the user's text is in it."""
        return f"{kind}-{self.sha256[:16]}.{suffix}{'.gz' * self.content.startswith(GZIP)}"
