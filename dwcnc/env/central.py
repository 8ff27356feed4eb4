"""The network for Gymnasium: one agent, whose observation and action are those of all nodes, end to end."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces

from dwcnc.engine.stepper import FIGURES
from dwcnc.env.episodes import Episodes
from dwcnc.errors import InputError
from dwcnc.jit.arrays import Array
from dwcnc.stepping import Simulation

Info = dict[str, Any]


class CentralEnv(gymnasium.Env[Array, Array]):
    def __init__(self, episodes: Episodes) -> None:
        self._episodes, (nodes, size) = episodes, episodes.observations.values.shape
        self.layout = {
            name: np.add.outer(size * np.arange(nodes), indices)
            for name, indices in episodes.observations.layout.items()
        }
        """The indices of each part of an observation, by node."""
        self.observation_space = spaces.Box(0, 1, (nodes * size,), np.float32)
        self.action_space = spaces.MultiDiscrete(np.tile(episodes.choices.counts, nodes))

    @property
    def simulation(self) -> Simulation:
        """This episode's, for faults and its result."""
        return self._episodes.simulation

    @property
    def episode_seed(self) -> int:
        """With it, `reset` or `simulate` meets this episode's draws again."""
        return self._episodes.seed

    def action_masks(self) -> Array:
        """The masks of all choices, end to end."""
        return self._episodes.masks.values.astype(bool).ravel()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        self._episodes.reset(seed)
        super().reset(seed=None if seed is None else int(seed))
        return self._episodes.observations.values.flatten(), self._info()

    def step(self, action: Array) -> tuple[Array, float, bool, bool, Info]:
        """Its info holds the mask, and the figures of the whole network."""
        episodes = self._episodes
        nodes, choices = len(episodes.ids), len(episodes.choices.names)
        if np.shape(action) != (nodes * choices,):
            needed = f"{choices} whole numbers for each of {nodes} nodes, end to end"
            raise InputError(f"an action is {needed}, got the shape {np.shape(action)}")
        step, reward = episodes.step(np.reshape(action, (nodes, choices)))
        if isinstance(reward, Mapping):
            raise InputError("reward: expected one number, since there is one agent")
        info = self._info() | {name: getattr(step, name) for name in FIGURES}
        return episodes.observations.values.flatten(), float(reward), False, episodes.has_ended, info

    def _info(self) -> Info:
        masks, spans = self._episodes.masks.values.copy(), self._episodes.choices.spans
        return {"action_mask": tuple(row[span] for row in masks for span in spans)}
