"""The arrays that a slot's steps work on. Axes are those of `Network`."""

import math
from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, record
from dwcnc.jit.lanes import LANES
from dwcnc.jit.records import Block
from dwcnc.model.arrivals import BURST
from dwcnc.model.network import Network
from dwcnc.policies.interface import ALLOCATION, MAX_SHARES, SHARE, SPARE_ROWS

TAGS_PER_NODE = 1024

STATUS = record("awake free_tag tags_used last_full air_bytes")
"""`last_full` is 1 + the slot of the last full report, or 0 if one is due. `air_bytes`: the last slot's."""
LINE = record("front first_tag last_tag")
"""A queue's tags, as a list from the front. `front` is the position of the next quantum to leave."""
TAG = record("flow admitted weight position next")
"""One sampled quantum, which stands for `weight` quanta of its flow. Out of a queue, `next` is its share."""

OUTBOX = record("level shares tags header_size report_size listed turn grants air_bytes")
TOTALS = record("admitted delivered refused lost digest")

MESSAGE_TYPES = ("backlog", "feedback", "instruction")
BACKLOG, FEEDBACK, INSTRUCTION = range(3)
TRAFFIC = record("messages bytes")


class State(NamedTuple):
    """All that a node carries from one slot to the next. All zeros is a node that has just started."""

    status: Array  # [n] STATUS
    queues: Array  # [n, c]: quanta of source data
    lines: Array  # [n, c] LINE
    bursts: Array  # [n, flow] BURST
    out_live: Array  # [n, j]: the link works
    in_live: Array  # [n, j]
    heard_from: Array  # [n, j]: the receiver has reported since the link came up
    heard: Array  # [n, j, c]: its backlog, in units
    heard_layers: Array  # [n, j]: the receiver's `last_layers` for this link
    policy: Array  # [n, value]: what the policy keeps
    announced: Array  # [n, value]: what the policy adds to the report
    heard_announced: Array  # [n, j, value]
    reported: Array  # [n, entry]: what the neighbours were last told, if there are deltas
    late_reports: Array  # [n, j, slot of delay, word]: those under way, if reports can be late
    heard_at: Array  # [n, j, entry]: the slot in which it was sent, likewise
    last_layers: Array  # [n, j]: 1 + an incoming Markov link's last state, or 0 if unknown
    tags: Array  # [n, tag] TAG; tag 0 stands for none. They come last, as `Station.commit` relies on.


class Mail(NamedTuple):
    """What each row's node sends in this slot. A node process fills its neighbours' rows from its socket."""

    outboxes: Array  # [row] OUTBOX
    reports: Array  # [row, word]
    backlogs: Array  # [row, c]: a full report, in units
    commodities: Array  # [row, share]: what is on the air
    fills: Array  # [row, share, p + 1]: the quanta in the first p pieces
    tags: Array  # [row, tag] TAG: those on the air, with positions counted from the share's start
    layers: Array  # [row, j]: the state of the row's outgoing link
    headers: Array  # [row, turn]: the receivers that the frame lists, each as share x degree + j
    header_words: Array  # [row, word]: that list as it is sent
    answers: Array  # [row, j]: the receiver sent feedback
    feedback: Array  # [row, j]: the state that the receiver told the row's node, or 0
    granted: Array  # [row, j]: the instruction has a grant for this link
    grants: Array  # [row, grant]: the forwarding instruction


class Workspace(NamedTuple):
    """A node's working space, which holds nothing from one slot to the next."""

    slot: Array  # [1]: the one that is open
    backlog: Array  # [n, c]: the queues in units, at the start of the slot
    holds: Array  # [n, k, j, p]
    piece_ends: Array  # [n, k, p + 1]: less any charge for control
    entries: Array  # [entry]
    scratch: Array
    ranking: Array
    allocations: Array  # the policy's `Decisions`
    shares: Array
    orders: Array
    output: Array  # [n, share]: the quanta in the processor
    output_tags: Array  # [n, tag] TAG
    output_tag_count: Array  # [n]
    arrived: Array  # [tag] TAG: those delivered in this slot, at any row
    arrived_count: Array  # [1]


class Tally(NamedTuple):
    """Counts that steps add to and the run's recorder takes away. Amounts are quanta of source data."""

    totals: Array  # [n] TOTALS
    backlog: Array  # [n, stage]: at the start of each slot
    processed: Array  # [n, stage]
    aired: Array  # [n, stage]: put on the air
    forwarded: Array  # [n, j, stage]: handed over
    processing: Array  # [n, k]: slots at that level
    transmitting: Array  # [n, k]
    offered: Array  # [n, flow]
    tagged: Array  # [n, flow]: the weight of the tags drawn, also on refused data
    unicast: Array  # [n, message type, j] TRAFFIC; j is an outgoing link for instructions, else incoming
    air: Array  # [n, message type] TRAFFIC


