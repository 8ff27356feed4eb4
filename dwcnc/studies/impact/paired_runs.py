"""One seed of a failure study: a run without faults, and runs that branch off from it at the first."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dwcnc.errors import Error
from dwcnc.jit.arrays import Array
from dwcnc.model.faults.events import Event
from dwcnc.scenario.topology import QUANTA_PER_UNIT
from dwcnc.studies.impact.episodes import Episode
from dwcnc.studies.impact.totals import encoded
from dwcnc.studies.over_time import AIR_BYTES, drawn_of
from dwcnc.studies.point import NAMED_SINCE, Point, Record, short_hash, unpacked

_BY_LIMITS = ("refused", "overflow", "expired")


@dataclass(frozen=True)
class Branch:
    """One set of faults. There is one for each node that is crashed in turn, and else just one."""

    planned: list[dict[str, Any]]
    """The faults as a scenario states them, for a cluster."""
    events: list[Event]
    episodes: list[Episode]


@dataclass(frozen=True)
class PairedPoint(Point):
    """Its record has the summary of the run without faults, and the totals of all runs."""

    branches: tuple[Branch, ...] = ()
    edges: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        events = [[*map(asdict, branch.events)] for branch in self.branches]
        return short_hash([self.scenario, self.seed, self.engine, NAMED_SINCE, events, self.edges])

    def run(self, scratch: Path) -> Record:
        from dwcnc.engine.driver import result_of
        from dwcnc.engine.simulation import Simulator
        from dwcnc.optimum.cheap_bound import cheap_bound
        from dwcnc.results.experiment import Outcome

        def follow(simulation: Simulator, edges: tuple[int, ...]) -> list[Array]:
            """The sums of the series, which stay true however its rows are broken or merged."""
            totals = []
            for edge in edges:
                while simulation.slot < edge:
                    simulation.advance_window(edge)
                rows = simulation.recorder.series
                totals.append(rows.view(float).reshape(-1, rows.itemsize // 8).sum(axis=0).view(rows.dtype))
            return totals

        scenario: dict[str, Any] = unpacked(self.scenario, self.traces, scratch) | {"faults": []}
        experiment = self.experiment_of(scenario)
        calm, fork = Simulator(experiment), self.edges.index(self.branches[0].episodes[0].slot) + 1
        shared = follow(calm, self.edges[:fork])
        saved = calm.save()
        totals = shared + follow(calm, self.edges[fork:])
        calm.gather_tags()
        bound = cheap_bound(experiment.scenario, experiment.topology)
        result = result_of(None, calm.recorder, Outcome("fast", "finished", None, None, bound=bound))
        names = [*drawn_of(map(str, result.series)), "tags"]
        tables: dict[str, Any] = {"columns": names, "without": _packed(totals, names), "with": []}
        for branch in self.branches:
            struck = Simulator(experiment, branch.events).restore(saved)
            totals = shared + follow(struck, self.edges[fork:])
            losses = [(event, quanta) for event, quanta in struck.recorder.faults if quanta]
            lost = [
                sum(quanta for event, quanta in losses if episode.caused(event)) / QUANTA_PER_UNIT
                for episode in branch.episodes
            ]
            run: dict[str, Any] = {"digest": struck.recorder.digest, "lost": lost}
            run["totals"] = _packed(totals, names)
            if experiment.topology.has_limits:
                ours, theirs = (each.recorder.ledger | each.recorder.lost_by for each in (struck, calm))
                run["dropped"] = {key: (ours[key] - theirs[key]) / QUANTA_PER_UNIT for key in _BY_LIMITS}
            tables["with"].append(run)
        record = Record(result.summary, tables)
        if self.engine == "cluster":
            self._confirm(record, scenario, scratch)
        return record

    def _confirm(self, record: Record, scenario: dict[str, Any], scratch: Path) -> None:
        """A cluster cannot branch. It makes each run with faults in full, and must reach the same digest."""
        for index, (branch, run) in enumerate(zip(self.branches, record.tables["with"], strict=True)):
            digest = self.result_of(scenario | {"faults": branch.planned}, scratch / f"run{index}").digest
            if digest != run["digest"]:
                raise Error(f"the cluster's digest is {digest}, and the fast engine's {run['digest']}")


def _packed(totals: list[Array], names: list[str]) -> str:
    sums = np.concatenate(totals)
    columns = {name: sums[name] for name in names if name in (sums.dtype.names or ())} | {
        "throughput": sums["delivered"] / QUANTA_PER_UNIT,
        "delay_mean": sums["weighted_delay"],
        "tags": sums["tag_weight"],
    }
    columns["control_air_bytes"] = sum(columns[name] for name in columns if name.endswith(AIR_BYTES))
    return encoded(np.column_stack([columns[name] for name in names]))
