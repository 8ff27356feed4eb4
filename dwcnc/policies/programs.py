"""A user's policy or app, and the hashes that a run records of it. Only code that a caller names is run."""

import contextlib
import hashlib
import inspect
import json
import os
import sys
import tempfile
import weakref
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import cloudpickle

from dwcnc.app import App
from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.policies.interface import Policy
from dwcnc.policies.modules import Package, users_line

_LARGEST_FILE = 2**20
_MOST_DATA_BYTES = 2**28

Kind = Literal["policy", "app"]
"""Also the name that its file gives it."""
_CLASSES: dict[Kind, type[Policy | App]] = {"policy": Policy, "app": App}
_EXAMPLES = {
    "policy": "Policy(decide)",
    "app": "App(sources={'input': camera}, functions={'detect': detect})",
}


@dataclass(frozen=True)
class Program:
    """It pickles whole, so a process that shares no disk with the user can run it."""

    defined: Policy | App
    own_sha256: str
    """Of its file alone, or of an object's own functions."""
    hashes: dict[str, str] = field(default_factory=dict)
    """Of its modules and data files, by their paths from its folder."""
    source: bytes | None = field(default=None, repr=False)
    filename: str = ""
    files: dict[str, bytes] = field(default_factory=dict, repr=False)
    """What `hashes` are of. An object has read its data already, and needs none."""

    @property
    def policy(self) -> Policy:
        assert isinstance(self.defined, Policy)
        return self.defined

    @property
    def app(self) -> App:
        assert isinstance(self.defined, App)
        return self.defined

    @property
    def sha256(self) -> str:
        return _joint_hash(self.own_sha256, self.hashes)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.source is None:
            path = [str(Path(each).absolute()) for each in sys.path]
            return _unpickled, (cloudpickle.dumps(self.defined), self.own_sha256, self.hashes, path)
        name = self.defined.name if isinstance(self.defined, Policy) else None
        return _received, (self.source, self.filename, self.files, name)


PolicySource = str | os.PathLike[str] | Policy | Program
PolicySources = PolicySource | Sequence[PolicySource]
AppSource = str | os.PathLike[str] | App | Program


def load_program(
    source: PolicySource | AppSource | None,
    sha256: str | None = None,
    hashes: Mapping[str, str] | None = None,
    kind: Kind = "policy",
) -> Program | None:
    """`sha256` and `hashes` are a run's. Files that do not have them are refused before any of them runs."""
    if source is None:
        return None
    if isinstance(source, Policy | App | Program) and isinstance(source, _CLASSES[kind] | Program):
        program = source if isinstance(source, Program) else _of_object(source)
        what = _title(program.defined)
    elif isinstance(source, str | os.PathLike):
        path = user_path(source)
        what, text = str(path), _read_source(path, kind)
        found = _hashes_of({name: _content(path.parent, name) for name in hashes or ()})
        _check_hashes(what, _hash_of_file(text), found, sha256, hashes)
        program = _executed(text, path.absolute(), kind)
    else:
        raise InputError(
            f"{kind}: expected a Python file or a dwcnc.{kind}.{_CLASSES[kind].__name__}, "
            f"got {type(source).__name__}"
        )
    # A run of the first release recorded no modules, even if its policy found some.
    _check_hashes(what, program.own_sha256, program.hashes if hashes else {}, sha256, hashes)
    return program


def load_app(source: AppSource | None) -> Program | None:
    return load_program(source, kind="app")


def _title(defined: Policy | App) -> str:
    return f"the policy {defined.name!r}" if isinstance(defined, Policy) else "the app"


def load_programs(sources: Sequence[PolicySource]) -> list[Program]:
    """Files whose policies have one name are called by their own names, or if need be by their paths."""
    programs = [program for source in sources if (program := load_program(source))]
    for shortened in (os.path.basename, os.path.relpath):
        uses = Counter(each.policy.name for each in programs)
        programs = [
            _renamed(each, shortened(each.filename).removesuffix(".py"))
            if each.source and uses[each.policy.name] > 1
            else each
            for each in programs
        ]
    for name, count in Counter(each.policy.name for each in programs).items():
        if count > 1:
            raise InputError(f"two policies are named {name!r}: give each once, with a `name` of its own")
    return programs


def _renamed(program: Program, name: str | None) -> Program:
    """An app has no name."""
    return program if name is None else replace(program, defined=replace(program.policy, name=name))


def _read_source(path: Path, kind: Kind) -> bytes:
    try:
        with path.open("rb") as file:
            text = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        hint = (
            ""
            if path.suffix or kind == "app"
            else f"; a built-in policy is chosen with --set policy.name={path}"
        )
        raise InputError(f"cannot read the {kind} {path}: {error.strerror or error}{hint}") from None
    if len(text) > _LARGEST_FILE:
        raise InputError(f"{path}: {'a policy' if kind == 'policy' else 'an app'}'s file is at most 1 MiB")
    return text


def _executed(source: bytes, path: Path, kind: Kind, files: dict[str, bytes] | None = None) -> Program:
    """`files` are its modules and data, if they are known."""
    try:
        package = Package(source, path, files)
        with contextlib.redirect_stdout(sys.stderr):
            module = package.run()
    except (Exception, SystemExit) as error:
        cause = error.msg if isinstance(error, SyntaxError) else error
        place = users_line(error, str(path)) or f"{path}: "
        raise InputError(f"{place}{type(error).__name__}: {cause}") from None
    if not isinstance(defined := vars(module).get(kind), _CLASSES[kind]):
        raise InputError(f"{path}: expected a line such as: {kind} = {_EXAMPLES[kind]}")
    if files is None:
        files = _declared(defined, path.parent) | package.sources
    return Program(defined, _hash_of_file(source), _hashes_of(files), source, str(path), files)


