"""What a page says first about a run, and what the model takes for granted."""

from typing import NamedTuple

from dwcnc.results.gap import margin_text
from dwcnc.scenario.control import describe_control
from dwcnc.scenario.schema import Scenario
from dwcnc.studies.measures import Summary
from dwcnc.text import amount, counted, size

ASSUMPTIONS = (
    "No interference: every node may send in every slot, and no sender disturbs another.",
    "Links fade independently of each other, unless they follow a recorded trace.",
    "Time runs in slots that all nodes share, and nodes do not move.",
    "Delays and the on-time share are estimates from sampled data. The rest is counted in full.",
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


def headlines(summary: Summary) -> list[Headline]:
    return [each(summary) for each in (_stability, _cost, _delay, _delivered, _control)]


def settings(summary: Summary, scenario: Scenario, nodes: int) -> str:
    """What does not change while a run goes on."""
    parts = [
        counted(nodes, "node"),
        f"policy {scenario.policy.name}, V = {scenario.policy.v:,.12g}",
        f"load {scenario.load:g}",
        f"{scenario.coding} coding",
        describe_control(scenario.control),
        f"seed {summary['seed']}",
        f"{summary['engine']} engine",
    ]
    return " · ".join(parts)


def extent(summary: Summary) -> str:
    warmup = f" ({summary['warmup']:,} of warm-up)" if summary["warmup"] else ""
    return counted(summary["slots"], "slot") + warmup


def assumptions(summary: Summary) -> list[str]:
    units = summary["control"]["assumes"]
    control = (
        f"To set control against data, a unit is {amount(units['bits_per_unit'])} bits, a slot lasts "
        f"{amount(units['slot_seconds'])} s, and a message has {units['header_bytes']} bytes of header."
    )
    return [*ASSUMPTIONS, control]


def percent(share: float) -> str:
    return f"{amount(100 * share)}%" if share >= 1.5 else f"{share:.1%}"


def _stability(summary: Summary) -> Headline:
    if summary["stable"] is None:
        return Headline("Queues", "Undecided", note="Too few slots to tell if they are stable", tone="doubt")
    if not summary["stable"]:
        return Headline("Queues", "Unstable", note="They grow without end", tone="bad")
    if not summary["settled"]:
        return Headline("Queues", "Stable", note="But the means include their filling", tone="doubt")
    units, source_units = amount(summary["occupancy"]), amount(summary["occupancy_source_units"])
    note = f"Mean occupancy {units} units" + (
        f" ({source_units} source units)" if units != source_units else ""
    )
    return Headline("Queues", "Stable", note=note, tone="good")


def _cost(summary: Summary) -> Headline:
    if summary["cost"] is None:
        return Headline("Cost", "n/a", note="No slot was measured")
    bound = summary.get("bound") or {}
    least, gap, command = bound.get("min_cost"), bound.get("gap"), ""
    if gap is not None:
        side = "below" if gap < 0 else "above"
        note = f"{percent(abs(gap))}{margin_text(bound)} {side} the bound of {amount(least)}"
        note += ", which holds for the long run" if gap < 0 else ""
    elif least is not None:
        note = f"The bound is {amount(least)}, if settled with no fault or loss"
    elif bound.get("max_load") is not None:
        note = f"No policy can carry a load above {amount(bound['max_load'])}"
    else:
        note, command = "For the bound, run this in the run's folder:", "dwcnc bound scenario.yaml"
    return Headline("Cost", amount(summary["cost"]), "per slot", note, command=command)


def _delay(summary: Summary) -> Headline:
    delay = summary["delay"]
    if delay["mean"] is None:
        return Headline("Mean delay", "n/a", note="No delivery was sampled")
    note = f"Median {amount(delay['p50'])}, 95% within {amount(delay['p95'])}"
    return Headline("Mean delay", amount(delay["mean"]), "slots", note)


def _delivered(summary: Summary) -> Headline:
    if not summary["offered"]:
        return Headline("Delivered", "n/a", note="Nothing was offered in measured slots")
    note = f"{amount(summary['throughput'])} of {amount(summary['offered'])} source units per slot"
    if summary["on_time"] is not None:
        note += f"; {percent(summary['on_time'])} on time"
    return Headline("Delivered", percent(summary["throughput"] / summary["offered"]), "of offered", note)


def _control(summary: Summary) -> Headline:
    if not summary["slots"]:
        return Headline("Control overhead", "n/a", note="No slot has run")
    share = summary["control"]["share_of_data"]
    note = "On the air" if share is None else f"On the air, {percent(share)} as much as the data"
    per_slot = size(summary["control"]["air_bytes"] / summary["slots"])
    return Headline("Control overhead", per_slot, "per slot", note)
