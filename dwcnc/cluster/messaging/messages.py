"""The messages, and the post that takes them.

On the wire, a message is one msgpack array: kind, run, epoch, slot, sender, body.
"""

import io
import itertools
import re
import types
import zipfile
import zlib
from collections.abc import Callable, Collection, Mapping
from enum import IntEnum, auto
from functools import cache, partial
from typing import Any, NamedTuple, Protocol, TypeVar, get_args, get_origin, get_type_hints

import msgpack
import numpy as np

from dwcnc.jit.arrays import Array, Ragged, taken_apart
from dwcnc.model.air.carrier import SENSE
from dwcnc.model.faults.events import Sign
from dwcnc.slot.rounds import AIR, CARRIER, ROUND_COUNT, RTS

CHANNEL, COORDINATOR = -1, -2
"""Senders that are not nodes. A node is its index."""

BY_WIRE = 2**16
"""Added to the sender of what goes over a wire, since two nodes may have a radio link as well."""

BEATS_PER_TIMEOUT = 6
LARGEST_MESSAGE = 16 * 2**20
DROP_REASONS = ("malformed", "oversized", "stale", "foreign", "unsent")
_ADDRESS = re.compile(r"tcp://\d{1,3}(\.\d{1,3}){3}:\d{1,5}|ipc:///[^\0]{1,106}")

Message = tuple[int, int, int, int, int, Any]
Body = TypeVar("Body")
Blob = bytes


class Kind(IntEnum):
    """Up to DONE, those of one slot in order. The numbers left out are `ROUND_KINDS`."""

    TICK = 0
    SENSE = 1 + CARRIER  # to the channel server
    CLEAR = 2 + CARRIER  # and back
    BID = 2 + RTS  # likewise
    GRANT = 3 + RTS
    FRAME = 3 + AIR
    LAYERS = 4 + AIR
    DONE = 4 + ROUND_COUNT
    TURN = auto()  # when receivers give their feedback one by one
    # Membership
    HEARTBEAT = auto()
    WELCOME = auto()
    BEAT = auto()
    PING = auto()
    CRASH = auto()
    FINISH = auto()
    FINAL = auto()
    FAILURE = auto()
    PIECE = auto()  # of a message with an app's bytes: see `cargo`


ROUND_KINDS = tuple(kind for kind in range(1, Kind.DONE) if kind not in (Kind.SENSE, Kind.BID, Kind.FRAME))
"""The kind that a node waits for in each round. A member's `step` is the kind that it waits for."""


class BadMessage(Exception):
    """The peer's mistake, not ours: the message is dropped and counted."""

    def __init__(self, reason: str = "malformed") -> None:
        self.reason = reason


class Statistics(NamedTuple):
    """One process's totals so far."""

    messages: int
    bytes: int
    dropped: list[int]  # by DROP_REASONS
    step_seconds: list[float]  # by the Kind waited for


class Heartbeat(NamedTuple):
    """Registration and heartbeat in one. The envelope has the attempt that the member is in."""

    name: str | None  # None for the channel server
    incarnation: int
    address: str
    pid: int
    spare: bool  # it replaces a process that was killed, and waits for a restore
    ticket: int  # of the last welcome
    step: int
    waiting_for: list[int]
    pinged_by: list[int]
    statistics: Statistics


class Welcome(NamedTuple):
    """All that a member needs. It starts afresh from each, which is how an evicted node is fenced."""

    incarnation: int
    ticket: int
    seat: int  # the node's index, or CHANNEL
    timeout: float
    policy: bytes  # its name and hash, and an app's hash and recipes, as JSON. No code is ever sent.
    arrays: bytes


class Tick(NamedTuple):
    """Starts an attempt at a slot, and commits the slot before."""

    committed_epoch: int
    crashed: list[int]
    asleep: list[int]
    cuts: list[tuple[int, int]]
    addresses: list[tuple[int, str]]  # of the member's peers, in the first tick of an epoch
    reconnect: bool  # replace the connections to them
    checkpoint: bool  # nodes add their state to Done
    layout: list[bytes]  # the member's part of it, in the first tick of an epoch, if links change


class Done(NamedTuple):
    queued: int
    places: bytes  # the words of the node's tally that are not 0: where they are, as uint32
    counts: bytes  # and their values, as int64
    arrived: bytes  # TAG records
    messages: int  # sent so far, so that a crash loses none of the count
    bytes: int
    charge: Blob  # its CHARGE record, if there are batteries: the coordinator keeps it through a crash
    state: Blob  # after the slot, if the tick asked for it and it is not too large
    frames: Blob  # ENDED records of those that ended here, and as `queued` of those that came


class Final(NamedTuple):
    queued_tags: bytes
    policy_state: Blob  # the node's `view.state`, under a user's policy
    statistics: Statistics


