"""The one thing that a core can do to the outside: send. Sockets stand behind it, or a test's network."""

from typing import Protocol

from dwcnc.model.faults.events import Sign


class Post(Protocol):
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
        """Why each has gone quiet, without those that are only busy. This may take a moment."""

    def find_coordinator(self) -> None:
        """Connect to the coordinator anew. This may change `address`."""


class Core(Protocol):
    """A process without its I/O: messages and the time go in, and messages come out through a `Post`."""

    wake_at: float
    """When `poll` is next due."""
    exit_code: int | None
    """Set when the process is to end."""

    @property
    def awaited(self) -> int:
        """How many messages are due shortly, and may be handed over together. Only speed depends on it."""

    def receive(self, data: bytes, now: float) -> None: ...

    def poll(self, now: float) -> None: ...


BEATS_PER_TIMEOUT = 6

EXIT_CRASHED = 75
"""The exit code of a process that was told to crash."""
