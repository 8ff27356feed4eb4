"""Runs a policy's or an app's file, with the modules beside it.

Each is a package of its own, so two of them can each have a `helper.py`, and one that was edited is
never taken from an earlier import. Modules run from the very bytes that are hashed.
"""

import ast
import builtins
import contextlib
import hashlib
import importlib
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

PREFIX = "dwcnc_policy_"
_NEVER_BESIDE = {*sys.stdlib_module_names, "__main__", "dwcnc", "numba", "numpy"}


class Package(MetaPathFinder, Loader):
    def __init__(self, source: bytes, path: Path, known: Mapping[str, bytes] | None = None) -> None:
        """Its modules are among the `known` files, or else in the folder of `path`."""
        self.sources = {name: each for name, each in (known or {}).items() if name.endswith(".py")}
        """By their paths from that folder."""
        self._source, self._path, self._reads = source, path, known is None
        self._replaced: dict[str, ModuleType | None] | None = None
        self._follow_imports(source, ())
        identity = source + (repr((path, self.sources)).encode() if self.sources else b"")
        self._name = PREFIX + hashlib.sha256(identity).hexdigest()[:16]

    def run(self) -> ModuleType:
        """The policy's own module. Meanwhile the others also have their plain names, which pickles use."""
        for name in [name for name in sys.modules if name.startswith(f"{self._name}.")]:
            del sys.modules[name]
        sys.meta_path[:] = [each for each in sys.meta_path if getattr(each, "_name", "") != self._name]
        module = sys.modules[self._name] = ModuleType(self._name)
        module.__path__, module.__package__ = [], self._name
        sys.meta_path.append(self)
        self._replaced = {}
        try:
            self._execute(module, self._source, self._path)
        finally:
            for name, before in self._replaced.items():
                sys.modules.pop(name, None)
                sys.modules.update({name: before} if before else {})
            self._replaced, self._reads = None, False
            if not self.sources:
                sys.meta_path.remove(self)
        return module

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        """It is asked last, so a plain name comes here only if nothing installed has it."""
        first, *parts = name.split(".")
        if first != self._name:
            is_ours = self._replaced is not None and self._file([first, *parts])
            return ModuleSpec(name, self) if is_ours else None
        if file := self._file(parts):
            return ModuleSpec(name, self, is_package=file.endswith("/__init__.py"))
        return ModuleSpec(name, self, is_package=True) if self._is_folder(parts) else None

    def exec_module(self, module: ModuleType) -> None:
        first, *parts = module.__name__.split(".")
        if first != self._name:
            del sys.modules[module.__name__]
            self._import(module.__name__)
        elif file := self._file(parts):
            self._execute(module, self.sources[file], self._path.parent / file)

    def _execute(self, module: ModuleType, source: bytes, path: Path) -> None:
        own_builtins = vars(builtins) | {"__import__": self._import}
        vars(module).update(__file__=str(path), __builtins__=own_builtins)
        exec(compile(source, path, "exec"), vars(module))

    def _import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Sequence[str] = (), level: int = 0
    ) -> ModuleType:
        top = name.partition(".")[0]
        if level or not (f"{top}.py" in self.sources or self._is_folder([top])):
            return importlib.__import__(name, globals, locals, fromlist, level)
        module = importlib.__import__(f"{self._name}.{name}", globals, locals, fromlist)
        if self._replaced is not None:
            for private in [each for each in sys.modules if each.startswith(f"{self._name}.")]:
                plain = private.partition(".")[2]
                self._replaced.setdefault(plain, sys.modules.get(plain))
                sys.modules[plain] = sys.modules[private]
        return module if fromlist else sys.modules[f"{self._name}.{top}"]

    def _is_folder(self, parts: Sequence[str]) -> bool:
        return any(name.startswith("/".join([*parts, ""])) for name in self.sources)

    def _file(self, parts: Sequence[str]) -> str | None:
        """That of a dotted name, if it is beside the policy."""
        if not parts or parts[0] in _NEVER_BESIDE:
            return None
        for name in ("/".join([*parts, "__init__.py"]), "/".join(parts) + ".py"):
            if self._reads and name not in self.sources and name != self._path.name:
                with contextlib.suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
                    self.sources[name] = (self._path.parent / name).read_bytes()
                    self._follow_imports(self.sources[name], name.split("/")[:-1])
            if name in self.sources:
                return name
        return None

    def _follow_imports(self, source: bytes, package: Sequence[str]) -> None:
        """An import inside a function runs too late to be hashed, so all are looked up beforehand."""
        for parts in _imported(source, package) if self._reads else ():
            for length in range(len(parts)):
                self._file(parts[: length + 1])


def _imported(source: bytes, package: Sequence[str]) -> Iterator[list[str]]:
    """The dotted names that may be modules."""
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, ValueError, RecursionError):  # running it will say so
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (each.name.split(".") for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else ()
            middle = node.module.split(".") if node.module else ()
            yield from ([*start, *middle, each.name] for each in node.names)


def libraries_of(sources: Iterable[bytes]) -> set[str]:
    """The top-level names that they import."""
    return {parts[0] for source in sources for parts in _imported(source, ())}


def users_line(error: BaseException, filename: str) -> str:
    """`FILE:LINE: ` for the deepest place that the error passed in that file or its modules, if any."""
    places = [
        f"{frame.f_code.co_filename}:{line}: "
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename == filename or str(frame.f_globals.get("__name__")).startswith(PREFIX)
    ]
    if isinstance(error, SyntaxError) and Path(filename).parent in Path(error.filename or "").parents:
        places.append(f"{error.filename}:{error.lineno}: ")
    return places[-1] if places else ""
