"""A scenario worked out: numbered nodes, directed links, flows and commodities.

Everything is in a fixed order that does not depend on the order of the file, and every probability is a
whole number of chances in `CERTAIN`, so that each machine draws the same outcomes.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeVar

if TYPE_CHECKING:
    from dwcnc.scenario.motion import Motion
    from dwcnc.scenario.physics import Propagation

QUANTA_PER_UNIT = 1_000_000
"""Queues hold whole quanta of source data."""

LEEWAY = 0.5
"""The quanta that a frame may lack and yet be whole, since its size was rounded."""

SMALL_RATE = 0.1
"""In source units a slot. Below it, whole quanta could be off by over 0.001%, so the rest is carried."""

CERTAIN = 2**32
"""The chances of an event of probability 1."""


RESOURCE_KINDS = {"processor": "processing", "radio": "transmission", "wire": "wire"}
"""Each kind of resource, and the word for its work in results."""
PROCESSOR, RADIO, WIRE = range(len(RESOURCE_KINDS))


@dataclass(frozen=True)
class Resource:
    """Something that a node runs at one of several levels in a slot, for a cost. Idling is no level."""

    kind: int
    costs: tuple[float, ...]
    """[level]"""
    ops: tuple[float, ...] = ()
    """[level], of a processor."""


@dataclass(frozen=True)
class Battery:
    """In units of cost. It starts full, and `harvest` and `idle` are for each slot."""

    capacity: float
    harvest: float
    idle: float


@dataclass(frozen=True)
class Node:
    id: str
    type: str
    position: tuple[float, ...] | None
    resources: tuple[Resource, ...]
    """Its processor and its radio, which may have no levels, and then its outgoing wires."""
    motion: "Motion | None" = None
    """If it moves. Then `position` is where it starts."""
    buffer: float | None = None
    """The most units that it can hold, over all its queues."""
    battery: Battery | None = None
    fixed_cost: float = 0.0

    @property
    def processor(self) -> Resource:
        return self.resources[PROCESSOR]

    @property
    def radio(self) -> Resource:
        return self.resources[RADIO]


@dataclass(frozen=True)
class Timetable:
    """What a trace makes of a link: from `slots[i]` on it has `laws[i]`. It repeats after `period` slots."""

    period: int
    slots: tuple[int, ...]
    """Rising from 0."""
    laws: tuple[tuple[int, ...], ...]
    """[change][l]: the chances of a state above l."""
    fades: bool = False
    """Its laws come from fading about the trace's gains, and so are stored with a run."""

    @property
    def steps(self) -> list[tuple[int, int, int]]:
        """The laws in short. A slot has rows of chances, each with the highest state that is that likely."""
        short = {law: _steps(law) for law in set(self.laws)}
        return [(slot, *step) for slot, law in zip(self.slots, self.laws, strict=True) for step in short[law]]


def _steps(law: tuple[int, ...]) -> list[tuple[int, int]]:
    return [*{chances: layer + 1 for layer, chances in enumerate(law) if chances}.items()] or [(0, 0)]


@dataclass(frozen=True)
class Condition:
    """A Markov chain that links share. Given the states of all conditions, links are independent."""

    name: str
    stationary: tuple[int, ...]
    """[s]: the chances of a state above s."""
    transition: tuple[tuple[int, ...], ...]
    """[previous state][s]: likewise."""


