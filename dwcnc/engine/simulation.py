"""One run on the fast engine. It can go a slot at a time, and be saved or copied between slots."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, partial
from typing import Self

import numpy as np
from numba.extending import is_jitted

from dwcnc.apps.payloads import AppFailure, Payloads
from dwcnc.engine import loop
from dwcnc.engine.stopping import PolicyHangs, call_aside
from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array, bytes_of, cells_of
from dwcnc.jit.compiled import address_of, bound, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.model.channel import build_channel
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.timeline import Availability
from dwcnc.model.layout import Layouts, channel_relinker
from dwcnc.model.network import size_in_words
from dwcnc.policies.view import names_of
from dwcnc.results.experiment import Experiment
from dwcnc.results.frame_log import check_frames_held
from dwcnc.results.recorder import Recorder
from dwcnc.scenario.limits import check_memory
from dwcnc.slot import store
from dwcnc.slot.counters import BIN_EDGES, Delays, Tally
from dwcnc.slot.deciding import PolicyFailure, Views, compile_policy
from dwcnc.slot.links import availability_setter, relinker
from dwcnc.slot.memory import HELD, State
from dwcnc.slot.precompiling import share_the_compiling
from dwcnc.slot.queues import queued_tags
from dwcnc.slot.resources import flat_nodes
from dwcnc.slot.world import axes_of, new_world, world_bytes

_BYTES_A_VIEW, _BYTES_A_CHANNEL_LINK = 40_000, 300


def check_room(experiment: Experiment) -> None:
    """Refuse a run that this machine's memory could not hold."""
    network, topology, axes = experiment.network, experiment.topology, axes_of(experiment.network)
    delays = bytes_of(Delays, {"flow": len(topology.flows), "bin": len(BIN_EDGES)})
    # The recorder keeps a tally three times, and a checkpoint copies those, the delays and the state.
    books = 6 * bytes_of(Tally, axes) + 2 * delays + bytes_of(State, axes)
    others = _BYTES_A_VIEW * len(topology.nodes) + _BYTES_A_CHANNEL_LINK * len(topology.links)
    check_memory(world_bytes(network, axes) + books + others, size_in_words(topology))


