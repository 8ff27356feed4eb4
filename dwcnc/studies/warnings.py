"""What makes the tables of a study misleading: the condition, its cause, and what to do."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from dwcnc.results.experiment import Unsettled
from dwcnc.results.warnings import Check, Facts, Rule
from dwcnc.results.warnings.table import BELOW_BOUND
from dwcnc.studies.measures import OK
from dwcnc.studies.point import MOST_ROWS
from dwcnc.studies.samples import Sample, paired
from dwcnc.text import MOST_NAMED, counted, listed

Samples = Sequence[Sample]

_RUNS = "{flag}: {count:,} of {total:counted run} ({settings}). "


def _flagged(*flags: str, pilot: Unsettled = None) -> Callable[[Samples], Iterator[Facts]]:
    """The runs with each of these flags. Those that ended are told apart by what their `pilot` found."""

    def condition(samples: Samples) -> Iterator[Facts]:
        runs = [(sample.setting, run) for sample in samples for run in sample.runs]
        for flag in flags:
            labels = [
                setting.label
                for setting, run in runs
                if run["flag"] == flag and (setting.unsettled == pilot or not run["digest"])
            ]
            if labels:
                yield {
                    "flag": flag.capitalize(),
                    "count": len(labels),
                    "total": runs,
                    "settings": some_of(labels),
                }

    return condition


def _errors(samples: Samples) -> Iterator[Facts]:
    runs = [
        (run["error"], f"{sample.setting.label}, seed {run['seed']}")
        for sample in samples
        for run in sample.runs
        if run["error"]
    ]
    for error, names in list(by_sentence(runs).items())[:MOST_NAMED]:
        yield {"runs": some_of(names), "error": error}


def _warned_without_a_flag(samples: Samples) -> Iterator[Facts]:
    """Such a run can still have lost data, or have a fault inside its warm-up."""
    warned = [
        run | {"setting": sample.setting.label}
        for sample in samples
        for run in sample.runs
        if run["flag"] == OK and run["warnings"] and not _is_only_lucky(sample, run["seed"])
    ]
    if warned:
        more = f" runs.csv has the warnings of {counted(len(warned) - 1, 'more run')}." if warned[1:] else ""
        yield warned[0] | {"more": more}


def _is_only_lucky(sample: Sample, seed: int) -> bool:
    """Near the bound, some seeds fall below it. The interval over all seeds accounts for that."""
    record, high = sample.records[seed], sample.means["gap_high"]
    warnings = record.summary["warnings"] if record and record.summary else []
    covered = sample.means["seeds"] > 1 and high is not None and high >= 0
    return covered and all(each.startswith(BELOW_BOUND) for each in warnings)


def _twins(samples: Samples) -> Iterator[Facts]:
    """A preset changes nothing in a scenario that has its keys written out, as a stored one has."""
    twins = [
        ours.setting.label
        for ours, theirs in paired(samples)
        if ours.runs[0]["digest"] and ours.runs[0] | {"case": theirs.setting.case} == theirs.runs[0]
    ]
    if twins:
        yield {"first": samples[0].setting.case, "twins": some_of(twins)}


def _keeping(*tables: str) -> Callable[[Samples], Facts | None]:
    """The finished runs that kept just these."""

    def condition(samples: Samples) -> Facts | None:
        runs = sum(each.tables.keys() == {*tables} for sample in samples for each in sample.finished.values())
        return {"runs": runs} if runs else None

    return condition


def by_sentence(named: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The names that come with each sentence, so that it is said once."""
    names: dict[str, list[str]] = {}
    for sentence, name in named:
        names.setdefault(sentence, []).append(name)
    return names


def some_of(labels: Iterable[str]) -> str:
    return listed(dict.fromkeys(labels), MOST_NAMED, "; ")


FAILED = Rule(_flagged("failed"), _RUNS + "The means leave them out.")
ERRORS = Rule(_errors, "{runs} failed: {error}")

OF_ANY_STUDY: list[Check[Samples]] = [
    Rule(
        _flagged("unstable"),
        _RUNS + "Their queues grow without end, so their occupancy and delay depend on how long they ran.",
    ),
    Rule(
        _flagged("unsettled"),
        _RUNS + "Their queues were still filling, or the run is too short to tell, so they can look cheaper "
        "and quicker than they are.",
        "Run more slots.",
    ),
    Rule(
        _flagged("unstable", "unsettled", pilot="overloaded"),
        _RUNS + "Their queues grow without end, so they have no occupancy or delay.",
    ),
    Rule(
        _flagged("unstable", "unsettled", pilot="filling"),
        _RUNS + "They had not settled at the cap of `slots: auto`, so they have no means.",
        "State --slots to get those of a stretch.",
    ),
    FAILED,
    Rule(_flagged("missing"), _RUNS + "They have not ended, and the means leave them out."),
    ERRORS,
    Rule(_warned_without_a_flag, "{setting}, seed {seed}: {warnings}{more}"),
]

OF_A_SWEEP: list[Check[Samples]] = [
    *OF_ANY_STUDY,
    Rule(
        _twins,
        "Exactly the same as {first}: {twins}. Such a case changes nothing that matters here, or only a "
        "preset whose keys the scenario sets itself.",
    ),
    Rule(_keeping(), "An earlier release stored {runs:counted run}, with no series or flows."),
    Rule(
        _keeping("series"), f"flows.csv leaves out {{runs:counted run}}, to stay within {MOST_ROWS:,} rows."
    ),
]
