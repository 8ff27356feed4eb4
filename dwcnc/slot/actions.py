"""Carry out what the policy decided. Only data that is really queued moves."""

from dwcnc.jit.compiled import compiled, inlined
from dwcnc.model.network import Network
from dwcnc.policies.interface import PROCESSOR, RADIO
from dwcnc.slot.feedback import write_header
from dwcnc.slot.memory import Mail, State, Tally, Workspace
from dwcnc.slot.queues import peek_tags, take


@compiled
def act(network: Network, state: State, mail: Mail, work: Workspace, tally: Tally) -> None:
    """Process first, then fill the layers from the lowest with what is left."""
    for n in range(len(network.nodes)):
        _process(network, state, work, tally, n)
        _fill_layers(network, state, mail, work, tally, n)


@inlined
def _quanta(units: float, unit: float, queued: int) -> int:
    """A capacity rounded down into quanta of source data, and no more than is queued."""
    quanta = units / unit + 1e-4  # a whole number must not lose a quantum to the division's rounding
    return queued if quanta >= queued else int(quanta)


@inlined
def _process(network: Network, state: State, work: Workspace, tally: Tally, n: int) -> None:
    """Move R_k / r units into the processor. They come out when the slot closes."""
    allocation, tags = work.allocations[n, PROCESSOR], 0
    if allocation.shares:
        tally.processing[n, allocation.level] += 1
    for index in range(allocation.shares):
        share = work.shares[n, PROCESSOR, index]
        c = share.commodity
        units = network.ops[n, allocation.level] * share.fraction / network.complexity[c]
        quanta = _quanta(units, network.unit[c], state.queues[n, c])
        tags = peek_tags(state, n, c, quanta, index, work.output_tags[n], tags)
        take(state, n, c, quanta)
        work.output[n, index] = quanta
        tally.processed[n, network.stage[c]] += quanta
    work.output_tag_count[n] = tags


@inlined
def _fill_layers(network: Network, state: State, mail: Mail, work: Workspace, tally: Tally, n: int) -> None:
    """Put the front of each chosen queue on the air. It stays queued until a receiver is told to keep it."""
    allocation, outbox = work.allocations[n, RADIO], mail.outboxes[n]
    outbox.level, outbox.shares = allocation.level, allocation.shares
    if allocation.shares:
        tally.transmitting[n, allocation.level] += 1
        write_header(network, mail, work, n)
    for index in range(allocation.shares):
        share, fills = work.shares[n, RADIO, index], mail.fills[n, index]
        c = mail.commodities[n, index] = share.commodity
        for piece in range(len(fills)):
            units = work.piece_ends[n, allocation.level, piece] * share.fraction
            fills[piece] = _quanta(units, network.unit[c], state.queues[n, c])
        outbox.tags = peek_tags(state, n, c, fills[-1], index, mail.tags[n], outbox.tags)
        tally.aired[n, network.stage[c]] += fills[-1]
