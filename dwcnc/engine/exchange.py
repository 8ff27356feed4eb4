"""The control exchange without sockets: the bytes that a cluster would send, counted to the byte."""

from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.network import Network
from dwcnc.slot.feedback import NOBODY, hear_feedback, next_turn
from dwcnc.slot.memory import BACKLOG, FEEDBACK, INSTRUCTION, Mail, State, Tally


@inlined
def word_size(word: int) -> int:
    """The bytes of a number that is not negative, in msgpack."""
    return 1 + (word >= 2**7) + (word >= 2**8) + 2 * (word >= 2**16) + 4 * (word >= 2**32)


@inlined
def payload_size(words: Array) -> int:
    """The bytes of a control message: one word alone, or else a msgpack array."""
    count = len(words)
    size = 0 if count == 1 else 1 if count < 16 else 3 if count < 2**16 else 5
    for index in range(count):
        size += word_size(words[index])
    return size


@inlined
def _count_on_air(
    network: Network, mail: Mail, tally: Tally, n: int, kind: int, messages: int, size: int
) -> None:
    size += messages * network.control[0].header_bytes
    traffic = tally.air[n, kind]
    traffic.messages += messages
    traffic.bytes += size
    mail.outboxes[n].air_bytes += size


@inlined
def _count_to_all(
    network: Network, mail: Mail, tally: Tally, n: int, kind: int, to: Array, size: int
) -> None:
    """One message for each link that is 1 in `to`, sent once on the air."""
    anyone = 0
    for j in range(len(to)):
        traffic = tally.unicast[n, kind, j]
        traffic.messages += to[j]
        traffic.bytes += to[j] * size
        anyone |= to[j]
    _count_on_air(network, mail, tally, n, kind, anyone, anyone * size)


@compiled
def send_reports(network: Network, state: State, mail: Mail, tally: Tally) -> None:
    for n in range(len(network.nodes)):
        if mail.outboxes[n].report_size:
            size = payload_size(mail.reports[n, : mail.outboxes[n].report_size])
            _count_to_all(network, mail, tally, n, BACKLOG, state.in_live[n], size)


@compiled
def send_feedback(network: Network, state: State, mail: Mail, tally: Tally, slot: int) -> None:
    for n in range(len(network.nodes)):
        outbox = mail.outboxes[n]
        if outbox.listed:
            size = payload_size(mail.header_words[n, : outbox.header_size])
            tally.unicast[n, INSTRUCTION, mail.headers[n, 0] % mail.answers.shape[1]].bytes += size
            _count_on_air(network, mail, tally, n, INSTRUCTION, 0, size)
            j, least = next_turn(network, mail, n)
            while j != NOBODY:
                if mail.layers[n, j] >= least:
                    _answer(network, mail, tally, n, j, slot)
                j, least = next_turn(network, mail, n)
        elif outbox.shares and not network.control[0].ordered:
            for j in range(network.nodes[n].out_links):
                if state.out_live[n, j]:
                    _answer(network, mail, tally, n, j, slot)


@inlined
def _answer(network: Network, mail: Mail, tally: Tally, n: int, j: int, slot: int) -> None:
    link, size = network.out_links[n, j], word_size(mail.layers[n, j])
    hear_feedback(network, mail, n, j, mail.layers[n, j], slot)
    traffic = tally.unicast[link.row, FEEDBACK, link.rank]
    traffic.messages += 1
    traffic.bytes += size
    _count_on_air(network, mail, tally, link.row, FEEDBACK, 1, size)


@compiled
def send_instructions(network: Network, mail: Mail, tally: Tally) -> None:
    """To those that answered. After ordered feedback, an instruction that grants nothing is not sent."""
    for n in range(len(network.nodes)):
        outbox = mail.outboxes[n]
        if outbox.grants or (outbox.shares and not network.control[0].ordered):
            size = payload_size(mail.grants[n, : outbox.grants])
            _count_to_all(network, mail, tally, n, INSTRUCTION, mail.answers[n], size)
