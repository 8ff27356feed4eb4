"""What makes a failure study misleading: the condition, its cause, and what to do."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dwcnc.results.phrases import REASONS
from dwcnc.results.warnings import Check, Facts, Rule, first_of, warnings_of
from dwcnc.studies.grid import label
from dwcnc.studies.kinds.impact.effects import PairedSample, estimate_of
from dwcnc.studies.measures import Row, band
from dwcnc.studies.showing.shown import fault_name, interval_text
from dwcnc.studies.warnings import by_sentence, some_of
from dwcnc.text import MOST_NAMED, listed

FEW_SEEDS, FEW_SLOTS = 10, 100
MOST_DRIFT = 0.05
"""Queues have settled if, without faults, they end the run within this share of where they were before."""


class FailureStudy(NamedTuple):
    finished: Sequence[PairedSample]
    """Those that have a finished seed."""
    pairs: Sequence[tuple[PairedSample, PairedSample]]
    faults: Sequence[Row]


def _unpaired(study: FailureStudy) -> Iterator[Facts]:
    for ours, theirs in study.pairs:
        if not ours.pairs_with(theirs):
            yield {"ours": ours.setting.label, "theirs": theirs.setting.label}


def _of_settings(study: FailureStudy) -> Iterator[str]:
    """What all settings share is said once."""
    found = (
        (text, each.setting.label) for each in study.finished for text in warnings_of(each, _OF_A_SETTING)
    )
    for warning, labels in by_sentence(found).items():
        yield warning if len(labels) == len(study.finished) else f"{some_of(labels)}: {warning}"


def _unseen_recoveries(study: FailureStudy) -> Iterator[Facts]:
    def name(fault: Row) -> str:
        first = study.finished[0].setting
        setting = label(fault["case"], {key: fault[key] for key in first.values}, first.units)
        return f"{fault_name(fault)} at slot {fault['slot']:,}" + (
            f" ({setting})" if study.finished[1:] else ""
        )

    for note, names in by_sentence(
        (each["note"], name(each)) for each in study.faults if each["note"]
    ).items():
        yield {"names": listed(names, MOST_NAMED, "; "), "note": note}


def _overlap(sample: PairedSample) -> bool:
    episodes = sample.setting.branches[0].episodes
    return any(one.end is None or other.slot < one.end for one, other in pairwise(episodes))


def _drift(sample: PairedSample) -> Iterator[Facts]:
    """All seeds together see a drift that one run's flag cannot, and do not take noise for one."""
    edges, warmup, first = sample.calm.edges, sample.setting.warmup, sample.setting.start
    if not first:
        return
    late = edges[np.searchsorted(edges, (first + edges[-1]) // 2, "right") - 1]
    stretches = [warmup if warmup < first else 0, first], [late, edges[-1]]
    before, after = (sample.calm.between("occupancy", each)[:, 0] for each in stretches)
    drift, low, high = band(after - before)
    if abs(drift) > MOST_DRIFT * after.mean() and not low <= 0 <= high:
        text = sample.setting.display.data.brief
        yield {"before": text(before.mean()), "after": text(after.mean())}


def _dropped(sample: PairedSample) -> Iterator[Facts]:
    """A cut destroys nothing, and yet the data that waits for it may expire, or find no room."""
    totals = [sum(seeds.mean() for seeds in each.values()) for each in sample.dropped]
    if max(totals) <= 0:
        return
    worst = totals.index(max(totals))
    drops = {reason: estimate_of(each) or {} for reason, each in sample.dropped[worst].items() if each.any()}
    unit = sample.setting.display.source_data.fit(*(each["mean"] for each in drops.values()))
    changes = (f"{interval_text(each, True, unit)} {REASONS[reason]}" for reason, each in drops.items())
    cause = f"the crash of {sample.effects[worst].episode.targets[0]}" if totals[1:] else "the faults"
    yield {"cause": cause, "unit": unit.name, "changes": ", ".join(changes)}


_OF_A_SETTING: list[Check[PairedSample]] = [
    lambda sample: sample.setting.notes,
    first_of(
        Rule[PairedSample](
            lambda sample: len(sample.finished) == 1,
            "One seed gives no intervals, and cannot tell a fault's effect from chance.",
            "Raise --seeds.",
        ),
        Rule[PairedSample](
            lambda sample: len(sample.finished) < FEW_SEEDS,
            "With {finished:counted seed}, recoveries are rough.",
            f"Use {FEW_SEEDS} or more.",
        ),
    ),
    first_of(
        Rule[PairedSample](
            lambda sample: not sample.setting.start,
            "A fault begins in slot 0, so there is nothing before it.",
            "Move it later.",
        ),
        Rule[PairedSample](
            lambda sample: sample.setting.slots_before <= 0,
            "The fault at slot {setting.start:,} is not after the warm-up of {setting.warmup:counted slot}, "
            "so nothing is measured before it.",
            "Lower --warmup, or move the fault later.",
        ),
        Rule[PairedSample](
            lambda sample: sample.setting.slots_before < FEW_SLOTS,
            "`before` covers only {setting.slots_before:counted slot}, so its intervals may be too narrow.",
            "Lower --warmup, or move the fault later.",
        ),
    ),
    Rule(
        _overlap,
        "Some faults overlap, and share their effects.",
        "To tell those apart, study each fault alone.",
    ),
    Rule(
        _drift,
        "The queues had not settled: without any fault, occupancy goes from {before} before slot "
        "{setting.start:,} to {after} late in the run. So `before` and `after` differ anyway:",
        "read `effect`, or move the fault and --warmup later, or lower the load.",
    ),
    Rule(
        _dropped,
        "`lost` leaves out what buffers and deadlines drop, which also lowers the cost and the delay. "
        "Over the whole run, {cause} changed that by, in {unit}: {changes}.",
    ),
]

OF_A_FAILURE_STUDY: list[Check[FailureStudy]] = [
    Rule(_unpaired, "{ours} is not set against {theirs}: they differ in seeds or in number of faults."),
    _of_settings,
    Rule(_unseen_recoveries, "{names}: {note}"),
    Rule[FailureStudy](
        lambda study: any(fault["rank"] and not fault["bound"] for fault in study.faults),
        "The bound without each node is left out, as too slow here.",
        "Try `dwcnc bound --without NODE`.",
    ),
]
