"""The tables that floating point went into, stored with a run so that a replay draws the same anywhere."""

from collections.abc import Hashable, Sequence
from dataclasses import asdict, replace
from itertools import pairwise
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from dwcnc.errors import InputError
from dwcnc.scenario import limits
from dwcnc.scenario.graphs import with_sites
from dwcnc.scenario.keys import dotted
from dwcnc.scenario.physics import Propagation
from dwcnc.scenario.radio.propagation import MARGINS_DB
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Arrivals, Condition, Flow, Link, Topology

_Chances = Annotated[int, Field(ge=0, le=CERTAIN)]
_Entry = TypeVar("_Entry")


class _Stored(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)


class _StoredLink(_Stored):
    sender: str
    receiver: str
    rates: list[list[Annotated[float, Field(ge=0, le=limits.MAX_AMOUNT)]]]
    decode: list[_Chances]
    transition: list[list[_Chances]] | None
    by_state: list[list[_Chances]] = Field(default_factory=list)
    trace: list[list[_Chances]] = Field(default_factory=list)


class _StoredCondition(_Stored):
    stationary: list[_Chances]
    transition: list[list[_Chances]]


class _StoredArrivals(_Stored):
    kind: Literal["poisson", "constant", "onoff", "trace"]
    quanta: Annotated[int, Field(ge=0, le=int(limits.MAX_OFFERED) * QUANTA_PER_UNIT)]
    more: list[Annotated[int, Field(gt=0, le=CERTAIN)]]
    starts_on: _Chances
    turns_on: _Chances
    turns_off: _Chances


class _StoredFlow(_Stored):
    source: str
    destination: str
    service: str
    repeat: int
    arrivals: Annotated[int, Field(ge=0)]
    """An index into the list of laws, which equal flows share."""


class _StoredTables(_Stored):
    format: Literal[1]
    links: list[_StoredLink]
    arrivals: list[_StoredArrivals]
    flows: list[_StoredFlow]
    fading: dict[str, list[_Chances]] = Field(default_factory=dict)
    conditions: dict[str, _StoredCondition] = Field(default_factory=dict)
    sites: list[dict[str, Annotated[float, Field(ge=0, le=1)]]] = Field(default_factory=list)


def dump_tables(topology: Topology) -> dict[str, Any]:
    """Each link's rates and chances and each flow's arrival law, by id, ready for JSON."""
    ids = [node.id for node in topology.nodes]
    laws: dict[Arrivals, int] = {}
    links = [
        {
            "sender": ids[link.sender],
            "receiver": ids[link.receiver],
            "rates": [list(row) for row in link.rates],
        }
        | _dump_laws(link)
        for link in topology.links
    ]
    flows = [
        {
            "source": topology.source_of(flow),
            "destination": topology.name_of(flow.destinations),
            "service": flow.service,
            "repeat": flow.repeat,
            "arrivals": laws.setdefault(flow.arrivals, len(laws)),
        }
        for flow in topology.flows
    ]
    arrivals = [asdict(law) | {"more": list(law.more)} for law in laws]
    tables = {"format": 1, "links": links, "arrivals": arrivals, "flows": flows}
    if propagation := topology.propagation:
        tables["fading"] = dict(zip(propagation.names, map(list, propagation.tails), strict=True))
    if topology.conditions:
        tables["conditions"] = {
            each.name: {"stationary": list(each.stationary), "transition": list(map(list, each.transition))}
            for each in topology.conditions
        }
    if topology.sites:
        tables["sites"] = [{ids[site.node]: site.share for site in own} for own in topology.sites]
    return tables


def _own_laws(link: Link) -> tuple[tuple[int, ...], ...]:
    """Those that a run draws from. The means of a link that changes are not among them."""
    return link.steady_laws if link.changes else link.laws


def _dump_laws(link: Link) -> dict[str, Any]:
    decode, *others = map(list, _own_laws(link) or [()])
    laws = {"decode": decode, "transition": others if link.transition else None}
    if link.trace and link.trace.fades:
        laws["trace"] = list(map(list, link.trace.laws))
    return laws | {"by_state": others} if link.by_state and others else laws


def with_tables(topology: Topology, stored: object) -> Topology:
    """The topology with what `dump_tables` gave in place of its own tables. Raises InputError."""
    try:
        tables = _StoredTables.model_validate(stored)
    except ValidationError as failure:
        error = failure.errors()[0]
        cause = "expected a mapping" if error["type"] == "model_type" else error["msg"]
        raise _bad(f"{dotted(error['loc'])}: {cause}" if error["loc"] else cause) from None
    ids = [node.id for node in topology.nodes]
    links = _matched(
        "link",
        [(ids[link.sender], ids[link.receiver]) for link in topology.links],
        [((each.sender, each.receiver), each) for each in tables.links],
    )
    flows = _matched(
        "flow",
        [
            (topology.source_of(flow), topology.name_of(flow.destinations), flow.service, flow.repeat)
            for flow in topology.flows
        ],
        [((each.source, each.destination, each.service, each.repeat), each) for each in tables.flows],
    )
    laws = [_law(each) for each in tables.arrivals]
    conditions = _matched(
        "condition", [each.name for each in topology.conditions], [*tables.conditions.items()]
    )
    return replace(
        _with_sites(topology, tables.sites),
        conditions=tuple(map(_condition, topology.conditions, conditions)),
        links=tuple(_link(link, each) for link, each in zip(topology.links, links, strict=True)),
        flows=tuple(_flow(flow, each, laws) for flow, each in zip(topology.flows, flows, strict=True)),
        propagation=topology.propagation and _propagation(topology.propagation, tables.fading),
    )


