"""Reads and writes the files of a run."""

import contextlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from dwcnc.errors import Error, InputError
from dwcnc.text import printable

FORMAT = 1
"""The version of a run directory or a study's folder, and of each JSON object in one."""
_LONG_LIST = 1000


def write_atomically(path: Path, text: str | bytes, synced: bool = False) -> None:
    """Replace a file so that a reader sees all of the old text or all of the new. Raises Error."""
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(text.encode() if isinstance(text, str) else text)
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
    """A file's text, in whichever Unicode encoding an editor has left it. Raises InputError."""
    try:
        content = path.read_bytes()
        return content.decode(json.detect_encoding(content))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except UnicodeDecodeError:
        raise InputError(f"cannot read {path}: it is not UTF-8 text") from None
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
