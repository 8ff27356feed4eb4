"""Finds out whether processes that have gone quiet still run, by knocking at their ports.

ZeroMQ greets each new connection from a thread of its own, which needs neither the main thread nor Python's
lock. So a process greets however long its policy takes, and not if it is stopped, ended or cut off.
"""

import errno
import selectors
import socket
import time
from collections.abc import Mapping

from dwcnc.model.faults.events import Sign

_KNOCK_SECONDS = 0.25
_GREETING = b"\xff"  # its first byte: ZeroMQ RFC 23
_SIGNS: dict[int | None, Sign] = {
    errno.EAGAIN: "silence",
    errno.ECONNREFUSED: "exit",
    errno.ECONNRESET: "exit",
    errno.ENOENT: "exit",
}
"""The kernel still lets a caller in for a process that is stopped, and refuses for one that has ended."""


class Knocker:
    """A knock that gets no answer stays open for the next call, so a far or crowded host may greet late."""

    def __init__(self) -> None:
        self._unanswered: dict[tuple[int, str], socket.socket] = {}

    def knock(self, addresses: Mapping[int, str]) -> dict[int, Sign]:
        """The signs of those that do not greet. All are tried at once, and nothing is sent.

        Open knocks at any others are given up: an old greeting must not pass for a sign of life.
        """
        signs: dict[int, Sign] = dict.fromkeys(addresses, "unreachable")
        with selectors.DefaultSelector() as selector:
            for peer, address in addresses.items():
                try:
                    door = self._unanswered.pop((peer, address), None) or _call(address)
                    selector.register(door, selectors.EVENT_WRITE, ((peer, address), door))
                except OSError as failure:
                    signs[peer] = _SIGNS.get(failure.errno, "unreachable")
            self.close()
            deadline = time.monotonic() + _KNOCK_SECONDS
            while selector.get_map() and (ready := selector.select(deadline - time.monotonic())):
                for key, _ in ready:
                    (peer, _), door = key.data
                    try:
                        if door.recv(1) == _GREETING:
                            del signs[peer]
                        else:
                            signs[peer] = "exit"
                    except BlockingIOError:  # connected, and not greeted yet
                        signs[peer] = "silence"
                        selector.modify(door, selectors.EVENT_READ, key.data)
                        continue
                    except OSError as failure:
                        signs[peer] = _SIGNS.get(failure.errno, "unreachable")
                    selector.unregister(door)
                    door.close()
            self._unanswered = dict(key.data for key in selector.get_map().values())
        return signs

    def close(self) -> None:
        while self._unanswered:
            self._unanswered.popitem()[1].close()


def _call(address: str) -> socket.socket:
    """Start to connect, without waiting. Raises OSError."""
    scheme, _, place = address.partition("://")
    host, _, port = place.rpartition(":")
    door = socket.socket(socket.AF_UNIX if scheme == "ipc" else socket.AF_INET)
    door.setblocking(False)
    try:
        error = door.connect_ex(place if scheme == "ipc" else (host, int(port)))
    except (OSError, OverflowError):
        error = errno.EINVAL
    if error not in (0, errno.EINPROGRESS):
        door.close()
        raise OSError(error, address)
    return door