@dataclass(frozen=True, slots=True)
class Link:
    """A one-way data link. Its state in a slot is the number of layers that its receiver can decode."""

    sender: int
    receiver: int
    rates: tuple[tuple[float, ...], ...]
    """[sender's transmission level][state]: units per slot under the scenario's coding; 0 in state 0."""
    decode: tuple[int, ...]
    """[l]: the chances of a state above l. A Markov link's stationary law, or a trace's average."""
    transition: tuple[tuple[int, ...], ...] | None
    """[previous state][l]: the chances of a state above l. None if slots are independent."""
    timetable: Timetable | None = None
    """For the channel alone, if the link follows a trace."""
    profile: int | None = None
    """Its index in the topology's `propagation`, if its law comes from the positions of its ends."""
    condition: int | None = None
    """Its index in the topology's `conditions`. Then `transition` is None."""
    by_state: tuple[tuple[int, ...], ...] = ()
    """[the condition's state in this slot][l]: the chances of a state above l."""
    offsets_db: tuple[float, ...] = ()
    """[the condition's state]: what it adds to the mean gain, if that is how `by_state` came about."""
    changes: bool = False
    """Nodes are told its present laws, which `changing.LinkChanges` has. Those here are means over time."""
    ranged: bool = False
    """It exists only while its ends are close enough."""
    steady_laws: tuple[tuple[int, ...], ...] = ()
    """Its `laws` while it exists, if it changes but does not follow the distance."""
    known_trace: Timetable | None = None
    """In place of `timetable`, if nodes are told its present law."""

    @property
    def trace(self) -> Timetable | None:
        return self.timetable or self.known_trace

    @property
    def laws(self) -> tuple[tuple[int, ...], ...]:
        """The stationary law, and then a Markov link's after each state, or its condition's in each state."""
        return self.decode, *(self.transition or self.by_state)

    @property
    def top_rate(self) -> float:
        return self.rates[0][-1] if len(self.rates) == 1 else max(row[-1] for row in self.rates)

    @property
    def has_memory(self) -> bool:
        """Its receiver measures a state in each slot, which says something about the next."""
        return self.transition is not None or self.condition is not None

    @property
    def never_fades(self) -> bool:
        return not (self.has_memory or self.timetable or self.changes) and set(self.decode) <= {0, CERTAIN}


@dataclass(frozen=True)
class Wire:
    """One direction of a wire. Its sender has it as a resource of one level."""

    sender: int
    receiver: int
    rate: float
    cost: float
    """For a slot in use."""
    latency: int
    """Slots on top of the one that any hop takes."""

    @property
    def top_rate(self) -> float:
        return self.rate


class Stream(NamedTuple):
    """In a service that forks, joins or has several destinations: an input, or what a function puts out.

    A set of its consumers is written as bits, and the commodity that has yet to serve the set s is
    `first` + s - 1. What a function has joined from several streams is a stream too.
    """

    name: str
    consumers: tuple[str, ...]
    """The functions that take it; or on the last steps, where nothing forks or joins, the destinations."""
    first: int
    by_destination: bool

    def commodity(self, consumers: int) -> int:
        return self.first + consumers - 1

    @property
    def whole(self) -> int:
        """The commodity for all its consumers."""
        return self.commodity(2 ** len(self.consumers) - 1)


class Branch(NamedTuple):
    """Where a commodity stands in the graph of one demand.

    The ledger counts a demand's source data once, so each branch counts for a part of it. A *grain* is the
    least that divides evenly among them all: `whole` quanta, of which this branch has `quanta`.
    """

    graph: int
    """Its first commodity."""
    stream: Stream
    consumers: int
    quanta: int
    whole: int
    destinations: int
    """The bits of those that its data is for."""
    leads: bool
    """Of the parts of a frame, just one leads to each destination. The table `frames` follows that."""
    site: int | None = None
    """The node that it is addressed to, in order to be joined there."""


@dataclass(frozen=True)
class Commodity:
    """Data for one destination that has passed `stage` functions of a service: the paper's (d, phi, m).

    In a graph, `stage` is that of the first function that is to take it.
    """

    destinations: tuple[int, ...]
    """It is done at whichever of them it reaches."""
    service: str
    stage: int
    scale: float
    """Units of this commodity for each source unit: the product of the scalings so far."""
    is_final: bool = False
    """It is a result, which no operation takes."""
    is_framed: bool = False
    """Frames queue apart from fluid, and from frames that have another deadline or rule for late data."""
    branch: Branch | None = None
    """None in a chain."""

    @property
    def share(self) -> float:
        """What it counts for in the ledger, of each source unit."""
        return self.branch.quanta / self.branch.whole if self.branch else 1.0

    @property
    def unit(self) -> float:
        """Its units in one quantum of the ledger."""
        return self.scale / self.share / QUANTA_PER_UNIT

    @property
    def order(self) -> tuple[tuple[int, ...], str, int]:
        return self.destinations, self.service, self.stage


class Part(NamedTuple):
    """An input or an output of an operation."""

    commodity: int
    ratio: float
    """Its units for each unit of the operation's first input. For an output, the paper's xi."""


