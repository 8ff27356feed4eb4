"""One run on the fast engine, which can be advanced a slot at a time."""

from collections.abc import Iterable

import numpy as np

from dwcnc.engine.loop import World
from dwcnc.engine.stepper import Stepper
from dwcnc.model.availability import Availability
from dwcnc.model.channel import build_channel
from dwcnc.model.faults.events import Event
from dwcnc.results.experiment import Experiment
from dwcnc.results.recorder import Recorder
from dwcnc.slot.availability import apply_availability
from dwcnc.slot.memory import new_mail, new_state, new_workspace
from dwcnc.slot.queues import queued_tags


class Simulation:
    """Making one compiles whatever is not yet compiled, so that `advance` can be timed alone."""

    def __init__(self, experiment: Experiment, logged: Iterable[Event] = ()) -> None:
        """`logged` are faults that the scenario does not plan, in order of slot."""
        network = experiment.network
        self.experiment = experiment
        self.slot = 0
        """The next slot to run."""
        self.recorder = Recorder(experiment)
        self.state = new_state(network)
        self.timeline = experiment.timeline(logged)
        self.mail = new_mail(network, len(network.nodes))
        self.work = new_workspace(network, self.mail)
        self._availability: Availability | None = None
        channel = build_channel(experiment.topology, experiment.scenario.seed)
        arrays = (network, self.state.arrays, self.mail, self.work, self.recorder.tally.arrays)
        self._stepper = Stepper(
            experiment, World(*arrays, channel, self.recorder.delays, np.zeros(1, np.int64))
        )

    def advance(self, end: int) -> None:
        """Run every slot before `end`, or to the scenario's end, and bring the recorder up to date."""
        self.run_to(end)
        self._close_window()
        self.gather_tags()

    def advance_window(self, end: int | None = None) -> None:
        """Run to the end of the recorder's window, or stop before `end`."""
        window_end = self.recorder.open_window()
        self.run_to(window_end if end is None else min(end, window_end))
        self._close_window()

    def run_to(self, end: int) -> None:
        """As `advance`, but the last window stays open, for a cluster to go on with."""
        end = min(end, self.experiment.slots or end)
        while self.slot < end:
            self._take_faults()
            window_end = self.recorder.open_window()
            stop = min(end, window_end, self.timeline.next_change() or end)
            self._stepper.run(self.slot, stop)
            self.slot = stop
            if stop == window_end:
                self._close_window()

    def _close_window(self) -> None:
        self.recorder.close_window(self.slot, int(self.state.arrays.queues.sum()))

    def gather_tags(self) -> None:
        """Give the recorder the tags that are still queued, which a summary needs."""
        self.recorder.queued_tags = queued_tags(self.state.arrays)

    def _take_faults(self) -> None:
        if self._availability is not None and self.timeline.next_change() != self.slot:
            return
        for event in self.timeline.advance(self.slot):
            self._close_window()
            self.timeline.apply(event)
            lost = 0
            for n in event.nodes if event.kind == "crash" else ():
                lost += int(self.state.arrays.queues[n].sum())
                self.state.words[self.state.places(n)] = 0
            self.recorder.book_fault(event, lost)
        self._availability = self.timeline.availability()
        apply_availability(self.experiment.network, self.state.arrays, self._availability)
