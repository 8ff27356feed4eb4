"""Counts the control bytes that a node hands to its sockets."""

from collections.abc import Iterable

from dwcnc.cluster.station import Station


class Meter:
    """It holds memory views, because they add to single numbers several times faster than arrays do."""

    def __init__(self, station: Station) -> None:
        unicast, air = station.tally.arrays.unicast[0], station.tally.arrays.air[0]
        self._messages, self._bytes = unicast["messages"].data, unicast["bytes"].data
        self._air_messages, self._air_bytes = air["messages"].data, air["bytes"].data
        self._spent = station.mail.outboxes["air_bytes"].data
        self._header_bytes = int(station.network.control["header_bytes"][0])

    def count(self, kind: int, links: Iterable[int], size: int, messages: int = 1) -> None:
        """A payload of `size` bytes to each of `links`, and once on the air. One in a frame is 0 messages."""
        for j in links:
            self._messages[kind, j] += messages
            self._bytes[kind, j] += size
        size += messages * self._header_bytes
        self._air_messages[kind] += messages
        self._air_bytes[kind] += size
        self._spent[0] += size