@dataclass(frozen=True)
class Operation:
    """What a node can do to commodities: one function of a service, for one destination.

    A join and a split take no work. A join puts its inputs together for the function that it is named after.
    A split has an output for each consumer, though a node may also split a set only in two. A set of
    destinations may be taken by both a split and a function.
    """

    function: str
    inputs: tuple[Part, ...]
    outputs: tuple[Part, ...]
    work: float
    """The processor's `ops` that each unit of the first input takes: the paper's r."""
    runs_at: frozenset[int]
    """The nodes that have a processor and may run it. A split may happen at any node."""

    @property
    def is_join(self) -> bool:
        return len(self.inputs) > 1

    @property
    def is_split(self) -> bool:
        return len(self.outputs) > 1


class Site(NamedTuple):
    """A node at which the inputs of a join meet."""

    node: int
    share: float
    """Of the data. One that has none stands in when the others are out of reach."""
    parts: tuple[int, ...]
    """[input]: the commodity that is addressed to it."""


@dataclass(frozen=True)
class Arrivals:
    """The law of a flow's arrivals in one slot. For frames, read frames in place of units."""

    kind: Literal["poisson", "constant", "onoff", "trace"]
    quanta: int
    """Constant: what arrives in each slot. On/off: in each slot that is on. Poisson: the least count."""
    more: tuple[int, ...] = ()
    """Poisson: [k] is the chances of more than k whole units on top of `quanta`. Falling, above 0."""
    starts_on: int = 0
    turns_on: int = 0
    turns_off: int = 0
    """On/off: the chances of being on in slot 0, and of each change from one slot to the next."""


@dataclass(frozen=True)
class Frames:
    """A flow's frames follow its rows, over and over. Periodic frames have one row.

    The times count all slots, or under on/off arrivals those that are on. Poisson arrivals ignore them.
    """

    period: float
    """The slots of one pass through the rows."""
    start: float
    """The slot of the first frame. Infinite if none ever comes."""
    times: tuple[float, ...] = field(hash=False)
    """[row]: slots into the pass, rising from 0."""
    sizes: tuple[int, ...] = field(hash=False)
    """[row]: quanta."""

    @cached_property
    def mean(self) -> float:
        """Of the sizes, in source units."""
        return sum(self.sizes) / len(self.sizes) / QUANTA_PER_UNIT

    @cached_property
    def rising(self) -> list[float]:
        """The sizes, in source units."""
        return sorted(size / QUANTA_PER_UNIT for size in self.sizes)

    def quantile(self, share: float) -> float:
        """The least size that this share of the frames does not exceed."""
        return self.rising[max(math.ceil(share * len(self.sizes) - 1e-9) - 1, 0)]


@dataclass(frozen=True)
class Flow:
    """Source data from one node, for one destination and service."""

    source: int
    destinations: tuple[int, ...]
    service: str
    repeat: int
    """Tells apart flows that share the three above: 0 for the first, in an order set by their values."""
    commodity: int
    """The stage-0 commodity that it feeds."""
    rate: float
    """Mean source units per slot, with the scenario's load applied."""
    arrivals: Arrivals
    deadline: int | None
    drops: bool = False
    """Its data is removed once it can no longer be on time."""
    remainder: float = 0.0
    """The part of a quantum that comes on top of its arrivals' `quanta`, if their rate is small."""
    on_time: float = 0.0
    """The share of its demand's data, over all that demand's flows, that must meet the deadline."""
    demand: int = field(default=0, compare=False)
    """Its place in the file's `demands`."""
    frames: Frames | None = None
    """None for fluid."""
    inputs: tuple[tuple[int, int], ...] = ()
    """Only in a graph: the node and the commodity of each. `source` and `commodity` are the first's."""
    copy: int = 0
    copies: int = 1
    """A result for several nodes makes a flow for each, one after the other. They share the `rate` out."""

    @property
    def feeds(self) -> tuple[tuple[int, int], ...]:
        """The queues that its data enters."""
        return self.inputs or ((self.source, self.commodity),)

    @property
    def count_rate(self) -> float:
        """Frames a slot, or the units of a fluid."""
        return self.rate * self.copies / self.frames.mean if self.frames else self.rate

    @property
    def data_on_time(self) -> float:
        """The least share of its data that can meet `on_time`: the late frames may be the largest."""
        if not self.frames or len(self.frames.sizes) == 1:
            return self.on_time
        return max(1 - (1 - self.on_time) * self.frames.quantile(1) / self.frames.mean, 0.0)


