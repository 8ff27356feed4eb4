"""The arrays that a slot's steps work on. Axes are those of `Network`, and those of `world.axes_of`."""

import math
from typing import NamedTuple

from dwcnc.jit.arrays import Array, Ragged, array, ragged, record
from dwcnc.model.air.carrier import SENSE
from dwcnc.model.air.medium import RECEPTIONS
from dwcnc.model.air_rules import BID, OFFER
from dwcnc.model.arrivals import BURST
from dwcnc.model.network import Network
from dwcnc.policies.view import ALLOCATION, BEGUN, SHARE, SPLITTING
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.counters import Tally

TAGS_PER_NODE = 1024
BITS = 62
"""In each word of a report that says which commodities a node has no room for."""

TAG = record("flow admitted weight position share")
"""One sampled quantum on its way, which stands for `weight` quanta of its flow: its place in a share."""
QUEUED_TAG = record("flow admitted weight position next")
"""The same in a queue: its place there, and the tag behind it."""
LINE = record("front first_tag last_tag")
"""A queue's tags, as a list from the front. `front` is the position of the next quantum to leave."""
STATUS = record(
    "awake crashed aged_by free_tag tags_used last_full last_report last_hello last_spoke beacon_gap"
)
"""`aged_by` and each `last_` are 1 + a slot, or 0: never, or a full report is due.

A node has *spoken* when it sent data or feedback. Only the fast engine has nodes that are `crashed`.
"""
WATCH = record("unheard reported_by missed")
"""For hellos: slots since a receiver was heard, 1 + the slot of its last report, and if one was missed."""
PIPE = record("flowing clock")
"""An incoming wire: whether its data moves on in this slot, and in how many slots it has."""
AGED = record("quanta earliest")
"""The part of a queue that has exact ages, and a slot before which none of it expires."""
STRETCH = record("flow admitted commodity position weight")
"""The `weight` quanta of one cohort that lie side by side in a queue's fluid. See `slot.cohorts`."""
NOTE = record("number sending on_wires computing length")
"""Beside a frame's tag: its number in its flow, the slots that it has spent so, and its real bytes."""
HELD = record(
    "flow admitted quanta number sending on_wires computing length node queue holder joined before after"
)
"""A frame in a queue since the slot `joined`, between two others. `holder` is 1 + a resource, or 0."""
ENDED = record("flow admitted quanta number sending on_wires computing node ended fate")
PROGRESS = record("frame", "done")
"""The frame that a resource has begun last, by `frames.serial_of`, and the units of it that are done."""
CHARGE = record("is_flat low_from", "spent debt")
"""`spent` is what a battery lacks of being full. `low_from` is the first slot in which it was low, or 0."""
GAUGES = ("room", "charge", "energy_price")
ROOM, CHARGE_LEFT, ENERGY_PRICE = range(len(GAUGES))
SPAN = record("first end")
"""Of the mail's `tags`."""
GRANT = record("j share first_piece end_piece consumers")
"""The node keeps all that it holds of a share on incoming link j, from this piece on. See also `rateless`.

The last two are 0, except for `copies`.
"""


