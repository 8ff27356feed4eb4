"""`dwcnc check`."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from rich.text import Text

from dwcnc.cli_common import options
from dwcnc.errors import Error, InputError
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Node, Topology
from dwcnc.system.terminal import console, facts, plain, print_json, prints_aside
from dwcnc.text import amount, counted, listed

if TYPE_CHECKING:
    from pathlib import Path

    from dwcnc.apps.measuring import Measured
    from dwcnc.engine.trial import Verdict
    from dwcnc.policies.programs import Program
    from dwcnc.scenario.display import Display

MOST_NAMES_SHOWN = 8
_FRAMES_TRIED, _SECONDS_TRIED = 5, 10

Lines = Iterator[tuple[str, str]]
"""Of the description, each with its label."""


def check(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    app: options.App = None,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario and describe it. With --policy or --app, try that code briefly."""
    from dwcnc.model.network import build_network
    from dwcnc.optimum.sites import with_planned_sites
    from dwcnc.policies.programs import load_program
    from dwcnc.policies.selection import check_fit, choose_policy, with_v
    from dwcnc.results.warnings.table import buffer_warnings, scenario_warnings
    from dwcnc.scenario.reading.quantities import conversion_warnings, converted
    from dwcnc.scenario.resolve import resolve

    try:
        written = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    except InputError as error:
        if app and re.search("(complexity|scaling): this key is required|needs their `size`", str(error)):
            raise InputError(f"{error}; `dwcnc profile` measures it") from None
        raise
    scenario = converted(written)
    topology, program = with_planned_sites(resolve(scenario)), load_program(options.one_policy(policy))
    chosen, scenario.policy = choose_policy(scenario.policy, program)
    check_fit(chosen, topology)
    if scenario.policy.v == "auto":
        scenario.policy = with_v(scenario.policy, chosen, build_network(topology, scenario.seed), topology)
    offered = math.fsum(flow.rate for flow in topology.flows)
    warnings = [*conversion_warnings(written), *scenario_warnings(scenario, topology)]
    warnings += [*buffer_warnings(scenario, topology), *_check_deadlines(written, scenario, topology)]
    trial = _trial(written, program) if program else None
    warnings += trial.warnings if trial else ()
    calls = _try_app(scenario, topology, app, warnings) if app else []
    details = {}
    if topology.wires or not all(profile.rates for profile in scenario.radio.profiles.values()):
        from dwcnc.cli.check_links import describe_links, link_tables

        details = describe_links(scenario, topology)
    changes = _describe_changes(scenario, topology)
    if as_json:
        counts = {name: len(getattr(topology, name)) for name in ("nodes", "links", "commodities", "flows")}
        settings = {
            "slots": scenario.slots,
            "slot_seconds": scenario.units.slot_seconds,
            "seed": scenario.seed,
        }
        print_json(
            {"scenario": scenario.name, **counts, "offered": offered, **settings, "warnings": warnings}
            | details
            | changes
            | ({"trial": {"slots": trial.slots, "disagreement": trial.disagreement}} if trial else {})
            | (
                {"app": [{"name": each.name, "repeats": each.differs_on is None} for each in calls]}
                if app
                else {}
            )
        )
        return _end(trial, calls)
    from dwcnc.scenario.control import describe_control
    from dwcnc.scenario.display import display_of

    display = display_of(written)
    types = [f"{count:,} {name}" for name, count in Counter(node.type for node in topology.nodes).items()]
    services = sorted({flow.service for flow in topology.flows})
    slots_run = scenario.slots
    length = {"forever": "until stopped", "auto": "until settled"}.get(str(slots_run))
    length = length or f"{slots_run:,}{display.time.aside(int(slots_run))}"
    possible = " that may come to exist" if topology.mobility else ""
    rows = [
        ("Nodes", f"{len(topology.nodes):,} ({listed(types, MOST_NAMES_SHOWN)})"),
        ("Links", f"{len(topology.links):,} one-way{possible}, with {scenario.coding} coding"),
        *_changes(scenario, changes),
        *_air(scenario, topology),
        *_frames(scenario, topology, display),
        *_limits(topology, display),
        *_traces(topology),
        *_readings(scenario),
        ("Services", listed(services, MOST_NAMES_SHOWN)),
        *_graphs(scenario, topology),
        ("Commodities", f"{len(topology.commodities):,}"),
        ("Flows", f"{len(topology.flows):,}, offering {display.source_rate.text(offered)}"),
        ("Policy", f"{scenario.policy.name}, V = {amount(float(scenario.policy.v))}"),
        *([("Trial", _trial_text(trial))] if trial else []),
        *([("App", _app_text(calls))] if app else []),
        *([("Protocol", describe_control(scenario.control))] if scenario.control.hello else []),
        *_airtime(scenario, topology),
        *_slot(written, display),
        ("Slots", f"{length}, with seed {scenario.seed}"),
        *(("Warning", warning) for warning in warnings),
    ]
    screen = console()
    screen.print(Text.assemble(plain(scenario.name, "bold"), " is ", ("valid", "green"), "\n"))
    screen.print(facts(rows))
    for part in link_tables(details, display, bool(topology.mobility)) if details else ():
        screen.print(part)
    return _end(trial, calls)


