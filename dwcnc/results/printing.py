"""A run's summary, printed for people or as JSON."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from dwcnc.results.phrases import (
    REASONS,
    loss_shares,
    losses_text,
    margin_text,
    most_on_time_text,
    verdict_text,
)
from dwcnc.scenario.display import PLAIN, Display
from dwcnc.system.terminal import console, facts, plain, print_json
from dwcnc.text import amount, counted, delivered_share, listed, percentage, size

MOST_FAULTS_SHOWN = 8
MOST_DEMANDS_SHOWN = 8
MOST_TARGETS_SHOWN = 6


def print_summary(
    summary: dict[str, Any], path: Path | None, as_json: bool, display: Display = PLAIN
) -> None:
    if as_json:
        print_json(summary | {"path": path and str(path)})
        return
    screen = console()
    engine = {"fast": "the fast engine", "cluster": "the cluster"}[summary["engine"]]
    settings = f"policy {summary['policy']}, warm-up {summary['warmup']:,}, seed {summary['seed']}"
    length = counted(summary["slots"], "slot") + display.time.aside(summary["slots"])
    screen.print(heading(summary, f"{length} on {engine}, {settings}"))
    for section in (_measures(summary, display), _books(summary, display)):
        if rows := list(section):
            screen.print()
            screen.print(facts((label.ljust(10), value) for label, value in rows))
    print_footer(summary["warnings"], path)


def heading(summary: dict[str, Any], what: str) -> Text:
    """The first line about a run or a study."""
    line = Text.assemble(plain(summary["scenario"], "bold"), plain(f": {what}"))
    if summary["state"] != "finished":
        line.append(f" ({summary['state']})", "bold red")
    return line


def print_footer(warnings: list[str], path: Path | None) -> None:
    screen = console()
    if warnings:
        screen.print()
        screen.print(_panel(warnings))
    if path:
        screen.print()
        screen.print(Text.assemble("Results: ", plain(path, "bold")), soft_wrap=True)


def _measures(summary: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    advice = [("Advice", summary["advice"])] if summary.get("advice") else []
    if summary["cost"] is None:
        yield from (*_bound(summary, display), *advice)
        return
    frames = summary.get("frames")
    only_frames = frames and not frames["beside_fluid"]
    delay, dropped = summary["delay"], losses_text(loss_shares(summary))
    caveat = f", with {delivered_share(summary)}" if summary["faults"] or dropped else ""
    yield "Cost", f"{display.cost.text(summary['cost'])}{caveat}"
    if fixed := summary.get("fixed_cost"):
        total = display.cost.text(fixed + summary["cost"])
        yield ("", f"fixed costs add {display.cost.text(fixed)}: {total} in all")
    if drain := summary.get("idle_drain"):
        yield (
            "",
            f"besides that, idling drains {display.cost.text(drain)} from the batteries, while all are awake",
        )
    if dropped:
        yield "Dropped", f"of all data offered in the run, {dropped}"
    yield from _bound(summary, display)
    if summary["occupancy"] is not None:
        at_source = display.source_data.text(summary["occupancy_source_units"])
        yield "Occupancy", f"{display.data.text(summary['occupancy'])} ({at_source})"
    rate = display.source_rate.fit(summary["offered"])
    yield "Throughput", f"{rate.number(summary['throughput'])} of {rate.text(summary['offered'])}"
    if summary["occupancy"] is None:
        yield "Delay", f"grows without end, with {delivered_share(summary)}"
    elif delay["mean"] is None:
        yield "Delay", f"no samples, with {delivered_share(summary)}"
    else:
        time = display.time.fit(delay["mean"])
        yield "Delay", f"mean {time.text(delay['mean'])}, with {delivered_share(summary)}"
        spread = ", ".join(f"{name} {time.number(delay[name])}" for name in ("p50", "p95", "p99"))
        yield (
            "",
            f"{spread} {time.name}, from {counted(delay['samples'], 'frame' if only_frames else 'sample')}",
        )
        if frames and frames["time"]["waiting"] is not None:
            parts = (
                f"{time.number(slots)} {name.replace('_', ' ')}"
                for name, slots in frames["time"].items()
                if slots
            )
            yield "", f"a frame's mean, in {time.name}: {' + '.join(parts) or 0}"
    if delay["queued_age"] is not None:
        yield "", f"data still queued is {display.time.text(delay['queued_age'])} old on average"
    if summary["on_time"] is not None:
        what = "frames that have" if only_frames else "data that has"
        yield "On time", f"{percentage(summary['on_time'])} of offered {what} a deadline"
        demands = sorted(summary.get("deadlines", ()), key=lambda each: each["met"] is not False)
        yield from (("", verdict_text(each)) for each in demands[:MOST_DEMANDS_SHOWN])
        if demands[MOST_DEMANDS_SHOWN:]:
            yield "", f"and {len(demands) - MOST_DEMANDS_SHOWN:,} more in summary.json"
    if (lifetime := summary.get("lifetime")) is not None:
        yield "Lifetime", f"the first battery ran out in slot {lifetime:,}{display.time.aside(lifetime)}"
    if (collided := summary.get("air", {}).get("collided")) is not None:
        yield "Air", f"{collided:.1%} of intended receptions were spoilt by interference"
    stable = {True: "stable", False: "UNSTABLE", None: "too early to tell if stable"}[summary["stable"]]
    yield "Queues", f"{'settled' if summary['settled'] else 'not settled'} by the end of warm-up; {stable}"
    yield from advice


def _bound(summary: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    bound, lines = summary["bound"], []
    ignores, has_time = bound.get("ignores", []), "max_on_time" in bound
    at_least, at_most = ("at least ", "at most ") if ignores else ("", "")
    gap = "" if bound["gap"] is None else f" (this run: {at_most}{bound['gap']:+z.1%}{margin_text(bound)})"
    if has_time:
        least = bound["min_cost_on_time"]
        meeting = f"meeting the deadlines costs at least {display.cost.brief(least)}{gap}"
        meeting += ", since some may be dropped" * (0 < (least or 0) < (bound["min_cost"] or 0))
        lines.append("no policy can meet the deadlines in the long run" if least is None else meeting)
        lines += [f"at most {most_on_time_text(bound)} can be on time"] if bound["max_on_time"] < 1 else []
        ignores, gap = [name for name in ignores if name != "deadlines"], ""
        at_least, at_most = (at_least, at_most) if ignores else ("", "")
    if bound["max_load"] is not None:
        parts = [f"least cost {at_least}{display.cost.brief(bound['min_cost'])}{gap}"] * (
            bound["min_cost"] is not None
        )
        parts.append(f"largest load {at_most}{amount(bound['max_load'])}")
        lines.append("without deadlines: " * has_time + "; ".join(parts))
    if lines:
        yield "Bound", ("without faults: " if summary["faults"] else "") + lines[0]
        yield from (("", line) for line in lines[1:])
        yield from [("", f"it ignores {', '.join(ignores)}")] if ignores else ()


def _books(summary: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    data = display.source_data.fit(summary["ledger"]["admitted"])
    ledger = {name: data.number(units) for name, units in summary["ledger"].items() if name != "lost_by"}
    emulator, timing = summary["emulator"], summary["timing"]
    refused = f"; {ledger['refused']} refused" if summary["ledger"]["refused"] else ""
    yield "Admitted", f"{ledger['admitted']} {data.name} over the whole run{refused}"
    yield "", f"= {ledger['delivered']} delivered + {ledger['queued']} queued + {ledger['lost']} lost"
    if reasons := [
        f"{data.number(units)} {REASONS[why].removeprefix('lost ')}"
        for why, units in summary["ledger"]["lost_by"].items()
        if units
    ]:
        yield "", f"lost: {', '.join(reasons)}"
    if fates := summary.get("frames", {}).get("fates"):
        counts = (
            f"{count:,} {REASONS.get(fate, fate)}"
            for fate, count in sorted(fates.items(), key=lambda each: -each[1])
        )
        yield "Frames", f"{sum(fates.values()):,} over the whole run: {', '.join(counts)}"
    yield from _control(summary["control"], display)
    if emulator["messages"] is not None:
        dropped = [f"{count:,} {reason}" for reason, count in emulator["dropped"].items() if count]
        drops = f"; dropped: {', '.join(dropped)}" if dropped else ""
        yield "Emulator", f"{counted(emulator['messages'], 'message')}, {size(emulator['bytes'] or 0)}{drops}"
    for index, fault in enumerate(summary["faults"][:MOST_FAULTS_SHOWN]):
        yield "" if index else "Faults", _fault(fault, display)
    if len(summary["faults"]) > MOST_FAULTS_SHOWN:
        yield "", f"and {len(summary['faults']) - MOST_FAULTS_SHOWN:,} more in summary.json"
    if summary["faults"]:
        yield "", "one run cannot tell what they did: `dwcnc impact` on its directory can"
    if timing["slots_per_second"] is not None:
        startup = timing["startup_seconds"]
        after = "" if startup is None else f", after {startup:.1f} s of start-up"
        yield "Speed", f"{amount(timing['slots_per_second'])} slots per second{after}"
    yield "Digest", summary["digest"]


def _control(control: dict[str, Any], display: Display) -> Iterator[tuple[str, str]]:
    yield (
        "Control",
        f"{counted(control['messages'], 'message')}, {size(control['unicast_bytes'])} unicast, "
        f"{size(control['air_bytes'])} on the air",
    )
    if control["air_bytes"]:
        shares = (
            f"{each['air_bytes'] / control['air_bytes']:.0%} {name}"
            for name, each in control["by_type"].items()
        )
        yield "", f"on the air: {', '.join(shares)}"
    if control.get("airtime"):
        yield "", f"airtime {percentage(control['airtime'])}, where it takes most"
    if control["air_bytes_per_delivered_unit"] is not None:
        unit = f"source unit{display.data.aside(1)}"
        yield "", f"{size(control['air_bytes_per_delivered_unit'])} for each {unit} delivered"
    if control["share_of_data"] is not None:
        assumes = control["assumes"]
        yield (
            "",
            (
                f"{amount(100 * control['share_of_data'])}% of the data sent and "
                f"{amount(control['air_bits_per_second'] / 1000)} kbit/s, assuming "
                f"{amount(assumes['bits_per_unit'])} bits a unit, {amount(1000 * assumes['slot_seconds'])} "
                f"ms a slot and {assumes['header_bytes']} B headers"
            ),
        )


def _fault(fault: dict[str, Any], display: Display) -> str:
    targets = [each if isinstance(each, str) else "-".join(each) for each in fault["targets"]]
    lost = f", {display.source_data.text(fault['lost'])} lost" if fault["lost"] else ""
    what = f"{fault['kind']} {listed(targets, MOST_TARGETS_SHOWN)}"
    seen = fault["origin"] + (f" at {fault['time'][11:19]}{fault['time'][23:]}" if fault.get("time") else "")
    seen += f": {fault['noticed']}" if fault.get("noticed") else ""
    stall = (
        f", the run stood still for {fault['stalled_seconds']:.1f} s" if fault.get("stalled_seconds") else ""
    )
    return f"slot {fault['slot']:,}{display.time.aside(fault['slot'])}: {what} ({seen}){lost}{stall}"


def _panel(warnings: list[str]) -> Panel:
    table = Table.grid(padding=(0, 1))
    table.add_column(style="bold yellow")
    table.add_column(overflow="fold")
    for warning in warnings:
        table.add_row("!", plain(warning))
    title = Text("Warning" if len(warnings) == 1 else "Warnings", "bold yellow")
    return Panel(table, title=title, title_align="left", border_style="yellow")
