"""What both environments share: one run after another, observed and acted on for all nodes at once."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from dwcnc.api import Source, load_with
from dwcnc.engine.stepper import Step, Stepper
from dwcnc.env.actions import ActionSpace, Mask, act_all, mask_all
from dwcnc.env.observations import Observation, Vectors, observe_all, vector_axes
from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.jit.compiled import bound
from dwcnc.jit.pinning import pin
from dwcnc.policies.interface import Policy
from dwcnc.results.experiment import Experiment
from dwcnc.results.preparing import prepare
from dwcnc.scenario.limits import MAX_SEED
from dwcnc.scenario.scalars import whole_number
from dwcnc.scenario.schema import PolicySettings
from dwcnc.stepping import Simulation

Reward = Callable[[Step], float | Mapping[str, float]]
_AGENTS = Policy(lambda view: None, name="agent", graphs=True)
"""Stands in a result for whoever acts."""


class DriftPlusPenalty:
    """The default reward: minus the drift plus penalty that DWCNC keeps small, in units of cost.

    Data that is lost or refused shortens queues and saves work, so each unit is charged for both.
    """

    def __init__(self, experiment: Experiment) -> None:
        self._v, topology = experiment.v, experiment.topology
        flat_out = sum(max(each.costs, default=0) for node in topology.nodes for each in node.resources)
        self._price = (flat_out or 1) / min((flow.rate for flow in topology.flows if flow.rate), default=1)
        """To drop even the smallest flow costs as much as running every resource in every slot."""

    def __call__(self, step: Step, steepest: float) -> float:
        """`steepest` is the most that one source unit's removal can have taken off the drift."""
        dropped = step.lost + step.refused
        drift = step.drift + dropped * steepest
        return -(drift + self._v * step.cost) / max(self._v, 1) - self._price * dropped


class Episodes:
    def __init__(
        self,
        source: Source,
        overrides: Mapping[str, object] | None,
        reward: Reward | None,
        seed: int | None,
        **settings: object,
    ) -> None:
        if not (reward is None or callable(reward)):
            raise InputError("reward: expected a function of a step, such as: lambda step: -step.cost")
        self._scenario = scenario = load_with(source, overrides, seed=seed, **settings)
        self._first_seed = scenario.seed if seed is not None or "seed" in (overrides or ()) else None
        scenario.policy = PolicySettings(
            name="dwcnc", v=scenario.policy.v, queue_order=scenario.policy.queue_order
        )
        self._experiment = prepare(scenario, _AGENTS)
        self._reward, self._default_reward = reward, DriftPlusPenalty(self._experiment)
        self._stepper = Stepper(self._experiment)
        self.ids, axes = self._stepper.ids, vector_axes(self._stepper.views[0])
        self.observations = Vectors(Observation, axes, len(self.ids), np.float32)
        self.masks = Vectors(Mask, axes, len(self.ids), np.int8)
        self.choices = ActionSpace(self.masks.layout)
        self._pinned = pin(self.observations.named), pin(self.masks.named)
        self._actions = np.zeros((len(self.ids), len(self.choices.counts)), np.int64)
        self._seeds: np.random.Generator | None = None

    def __reduce__(self) -> tuple[object, ...]:
        """For a worker, which starts with `reset`. Addresses in compiled code cannot travel."""
        return Episodes, (self._scenario, None, self._reward, self._first_seed)

    @property
    def simulation(self) -> Simulation:
        return Simulation._of(self._stepper, {})

    @property
    def seed(self) -> int:
        return self._experiment.scenario.seed

    @property
    def has_ended(self) -> bool:
        return self._stepper.slot == self._experiment.slots

    def reset(self, seed: int | None) -> None:
        """Each seed follows from the last that the caller gave, or without one, from the system's entropy."""
        if seed is None and not self._seeds:
            seed = self._first_seed
        if seed is None:
            self._seeds = self._seeds or np.random.default_rng()
            seed = int(self._seeds.integers(2**31))
        else:
            seed = whole_number("seed", seed, 0, MAX_SEED)
            self._seeds = np.random.default_rng(seed)
        if seed != self.seed:
            self._experiment = prepare(self._scenario.model_copy(update={"seed": seed}), _AGENTS)
        self._stepper = stepper = Stepper(self._experiment)
        nodes, (seen, masks) = (stepper.views.pinned, stepper.world.state.status["awake"]), self._pinned
        self._observe = bound(observe_all, *nodes, seen, self.observations.values)
        self._mask = bound(mask_all, *nodes, masks, self.masks.values)
        self._act = bound(act_all, *nodes, masks, self._actions)
        self._look()

    def step(self, actions: Sequence[object] | Array) -> tuple[Step, float | Mapping[str, float]]:
        """There is an action for each node. If one is malformed, nothing happens."""
        if not self._seeds or self.has_ended:
            raise InputError("no episode is under way: call reset")
        self._take(actions)
        self._stepper.open()
        self._mask()  # again, since a fault may have come in between
        self._act()
        step = self._stepper.close()
        self._look()
        if not self._reward:
            return step, self._default_reward(step, self._stepper.steepest)
        if (reward := self._reward(step)) is None:
            raise InputError("reward: the function returned nothing")
        return step, reward

    def _look(self) -> None:
        self._stepper.open()
        self._observe()
        self._mask()

    def _take(self, actions: Sequence[object] | Array) -> None:
        try:
            rows = np.asarray(actions)
        except ValueError:
            rows = np.zeros(0)
        if rows.shape == self._actions.shape and rows.dtype.kind in "iu":
            self._actions[:] = rows
            if ((self._actions >= 0) & (self._actions < self.choices.counts)).all():
                return
        for n in range(len(self.ids)):
            try:
                self._actions[n] = self.choices.checked(actions[n])
            except InputError as error:
                raise InputError(f"{self._stepper.place(n)}: {error}") from None