def _airtime(scenario: Scenario, topology: Topology) -> Iterator[tuple[str, str]]:
    if (control := topology.control).charged and topology.links:
        time = amount(1e6 * control.message_time * scenario.units.slot_seconds)
        yield "Airtime", f"each control message takes {time} µs, and has a header of {control.header_bytes} B"


def _check_deadlines(written: Scenario, scenario: Scenario, topology: Topology) -> Iterator[str]:
    """Refuses one that an empty network cannot meet. If only fading misses the default share, that warns."""
    if not topology.timed_flows:
        return
    from dwcnc.optimum.deadlines.bound import Effort, time_bound
    from dwcnc.optimum.deadlines.obstacles import even_when_empty
    from dwcnc.scenario.display import display_of
    from dwcnc.scenario.graphs import without_sites
    from dwcnc.scenario.quickest import Quickest

    bound, time = time_bound(without_sites(topology), scenario.slots, Effort()), display_of(written).time
    slots = f". Deadlines round down to slots of {time.text(1)}, and each hop or function takes one. "
    slots += "A shorter units.slot_seconds may do"
    for each in bound.deadlines:
        flow = each.flows[0]
        is_too_far = each.delay > (flow.deadline or 0) or not each.when_empty.most
        if (is_too_far or not each.is_possible) and (cause := even_when_empty(bound, each, time.text)):
            if not each.is_possible and (is_too_far or scenario.demands[flow.demand].on_time):
                finest = Quickest(topology, each.flows, step=0, share=flow.on_time)
                raise ScenarioError(
                    ("demands", flow.demand, "deadline"),
                    cause
                    + slots * (bool(time.units) and each.delay > (flow.deadline or 0) >= finest.delay(flow)),
                )
            yield f"demands.{flow.demand}.deadline: {cause}."


def _trial(scenario: Scenario, program: Program) -> Verdict:
    from dwcnc.engine.trial import try_policy
    from dwcnc.results.preparing import prepare

    with prints_aside():
        return try_policy(prepare(scenario.model_copy(update={"app": None}), program))


def _trial_text(trial: Verdict) -> str:
    if trial.disagreement:
        return "FAILED: the engines would disagree"
    return f"in {counted(trial.slots, 'slot')}, the same views gave the same decisions"


def _try_app(scenario: Scenario, topology: Topology, path: Path, warnings: list[str]) -> list[Measured]:
    """Adds to the `warnings`."""
    from dwcnc.apps.fitting import fit
    from dwcnc.apps.measuring import far_from_stated, measure
    from dwcnc.policies.programs import load_app

    program = load_app(path)
    assert program
    with prints_aside():
        calls = measure(fit(program, scenario, topology), topology, _FRAMES_TRIED, _SECONDS_TRIED)
    warnings += far_from_stated(calls, topology, scenario.units.bits_per_unit)
    return calls


def _app_text(calls: list[Measured]) -> str:
    if any(each.differs_on is not None for each in calls):
        return "FAILED: a run would not repeat"
    return (
        f"on {counted(min(len(each.made) for each in calls), 'frame')}, each call gave the same bytes twice"
    )


