"""A node's side of the slot protocol, without I/O."""

import json
from typing import Any

import numpy as np

from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.member import Identity, Member
from dwcnc.cluster.messaging.messages import CHANNEL, COORDINATOR, BadMessage, Done, Kind, Welcome, parse
from dwcnc.cluster.messaging.post import Post
from dwcnc.cluster.station import Station
from dwcnc.errors import Error
from dwcnc.model.network import Network
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import Program
from dwcnc.slot.availability import apply_availability
from dwcnc.slot.feedback import NOBODY
from dwcnc.slot.memory import INSTRUCTION, OUTBOX
from dwcnc.slot.queues import queued_tags
from node_agent.links import Links

# These are quicker to look up than members of an enum and fields of a record.
_TICK, _REPORT, _FRAME, _LAYERS, _FEEDBACK, _INSTRUCTION, _DONE = list(Kind)[: Kind.DONE + 1]
_HEADER_SIZE, _REPORT_SIZE, _TURN, _GRANTS = map(
    (OUTBOX.names or ()).index, ("header_size", "report_size", "turn", "grants")
)


class NodeCore(Member):
    """The node waits for these in turn, and does this once it has them all:

    TICK         reports its backlog
    REPORT       decides, processes, and puts its frame or silence on the air
    LAYERS       gives feedback to each neighbour that transmitted, at once or when given its TURN
    FEEDBACK     if it transmitted itself, gives the next turn, or instructs its receivers
    INSTRUCTION  takes in what is now its own, and tells the coordinator that it is done
    """

    def __init__(self, identity: Identity, post: Post, now: float, program: Program | None = None) -> None:
        super().__init__(identity, post, now)
        self._program = program
        self._ordered = False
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

    def _set_up(self, welcome: Welcome) -> int:
        arrays = messages.unpack_arrays(welcome.arrays)
        handed_over = arrays.pop("state", 0)
        try:
            station = Station(Network(**arrays), self._find_policy(**json.loads(welcome.policy)))
            station.state.words[:] = handed_over
        except (TypeError, ValueError, KeyError):
            raise BadMessage from None
        self.station, self._mail = station, station.mail
        station.commit()
        self._links = Links(station, self._post)
        self._report, self._grants = station.mail.reports[0].data, station.mail.grants[0].data
        self._outbox = station.mail.outboxes[0:1].view(np.int64).data
        self._ordered = bool(station.network.control["ordered"][0])
        self._turns: dict[int, int] = {}
        return len(station.mail.outboxes)

    def _end_attempt(self, commit: bool) -> None:
        if commit:
            self.station.commit()
        else:
            self.station.roll_back()

    def _queued_tags(self) -> bytes:
        return queued_tags(self.station.state.arrays).tobytes()

    def _begin(self, new_epoch: bool) -> None:
        if self._refusal:
            raise Error(self._refusal)
        station, links = self.station, self._links
        if new_epoch:
            apply_availability(station.network, station.state.arrays, self._availability)
            links.see(self._availability, self._index)
            self._awake = self._availability.awake(self._index)
        links.begin(messages.envelopes(self._run, *self._attempt, self._index))
        self._turns.clear()
        station.open_slot(self._attempt[1])
        if self._awake:
            links.send(_REPORT, links.senders, self._report[: self._outbox[_REPORT_SIZE]].tolist() or None)
            self._wait_for(_REPORT, set(links.receivers))
        else:
            self._wait_for(_INSTRUCTION, set())

    def _take(self, sender: int, body: Any) -> None:
        """The emulator's word for a peer's silence is None, or in a turn that turn's number, negated."""
        step = self._step
        if step is _REPORT:
            self._links.take_report(sender, body)
        elif step is _FEEDBACK:
            if not (self._ordered and body == -self._outbox[_TURN]):
                self._links.take_feedback(sender, body)
        elif step is _LAYERS:
            self._links.take_layers(body)
        elif body is not None:
            self._links.take_instruction(sender, body)

    def _finish_step(self) -> None:
        step, links = self._step, self._links
        if step is _REPORT:
            self._transmit()
            self._wait_for(_LAYERS, {CHANNEL})
        elif step is _LAYERS:
            if not self._ordered:
                links.answer(links.frames)
            self._wait_for(
                _FEEDBACK, set(links.receivers if self._transmitting and not self._ordered else ())
            )
        elif step is _FEEDBACK:
            if self._transmitting:
                self.station.hear_answers(self._attempt[1])
                if self._ordered and self._give_turn():
                    return
                self._instruct()
            self._wait_for(_INSTRUCTION, set(links.frames))
        else:
            self._close()
            self._wait_for(_TICK, set())

    def _transmit(self) -> None:
        station, mail = self.station, self._mail
        station.hear_reports(self._attempt[1])
        station.decide(self._attempt[1])
        station.act()
        frame = station.write_frame()
        self._transmitting = len(frame) > 0
        if header_size := self._outbox[_HEADER_SIZE]:
            header = messages.payload(mail.header_words[0, :header_size].tolist())
            self._links.meter.count(INSTRUCTION, [mail.headers[0, 0] % mail.answers.shape[1]], len(header), 0)
            frame += header
        self._send(CHANNEL, _FRAME, frame or None)

    def _give_turn(self) -> bool:
        """Ask the next receiver, if there is one. The message stands in for what it would have overheard."""
        j, least = self.station.next_turn()
        if j == NOBODY:
            return False
        receiver = int(self.station.network.receivers[0, j])
        self._send(receiver, Kind.TURN, (self._outbox[_TURN], least))
        self._wait_for(_FEEDBACK, {receiver})
        return True

    def _take_turn(self, sender: int, body: Any) -> None:
        turn, least = parse(tuple[int, int], body)
        if sender not in self._links.frames or self._turns.get(sender, 0) >= turn:
            raise BadMessage("stale")
        self._turns[sender] = turn
        if self._links.decoded(sender) >= least:
            self._links.answer([sender])
        else:
            self._send(sender, _FEEDBACK, -turn)

    def _instruct(self) -> None:
        self.station.forward()
        links, grants = self._links, self._grants[: self._outbox[_GRANTS]].tolist()
        told = links.receivers
        if self._ordered:
            told = {node: link for node, link in told.items() if grants and self._mail.answers[0, link.j]}
            links.send(
                _INSTRUCTION, {node: link for node, link in links.receivers.items() if node not in told}, None
            )
        links.send(_INSTRUCTION, told, grants)

    def _close(self) -> None:
        station = self.station
        station.close_slot(self._attempt[1])
        sent = (self._post.messages_sent, self._post.bytes_sent)
        done = Done(station.queued(), *station.take_tally(), station.arrived_tags(), *sent)
        self._send(COORDINATOR, _DONE, done)