@dataclass(frozen=True)
class Control:
    """The control channel, as the scenario's `control` keys set it. The defaults are the paper's protocol."""

    delta: bool = False
    threshold: float = 0.0
    quantum: float = 0.0
    period: int = 1
    refresh: int = 0
    ordered: bool = False
    piggyback: bool = False
    implied: bool = False
    """Receivers know from each other's claims who keeps what, so no instruction is sent."""
    header_bytes: int = 0
    timed: bool = False
    """The airtime of control is kept, and if it is `charged` it is taken from data."""
    charged: bool = False
    message_time: float = 0.0
    """In slots, on top of its bytes."""
    byte: float = 0.0
    """In units of data."""
    lose_backlog: int = 0
    lose_feedback: int = 0
    lose_instruction: int = 0
    delay_chances: int = 0
    delay_slots: int = 0
    hello_period: int = 0
    """0 if nodes are told of failures."""
    hello_misses: int = 0


INTERFERENCE = ("none", "exclusive", "collision", "sinr")
ACCESS = ("free", "aloha", "tdma", "greedy", "max-weight")


@dataclass(frozen=True)
class Air:
    """How senders share the channel. The defaults are the paper's: each has its own."""

    interference: str = "none"
    access: str = "free"
    aloha_chances: int = 0

    @property
    def contends(self) -> bool:
        """Whether nodes bid for the air."""
        return self.access in ("greedy", "max-weight")


@dataclass(frozen=True)
class Mobility:
    """Positions and link laws are those of the start of each `period` of slots."""

    period: int
    slot_seconds: float
    reach: float | None
    """No link that is `ranged` exists beyond this distance."""
    least_gain_db: float | None
    """Nor below this mean gain, before shadowing."""


@dataclass(frozen=True)
class Topology:
    """Nodes in natural order of id (2 before 10); the rest sorted by their leading fields."""

    nodes: tuple[Node, ...]
    links: tuple[Link, ...]
    commodities: tuple[Commodity, ...]
    flows: tuple[Flow, ...]
    control: Control = Control()
    wires: tuple[Wire, ...] = ()
    air: Air = Air()
    propagation: "Propagation | None" = None
    """Only if gains are needed during the run."""
    conditions: tuple[Condition, ...] = ()
    mobility: Mobility | None = None
    """Only if a node moves."""
    operations: tuple[Operation, ...] = ()
    """Each comes after those that put out its inputs."""
    sites: tuple[tuple[Site, ...], ...] = ()
    """[join], once a run has chosen them. The commodities that are addressed to them come last."""

    @property
    def has_graphs(self) -> bool:
        """Whether some demand forks, joins or has several destinations."""
        return bool(self.commodities and self.commodities[-1].branch)

    @property
    def joins(self) -> list[Operation]:
        return [each for each in self.operations if each.is_join]

    @property
    def hops(self) -> tuple[Link | Wire, ...]:
        """The radio links, and then the wires."""
        return *self.links, *self.wires

    @cached_property
    def operation_on(self) -> dict[int, Operation]:
        """Each function by its input, which is how a policy names it."""
        return {each.inputs[0].commodity: each for each in self.operations if each.work}

    def made_from(self, commodity: int) -> list[int]:
        """The commodity, and then all that its data is turned into. In a graph: all of that graph's."""
        if own := self.commodities[commodity].branch:
            return [c for c, e in enumerate(self.commodities) if e.branch and e.branch.graph == own.graph]
        found = [commodity]
        for c in found:
            if operation := self.operation_on.get(c):
                found += (part.commodity for part in operation.outputs if part.commodity not in found)
        return found

    @cached_property
    def framed(self) -> dict[int, list[Flow]]:
        """For each commodity of frames, the flows whose data it is."""
        found: dict[int, list[Flow]] = {}
        for flow in self.flows:
            for c in self.made_from(flow.commodity) if flow.frames else ():
                found.setdefault(c, []).append(flow)
        return found

    @property
    def timed_flows(self) -> list[Flow]:
        """Those that offer data with a deadline."""
        return [flow for flow in self.flows if flow.deadline is not None and flow.rate]

    @property
    def has_limits(self) -> bool:
        """Whether there is a buffer, a battery, or a flow that drops late data."""
        return any(node.buffer or node.battery for node in self.nodes) or any(f.drops for f in self.flows)

    @property
    def service_rates(self) -> set[float]:
        """The source units that a resource can move in a slot, for each of its rates and each commodity."""
        tables = {link.rates for link in self.links} | {((wire.rate,),) for wire in self.wires}
        rates = {rate for table in tables for row in table for rate in row if rate}
        found = {rate / scale for scale in {each.scale for each in self.commodities} for rate in rates}
        taking = self.operation_on.items()
        for runs_at, work in {(each.runs_at, each.work * self.commodities[c].scale) for c, each in taking}:
            found |= {ops / work for n in runs_at for ops in self.nodes[n].processor.ops}
        return found

    @property
    def has_small_rates(self) -> bool:
        """A grain is many quanta, so beside it every rate is small."""
        return self.has_graphs or any(rate < SMALL_RATE for rate in self.service_rates)

    def name_of(self, destinations: tuple[int, ...]) -> str:
        """As results show it: a node's id, or `edge|cloud` for either."""
        return "|".join(self.nodes[n].id for n in destinations)

    def source_of(self, flow: Flow) -> str:
        """As results show it: a node's id, or `camera+microphone` for both."""
        return "+".join(dict.fromkeys(self.nodes[n].id for n, _ in flow.feeds))

    def describe(self, commodity: int) -> str:
        each = self.commodities[commodity]
        if branch := each.branch:
            names = (name for bit, name in enumerate(branch.stream.consumers) if branch.consumers >> bit & 1)
            name = f"{each.service}/{branch.stream.name} for {'+'.join(names)}"
            name += "" if branch.site is None else f" at {self.nodes[branch.site].id}"
            flows = [f for f in self.flows if f.inputs and f.service == each.service and not f.copy]
            own = next(f for f in flows if self.commodities[f.commodity].branch.graph == branch.graph)  # type: ignore[union-attr]
            return f"{name} (demands.{own.demand} from {self.source_of(own)})" if flows[1:] else name
        name = f"{each.service}/{each.stage} for {self.name_of(each.destinations)}"
        twins = [
            c
            for c, e in enumerate(self.commodities if each.is_framed else ())
            if e.order == each.order and not e.branch
        ]
        return f"{name} (frames of demands.{self.framed[commodity][0].demand})" if twins[1:] else name