class Post(Protocol):
    """All that a core can do to the outside. Sockets stand behind it, or a test's network."""

    address: str
    """Where this process receives."""
    messages_sent: int
    bytes_sent: int
    unsent: int
    """Messages dropped because the peer's queue was full or its address unknown."""

    def connect(self, peer: int, address: str, afresh: bool = False) -> None:
        """Say where `peer` is. `afresh` replaces a connection that may have died without a word."""

    def send(self, peer: int, data: bytes) -> None:
        """Never blocks, and promises nothing."""

    def diagnose(self, peers: list[int]) -> dict[int, Sign]:
        """Why each has gone quiet, without those that are only busy. This may take a moment.

        An answer that is slow to come counts in the next call, if that asks after the same peer.
        """

    def find_coordinator(self) -> None:
        """Connect to the coordinator anew. This may change `address`."""


pack = msgpack.Packer().pack

SILENCE: bytes = pack(None)
"""In place of a control message's payload, so that the peer knows not to wait. It is emulator traffic."""


_STARTS = [pack((kind, *[None] * 5))[:2] for kind in range(Kind.DONE)]


def encode(kind: int, run: int, epoch: int, slot: int, sender: int, body: object) -> bytes:
    data: bytes = pack((kind, run, epoch, slot, sender, body))
    return data


def envelopes(run: int, epoch: int, slot: int, sender: int) -> list[bytes]:
    """For each kind within a slot, the start of a message, to which a payload is appended."""
    stamp = encode(Kind.TICK, run, epoch, slot, sender, None)[2:-1]
    return [start + stamp for start in _STARTS]


def payload(words: list[int]) -> bytes:
    """A control message as the protocol would send it: one word alone, or else an array."""
    data: bytes = pack(words[0] if len(words) == 1 else words)
    return data


def words_of(body: Any) -> list[Any]:
    return body if type(body) is list else [body]


def decode(data: bytes) -> Message:
    if len(data) > LARGEST_MESSAGE:
        raise BadMessage("oversized")
    try:
        message = msgpack.unpackb(data)
        kind, run, epoch, slot, sender, body = message
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException):
        raise BadMessage from None
    if not (
        type(message) is list and type(kind) is type(run) is type(epoch) is type(slot) is type(sender) is int
    ):
        raise BadMessage
    return kind, run, epoch, slot, sender, body


def sense_of(body: object) -> Array:
    """One SENSE record. All its numbers are times, counts or flags."""
    found = array_of(parse(bytes, body), SENSE)
    if len(found) != 1 or not all(0 <= each < 2**40 for each in found.item()):
        raise BadMessage
    return found


def parse(shape: type[Body], body: object) -> Body:
    """Check a decoded body against a type, and give its tuples their names."""
    parsed: Body = _parser(shape)(body)  # type: ignore[arg-type]
    return parsed


@cache
def _parser(shape: Any) -> Callable[[Any], Any]:
    origin, arguments = get_origin(shape), get_args(shape)
    if origin is list:
        item = _parser(arguments[0])
        return lambda value: list(map(item, _exactly(list, value)))
    if origin is types.UnionType:
        present = _parser(arguments[0])
        return lambda value: None if value is None else present(value)
    if origin is tuple or hasattr(shape, "_fields"):
        return _fields_parser(arguments or get_type_hints(shape).values(), getattr(shape, "_make", tuple))
    return partial(_exactly, shape)


def _fields_parser(shapes: Collection[Any], make: Callable[[Any], Any]) -> Callable[[Any], Any]:
    fields = [_parser(each) for each in shapes]
    # A tuple of plain values is checked in one look-up.
    choices = [get_args(each) if get_origin(each) is types.UnionType else [each] for each in shapes]
    plain = set(itertools.product(*choices))

    def parse_fields(value: Any) -> Any:
        if type(value) is not list or len(value) != len(fields):
            raise BadMessage
        if tuple(map(type, value)) in plain:
            return make(value)
        return make([field(each) for field, each in zip(fields, value, strict=True)])

    return parse_fields


def _exactly(kind: type, value: Any) -> Any:
    if type(value) is not kind:
        raise BadMessage
    return value


def checked_address(address: str) -> str:
    """Addresses are numeric, because looking up a name would block every socket of the process."""
    if not _ADDRESS.fullmatch(address):
        raise BadMessage
    return address


def array_of(data: bytes, dtype: np.dtype[Any]) -> Array:
    if len(data) % dtype.itemsize:
        raise BadMessage
    return np.frombuffer(data, dtype)


def pack_arrays(arrays: Mapping[str, Array | Ragged]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **taken_apart(arrays))  # type: ignore[arg-type]
    return buffer.getvalue()


def unpack_arrays(data: bytes) -> dict[str, Array]:
    try:
        with np.load(io.BytesIO(data), allow_pickle=False) as stored:
            return {name: stored[name] for name in stored}
    except (ValueError, TypeError, OSError, EOFError, zipfile.BadZipFile, zlib.error):
        raise BadMessage from None
