"""What a policy is, and how it states its decisions."""

import math
import os
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np

from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import inlined
from dwcnc.model.air_rules import add_offer, open_bid
from dwcnc.model.draws import mix, uniform
from dwcnc.model.operations import SPLIT
from dwcnc.model.pieces import first_to_hold
from dwcnc.policies.view import Decisions, View
from dwcnc.scenario.limits import MAX_ID_LENGTH
from dwcnc.scenario.scalars import argument, as_numbers, as_whole
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE

MAX_SHARES = 8
"""How many commodities can share one of a node's resources in one slot."""

RESOLUTION = 0.001
"""A value in a report is rounded to a multiple of this."""
LARGEST_VALUE = 1e15
_MOST_VALUES = 100_000
_BOTH = "a node may call `transmit` or `bid` in a slot, but not both"

Size = int | Callable[[int], int]


@dataclass(frozen=True)
class Policy:
    """`decide` is called for each node in each slot, as plain Python or compiled with `numba.njit`.

    `parameters` has the defaults. `state` and `report` are how many numbers a node keeps, and adds to its
    backlog report: each a count, or a function from the number of commodities to a count. `files` are
    data that its file reads, by their paths from there. `wraps` is a built-in whose `decide` it calls: that
    one's parameters, state and report then come before its own. `graphs` says that it can serve demands that
    fork, join or have several destinations.
    """

    decide: Callable[[View], None]
    _: KW_ONLY
    name: str = "custom"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    state: Size = 0
    report: Size = 0
    files: Sequence[str | os.PathLike[str]] = ()
    wraps: "Policy | None" = None
    graphs: bool = False

    def __post_init__(self) -> None:
        if not callable(self.decide):
            raise InputError("a policy's `decide` must be a function")
        if not (isinstance(self.name, str) and 0 < len(self.name) <= MAX_ID_LENGTH):
            raise InputError(f"a policy's `name` must be text of 1 to {MAX_ID_LENGTH} characters")
        object.__setattr__(self, "parameters", _checked_parameters(self.parameters))
        for name in ("state", "report"):
            if not callable(size := getattr(self, name)):
                object.__setattr__(self, name, _checked_size(name, size))
        object.__setattr__(self, "files", _checked_files(self.files))
        if not isinstance(self.graphs, bool | np.bool_):
            raise InputError("a policy's `graphs` must be True or False")
        if not isinstance(self.wraps, Policy | None):
            raise InputError("a policy's `wraps` must be a built-in, such as builtin('adaptive')")

    @property
    def base(self) -> "Policy":
        """The policy that it wraps, or else itself."""
        return self.wraps or self

    @property
    def base_key(self) -> int:
        return zlib.crc32(self.base.name.encode(errors="replace"))

    @property
    def defaults(self) -> dict[str, Any]:
        """Of all the parameters in its view."""
        return {**self.base.parameters, **self.parameters}

    def sizes(self, commodities: int) -> tuple[int, int]:
        state, report = (size(commodities) if callable(size) else size for size in (self.state, self.report))
        kept, announced = self.wraps.sizes(commodities) if self.wraps else (0, 0)
        return kept + _checked_size("state", state), announced + _checked_size("report", report)


def _checked_parameters(given: object) -> dict[str, Any]:
    if not (isinstance(given, Mapping) and all(isinstance(name, str) and name for name in given)):
        raise InputError("a policy's `parameters` must map names to numbers, such as {'patience': 3}")
    checked = {name: argument(f"parameters: {name!r}", as_numbers, value) for name, value in given.items()}
    if sum(map(np.size, checked.values())) > _MOST_VALUES:
        raise InputError(
            f"a policy's `parameters` hold at most {_MOST_VALUES:,} numbers: use `files` for more"
        )
    return checked


def _checked_files(given: object) -> tuple[str, ...]:
    if not (isinstance(given, list | tuple) and all(isinstance(each, str | os.PathLike) for each in given)):
        raise InputError("a policy's `files` must be a list of paths, such as ['weights.npz']")
    return tuple(map(os.fsdecode, given))


