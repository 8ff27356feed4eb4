"""Where machine code is kept, and how it is made safe against damage, as by a full disk or a power cut."""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import CompileResultCacheImpl, FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

_COMPILED_SOURCE = "jit/**/*.py scenario/topology.py model/**/*.py policies/**/*.py slot/**/*.py"
"""What compiled functions in other files may call or take constants from."""
_NEVER_CALLED = (
    "builtin explaining modules planning precompiling programs requests routes scales selection timeline "
    "world"
)
"""The files among those that only Python uses."""


@cache
def cache_folder() -> str | None:
    """A writable folder named after all compiled source, so that no code outlives a change to its callees.

    Numba's own key leaves out NUMBA_BOUNDSCHECK, so code that checks its indices has a folder of its own.
    """
    package = Path(__file__).parents[1]
    sources = sorted(path for pattern in _COMPILED_SOURCE.split() for path in package.glob(pattern))
    text = b"".join(path.read_bytes() for path in sources if path.stem not in _NEVER_CALLED.split())
    build = f"{numba.__version__} {sys.implementation.cache_tag} {bool(numba.config.BOUNDSCHECK)}"
    version = _hash(text + build.encode())
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111
    homes = [Path(numba.config.CACHE_DIR or user_cache / "dwcnc")]
    homes.append(Path(tempfile.gettempdir()) / f"dwcnc-cache-{os.getuid()}")
    for home in homes:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            if home.stat().st_uid == os.getuid():  # the cache holds code, so another user's will not do
                (home / version).mkdir(exist_ok=True)
                tempfile.TemporaryFile(dir=home / version).close()
                return str(home / version)
        except OSError:
            continue
    return None


def _hash(text: bytes) -> str:
    return hashlib.sha256(text).hexdigest()[:16]


class CheckedCache(FunctionCache):  # type: ignore[misc]
    """What cannot be read back exactly is compiled again, and what cannot be written is not kept.

    Files are named after the function and its source, so every install of one version shares them.
    """

    def __init__(self, function: Any, folder: str) -> None:
        source = _hash(Path(inspect.getfile(function)).read_bytes())
        name = f"{function.__module__}.{function.__name__}-{source}"
        self._name, self._py_func, self._cache_path = name, function, folder
        self._impl, self._cache_file = (
            _Results(folder),
            _CheckedFiles(IndexDataCacheFile(folder, name, source)),
        )
        self._index = Path(folder, f"{name}.nbi")
        self.wait: Callable[[], object] | None = None
        """It returns once another process that is compiling this function has ended."""
        self.enable()

    def is_empty(self) -> bool:
        return not self._index.exists()

    def load_overload(self, signature: Any, context: Any) -> Any:
        if self.wait:
            self.wait()
        return super().load_overload(signature, context)


class _Results(CompileResultCacheImpl):  # type: ignore[misc]
    """Turns compiled code into data and back. It is its own locator, since the folder is settled."""

    def __init__(self, folder: str) -> None:
        self._folder, self._locator, self._lineno, self._py_file = Path(folder), self, 0, folder

    def ensure_cache_path(self) -> None:
        with contextlib.suppress(OSError):
            self._folder.mkdir(exist_ok=True)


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