class State(NamedTuple):
    """All that a node carries from one slot to the next. All zeros is a node that has just started.

    It has a queue for each commodity in each *place*: first its own, and then one place for each slot of
    latency in each incoming wire. Queue q is place x commodities + c.
    """

    status: Array = array("n", STATUS)
    senses: Array = array("n", SENSE)
    queues: Ragged = ragged("n q")  # quanta of source data
    lines: Ragged = ragged("n q", LINE)
    tags: Array = array("n queued_tag", QUEUED_TAG)  # tag 0 stands for none
    bursts: Ragged = ragged("n flow", BURST)
    remainders: Ragged = ragged("n rate c", float)  # of a quantum, if rates are small: see `slot.resources`
    aged: Ragged = ragged("n aged_q", AGED)
    ages: Ragged = ragged("n place age")  # quanta by flow, stage and slot of admission
    stretches: Ragged = ragged("n place stretch", STRETCH)
    stretch_counts: Ragged = ragged("n cohort_place")
    fronts: Ragged = ragged("n cohort_q")  # the position among the stretches of the next quantum to leave
    progress: Ragged = ragged("n r framed", PROGRESS)
    decoded: Ragged = ragged("n j framed", float)  # the units that the receiver has of the radio's frame
    charge: Array = array("n battery", CHARGE)  # alone of all this, it outlasts a crash
    full: Array = array("n full_word")  # a bit for each commodity that it has no room for; then hops to sites
    longest_wait: Array = array("n branch")  # 1 + the most slots that a part has waited here to be joined
    back_since: Array = array("n branch")  # the slot after the last in which that site was out of reach
    heard_full: Ragged = ragged("n j full_word")
    pipes: Ragged = ragged("n in_wire", PIPE)
    under_way: Array = array("n stage")  # the quanta in all the incoming wires
    out_columns: Ragged = ragged("n changing_j")  # 1 + the `column` of each link, if links change
    in_columns: Ragged = ragged("n changing_i")
    out_live: Ragged = ragged("n j")  # the link works
    in_live: Ragged = ragged("n i")
    heard_from: Ragged = ragged("n j")  # the receiver has reported since the link came up
    watches: Ragged = ragged("n j", WATCH)
    heard: Ragged = ragged("n j c", float)  # its backlog, in units
    heard_layers: Ragged = ragged("n j")  # the receiver's `last_layers` for this link
    policy: Array = array("n kept", float)  # what the policy keeps
    announced: Array = array("n announced", float)  # what the policy adds to the report
    heard_announced: Ragged = ragged("n j announced", float)
    reported: Ragged = ragged("n delta_entry")  # what the neighbours were last told, if there are deltas
    carried: Ragged = ragged("n carried_entry")  # the last slot's entries, if reports ride on other messages
    late_reports: Ragged = ragged("n j delay late_word")  # those under way, if reports can be late
    heard_at: Ragged = ragged("n j late_entry")  # the slot in which it was sent, likewise
    last_layers: Ragged = ragged("n i")  # 1 + an incoming Markov link's last state, or 0 if unknown


class Store(NamedTuple):
    """The frames in all queues, which the `State` has only as amounts. See `slot.frames`.

    The two long arrays are as long as the limit on frames, and take memory only as far as they get used.
    """

    counts: Array = array("1", record("used free held logged logs_comings"))  # the first two are of the pool
    lines: Ragged = ragged("n framed_q", record("first last count length"))
    begun: Ragged = ragged("n r framed")  # the frame that each resource is the holder of
    pool: Array = array("frame", HELD)  # frame 0 stands for none
    log: Array = array("ended", ENDED)  # for the books to take


class Mail(NamedTuple):
    """The data that is sent in this slot. A packet is what one radio or one wire carries: each row's node has
    one for its radio, and those of the wires follow. A node process fills its neighbours' from its socket.
    """

    levels: Array = array("packet")
    shares: Array = array("packet")  # 0 for silence
    commodities: Array = array("packet share")
    fills: Array = array("packet share end")  # the quanta in the first p pieces
    tag_spans: Array = array("packet", SPAN)
    tags: Array = array("tag", TAG)  # of all data that is on the move, in packets or in processors
    notes: Array = array("note", NOTE)  # beside each tag that is a frame
    tag_count: Array = array("1")
    layers: Ragged = ragged("row row_j")  # what the receiver of each of the row's outgoing links decodes
    measured: Ragged = ragged("row row_j")  # and the state that it found a Markov link in


class Mailbox(NamedTuple):
    """One round's control, with a row for each sender. Its links are the incoming ones if it is upstream."""

    words: Ragged = ragged("row word")  # of a broadcast; of a unicast, the one word for each link
    sizes: Array = array("row")  # the words in a broadcast
    to: Ragged = ragged("row link")  # 1 if a message goes over that link