def _checked_size(name: str, size: object) -> int:
    count = argument(f"a policy's `{name}`", as_whole, size)
    if not 0 <= count <= _MOST_VALUES:
        raise InputError(f"a policy's `state` and `report` must be counts from 0 to {_MOST_VALUES:,}")
    return count


@inlined
def draw(view: View, index: int) -> float:
    """A number in [0, 1) that depends only on the seed, the node, the slot and `index`."""
    return uniform(mix(view.key, index), view.slot)


@inlined
def parameter(view: View, name: str) -> Array:
    """That parameter's numbers, as a flat array."""
    for index in range(len(view.parameter_names)):
        if view.parameter_names[index] == name:
            return view.parameters[view.parameter_ends[index] : view.parameter_ends[index + 1]]
    raise ValueError("the policy declares no parameter of that name")


@inlined
def mean_rate(view: View, level: int, link: int) -> float:
    """The units that the link's receiver is expected to decode in this slot."""
    ends, rate = view.piece_ends[level], 0.0
    for piece in range(len(ends) - 1):
        rate += (ends[piece + 1] - ends[piece]) * view.holds[level, link, piece]
    return rate


@inlined
def price_of(view: View, cost: float) -> float:
    """The paper's V w, and the price of the energy that it takes."""
    return (view.v + view.energy_price) * cost


@inlined
def level_count(view: View, resource: int) -> int:
    count: int = view.resources[resource]["levels"]
    return count


@inlined
def process(view: View, level: int, commodity: int, fraction: float = 1.0) -> None:
    """Run the processor at `level`, and give `commodity` that fraction of its operations."""
    if not _is_index(level, len(view.ops)):
        raise ValueError("this node has no such processing level")
    if not (_is_index(commodity, len(view.backlog)) and view.can_process[commodity]):
        raise ValueError("this node cannot process that commodity")
    _add_share(view.decisions, PROCESSOR, level, commodity, fraction)


@inlined
def transmit(view: View, level: int, commodity: int, receivers: Array, fraction: float = 1.0) -> None:
    """Run the radio at `level`, and give `commodity` that fraction of every layer.

    `receivers` is the forwarding decision: links, best first. Each piece goes to the first that holds it, and
    stays here if none does.
    """
    _check_transmission(view, level, commodity, receivers)
    if view.decisions.bids.made[0]:
        raise ValueError(_BOTH)
    _add_transmission(view, level, commodity, receivers, fraction)


@inlined
def bid(view: View, level: int, commodity: int, receivers: Array, utility: float) -> None:
    """Offer a transmission that is worth `utility`. A node may make several bids, and sends at most one.

    If some of its receivers are taken, it is worth the share of its data that still gets through. Where
    nodes do not contend, the best bid is simply transmitted. One that is worth nothing is ignored.
    """
    _check_transmission(view, level, commodity, receivers)
    own, allocation = view.decisions.bids, view.decisions.allocations[RADIO]
    if allocation["shares"] and not own.made[0]:
        raise ValueError(_BOTH)
    if not abs(utility) < math.inf:
        raise ValueError("a bid's utility must be a finite number")
    rate = _rate_to_any(view, level, receivers)
    if utility > 0 and rate > 0 and view.bidding:
        open_bid(own, level, 0.0)
        for link in receivers:
            add_offer(own, link, commodity, utility / rate)
    elif utility > (own.bids[0]["utility"] if own.made[0] else 0) and rate > 0:
        own.made[0], own.bids[0]["utility"], allocation["shares"] = 1, utility, 0
        _add_transmission(view, level, commodity, receivers, 1.0)


@inlined
def _check_transmission(view: View, level: int, commodity: int, receivers: Array) -> None:
    if not _is_index(level, len(view.transmission_cost)):
        raise ValueError("this node has no such transmission level")
    if not _is_index(commodity, len(view.backlog)):
        raise ValueError("there is no such commodity")
    for priority in range(len(receivers)):
        link = receivers[priority]
        if not (0 <= link < len(view.usable) and view.usable[link]):
            raise ValueError("a receiver is not a usable link: give a j for which view.usable[j] holds")
        for earlier in range(priority):
            if receivers[earlier] == link:
                raise ValueError("a receiver is named twice")


