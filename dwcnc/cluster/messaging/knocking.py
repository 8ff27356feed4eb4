"""Finds out why processes have gone quiet, by knocking at their ports."""

import errno
import selectors
import socket
import time
from collections.abc import Mapping
from contextlib import ExitStack

from dwcnc.model.faults.events import Sign

_PATIENCE_SECONDS = 0.25
_SIGNS: dict[int, Sign] = {
    0: "silence",
    errno.EAGAIN: "silence",
    errno.ECONNREFUSED: "exit",
    errno.ENOENT: "exit",
}
"""The kernel still answers for a process that hangs, and refuses for one that has ended."""


def knock(addresses: Mapping[int, str]) -> dict[int, Sign]:
    """All at once, so that a host with many members costs one wait. Nothing is sent."""
    errors = {}
    with ExitStack() as sockets, selectors.DefaultSelector() as selector:
        for peer, address in addresses.items():
            scheme, _, place = address.partition("://")
            host, _, port = place.rpartition(":")
            try:
                door = sockets.enter_context(
                    socket.socket(socket.AF_UNIX if scheme == "ipc" else socket.AF_INET)
                )
                door.setblocking(False)
                errors[peer] = door.connect_ex(place if scheme == "ipc" else (host, int(port)))
            except (OSError, OverflowError):
                errors[peer] = errno.EHOSTUNREACH
            if errors[peer] == errno.EINPROGRESS:
                selector.register(door, selectors.EVENT_WRITE, (peer, door))
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while selector.get_map() and (answered := selector.select(deadline - time.monotonic())):
            for key, _ in answered:
                peer, door = key.data
                errors[peer] = door.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
                selector.unregister(door)
    return {peer: _SIGNS.get(error, "unreachable") for peer, error in errors.items()}