def _end(trial: Verdict | None, calls: list[Measured]) -> None:
    if differing := [
        f"the {e.kind} {e.name!r} on frame {e.differs_on}" for e in calls if e.differs_on is not None
    ]:
        raise Error(
            f"the app does not repeat: {listed(differing, MOST_NAMES_SHOWN)} returned other bytes "
            "when called again. Keep no state, and use no clock and no unseeded random numbers."
        )
    if trial and trial.disagreement:
        raise Error(f"the engines would disagree under this policy. {trial.disagreement}")


def _slot(written: Scenario, display: Display) -> Lines:
    from dwcnc.scenario.keys import dotted
    from dwcnc.scenario.slot_length import per_slot_key, states_slot

    if display.time.units:
        key = per_slot_key(written)
        why = f", since {dotted(key)} depends on its length" if key else ", to suit the scenario's times"
        yield "Slot", display.time.text(1) + ("" if states_slot(written) else why)


def _graphs(scenario: Scenario, topology: Topology) -> Lines:
    from dwcnc.scenario.service_drawing import as_lines, drawings

    for index, boxes in [*drawings(scenario).items()][:MOST_NAMES_SHOWN]:
        yield from (("" if place else f"demands.{index}", line) for place, line in enumerate(as_lines(boxes)))
    for index, demand in enumerate(scenario.demands):
        if demand.inputs and isinstance(demand.to, list) and demand.to[1:]:
            yield (
                f"demands.{index}",
                "is run once for each destination; `to: {all: [...]}` would copy one result",
            )
    for join, sites in [*zip(topology.joins, topology.sites, strict=True)][:MOST_NAMES_SHOWN]:
        shares = [f"{topology.nodes[each.node].id} ({_percent(each.share)})" for each in sites if each.share]
        spares = [topology.nodes[each.node].id for each in sites if not each.share]
        otherwise = f", or after a failure at {' or '.join(spares)}" * bool(spares)
        yield "Join", f"the inputs of {join.function} meet at {', '.join(shares)}{otherwise}"


def _air(scenario: Scenario, topology: Topology) -> Lines:
    if scenario.air:
        from dwcnc.scenario.air import access_rule, interference_rule

        yield "Air", f"{topology.air.interference}: {interference_rule(scenario)}"
        yield "Access", f"{topology.air.access}: {access_rule(scenario)}"


def _frames(scenario: Scenario, topology: Topology, display: Display) -> Lines:
    from dwcnc.scenario.frames import trace_rows
    from dwcnc.scenario.quickest import Quickest

    demands = sorted({flow.demand for flow in topology.flows if flow.frames})
    for place, index in enumerate(demands[:MOST_NAMES_SHOWN]):
        flows = [flow for flow in topology.flows if flow.demand == index]
        frames, kind, rate = flows[0].frames, flows[0].arrivals.kind, flows[0].count_rate
        assert frames
        sizes = " to ".join(dict.fromkeys(display.data.text(frames.quantile(share)) for share in (0, 1)))
        law = {
            "constant": "periodic",
            "poisson": "at random (Poisson)",
            "onoff": "in bursts",
            "trace": "traced",
        }
        gap = f", one in {display.time.text(1 / rate)}" if rate else ""
        least = display.time.text(max(map(Quickest(topology, flows, share=1).delay, flows)))
        whose = "the largest takes" if frames.quantile(0) < frames.quantile(1) else "each takes"
        yield (
            "" if place else "Frames",
            f"demands.{index}: {sizes}, {law[kind]}{gap}; {whose} at least {least}",
        )
        if kind == "trace":
            yield (
                "",
                " ".join(
                    [
                        f"Its trace has {counted(len(frames.sizes), 'row')}.",
                        *trace_rows(scenario, index).notes,
                    ]
                ),
            )


def _limits(topology: Topology, display: Display) -> Lines:
    kinds = {node.type: node for node in topology.nodes}
    if buffers := [
        f"{kind}: {display.data.text(node.buffer)}" for kind, node in kinds.items() if node.buffer
    ]:
        yield "Buffers", listed(buffers, MOST_NAMES_SHOWN, "; ")
    for kind, node in kinds.items():
        if node.battery:
            yield "Battery", f"{kind}: {_battery(node, display)}"
    shares = Counter((flow.on_time, flow.deadline) for flow in topology.timed_flows)
    if due := [
        f"{100 * share:g}% within {display.time.text(slots)} in {counted(n, 'flow')}"
        for (share, slots), n in shares.items()
    ]:
        yield "On time", listed(due, MOST_NAMES_SHOWN, "; ")
    deadlines = Counter(flow.deadline for flow in topology.flows if flow.drops)
    if late := [f"{display.time.text(slots)} in {counted(n, 'flow')}" for slots, n in deadlines.items()]:
        yield "Late data", f"dropped after {listed(late, MOST_NAMES_SHOWN, '; ')}"


