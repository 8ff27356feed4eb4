"""The network for PettingZoo: an agent for each node."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces
from pettingzoo import ParallelEnv

from dwcnc.engine.stepper import FIGURES
from dwcnc.env.episodes import Episodes
from dwcnc.env.observations import flattened
from dwcnc.errors import InputError
from dwcnc.scenario.keys import unknown
from dwcnc.stepping import Simulation

ByAgent = dict[str, Any]


class NodesEnv(ParallelEnv):  # type: ignore[misc]
    """A node that is down stays an agent: it observes zeros, and its action has no effect."""

    def __init__(self, episodes: Episodes, flat: bool) -> None:
        self._episodes, self._flat, counts = episodes, flat, episodes.choices.counts
        self.metadata = {"name": "dwcnc", "render_modes": []}
        self.render_mode = None
        self.possible_agents, self.agents = list(episodes.ids), list[str]()
        self.layout = episodes.observations.layout
        """The indices of each part of an observation's vector."""
        nodes, size = episodes.observations.values.shape
        ends = np.cumsum([size, counts.sum(), nodes])
        if flat:
            self.layout = self.layout | {"action_mask": np.arange(*ends[:2]), "node": np.arange(*ends[1:])}
        self.observation_spaces: dict[str, spaces.Space[Any]] = {
            agent: spaces.Box(0, 1, (int(ends[-1]),), np.float32)
            if flat
            else spaces.Dict(
                observation=spaces.Box(0, 1, (size,), np.float32),
                action_mask=spaces.Tuple(spaces.MultiBinary(count) for count in counts.tolist()),
                node=spaces.Discrete(nodes),
            )
            for agent in episodes.ids
        }
        self.action_spaces = {agent: spaces.MultiDiscrete(counts) for agent in episodes.ids}
        self.state_space = spaces.Box(0, 1, (nodes * size,), np.float32)
        self._idle, self._nodes = np.zeros_like(counts), list(np.arange(nodes))

    @property
    def simulation(self) -> Simulation:
        """This episode's, for faults and its result."""
        return self._episodes.simulation

    @property
    def episode_seed(self) -> int:
        """With it, `reset` or `simulate` meets this episode's draws again."""
        return self._episodes.seed

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.MultiDiscrete:
        return self.action_spaces[agent]

    def state(self) -> Any:
        """All the agents' vectors, end to end."""
        return self._episodes.observations.values.flatten()

    def reset(self, seed: int | None = None, options: ByAgent | None = None) -> tuple[ByAgent, ByAgent]:
        self._episodes.reset(seed)
        self.agents = list(self._episodes.ids)
        return self._observations(), {agent: {} for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """An agent that has no action stays idle. Each info holds its node's figures."""
        episodes, ids = self._episodes, self._episodes.ids
        if not isinstance(actions, Mapping):
            raise InputError(f"expected a dict of actions by agent, got {type(actions).__name__}")
        for stranger in actions.keys() - self.action_spaces.keys():
            cause = unknown("agent", stranger, ids) if isinstance(stranger, str) else None
            raise InputError(cause or f"an agent is named by its node's id as text, got {stranger!r}")
        step, reward = episodes.step([actions.get(agent, self._idle) for agent in ids])
        if not isinstance(reward, Mapping):
            rewards = dict.fromkeys(ids, float(reward))
        elif reward.keys() == self.action_spaces.keys():
            rewards = {agent: float(reward[agent]) for agent in ids}
        else:
            raise InputError("reward: expected one number, or one for each id in step.nodes")
        if episodes.has_ended:
            self.agents = []
        infos = {
            agent: dict(zip(FIGURES, row, strict=True)) for agent, row in zip(ids, step._rows, strict=True)
        }
        ends = dict.fromkeys(ids, False), dict.fromkeys(ids, episodes.has_ended)
        return self._observations(), rewards, *ends, infos

    def _observations(self) -> ByAgent:
        episodes = self._episodes
        vectors, masks = episodes.observations.values.copy(), episodes.masks.values.copy()
        if self._flat:
            nodes = len(episodes.ids)
            return {agent: flattened(vectors[n], masks[n], n, nodes) for n, agent in enumerate(episodes.ids)}
        by_node = zip(*(masks[:, span] for span in episodes.choices.spans), strict=True)
        return {
            agent: {"observation": vector, "action_mask": mask, "node": node}
            for agent, vector, mask, node in zip(episodes.ids, vectors, by_node, self._nodes, strict=False)
        }
