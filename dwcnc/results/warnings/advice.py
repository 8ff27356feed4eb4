"""Which way to move a V that is far off.

It takes two things: a sign in the run itself, and a V that is far from what the scenario's scales suggest.
A sign alone may have another cause, such as a weak policy or a short run, and a V alone may do no harm.
"""

from dwcnc.policies.adaptive.planning import picked_v
from dwcnc.policies.scales import suitable_v
from dwcnc.results.phrases import missed_demands
from dwcnc.results.warnings import Facts
from dwcnc.results.warnings.run import ALMOST_NOTHING, NEARLY_ALL, Run
from dwcnc.text import delivered_share

FAR, VERY_FAR = 3, 10
"""Factors of V."""
WIDE_GAP = 0.1
WIDE_LOOSE_GAP = 0.5
"""Above a least cost that this run may have no way to reach, as with deadlines or faults."""


class Tuning:
    """A run as the table of advice reads it."""

    def __init__(self, run: Run) -> None:
        self.run, self.v = run, run.experiment.v
        self._is_adaptive = run.scenario.policy.name == "adaptive"
        self._drops_late = any(flow.drops for flow in run.topology.flows)
        has_buffers = any(node.buffer for node in run.topology.nodes)
        self._may_choke = (self._drops_late or has_buffers) and not self._is_adaptive
        """Plain backpressure moves nothing if data is dropped before its queues are long enough."""

    def too_high(self) -> Facts | None:
        if not (sign := self._data_waits()) or not self._resources_idle():
            return None
        suitable, better = self._suitable_and_to_try()
        if self._has_choked():
            better = min(better, float(f"{min(self.v, suitable) / (FAR + 1):.2g}"))
        return {"sign": sign, "better": better} if better and self.v >= FAR * better else None

    def too_low(self) -> Facts | None:
        run, bound = self.run, self.run.bound
        least = bound.get("min_cost_on_time", bound["min_cost"])
        if self._data_waits() or run.stability.growing or self._may_choke or not least:
            return None
        times = run.summary["cost"] / least
        if bound["gap"] is not None and not run.topology.timed_flows:
            is_dear, far, sign = bound["gap_low"] > WIDE_GAP, FAR, f"{bound['gap']:.0%} above the least"
        else:
            is_dear, far, sign = times > 1 + WIDE_LOOSE_GAP, VERY_FAR, f"{times:.1f} times the bound's"
        if not is_dear or (better := self._suitable_and_to_try()[1]) <= far * self.v:
            return None
        price = "" if self._is_adaptive else " Queues will be longer, and slower to settle."
        return {"sign": sign, "better": better, "price": price}

    def _data_waits(self) -> str | None:
        run, on_time = self.run, self.run.summary["on_time"]
        if run.is_filling:
            return "queues that do not settle"
        if run.falls_short():
            return f"only {delivered_share(run.summary)}"
        return f"only {on_time:.1%} on time" if self._is_late() else None

    def _is_late(self) -> bool:
        """Far too little is on time for some demand."""
        missed = missed_demands(self.run.summary)
        return any(
            each["on_time"] is not None and each["on_time"] < NEARLY_ALL * each["required"] for each in missed
        )

    def _resources_idle(self) -> bool:
        """A run that is still filling has no measured slots, so all of it counts."""
        run, books = self.run, self.run.recorder
        tally, slots = (books.whole(), run.slots) if run.is_filling else (books.measured(), run.measured)
        return bool(tally.busy.sum(axis=-1).max() < NEARLY_ALL * slots)

    def _has_choked(self) -> bool:
        run, ledger = self.run, self.run.summary["ledger"]
        if not (self._may_choke and run.offered):
            return False
        dropped = ledger["lost"] + ledger["refused"] > ledger["queued"] and not run.faults
        idle = run.summary["cost"] < (run.bound["min_cost"] or 0)
        return bool(dropped and idle and run.throughput < ALMOST_NOTHING * run.offered)

    def _suitable_and_to_try(self) -> tuple[float, float]:
        """Plain backpressure gets less, or its queues take too long to fill. Dropping keeps them short."""
        network, topology = self.run.experiment.network, self.run.topology
        suitable = picked_v(network, topology) if self._is_adaptive else suitable_v(network, topology, False)
        return suitable, suitable if self._drops_late or self._is_adaptive else suitable / 10
