"""What a page says first about a run, and what the model takes for granted."""

from typing import NamedTuple

from dwcnc.results.phrases import (
    loss_shares,
    losses_text,
    margin_text,
    missed_demands,
    most_on_time_text,
    verdict_text,
)
from dwcnc.scenario.air import access_rule, air_name, interference_rule
from dwcnc.scenario.control import describe_control
from dwcnc.scenario.display import PLAIN, Display
from dwcnc.scenario.schema import Scenario
from dwcnc.studies.measures import Summary
from dwcnc.text import amount, counted, listed, percentage, size

_MOST_DEMANDS = 2
_NO_INTERFERENCE = "No interference: every node may send in every slot, and no sender disturbs another."
_IDEAL_CONTROL = "Control messages never collide or fade."
_FADING = "Links fade independently of each other, unless they {}follow a recorded trace."
_OR_SHARE = "share a condition or "
_SLOTS = "Time runs in slots that all nodes share"
_SAMPLES = (
    "Delays are estimates from sampled data, except for frames and data that drops. The rest is counted."
)


class Headline(NamedTuple):
    title: str
    value: str
    unit: str = ""
    note: str = ""
    tone: str = ""
    """`good`, `doubt` or `bad`, where the value is a verdict."""
    command: str = ""
    """Shown as code, after the note."""


def headlines(summary: Summary, display: Display = PLAIN) -> list[Headline]:
    timely = [_on_time] if summary["on_time"] is not None else []
    return [each(summary, display) for each in (_stability, _cost, _delay, *timely, _delivered, _control)]


def settings(summary: Summary, scenario: Scenario, nodes: int) -> str:
    """What does not change while a run goes on."""
    parts = [
        counted(nodes, "node"),
        f"policy {summary['policy']}, V = {scenario.policy.v:,.12g}",
        f"load {scenario.load:g}",
        f"{scenario.coding} coding",
        air_name(scenario),
        describe_control(scenario.control),
        f"seed {summary['seed']}",
        f"{summary['engine']} engine",
    ]
    return " · ".join(filter(None, parts))


def extent(summary: Summary, display: Display) -> str:
    slots, time = summary["slots"], display.time
    warmup = f" ({time.brief(summary['warmup'])} of warm-up)" if summary["warmup"] else ""
    return (f"{time.text(slots)} in " if time.units else "") + counted(slots, "slot") + warmup


def _air_assumption(scenario: Scenario) -> str:
    if not air_name(scenario):
        return _NO_INTERFERENCE
    rules = f"{interference_rule(scenario)}; {access_rule(scenario)}"
    return f"One shared channel: {rules}. {_IDEAL_CONTROL}"


def assumptions(summary: Summary, scenario: Scenario, moves: bool) -> list[str]:
    units = summary["control"]["assumes"]
    control = (
        f"To set control against data, a unit is {amount(units['bits_per_unit'])} bits, a slot lasts "
        f"{amount(units['slot_seconds'])} s, and a message has {units['header_bytes']} bytes of header."
    )
    control += " Its airtime is taken from data." * (scenario.control.charge == "airtime")
    movement = "Nodes move in steps, and know their links' present laws and nothing of the future"
    battery = "A battery is ideal: it pays for levels and idling, and nothing for receiving or for control."
    return [
        _air_assumption(scenario),
        _FADING.format(_OR_SHARE if scenario.conditions else ""),
        f"{_SLOTS}. {movement}." if moves else f"{_SLOTS}, and nodes do not move.",
        *([battery] if any(kind.battery for kind in scenario.node_types.values()) else []),
        _SAMPLES,
        control,
    ]


def study_assumptions(summary: Summary) -> list[str]:
    shared = f"Senders share one channel in the runs that set air, by its rules. {_IDEAL_CONTROL}"
    air = shared if "air" in summary else _NO_INTERFERENCE
    return [air, _FADING.format(_OR_SHARE), f"{_SLOTS}.", _SAMPLES]


def why_withheld(summary: Summary) -> str:
    """Why a run has no mean occupancy or delay. If it has no cost either, it has no means at all."""
    if summary["cost"] is None:
        return "The queues had not settled" if summary["slots"] else "No slot was measured"
    return "The queues grow without end" if summary["occupancy"] is None else ""


def percent(share: float) -> str:
    return f"{amount(100 * share)}%" if share >= 1.5 else f"{share:.1%}"


def _stability(summary: Summary, display: Display) -> Headline:
    if summary["stable"] is None and summary["slots"] == summary["warmup"] > 0:
        return Headline("Queues", "Unsettled", note="So there are no long-run means", tone="doubt")
    if summary["stable"] is None:
        return Headline("Queues", "Undecided", note="Too few slots to tell if they are stable", tone="doubt")
    if not summary["stable"]:
        return Headline("Queues", "Unstable", note="They grow without end", tone="bad")
    if not summary["settled"]:
        return Headline("Queues", "Stable", note="But the means include their filling", tone="doubt")
    held, at_source = summary["occupancy"], summary["occupancy_source_units"]
    note = f"Mean occupancy {display.data.text(held)}"
    note += f" ({display.source_data.text(at_source)})" if amount(held) != amount(at_source) else ""
    return Headline("Queues", "Stable", note=note, tone="good")


