"""The arrays that a slot's steps work on. Axes are those of `Network`, and those of `rounds.new_world`."""

import math
from typing import NamedTuple

from dwcnc.jit.arrays import Array, array, record
from dwcnc.model.air.medium import RECEPTIONS
from dwcnc.model.arrivals import BURST
from dwcnc.model.bids import BID, OFFER
from dwcnc.model.network import Network
from dwcnc.policies.interface import ALLOCATION, SHARE
from dwcnc.scenario.topology import RADIO
from dwcnc.slot.counters import Tally

TAGS_PER_NODE = 1024

TAG = record("flow admitted weight position share")
"""One sampled quantum on its way, which stands for `weight` quanta of its flow: its place in a share."""
QUEUED_TAG = record("flow admitted weight position next")
"""The same in a queue: its place there, and the tag behind it."""
LINE = record("front first_tag last_tag")
"""A queue's tags, as a list from the front. `front` is the position of the next quantum to leave."""
STATUS = record("awake crashed aged_by free_tag tags_used last_full last_report last_hello air_bytes")
"""`aged_by` and each `last_` are 1 + a slot, or 0: never, or a full report is due.

`air_bytes` are the last slot's. Only the fast engine has nodes that are `crashed`.
"""
WATCH = record("unheard reported_by missed")
"""For hellos: slots since a receiver was heard, 1 + the slot of its last report, and if one was missed."""
PIPE = record("flowing clock")
"""An incoming wire: whether its data moves on in this slot, and in how many slots it has."""
AGED = record("quanta earliest")
"""The part of a queue that has exact ages, and a slot before which none of it expires."""
CHARGE = record("flat low_from", "spent debt")
"""`spent` is what a battery lacks of being full. `low_from` is the first slot in which it was low, or 0."""
GAUGES = ("room", "charge", "energy_price")
ROOM, CHARGE_LEFT, ENERGY_PRICE = range(len(GAUGES))
GRANT = record("j share first_piece")
"""The node keeps all that it holds of a share on incoming link j, from this piece on."""


class State(NamedTuple):
    """All that a node carries from one slot to the next. All zeros is a node that has just started.

    It has a queue for each commodity in each *place*: first its own, and then one place for each slot of
    latency in each incoming wire. Queue q is place x commodities + c. Incoming links are i.
    """

    status: Array = array("n", STATUS)
    queues: Array = array("n q")  # quanta of source data
    lines: Array = array("n q", LINE)
    tags: Array = array("n queued_tag", QUEUED_TAG)  # tag 0 stands for none
    bursts: Array = array("n flow", BURST)
    remainders: Array = array("n rate c", float)  # of a quantum, if rates are small: see `slot.resources`
    aged: Array = array("n aged_q", AGED)
    ages: Array = array("n place age")  # quanta by flow, stage and slot of admission
    charge: Array = array("n battery", CHARGE)  # alone of all this, it outlasts a crash
    full: Array = array("n full_word")  # a bit for each commodity that the node has no room for
    heard_full: Array = array("n j full_word")
    pipes: Array = array("n w", PIPE)
    under_way: Array = array("n stage")  # the quanta in all the incoming wires
    columns: Array = array("n 2 linked")  # 1 + that of each link, out and in, if links change
    out_live: Array = array("n j")  # the link works
    in_live: Array = array("n i")
    heard_from: Array = array("n j")  # the receiver has reported since the link came up
    watches: Array = array("n j", WATCH)
    heard: Array = array("n j c", float)  # its backlog, in units
    heard_layers: Array = array("n j")  # the receiver's `last_layers` for this link
    policy: Array = array("n kept", float)  # what the policy keeps
    announced: Array = array("n announced", float)  # what the policy adds to the report
    heard_announced: Array = array("n j announced", float)
    reported: Array = array("n delta_entry")  # what the neighbours were last told, if there are deltas
    late_reports: Array = array("n j delay late_word")  # those under way, if reports can be late
    heard_at: Array = array("n j late_entry")  # the slot in which it was sent, likewise
    last_layers: Array = array("n i")  # 1 + an incoming Markov link's last state, or 0 if unknown


class Mail(NamedTuple):
    """What each row's node sends in this slot. A node process fills its neighbours' rows from its socket."""

    words: Array = array("round row word")  # these three make a `Mailbox` for each round
    sizes: Array = array("round row")
    to: Array = array("round row j")
    levels: Array = array("frame")  # from here on: each row's frame on the air, then each wire's
    shares: Array = array("frame")  # 0 for silence
    commodities: Array = array("frame share")
    fills: Array = array("frame share end")  # the quanta in the first p pieces
    tags: Array = array("frame tag", TAG)
    tag_counts: Array = array("frame")
    layers: Array = array("row j")  # what the receiver of each of the row's outgoing links decodes
    measured: Array = array("row j")  # and the state that it found a Markov link in


