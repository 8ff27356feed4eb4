"""The tables of each kind of study, as plain data. Every function takes a summary `as_shown`."""

import itertools
import math
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from dwcnc.results.phrases import losses_text
from dwcnc.scenario.display import PLAIN, Display, Scale, Unit
from dwcnc.studies.grid import ONLY_CASE, cell_text
from dwcnc.studies.measures import (
    MAIN_MEASURES,
    MEASURES,
    OK,
    PHASES,
    Row,
    Summary,
    is_within_noise,
    losses_of,
)
from dwcnc.studies.showing.plan import CHOSEN, choice_rows, cost_unit, verdict
from dwcnc.studies.showing.shown import (
    displays_of,
    estimate_text,
    extent,
    fault_name,
    interval_text,
    is_unmatched,
    key_units,
    labelled,
    length_of_runs,
    measures_of,
    measures_to_show,
    row_label,
)
from dwcnc.text import counted

MOST_ROWS = 2000
"""Of a table on a page."""
MOST_TABLES = 40
MOST_CHOICES = 20

_WIDTH_OF_HEADINGS, _WIDTH_OF_A_CASE = 30, 17
_IN_A_TERMINAL = ("cost", "occupancy", "delay_mean", "delivered", "control_airtime", "on_time")
_ONE_SIDED = {
    "min_cost": "at least ",
    "min_cost_on_time": "at least ",
    "gap": "at most ",
    "max_on_time": "at most ",
}
_GAP_ON_TIME = "Only a case whose runs all met the deadlines has a cost above the least."
_NO_BOUND = {"max_load": "no limit", "min_cost": "overloaded"}
_VERDICTS = {"agrees": "good", "close": "", "disagrees": "bad", "undecided": "doubt"}


class Toned(NamedTuple):
    """A cell in our own words, which may take several lines."""

    text: str
    tone: str = ""
    """`good`, `doubt`, `bad` or `faint`."""


Cells = list[str | Toned]


@dataclass
class Table:
    headings: list[str]
    rows: list[Cells]
    numbers_from: int = 1
    """The first column that is aligned to the right."""
    units: Sequence[str] = ()
    """One for each heading."""
    title: str = ""
    lines: Sequence[str] = ()
    """Under the title."""


@dataclass
class Section:
    title: str
    tables: list[Table]
    note: str = ""
    """How to read them."""


def setting_sections(summary: Summary) -> list[Section]:
    """Every measure of every setting and difference, for which only a page has room."""
    against = next((row["against"] for row in summary["differences"]), None)
    less = f"Each setting minus the case “{against}”, seed by seed on the same draws, with its 95% interval."
    parts = [
        ("Differences", summary["differences"], less),
        ("Every setting", summary["means"], "± gives the 95% interval over seeds."),
    ]
    cut = f" These are the first {MOST_ROWS:,}; the study's CSV files have all."
    names = measures_to_show(summary)
    return [
        Section(
            title, [_settings(summary, rows[:MOST_ROWS], names)], note + (cut if rows[MOST_ROWS:] else "")
        )
        for title, rows, note in parts
        if rows
    ]


def _settings(summary: Summary, rows: list[Row], names: list[str]) -> Table:
    """A row for each of these means or differences."""
    is_named = any(row["case"] != ONLY_CASE.name for row in rows)
    place = ["case", *summary["keys"]] if is_named else summary["keys"]
    measures = [measures_of(summary)[name] for name in names]
    units = [*(key_units(summary).get(key, "") for key in place), "", *(each.unit for each in measures)]
    cells: list[Cells] = [
        [*(cell_text(row[key]) for key in place), _flag(row), *(_estimate(row, name) for name in names)]
        for row in labelled(summary, rows)
    ]
    return Table([*place, "Flag", *(each.title for each in measures)], cells, len(place) + 1, units)


def _flag(row: Row) -> Toned:
    return Toned(row["flag"], "" if row["flag"] == OK else "doubt")


def _estimate(row: Row, name: str) -> str | Toned:
    is_difference = "against" in row
    text = estimate_text(row, name, signed=is_difference)
    return Toned(f"{text}\nwithin noise", "faint") if is_difference and is_within_noise(row, name) else text


