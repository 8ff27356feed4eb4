"""Numba's cache of machine code, made safe against damage. A full disk or a power cut leaves empty files."""

import contextlib
import pickle
import zlib
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.serialize import dumps


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """What cannot be read back exactly is compiled again, and what cannot be written is not kept."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)


class _CheckedFiles:
    """A function's index and data files. Damaged machine code would load and crash, so it has a checksum."""

    def __init__(self, files: Any) -> None:
        self._files = files

    def load(self, key: object) -> Any:
        with contextlib.suppress(Exception):  # unpickling garbage can raise anything
            checksum, entry = self._files.load(key)
            if checksum == zlib.crc32(entry):
                stored_key, code = pickle.loads(entry)
                return code if stored_key == key else None  # a new index may name an old file
        return None

    def save(self, key: object, code: object) -> None:
        entry = dumps((key, code))
        checked = (zlib.crc32(entry), entry)
        try:
            self._files.save(key, checked)
        except Exception:  # saving reads the index first
            with contextlib.suppress(OSError):
                self.flush()
                self._files.save(key, checked)

    def flush(self) -> None:
        self._files.flush()
