"""Slot boundaries: start an attempt, gather its results, and commit it or try again."""

from typing import Any

from coordinator.books import Books
from coordinator.roster import Roster, Seat
from dwcnc.apps.payloads import Delivery
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.cargo import Cargo
from dwcnc.cluster.messaging.layouts import pack_layout
from dwcnc.cluster.messaging.messages import CHANNEL, BadMessage, Done, Kind, Tick, parse
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.timeline import Availability, Timeline
from dwcnc.model.layout import Layout, Layouts
from dwcnc.model.network import neighbors_of, row_of
from dwcnc.slot.resources import flat_nodes


class Slots:
    """Every change of membership raises the epoch, so a message from before it can never count."""

    def __init__(self, books: Books, timeline: Timeline, roster: Roster) -> None:
        self.books, self.timeline = books, timeline
        self.epoch = 0
        self.committed_epoch = 0
        self.availability = Availability()
        self.under_way = False
        self.states: dict[int, bytes] | None = None
        """Each living node's after this attempt, if they were asked for."""
        self._roster = roster
        self._waiting_for: set[int] = set()
        self._new_epoch, self._flat = True, frozenset[int]()
        network = books.recorder.experiment.network
        self._peers = {n: [CHANNEL, *neighbors_of(row_of(network, n))] for n in range(len(network.nodes))}
        self._peers[CHANNEL] = list(range(len(network.nodes)))
        self._layouts = Layouts(books.recorder.experiment.topology, network) if network.changes[0] else None
        self._links_change: int | None = None

    @property
    def attempt(self) -> tuple[int, int]:
        return self.epoch, self.books.slot

    @property
    def complete(self) -> bool:
        return self.under_way and not self._waiting_for

    def members(self) -> list[Seat]:
        """Those that the next attempt needs: the channel server, and the nodes that are awake or asleep."""
        return [seat for index, seat in self._roster.seats.items() if index not in self.availability.crashed]

    def take_planned(self) -> list[Event]:
        """Apply the faults that the scenario, or the log of a resumed run, has for this slot.

        Nodes whose battery has gone flat are put to sleep here too.
        """
        change = self.timeline.next_change()
        due = []
        for event in self.timeline.advance(self.books.slot):
            self.apply(event)
            due.append(event)
        charge = self.books.recorder.charge
        if change == self.books.slot or (charge.size and flat_nodes(charge) != self._flat):
            self.see_availability()
        return due

    def apply(self, event: Event) -> None:
        for node in event.crashed:
            seat = self._roster.seats[node]
            seat.state = None
            if event.origin == "detected":
                self._roster.fence(seat)
            elif node not in self.availability.crashed:
                self._roster.dismiss(seat, self.epoch)
        self.timeline.apply(event)
        self.books.stage_event(event)
        self.see_availability()

    def abandon(self) -> None:
        self.under_way, self._new_epoch = False, True
        self.books.abandon()

    def begin(self, reconnect: bool, checkpoint: bool) -> None:
        """Send the ticks. With `reconnect`, members replace their connections, which may have been reset."""
        members, availability, roster = self.members(), self.availability, self._roster
        self._new_epoch |= self.books.slot == self._links_change
        layout = self._lay_out() if self._new_epoch else None
        self.epoch += self._new_epoch
        self.states = {} if checkpoint else None
        tick = Tick(
            self.committed_epoch,
            sorted(availability.crashed),
            sorted(availability.asleep),
            sorted(availability.cuts),
            [],
            reconnect,
            checkpoint,
            [],
        )
        data = roster.encode(Kind.TICK, self.attempt, tick)
        for seat in members:
            if self._new_epoch:
                seat.playing, seat.spare, seat.state = True, False, None
                data = roster.encode(Kind.TICK, self.attempt, self._introducing(tick, seat.index, layout))
            roster.post.send(seat.index, data)
        self._waiting_for = {seat.index for seat in members} - {CHANNEL}
        self.under_way, self._new_epoch = True, False

    def _lay_out(self) -> Layout | None:
        if not self._layouts:
            return None
        self._links_change = self._layouts.next_change(self.books.slot)
        return self._layouts.at(self.books.slot)

    def _introducing(self, tick: Tick, member: int, layout: Layout | None) -> Tick:
        """The first tick of an epoch. Where links change, a node learns only of its present neighbours."""
        peers = self._peers[member]
        if layout and member != CHANNEL:
            layout, peers = layout.seen_by(member), [CHANNEL, *layout.neighbors(member)]
        addresses = self._roster.addresses(peers)
        return tick._replace(addresses=addresses, layout=pack_layout(layout) if layout else [])

    def take_done(self, attempt: tuple[int, int], node: int, body: Any) -> None:
        if not self.under_way or attempt != self.attempt or node not in self._waiting_for:
            raise BadMessage("stale")
        results = []
        if isinstance(body, Cargo):
            (body, frames), contents = parse(tuple[Done, list[tuple[int, int]]], body.body), body.contents
            results = [Delivery(*frame, content) for frame, content in zip(frames, contents, strict=False)]
        done = body if isinstance(body, Done) else parse(Done, body)
        self.books.stage(node, done)
        self.books.results += results
        self._waiting_for.remove(node)
        if self.states is not None:
            self.states[node] = done.state
        seat = self._roster.seats[node]
        seat.statistics = messages.Statistics(done.messages, done.bytes, *seat.statistics[2:])

    def commit(self) -> bool:
        """Returns whether the recorder is now up to date."""
        self.under_way, self.committed_epoch = False, self.epoch
        return self.books.commit(self.availability)

    def see_availability(self) -> None:
        self._flat = flat_nodes(self.books.recorder.charge)
        self.availability = self.timeline.availability().with_asleep(self._flat)
        self.abandon()
