"""What an application's file needs. docs/apps.md is the manual."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from dwcnc.errors import InputError

__all__ = ["App"]


@dataclass(frozen=True)
class App:
    """Real code for a scenario's inputs and functions, by their names there.

    A source is called with its node's id and the frame's number. A function is called with the bytes of each
    thing that it takes. Both return bytes, and must return the same whenever they are given the same.
    `files` are data that the app's file reads, by their paths from there.
    """

    sources: Mapping[str, Callable[[str, int], bytes]]
    functions: Mapping[str, Callable[..., bytes]] = field(default_factory=dict)
    _: KW_ONLY
    files: Sequence[str | os.PathLike[str]] = ()

    def __post_init__(self) -> None:
        for key, example in (("sources", "{'input': camera}"), ("functions", "{'detect': detect}")):
            given = getattr(self, key)
            if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
                raise InputError(f"an app's `{key}` must map names to functions, such as {example}")
            for name in (name for name, each in given.items() if not callable(each)):
                raise InputError(f"an app's `{key}`: {name!r} is not a function")
        if not isinstance(self.files, list | tuple) or not all(
            isinstance(e, str | os.PathLike) for e in self.files
        ):
            raise InputError("an app's `files` must be a list of paths, such as ['weights.npz']")
