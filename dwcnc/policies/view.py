"""What a policy sees of its node."""

from typing import NamedTuple

import numpy as np

from dwcnc.jit.arrays import Array, Lengths, Ragged, allocate, array, record
from dwcnc.jit.lanes import LANES
from dwcnc.model.air_rules import Bids
from dwcnc.scenario.limits import MAX_ID_LENGTH
from dwcnc.scenario.topology import Topology

TEXT = np.dtype((np.str_, MAX_ID_LENGTH))
"""Of one width, so that one compiled policy serves every network."""


class Names(NamedTuple):
    """Of nodes and commodities."""

    node_ids: Array = array("n", TEXT)
    destination: Array = array("c", TEXT)
    service: Array = array("c", TEXT)
    stage: Array = array("c")


NO_NAMES = allocate(Names, {"n": 0, "c": 0})
"""The built-in policies need none."""


def names_of(topology: Topology) -> Names:
    commodities = topology.commodities
    return Names(
        np.array([node.id for node in topology.nodes], TEXT),
        np.array([topology.name_of(each.destinations) for each in commodities], TEXT),
        np.array([each.service for each in commodities], TEXT),
        np.array([each.stage for each in commodities], np.int64),
    )


BEGUN = record("slots_left", "units left")
"""The frame that a resource has begun, or zeros: its size, and the units of it that are left to do.

With a deadline, it has so many `slots_left` to be on time, this one included.
"""
NO_NEW_FRAME = -1
"""In `passed_over`: the resource is only to go on with the frame that it has begun."""


class Scratch(NamedTuple):
    """Room for the built-ins to work in. What an array holds is worthless in the next call of a policy."""

    processing_weights: Array = array("c", float)
    commodity_weights: Array = array("c", float)
    link_weights: Array = array("j", float)
    ranking: Array = array("j")  # links, best first
    places: Array = array("j")  # each link's, in the ranking
    link_rates: Array = array("j", float)
    ceilings: Array = array("lanes", float)  # by commodity
    nobody_full: Array = array("j c", bool)  # these four stay zeros
    no_frames: Array = array("c")
    nothing_begun: Array = array("r c", BEGUN)
    nothing_decoded: Array = array("j c", float)
    passes_on: Array = array("c", bool)  # in a graph: it only turns into others here, whose values it has
    heights: Array = array("c", float)  # what a policy weighs in place of backlogs
    neighbor_heights: Array = array("j c", float)
    missed: Array = array("p", float)  # from here on, for `adaptive`
    receiver_heights: Array = array("j", float)
    active: Array = array("c")  # the commodities that have data and a route
    queued: Array = array("c", float)  # the source units that no resource has taken yet
    height: Array = array("c", float)
    limit: Array = array("c", float)  # a receiver must be lower than this
    only: Array = array("c")  # the one receiver for a large frame
    left: Array = array("c", float)  # the slots that its oldest data has
    first: Array = array("c")  # its best resource
    shortfall: Array = array("c", float)  # what that cannot serve in time
    is_weighed: Array = array("c", bool)  # if not, only its `first` has the five rows below
    is_paced: Array = array("c", bool)  # its `first` is offered no more than its route can carry
    sendable: Array = array("c", float)  # the most that the radio may move
    is_shared_out: Array = array("c", bool)  # each free wire is offered just its `batch`
    value: Array = array("r c", float)  # these four are of its `Option`
    onward: Array = array("r c", float)
    rate: Array = array("r c", float)
    batch: Array = array("r c", float)
    urgency: Array = array("r c", float)  # above 0 if it cannot wait
    going_on: Array = array("r c", float)  # what is left of the frame that it has begun, if it is to go on
    least: Array = array("r", float)  # of the commodity that is being weighed
    pressure: Array = array("r", float)  # the steepest fall of any commodity
    offers: Array = array("c")  # the commodities that one resource is offered, which index the next three
    offered: Array = array("c", float)
    asked: Array = array("c", float)  # the fraction of the slot that this would take
    worth: Array = array("c", float)
    chosen: Array = array("c")
    fraction: Array = array("c", float)


def new_scratch(lengths: Lengths) -> Scratch:
    return allocate(Scratch, {**lengths, "lanes": lengths["c"] + LANES, "j": np.max(lengths["j"], initial=1)})


ALLOCATION = record("level shares")
SHARE = record("commodity first end", "fraction")
"""A share of the radio has its receivers in `orders`, from `first` to `end`."""


SPLITTING = record("consumers", "units")


class Decisions(NamedTuple):
    """One slot's decisions, filled in by `process`, `transmit`, `bid`, `send`, `split` and `copy_to`."""

    allocations: Array  # [resource] ALLOCATION
    shares: Array  # [resource, share] SHARE
    orders: Array  # the links that may take each share's data, best first
    passed_over: Array  # [resource, c]: data that drops stays queued, unless it has so many slots to spare
    splits: Array  # [c] SPLITTING. These two are empty without graphs.
    parts: Array  # [j, c]: the consumers that a link may take; negative if only when it is listed
    bids: Bids


