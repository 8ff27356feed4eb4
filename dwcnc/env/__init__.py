"""Environments for reinforcement learning, and the way from a trained agent to a policy.

docs/stepping.md is the manual. The environments need the extra `rl`. Nodes use `as_policy` without it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Literal

from dwcnc.env.agents import as_policy
from dwcnc.errors import Error

if TYPE_CHECKING:
    from dwcnc.api import Source
    from dwcnc.env.central import CentralEnv
    from dwcnc.env.episodes import Reward
    from dwcnc.env.parallel import NodesEnv

__all__ = ["as_policy", "central_env", "parallel_env"]


def parallel_env(
    scenario: Source,
    *,
    slots: int | Literal["forever"] | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    reward: Reward | None = None,
    flat: bool = False,
) -> NodesEnv:
    """A PettingZoo `ParallelEnv`, with an agent for each node. An episode is a run of `slots` slots.

    `reward` is handed what `Simulation.step` returns, and gives one number for all, or one by node id.
    With `flat`, an observation is one vector, as Stable-Baselines3, SuperSuit and TorchRL need.
    """
    from dwcnc.env.episodes import Episodes

    with _needing_extra():
        from dwcnc.env.parallel import NodesEnv
    return NodesEnv(Episodes(scenario, overrides, reward, seed, slots=slots, warmup=warmup), flat)


def central_env(
    scenario: Source,
    *,
    slots: int | Literal["forever"] | None = None,
    seed: int | None = None,
    warmup: int | None = None,
    overrides: Mapping[str, object] | None = None,
    reward: Reward | None = None,
) -> CentralEnv:
    """A Gymnasium `Env` whose one agent observes and acts for all nodes. `reward` gives one number."""
    from dwcnc.env.episodes import Episodes

    with _needing_extra():
        from dwcnc.env.central import CentralEnv
    return CentralEnv(Episodes(scenario, overrides, reward, seed, slots=slots, warmup=warmup))


@contextmanager
def _needing_extra() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if error.name not in ("gymnasium", "pettingzoo"):
            raise
        raise Error(f"an environment needs {error.name}: install dwcnc with the extra, as '.[rl]'") from None
