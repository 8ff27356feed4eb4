"""Reads a file into text, whether or not it is gzipped, and whatever program saved it."""

import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path

from dwcnc.errors import InputError
from dwcnc.text import listed

MAX_BYTES = 64 * 2**20
"""Of a file, and again of what it holds once decompressed."""

GZIP = b"\x1f\x8b"

_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    GZIP: "gzipped twice; unpack it",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")


class FileError(InputError):
    """A file is wrong. `place` names it, and `line` counts from 1, if one line is to blame."""

    def __init__(self, place: object, line: int | None, cause: str) -> None:
        super().__init__(str(place), line, cause)
        self.place, self.line, self.cause = str(place), line, cause

    def hinting(self, sign: str, hint: str) -> "FileError":
        """With the hint, if its cause has that sign."""
        return FileError(self.place, self.line, f"{self.cause}; {hint}") if sign in self.cause else self

    def __str__(self) -> str:
        return f"{self.place}:{self.line}: {self.cause}" if self.line else f"{self.place}: {self.cause}"


class Doubt(str):
    """A note on how a file was read, which may well be wrong."""


class Overruled(Doubt):
    """A note that a check has overruled what a file seems to say."""


def quoted(value: object) -> str:
    """A value from a file, at a length that fits in a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def all_quoted(names: Iterable[str]) -> str:
    """Every one, short of a flood, in an order that does not depend on the file's."""
    return listed(map(quoted, sorted(set(names))), 200)


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, without a byte-order mark, and with every line ending as a line feed."""
    return text_of(read_bytes(path, max_bytes), path, max_bytes)


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The file as it is."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise FileError(path, None, f"cannot read it: {error.strerror}") from None
    except ValueError as error:
        raise FileError(repr(str(path)), None, f"cannot read it: {error}") from None
    if len(content) > max_bytes:
        raise FileError(path, None, f"larger than the limit of {max_bytes / 2**20:g} MiB")
    return content


def text_of(content: bytes, path: Path, max_bytes: int = MAX_BYTES) -> str:
    """What `read_text` makes of a file's bytes."""
    if content.startswith(GZIP):
        try:
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(max_bytes + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise FileError(path, None, f"damaged gzip data: {error}") from None
        if len(content) > max_bytes:
            raise FileError(path, None, f"above the limit of {max_bytes / 2**20:g} MiB once decompressed")
    for start, kind in _CONTAINERS.items():
        if content.startswith(start):
            raise FileError(path, None, f"not text: it is {kind}")
    text = re.sub("\r\r\n|\r\n?", "\n", decoded(content).rstrip("\x1a"))  # some endings were converted twice
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise FileError(path, line, f"not text: it has the character U+{ord(found[0]):04X}; save it as UTF-8")
    return text


def decoded(content: bytes) -> str:
    """In the encoding that a byte-order mark states, or else as UTF-8 or Windows-1252."""
    from bs4.dammit import UnicodeDammit

    return (UnicodeDammit(content, user_encodings=["utf-8", "cp1252"]).unicode_markup or "").lstrip("\ufeff")


def lines(text: str) -> Iterator[str]:
    """One at a time, with their endings."""
    return (found[0] for found in re.finditer(r"[^\n]*\n|[^\n]+", text))


def user_path(written: str | os.PathLike[str]) -> Path:
    """With a leading ~ as the home folder. One that names no user stays as it is, as in a shell."""
    try:
        return Path(os.path.expanduser(written))  # noqa: PTH111 (pathlib's also expands ./~)
    except ValueError:  # a NUL in the user's name, which opening the path reports
        return Path(written)