class Workspace(NamedTuple):
    """What a node works out in a slot. Only `holds` outlasts it, on a link that is down."""

    slot: Array = array("1")  # the one that is open
    backlog: Array = array("n c", float)  # the queues in units, at the start of the slot
    usable: Ragged = ragged("n j", bool)  # `heard_from`, as a policy sees it
    holds: Ragged = ragged("n all_holds", float)  # each node's are packed: see `present_rates`
    mean_holds: Ragged = ragged("n all_holds", float)
    joint_holds: Ragged = ragged("n all_joint_holds", float)  # it is `holds` itself if there is no condition
    joint_probability: Array = array("n m", float)
    last_states: Array = array("n d")  # 1 + the state that a condition was last reported in, or 0
    piece_ends: Array = array("n all_ends", float)
    gauges: Array = array("n 3", float)  # the GAUGES at the start of the slot
    is_expiring: Array = array("n", bool)  # `expiring` is not all zeros
    expiring: Array = array("n c slots_left", float)  # these two are as in a `View`
    neighbor_full: Ragged = ragged("n buffered_j c", bool)
    frames: Array = array("n framed")  # and so are these three
    frame_size: Array = array("n framed", float)
    begun: Ragged = ragged("n r framed", BEGUN)
    first_parts: Array = array(
        "n share", float
    )  # the units of each of the radio's shares for its first frame
    open_backlog: Ragged = ragged("n buffered_j c", float)  # `heard`, but infinite where that is full
    may_process: Array = array("n c", bool)  # it can, and has room for the output
    room: Array = array("n", float)  # these two are what is left, as the slot goes on
    charge: Array = array("n", float)
    wanted: Array = array("n", float)  # the cost of its decisions, paid or not
    paid: Array = array("n", float)  # what it has taken from its battery
    stirred: Array = array(
        "1"
    )  # a battery has gone flat or recovered, or frames pile up, and nobody knows yet
    callback: Array = array("1")  # where the app is, if there is one: see `slot.lengths`
    result: Array = array("1")  # of an optional step, since those return nothing
    entries: Array = array("entry")  # of the report that is being written
    rode: Array = array("n")  # its report was no message of its own
    reported: Array = array("row value", float)  # a full report's backlogs in units, and what it announces
    allocations: Ragged = ragged("n r", ALLOCATION)  # these six are the policy's `Decisions`
    shares: Ragged = ragged("n r share", SHARE)
    orders: Ragged = ragged("n order")
    passed_over: Ragged = ragged("n r passed")
    splits: Array = array("n branch", SPLITTING)
    parts: Ragged = ragged("n j branch")
    weighed_backlog: Ragged = ragged("n j branch", float)  # these three are for built-ins to write over
    weighed_reports: Ragged = ragged("n graph_j announced", float)
    made_backlog: Array = array("n branch", float)
    unserved: Array = array("n graph_share end")  # these two are for `copies`
    counts: Ragged = ragged("n j graph_share", float)
    fronts: Array = array("branch")  # for `branches`
    bids_made: Array = array("n 1")  # these three are its `Bids`
    bids: Ragged = ragged("n bid", BID)
    offers: Ragged = ragged("n offer", OFFER)
    granted: Array = array("n")  # these three are as in a `Medium`
    intended: Ragged = ragged("n j")
    receptions: Array = array("n", RECEPTIONS)
    asked: Ragged = ragged("n i")  # an RTS came over the incoming link
    output: Array = array("n share")  # the quanta in the processor
    output_tags: Array = array("n", SPAN)
    decoded: Ragged = ragged("n i")  # the layers of the packet on an incoming link, or NO_PACKET
    turns: Ragged = ragged("n turn")  # the packet's receivers, as share x links + j
    turn_counts: Array = array("n")
    turns_given: Array = array("n")
    answered: Ragged = ragged("n j")  # the receiver sent feedback
    feedback: Ragged = ragged("n j")  # the layers that it is known to have decoded
    grants: Ragged = ragged("n grant", GRANT)
    grant_counts: Array = array("n")
    trail: Array = array("1")  # of the node that is closing its slot
    arrived: Array = array("arrival", TAG)  # those delivered in this slot, at any row
    arrived_count: Array = array("1")


class Batch(NamedTuple):
    """The quanta from `start` to `end` of one share, and a span of the mail's tags that has theirs."""

    commodity: int
    start: int
    end: int
    share: int
    first_tag: int
    end_tag: int


class World(NamedTuple):
    """What every step is handed. It has all nodes in the fast engine, and one in a node process."""

    network: Network
    state: State
    store: Store
    boxes: list[Mailbox]  # one for each of `ROUNDS`
    mail: Mail
    work: Workspace
    tally: Tally
    rounds: Array  # the indices in `ROUNDS` of those in use
    code: Array  # where the steps of `optional.py` are


class Rates(NamedTuple):
    """A node's arrays of these names in a `Workspace`, as a policy sees them."""

    holds: Array
    mean_holds: Array
    joint_holds: Array
    piece_ends: Array


def present_rates(world: World, n: int) -> Rates:
    """What it expects of its links given what it has heard, and its rates, or 0 while the air is taken.

    Unlike the network's they have no spare levels, links or pieces. Steps index them flat, because reshaping
    costs more than their work.
    """
    node, levels = world.network.nodes[n], world.network.resources[n, RADIO].levels
    holds = levels, node.out_radios, node.pieces
    shapes = holds, holds, (node.joint_states, *holds), (levels, node.pieces + 1)
    packed = (getattr(world.work, name)[n] for name in Rates._fields)
    return Rates._make(
        each[: math.prod(shape)].reshape(shape) for each, shape in zip(packed, shapes, strict=True)
    )
