"""The post over ZeroMQ: one bound PULL socket, and a PUSH socket for each peer."""

import contextlib
import errno
import os
import re
import resource
import socket
import tempfile
from pathlib import Path
from time import monotonic

import zmq
import zmq.backend

from dwcnc.cluster.messaging.keys import SEAL_BYTES, RunKey, guard_inbox, guard_outlet, is_local
from dwcnc.cluster.messaging.knocking import Knocker
from dwcnc.cluster.messaging.messages import COORDINATOR, LARGEST_MESSAGE
from dwcnc.errors import Error, InputError
from dwcnc.model.faults.events import Sign
from dwcnc.scenario.limits import MAX_NODES

_LINGER_MS = 500
_SPARE_SOCKETS = 2000  # one that is closed still counts for a moment
_NOBLOCK, _RCVTIMEO = int(zmq.NOBLOCK), int(zmq.RCVTIMEO)
_send, _receive = zmq.backend.Socket.send, zmq.backend.Socket.recv  # without the Python layer above them
_EVERY_INTERFACE = "tcp://0.0.0.0:"
_LONGEST_FOLDER = 60  # a socket's whole path ends at about 100 bytes


def user_address(text: str) -> str:
    """As an option gives it: unlike an address in a message, it may name its host."""
    match = re.fullmatch(r"tcp://[\w.-]+:(\*|\d{1,5})|ipc:///.+", text)
    if not match or (match[1] not in (None, "*") and int(match[1]) > 65_535):
        raise InputError(f"expected an address such as tcp://HOST:PORT or ipc:///PATH; got {text!r}")
    return text


def socket_folder() -> tempfile.TemporaryDirectory[str]:
    """A folder for ipc sockets that no other user can enter."""
    home = tempfile.gettempdir()
    return tempfile.TemporaryDirectory(
        prefix="dwcnc-", dir=home if len(os.fsencode(home)) <= _LONGEST_FOLDER else "/tmp"
    )


