"""A node's side of the slot protocol, without I/O."""

import json
from itertools import pairwise
from typing import Any

from dwcnc.apps.payloads import Payloads, Recipes
from dwcnc.cluster.member import Identity, Member
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.cargo import Cargo, pieces
from dwcnc.cluster.messaging.messages import (
    BY_WIRE,
    CHANNEL,
    COORDINATOR,
    ROUND_KINDS,
    BadMessage,
    Done,
    Kind,
    Post,
    Welcome,
    parse,
)
from dwcnc.errors import Error
from dwcnc.jit.arrays import put_together
from dwcnc.model.network import Network
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import Program
from dwcnc.policies.view import NO_NAMES, Names
from dwcnc.slot.forwarding import NOBODY
from dwcnc.slot.queues import queued_tags
from dwcnc.slot.rounds import BYTES, FEEDBACK, FIRST_ACTION, ROUNDS
from node_agent import courier
from node_agent.antenna import Antenna
from node_agent.links import Links, Neighbors
from node_agent.station import Station

_TICK, _DONE = Kind.TICK, Kind.DONE  # quicker to look up


class NodeCore(Member):
    """A tick opens a slot. The node then goes through `ROUNDS`, and tells the coordinator that it is done.

    In each round it writes and sends its messages, waits for those of its peers, and reads them. With ordered
    feedback, a transmitter asks one receiver at a time.
    """

    def __init__(
        self,
        identity: Identity,
        post: Post,
        now: float,
        program: Program | None = None,
        app: Program | None = None,
    ) -> None:
        super().__init__(identity, post, now)
        self._program, self._app = program, app
        self._payloads: Payloads | None = None
        self._ordered, self._round, self._turn = False, 0, 0
        self._speakers: Neighbors = {}
        self._refusal: str | None = None

    @property
    def awaited(self) -> int:
        """A whole step's, unless a turn may have to be answered in between."""
        return 1 if self._ordered else len(self._waiting_for) or 1

    def _find_policy(self, name: str, sha256: str | None) -> Policy:
        """A node that lacks the run's policy says so in its first slot, once the coordinator listens."""
        if sha256 == (self._program and self._program.sha256):
            self._refusal = None
            return self._program.policy if self._program else BUILTIN[name]
        self._refusal = f"it must be started with the coordinator's --policy, for the policy {name!r}"
        return BUILTIN["dwcnc"]

    def _set_up_app(self, station: Station, sha256: str | None, recipes: Any) -> None:
        self._payloads = None
        if sha256 != (self._app and self._app.sha256):
            self._refusal = "it must be started with the coordinator's --app"
        elif self._app:
            self._payloads = Payloads(self._app, Recipes(*recipes), station.world)
            self._payloads.restore()

    def _set_up(self, welcome: Welcome) -> int:
        arrays = messages.unpack_arrays(welcome.arrays)
        handed_over, charge = arrays.pop("state", None), arrays.pop("charge", 0)
        names = Names._make(arrays.pop(f"names.{key}", none) for key, none in NO_NAMES._asdict().items())
        try:
            code = json.loads(welcome.policy)
            sha256, recipes = code.pop("app", (None, None))
            policy = self._find_policy(**code)
            station = Station(put_together(Network, arrays), policy, names)
            if handed_over is not None:
                station.restore(handed_over)
            station.charge[:] = charge
            self._set_up_app(station, sha256, recipes)
        except (TypeError, ValueError, KeyError):
            raise BadMessage from None
        station.commit()
        self.station, self._links = station, Links(station, self._post)
        exchanges, rounds = Antenna(station, self._links).exchanges, station.world.rounds.tolist()
        self._exchanges = [exchanges[each.channel] if each.channel else None for each in ROUNDS]
        self._first_round = rounds[0]
        self._first_action = next(index for index in rounds if index >= FIRST_ACTION)
        self._ordered = bool(station.world.network.control[0].ordered)
        self._is_polled = [each.polled and self._ordered for each in ROUNDS]
        self._next_round = dict(pairwise(rounds))
        self._turns: dict[int, int] = {}
        return len(station.world.mail.shares)

    def _end_attempt(self, commit: bool) -> None:
        if commit:
            self.station.commit()
        else:
            self.station.roll_back()
        if self._payloads:
            self._payloads.delivered.clear()
            self._payloads.release()

    def _relink(self, layout: list[bytes]) -> None:
        self.station.relink(layout)

    def _left_over(self) -> tuple[bytes, bytes]:
        world = self.station.world
        return queued_tags(world).tobytes(), world.state.policy[0].tobytes() if self._program else b""

    def _begin(self, new_epoch: bool) -> None:
        if self._refusal:
            raise Error(self._refusal)
        station, links = self.station, self._links
        if new_epoch:
            station.set_availability(self._availability)
            links.see(self._availability, self._index)
            self._awake = self._availability.awake(self._index)
        links.begin(self._run, *self._attempt, self._index)
        self._turns.clear()
        station.open_slot(self._attempt[1])
        self._begin_round(self._first_round)

    def _begin_round(self, index: int) -> None:
        links, kind, slot = self._links, ROUNDS[index], self._attempt[1]
        self._round, self._speakers = index, {}
        if index == self._first_action and self._awake:
            self.station.decide(slot)
        self.station.write_round(index, slot)
        if (exchange := self._exchanges[index]) and self._awake:
            self._send(CHANNEL, ROUND_KINDS[index] - 1, exchange.ask())
            self._wait_for(ROUND_KINDS[index], {CHANNEL})
            return
        if not (exchange or self._is_polled[index]):
            senders, receivers = links.senders[kind.over], links.receivers[kind.over]
            hearers, self._speakers = (senders, receivers) if kind.upstream else (receivers, senders)
            if index == BYTES:
                self._send_bytes(hearers)
            else:
                links.send(index, hearers)
        self._wait_for(ROUND_KINDS[index], set(self._speakers))

    def _send_bytes(self, receivers: Neighbors) -> None:
        assert self._payloads
        cargo, kind = courier.outgoing(self.station.world, self._payloads), ROUND_KINDS[BYTES]
        for j, _, _, node, wired in receivers.values():
            stamp = kind, self._run, *self._attempt, self._index + BY_WIRE * wired
            for data in pieces(*stamp, cargo[j]) if j in cargo else [messages.encode(*stamp, None)]:
                self._post.send(node, data)

    def _take(self, sender: int, body: Any) -> None:
        """The emulator's word for a peer's silence is None, or in a turn that turn's number, negated."""
        if exchange := self._exchanges[self._round]:
            exchange.take(body)
        elif self._is_polled[self._round]:
            if body != -self._turn:
                if isinstance(body, int) and body < 0:  # its silence in an earlier turn, for another share
                    raise BadMessage("stale")
                self._links.take(self._round, self._links.receivers["radio"][sender], body)
        elif body is not None and self._round == BYTES:
            assert self._payloads
            courier.take_in(self._payloads, body)
        elif body is not None:
            self._links.take(self._round, self._speakers[sender], body)

    def _finish_step(self) -> None:
        self.station.read_round(self._round, self._attempt[1])
        if self._is_polled[self._round] and self._give_turn():
            return
        if self._round in self._next_round:
            self._begin_round(self._next_round[self._round])
        else:
            self._close()

    def _give_turn(self) -> bool:
        """Ask the next receiver, if there is one. The message stands in for what it would have overheard."""
        j, least = self.station.next_turn()
        if j == NOBODY:
            return False
        world = self.station.world
        receiver, self._turn = int(world.network.receivers[0, j]), int(world.work.turns_given[0])
        self._send(receiver, Kind.TURN, (self._turn, least))
        self._wait_for(ROUND_KINDS[self._round], {receiver})
        return True

    def _take_turn(self, sender: int, body: Any) -> None:
        turn, least = parse(tuple[int, int], body)
        if sender not in self._links.senders["sending"] or self._turns.get(sender, 0) >= turn:
            raise BadMessage("stale")
        self._turns[sender] = turn
        if not self._links.answer(FEEDBACK, sender, least):
            self._send(sender, ROUND_KINDS[FEEDBACK], -turn)

    def _close(self) -> None:
        station = self.station
        station.close_slot(self._attempt[1])
        if self._payloads:
            self._payloads.check()
        sent = (self._post.messages_sent, self._post.bytes_sent)
        state = station.save() if self._checkpoint else b""
        kept = station.charge.tobytes(), state if len(state) < messages.LARGEST_MESSAGE // 2 else b""
        done = Done(
            station.queued(), *station.take_tally(), station.arrived_tags(), *sent, *kept, station.frame_log()
        )
        if self._payloads and (results := self._payloads.delivered):
            cargo = Cargo((done, [each[:2] for each in results]), [each.content for each in results])
            for data in pieces(_DONE, self._run, *self._attempt, self._index, cargo):
                self._post.send(COORDINATOR, data)
        else:
            self._send(COORDINATOR, _DONE, done)
        self._wait_for(_TICK, set())