def _battery(node: Node, display: Display) -> str:
    battery = node.battery
    assert battery
    parts = [display.energy.brief(battery.capacity)]
    parts += [f"idle {display.cost.text(battery.idle)}"] if battery.idle else []
    parts += [f"harvest {display.cost.text(battery.harvest)}"] if battery.harvest else []
    busiest = sum(max(resource.costs, default=0) for resource in node.resources)
    idling, working = (
        display.time.text(int(battery.capacity / drain)) if drain > 0 else "for ever"
        for drain in (battery.idle - battery.harvest, battery.idle + busiest - battery.harvest)
    )
    return f"{', '.join(parts)}; it lasts {working} at full power, and {idling} at rest"


def _readings(scenario: Scenario) -> Lines:
    from dwcnc.formats.traces import notes
    from dwcnc.scenario.reading.named_files import trace_file

    for name, trace in scenario.traces.items():
        recording = trace_file(trace).recording
        sentences = [*recording.notes, *(f"Left out: {each}" for each in recording.left_out)]
        if trace.missed_rounds and (change := notes.missed_rounds(recording, trace.channels)):
            sentences.append(change)
        yield "", f"{name}: {' '.join(sentences)}"


def _traces(topology: Topology) -> Lines:
    periods = Counter(link.trace.period for link in topology.links if link.trace)
    for period, links in sorted(periods.items()):
        yield "Trace", f"repeats after {counted(period, 'slot')}, on {counted(links, 'link')}"


def _describe_changes(scenario: Scenario, topology: Topology) -> dict[str, Any]:
    """The JSON keys `conditions` and `movement`, each only if the scenario has any."""
    described: dict[str, Any] = {}
    if topology.conditions:
        from dwcnc.scenario.chances import shares_of_time

        links = Counter(link.condition for link in topology.links)
        described["conditions"] = [
            {"name": each.name, "links": links[index], "share_of_time": shares_of_time(each)}
            for index, each in enumerate(topology.conditions)
        ]
    if topology.mobility:
        from dwcnc.scenario.figures import movement_figures

        described["movement"] = movement_figures(scenario, topology)
    return described


def _changes(scenario: Scenario, described: dict[str, Any]) -> Lines:
    for each in described.get("conditions", ()):
        shares = ", ".join(map(_percent, each["share_of_time"]))
        yield (
            "Condition",
            f"{each['name']}, on {counted(each['links'], 'link')}; its states take {shares} of the time",
        )
    if not (movement := described.get("movement")):
        return
    cycle, sample = movement["repeats_after"], movement["periods_sampled"]
    repeats = f"; it repeats after {counted(cycle, 'slot')}" if cycle else ""
    yield (
        "Movement",
        f"{counted(movement['nodes'], 'node')}, in periods of {counted(movement['period'], 'slot')}{repeats}",
    )
    over = f"Over {counted(movement['slots_covered'], 'slot')}"
    over += f", from a sample of {counted(sample, 'period')}" if sample else ""
    means = f"a node has links to {movement['mean_degree']:.3g} others on average"
    if changing := movement["changing_links"]:
        share = _percent(movement["share_of_time"])
        means += f", and the {counted(changing, 'link')} that can change exist {share} of the time"
    yield "", f"{over}, {means}."
    yield from _movement_files(scenario)


def _movement_files(scenario: Scenario) -> Lines:
    from dwcnc.formats.movement.placing import Origin
    from dwcnc.scenario.nodes import movement_files

    files = movement_files(scenario).values()
    for file in files:
        origin = Origin.of([each.movement for each in sorted(files, key=lambda each: each.sha256)])
        if notes := [*file.movement.notes, *origin.notes(file.movement)]:
            yield "", f"{file.path.name}: {' '.join(notes)}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"
