"""The bytes of the frames that one process holds. They live beside the slot, which has only their lengths."""

import ctypes
import hashlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.jit.calls import PYTHON_CALLBACK
from dwcnc.policies.modules import users_line
from dwcnc.policies.programs import Program
from dwcnc.scenario.limits import MAX_PAYLOAD_BYTES
from dwcnc.slot.lengths import MAKE
from dwcnc.slot.memory import World

_BYTES_BETWEEN_RELEASES = 32 * 2**20

Key = tuple[int, int, int]
"""A stream, a flow, and a frame's number."""


class AppFailure(Error):
    """A source or a function raised an exception, or returned something else than bytes."""


class Maker(NamedTuple):
    """Of a stream: a source if it `takes` nothing, and else a function."""

    name: str
    takes: Sequence[int]
    node: int
    """An input's own, or -1 for that of the flow."""


class Recipes(NamedTuple):
    """What an app needs to know of a scenario. A stream goes by its first commodity. JSON can hold it."""

    streams: Sequence[Sequence[int]]
    """[commodity]: those whose bytes its frames have. Several once joined, and none without the app."""
    makers: Sequence[Maker | None]
    """[stream]"""
    sources: Sequence[int]
    """[flow]: its node."""
    ids: Sequence[str]


class Delivery(NamedTuple):
    flow: int
    number: int
    content: bytes


class Cook:
    """Calls the app."""

    def __init__(self, program: Program, recipes: Recipes) -> None:
        self.recipes, self._program = recipes, program

    def maker(self, stream: int) -> Maker:
        return Maker(*self.recipes.makers[stream] or ())

    def make(self, key: Key, taken: Callable[[Key], bytes], node: int | None = None) -> bytes:
        """From the bytes that are `taken`. Raises AppFailure, which names the `node` if that is given."""
        (stream, flow, number), app, ids = key, self._program.app, self.recipes.ids
        name, takes, source = self.maker(stream)
        source = self.recipes.sources[flow] if source < 0 else source
        arguments: list[Any] = [taken((each, flow, number)) for each in takes] or [ids[source], number]
        function = (app.functions if takes else app.sources)[name]
        node = node if takes else source
        who = f"the {'function' if takes else 'source'} {name!r}" + (
            "" if node is None else f" at node {ids[node]!r}"
        )
        who += f", on frame {number:,} from {ids[self.recipes.sources[flow]]!r}"
        try:
            made = function(*arguments)
        except (Exception, SystemExit) as error:
            file = getattr(getattr(function, "__code__", None), "co_filename", self._program.filename)
            raise AppFailure(f"{who}: {users_line(error, file)}{type(error).__name__}: {error}") from None
        if not isinstance(made, bytes | bytearray | memoryview):
            raise AppFailure(f"{who}: it must return bytes, but returned {type(made).__name__}")
        if len(made := bytes(made)) > MAX_PAYLOAD_BYTES:
            raise AppFailure(
                f"{who}: it returned {len(made):,} bytes, and the limit is {MAX_PAYLOAD_BYTES // 2**20} MiB"
            )
        return made


class Payloads:
    """It answers the calls of its world. After a slot: `check`, take what was `delivered`, `release`."""

    def __init__(self, program: Program, recipes: Recipes, world: World) -> None:
        self.held: dict[Key, bytes] = {}
        self.delivered: list[Delivery] = []
        self._cook, self._streams, self._world = Cook(program, recipes), recipes.streams, world
        self._restored: set[Key] = set()
        self._failure: BaseException | None = None
        self._new_bytes = 0
        self._callback = PYTHON_CALLBACK(self._answer)
        world.work.callback[0] = ctypes.cast(self._callback, ctypes.c_void_p).value

    def keys(self, c: int, flow: int, number: int) -> list[Key]:
        return [(stream, flow, number) for stream in self._streams[c]]

    def get(self, key: Key) -> bytes:
        """What a restored frame had is made again when it is first needed, so no checkpoint holds bytes."""
        if key not in self.held and key in self._restored:
            self.held[key] = self._made_again(key)
        return self.held[key]

    def restore(self) -> None:
        """Once the world has its frames."""
        self.held, self.delivered, self._restored = {}, [], self._in_the_world()

    def check(self) -> None:
        """Raise what went wrong in the last slot. Nothing of that slot may then be kept."""
        if self._failure:
            raise self._failure

    def release(self) -> None:
        """The bytes of all frames that are no longer in the world."""
        if self.held:
            self.held = {key: self.held[key] for key in self._in_the_world() if key in self.held}
        self._new_bytes = 0

    def _in_the_world(self) -> set[Key]:
        store = self._world.store
        pool: Array = store.pool[: 1 + store.counts["used"][0]]
        frames = pool[pool["quanta"] > 0][["queue", "flow", "number"]].tolist()
        return {key for q, flow, number in frames for key in self.keys(q % len(self._streams), flow, number)}

    def _made_again(self, key: Key) -> bytes:
        if key not in self.held:
            self.held[key] = self._cook.make(key, self._made_again)
        return self.held[key]

    def _answer(self, event: int, queue: int, flow: int, number: int) -> int:
        """No exception can pass through compiled code, so the slot ends with empty frames."""
        node, c = divmod(queue, len(self._streams))
        key = self._streams[c][0], flow, number
        try:
            if self._failure:
                return 0
            if event == MAKE:
                self.held[key] = content = self._cook.make(key, self.get, node)
            else:
                copy = int(self._world.network.operations[c]["destinations"]).bit_length() - 1
                self.delivered.append(Delivery(flow + copy, number, content := self.get(key)))
            self._new_bytes += len(content)
            self._world.work.stirred[0] |= self._new_bytes > _BYTES_BETWEEN_RELEASES
            return len(content) if event == MAKE else int.from_bytes(hashlib.sha256(content).digest()[:7])
        except BaseException as error:
            self._failure, self._world.work.stirred[0] = error, 1
            return 0
