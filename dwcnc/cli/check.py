"""`dwcnc check`."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

from rich.text import Text

from dwcnc.cli_common import options
from dwcnc.errors import Error
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology
from dwcnc.system.terminal import console, facts, plain, print_json, prints_aside
from dwcnc.text import amount, counted, listed

if TYPE_CHECKING:
    from dwcnc.engine.trial import Verdict
    from dwcnc.policies.programs import Program
    from dwcnc.results.display import Display

MOST_NAMES_SHOWN = 8


def check(
    source: options.Source,
    slots: options.Slots = None,
    seed: options.Seed = None,
    warmup: options.Warmup = None,
    overrides: options.Overrides = None,
    policy: options.Policy = None,
    as_json: options.Json = False,
) -> None:
    """Validate a scenario and describe it. With --policy, try that policy briefly."""
    from dwcnc.model.network import build_network
    from dwcnc.policies.programs import load_program
    from dwcnc.policies.selection import check_fit, choose_policy, with_v
    from dwcnc.results.small_buffers import buffer_warnings
    from dwcnc.scenario.reading.quantities import conversion_warnings, converted
    from dwcnc.scenario.resolve import resolve
    from dwcnc.scenario.warnings import scenario_warnings

    written = options.load_scenario(source, overrides, slots=slots, seed=seed, warmup=warmup)
    scenario = converted(written)
    topology, program = resolve(scenario), load_program(options.one_policy(policy))
    chosen, scenario.policy = choose_policy(scenario.policy, program)
    check_fit(chosen, topology)
    if scenario.policy.v == "auto":
        scenario.policy = with_v(scenario.policy, build_network(topology, scenario.seed), topology)
    offered = math.fsum(flow.rate for flow in topology.flows)
    warnings = [*conversion_warnings(written), *scenario_warnings(scenario, topology)]
    warnings += buffer_warnings(scenario, topology)
    trial = _trial(written, program) if program else None
    warnings += trial.warnings if trial else ()
    details = {}
    if topology.wires or not all(profile.rates for profile in scenario.radio.profiles.values()):
        from dwcnc.cli.check_links import describe_links, link_tables

        details = describe_links(scenario, topology)
    changes, change_rows = {}, []
    if topology.conditions or topology.mobility:
        from dwcnc.cli import check_changes

        changes = check_changes.describe_changes(scenario, topology)
        change_rows = [*check_changes.change_rows(scenario, changes)]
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
        )
        return _end(trial)
    from dwcnc.results.display import display_of
    from dwcnc.scenario.control import describe_control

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
        *change_rows,
        *_air(scenario, topology),
        *_limits(topology, display),
        *_traces(topology),
        *_readings(scenario),
        ("Services", listed(services, MOST_NAMES_SHOWN)),
        ("Commodities", f"{len(topology.commodities):,}"),
        ("Flows", f"{len(topology.flows):,}, offering {display.source_rate.text(offered)}"),
        ("Policy", f"{scenario.policy.name}, V = {amount(float(scenario.policy.v))}"),
        *([("Trial", _trial_text(trial))] if trial else []),
        *([("Protocol", describe_control(scenario.control))] if scenario.control.hello else []),
        *_slot(written, display),
        ("Slots", f"{length}, with seed {scenario.seed}"),
        *(("Warning", warning) for warning in warnings),
    ]
    screen = console()
    screen.print(Text.assemble(plain(scenario.name, "bold"), " is ", ("valid", "green"), "\n"))
    screen.print(facts(rows))
    for part in link_tables(details, display, bool(topology.mobility)) if details else ():
        screen.print(part)
    return _end(trial)


def _trial(scenario: Scenario, program: Program) -> Verdict:
    from dwcnc.engine.trial import try_policy
    from dwcnc.results.experiment import prepare

    with prints_aside():
        return try_policy(prepare(scenario, program))


def _trial_text(trial: Verdict) -> str:
    if trial.disagreement:
        return "FAILED: the engines would disagree"
    return f"in {counted(trial.slots, 'slot')}, the same views gave the same decisions"


def _end(trial: Verdict | None) -> None:
    if trial and trial.disagreement:
        raise Error(f"the engines would disagree under this policy. {trial.disagreement}")


def _slot(written: Scenario, display: Display) -> Iterable[tuple[str, str]]:
    from dwcnc.scenario.keys import dotted
    from dwcnc.scenario.reading.slot_length import per_slot_key, states_slot

    if display.time.units:
        key = per_slot_key(written)
        why = f", since {dotted(key)} depends on its length" if key else ", to suit the scenario's times"
        yield "Slot", display.time.text(1) + ("" if states_slot(written) else why)


def _air(scenario: Scenario, topology: Topology) -> Iterable[tuple[str, str]]:
    if scenario.air:
        from dwcnc.scenario.air import access_rule, interference_rule

        yield "Air", f"{topology.air.interference}: {interference_rule(scenario)}"
        yield "Access", f"{topology.air.access}: {access_rule(scenario)}"


def _limits(topology: Topology, display: Display) -> Iterable[tuple[str, str]]:
    if topology.has_limits:
        from dwcnc.cli.check_limits import limit_rows

        yield from limit_rows(topology, display)


def _readings(scenario: Scenario) -> Iterable[tuple[str, str]]:
    from dwcnc.formats.traces import notes
    from dwcnc.scenario.reading.named_files import trace_file

    for name, trace in scenario.traces.items():
        recording = trace_file(trace).recording
        sentences = [*recording.notes, *(f"Left out: {each}" for each in notes.left_out(recording))]
        if trace.missed_rounds and (change := notes.missed_rounds(recording, trace.channels)):
            sentences.append(change)
        yield "", f"{name}: {' '.join(sentences)}"


def _traces(topology: Topology) -> Iterable[tuple[str, str]]:
    periods = Counter(link.trace.period for link in topology.links if link.trace)
    for period, links in sorted(periods.items()):
        yield "Trace", f"repeats after {counted(period, 'slot')}, on {counted(links, 'link')}"
