"""Seeded schedules of faults for the real cores: python -m tests.faults.schedules COUNT [FIRST]"""

import random
import sys
from collections import Counter

from coordinator.commands import order_fault
from coordinator.core import Phase
from dwcnc.cluster.messaging import messages
from dwcnc.cluster.messaging.messages import Kind
from dwcnc.errors import InputError
from dwcnc.model.faults.requests import commanded_event
from dwcnc.model.faults.timeline import Availability
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import load
from tests.cluster.harness import HUB, KINDS, TIMEOUT, Cluster, results, simulated
from tests.scenarios import random_control, random_scenario

CALM_SLOTS = 8

KIND_NAMES = {kind: name.upper() for name, kind in (KINDS | Kind.__members__).items()}


class Schedule:
    """Faults of every kind at random instants, then calm. `seen` counts what it really did."""

    def __init__(self, seed):
        self.rng, self.seed, self.seen = random.Random(f"schedule {seed}"), seed, Counter()
        scenario = random_scenario(seed, slots="forever", warmup=5)
        self.nodes = [node["id"] for node in scenario["nodes"]]
        self.pairs = [[link["from"], link["to"]] for link in scenario["links"]]
        scenario["faults"] = [self.planned_fault() for _ in range(self.rng.randint(0, 2))]
        scenario["control"] = random_control(seed)
        self.experiment = prepare(load(scenario))
        self.cluster = self.launch(0, [])

    def launch(self, slot, logged):
        cluster = Cluster(self.experiment, self.rng.getrandbits(30), slot, logged, duplicates=0.05, pace=4)

        def watch(sender, receiver, data):
            if cluster.living[sender].sends_left == 0:
                self.seen[f"killed after {KIND_NAMES[messages.decode(data)[0]]}"] += 1

        cluster.on_send = watch
        return cluster.run(until=lambda: cluster.coordinator.phase == Phase.RUNNING)

    def planned_fault(self):
        rng = self.rng
        what = rng.choice(
            [
                {"crash": rng.choice(self.nodes)},
                {"sleep": rng.choice(self.nodes)},
                {"cut": rng.choice(self.pairs)},
                {"partition": [[rng.choice(self.nodes)]]},
                {"churn": {"mean_up_slots": 6, "mean_down_slots": 2}},
            ]
        )
        return {"slot": rng.randint(0, 12), "duration": rng.randint(1, 8)} | what

    def wait(self, seconds):
        end = self.cluster.now + seconds
        self.cluster.run(until=lambda: self.cluster.now >= end)

    def wait_for_an_instant(self):
        """Mostly inside a slot, since a paced run spends its time between them."""
        cluster = self.cluster
        self.wait(self.rng.choice([0, 0.3, 1, 5]) * self.rng.random())
        limit = cluster.now + 1
        cluster.run(until=lambda: cluster.coordinator.slots.under_way or cluster.now > limit)
        self.wait(self.rng.uniform(0, 0.008))

    # The faults

    def kill(self):
        cluster, name = self.cluster, self.rng.choice([None, *self.nodes])
        if process := cluster.living.get(name):
            process.sends_left = self.rng.randint(0, 12)
            back = self.rng.choice([0.01, 1, 2 * TIMEOUT, 5 * TIMEOUT])
            cluster.after(back, lambda: cluster.start(name))

    def freeze(self):
        if process := self.cluster.living.get(self.rng.choice([None, HUB, *self.nodes])):
            process.frozen_until = self.cluster.now + self.rng.choice([0.2, 1, 3]) * TIMEOUT

    def firewall(self):
        cluster = self.cluster
        pair = frozenset([self.rng.choice(self.nodes), self.rng.choice([None, HUB, *self.nodes])])
        cluster.blocked.add(pair)
        cluster.after(self.rng.choice([0.003, 1, 4]) * TIMEOUT, lambda: cluster.blocked.discard(pair))

    def command(self):
        kind = self.rng.choice(["crash", "sleep", "cut", "partition", "churn", "restore"])
        targets = self.rng.choice(self.pairs) if kind == "cut" else [self.rng.choice(self.nodes)]
        duration = None if kind == "restore" else self.rng.choice([None, 1, 5])
        self.order(kind, targets, duration, (5, 2) if kind == "churn" else None)

    def kill_everything_and_resume(self):
        logged = self.cluster.logged
        noted = max([self.rng.randint(0, self.cluster.slot), *(event.slot for event in logged)])
        self.cluster = self.launch(noted, logged)

    def order(self, *command):
        def obey(core):
            try:
                order_fault(core, commanded_event(self.experiment.topology, *command))
            except InputError as error:
                assert "nothing to restore" in str(error) or "no process" in str(error)

        self.cluster.tell(HUB, obey)

    def play(self):
        faults = [self.kill] * 4 + [self.freeze, self.firewall, self.command] * 2
        for _ in range(self.rng.randint(1, 6)):
            self.wait_for_an_instant()
            self.rng.choice([*faults, self.kill_everything_and_resume])()
        self.recover()
        self.check()
        return self.seen

    def recover(self):
        """Once the faults stop, everyone must be back, and stay."""
        cluster = self.cluster
        cluster.run(until=lambda: cluster.slot > 20 and not cluster.blocked)
        self.order("restore", [])
        slots, calm = cluster.coordinator.slots, [None, 0]

        def is_calm():
            doomed = any(
                each.sends_left is not None or each.frozen_until > cluster.now
                for each in cluster.living.values()
            )
            if doomed or slots.availability != Availability() or calm[0] != slots.epoch:
                calm[:] = slots.epoch, cluster.slot
            return cluster.slot >= calm[1] + CALM_SLOTS

        self.wait(7 * TIMEOUT)  # every killed process has been replaced
        self.order("restore", [])
        cluster.run(until=is_calm, seconds=20 * TIMEOUT)
        cluster.tell(HUB, lambda core: core.stop())
        cluster.run()

    def check(self):
        """The coordinator has checked the ledger after every slot."""
        cluster = self.cluster
        recorder = cluster.recorder
        assert recorder.balances()
        assert max(Counter(cluster.delivered_tags).values(), default=1) == 1, "a tag was delivered twice"
        assert results(recorder) == results(simulated(self.experiment, cluster.logged, cluster.slot))
        self.seen.update(f"{event.origin} {event.kind}" for event, _ in recorder.faults)
        self.seen["tags"] += len(cluster.delivered_tags)


def play(seeds):
    seen = Counter()
    for seed in seeds:
        try:
            seen += Schedule(seed).play()
        except Exception as error:
            error.add_note(f"Seed {seed} failed. Again: python -m tests.faults.schedules 1 {seed}")
            raise
    return seen


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:]), 0][:2]
    for what, times in sorted(play(range(first, first + count)).items()):
        print(f"{times:10,} {what}")
    print(f"{count:,} schedules passed")
