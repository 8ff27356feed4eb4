"""A user's policy, with the hash that a run records of it. Only a caller who names one gets its code run."""

import contextlib
import hashlib
import inspect
import os
import sys
import traceback
import types
from dataclasses import dataclass
from typing import Any

import cloudpickle

from dwcnc.errors import InputError
from dwcnc.formats.paths import user_path
from dwcnc.policies.interface import Policy

_LARGEST_FILE = 2**20


@dataclass(frozen=True)
class Program:
    """It pickles whole, so a process that shares no disk with the user can run it."""

    policy: Policy
    sha256: str
    source: bytes | None = None
    filename: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        if self.source is None:
            return _unpickled, (cloudpickle.dumps(self.policy), self.sha256)
        return _executed, (self.source, self.filename)


PolicySource = str | os.PathLike[str] | Policy | Program


def load_program(source: PolicySource | None, sha256: str | None = None) -> Program | None:
    """A file that does not have the hash `sha256` is refused before any of it runs."""
    if source is None:
        return None
    if isinstance(source, Policy | Program):
        program = Program(source, _hash_of_object(source)) if isinstance(source, Policy) else source
        _check_hash(f"the policy {program.policy.name!r}", program.sha256, sha256)
        return program
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"policy: expected a Python file or a dwcnc.policy.Policy, got {type(source).__name__}"
        )
    path = user_path(source)
    try:
        with path.open("rb") as file:
            text = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        hint = "" if path.suffix else f"; a built-in policy is chosen with --set policy.name={path}"
        raise InputError(f"cannot read the policy {path}: {error.strerror or error}{hint}") from None
    if len(text) > _LARGEST_FILE:
        raise InputError(f"{path}: a policy's file is at most 1 MiB")
    _check_hash(str(path), _hash_of_file(text), sha256)
    return _executed(text, str(path.absolute()))


def users_line(error: BaseException, filename: str) -> str:
    """`FILE:LINE: ` for the deepest place in the user's file that the error passed through, if any."""
    lines = [each.lineno for each in traceback.extract_tb(error.__traceback__) if each.filename == filename]
    if isinstance(error, SyntaxError) and error.filename == filename:
        lines.append(error.lineno)
    return f"{filename}:{lines[-1]}: " if lines else ""


def _executed(source: bytes, filename: str) -> Program:
    sha256 = _hash_of_file(source)
    module = sys.modules[f"dwcnc_policy_{sha256[:16]}"] = types.ModuleType(f"dwcnc_policy_{sha256[:16]}")
    module.__file__ = filename
    try:
        with contextlib.redirect_stdout(sys.stderr):
            exec(compile(source, filename, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        cause = error.msg if isinstance(error, SyntaxError) else error
        place = users_line(error, filename) or f"{filename}: "
        raise InputError(f"{place}{type(error).__name__}: {cause}") from None
    if not isinstance(policy := vars(module).get("policy"), Policy):
        raise InputError(f"{filename}: expected a line such as: policy = Policy(decide)")
    return Program(policy, sha256, source, filename)


def _unpickled(pickled: bytes, sha256: str) -> Program:
    return Program(cloudpickle.loads(pickled), sha256)


def _check_hash(what: str, found: str, recorded: str | None) -> None:
    if recorded not in (None, found):
        raise InputError(
            f"{what} is not what the run used: its SHA-256 is {found}, and the run's is {recorded}"
        )


def _hash_of_file(source: bytes) -> str:
    """Line ends do not count, since git may change them."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def _hash_of_object(policy: Policy) -> str:
    """Of `decide` alone. A change in what it calls shows in the digest."""
    function = getattr(policy.decide, "py_func", policy.decide)
    try:
        text = inspect.getsource(function)
    except (OSError, TypeError):
        text = getattr(function, "__qualname__", type(function).__qualname__)
    return hashlib.sha256(text.encode()).hexdigest()
