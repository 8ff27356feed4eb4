"""A trained agent as a policy. Nothing here is compiled, so a node's first slot takes no longer than any."""

import os
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from dwcnc.env.actions import ActionSpace, Mask, act, find_mask
from dwcnc.env.observations import Observation, Vectors, flattened, observe, vector_axes
from dwcnc.errors import InputError
from dwcnc.policies.interface import Policy
from dwcnc.policies.view import View

Agent = Callable[[Any], object]


def as_policy(
    agent: Agent, *, name: str = "agent", files: Sequence[str | os.PathLike[str]] = (), flat: bool = False
) -> Policy:
    """`agent` turns one node's observation in `parallel_env` into its action, and keeps and draws nothing.

    `name` and `files` are those of a `Policy`, and `flat` is that of `parallel_env`.
    """
    if not callable(agent):
        raise InputError("an agent must be a function from an observation to an action")
    forms: dict[tuple[int, ...], tuple[Vectors[Observation], Vectors[Mask], ActionSpace]] = {}

    def decide(view: View) -> None:
        axes = vector_axes(view)
        if (key := tuple(axes.values())) not in forms:
            masks = Vectors(Mask, axes, 1, np.int8)
            forms[key] = Vectors(Observation, axes, 1, np.float32), masks, ActionSpace(masks.layout)
        seen, masks, choices = forms[key]
        seen.values[:] = masks.values[:] = 0
        observe(view, seen.named[0])
        find_mask(view, masks.named[0], True)
        observation: object
        if flat:
            observation = flattened(seen.values[0], masks.values[0], view.node, len(view.node_ids))
        else:
            observation = {
                "observation": seen.values[0].copy(),
                "action_mask": tuple(masks.values[0, span].copy() for span in choices.spans),
                "node": np.int64(view.node),
            }
        act(view, masks.named[0], choices.checked(agent(observation)))

    vars(decide)["__wrapped__"] = getattr(agent, "func", agent)  # whose source is hashed, and named in errors
    return Policy(decide, name=name, files=files, graphs=True)