class Heard(NamedTuple):
    """A node's receivers on all its outgoing links: those of its radio, and then those of its wires."""

    usable: Array
    backlog: Array  # infinite where the receiver is full, so that no weight leads there
    report: Array
    nodes: Array


class View(NamedTuple):
    """One node at the start of a slot. Axes: commodity c, radio link j, resource level k, piece p, wire w.

    Amounts are in the commodity's own units. In a chain, processing turns commodity c into c + 1. Level 0
    is the first level that does any work; a node that is told nothing stays idle.
    """

    slot: int
    room: float  # what is free of its buffer; infinite without one
    charge: float  # what is left of its battery; likewise
    energy_price: float  # what the built-in policies add to V, if the node lives on a harvest
    v: float  # V, the weight of cost against backlog
    node: int  # its place in the order of ids
    key: int  # of its draws
    backlog: Array  # [c]: Q_i
    neighbor_backlog: Array  # [j, c]: Q_j, as last reported
    usable: Array  # [j]: the link works and its receiver has reported
    neighbors: Array  # [j]: the receiver's `node`
    holds: Array  # [k, j, p]: the probability that the receiver will hold a piece, given the last link state
    mean_holds: Array  # [k, j, p]: the same in the long run
    joint_probability: Array  # [m]: of each joint state of the conditions of its links; [1] if there is none
    joint_holds: Array  # [m, k, j, p]: `holds` in that state, in which the links are independent
    piece_ends: Array  # [k, p + 1]: piece p is the rate from [k, p] to [k, p + 1]
    nominal_piece_ends: Array  # [k, p + 1]: the same before any charge for control
    transmission_cost: Array  # [k]: w^tr
    ops: Array  # [k]: R_{i,k}
    processing_cost: Array  # [k]: w^pr
    can_process: Array  # [c]
    leaves_here: Array  # [c]: it is finished, and this is its destination
    complexity: Array  # [c]: r of the next function
    scaling: Array  # [c]: xi of the next function
    parameters: Array  # in the order that the policy declares them, with arrays flattened
    state: Array  # kept from slot to slot; zeros at the start and after a crash
    report: Array  # kept likewise, and sent with each backlog report
    neighbor_report: Array  # [j, value]
    neighbor_full: Array  # [j, c]: the receiver has said that it has no room for it
    expiring: (
        Array  # [c, t]: the units whose last slot to be on time is t after this one. No begun frame is in it.
    )
    frames: Array  # [c]: how many the backlog has
    frame_size: Array  # [c]: of the first frame that no resource has begun, or 0
    begun: Array  # [resource, c] BEGUN: for the processor, the radio, and then each wire
    decoded: Array  # [j, c]: what the receiver has of the frame that the radio has begun, if there is one
    wire_full: Array  # [w, c]
    wire_neighbors: Array  # [w]: the receiver's `node`
    wire_usable: Array  # [w]
    wire_backlog: Array  # [w, c]: the receiver's, as last reported
    wire_report: Array  # [w, value]
    wire_rate: Array  # [w]
    wire_cost: Array  # [w]: for a slot in use
    wire_latency: Array  # [w]
    node_ids: Array  # [node]: text
    destination: Array  # [c]: text. With the next two, it names the commodity.
    service: Array  # [c]: text
    stage: Array  # [c]: how many of the service's functions it has passed
    operations: Array  # [c] OPERATION: what becomes of it next
    outputs: Ragged  # [c][part] PART: the commodities that it turns into
    resources: Array  # [resource] RESOURCE. From here on, all is private.
    heard: Heard  # in a graph, a copy of `told` that a built-in may write over
    told: Heard
    made_backlog: Array  # [c]: what stands in the way of new data. In a chain it is `backlog`.
    graph_steps: Array  # [2]: where the steps are that `dwcnc` and `adaptive` take first in a graph, or 0
    may_process: Array  # [c]: it can, and has room for the output
    bidding: int  # which bids are of use, if nodes contend
    costs: Array  # [resource, k]
    most: Array  # [1] MOST
    table: Array  # what was planned for a baseline before the run
    base_key: int  # of the policy whose table it has, and whose parameters, state and report come first
    parameter_names: Array
    parameter_ends: Array  # parameter i is from [i] to [i + 1]
    scratch: Scratch
    decisions: Decisions


class PlainView(View):
    """For plain Python: with numbers that are numbers, and arrays that cannot be written."""

    pinned: View | None = None
    """The same view for compiled code. A changed copy has none."""
    place: str | None = None
    """Its node and slot in words, if no engine is calling the policy, which would add them to an error."""


WRITABLE = ("state", "report", "scratch", "decisions")
