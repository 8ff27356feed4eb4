"""The rows of a table that is too long to keep in memory. They wait in a file that only grows."""

import os
import weakref
import zlib
from collections.abc import Iterator
from pathlib import Path

from dwcnc.errors import Error
from dwcnc.results.files import is_own, write_result

_HEADER = b"dwcnc,rows of a run that has not finished\n"
_BYTES_AT_ONCE = 2**18

Mark = tuple[int, int]
"""How many bytes the rows have so far, and their CRC."""


class Spool:
    def __init__(self, path: Path, mark: Mark = (0, 0)) -> None:
        """It starts with a copy of the rows up to `mark`, since a linked copy of the run may share them."""
        self.mark, self._path = mark, path
        try:
            path.parent.mkdir(exist_ok=True)
            write_result(path, _HEADER, _rows_in(path, mark[0]))
            self._file = os.open(path, os.O_RDWR | os.O_APPEND)
        except OSError as error:
            raise self._failure(error) from None
        weakref.finalize(self, os.close, self._file)

    def append(self, rows: bytes) -> None:
        self.mark = self.mark[0] + len(rows), zlib.crc32(rows, self.mark[1])
        try:
            while rows:
                rows = rows[os.write(self._file, rows) :]
        except OSError as error:
            raise self._failure(error) from None

    def read(self) -> Iterator[bytes]:
        return _parts(self._file, self.mark[0])

    def remove(self) -> None:
        """It can still be read."""
        if is_own(self._path, _HEADER):
            self._path.unlink()

    def _failure(self, error: OSError) -> Error:
        return Error(f"cannot write {self._path}: {error.strerror or error}")


def reaches(path: Path, mark: Mark) -> bool:
    """Whether the file has the rows up to that mark."""
    size = crc = 0
    for part in _rows_in(path, mark[0]) if is_own(path, _HEADER) else ():
        size, crc = size + len(part), zlib.crc32(part, crc)
    return (size, crc) == mark


def _rows_in(path: Path, size: int) -> Iterator[bytes]:
    if size:
        with path.open("rb") as file:
            yield from _parts(file.fileno(), size)


def _parts(file: int, size: int) -> Iterator[bytes]:
    for first in range(0, size, _BYTES_AT_ONCE):
        yield os.pread(file, min(_BYTES_AT_ONCE, size - first), len(_HEADER) + first)
