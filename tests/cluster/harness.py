"""The real cores in one process, on a network and a clock that a test controls."""

import heapq
import itertools
import math
import random
from functools import partial

from channel_server.core import ChannelCore
from coordinator.core import CoordinatorCore
from coordinator.record import start_at
from dwcnc.cluster.member import EXIT_CRASHED, Identity
from dwcnc.cluster.messaging.messages import COORDINATOR, ROUND_KINDS
from dwcnc.cluster.options import ClusterOptions
from dwcnc.engine.simulation import Simulator
from dwcnc.results.experiment import Outcome
from dwcnc.results.summary import summarize
from dwcnc.results.tables import tabulate
from dwcnc.slot.rounds import ROUND_NAMES
from node_agent.core import NodeCore

TIMEOUT = 3.0
KINDS = dict(zip(ROUND_NAMES, ROUND_KINDS, strict=True))
HUB = object()  # the coordinator's name; the channel server's is None


class Killed(Exception):
    pass


class Process:
    """A core, and the post that it sends through."""

    def __init__(self, cluster, name, number):
        self.cluster, self.name = cluster, name
        self.address = f"ipc:///{number}"
        self.messages_sent = self.bytes_sent = self.unsent = 0
        self.peers = {}
        self.core = None
        self.timer_at = None
        self.frozen_until = 0.0
        self.busy_until = 0.0  # as frozen, but it answers a knock
        self.muted = False  # nothing that it sends to the coordinator arrives
        self.sends_left = None  # it is killed as it tries to send more than these

    def connect(self, peer, address, afresh=False):
        self.peers[peer] = address

    def diagnose(self, peers):
        def sign(process):
            if process is None:
                return "exit"
            if frozenset((HUB, process.name)) in self.cluster.blocked:
                return "unreachable"
            return "silence" if process.frozen_until > self.cluster.now else None

        signs = {peer: sign(self.cluster._at_address.get(self.peers.get(peer))) for peer in peers}
        return {peer: each for peer, each in signs.items() if each}

    def find_coordinator(self):
        self.peers[COORDINATOR] = self.cluster.hub.address

    def send(self, peer, data):
        if self.sends_left is not None:
            if self.sends_left == 0:
                raise Killed
            self.sends_left -= 1
        if peer not in self.peers or (self.muted and peer == COORDINATOR):
            self.unsent += 1
            return
        self.messages_sent += 1
        self.bytes_sent += len(data)
        self.cluster.carry(self, self.peers[peer], data)


