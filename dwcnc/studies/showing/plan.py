"""A plan in words and tables."""

from collections.abc import Sequence

from dwcnc.scenario.display import PLAIN, Conversion, Unit
from dwcnc.studies.measures import Row, Summary
from dwcnc.studies.showing.shown import interval_text
from dwcnc.text import amount, counted

CHOSEN = "chosen.yaml"
"""The scenario with only the candidates to keep."""


def choice_name(keep: Sequence[str]) -> str:
    return " + ".join(keep) or "no candidate"


def cost_unit(summary: Summary) -> Unit:
    display = Conversion(**summary["units"][0]).display() if "units" in summary else PLAIN
    return display.cost.fit(
        (summary["total_cost"] or {}).get("mean") or max(e["fixed_cost"] for e in summary["tried"])
    )


def share_range(share: Row | None) -> str:
    if share is None:
        return "n/a"
    return f"{share['mean']:.2%}" + (
        "" if share["low"] is None else f" ({share['low']:.2%} to {share['high']:.2%})"
    )


def verdict(summary: Summary) -> list[str]:
    """The answer, in sentences."""
    unit, least = cost_unit(summary), summary["at_least"]
    also = ", also without any one of its nodes" * summary["survive"]
    if summary["keep"] is None:
        whole = next(each for each in summary["tried"] if each["keep"] == summary["candidates"])
        lines = [f"No choice meets the demands{also}."]
        lines += [f"With all candidates: {whole['why'].removesuffix('.')}."] if whole["why"] else []
        return lines + ["The bound does not rule it out for a better policy."] * (least is not None)
    cost = summary["total_cost"]
    lines = [f"Keep {choice_name(summary['keep'])}. That meets the demands{also}."]
    lines += [f"Total cost: {interval_text(cost, False, unit)} {unit.name}."]
    lines += [f"On time: {share_range(summary['on_time'])}."] if summary["on_time"] else []
    gap = f", so at most {max(1 - least / cost['mean'], 0):.1%} could be saved" if cost["mean"] else ""
    return [*lines, f"No choice and no policy costs less than {unit.text(least)}{gap}."]


def choice_rows(summary: Summary, most: int) -> tuple[list[list[str]], str]:
    """Those that ran or might have cost less, and a sentence if there are more."""
    unit, cost = cost_unit(summary), (summary["total_cost"] or {}).get("mean")
    rows = [
        each
        for each in summary["tried"]
        if cost is None or each["total_cost"] or (each["at_least"] or each["fixed_cost"]) < cost
    ]
    shown = sorted(rows, key=lambda each: (each["keep"] != summary["keep"], not each["total_cost"]))[:most]
    cells = [
        [
            choice_name(each["keep"]),
            _outcome(each, summary),
            amount(each["fixed_cost"] * unit.factor),
            unit.number(each["at_least"]),
            interval_text(each["total_cost"], False, unit),
            f"{each['on_time']['mean']:.2%}" if each["on_time"] else "n/a",
        ]
        for each in rows
        if each in shown
    ]
    more = f"{counted(len(rows) - len(shown), 'more choice')}: see `tried` in sweep.json." * bool(rows[most:])
    return cells, more


def _outcome(row: Row, summary: Summary) -> str:
    if row["keep"] == summary["keep"]:
        return "the cheapest that does"
    return f"fails: {row['why']}" if row["why"] else "does, but costs more" if row["meets"] else "undecided"
