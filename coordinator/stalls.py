"""Why a slot has stalled although every member is alive, judged from what each says it waits for."""

from collections.abc import Iterable

from coordinator.roster import Seat
from dwcnc.cluster.messaging.messages import CHANNEL, COORDINATOR, Kind


def broken_pairs(members: Iterable[Seat], attempt: tuple[int, int]) -> set[tuple[int, int]]:
    """The pairs, lower first, of which one has sent a message that the other still waits for.

    A member that waits for a peer who is itself held up is not at fault, and neither is that peer.
    """
    steps: dict[int, int] = {}
    waits: dict[int, list[int]] = {}
    broken = set()
    for seat in members:
        assert seat.heartbeat is not None
        if seat.attempt != attempt:
            broken.add((COORDINATOR, seat.index))
            continue
        steps[seat.index] = Kind.DONE if seat.heartbeat.step == Kind.TICK else seat.heartbeat.step
        waits[seat.index] = seat.heartbeat.waiting_for
    for member, peers in waits.items():
        # Each message is sent on reaching the step that waits for its kind, or on passing it.
        broken |= {
            (min(member, peer), max(member, peer)) for peer in peers if steps.get(peer, -1) >= steps[member]
        }
    return broken


def unreachable_nodes(broken: set[tuple[int, int]]) -> set[int]:
    """The nodes that are cut off from the channel server or the coordinator."""
    return {node for other, node in broken if other in (CHANNEL, COORDINATOR) and node != CHANNEL}


class Probes:
    """Pairs that could not reach each other keep pinging, and count as mended once both have been heard."""

    def __init__(self) -> None:
        self._unheard: set[tuple[int, int]] = set()  # (who listens, for whom)

    def start(self, one: int, other: int) -> None:
        self._unheard |= {(one, other), (other, one)}

    def heard(self, member: int, peers: list[int]) -> None:
        self._unheard -= {(member, peer) for peer in peers}

    def pending(self, one: int, other: int) -> bool:
        return (one, other) in self._unheard or (other, one) in self._unheard

    def targets(self, member: int) -> list[int]:
        return sorted(listener for listener, peer in self._unheard if peer == member)