def _most_entries(network: Network) -> int:
    return len(network.unit) + int(network.rules["announced"][0]) + int(network.out_links.shape[1])


def new_state(network: Network) -> Block[State]:
    (rows, degree), commodities = network.out_links.shape, len(network.unit)
    announced, entries = int(network.rules["announced"][0]), _most_entries(network)
    delta, delay = network.control[["delta", "delay_slots"]][0].tolist()
    return Block(
        State,
        rows,
        status=(STATUS,),
        queues=(np.int64, commodities),
        lines=(LINE, commodities),
        bursts=(BURST, network.sources.shape[1]),
        out_live=(np.int64, degree),
        in_live=(np.int64, degree),
        heard_from=(np.int64, degree),
        heard=(np.float64, degree, commodities),
        heard_layers=(np.int64, degree),
        policy=(np.float64, int(network.rules["kept"][0])),
        announced=(np.float64, announced),
        heard_announced=(np.float64, degree, announced),
        reported=(np.int64, entries * delta),
        late_reports=(np.int64, degree, delay, 1 + 2 * entries),
        heard_at=(np.int64, degree, entries if delay else 0),
        last_layers=(np.int64, degree),
        tags=(TAG, 1 + TAGS_PER_NODE),
    )


def new_mail(network: Network, rows: int) -> Mail:
    degree, pieces = network.out_links.shape[1], network.holds.shape[-1]
    return Mail(
        outboxes=np.zeros(rows, OUTBOX),
        reports=np.zeros((rows, 2 * _most_entries(network)), np.int64),
        backlogs=np.zeros((rows, len(network.unit))),
        commodities=np.zeros((rows, MAX_SHARES), np.int64),
        fills=np.zeros((rows, MAX_SHARES, pieces + 1), np.int64),
        tags=np.zeros((rows, TAGS_PER_NODE), TAG),
        layers=np.zeros((rows, degree), np.int64),
        headers=np.zeros((rows, MAX_SHARES * degree), np.int64),
        header_words=np.zeros((rows, MAX_SHARES * degree), np.int64),
        answers=np.zeros((rows, degree), np.int64),
        feedback=np.zeros((rows, degree), np.int64),
        granted=np.zeros((rows, degree), np.int64),
        grants=np.zeros((rows, MAX_SHARES * pieces), np.int64),
    )


def new_workspace(network: Network, mail: Mail) -> Workspace:
    (rows, degree), commodities = network.out_links.shape, len(network.unit)
    widest = max(commodities, degree, network.piece_ends.shape[2], MAX_SHARES)
    return Workspace(
        slot=np.zeros(1, np.int64),
        backlog=np.zeros((rows, commodities)),
        holds=network.holds[:, 0].copy(),
        piece_ends=network.piece_ends.copy(),
        entries=np.zeros(_most_entries(network), np.int64),
        scratch=np.zeros((SPARE_ROWS + degree, LANES * math.ceil(widest / LANES))),
        ranking=np.zeros(degree, np.int64),
        allocations=np.zeros((rows, 2), ALLOCATION),
        shares=np.zeros((rows, 2, MAX_SHARES), SHARE),
        orders=np.zeros((rows, MAX_SHARES, degree), np.int64),
        output=np.zeros((rows, MAX_SHARES), np.int64),
        output_tags=np.zeros((rows, TAGS_PER_NODE), TAG),
        output_tag_count=np.zeros(rows, np.int64),
        arrived=np.zeros(mail.tags.size + network.sources.size, TAG),
        arrived_count=np.zeros(1, np.int64),
    )


def new_tally(network: Network) -> Block[Tally]:
    (rows, degree), stages = network.out_links.shape, int(network.stage.max()) + 1
    return Block(
        Tally,
        rows,
        totals=(TOTALS,),
        backlog=(np.int64, stages),
        processed=(np.int64, stages),
        aired=(np.int64, stages),
        forwarded=(np.int64, degree, stages),
        processing=(np.int64, network.ops.shape[1]),
        transmitting=(np.int64, network.transmission_cost.shape[1]),
        offered=(np.int64, network.sources.shape[1]),
        tagged=(np.int64, network.sources.shape[1]),
        unicast=(TRAFFIC, len(MESSAGE_TYPES), degree),
        air=(TRAFFIC, len(MESSAGE_TYPES)),
    )
