"""Finds out whether processes that have gone quiet still run, by knocking at their ports.

ZeroMQ greets each new connection from a thread of its own, which needs neither the main thread nor Python's
lock. So a process greets however long its policy takes, and not if it is stopped, ended or cut off.
"""

import errno
import selectors
import socket
import time
from collections.abc import Mapping
from contextlib import ExitStack

from dwcnc.model.faults.events import Sign

_PATIENCE_SECONDS = 0.25
_GREETING = b"\xff"  # its first byte: ZeroMQ RFC 23
_SIGNS: dict[int | None, Sign] = {
    errno.EAGAIN: "silence",
    errno.ECONNREFUSED: "exit",
    errno.ECONNRESET: "exit",
    errno.ENOENT: "exit",
}
"""The kernel still lets a caller in for a process that is stopped, and refuses for one that has ended."""


def knock(addresses: Mapping[int, str]) -> dict[int, Sign]:
    """The signs of those that do not greet. All are tried at once, and nothing is sent."""
    signs: dict[int, Sign] = dict.fromkeys(addresses, "unreachable")
    with ExitStack() as sockets, selectors.DefaultSelector() as selector:
        for peer, address in addresses.items():
            scheme, _, place = address.partition("://")
            host, _, port = place.rpartition(":")
            try:
                door = sockets.enter_context(
                    socket.socket(socket.AF_UNIX if scheme == "ipc" else socket.AF_INET)
                )
                door.setblocking(False)
                error = door.connect_ex(place if scheme == "ipc" else (host, int(port)))
            except (OSError, OverflowError):
                continue
            if error in (0, errno.EINPROGRESS):
                selector.register(door, selectors.EVENT_WRITE, (peer, door))
            else:
                signs[peer] = _SIGNS.get(error, "unreachable")
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while selector.get_map() and (answered := selector.select(deadline - time.monotonic())):
            for key, _ in answered:
                peer, door = key.data
                selector.unregister(door)
                try:
                    if door.recv(1) == _GREETING:
                        del signs[peer]
                    else:
                        signs[peer] = "exit"
                except BlockingIOError:  # connected, and not greeted yet
                    signs[peer] = "silence"
                    selector.register(door, selectors.EVENT_READ, key.data)
                except OSError as failure:
                    signs[peer] = _SIGNS.get(failure.errno, "unreachable")
    return signs
