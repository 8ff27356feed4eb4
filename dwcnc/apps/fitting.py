"""Fits an app to a scenario. Every demand with frames gets real bytes, and fluid goes on beside them."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from dwcnc.app import App
from dwcnc.apps.payloads import Maker, Recipes
from dwcnc.errors import InputError
from dwcnc.model.network import Network
from dwcnc.policies.programs import Program
from dwcnc.scenario.inputs import function_names, wiring_of
from dwcnc.scenario.keys import unknown
from dwcnc.scenario.schema import AppRecord, Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.text import counted


class Fitted(NamedTuple):
    program: Program
    recipes: Recipes


def record_of(program: Program | None, scenario: Scenario) -> AppRecord | None:
    if scenario.app and not program:
        raise InputError(
            "this needs the code of the app that it ran with: name its file with --app, or set app=null"
        )
    return AppRecord(sha256=program.sha256, files=program.hashes or None) if program else None


def fit(program: Program, scenario: Scenario, topology: Topology) -> Fitted:
    """Raises InputError if the app lacks something, or has something that does not fit."""
    check_app(program.app, scenario)
    commodities = topology.commodities
    streams = [
        [each.branch.stream.first if each.branch else c] if c in topology.framed else []
        for c, each in enumerate(commodities)
    ]
    joined = {
        streams[join.outputs[0].commodity][0]: join
        for join in topology.joins
        if streams[join.inputs[0].commodity]
    }
    streams = [
        [streams[c][0] for c, _ in joined[own[0]].inputs] if own and own[0] in joined else own
        for own in streams
    ]
    makers: list[Maker | None] = [None] * len(commodities)
    for c, operation in topology.operation_on.items():
        if streams[c]:
            makers[streams[operation.outputs[0].commodity][0]] = Maker(operation.function, streams[c], -1)
    for flow in (each for each in topology.flows if each.frames):
        for n, c in flow.feeds:
            branch, (name, *_) = commodities[c].branch, scenario.demands[flow.demand].feeds
            maker = Maker(branch.stream.name, [], n) if branch else Maker(name, [], -1)
            if makers[streams[c][0]] not in (None, maker):
                raise InputError(
                    f"demands.{flow.demand} shares its queues with a demand whose input has another name: "
                    "give it a service of its own"
                )
            makers[streams[c][0]] = maker
    sources, ids = [flow.source for flow in topology.flows], [node.id for node in topology.nodes]
    return Fitted(program, Recipes(streams, makers, sources, ids))


def with_real_bytes(network: Network, recipes: Recipes, scenario: Scenario) -> Network:
    operations = network.operations.copy()
    operations["byte"] = [8 / scenario.units.bits_per_unit * bool(own) for own in recipes.streams]
    return network._replace(operations=operations)


def check_app(app: App, scenario: Scenario) -> None:
    known = {name for service in scenario.services for name in function_names(scenario, service)}
    for index, demand in enumerate(scenario.demands):
        names = function_names(scenario, demand.service)
        if demand.has_frames:
            for name in demand.feeds:
                _check_call(
                    app.sources,
                    "source",
                    name,
                    2,
                    f"an input of demands.{index}",
                    "a node's id and a frame's number",
                )
            for name, taken in zip(names, wiring_of(scenario, demand.service), strict=True):
                _check_call(
                    app.functions,
                    "function",
                    name,
                    len(taken),
                    f"in service {demand.service!r}",
                    "one for each thing that it takes",
                )
        elif app.functions.keys() & names:
            raise InputError(
                f"demands.{index} needs a `size`, since the app's functions work on whole frames"
            )
    for name in sorted(app.functions.keys() - known):
        raise InputError(f"the app has an {unknown('function', name, known)}")
    if not any(demand.has_frames for demand in scenario.demands):
        raise InputError("an app works on whole frames, so a demand needs a `size`")


def _check_call(
    given: Mapping[str, Callable[..., Any]], kind: str, name: str, count: int, place: str, arguments: str
) -> None:
    if name not in given:
        raise InputError(
            f"the app has no {kind} {name!r}, which is {place}; it has {', '.join(given) or 'none'}"
        )
    try:
        inspect.signature(given[name]).bind(*range(count))
    except TypeError as error:
        raise InputError(
            f"the app's {kind} {name!r} must take {counted(count, 'argument')}, {arguments}: {error}"
        ) from None
    except ValueError:  # some functions that are written in C have no signature
        pass
