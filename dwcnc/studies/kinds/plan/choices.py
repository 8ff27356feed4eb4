"""A scenario's candidates, and the scenario that is left without some of them."""

import copy
from collections.abc import Collection
from typing import Any

from dwcnc.errors import InputError
from dwcnc.scenario.nodes import entry_ids
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.nodes import NodeEntry
from dwcnc.scenario.topology import Topology

MOST_CANDIDATES = 16
Data = dict[str, Any]


def candidates_of(scenario: Scenario, topology: Topology) -> list[str]:
    """Sorted. Raises InputError."""
    found = sorted(name for entry in scenario.nodes if entry.candidate for name in entry_ids(entry))
    if not found:
        raise InputError("no node is a candidate: give `candidate: true` to those that you could do without")
    if len(found) > MOST_CANDIDATES:
        raise InputError(f"there are {len(found):,} candidates; the limit is {MOST_CANDIDATES}")
    for flow in topology.flows:
        ends = [n for n, _ in flow.feeds] + [n for n in flow.destinations if not flow.destinations[1:]]
        for name in (name for n in ends if (name := topology.nodes[n].id) in found):
            raise InputError(
                f"demands.{flow.demand} starts or ends at {name!r}, so that cannot be a candidate; "
                "for whichever server is kept, write `to: {any: ...}`"
            )
    return found


def without(stored: Data, absent: Collection[str]) -> Data:
    """As if the file had never named these nodes. Raises InputError if a function or demand has none."""

    def rest(names: str | list[str]) -> list[str]:
        return [name for name in ([names] if isinstance(names, str) else names) if name not in absent]

    def is_whole(ends: list[str]) -> bool:
        return rest(ends) == ends

    data = copy.deepcopy(stored)
    data["nodes"] = [own for entry in data["nodes"] for own in _entries(entry, absent)]
    for key in {"links", "wires"} & data.keys():
        data[key] = [
            each for each in data[key] if is_whole(each.get("between") or [each["from"], each["to"]])
        ]
    for service, functions in data["services"].items():
        for place, function in enumerate(functions):
            if places := function.get("runs_on"):
                function["runs_on"] = [e for e in places if e in data["node_types"] or e not in absent]
                if not function["runs_on"] and any(each["service"] == service for each in data["demands"]):
                    name = function.get("name") or f"{service}.{place + 1}"
                    raise InputError(f"no node is left that may run function {name!r}")
                function["runs_on"] = function["runs_on"] or None
    for index, demand in enumerate(data["demands"]):
        if isinstance(to := demand["to"], dict) and isinstance(to.get("any"), list | str):
            to["any"] = rest(to["any"])
            if not to["any"]:
                raise InputError(f"demands.{index} has no destination left")
    for fault in data["faults"]:
        for section, key in ((fault, "crash"), (fault, "sleep"), (fault.get("churn") or {}, "nodes")):
            if section.get(key):
                section[key] = rest(section[key])
        if fault.get("cut") and not is_whole(fault["cut"]):
            fault["cut"] = []
        if fault.get("partition"):
            fault["partition"] = [*filter(None, map(rest, fault["partition"]))]
    data["faults"] = [
        e for e in data["faults"] if [] not in (*e.values(), (e.get("churn") or {}).get("nodes"))
    ]
    return data


def tidied(value: Any) -> Any:
    """To be read: without the keys that are null, and with no candidate left to choose."""
    if isinstance(value, dict):
        return {
            k: tidied(v) for k, v in value.items() if v is not None and (k != "candidate" or v is not True)
        }
    return [*map(tidied, value)] if isinstance(value, list) else value


def _entries(entry: Data, absent: Collection[str]) -> list[Data]:
    """A group is written out if it loses a member. The others keep their places, which go by id."""
    ids = entry_ids(NodeEntry.model_construct(**entry))
    kept = [name for name in ids if name not in absent]
    return [entry] if kept == ids else [entry | {"id": name, "count": None} for name in kept]
