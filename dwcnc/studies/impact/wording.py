"""A failure study's tables in words, which the terminal and the report both show."""

from collections.abc import Iterator
from typing import NamedTuple

from dwcnc.studies.impact.effects import PHASES
from dwcnc.studies.labels import fault_name, row_label, with_margin
from dwcnc.studies.measures import MEASURES, Summary
from dwcnc.studies.over_time import MAIN_MEASURES
from dwcnc.studies.plan import ONLY_CASE
from dwcnc.studies.rows import Row
from dwcnc.text import amount, counted

MOST_TABLES = 40
KEY = "Effect is During, less the same slots of the runs without faults."
KEY_OF_RANKS = "Changes are from the runs without the crash. The bound leaves out the node and its own flows."
_NO_BOUND = {"max_load": "no limit", "min_cost": "overloaded"}


class Table(NamedTuple):
    title: str
    lines: list[str]
    headings: list[str]
    rows: list[list[str]]


def impact_tables(summary: Summary) -> tuple[list[Table], str]:
    """With a sentence on how to read them."""
    faults = summary["faults"]
    ranked = any(fault["rank"] for fault in faults)
    tables = list(_rankings(summary) if ranked else _phases(summary))
    rest = (
        f" These are {MOST_TABLES} of {len(tables):,} tables: see faults.csv." if tables[MOST_TABLES:] else ""
    )
    return tables[:MOST_TABLES], (KEY_OF_RANKS if ranked else KEY) + rest


def _phases(summary: Summary) -> Iterator[Table]:
    for fault in summary["faults"]:
        for each, signed in _with_difference(fault):
            lines = [
                f"Recovery (slots): {_recovery(each['recovery_slots'], signed)}",
                f"Lost (source units): {_text(each['lost'], signed)}",
            ]
            rows = [
                [MEASURES[name].heading]
                + [_text((each[phase] or {}).get(name), signed or phase == "effect") for phase in PHASES]
                for name in MAIN_MEASURES
            ]
            title = f"{_setting(summary, fault, each)}{fault_name(fault)} {_when(fault)}"
            yield Table(title, lines, ["", *map(str.capitalize, PHASES)], rows)


def _rankings(summary: Summary) -> Iterator[Table]:
    headings = ["Node", "Throughput", "Mean delay", "Lost", "Recovery", "Largest load", "Least cost"]
    units = ["", "change per slot", "change in slots", "source units", "slots", "bound", "bound"]
    tables: dict[str, Table] = {}
    for fault in summary["faults"]:
        for each, signed in _with_difference(fault):
            title = f"{_setting(summary, fault, each)}each node crashed {_when(fault)}, worst first"
            bound, effect = {} if signed else fault["bound"] or {}, each["effect"] or {}
            cells = [
                " ".join(map(str, fault["targets"])),
                *(_text(effect.get(name), True) for name in ("throughput", "delay_mean")),
                _text(each["lost"], signed),
                _recovery(each["recovery_slots"], signed),
                *(_limit(bound, key) for key in _NO_BOUND),
            ]
            shown = slice(-2 if signed else None)
            tables.setdefault(title, Table(title, [], headings[shown], [units[shown]])).rows.append(
                cells[shown]
            )
    yield from tables.values()


def _limit(bound: Row, key: str) -> str:
    return _NO_BOUND[key] if bound and bound[key] is None else amount(bound.get(key))


def _with_difference(fault: Row) -> list[tuple[Row, bool]]:
    return [(fault, False), *([(fault["difference"], True)] if fault["difference"] else [])]


def _setting(summary: Summary, fault: Row, figures: Row) -> str:
    name = row_label(summary, fault)
    if figures is not fault:
        return f"{name} less {figures['against']}: "
    return "" if name == ONLY_CASE.name and len(summary["means"]) == 1 else f"{name}: "


def _when(fault: Row) -> str:
    lasting = "to the end" if fault["duration"] is None else f"for {counted(fault['duration'], 'slot')}"
    return f"at slot {fault['slot']:,} {lasting}"


def _text(figure: Row | None, signed: bool) -> str:
    if figure is None:
        return "n/a"
    return with_margin(
        figure["mean"], None if figure["high"] is None else figure["high"] - figure["mean"], signed
    )


def _recovery(figure: Row | None, signed: bool) -> str:
    """Its interval is not even on both sides."""
    if figure is None:
        return "not seen"
    mean, low, high = (
        "no limit" if figure[key] is None else f"{figure[key]:{'+' if signed else ''},.0f}"
        for key in ("mean", "low", "high")
    )
    return mean if low == high else f"{mean} ({low} to {high})"
