"""How far a run's cost is above the least, and how sure that is."""

from typing import Any

from dwcnc.jit.arrays import Array
from dwcnc.optimum.joint_states import senders_in_step
from dwcnc.optimum.left_out import left_out
from dwcnc.results.batches import batch_means, margin
from dwcnc.results.outcome import Limits
from dwcnc.results.timescale import links_repeat
from dwcnc.scenario.devices import has_harvest
from dwcnc.scenario.topology import Topology

COST_BATCHES = 10


def bound_with_gap(
    summary: dict[str, Any],
    limits: Limits | None,
    topology: Topology,
    slots: Array,
    costs: Array,
) -> dict[str, Any]:
    """A summary's `bound`. `slots` and `costs` are the measured rows of the series, with costs per slot.

    Queues that still fill, lost or refused data, or a battery's first charge would flatter the gap. Averages
    of links would inflate it, and a limit for the whole run does not fit the measured slots.
    """
    ignores = left_out(topology) if limits else []
    bound: dict[str, Any] = {"min_cost": None, "max_load": None, **(limits or {})}
    bound |= dict.fromkeys(("gap", "gap_low", "gap_high")) | ({"ignores": ignores} if ignores else {})
    comparable = summary["settled"] and not summary["faults"] and not summary["ledger"]["lost"]
    if topology.has_limits:
        comparable = comparable and not has_harvest(topology) and not summary["ledger"]["refused"]
    if (
        (least := bound["min_cost"])
        and comparable
        and not senders_in_step(topology)
        and links_repeat(topology)
    ):
        gap, half = summary["cost"] / least - 1, cost_margin(slots, costs) / least
        bound |= {"gap": gap, "gap_low": gap - half, "gap_high": gap + half}
    return bound


def cost_margin(slots: Array, costs: Array) -> float:
    """Half the width of the 95% interval of the long-run cost."""
    return float(margin(batch_means(slots, costs, COST_BATCHES)))
