"""The run's directory: where the run starts from, and its fault log, checkpoints, status and results."""

import logging
import math
import os
import time
from collections.abc import Callable
from datetime import datetime
from typing import Literal

import numpy as np

from coordinator.core import CoordinatorCore, Phase, Start
from coordinator.roster import Seat
from dwcnc.cluster.live import Json, read_status, write_status
from dwcnc.cluster.messaging.messages import CHANNEL, DROP_REASONS, ROUND_KINDS, Kind
from dwcnc.engine.simulation import Simulator
from dwcnc.jit.arrays import Block
from dwcnc.model.faults.events import DETECTED, Event, Sighting, describe
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.policies.programs import Program
from dwcnc.results.checkpoints import Checkpoints
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Experiment, Outcome
from dwcnc.results.fault_log import append_event, read_events, rewrite_events
from dwcnc.results.recorder import Recorder
from dwcnc.slot import memory
from dwcnc.slot.rounds import ROUND_NAMES, rounds_of
from dwcnc.slot.world import axes_of

State = Literal["running", "finished", "interrupted", "failed"]

_log = logging.getLogger("dwcnc")

_SECONDS_BETWEEN_RESULTS = 5.0
_SECONDS_BETWEEN_WATCHED_RESULTS = 1.0
_SECONDS_OF_A_LONG_WAIT = 30.0
_SLOWNESS = 12
"""A cluster is at least this many times slower than its replay, so it needs fewer checkpoints."""


def start_of(directory: RunDirectory, program: Program | None, app: Program | None) -> Start:
    """To resume, the fast engine replays the fault log from the latest checkpoint."""
    experiment, status = directory.experiment(program, app), read_status(directory.path)
    logged = read_events(directory.path, experiment.topology)
    slot = max([status["slot"] if status else 0, directory.stored_slots(), *(event.slot for event in logged)])
    return start_at(experiment, slot, logged, Checkpoints(directory.path))


def start_at(
    experiment: Experiment, slot: int, logged: list[Event], checkpoints: Checkpoints | None = None
) -> Start:
    nodes = range(len(experiment.topology.nodes))
    saved = checkpoints.latest(logged) if checkpoints else None
    kept = (checkpoints.spool(experiment, saved), checkpoints.run) if checkpoints else (None, None)
    if slot == 0 and not saved:
        recorder = Recorder(experiment)
        recorder.frames.keep_rows(*kept)
        return Start(0, recorder, experiment.timeline(logged), {}, [0] * len(nodes))
    simulation = Simulator(experiment, logged)
    if saved:
        simulation.restore(saved)
    simulation.recorder.frames.keep_rows(*kept)
    simulation.run_to(slot)
    if checkpoints:
        checkpoints.write(simulation.save(), logged)
    state, frames = simulation.state, simulation.held_frames()
    own = np.split(frames, frames["node"].searchsorted(nodes[1:]))
    states = {n: np.append(state.words[state.places(n)], own[n].view(np.int64)) for n in nodes}
    queued = state.arrays.queues.sum(axis=1).tolist()
    return Start(simulation.slot, simulation.recorder, simulation.timeline, states, queued)