class SocketPost:
    def __init__(self, listen: str | None, coordinator: str | None = None, key: RunKey | None = None) -> None:
        """Without `listen`, receive on a free port of the interface that leads to the coordinator.

        With `key`, talk only to processes that have it too.
        """
        self.address = ""
        self.messages_sent = self.bytes_sent = self.unsent = 0
        with contextlib.suppress(ValueError, OSError):  # the coordinator needs about four files a node
            most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
            resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
        self.context = zmq.Context()
        sockets_a_peer = 1 if coordinator else 2  # the coordinator also has a witness
        self.context.set(zmq.MAX_SOCKETS, sockets_a_peer * MAX_NODES + _SPARE_SOCKETS)
        self._listen, self._coordinator, self._key = listen, coordinator, key
        self._peers: dict[int, zmq.Socket[bytes]] = {}
        self._witnesses: dict[int, zmq.Socket[bytes]] = {}
        self._addresses: dict[int, str] = {}
        self._knocker = Knocker()
        self._inbox = self.context.socket(zmq.PULL)
        # A message past our own limit is counted. Far past it, ZeroMQ cuts the connection without reading.
        self._inbox.setsockopt(zmq.MAXMSGSIZE, 4 * LARGEST_MESSAGE)
        self._pause_ms, self._seal_bytes = 0, SEAL_BYTES if key else 0
        if key:
            guard_inbox(self._inbox, key)
        if listen:
            try:
                self._bind(listen)
            except Error:
                self.close()
                raise
        if coordinator:
            self.find_coordinator()

    def fileno(self) -> int:
        """Readable when messages may have come. It signals only a change, so take them all."""
        return self._inbox.fileno()

    def take(self) -> list[bytes]:
        """A message, if one is there. Asking whether one is costs a system call, and trying does not."""
        try:
            return [_receive(self._inbox, _NOBLOCK)]
        except zmq.Again:
            return []

    def gather(self, count: int, until: float) -> list[bytes]:
        """Wait for `count` messages, but not much past the time `until`. If none comes, none is left."""
        inbox, batch = self._inbox, []
        pause_ms = 1 << int(max(0.0, 250 * (until - monotonic()))).bit_length()  # at most half of the time
        if pause_ms != self._pause_ms:  # seldom, since it is a power of two
            inbox.setsockopt(_RCVTIMEO, pause_ms)
            self._pause_ms = pause_ms
        try:
            while True:
                batch.append(_receive(inbox))
                if len(batch) == count or monotonic() > until:
                    return batch
        except zmq.Again:
            return batch

    def connect(self, peer: int, address: str, afresh: bool = False) -> None:
        if self._addresses.get(peer) == address and not afresh:
            return
        for outlets in (self._peers, self._witnesses):
            if peer in outlets:
                outlets.pop(peer).close(linger=0)
        self._addresses.pop(peer, None)
        with contextlib.suppress(zmq.ZMQError):  # what is sent to this peer then counts as unsent
            self._peers[peer], self._addresses[peer] = self._outlet(address), address
            if self._coordinator is None and not is_local(address):
                self._witnesses[peer] = self._outlet(address, only_if_connected=True)

    def diagnose(self, peers: list[int]) -> dict[int, Sign]:
        """A container that was killed loses its address, as does one that was unplugged.

        Only the first has closed its connections, which the coordinator sees by an idle one: a witness.
        """
        known = {peer: self._addresses[peer] for peer in peers if peer in self._addresses}
        signs: dict[int, Sign] = {peer: "unreachable" for peer in peers if peer not in known}
        signs |= self._knocker.knock(known)
        for peer, sign in signs.items():
            witness = self._witnesses.get(peer)
            if sign == "unreachable" and witness and not witness.poll(0, zmq.POLLOUT):
                signs[peer] = "exit"
        return signs

    def send(self, peer: int, data: bytes) -> None:
        try:
            _send(self._peers[peer], data, _NOBLOCK)
        except (KeyError, zmq.Again):
            self.unsent += 1
        else:
            self.messages_sent += 1
            size = len(data) + self._seal_bytes
            self.bytes_sent += size + (2 if size < 256 else 9)  # ZeroMQ's framing

    def find_coordinator(self) -> None:
        """Look its name up here, not in ZeroMQ's I/O thread. A failure is tried again at the next call."""
        assert self._coordinator is not None
        if self._coordinator.startswith("ipc://"):
            if not self.address:
                self._bind(f"{self._coordinator}-{os.getpid()}")
            self.connect(COORDINATOR, self._coordinator, afresh=True)
            return
        host, _, port = self._coordinator.removeprefix("tcp://").rpartition(":")
        with contextlib.suppress(OSError), socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as route:
            route.connect((host, int(port)))  # picks the interface, and sends nothing
            own_host = route.getsockname()[0]
            if not self._listen and not self.address.startswith(f"tcp://{own_host}:"):
                self._bind(f"tcp://{own_host}:*")
            elif self._listen and self._listen.startswith(_EVERY_INTERFACE):  # no address to give to peers
                self.address = f"tcp://{own_host}:{self.address.rpartition(':')[2]}"
            self.connect(COORDINATOR, f"tcp://{route.getpeername()[0]}:{port}", afresh=True)

    def close(self) -> None:
        self._knocker.close()
        self.context.destroy(linger=_LINGER_MS)

    def _outlet(self, address: str, only_if_connected: bool = False) -> zmq.Socket[bytes]:
        outlet: zmq.Socket[bytes] = self.context.socket(zmq.PUSH)
        outlet.setsockopt(zmq.IMMEDIATE, only_if_connected)
        if self._key:
            guard_outlet(outlet, self._key)
        try:
            outlet.connect(address)
        except zmq.ZMQError:
            outlet.close(linger=0)
            raise
        return outlet

    def _bind(self, address: str) -> None:
        if address.startswith("ipc://"):
            _check_free(address)
        try:
            self._inbox.bind(address)
        except zmq.ZMQError as error:
            raise Error(f"cannot listen on {address}: {os.strerror(error.errno or 0)}") from None
        self.address = self._inbox.getsockopt_string(zmq.LAST_ENDPOINT)


def _check_free(address: str) -> None:
    """ZeroMQ deletes whatever is at the path that it binds. Only a socket that nobody listens at may go."""
    path = address.removeprefix("ipc://")
    if not os.path.lexists(path):
        return
    if Path(path).is_symlink() or not Path(path).is_socket():
        raise InputError(f"cannot listen on {address}: that would replace a file. Name a new path")
    with contextlib.closing(Knocker()) as knocker:
        if knocker.knock({0: address}).get(0) != "exit":
            raise Error(f"cannot listen on {address}: {os.strerror(errno.EADDRINUSE)}")
