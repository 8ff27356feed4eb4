"""What makes a failure study misleading, and what to change, in sentences."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from dwcnc.results.display import REASONS
from dwcnc.studies.impact.effects import figure
from dwcnc.studies.impact.trials import Trial
from dwcnc.studies.impact.wording import figure_text
from dwcnc.studies.intervals import band
from dwcnc.studies.labels import fault_name
from dwcnc.studies.plan import label
from dwcnc.studies.rows import Row
from dwcnc.text import MOST_NAMED, counted, listed

FEW_SEEDS, FEW_SLOTS = 10, 100
MOST_DRIFT = 0.05
"""Queues have settled if, without faults, they end the run within this share of where they were before."""


def impact_warnings(trials: Sequence[Trial], faults: Sequence[Row], keys: Sequence[str]) -> Iterator[str]:
    """What all settings share is said once."""
    labels: dict[str, list[str]] = {}
    for trial in trials:
        doubts = (*_few_seeds(trial), *_timing(trial), *_drift(trial), *_dropped(trial))
        for warning in (*trial.design.notes, *doubts):
            labels.setdefault(warning, []).append(trial.sample.setting.label)
    for warning, some in labels.items():
        yield warning if len(some) == len(trials) else f"{listed(some, MOST_NAMED, '; ')}: {warning}"
    names: dict[str, list[str]] = {}
    for fault in (fault for fault in faults if fault["note"]):
        name = label(fault["case"], {key: fault[key] for key in keys}, trials[0].sample.setting.units)
        setting = f" ({name})" if trials[1:] else ""
        names.setdefault(fault["note"], []).append(f"{fault_name(fault)} at slot {fault['slot']:,}{setting}")
    for note, each in names.items():
        yield f"{listed(each, MOST_NAMED, '; ')}: {note}"
    if any(fault["rank"] and not fault["bound"] for fault in faults):
        yield "The bound without each node is left out, as too slow here. Try `dwcnc bound --without NODE`."


def _few_seeds(trial: Trial) -> Iterator[str]:
    if len(trial.seeds) == 1:
        yield "One seed gives no intervals, and cannot tell a fault's effect from chance. Raise --seeds."
    elif len(trial.seeds) < FEW_SEEDS:
        yield f"With {counted(len(trial.seeds), 'seed')}, recoveries are rough. Use {FEW_SEEDS} or more."


def _timing(trial: Trial) -> Iterator[str]:
    episodes, warmup = trial.design.branches[0].episodes, trial.design.warmup
    if not episodes[0].slot:
        yield "A fault begins in slot 0, so there is nothing before it. Move it later."
    elif episodes[0].slot <= warmup:
        yield (
            f"The fault at slot {episodes[0].slot:,} is not after the warm-up of {counted(warmup, 'slot')}, "
            "so nothing is measured before it. Lower --warmup, or move the fault later."
        )
    elif episodes[0].slot - warmup < FEW_SLOTS:
        yield (
            f"`before` covers only {counted(episodes[0].slot - warmup, 'slot')}, so its intervals may be too "
            "narrow. Lower --warmup, or move the fault later."
        )
    if any(one.end is None or other.slot < one.end for one, other in pairwise(episodes)):
        yield "Some faults overlap, and share their effects. To tell those apart, study each fault alone."


def _drift(trial: Trial) -> Iterator[str]:
    """All seeds together see a drift that one run's flag cannot, and do not take noise for one."""
    edges, warmup, first = trial.calm.edges, trial.design.warmup, trial.effects[0].episode.slot
    if not first:
        return
    late = edges[np.searchsorted(edges, (first + edges[-1]) // 2, "right") - 1]
    stretches = [warmup if warmup < first else 0, first], [late, edges[-1]]
    before, after = (trial.calm.between("occupancy", each)[:, 0] for each in stretches)
    drift, low, high = band(after - before)
    if abs(drift) > MOST_DRIFT * after.mean() and not low <= 0 <= high:
        text = trial.sample.setting.display.data.brief
        yield (
            f"The queues had not settled: without any fault, occupancy goes from {text(before.mean())} "
            f"before slot {first:,} to {text(after.mean())} late in the run. So `before` and `after` "
            "differ anyway: read `effect`, or move the fault and --warmup later, or lower the load."
        )


def _dropped(trial: Trial) -> Iterator[str]:
    """A cut destroys nothing, and yet the data that waits for it may expire, or find no room."""
    totals = [sum(samples.mean() for samples in each.values()) for each in trial.dropped]
    if max(totals) <= 0:
        return
    worst = totals.index(max(totals))
    figures = {reason: figure(each) or {} for reason, each in trial.dropped[worst].items() if each.any()}
    unit = trial.sample.setting.display.source_data.fit(*(each["mean"] for each in figures.values()))
    changes = (f"{figure_text(each, True, unit)} {REASONS[reason]}" for reason, each in figures.items())
    cause = f"the crash of {trial.effects[worst].episode.targets[0]}" if totals[1:] else "the faults"
    yield (
        f"`lost` leaves out what buffers and deadlines drop, which also lowers the cost and the delay. "
        f"Over the whole run, {cause} changed that by, in {unit.name}: {', '.join(changes)}."
    )