def frame_size(flows: Sequence[Flow], share: float) -> float:
    """The smallest frame of these flows for a share of 0, and the largest for 1. 0 for fluid."""
    sizes = [flow.frames.quantile(share) for flow in flows if flow.frames]
    return (max if share else min)(sizes, default=0.0)


Hop = TypeVar("Hop", bound=Link | Wire)


def links_by_node(topology: Topology) -> tuple[list[list[Link]], list[list[Link]]]:
    """Each node's outgoing radio links in order of receiver, and its incoming ones in order of sender."""
    return by_node(topology, topology.links)


def by_node(topology: Topology, hops: Iterable[Hop]) -> tuple[list[list[Hop]], list[list[Hop]]]:
    """Each node's outgoing and incoming `hops`, in the order given."""
    outgoing: list[list[Hop]] = [[] for _ in topology.nodes]
    incoming: list[list[Hop]] = [[] for _ in topology.nodes]
    for hop in hops:
        outgoing[hop.sender].append(hop)
        incoming[hop.receiver].append(hop)
    return outgoing, incoming


def fewest_hops(incoming: Sequence[Sequence[Link | Wire]], targets: Iterable[int]) -> dict[int, int]:
    """To the nearest target, from each node that can reach one. `incoming` is that of `by_node`."""
    hops = dict.fromkeys(targets, 0)
    reached = list(hops)
    for node in reached:
        for link in incoming[node]:
            if link.sender not in hops:
                hops[link.sender] = hops[node] + 1
                reached.append(link.sender)
    return hops


def byte_times(topology: Topology) -> list[float]:
    """[node]: the slots of a byte of control at its lowest rate. One that sends no data has its senders'."""
    lowest = [
        min((rate for link in out or into for row in link.rates for rate in row if rate), default=0.0)
        for out, into in zip(*links_by_node(topology), strict=True)
    ]
    return [rate and topology.control.byte / rate for rate in lowest]


def joins_ahead(topology: Topology) -> dict[int, set[int]]:
    """By commodity: the places in `joins` of those that its data has yet to pass."""
    found: dict[int, set[int]] = {}
    for operation in reversed(topology.operations) if topology.joins else ():
        ahead = {k for c, _ in operation.outputs for k in found.get(c, ())}
        for c, _ in operation.inputs:
            found[c] = (
                found.get(c, set())
                | ahead
                | ({topology.joins.index(operation)} if operation.is_join else set())
            )
    return found
