"""The weights that a node has just used, as `dwcnc explain` shows them."""

import math
from collections.abc import Sequence
from typing import Any

from dwcnc.policies.adaptive.memory import kept, usage
from dwcnc.policies.interface import price_of
from dwcnc.policies.view import View


def weights_of(view: View, names: Sequence[str]) -> list[dict[str, Any]]:
    """By resource. Call it before any other node decides, since they share the scratch."""
    s, own = view.scratch, kept(view)
    active = [c for c in range(len(view.backlog)) if view.backlog[c] > 0 and own.allowance[c]]
    found = []
    for r, levels in enumerate(view.resources["levels"].tolist()):
        options = [
            {
                "commodity": names[c],
                "backlog": float(view.backlog[c]),
                "height": float(s.height[c]),
                "price": float(own.price[c]),
                "value": float(s.value[r, c]),
                "urgency": float(s.urgency[r, c]),
                "metric": float(s.height[c] + 1 - s.value[r, c]),
            }
            for c in active
            if (s.is_weighed[c] or s.first[c] == r) and s.value[r, c] < math.inf
        ]
        least = min((float(price_of(view, cost)) for cost in view.costs[r, :levels]), default=0.0)
        options.sort(key=lambda each: -each["metric"])  # type: ignore[operator]
        found.append({"options": options, "waited": float(usage(view).waited[r]), "runs_at": least})
    return found
