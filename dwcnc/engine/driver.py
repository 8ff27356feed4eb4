"""Takes the fast engine through a whole run, and keeps its results on disk on the way."""

import time
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import Literal

from dwcnc.engine.simulation import Simulator
from dwcnc.engine.stopping import PolicyHangs, deferring_stops
from dwcnc.errors import Error
from dwcnc.model.faults.events import Event
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.results.checkpoints import Checkpoints
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Experiment, Outcome
from dwcnc.results.lock import hold_lock
from dwcnc.results.recorder import Recorder
from dwcnc.results.result import Result
from dwcnc.results.summary import summarize
from dwcnc.results.tables import tabulate

SECONDS_BETWEEN_WRITES = 10
"""How much of a long simulation can be lost when its process is killed. More if a write takes over 0.5 s."""


def simulate_into(
    directory: RunDirectory | None,
    experiment: Experiment,
    on_progress: Callable[[int], None] | None = None,
    logged: Iterable[Event] = (),
    until: int | None = None,
) -> tuple[Recorder, Outcome]:
    """Run to the end, or to slot `until`. Ctrl-C or an Error is raised once the partial result is written."""
    asked, logged = time.perf_counter(), list(logged)
    simulation, checkpoints = (
        Simulator(experiment, logged),
        Checkpoints(directory.path) if directory else None,
    )

    def record(state: Literal["running", "finished", "interrupted", "failed"], *warnings: str) -> Outcome:
        seconds = time.perf_counter() - started
        rate = (simulation.slot - first_slot) / seconds if simulation.slot > first_slot and seconds else None
        ended = state in ("finished", "interrupted")
        bound = cheap_bound(experiment.scenario, experiment.topology) if ended else None
        outcome = Outcome("fast", state, rate, started - asked, warnings=warnings, bound=bound)
        simulation.gather_tags()
        if directory:
            directory.write_results(simulation.recorder, outcome)
        return outcome

    lock = hold_lock(directory.path) if directory else nullcontext()
    with lock, deferring_stops(lambda: simulation.is_deciding) as ctrl_c:
        if saved := checkpoints.latest(logged) if checkpoints else None:
            simulation.restore(saved)
        simulation.recorder.frames.keep_rows(
            checkpoints.spool(experiment, saved) if checkpoints else None,
            directory.path if directory else None,
        )
        first_slot, started = simulation.slot, time.perf_counter()
        writes_at = started + SECONDS_BETWEEN_WRITES
        while simulation.slot not in (experiment.slots, until):
            if checkpoints and simulation.slot > first_slot and (checkpoints.is_due() or ctrl_c.is_set()):
                checkpoints.write(simulation.save(), logged)
            if ctrl_c.is_set():
                record("interrupted")
                raise KeyboardInterrupt
            if (began := time.perf_counter()) > writes_at:
                record("running")
                writes_at = began + SECONDS_BETWEEN_WRITES * max(1, 2 * (time.perf_counter() - began))
            try:
                simulation.advance_window(until)
            except PolicyHangs as hang:
                record("interrupted", *hang.args)
                raise KeyboardInterrupt from None
            except Error as error:
                record("failed", f"The run failed: {error}.")
                raise
            if on_progress:
                on_progress(simulation.slot)
        return simulation.recorder, record(
            "finished" if simulation.slot == experiment.slots else "interrupted"
        )


def result_of(directory: RunDirectory | None, recorder: Recorder, outcome: Outcome) -> Result:
    """What `simulate_into` made, as users get it."""
    if directory:
        return Result(directory.summary(), directory.scenario(), directory)
    tables = tabulate(recorder) | ({"frames": recorder.frames.table()} if recorder.frames.is_used else {})
    summary, scenario = summarize(recorder, outcome), recorder.experiment.resolved()
    return Result(summary, scenario, tables, recorder.final_state, recorder.frames.outputs)
