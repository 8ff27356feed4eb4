"""Reads and writes the files of a run or a study. Users keep files of their own beside them."""

import contextlib
import itertools
import json
import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dwcnc.errors import Error, InputError
from dwcnc.formats.text import decoded
from dwcnc.text import printable

FORMAT = 1
"""The version of a run directory or a study's folder, and of each JSON object in one."""
_LONG_LIST = 1000

_MARKS = {
    ".json": rb'\{\s*"format": [0-9]',
    ".npz": rb"PK.{28}(origin\.npy|nodes\.npy.{,60}'descr': '<U)",
    ".png": rb".*Software\0dwcnc",
    ".pdf": rb".*/Creator \(dwcnc\)",
    ".html": rb'<!DOCTYPE html>.* dwcnc</title>\s*<link rel="icon" href="data:,">',
}
"""How each kind of file begins when dwcnc writes it."""
_MARK_BYTES = 2**15
"""Enough for the title of a report on many runs."""
_log = logging.getLogger("dwcnc")


def is_own(path: Path, like: bytes = b"") -> bool:
    """Whether dwcnc wrote this file, which a name alone cannot tell. An empty one counts: it holds nothing.

    A table must have the first two columns of `like`, and a kind of file without a mark must equal `like`.
    """
    kind = ".html" if path.suffix.lower() in (".html", ".htm") else path.suffix
    with contextlib.suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                found = file.read(_MARK_BYTES if kind in (".json", ".npz", ".html", ".csv") else -1)
            if not found:
                return True
            if kind == ".csv":
                return _first_headings(found) == _first_headings(like)
            return bool(re.match(_MARKS[kind], found, re.DOTALL)) if kind in _MARKS else found == like
    return False


def _first_headings(table: bytes) -> list[bytes]:
    return re.split(rb"[,\n]", table, maxsplit=2)[:2]


def write_result(path: Path, text: str | bytes, more: Iterable[bytes] = ()) -> None:
    """Write atomically. A user's file of this name is renamed, so that neither is lost. Raises Error."""
    content = text.encode() if isinstance(text, str) else text
    if os.path.lexists(path) and not is_own(path, content):
        names = (path.with_name(f"{path.stem}.yours-{count}{path.suffix}") for count in itertools.count(1))
        kept = next(name for name in names if not os.path.lexists(name))
        try:
            path.rename(kept)
        except OSError as error:
            raise Error(f"cannot write {path}: {error.strerror or error}") from None
        _log.warning("dwcnc needs the name %s, so the file that had it is now %s.", path, kept.name)
    write_atomically(path, content, more=more)


def remove_own(path: Path) -> None:
    """Leaves a user's file of this name, and one that cannot be removed."""
    if is_own(path):
        with contextlib.suppress(OSError):
            path.unlink()


def write_atomically(path: Path, text: str | bytes, synced: bool = False, more: Iterable[bytes] = ()) -> None:
    """Replace a file so that a reader sees all of the old text or all of the new. Raises Error."""
    draft = path.with_name(f".dwcnc-{os.urandom(8).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
            file.writelines(more)
            if synced:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise Error(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def read_text(path: Path) -> str:
    """A file's text, in whichever encoding an editor has left it. Raises InputError."""
    try:
        return decoded(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except ValueError as error:  # no file can have this name
        raise InputError(f"cannot read {printable(str(path))}: {error}") from None


def read_json(path: Path) -> dict[str, Any]:
    """A JSON object with a `format` that this release knows. Raises InputError."""
    try:
        data = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: damaged JSON: {error.msg}") from None
    except (ValueError, RecursionError):
        raise InputError(f"{path}: damaged JSON: a value is too long or too deeply nested") from None
    return of_known_format(data, str(path))


def of_known_format(data: object, place: str) -> dict[str, Any]:
    """`data`, if this release can read it. Raises InputError, which starts with `place`."""
    if not isinstance(data, dict) or type(data.get("format")) is not int or data["format"] < 1:
        raise InputError(f"{place}: expected a JSON object with a `format` number, as dwcnc writes it")
    if data["format"] > FORMAT:
        raise InputError(
            f"{place}: format {data['format']} needs a later release of dwcnc; this one reads format {FORMAT}"
        )
    return data


def json_text(data: Mapping[str, Any]) -> str:
    """Strict JSON: a NaN is a bug here, and must not reach a user's parser.

    A long list has each item on one line, which is also ten times quicker to write.
    """

    def text(value: object) -> str:
        if isinstance(value, list) and len(value) > _LONG_LIST:
            return "[\n  " + ",\n  ".join(map(json.JSONEncoder(allow_nan=False).encode, value)) + "\n]"
        return json.dumps(value, indent=2, allow_nan=False)

    members = ",\n".join(f"{json.dumps(key)}: {text(value)}" for key, value in data.items())
    return "{\n  " + members.replace("\n", "\n  ") + "\n}\n"