def _received(source: bytes, filename: str, files: dict[str, bytes], name: str | None) -> Program:
    """Where the user's folder is out of reach or has changed, the program gets a copy for its lifetime."""
    path = Path(filename)
    kind: Kind = "app" if name is None else "policy"
    if _holds(path.parent, files):
        return _renamed(_executed(source, path, kind, files), name)
    folder = tempfile.TemporaryDirectory(prefix=f"dwcnc-{kind}-")
    for each, content in (files | {path.name: source}).items():
        Path(folder.name, each).parent.mkdir(parents=True, exist_ok=True)
        Path(folder.name, each).write_bytes(content)
    program = _renamed(_executed(source, Path(folder.name, path.name), kind, files), name)
    weakref.finalize(program, folder.cleanup)
    return program


def _holds(folder: Path, files: Mapping[str, bytes]) -> bool:
    try:
        return all(_content(folder, name) == content for name, content in files.items())
    except InputError:
        return False


def _unpickled(pickled: bytes, own_sha256: str, hashes: dict[str, str], path: list[str]) -> Program:
    """An object's functions may be in modules that only its sender's `path` leads to."""
    sys.path += [each for each in path if each not in sys.path]
    return Program(cloudpickle.loads(pickled), own_sha256, hashes)


def _of_object(defined: Policy | App) -> Program:
    """Its hash is of its own functions and its `files`. A change in what they call shows in the digest."""
    functions: list[Any]
    if isinstance(defined, Policy):
        functions, more = [defined.decide], defined.wraps.name if defined.wraps else ""
    else:
        named = sorted([*defined.sources.items(), *defined.functions.items()], key=lambda each: each[0])
        functions, more = [each for _, each in named], repr([name for name, _ in named])
    functions = [inspect.unwrap(getattr(each, "py_func", each)) for each in functions]
    code = getattr(functions[0], "__code__", None) if functions else None
    folder = Path(code.co_filename).absolute().parent if code else Path.cwd()
    if not all((folder / name).exists() for name in defined.files):
        folder = Path.cwd()
    text = "".join(map(_text_of, functions)) + more
    return Program(defined, hashlib.sha256(text.encode()).hexdigest(), _hashes_of(_declared(defined, folder)))


def _text_of(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        return str(getattr(function, "__qualname__", type(function).__qualname__))


def _declared(defined: Policy | App, folder: Path) -> dict[str, bytes]:
    """A folder among its `files` stands for all that is in it."""
    files, size = {}, 0
    for given in defined.files:
        place = folder / _inside(folder, os.fspath(given))
        paths = sorted(each for each in place.rglob("*") if each.is_file()) if place.is_dir() else [place]
        for name in (each.relative_to(folder) for each in paths):
            if "__pycache__" not in name.parts:
                files[name.as_posix()] = content = _content(folder, name.as_posix())
                if (size := size + len(content)) > _MOST_DATA_BYTES:
                    raise InputError(f"the files of {_title(defined)} are more than 256 MiB")
    return files


def _inside(folder: Path, name: str) -> Path:
    path = Path(name)
    for root in (folder, folder.resolve()):
        path = path.relative_to(root) if path.is_relative_to(root) else path
    if path.is_absolute() or ".." in path.parts or not path.parts or "\0" in name:
        raise InputError(f"its `files` must lie in its folder, {folder}, and {name!r} does not")
    return path


def _content(folder: Path, name: str) -> bytes:
    """Up to one byte more than a program may have."""
    path = folder / _inside(folder, name)
    try:
        if path.exists() and not path.is_file():
            raise OSError("it is not a regular file")
        with path.open("rb") as file:
            return file.read(min(path.stat().st_size, _MOST_DATA_BYTES + 1))
    except OSError as error:
        raise InputError(f"cannot read the declared file {path}: {error.strerror or error}") from None


def _check_hashes(
    what: str, own: str, found: Mapping[str, str], sha256: str | None, hashes: Mapping[str, str] | None
) -> None:
    if sha256 in (None, joint := _joint_hash(own, found)):
        return
    changed = sorted({name for name, _ in found.items() ^ (hashes or {}).items()})
    cause = f"its SHA-256 is {joint}, and the run's is {sha256}"
    raise InputError(f"{what} is not what the run used: {f'{changed[0]} differs' if changed else cause}")


def _joint_hash(own: str, hashes: Mapping[str, str]) -> str:
    return hashlib.sha256(json.dumps([own, sorted(hashes.items())]).encode()).hexdigest() if hashes else own


def _hashes_of(files: Mapping[str, bytes]) -> dict[str, str]:
    """An empty module counts as a blank line, which is how it goes to a swarm."""
    return {
        name: _hash_of_file(content or b"\n") if name.endswith(".py") else hashlib.sha256(content).hexdigest()
        for name, content in sorted(files.items())
    }


def _hash_of_file(source: bytes) -> str:
    """Line ends do not count, since git may change them."""
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()
