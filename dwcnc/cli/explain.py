"""`dwcnc explain`."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer
from rich.console import Console

from dwcnc.cli_common import options
from dwcnc.errors import InputError
from dwcnc.results.phrases import REASONS
from dwcnc.scenario.display import Display, display_of
from dwcnc.system.terminal import console, facts, plain, print_json, prints_aside, table
from dwcnc.text import amount, counted, listed

MOST_OPTIONS_SHOWN, MOST_NODES_SHOWN = 5, 20
_LEGEND = """
Q is the node's backlog. A processing weight is (Q - scaling x the next stage's Q) / complexity, and a \
receiver's is Q - its Q. DWCNC takes the largest metric, utility - V x cost, if that is above 0."""
_LEGEND_OF_ADAPTIVE = """
All are in slots of delay. The height is what a unit in the queue will still cost, with the price of its \
congestion. The value is the same if it takes this resource now. Data is offered to its lowest value if the \
metric, height + 1 - value, is not negative. A resource runs when full or urgent, or once waiting has cost \
V x its cost."""
_LIMITS = {
    "room": ("Room", "{} units", "data"),
    "charge": ("Charge", "{}", "energy"),
    "energy_price": ("Energy price", "{}, which is added to V", ""),
    "last_chance": ("Last chance", "{} units", "data"),
}
"""Each one's title, its text, and its field of a `Display`."""
_LINK_NOTES = {
    "down": "is down",
    "not yet missed": "is down, but this node has not missed enough hellos to know",
    "unheard": "works, but is not used until a full report comes over it",
}

Slot = Annotated[int | None, options.count("--slot", "The slot, counted from 0.")]
Frame = Annotated[
    int | None, options.count("--frame", "In place of a slot: follow the frame of this number.")
]
Node = Annotated[str | None, typer.Option("--node", metavar="ID", help="The node, or the frame's source.")]


def explain(
    slot: Slot = None,
    node: Node = None,
    frame: Frame = None,
    path: options.Run = None,
    policy: options.Policy = None,
    app: options.App = None,
    as_json: options.Json = False,
) -> None:
    """Show one slot's messages at a node, and the weights behind its decisions. Or follow a frame."""
    from dwcnc.cli.explain_frame import journeys, print_journey
    from dwcnc.cluster.live import read_status
    from dwcnc.engine import explanation
    from dwcnc.results.checkpoints import Checkpoints
    from dwcnc.results.directory import RunDirectory
    from dwcnc.results.fault_log import read_events
    from dwcnc.scenario.faults import TargetFinder

    if (slot is None) == (frame is None) or (node is None and frame is None):
        raise InputError("give --slot and --node, or else --frame")
    directory = RunDirectory.open(path)
    directory.refuse_stepped("explain")
    status, experiment = read_status(directory.path), directory.experiment(options.one_policy(policy), app)
    (n,) = [None] if node is None else TargetFinder(experiment.topology).nodes(node, ("--node",))
    if frame is not None:
        with prints_aside():
            followed = list(journeys(directory, experiment, frame, n))
        if as_json:
            print_json({"frames": followed})
        for each in () if as_json else followed:
            print_journey(each, display_of(experiment.written))
        return
    assert slot is not None and node is not None and n is not None
    slots = status["slot"] if status else directory.summary()["slots"]  # a kill leaves the summary behind
    if not 0 <= slot < slots:
        raise InputError(f"--slot {slot}: the run has {slots:,} slots, counted from 0")
    logged = read_events(directory.path, experiment.topology)
    saved = Checkpoints(directory.path).state_by(slot, logged)
    with prints_aside():
        found = explanation.explain(experiment, logged, slot, n, saved)
    if as_json:
        print_json(found)
        return
    screen = console()
    screen.print(plain(f"Node {node} in slot {slot:,}", "bold"), plain(f"({found['state']})"))
    if limits := found.get("limits"):
        screen.print(facts(_limit_rows(limits, display_of(experiment.written))))
    if found["state"] != "up":
        return
    screen.print()
    rows = [_message_row(message, node) for message in found["messages"]]
    screen.print(table(("Message", "From", "To", "Bytes", "Content"), rows) if rows else "  No messages.")
    if carrier := found.get("carrier"):
        barred = " or ".join(what for what in ("report", "send") if not carrier[f"may_{what}"])
        verdict = f" The air is taken, so it may not {barred} in this slot." * bool(barred)
        screen.print(
            plain(f"  It began the slot with a debt of {carrier['debt']:.3g} slots of airtime.{verdict}")
        )
    for receiver, state in found["transmission"]["links"].items():
        if state != "up":
            screen.print(plain(f"  The link to {receiver} {_LINK_NOTES[state]}."))
    _print_decision(screen, "Processing", found["processing"], "Weight")
    _print_decision(screen, "Transmission", found["transmission"], "Weights")
    for wire in found.get("wires", ()):
        note = "" if wire["state"] == "up" else f" (it {_LINK_NOTES[wire['state']]})"
        _print_decision(screen, f"Wire to {wire['to']}{note}", wire, "Weight")
    if "air" in found:
        _print_air(screen, found["air"])
    if "waited" in found["processing"]:
        screen.print(_LEGEND_OF_ADAPTIVE, style="dim")
        return
    if experiment.scenario.policy.name != "dwcnc" or experiment.program:
        screen.print()
        screen.print(
            plain(f"The choices are {experiment.policy.name}'s. The weights are DWCNC's, to compare.")
        )
    screen.print(_LEGEND, style="dim")


