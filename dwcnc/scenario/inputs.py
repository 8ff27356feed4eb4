"""What a demand feeds to its service: the rates and sizes of its inputs, and which functions take them."""

import math
from graphlib import CycleError, TopologicalSorter

from dwcnc.scenario import limits
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.schema import Demand, Scenario
from dwcnc.scenario.schema.demands import OWN_INPUT
from dwcnc.text import amount

Source = int | str
"""Of a stream: a function by its place in the service, or an input by its name."""


def function_names(scenario: Scenario, service: str) -> list[str]:
    return [each.name or f"{service}.{place + 1}" for place, each in enumerate(scenario.services[service])]


def wiring_of(scenario: Scenario, service: str) -> list[tuple[Source, ...]]:
    """[function]: what it takes. A name that no function has is an input's."""
    names, wiring = function_names(scenario, service), list[tuple[Source, ...]]()
    for place, function in enumerate(scenario.services[service]):
        key = ("services", service, place, "takes")
        taken = [function.takes] if isinstance(function.takes, str) else function.takes or []
        for name in taken:
            if taken.count(name) > 1:
                raise ScenarioError(key, f"it names {name!r} twice")
            if names.count(name) > 1:
                raise ScenarioError(key, f"several functions have the name {name!r}")
        found = tuple(names.index(name) if name in names else name for name in taken)
        wiring.append(found or (place - 1 if place else OWN_INPUT,))
    _check_order(service, names, wiring)
    return wiring


def _check_order(service: str, names: list[str], wiring: list[tuple[Source, ...]]) -> None:
    earlier = {place: [each for each in taken if isinstance(each, int)] for place, taken in enumerate(wiring)}
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError as error:
        cycle = " → ".join(names[each] for each in error.args[1])
        raise ScenarioError(("services", service, min(error.args[1]), "takes"), f"a cycle: {cycle}") from None
    for place, taken in earlier.items():
        if max(taken, default=-1) > place:
            cause = f"{names[place]!r} takes {names[max(taken)]!r}, which must then be listed before it"
            raise ScenarioError(("services", service, place, "takes"), cause)


def check_wiring(scenario: Scenario, index: int) -> None:
    """Of a demand's service: all that is taken exists, and all that exists is taken."""
    demand = scenario.demands[index]
    service, feeds = demand.service, demand.feeds
    names, wiring = function_names(scenario, service), wiring_of(scenario, service)
    takers = {each: sum(each in taken for taken in wiring) for each in (*feeds, *range(len(names) - 1))}
    for name in demand.inputs or ():
        if name in names:
            raise ScenarioError(
                ("demands", index, "inputs", name), f"a function of {service!r} has that name"
            )
    for place, taken in enumerate(wiring):
        for name in (each for each in taken if isinstance(each, str) and each not in feeds):
            cause = unknown(f"function, or input of demands.{index}:", name, [*names[:place], *feeds])
            if scenario.services[service][place].takes is None:
                cause = (
                    f"{names[place]!r} must say which input it takes: demands.{index} has {', '.join(feeds)}"
                )
            raise ScenarioError(("services", service, place, "takes"), cause)
    for each, count in takers.items():
        key = feed_key(demand, index, each) if isinstance(each, str) else ("services", service, each)
        if count > limits.MAX_CONSUMERS:
            raise ScenarioError(key, f"{count} functions take it; the limit is {limits.MAX_CONSUMERS}")
        if not count and isinstance(each, int):
            cause = f"{names[each]!r} leads to no result: nothing takes it, and the result is {names[-1]!r}"
            raise ScenarioError(key, cause)
        if not count and (names or len(feeds) > 1):
            raise ScenarioError(key, f"no function of {service!r} takes the input {each!r}")


def is_chain(wiring: list[tuple[Source, ...]]) -> bool:
    """For a wiring that has been checked."""
    return all(len(taken) == 1 for taken in wiring)


def feed_key(demand: Demand, index: int, name: str) -> Key:
    return ("demands", index, "inputs", name) if name in (demand.inputs or ()) else ("demands", index)


def check_feeds(demand: Demand, index: int) -> None:
    key, is_traced = ("demands", index), demand.arrivals.kind == "trace"
    if demand.from_ is None and not demand.inputs:
        raise ScenarioError((*key, "from"), "this key is required")
    if demand.inputs and demand.from_ is None:
        for name in (each for each in ("rate", "size") if getattr(demand, each) is not None):
            raise ScenarioError((*key, name), "with `inputs`, each input has its own")
    elif demand.inputs and (OWN_INPUT in demand.inputs or not isinstance(demand.from_, str)):
        raise ScenarioError(
            (*key, "from"), f"beside `inputs` it is one node, whose data is named {OWN_INPUT!r}"
        )
    for name, feed in demand.feeds.items():
        own = feed_key(demand, index, name)
        if is_traced and feed.rate is not None:
            raise ScenarioError((*own, "rate"), "a trace has its own rate; `load` multiplies its pace")
        if not is_traced and feed.rate is None and demand.inputs and own == key:
            raise ScenarioError(
                (*key, "from"), "each of the `inputs` has its own; a further one needs a `rate`"
            )
        if not is_traced and feed.rate is None:
            raise ScenarioError((*own, "rate"), "this key is required")
        if is_traced and feed.size is None and len(demand.feeds) > 1:
            raise ScenarioError((*own, "size"), "with a trace, each of several inputs needs one")
        if not feed.rate and any(each.rate for each in demand.feeds.values()):
            raise ScenarioError((*own, "rate"), "it is 0, so the other inputs could never be joined")


def sizes_of(scenario: Scenario, index: int) -> dict[str, float]:
    """Each input's part of a frame. One that states none has what it offers between two frames."""
    demand = scenario.demands[index]
    counts = {name: (each.rate or 0) / each.size for name, each in demand.feeds.items() if each.size}
    if not counts:
        return {}
    first, count = next(iter(counts.items()))
    for name, own in counts.items():
        if not math.isclose(own, count, rel_tol=1e-6):
            rates = (amount(each / scenario.units.slot_seconds) for each in (count, own))
            cause = "frames of unequal rates cannot be joined: {!r} has {} a second, and {!r} has {}"
            raise ScenarioError(
                (*feed_key(demand, index, name), "rate"), cause.format(first, next(rates), name, next(rates))
            )
    least = limits.MIN_FRAME
    return {name: e.size or ((e.rate or 0) / count if count else least) for name, e in demand.feeds.items()}


def whole_size(scenario: Scenario, index: int) -> float | None:
    """Of a frame with all its inputs, if that is stated."""
    return math.fsum(sizes_of(scenario, index).values()) or None