def _with_sites(topology: Topology, stored: list[dict[str, float]]) -> Topology:
    numbers = {node.id: n for n, node in enumerate(topology.nodes)}
    is_sound = all(own.keys() <= numbers.keys() and sum(own.values()) == 1 for own in stored)
    if len(stored) != len(topology.joins) or not is_sound:
        raise _bad("each join needs nodes of the scenario as its sites, with shares that add up to 1")
    return with_sites(topology, [[(numbers[name], share) for name, share in own.items()] for own in stored])


def _propagation(propagation: Propagation, stored: dict[str, list[int]]) -> Propagation:
    tails = _matched("fading profile", propagation.names, [*stored.items()])
    if not all(len(tail) == len(MARGINS_DB) and _never_rises(tail) for tail in tails):
        raise _bad(f"a fading law needs {len(MARGINS_DB):,} chances that never rise")
    return replace(propagation, tails=tuple(map(tuple, tails)))


def _condition(condition: Condition, stored: _StoredCondition) -> Condition:
    laws, states = [stored.stationary, *stored.transition], len(condition.transition)
    if list(map(len, laws)) != [states - 1] * (states + 1) or not all(map(_never_rises, laws)):
        raise _bad(f"condition {condition.name!r} needs {states} states, with chances that never rise")
    return Condition(condition.name, tuple(stored.stationary), tuple(map(tuple, stored.transition)))


def _bad(cause: str) -> InputError:
    return InputError(f"bad stored tables: {cause}")


def _matched(what: str, wanted: Sequence[Hashable], stored: list[tuple[Hashable, _Entry]]) -> list[_Entry]:
    entries = dict(stored)
    for name in wanted:
        if name not in entries:
            raise _bad(f"the scenario's {what} {name} is missing")
    if len(stored) != len(wanted):
        raise _bad(f"they hold {len(stored)} {what}s, but the scenario has {len(wanted)}")
    return [entries[name] for name in wanted]


def _never_rises(row: Sequence[float]) -> bool:
    return all(one >= other for one, other in pairwise(row))


def _link(link: Link, stored: _StoredLink) -> Link:
    name = f"link {stored.sender, stored.receiver}"
    laws = tuple(map(tuple, [stored.decode, *(stored.transition or stored.by_state)]))
    if list(map(len, stored.rates)) != list(map(len, link.rates)) or list(map(len, laws)) != list(
        map(len, _own_laws(link) or [()])
    ):
        raise _bad(f"{name} has other levels, layers or states than in the scenario")
    if not all(map(_never_rises, laws)):
        raise _bad(f"the chances of {name} rise")
    if not all(row[0] == 0 and _never_rises(row[::-1]) for row in stored.rates):
        raise _bad(f"the rates of {name} must start at 0 and never fall")
    if (trace := link.trace) and trace.fades:
        if list(map(len, stored.trace)) != list(map(len, trace.laws)) or not all(
            map(_never_rises, stored.trace)
        ):
            raise _bad(f"{name} needs a law for each change of its trace, with chances that never rise")
        trace = replace(trace, laws=tuple(map(tuple, stored.trace)))
        link = replace(link, timetable=link.timetable and trace, known_trace=link.known_trace and trace)
    rates, transition = tuple(map(tuple, stored.rates)), link.transition and laws[1:]
    if link.changes:
        return replace(link, rates=rates, transition=transition, steady_laws=link.steady_laws and laws)
    return replace(
        link, rates=rates, decode=laws[0], transition=transition, by_state=link.by_state and laws[1:]
    )


def _law(stored: _StoredArrivals) -> Arrivals:
    if not _never_rises(stored.more):
        raise _bad("the chances of an arrival law rise")
    if stored.more and stored.kind != "poisson":
        raise _bad(f"{stored.kind} arrivals have a Poisson table")
    return Arrivals(
        stored.kind, stored.quanta, tuple(stored.more), stored.starts_on, stored.turns_on, stored.turns_off
    )


def _flow(flow: Flow, stored: _StoredFlow, laws: list[Arrivals]) -> Flow:
    if stored.arrivals >= len(laws) or laws[stored.arrivals].kind != flow.arrivals.kind:
        name = (stored.source, stored.destination, stored.service, stored.repeat)
        raise _bad(f"flow {name} has no {flow.arrivals.kind} arrival law")
    return replace(flow, arrivals=laws[stored.arrivals])