class Mailbox(NamedTuple):
    """One round's messages. j counts the sender's incoming links in an upstream round, else its outgoing."""

    words: Array  # [row, word] of a broadcast; of a unicast, [row, j] is the one word for that link
    sizes: Array  # [row]: the words in a broadcast
    to: Array  # [row, j]: 1 if a message goes over that link


class Workspace(NamedTuple):
    """What a node works out in a slot. Only `holds` outlasts it, on a link that is down."""

    slot: Array = array("1")  # the one that is open
    backlog: Array = array("n c", float)  # the queues in units, at the start of the slot
    usable: Array = array("n j", bool)  # `heard_from`, as a policy sees it
    holds: Array = array("n all_holds", float)  # each node's are packed: see `present_rates`
    mean_holds: Array = array("n all_holds", float)
    joint_holds: Array = array("n all_joint_holds", float)  # it is `holds` itself if there is no condition
    joint_probability: Array = array("n m", float)
    last_states: Array = array("n d")  # 1 + the state that a condition was last reported in, or 0
    piece_ends: Array = array("n all_ends", float)
    gauges: Array = array("n 3", float)  # the GAUGES at the start of the slot
    expiring: Array = array("n c slots_left", float)  # these two are as in a `View`
    neighbor_full: Array = array("n buffered_j c", bool)
    open_backlog: Array = array("n buffered_j c", float)  # `heard`, but infinite where that is full
    may_process: Array = array("n c", bool)  # it can, and has room for the output
    room: Array = array("n", float)  # these two are what is left, as the slot goes on
    charge: Array = array("n", float)
    wanted: Array = array("n", float)  # the cost of its decisions, paid or not
    paid: Array = array("n", float)  # what it has taken from its battery
    stirred: Array = array("1")  # a battery has gone flat or recovered, and nobody has been told yet
    result: Array = array("1")  # of an optional step, since those return nothing
    entries: Array = array("entry")  # of the report that is being written
    reported: Array = array("row value", float)  # a full report's backlogs in units, and what it announces
    allocations: Array = array("n r", ALLOCATION)  # these three are the policy's `Decisions`
    shares: Array = array("n r share", SHARE)
    orders: Array = array("n share j")
    bids_made: Array = array("n 1")  # these three are its `Bids`
    bids: Array = array("n bid", BID)
    offers: Array = array("n offer", OFFER)
    granted: Array = array("n")  # these three are as in a `Medium`
    intended: Array = array("n j")
    receptions: Array = array("n", RECEPTIONS)
    asked: Array = array("n j")  # an RTS came over the incoming link
    output: Array = array("n share")  # the quanta in the processor
    output_tags: Array = array("n tag", TAG)
    output_tag_counts: Array = array("n")
    decoded: Array = array("n j")  # the layers of the frame on an incoming link, or NO_FRAME
    turns: Array = array("n turn")  # the receivers that the frame lists, each as share x degree + j
    turn_counts: Array = array("n")
    turns_given: Array = array("n")
    answered: Array = array("n j")  # the receiver sent feedback
    feedback: Array = array("n j")  # the layers that it is known to have decoded
    grants: Array = array("n turn", GRANT)
    grant_counts: Array = array("n")
    trail: Array = array("1")  # of the node that is closing its slot
    arrived: Array = array("arrival", TAG)  # those delivered in this slot, at any row
    arrived_count: Array = array("1")


class World(NamedTuple):
    """What every step is handed. It has all nodes in the fast engine, and one in a node process."""

    network: Network
    state: State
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
    """What it expects of its links given what it has heard, and its rates less any charge for control.

    Unlike the network's they have no spare levels, links or pieces. Steps index them flat, because reshaping
    costs more than their work.
    """
    node, levels = world.network.nodes[n], world.network.resources[n, RADIO]["levels"]
    holds = levels, node["out_radios"], node["pieces"]
    shapes = holds, holds, (node["joint_states"], *holds), (levels, node["pieces"] + 1)
    packed = (getattr(world.work, name)[n] for name in Rates._fields)
    return Rates._make(
        each[: math.prod(shape)].reshape(shape) for each, shape in zip(packed, shapes, strict=True)
    )