class RunRecord:
    """The journal of a real run. It logs what users should hear of. `core` is set once there is one."""

    core: CoordinatorCore

    def __init__(
        self, directory: RunDirectory, start: Start, on_progress: Callable[[int], None], launched_at: float
    ) -> None:
        self.command_socket: str | None = None
        self._directory, self._recorder, self._on_progress = directory, start.recorder, on_progress
        self._launched_at = launched_at
        self._first_slot = start.slot
        self._control_before = self._control()
        self._next_results_at = 0.0
        self._watched, self._mention_at = False, math.inf
        self._logged = read_events(directory.path, start.recorder.experiment.topology)
        self._stalling: list[Sighting] = []
        self._checkpoints = Checkpoints(directory.path)
        self._states_fit = True
        """In a message. They seldom shrink, so after one failure they are not asked for again."""

    def log(self, event: Event) -> None:
        if event.sighting:
            event.sighting.time = datetime.now().astimezone().isoformat(timespec="milliseconds")
            if event.sighting.noticed:
                self._stalling.append(event.sighting)
        append_event(self._directory.path, event, self._recorder.experiment.topology)
        self._logged.append(event)

    def slot_took(self, seconds: float) -> None:
        if self._stalling:
            for sighting in self._stalling:
                sighting.stalled_seconds = round(seconds, 3)
            self._stalling.clear()
            rewrite_events(self._directory.path, self._logged, self._recorder.experiment.topology)

    def announce(self, event: Event) -> None:
        _log.warning("%s", describe(event, self._recorder.experiment.topology))

    def books_closed(self) -> None:
        """Keep results on disk that a kill would leave readable, for at most 2% of the time."""
        began = time.monotonic()
        if began >= self._next_results_at:
            self.write_results("running")
            least = _SECONDS_BETWEEN_WATCHED_RESULTS if self._watched else _SECONDS_BETWEEN_RESULTS
            self._next_results_at = began + max(least, 50 * (time.monotonic() - began))

    def wants_checkpoint(self) -> bool:
        return self._states_fit and self._checkpoints.is_due(_SLOWNESS)

    def checkpoint(self, states: dict[int, bytes]) -> None:
        experiment, slot = self._recorder.experiment, self.core.slots.books.slot
        state = Block(memory.State, axes_of(experiment.network))
        self._states_fit = all(len(words) >= 8 * len(state.places(n)) for n, words in states.items())
        if self._states_fit:
            frames = [np.zeros(0, np.int64)]
            for n, data in sorted(states.items()):
                state.words[state.places(n)], own = np.split(
                    np.frombuffer(data, np.int64), [len(state.places(n))]
                )
                frames.append(own)
            saved = {"slot": np.array(slot), "state": state.words, "frames": np.concatenate(frames)}
            self._checkpoints.write(saved | self._recorder.save(), self._logged)

    def watch(self) -> None:
        """A dashboard draws its charts from the results on disk, so it needs some at once, and fresh ones."""
        if not self._watched and not self._directory.has_results():
            self.write_results("running")
        self._watched = True

    def write_results(self, state: State, *warnings: str) -> None:
        core, post, members = self.core, self.core.roster.post, self.core.roster.statistics()
        slots = self._recorder.slots - self._first_slot
        rate = startup = None
        if core.began_at is not None:
            startup = core.began_at - self._launched_at
            rate = slots / core.pacing.running_seconds if slots else None
        control = [now - before for now, before in zip(self._control(), self._control_before, strict=True)]
        messages = members.messages + post.messages_sent - control[0]
        size = members.bytes + post.bytes_sent - control[1]
        by_members = dict(zip(DROP_REASONS, members.dropped, strict=False))
        dropped = {reason: count + by_members.get(reason, 0) for reason, count in core.dropped.items()}
        dropped["unsent"] += post.unsent
        phases = None
        if slots and len(members.step_seconds) == Kind.DONE:
            node_slots = slots * (len(core.roster.seats) - 1)
            phases = {name: members.step_seconds[step] / node_slots for step, name in self._phases().items()}
        experiment, ended = self._recorder.experiment, state in ("finished", "interrupted")
        bound = cheap_bound(experiment.scenario, experiment.topology) if ended else None
        warnings += tuple(core.pacing.warnings())
        outcome = Outcome("cluster", state, rate, startup, messages, size, dropped, phases, warnings, bound)
        self._directory.write_results(self._recorder, outcome)

    def write_status(self, state: State = "running") -> None:
        status = self.status(state)
        write_status(self._directory.path, status | {"commands": self.command_socket})
        if status["state"] != "starting":
            self._on_progress(status["slot"])
            self._mention_a_long_wait()

    def _mention_a_long_wait(self) -> None:
        """Once for each wait. Nothing tells a policy that never returns from a slow one."""
        now, awaited = time.monotonic(), self.core.waiting_for()
        if not awaited:
            self._mention_at = now + _SECONDS_OF_A_LONG_WAIT
        elif now > self._mention_at:
            self._mention_at, titles = math.inf, ", ".join(seat.title for seat in awaited)
            _log.warning("slot %s: still waiting for %s", f"{self.core.slots.books.slot:,}", titles)

    def status(self, state: State = "running") -> Json:
        core, seats = self.core, self.core.roster.seats
        starting = state == "running" and core.phase == Phase.GATHERING
        processes = [self._process(seat) for seat in core.roster.seats.values()]
        processes.append({"role": "coordinator", "id": "coordinator", "pid": os.getpid(), "state": "up"})
        return {
            "state": "starting" if starting else state,
            "slot": core.slots.books.slot,
            "processes": processes,
            "waiting_for": [_id_of(seat) for seat in core.waiting_for() if state == "running"],
            "cuts": [[seats[end].name for end in link] for link in sorted(core.slots.availability.cuts)],
        }

    def _process(self, seat: Seat) -> Json:
        slots = self.core.slots
        if seat.index in slots.availability.crashed:
            state = "evicted" if seat.index in slots.timeline.crashes_held_by(DETECTED) else "crashed"
        elif not seat.ready:
            state = "starting"
        else:
            state = "asleep" if seat.index in slots.availability.asleep else "up"
        pid = seat.heartbeat.pid if seat.heartbeat and state not in ("crashed", "evicted") else None
        role = "channel_server" if seat.index == CHANNEL else "node"
        return {"role": role, "id": _id_of(seat), "pid": pid, "state": state}

    def _phases(self) -> dict[int, str]:
        """By the kind of message that a node waits for."""
        rounds = {
            ROUND_KINDS[each]: ROUND_NAMES[each] for each in rounds_of(self._recorder.experiment.network)
        }
        return rounds | {Kind.LAYERS: "transmission", Kind.TICK: "commit"}

    def _control(self) -> tuple[int, int]:
        """What went from node to node. RTS and CTS are counted, but travel in the channel server's answer."""
        unicast = self._recorder.committed().unicast.values[
            :, [each.over != "medium" for each in self._recorder.rounds]
        ]
        return int(unicast["messages"].sum()), int(unicast["bytes"].sum())


def _id_of(seat: Seat) -> str:
    return "channel_server" if seat.name is None else seat.name
