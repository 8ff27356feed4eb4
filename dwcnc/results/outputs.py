"""The results of an app, in one file that only grows. Each is found by its SHA-256, which `frames` has."""

import hashlib
import os
import struct
import tempfile
import weakref
from collections import OrderedDict
from collections.abc import Iterator
from pathlib import Path

from dwcnc.errors import Error, InputError

OUTPUTS = "outputs.bin"
_HEADER = b"dwcnc outputs 1\n"
_RECORD = struct.Struct("<32sQ")
"""A hash and a length, which the bytes follow."""
_REMEMBERED = 4096
"""Of the last results. Copies for several destinations are thus kept once."""


class Outputs:
    def __init__(self, folder: Path | None = None, writes: bool = True) -> None:
        """Without a `folder` it is a file that has no name, and ends with this object."""
        self._path = folder / OUTPUTS if folder else Path(tempfile.gettempdir())
        flags = os.O_RDWR | os.O_CREAT if writes else os.O_RDONLY
        try:
            if folder:
                self._file = os.open(self._path, flags, 0o666)
            else:
                self._file, name = tempfile.mkstemp()
                Path(name).unlink()
        except OSError as error:
            raise (Error if writes else InputError)(
                f"cannot open {self._path}: {error.strerror or error}"
            ) from None
        weakref.finalize(self, os.close, self._file)
        if not _HEADER.startswith(os.pread(self._file, len(_HEADER), 0)):
            raise InputError(f"{self._path}: dwcnc did not write this file; move it away")
        self._before = self.places() if writes else {}
        """What a run that is resumed has kept already."""
        self._recent = OrderedDict[bytes, None]()
        self._end = max((start + size for start, size in self._before.values()), default=0)
        if writes:
            os.ftruncate(self._file, self._end)  # a kill may have torn the last
            self._write(_HEADER * (not self._end))

    def add(self, content: bytes) -> str:
        """Returns its hash."""
        sha256 = hashlib.sha256(content).digest()
        if sha256 not in self._recent and sha256 not in self._before:
            self._write(_RECORD.pack(sha256, len(content)))
            self._write(content)
            self._recent[sha256] = None
            if len(self._recent) > _REMEMBERED:
                self._recent.popitem(last=False)
        return sha256.hex()

    def places(self) -> dict[bytes, tuple[int, int]]:
        """By hash: where each whole result starts, and its length."""
        found, at, end = {}, len(_HEADER), os.fstat(self._file).st_size
        while at + _RECORD.size <= end:
            sha256, size = _RECORD.unpack(os.pread(self._file, _RECORD.size, at))
            if (at := at + _RECORD.size + size) <= end:
                found[sha256] = at - size, size
        return found

    def read(self, hashes: list[str]) -> Iterator[bytes]:
        places = self.places()
        for each in hashes:
            start, size = places.get(bytes.fromhex(each), (0, 0))
            if hashlib.sha256(content := os.pread(self._file, size, start)).hexdigest() != each:
                raise InputError(
                    f"{self._path}: a result is damaged or missing; make it again with: "
                    "dwcnc replay DIR --app FILE.py --out NEW"
                )
            yield content

    def _write(self, content: bytes) -> None:
        left = memoryview(content)
        try:
            while left:
                written = os.pwrite(self._file, left, self._end)
                left, self._end = left[written:], self._end + written
        except OSError as error:
            raise Error(f"cannot write {self._path}: {error.strerror or error}") from None
