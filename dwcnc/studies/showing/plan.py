"""A plan in words and tables."""

from collections.abc import Sequence

from dwcnc.scenario.display import PLAIN, Conversion, Unit
from dwcnc.studies.measures import Row, Summary
from dwcnc.studies.showing.shown import interval_text
from dwcnc.text import amount, counted

CHOSEN = "chosen.yaml"
"""The scenario with only the candidates to keep."""
EVEN_WITH = " (even with "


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
    if summary["keep"] is None:
        whole = next(each for each in summary["tried"] if each["keep"] == summary["candidates"])
        lines = [
            "No choice survives the loss of any one node."
            if summary["survive"]
            else "No choice meets the demands."
        ]
        lines += [f"With all candidates: {whole['why']}."] if whole["why"] else []
        if "units" in summary and "deadline" in (whole["why"] or ""):
            slot = Conversion(**summary["units"][0]).display().time.text(1)
            lines.append(f"Every hop takes a slot, and a slot is {slot}: see units.slot_seconds.")
        return lines + ["The bound does not rule it out for a better policy."] * (least is not None)
    cost, also = summary["total_cost"], ", also without any one of its nodes" * summary["survive"]
    where = " in every setting" * (
        len(summary["means"]) > sum(bool(e["total_cost"]) for e in summary["tried"])
    )
    lines = [f"Keep {choice_name(summary['keep'])}. That meets the demands{where}{also}."]
    lines += [f"Total cost: {interval_text(cost, False, unit)} {unit.name}."]
    lines += [f"On time: {share_range(summary['on_time'])}."] if summary["on_time"] else []
    saved = 1 - least / cost["mean"] if cost["mean"] else 0
    gap = f", so at most {saved:.1%} could be saved" if saved >= 0 else ": these runs were lucky"
    return [*lines, f"In the long run, no choice and no policy costs less than {unit.text(least)}{gap}."]


def choice_rows(summary: Summary, most: int) -> tuple[list[list[str]], str]:
    """Those that ran or might have cost less, and a sentence if there are more."""
    unit, cost = cost_unit(summary), (summary["total_cost"] or {}).get("mean")
    rows = [
        each
        for each in summary["tried"]
        if cost is None or each["total_cost"] or (each["at_least"] or each["fixed_cost"]) < cost
    ]
    if cost is None:  # what fails even with more nodes tells nothing new
        rows = [each for each in rows if EVEN_WITH not in (each["why"] or "")]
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
        for each in sorted(rows, key=lambda each: each["keep"] != summary["keep"])
        if each in shown
    ]
    more = f"{counted(len(rows) - len(shown), 'more choice')}: see `tried` in sweep.json." * bool(rows[most:])
    return cells, more


def _outcome(row: Row, summary: Summary) -> str:
    if row["keep"] == summary["keep"]:
        return "the cheapest that does"
    if row["meets"]:
        return f"does, but {row['why'] or 'is no cheaper'}"
    if lacking := [name for name in row["keep"] if str(row["why"]).startswith(f"without {name}, ")]:
        return f"fails without {lacking[0]}"  # what is left has its own row
    return f"fails: {row['why']}" if row["why"] else "undecided"