def _sweep(summary: Summary, width: int) -> list[Section]:
    """The main measures, and all that was dropped in one column."""
    means = summary["means"]
    table = _settings(summary, means, [name for name in measures_to_show(summary) if name in _IN_A_TERMINAL])
    if any(dropped := [losses_text(losses_of(row)) for row in means]):
        table.headings, table.units = [*table.headings, "Dropped"], [*table.units, "of offered"]
        for row, text in zip(table.rows, dropped, strict=True):
            row.append(Toned(text.replace(", ", "\n") or "nothing"))
    return [Section("Every setting", [table])]


def _comparison(summary: Summary, width: int) -> list[Section]:
    """A table for each place in the grid. Cases that are too many for the `width` go on in another."""
    means, differences, tables = summary["means"], summary["differences"], []
    places = len(means) - len(differences)
    room = max(2, (width - _WIDTH_OF_HEADINGS) // _WIDTH_OF_A_CASE - 1)
    for place, start in itertools.product(range(places), range(0, len(differences) // places, room)):
        cases = [means[place], *means[places + place :: places][start : start + room]]
        headings = ["", *(row_label(summary, row) for row in cases)]
        if len(cases) == 2:
            headings += ["Paired difference", "Change"]
        rows = list(_side_by_side(summary, cases, differences[place::places][start : start + room]))
        rows.append(["Flag", *map(_flag, cases)])
        if summary["matches"]:
            rows.append(["At the target cost", *(_matched(summary, row) for row in cases)])
        tables.append(Table(headings, rows))
    has_time = any("max_on_time" in row for row in means)
    ignores = ", ".join(
        each for each in summary.get("bound_ignores", ()) if each != "deadlines" or not has_time
    )
    notes = [_GAP_ON_TIME * has_time, ignores and f"The least cost ignores {ignores}."]
    return [Section("Side by side", tables, " ".join(filter(None, notes)))]


def _side_by_side(summary: Summary, cases: list[Row], against: list[Row]) -> Iterator[Cells]:
    """Differences from the first case stand beside two cases, and below more."""
    names, measures = measures_to_show(summary), measures_of(summary)
    names[1:1] = ["min_cost", "gap"]
    if "max_on_time" in cases[0]:
        names[1:2] = ["min_cost"] * any(row["max_on_time"] is None for row in cases) + ["min_cost_on_time"]
        names.insert(names.index("on_time") + 1 if "on_time" in names else len(names), "max_on_time")
    names.insert(names.index("control_air_bytes") + 1, "control_unicast_bytes")
    for name in names:
        side = _ONE_SIDED.get(name, "") if "bound_ignores" in summary else ""
        cells = [estimate_text(row, name) for row in cases]
        means = [measures[name].heading, *(each if each == "n/a" else side + each for each in cells)]
        gaps = [estimate_text(each, name, signed=True) for each in against]
        changes = [
            _change(cases[0][name], each, name) if measures[name].scale == 1 else "" for each in against
        ]
        if name == "cost":
            changes = [
                each and each + _excuse(cases[0], row) for each, row in zip(changes, cases[1:], strict=True)
            ]
        if len(cases) == 2:
            yield [*means, *gaps, *changes]
            continue
        yield [*means]
        if any(each[name] for each in against):
            yield [Toned("  paired difference", "faint"), "", *gaps]
            if any(changes):
                yield [Toned("  change", "faint"), "", *changes]


def _excuse(first: Row, other: Row) -> str:
    """If the cheaper of the two drops more."""
    more = sum(losses_of(other).values()) - sum(losses_of(first).values())
    if None in (first["cost"], other["cost"]) or more * (other["cost"] - first["cost"]) >= 0:
        return ""
    return ", but drops more" if more > 0 else ", but drops less"


def _matched(summary: Summary, row: Row) -> str | Toned:
    if all(match["case"] != row["case"] for match in summary["matches"]):
        return "sets it"
    return Toned("NO", "doubt") if is_unmatched(summary, row) else "yes"


def _change(reference: float | None, difference: Row, name: str) -> str:
    """As a share of the first case, unless the interval of the difference holds zero."""
    if (mean := difference[name]) is None or not reference:
        return ""
    if is_within_noise(difference, name):
        return "within noise"
    share = 100 * mean / reference
    return "none" if not mean else f"{share:+,.0f}%" if abs(share) >= 100 else f"{share:+.3g}%"


def _impact(summary: Summary, width: int) -> list[Section]:
    is_ranked = any(fault["rank"] for fault in summary["faults"])
    display = next(iter(displays_of(summary)), PLAIN)
    tables = list((_rankings if is_ranked else _phases)(summary, display))
    note = "Effect is During, less the same slots of the runs without faults."
    if is_ranked:
        note = "Changes are from the runs without the crash. The bound leaves out the node and its own flows."
    if len(tables) > MOST_TABLES:
        note += f" These are {MOST_TABLES} of {len(tables):,} tables: see faults.csv."
    return [Section("What each fault did", tables[:MOST_TABLES], note)] if tables else []


def _phases(summary: Summary, display: Display) -> Iterator[Table]:
    """One for each fault, and one for its difference."""
    faults, (time, data) = summary["faults"], _recovery_and_loss(summary, display)
    units = {name: _unit_in(PHASES, name, faults, display) for name in MAIN_MEASURES}
    for fault, each, signed in _with_differences(faults):
        rows: list[Cells] = [
            [
                f"{MEASURES[name].title} ({unit.name})",
                *(interval_text((each[p] or {}).get(name), signed or p == "effect", unit) for p in PHASES),
            ]
            for name, unit in units.items()
        ]
        lines = [
            f"Recovery ({time.name}): {_recovery(each['recovery_slots'], signed, time)}",
            f"Lost ({data.name}): {interval_text(each['lost'], signed, data)}",
        ]
        title = f"{_setting(summary, fault, each)}{fault_name(fault)} {_when(fault, display)}"
        yield Table(["", *map(str.capitalize, PHASES)], rows, title=title, lines=lines)


def _rankings(summary: Summary, display: Display) -> Iterable[Table]:
    """One for each setting, and one for its difference, which has no bounds."""
    faults, (time, data) = summary["faults"], _recovery_and_loss(summary, display)
    changes = {name: _unit_in(["effect"], name, faults, display) for name in ("throughput", "delay_mean")}
    cost = display.cost.fit(*((fault["bound"] or {}).get("min_cost") for fault in faults))
    headings = ["Node", "Throughput", "Mean delay", "Lost", "Recovery", "Largest load", "Least cost"]
    units = ["", *(f"change in {unit.name}".replace("in source units ", "") for unit in changes.values())]
    units += [data.name, time.name, "bound", f"bound, {cost.name}" if display.cost.units else "bound"]
    tables: dict[str, Table] = {}
    for fault, each, signed in _with_differences(faults):
        cells: Cells = [
            " ".join(map(str, fault["targets"])),
            *(interval_text((each["effect"] or {}).get(name), True, unit) for name, unit in changes.items()),
            interval_text(each["lost"], signed, data),
            _recovery(each["recovery_slots"], signed, time),
        ]
        if not signed:
            bound = fault["bound"] or {}
            cells += [_limit(bound, "max_load", Unit("")), _limit(bound, "min_cost", cost)]
        title = f"{_setting(summary, fault, each)}each node crashed {_when(fault, display)}, worst first"
        empty = Table(headings[: len(cells)], [], units=units[: len(cells)], title=title)
        tables.setdefault(title, empty).rows.append(cells)
    return tables.values()


def _with_differences(faults: list[Row]) -> list[tuple[Row, Row, bool]]:
    """Each fault with its own estimates, and then with those of its difference, which are signed."""
    return [
        (fault, each, each is not fault) for fault in faults for each in (fault, fault["difference"]) if each
    ]


def _unit_in(phases: Sequence[str], measure: str, faults: list[Row], display: Display) -> Unit:
    stretches = (fault[phase] for fault in faults for phase in phases if fault[phase])
    return _fit(getattr(display, MEASURES[measure].kind), stretches, measure)


def _recovery_and_loss(summary: Summary, display: Display) -> tuple[Unit, Unit]:
    faults = summary["faults"]
    return _fit(display.time, faults, "recovery_slots"), _fit(display.source_data, faults, "lost")


def _fit(scale: Scale, rows: Iterable[Row], key: str) -> Unit:
    return scale.fit(*(row[key]["mean"] for row in rows if row.get(key)))


def _limit(bound: Row, key: str, unit: Unit) -> str:
    return _NO_BOUND[key] if bound and bound[key] is None else unit.number(bound.get(key))


def _setting(summary: Summary, fault: Row, estimates: Row) -> str:
    name = row_label(summary, fault)
    if estimates is not fault:
        return f"{name} less {estimates['against']}: "
    return "" if name == ONLY_CASE.name and len(summary["means"]) == 1 else f"{name}: "


def _when(fault: Row, display: Display) -> str:
    slot, duration, aside = fault["slot"], fault["duration"], display.time.aside
    lasting = "to the end" if duration is None else f"for {counted(duration, 'slot')}{aside(duration)}"
    return f"at slot {slot:,}{aside(slot)} {lasting}"


def _recovery(slots: Row | None, signed: bool, unit: Unit) -> str:
    """Its interval is not even on both sides. It has decimals only in a unit that is longer than a slot."""
    if slots is None:
        return "not seen"
    form = f"{'+' if signed else ''},.{min(2, max(0, -math.floor(math.log10(unit.factor))))}f"
    mean, low, high = (
        "no limit" if slots[key] is None else format(slots[key] * unit.factor, form)
        for key in ("mean", "low", "high")
    )
    return mean if low == high else f"{mean} ({low} to {high})"


def _claims(summary: Summary, width: int) -> list[Section]:
    if not (claims := summary["claims"]):
        return []
    verdicts = [each["verdict"] for each in claims]
    counts = ", ".join(f"{name} {verdicts.count(name)}" for name in _VERDICTS if name in verdicts)
    rows: list[Cells] = [
        [
            Toned(each["verdict"], _VERDICTS.get(each["verdict"], "")),
            each["claim"],
            each["paper"],
            each["ours"],
        ]
        for each in claims
    ]
    table = Table(["Verdict", "Claim", "Paper", "Ours"], rows, numbers_from=4)
    note = f"Verdicts: {counts}. Rates above the capacity are run on purpose, and are among any flagged runs."
    sections = [Section("The paper's claims", [table], note)]
    if reread := sorted(summary.get("sensitivity", ()), key=lambda each: each["change"]):
        rows = [
            [each[key] for key in ("change", "claim", "paper", "as_printed", "reread")] for each in reread
        ]
        title = "Broadcast with the third layer's increment as its top rate"
        table = Table(["Change", "Claim", "Paper", "As printed", "Reread"], rows, numbers_from=5, title=title)
        sections.append(Section("Sensitivity case", [table], "This sensitivity case is a fit, and no proof."))
    return sections


def _plan(summary: Summary, width: int) -> list[Section]:
    if not summary.get("tried"):
        return []
    unit, (cells, more) = cost_unit(summary).name, choice_rows(summary, MOST_CHOICES)
    rows: list[Cells] = [
        [row[0], Toned(textwrap.fill(row[1], min(max(30, width - 75), 50))), *row[2:]] for row in cells
    ]
    headings = ["Choice", "Outcome", "Fixed cost", "At least", "Total cost", "On time"]
    if not any(each["on_time"] for each in summary["tried"]):
        headings, rows = headings[:-1], [row[:-1] for row in rows]
    title, *lines = verdict(summary)
    note = f"The scenario with just those nodes is {CHOSEN}. " * (summary["keep"] is not None) + more
    return [
        Section(
            "The plan",
            [Table(headings, rows, 2, ["", "", unit, unit, unit, ""][: len(headings)], title, lines)],
            note.strip(),
        )
    ]


class Kind(NamedTuple):
    """How one kind of study is shown."""

    title: str
    extent: str
    """What ran, for the first line in a terminal. `extent_of` fills it in."""
    answer: Callable[[Summary, int], list[Section]]
    """The tables that a terminal of that width prints."""
    is_of_settings: bool
    """Its answer is a digest of the `setting_sections`, and a page has those in its place."""


KINDS = {
    "sweep": Kind("sweep", "{settings} on {seeds}{intervals}", _sweep, True),
    "compare": Kind("comparison", "{seeds}, the same for each case{intervals}", _comparison, True),
    "impact": Kind("failure study", "{seeds}, with and without faults{intervals}", _impact, False),
    "plan": Kind("plan", "a plan, from {runs}{intervals}", _plan, False),
    "reproduce": Kind("the published experiments", "{runs} of {length}", _claims, False),
}


def extent_of(summary: Summary) -> str:
    return KINDS[summary["kind"]].extent.format(
        settings=counted(len(summary["means"]), "setting"),
        runs=counted(len(summary["runs"]), "run"),
        seeds=extent(summary),
        length=length_of_runs(summary),
        intervals="; ± gives the 95% interval" if summary["seeds"][1:] and summary["runs"] else "",
    )
