"""A sweep, a comparison or a failure study, printed for people. Each takes a summary `as_shown`."""

import itertools
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from dwcnc.results.display import losses_text
from dwcnc.results.printing import heading
from dwcnc.studies.grid import shown
from dwcnc.studies.impact.wording import impact_tables
from dwcnc.studies.labels import estimate_text, extent, is_unmatched, key_units, measures_to_show, row_label
from dwcnc.studies.measures import Summary
from dwcnc.studies.plan import ONLY_CASE
from dwcnc.studies.rows import Row, is_within_noise, losses_of
from dwcnc.studies.shown import measures_of
from dwcnc.system.terminal import plain, table
from dwcnc.text import counted

_WIDTH_OF_HEADINGS, _WIDTH_OF_A_CASE = 30, 17
_IN_A_SWEEP = ("cost", "occupancy", "delay_mean", "delivered", "on_time")
_ONE_SIDED = {"min_cost": "at least ", "gap": "at most "}


def print_sweep(screen: Console, summary: Summary) -> None:
    means = summary["means"]
    named = any(row["case"] != ONLY_CASE.name for row in means)
    place = ["case", *summary["keys"]] if named else summary["keys"]
    columns = [name for name in measures_to_show(summary) if name in _IN_A_SWEEP]
    rows = [
        [*(shown(row[key]) for key in place), _flag(row), *(estimate_text(row, name) for name in columns)]
        for row in means
    ]
    measures = [measures_of(summary)[name] for name in columns]
    names = [each.title for each in measures]
    units = [*(key_units(summary).get(key, "") for key in place), "", *(each.unit for each in measures)]
    if any(dropped := [losses_text(losses_of(row)) for row in means]):
        names, units = [*names, "Dropped"], [*units, "of offered"]
        rows = [
            [*row, Text(text.replace(", ", "\n") or "nothing")]
            for row, text in zip(rows, dropped, strict=True)
        ]
    screen.print(
        heading(summary, f"{counted(len(means), 'setting')} on {extent(summary)}{_intervals(summary)}")
    )
    screen.print()
    screen.print(table([*place, "Flag", *names], [units, *rows], len(place) + 1))


def print_comparison(screen: Console, summary: Summary) -> None:
    """A table for each place in the grid. Cases that are too many for a terminal go on in another."""
    means, differences = summary["means"], summary["differences"]
    screen.print(heading(summary, f"{extent(summary)}, the same for each case{_intervals(summary)}"))
    places = len(means) - len(differences)
    room = max(2, (screen.width - _WIDTH_OF_HEADINGS) // _WIDTH_OF_A_CASE - 1)
    for place, start in itertools.product(range(places), range(0, len(differences) // places, room)):
        cases = [means[place], *means[places + place :: places][start : start + room]]
        against = differences[place::places][start : start + room]
        headings = ["", *(row_label(summary, row) for row in cases)]
        if len(cases) == 2:
            headings += ["Paired difference", "Change"]
        rows = list(_rows(summary, cases, against))
        rows.append(["Flag", *map(_flag, cases)])
        if summary["matches"]:
            rows.append(["At the target cost", *(_matched(summary, row) for row in cases)])
        screen.print()
        screen.print(table(headings, rows, numbers_from=1))
    if ignores := summary.get("bound_ignores"):
        screen.print()
        screen.print(plain(f"The least cost ignores {', '.join(ignores)}."))


def print_impact(screen: Console, summary: Summary) -> None:
    tables, key = impact_tables(summary)
    screen.print(heading(summary, f"{extent(summary)}, with and without faults{_intervals(summary)}"))
    for each in tables:
        screen.print()
        screen.print(plain(each.title, "bold"))
        for line in each.lines:
            screen.print(plain(f"  {line}"))
        screen.print(table(each.headings, each.rows, numbers_from=1))
    if tables:
        screen.print()
        screen.print(plain(key))


def _rows(summary: Summary, cases: list[Row], against: list[Row]) -> Iterator[list[object]]:
    """Differences from the first case stand beside two cases, and below more."""
    names, measures = measures_to_show(summary), measures_of(summary)
    names[1:1] = ["min_cost", "gap"]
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
            yield [plain("  paired difference", "dim"), "", *gaps]
            if any(changes):
                yield [plain("  change", "dim"), "", *changes]


def _excuse(first: Row, other: Row) -> str:
    """If the cheaper of the two drops more."""
    more = sum(losses_of(other).values()) - sum(losses_of(first).values())
    if None in (first["cost"], other["cost"]) or more * (other["cost"] - first["cost"]) >= 0:
        return ""
    return ", but drops more" if more > 0 else ", but drops less"


def _matched(summary: Summary, row: Row) -> object:
    if all(match["case"] != row["case"] for match in summary["matches"]):
        return "sets it"
    return plain("NO", "bold yellow") if is_unmatched(summary, row) else "yes"


def _change(reference: float | None, difference: Row, name: str) -> str:
    """As a share of the first case, unless the interval of the difference holds zero."""
    if (mean := difference[name]) is None or not reference:
        return ""
    if is_within_noise(difference, name):
        return "within noise"
    share = 100 * mean / reference
    return "none" if not mean else f"{share:+,.0f}%" if abs(share) >= 100 else f"{share:+.3g}%"


def _intervals(summary: Summary) -> str:
    return "; ± gives the 95% interval" if len(summary["seeds"]) > 1 else ""


def _flag(row: Row) -> Text:
    return plain("ok") if not row["flagged"] else plain(row["flag"], "bold yellow")
