"""Reads a file into text, whether or not it is gzipped, and whatever program saved it."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterable
from pathlib import Path

from dwcnc.errors import InputError
from dwcnc.text import listed

MAX_BYTES = 64 * 2**20
"""Of a file, and again of what it holds once decompressed."""

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save the sheet as CSV",
    b"\xfd7zXZ": "compressed with xz; unpack it",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; unpack it",
    b"\x1f\x8b": "gzipped twice; unpack it",
}
_XML_ENCODING = re.compile(rb"""\s{0,99}<\?xml[^>]{0,99}encoding=["']([\w.-]{1,40})["']""")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_WIDE_CHARACTER = re.compile("[^\x00-\x7f\ufffd]")


class FileError(InputError):
    """A file is wrong. `place` names it, and `line` counts from 1, if one line is to blame."""

    def __init__(self, place: object, line: int | None, cause: str) -> None:
        super().__init__(str(place), line, cause)
        self.place, self.line, self.cause = str(place), line, cause

    def __str__(self) -> str:
        return f"{self.place}:{self.line}: {self.cause}" if self.line else f"{self.place}: {self.cause}"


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
    limit = f"the limit of {max_bytes / 2**20:g} MiB"
    if content.startswith(b"\x1f\x8b"):
        content = _decompressed(content, max_bytes + 1, path)
        if len(content) > max_bytes:
            raise FileError(path, None, f"larger than {limit} once decompressed")
    for start, kind in _CONTAINERS.items():
        if content.startswith(start):
            raise FileError(path, None, f"not text: it is {kind}")
    text = _decoded(content, path).lstrip("\ufeff").rstrip("\x1a")
    text = re.sub("\r\r?\n?", _line_feeds, text) if "\r\r" in text else text.replace("\r\n", "\n")
    text = text.replace("\r", "\n")
    if found := _CONTROL.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise FileError(path, line, f"not text: it has the character U+{ord(found[0]):04X}")
    return text


def marked_encoding(content: bytes) -> str | None:
    """The one that a byte-order mark states."""
    return next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)


def _line_feeds(found: re.Match[str]) -> str:
    """CR CR LF is one ending that was converted twice. CR CR alone is two."""
    return "\n\n" if found[0] == "\r\r" else "\n"


def _decompressed(content: bytes, most: int, path: Path) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(content)) as file:
            return file.read(most)
    except (OSError, EOFError, zlib.error) as error:
        raise FileError(path, None, f"damaged gzip data: {error}") from None


def _decoded(content: bytes, path: Path) -> str:
    encoding = _stated_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    except (LookupError, ValueError):
        raise FileError(path, 1, f"unknown encoding {quoted(encoding)}; save the file as UTF-8") from None
    if encoding:
        raise FileError(path, line, f"not {encoding.upper()} text; save the file as UTF-8")
    if _WIDE_CHARACTER.search(content.decode("utf-8", "replace")):
        raise FileError(path, line, "partly UTF-8, and partly another encoding; save the file as UTF-8")
    try:
        return content.decode("cp1252")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise FileError(path, line, "not UTF-8, UTF-16 or Windows-1252 text; save it as UTF-8") from None


def _stated_encoding(content: bytes) -> str | None:
    """From a byte-order mark, the zero bytes of UTF-16, or an XML declaration."""
    if marked := marked_encoding(content):
        return marked
    start = content[:200]
    for zeros, others, name in (
        (start[1::2], start[::2], "utf-16-le"),
        (start[::2], start[1::2], "utf-16-be"),
    ):
        if 2 * zeros.count(0) > len(zeros) and 0 not in others:
            return name
    declared = _XML_ENCODING.match(content)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def user_path(written: str | os.PathLike[str]) -> Path:
    """With a leading ~ as the home folder. One that names no user stays as it is, as in a shell."""
    try:
        return Path(os.path.expanduser(written))  # noqa: PTH111 (pathlib's also expands ./~)
    except ValueError:  # a NUL in the user's name, which opening the path reports
        return Path(written)