def _cost(summary: Summary, display: Display) -> Headline:
    if summary["cost"] is None:
        return Headline("Cost", "n/a", note=why_withheld(summary))
    bound = summary.get("bound") or {}
    least, gap, command = bound.get("min_cost"), bound.get("gap"), ""
    if "min_cost_on_time" in bound:
        note = _cost_on_time(bound, display)
    elif ignores := bound.get("ignores") if least is not None else None:
        note = (
            f"At most {percent(gap)}{margin_text(bound)} above the least. That"
            if gap and gap > 0
            else "The least"
        )
        note += f" is at least {display.cost.brief(least)}: the bound ignores {', '.join(ignores)}"
    elif gap is not None:
        side = "below" if gap < 0 else "above"
        note = f"{percent(abs(gap))}{margin_text(bound)} {side} the bound of {display.cost.brief(least)}"
        note += ", which holds for the long run" if gap < 0 else ""
    elif least is not None:
        note = f"The bound is {display.cost.brief(least)}, if settled with no fault or loss"
    elif bound.get("max_load") is not None:
        note = f"No policy can carry a load above {amount(bound['max_load'])}"
    else:
        note, command = "For the bound, run this in the run's folder:", "dwcnc bound scenario.yaml"
    if fixed := summary.get("fixed_cost"):
        note = f"Fixed costs add {display.cost.text(fixed)}. {note}"
    if drain := summary.get("idle_drain"):
        note = f"Idling drains another {display.cost.text(drain)} from batteries. {note}"
    if dropped := losses_text(loss_shares(summary)):
        note = f"With {dropped} over the whole run. {note}"
    unit = display.cost.fit(summary["cost"])
    return Headline("Cost", unit.number(summary["cost"]), unit.name, note, command=command)


def _cost_on_time(bound: Summary, display: Display) -> str:
    if (least := bound["min_cost_on_time"]) is None:
        return "No policy can meet the deadlines in the long run"
    if (gap := bound["gap"]) is None or gap <= 0:
        return f"Meeting the deadlines costs at least {display.cost.brief(least)} in the long run"
    above = f"At most {percent(gap)}{margin_text(bound)} above the least cost of meeting the deadlines"
    return f"{above}, which is at least {display.cost.brief(least)}"


def _on_time(summary: Summary, display: Display) -> Headline:
    bound, missed, demands = summary.get("bound") or {}, missed_demands(summary), summary.get("deadlines", [])
    notes = [listed(map(verdict_text, missed or demands), _MOST_DEMANDS, "; ")]
    if bound.get("max_on_time", 1) < 1:
        notes.append(f"No policy has over {most_on_time_text(bound)}")
    tone = "bad" if missed else "good" if demands else ""
    return Headline(
        "On time", percentage(summary["on_time"]), "of offered", ". ".join(filter(None, notes)), tone
    )


def _delay(summary: Summary, display: Display) -> Headline:
    delay = summary["delay"]
    if delay["mean"] is None:
        note = "It grows without end" if summary["stable"] is False else "No delivery was sampled"
        return Headline("Mean delay", "n/a", note=why_withheld(summary) if summary["cost"] is None else note)
    unit, brief = display.time.fit(delay["mean"]), display.time.brief
    note = f"Median {brief(delay['p50'])}, 95% within {brief(delay['p95'])}"
    if summary["stable"] is False:
        note = f"Only in these slots, since it grows without end. {note}"
    return Headline("Mean delay", unit.number(delay["mean"]), unit.name, note)


def _delivered(summary: Summary, display: Display) -> Headline:
    if not summary["offered"]:
        note = "Nothing was offered in measured slots" if summary["offered"] == 0 else why_withheld(summary)
        return Headline("Delivered", "n/a", note=note)
    unit = display.source_rate.fit(summary["offered"])
    note = f"{unit.number(summary['throughput'])} of {unit.text(summary['offered'])}"
    return Headline("Delivered", percent(summary["throughput"] / summary["offered"]), "of offered", note)


def _control(summary: Summary, display: Display) -> Headline:
    if airtime := summary["control"].get("airtime"):
        rate = summary["control"]["air_bytes"] / summary["slots"]
        note = f"Of the time, where it takes most. In all, {display.control.text(rate)}"
        return Headline("Control airtime", percent(airtime), note=note)
    if summary["control"]["air_bits_per_second"] is None:
        return Headline("Control overhead", "n/a", note=why_withheld(summary))
    share = summary["control"]["share_of_data"]
    note = "On the air" if share is None else f"On the air, {percent(share)} as much as the data"
    per_slot = summary["control"]["air_bytes"] / summary["slots"]
    unit = display.control.fit(per_slot)
    value = (unit.number(per_slot), unit.name) if display.control.units else (size(per_slot), "per slot")
    return Headline("Control overhead", *value, note)
