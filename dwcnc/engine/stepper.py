"""Runs slots under any policy: in one compiled loop if the policy is compiled, and else slot by slot."""

from dwcnc.engine.loop import World, after_deciding, before_deciding, run_slots
from dwcnc.errors import Error
from dwcnc.jit.compiled import address_of, machine_code
from dwcnc.jit.pinning import pin
from dwcnc.policies.interface import View
from dwcnc.results.experiment import Experiment
from dwcnc.slot.deciding import Decider, PolicyFailure, compile_policy, view_of


class Stepper:
    def __init__(self, experiment: Experiment, world: World) -> None:
        self._experiment, self._world, self._pinned = experiment, world, pin(world)
        policy, views = experiment.policy, [self._view(n) for n in range(len(world.network.nodes))]
        self._views = pin(*views)
        if compile_policy(policy, self._views):
            self._decide = address_of(policy.decide, self._views)
            self._run_slots = machine_code(run_slots, self._pinned, self._views, self._decide, 0, 0)
            self.run = self._run_compiled
        else:
            self._deciders = [Decider(policy, view) for view in views]
            self._before, self._after = (
                machine_code(half, self._pinned, 0) for half in (before_deciding, after_deciding)
            )
            self.run = self._run_python

    def _run_compiled(self, first: int, end: int) -> None:
        policy = self._experiment.policy
        try:
            self._run_slots(self._pinned, self._views, self._decide, first, end)
        except Exception as error:
            slot, n = self._world.work.slot.item(), self._world.deciding.item()
            raise self._named(Decider(policy, self._view(n)).failure(error, slot), n, slot) from None

    def _run_python(self, first: int, end: int) -> None:
        awake = self._world.state.status["awake"].nonzero()[0].tolist()
        for slot in range(first, end):
            self._before(self._pinned, slot)
            for n in awake:
                try:
                    self._deciders[n](slot)
                except PolicyFailure as failure:
                    raise self._named(failure, n, slot) from None
            self._after(self._pinned, slot)

    def _view(self, n: int) -> View:
        return view_of(self._world.network, self._world.state, self._world.work, n)

    def _named(self, failure: PolicyFailure, n: int, slot: int) -> Error:
        return PolicyFailure(
            f"node {self._experiment.topology.nodes[n].id!r} failed in slot {slot}: {failure}"
        )
