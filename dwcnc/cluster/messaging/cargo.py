"""A message with an app's bytes, which may be far longer than any other. It travels in pieces.

A piece is its place, how many there are, and runs of bytes, each with the number of the content that it is
of. The first also has the message's own kind and body, and how many contents there are.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from dwcnc.cluster.messaging.messages import BadMessage, Kind, Message, encode
from dwcnc.errors import Error
from dwcnc.scenario.limits import MAX_FRAMES

_PIECE_BYTES = 2**21
"""A socket queues 1,000 messages, so a link carries at most 2 GB in a slot."""
_MOST_PIECES = 1000


class Cargo(NamedTuple):
    """The body of a message that came in pieces."""

    body: Any
    contents: list[bytes]


def pieces(kind: int, run: int, epoch: int, slot: int, sender: int, cargo: Cargo) -> Iterator[bytes]:
    groups: list[list[tuple[int, memoryview]]] = [[]]
    room = _PIECE_BYTES
    for index, content in enumerate(cargo.contents):
        left = memoryview(content)
        while left:
            if not room:
                groups.append([])
                room = _PIECE_BYTES
            groups[-1].append((index, part := left[:room]))
            left, room = left[room:], room - len(part)
    if len(groups) > _MOST_PIECES:
        raise Error(
            f"over {_MOST_PIECES * _PIECE_BYTES // 2**20:,} MiB are to cross one link in a slot: "
            "use shorter slots"
        )
    for place, group in enumerate(groups):
        head = None if place else (kind, cargo.body, len(cargo.contents))
        yield encode(Kind.PIECE, run, epoch, slot, sender, (place, len(groups), head, group))


class Hold:
    """Gathers each sender's pieces, in any order. Those of a later attempt take the place of the rest."""

    def __init__(self) -> None:
        self._pieces: dict[int, tuple[tuple[int, int], dict[int, Sequence[Any]]]] = {}

    def add(self, piece: Message) -> Message | None:
        """The whole message, once this was its last piece. Raises BadMessage."""
        _, run, epoch, slot, sender, body = piece
        attempt, own = self._pieces.get(sender, ((-1, -1), {}))
        if (epoch, slot) < attempt:
            raise BadMessage("stale")
        if (epoch, slot) > attempt:
            self._pieces[sender] = _, own = (epoch, slot), {}
        try:
            place, count, *_ = body
            if not 0 <= place < count <= _MOST_PIECES:
                raise BadMessage
            own[place] = body
            if len(own) < count:
                return None
            whole = [own.pop(each) for each in range(count)]
            kind, inner, contents = whole[0][2]
            parts: dict[int, list[bytes]] = {}
            for index, part in (each for piece in whole for each in piece[3]):
                parts.setdefault(index, []).append(part)
            if not (0 < kind <= Kind.DONE and contents <= MAX_FRAMES):
                raise BadMessage
            return (
                kind,
                run,
                epoch,
                slot,
                sender,
                Cargo(inner, [b"".join(parts.get(e, ())) for e in range(contents)]),
            )
        except (TypeError, ValueError, LookupError):
            raise BadMessage from None