class Simulator:
    """Making one compiles whatever is not yet compiled, so that `advance` can be timed alone."""

    def __init__(self, experiment: Experiment, logged: Iterable[Event] = ()) -> None:
        """`logged` are faults that the scenario does not plan, in order of slot."""
        network, policy = experiment.network, experiment.policy
        axes = axes_of(network)
        check_room(experiment)
        share_the_compiling(policy)
        self.experiment, self._logged = experiment, list(logged)
        self.slot = 0
        """The next slot to run, or the one that is open."""
        self.recorder = Recorder(experiment)
        self.timeline = experiment.timeline(self._logged)
        self.world, self.state = new_world(network, self.recorder.tally.arrays)
        self.channel = build_channel(experiment.topology, experiment.scenario.seed)
        self.views = Views(self.world, policy, names_of(experiment.topology))
        """Each node's. They show the open slot."""
        self.availability = Availability()
        """That of the slot that was opened last."""
        self.is_deciding = False
        """The policy may be running, and the books are at rest."""
        self._deciding, self._window_end = np.zeros(1, np.int64), 0
        medium, self._carrier, air_code = loop.join_the_air(
            experiment.topology, axes, self.world, self.channel
        )
        code, delays = np.zeros(len(loop.STEPS), np.int64), self.recorder.delays
        self._engine = pin(
            loop.Engine(
                self.world, self.channel, medium, self._carrier, code, air_code, delays, self._deciding
            )
        )
        self._pinned, self._frame_counts = pin(self.world), self.world.store.counts[0]
        self._set_availability = availability_setter(self._pinned)
        self.recorder.frames.queued = partial(store.queued, self.world)
        self._payloads = experiment.app and Payloads(*experiment.app, self.world)
        self._layouts = Layouts(experiment.topology, network) if network.changes[0] else None
        self._links_change: int | None = None
        if self._layouts:
            self._relinkers = relinker(self.world, self.state, network), channel_relinker(self.channel)
        views = self.views.pinned
        if is_jitted(policy.decide):
            self._run_slots = machine_code(loop.run_slots, self._engine, views, 0, 0, 0)
        else:
            self._halves  # noqa: B018
        code[:] = loop.find_steps(self.world)
        view = pin(self.views[0])
        self._policy = (views, address_of(policy.decide, view)) if compile_policy(policy, view) else None

    @cached_property
    def _halves(self) -> list[Callable[[int], None]]:
        return [bound(half, self._engine, numbers=1) for half in (loop.observe, loop.apply)]

    def observe(self) -> list[int]:
        """Open the next slot. Returns the nodes that are awake, whose `views` now wait for decisions."""
        if self.slot == self.experiment.slots:
            raise InputError(f"the run has ended, after {self.slot:,} slots")
        self._begin()
        self._halves[0](self.slot)
        awake: list[int] = self.world.state.status["awake"].nonzero()[0].tolist()
        return awake

    def apply(self) -> None:
        """Carry out the decisions, and close the slot."""
        self._halves[1](self.slot)
        self._reach(self.slot + 1)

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
            if self._policy:
                self._begin()
                changes = self.timeline.next_change() or end, self._links_change or end
                self._run_compiled(min(end, self._window_end, *changes))
            else:
                self._run_python()

    def gather_tags(self) -> None:
        """Give the recorder the tags that are still queued, which a summary needs, and the policy's state."""
        self.recorder.keep_queued(queued_tags(self.world))
        self.recorder.keep_state(self.world.state.policy)

    def held_frames(self) -> Array:
        return store.held(self.world, self._pinned)

    def save(self) -> dict[str, Array]:
        """All that the run carries into its next slot. Call it between slots."""
        own = {"slot": np.array(self.slot), "frames": self.held_frames().view(np.int64), **self._arrays()}
        return {name: each.copy() for name, each in (own | self.recorder.save()).items()}

    def restore(self, saved: Mapping[str, Array]) -> Self:
        """Take a new simulation to where one of the same experiment and faults was saved.

        It needs only `slot`, `state` and `frames`: the channel catches up, and the books start from here.
        """
        self.slot = int(saved["slot"])
        for name, each in self._arrays().items():
            each[:] = saved.get(name, each)
        store.replace_all(self.world, self._pinned, saved["frames"].view(HELD))
        if self._payloads:
            self._payloads.restore()
        events, self.recorder.charge[:] = self.timeline.skip_to(self.slot), self.world.state.charge
        if "books" in saved:
            self.recorder.restore(saved, events)
        else:
            self.recorder.slots = self.slot
            self.recorder.ledger["admitted"] = int(self.world.state.queues.sum())
        self.world.work.stirred[0] = 1  # nodes are told how things stand once this slot's faults are in
        return self

    def copy(self) -> Self:
        twin = type(self)(self.experiment, self._logged).restore(self.save())
        twin.recorder.frames.share_rows(self.recorder.frames)
        return twin

    def _arrays(self) -> dict[str, Array]:
        names = "links", "laws", "degrees", "conditions"
        channel = {name: cells_of(getattr(self.channel, name)) for name in names}
        return {"state": self.state.words, "holds": self.world.work.holds.values} | channel

    def _run_python(self) -> None:
        awake = self.observe()
        with self._deciding_safely():
            for n in awake:
                self._deciding[0] = n
                self.views.decider(n)(self.slot)
        self.apply()

    def _run_compiled(self, end: int) -> None:
        assert self._policy
        run = partial(self._run_slots, self._engine, *self._policy, self.slot, end)
        with self._deciding_safely():
            if self.experiment.program:
                call_aside(run)
            else:
                run()
        self._reach(self.world.work.slot.item() + 1)

    @contextmanager
    def _deciding_safely(self) -> Iterator[None]:
        """Name the node and the slot in whatever goes wrong."""
        try:
            self.is_deciding = True
            yield
        except (Exception, PolicyHangs) as error:
            self.is_deciding, slot, n = False, self.world.work.slot.item(), self._deciding.item()
            node = f"node {self.experiment.topology.nodes[n].id!r}"
            if isinstance(error, PolicyHangs):
                raise PolicyHangs(f"The policy was still deciding for {node} in slot {slot:,}.") from None
            failure = (
                error if isinstance(error, PolicyFailure) else self.views.decider(n).failure(error, slot)
            )
            raise PolicyFailure(f"{node} failed in slot {slot}: {failure}") from None
        finally:
            self.is_deciding = False

    def _begin(self) -> None:
        if self.slot in (0, self.timeline.next_change()):
            self._take_faults()
        elif self.world.work.stirred[0]:
            self._see_faults()
        elif self.slot == self._links_change:
            self._see_links()
        self._window_end = self.recorder.open_window()

    def _reach(self, slot: int) -> None:
        if payloads := self._payloads:
            self._check_app(payloads, slot - 1)
            self.recorder.frames.add_results(payloads.delivered)
            payloads.delivered.clear()
            payloads.release()
        self.slot, self.recorder.charge[:] = slot, self.world.state.charge
        if self.world.store.pool.size:
            self._book_frames()
        if slot == self._window_end:
            self._close_window()

    def _check_app(self, payloads: Payloads, slot: int) -> None:
        try:
            payloads.check()
        except AppFailure as failure:
            raise AppFailure(f"in slot {slot:,}, {failure}") from None
        except PolicyHangs:
            raise PolicyHangs(f"A function of the app was still running in slot {slot:,}.") from None

    def _book_frames(self) -> None:
        if self._frame_counts["logged"]:
            self.recorder.frames.add(store.take_log(self.world))
        check_frames_held(self._frame_counts["held"], self.slot)

    def _close_window(self) -> None:
        self.recorder.close_window(self.slot, int(self.world.state.queues.sum()))

    def _take_faults(self) -> None:
        events = self.timeline.skip_to(self.slot + 1)
        if not all(event.under_churn for event in events):
            self._close_window()
        for event in events:
            self.recorder.book_fault(event, [sum(self.world.state.queues[n].data) for n in event.crashed])
            for n in event.crashed:
                self._crash(n)
        self._see_faults()

    def _crash(self, n: int) -> None:
        """Its sources could catch up by themselves, but that takes the longer, the later it is."""
        if self.world.store.pool.size:
            store.lose_all(self._pinned, n, self.slot)
            self._book_frames()
        bursts = self.world.state.bursts[n].copy()
        self.state.clear(n)
        self.world.state.charge[n], self.world.state.bursts[n] = self.recorder.charge[n], bursts

    def _see_faults(self) -> None:
        self.availability = self.timeline.availability().with_asleep(flat_nodes(self.world.state.charge))
        self.world.work.stirred[0] = 0
        self._see_links()

    def _see_links(self) -> None:
        if self._layouts:
            layout, self._links_change = self._layouts.at(self.slot), self._layouts.next_change(self.slot)
            for relink in self._relinkers:
                relink(layout)
            self.views.follow_links()
        self._set_availability(self.availability)
        self._carrier.carrier_rules["knows_links"] = 0
