"""What makes the tables of a study misleading, in sentences."""

from collections.abc import Iterable, Iterator, Sequence

from dwcnc.results.warnings.table import BELOW_BOUND
from dwcnc.studies.rows import OK, Sample, paired
from dwcnc.text import MOST_NAMED, counted, listed

_MEANINGS = {
    "unstable": "Their queues grow without end, so their occupancy and delay depend on how long they ran.",
    "unsettled": "Their queues were still filling, or the run is too short to tell, so they can look cheaper "
    "and quicker than they are. Run more slots.",
    "failed": "The means leave them out.",
    "missing": "They have not ended, and the means leave them out.",
}


_WITHHELD = {
    "overloaded": "Their queues grow without end, so they have no occupancy or delay.",
    "filling": "They had not settled at the cap of `slots: auto`, so they have no means. State --slots to "
    "get those of a stretch.",
}


def find_warnings(samples: Sequence[Sample]) -> list[str]:
    return [*_flags(samples), *_errors(samples), *_of_unflagged_runs(samples)]


def find_failures(samples: Sequence[Sample]) -> list[str]:
    return [*_flags(samples, ["failed"]), *_errors(samples)]


def _flags(samples: Sequence[Sample], flags: Iterable[str] = _MEANINGS) -> Iterator[str]:
    total = sum(len(sample.runs) for sample in samples)
    for flag in flags:
        labels: dict[str, list[str]] = {}
        for setting in (sample.setting for sample in samples for run in sample.runs if run["flag"] == flag):
            withheld = (
                setting.unsettled and flag in ("unstable", "unsettled") and _WITHHELD[setting.unsettled]
            )
            labels.setdefault(withheld or _MEANINGS[flag], []).append(setting.label)
        for meaning, some in labels.items():
            yield f"{flag.capitalize()}: {len(some):,} of {counted(total, 'run')} ({_some(some)}). {meaning}"


def _errors(samples: Sequence[Sample]) -> Iterator[str]:
    labels: dict[str, list[str]] = {}
    for sample in samples:
        for run in sample.runs:
            if run["error"]:
                labels.setdefault(run["error"], []).append(f"{sample.setting.label}, seed {run['seed']}")
    for error in list(labels)[:MOST_NAMED]:
        yield f"{_some(labels[error])} failed: {error}"


def find_twins(samples: Sequence[Sample]) -> Iterator[str]:
    """A preset changes nothing in a scenario that has its keys written out, as a stored one has."""
    twins = [
        ours.setting.label
        for ours, theirs in paired(samples)
        if ours.runs[0]["digest"] and ours.runs[0] | {"case": theirs.setting.case} == theirs.runs[0]
    ]
    if twins:
        yield (
            f"Exactly the same as {samples[0].setting.case}: {_some(twins)}. Such a case changes nothing "
            "that matters here, or only a preset whose keys the scenario sets itself."
        )


def _of_unflagged_runs(samples: Sequence[Sample]) -> Iterator[str]:
    """A run without a flag can still have lost data, or have a fault inside its warm-up."""
    warned = [
        (sample.setting.label, run)
        for sample in samples
        for run in sample.runs
        if run["flag"] == OK and run["warnings"] and not _is_only_lucky(sample, run["seed"])
    ]
    if warned:
        label, run = warned[0]
        more = f" runs.csv has the warnings of {counted(len(warned) - 1, 'more run')}." if warned[1:] else ""
        yield f"{label}, seed {run['seed']}: {run['warnings']}{more}"


def _is_only_lucky(sample: Sample, seed: int) -> bool:
    """Near the bound, some seeds fall below it. The interval over all seeds accounts for that."""
    record, high = sample.records[seed], sample.means["gap_high"]
    warnings = record.summary["warnings"] if record and record.summary else []
    covered = sample.means["seeds"] > 1 and high is not None and high >= 0
    return covered and all(each.startswith(BELOW_BOUND) for each in warnings)


def _some(labels: Sequence[str]) -> str:
    return listed(dict.fromkeys(labels), MOST_NAMED, "; ")