class Cluster:
    """Each message takes a seeded time of its own, so messages overtake each other, also between one pair."""

    def __init__(self, experiment, seed=0, slot=0, logged=(), duplicates=0.0, pace=None):
        self.experiment, self.rng, self.duplicates = experiment, random.Random(seed), duplicates
        self.now = self.longest_slot = 0.0
        self.logged = list(logged)
        self.slow = {}  # name: how many times longer its messages take
        self.blocked = set()  # frozensets of two names between which nothing passes
        self.on_send = lambda sender, receiver, data: None
        self.living, self._at_address = {}, {}
        self._agenda, self._order = [], itertools.count(1)
        self.hub = self._add(HUB)
        start = start_at(experiment, slot, list(logged))
        self.recorder = start.recorder
        options = ClusterOptions(timeout=TIMEOUT, pace=pace)
        self.coordinator = self.hub.core = CoordinatorCore(start, options, self.hub, self, 1 + seed, self.now)
        self._set_timer(self.hub)
        self.delivered_tags = []  # (flow, slot of admission), which names a tag
        self._watch_deliveries(self.coordinator.slots.books)
        for name in (None, *(node.id for node in experiment.topology.nodes)):
            self.start(name)

    def _watch_deliveries(self, books):
        stage, commit, staged = books.stage, books.commit, {}

        def staging(node, done):
            stage(node, done)
            tags = books.checked_tags(done.arrived)
            staged[node] = tags[tags["flow"] >= 0][["flow", "admitted"]].tolist()  # a cohort comes in parts

        def committing(availability):
            self.delivered_tags += [tag for n in staged if n not in availability.crashed for tag in staged[n]]
            staged.clear()
            return commit(availability)

        books.stage, books.commit = staging, committing

    # The coordinator's journal

    def log(self, event):
        self.logged.append(event)

    def announce(self, event):
        pass

    def slot_took(self, seconds):
        self.longest_slot = max(self.longest_slot, seconds)

    def books_closed(self):
        pass

    def wants_checkpoint(self):
        return False

    # What a test does

    @property
    def slot(self):
        return self.coordinator.slots.books.slot

    def start(self, name, spare=False, patience=math.inf):
        self.kill(name)
        process = self._add(name)
        process.find_coordinator()
        identity = Identity(name, next(self._order), pid=0, spare=spare, patience=patience)
        app = self.experiment.app and self.experiment.app.program
        make_core = (
            ChannelCore if name is None else partial(NodeCore, program=self.experiment.program, app=app)
        )
        process.core = make_core(identity, process, self.now)
        self._set_timer(process)

    def kill(self, name):
        if process := self.living.pop(name, None):
            del self._at_address[process.address]

    def after(self, seconds, action):
        heapq.heappush(self._agenda, (self.now + seconds, next(self._order), action))

    def tell(self, name, action):
        """Call `action(core)` as the process's shell would."""
        self._feed(self.living[name], action)

    def run(self, until=lambda: False, seconds=3600):
        """Until the coordinator ends or `until()` holds. Going past the simulated `seconds` is a hang."""
        deadline = self.now + seconds
        while HUB in self.living and not until():
            self.now, _, action = heapq.heappop(self._agenda)
            assert self.now < deadline, f"hung in slot {self.slot}"
            action()
        return self

    # The network and the clock

    def carry(self, sender, address, data):
        receiver = self._at_address.get(address)
        if receiver is None or frozenset((sender.name, receiver.name)) in self.blocked:
            return
        self.on_send(sender.name, receiver.name, data)
        for _ in range(1 + (self.rng.random() < self.duplicates)):
            delay = self.rng.expovariate(1000) * self.slow.get(sender.name, 1)
            self.after(delay, lambda: self._feed(receiver, lambda core: core.receive(data, self.now)))

    def _add(self, name):
        process = Process(self, name, next(self._order))
        self.living[name] = self._at_address[process.address] = process
        return process

    def _feed(self, process, action):
        if self.living.get(process.name) is not process:
            return
        if (until := max(process.frozen_until, process.busy_until)) > self.now:
            self.after(until - self.now + 1e-9, lambda: self._feed(process, action))
            return
        try:
            action(process.core)
        except Killed:
            self.kill(process.name)
            return
        if process.core.exit_code is None:
            self._set_timer(process)
            return
        self.kill(process.name)
        if process.core.exit_code == EXIT_CRASHED:
            self.after(0.01, lambda: process.name in self.living or self.start(process.name))

    def _set_timer(self, process):
        wake_at = process.core.wake_at
        if process.timer_at is not None and process.timer_at <= wake_at:
            return
        process.timer_at = wake_at

        def wake(core):
            if process.timer_at == wake_at:
                process.timer_at = None
                core.poll(self.now)

        self.after(max(0.0, wake_at - self.now) + 1e-9, lambda: self._feed(process, wake))


def simulated(experiment, logged=(), slots=None):
    simulation = Simulator(experiment, logged)
    simulation.recorder.frames.keep_rows()
    simulation.advance(slots or experiment.slots)
    return simulation.recorder


def results(recorder):
    """Everything that a user would see of a run, but for what only one engine measures."""
    tables = tabulate(recorder) | {"frames": str(recorder.frames.table())}
    return summarize(recorder, Outcome("fast", "finished", None, None)), tables
