"""What a failure study starts from: a scenario, or a recorded run with the faults that it really had."""

import os
from typing import Any, NamedTuple

from dwcnc.api import Source
from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.results.directory import RunDirectory
from dwcnc.results.fault_log import entry_of, read_events
from dwcnc.scenario.control import written_out
from dwcnc.scenario.loading import builtin_names, load
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import ControlSettings


class StudySource(NamedTuple):
    scenario: Source
    logged: list[dict[str, Any]]
    """The entries of a recorded run's fault log."""


def start_from(source: Source) -> StudySource:
    """Raises InputError."""
    if isinstance(source, str) and source in builtin_names():
        return StudySource(source, [])
    if isinstance(source, str | os.PathLike) and source and os.path.isdir(user_path(source)):  # noqa: PTH112
        return _recorded(RunDirectory.open(user_path(source)))
    return StudySource(source, [])


def _recorded(run: RunDirectory) -> StudySource:
    """As long as the run was. Nobody could choose its warm-up to suit a real fault, so that gives way."""
    run.refuse_stepped("study")
    run.refuse_corrected()
    scenario, slots = run.scenario(), run.summary()["slots"]
    if not slots:
        raise InputError(f"{run.path}: the run has no slots yet, so there is nothing to study")
    topology, bare = resolve(scenario), converted(scenario)
    events = read_events(run.path, topology)
    planned = [fault for fault, timed in zip(scenario.faults, bare.faults, strict=True) if timed.slot < slots]
    first = min(
        [slots, *(each.slot for each in bare.faults), *(e.slot for e in events if e.nodes or e.links)]
    )
    changes = {
        "slots": slots,
        "faults": planned,
        "warmup": scenario.warmup if (bare.warmup or 0) < first else None,
        "control": _left_to_preset(scenario.control),
    }
    return StudySource(
        load(scenario.model_copy(update=changes)), [entry_of(each, topology) for each in events]
    )


def _left_to_preset(control: ControlSettings) -> ControlSettings:
    """A stored run spells out what its preset meant, and a case with another preset would change nothing."""
    meant = written_out(control)
    if written_out(bare := control.model_copy(update={"feedback": None})) == meant:
        control = bare
    for key in ("refresh", "quantum", "threshold", "mode"):
        bare = control.model_copy(update={"backlog": control.backlog.model_copy(update={key: None})})
        if written_out(bare) == meant:
            control = bare
    return control