def _limit_rows(limits: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    for name, (title, text, kind) in _LIMITS.items():
        if (value := limits.get(name)) is not None:
            aside = getattr(display, kind).aside(value) if kind and value else ""
            yield title, text.format(amount(value)) + aside
    for receiver, commodities in limits["full"].items():
        yield "Full", f"{receiver} has no room for {listed(commodities, MOST_OPTIONS_SHOWN)}"
    dropped = [f"{amount(units)} {REASONS[why]}" for why, units in limits["dropped"].items() if units]
    yield "Dropped", f"in source units, {', '.join(dropped)}" if dropped else "nothing in this slot"


def _message_row(message: dict[str, Any], node: str) -> tuple[object, ...]:
    """Of a neighbour's broadcast, only what concerns this node."""
    to, notes = message["to"] if message["from"] == node else [node], []
    if "layers" in message:
        notes.append("layers: " + ", ".join(str(message["layers"][each]) for each in to))
    for fate in ("lost", "late"):
        if struck := [each for each in to if each in message[f"{fate}_for"]]:
            notes.append(f"{fate} for {', '.join(struck)}")
    content = message["content"] + "".join(f" ({note})" for note in notes)
    return message["type"], message["from"], ", ".join(to), message["bytes"] or "", content


def _print_decision(screen: Console, title: str, decision: dict[str, Any], weights_heading: str) -> None:
    chosen = (
        f"{each['commodity']} at level {each['level']}"
        + (f" ({each['fraction']:.0%})" if each["fraction"] < 1 else "")
        + (f", to {' before '.join(each['receivers'])}" if each.get("receivers") else "")
        for each in decision["chosen"]
    )
    screen.print()
    screen.print(plain(f"{title}:", "bold"), plain("; ".join(chosen) or "idle"))
    if "waited" in decision:
        _print_heights(screen, decision)
        return
    rows = [
        (
            each["commodity"],
            ", ".join(f"{node}: {amount(weight)}" for node, weight in each["weights"].items())
            if "weights" in each
            else amount(each["weight"]),
            *(amount(each[key]) for key in ("backlog", "level", "utility", "price", "metric")),
        )
        for each in decision["options"][:MOST_OPTIONS_SHOWN]
    ]
    if rows:
        headings = ("Service/stage", weights_heading, "Q", "Level", "Utility", "V x cost", "Metric")
        screen.print(table(headings, rows, numbers_from=2))


def _print_heights(screen: Console, decision: dict[str, Any]) -> None:
    keys, options = ("backlog", "height", "price", "value", "urgency", "metric"), decision["options"]
    rows = [
        (each["commodity"], *(amount(round(each[key], 6)) for key in keys))
        for each in options[:MOST_OPTIONS_SHOWN]
    ]
    if rows:
        screen.print(table(("Service/stage", *map(str.capitalize, keys)), rows, numbers_from=1))
    if rows and not decision["chosen"]:
        screen.print(f"  Waiting has cost {amount(decision['waited'])} of {amount(decision['runs_at'])}.")


def _print_air(screen: Console, air: dict[str, Any]) -> None:
    sent = [f"{each['node']} to {', '.join(each['to']) or 'nobody'}" for each in air["senders"]]
    if more := sent[MOST_NODES_SHOWN:]:
        sent[MOST_NODES_SHOWN - 1] += f"; and {len(more):,} more, which --json lists"
    screen.print()
    title = plain(f"The air ({air['interference']}, {air['access']}):", "bold")
    screen.print(title, plain("; ".join(sent[:MOST_NODES_SHOWN]) or "nobody sent"))
    contenders = sorted(air["contenders"], key=lambda each: -each["utility"])
    outcomes = [
        (
            each["node"],
            "won" if each["won"] else f"lost to {', '.join(each['lost_to'])}",
            amount(each["utility"]),
        )
        for each in contenders[:MOST_NODES_SHOWN]
    ]
    bids = [
        (
            ", ".join(each["commodities"]),
            ", ".join(each["receivers"]),
            "won" * each["won"],
            amount(each["utility"]),
        )
        for place, each in enumerate(air["bids"])
        if place < MOST_OPTIONS_SHOWN or each["won"]
    ]
    if outcomes:
        screen.print(table(("Bidder", "Outcome", "Best bid"), outcomes, numbers_from=2))
    if bids:
        screen.print(table(("This node's bids", "To", "", "Utility"), bids, numbers_from=3))
    for each in air["collisions"][:MOST_NODES_SHOWN]:
        lost = f"{each['layers']} of {counted(each['layers_alone'], 'layer')} decoded"
        others = listed(each["with"], MOST_OPTIONS_SHOWN)
        screen.print(plain(f"  {each['from']} to {each['to']} collided with {others}: {lost}."))