@inlined
def _add_transmission(view: View, level: int, commodity: int, receivers: Array, fraction: float) -> None:
    index = _add_share(view.decisions, RADIO, level, commodity, fraction)
    shares = view.decisions.shares[RADIO]
    first = shares[index - 1]["end"] if index else 0
    for priority in range(len(receivers)):
        view.decisions.orders[first + priority] = receivers[priority]
    shares[index]["first"], shares[index]["end"] = first, first + len(receivers)


@inlined
def _rate_to_any(view: View, level: int, receivers: Array) -> float:
    ends, rate = view.piece_ends[level], 0.0
    for m, probability in enumerate(view.joint_probability):
        for piece in range(len(ends) - 1):
            width, missed = ends[piece + 1] - ends[piece], probability
            for link in receivers:
                gets, missed = first_to_hold(width, view.joint_holds[m, level, link, piece], missed)
                rate += gets
    return rate


@inlined
def send(view: View, wire: int, commodity: int, fraction: float = 1.0) -> None:
    """Give `commodity` that fraction of a wire's rate."""
    if not (_is_index(wire, len(view.wire_usable)) and view.wire_usable[wire]):
        raise ValueError("this is not a usable wire: give a w for which view.wire_usable[w] holds")
    if not _is_index(commodity, len(view.backlog)):
        raise ValueError("there is no such commodity")
    _add_share(view.decisions, WIRE + wire, 0, commodity, fraction)


@inlined
def split(view: View, commodity: int, consumers: int, units: float = math.inf) -> None:
    """As the slot ends, turn so much of a queue into a copy for these `consumers` and one for the others."""
    _check_part(view, commodity, consumers)
    if consumers == view.operations[commodity]["consumers"]:
        raise ValueError("a split must leave some consumers for the other copy")
    view.decisions.splits[commodity]["consumers"], view.decisions.splits[commodity]["units"] = (
        consumers,
        units,
    )


@inlined
def copy_to(view: View, commodity: int, link: int, consumers: int) -> None:
    """If the radio sends the commodity, that link's receiver may keep a copy for these `consumers` alone."""
    _check_part(view, commodity, consumers)
    if not _is_index(link, len(view.usable)):
        raise ValueError("there is no such link")
    view.decisions.parts[link, commodity] = consumers


@inlined
def _check_part(view: View, commodity: int, consumers: int) -> None:
    if not (_is_index(commodity, len(view.backlog)) and view.operations[commodity]["kind"] == SPLIT):
        raise ValueError("that is no commodity with several consumers")
    if consumers <= 0 or consumers & ~view.operations[commodity]["consumers"]:
        raise ValueError("the consumers must be some of the bits of view.operations[c].consumers")


@inlined
def _is_index(number: int, count: int) -> bool:
    return 0 <= number < count and number == int(number)


@inlined
def _add_share(decisions: Decisions, resource: int, level: int, commodity: int, fraction: float) -> int:
    allocation = decisions.allocations[resource]
    index: int = allocation["shares"]
    if index == MAX_SHARES:
        raise ValueError("at most 8 commodities can share a resource")
    if index and allocation["level"] != level:
        raise ValueError("all shares of a resource must name one level")
    total = fraction
    for earlier in range(index):
        total += decisions.shares[resource, earlier]["fraction"]
        if decisions.shares[resource, earlier]["commodity"] == commodity:
            raise ValueError("a commodity has two shares of one resource")
    if not (fraction > 0 and total <= 1 + 1e-9):
        raise ValueError("fractions must be above 0, and add up to at most 1")
    allocation["level"] = level
    allocation["shares"] = index + 1
    decisions.shares[resource, index]["commodity"] = commodity
    decisions.shares[resource, index]["fraction"] = fraction
    return index
