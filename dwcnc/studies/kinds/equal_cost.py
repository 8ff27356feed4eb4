"""A comparison at equal cost: a sweep that searches for the V at which each case has a given cost.

Cost falls as V rises, until a run cannot settle.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

from dwcnc.errors import InputError
from dwcnc.model.network import build_network
from dwcnc.optimum.sites import with_planned_sites
from dwcnc.policies.selection import picked_v
from dwcnc.scenario.display import PLAIN, Scale
from dwcnc.scenario.resolve import resolve
from dwcnc.studies.design import Design, Setting, loaded
from dwcnc.studies.grid import cell_text
from dwcnc.studies.kinds.sweep import sweep_findings
from dwcnc.studies.measures import OK, Row
from dwcnc.studies.runner import Runner, Venue, run_study
from dwcnc.studies.samples import Sample, paired
from dwcnc.studies.stored import Sweep

TOLERANCE = 0.0025
"""A cost within this share of the target matches it."""
MOST_TRIES = 14
STEP = 4
STEPS_BEFORE_ZERO = 4
"""After this many settled tries that are too cheap, or twice as many of any kind, try V = 0."""


def compare_at_equal_cost(design: Design, venue: Venue, cost: float | None) -> Sweep:
    """At the stated `cost`, or else at that of the first case."""
    if "policy.v" in design.settings[0].values:
        raise InputError("a comparison at equal cost searches for V, so it cannot have a grid over policy.v")
    if cost is not None and not 0 < cost < math.inf:
        raise InputError(f"cost must be a finite number above 0; got {cost}")
    conversions = [each.conversion for each in design.settings]
    if len({each.slot_seconds for each in conversions if each and each.costs_are_energy}) > 1:
        raise InputError(
            "equal cost in a slot is not equal power if slots differ: use one units.slot_seconds"
        )
    aim = {"equal_cost": cost}
    return run_study(
        "compare", design, lambda runner: sweep_findings(runner, *_match_costs(runner, cost)), venue, aim
    )


@dataclass(frozen=True)
class Try:
    v: float
    cost: float | None
    flag: str


@dataclass
class CostSearch:
    """For one case. It runs nothing itself: it is told each try, and names the next V."""

    target: float
    tries: list[Try] = field(default_factory=list)

    def best(self) -> Try:
        """The try that matches, or the lowest settled V that comes about as close as any, or the first."""
        closest = min(self._settled(), key=self._miss, default=self.tries[0])
        slack = TOLERANCE * self.target
        if self._miss(closest) <= slack:
            return closest
        near = [each for each in self._settled() if self._miss(each) <= self._miss(closest) + slack]
        return min(near, key=lambda each: each.v, default=closest)

    def matched(self) -> bool:
        return self.best().flag == OK and self._miss(self.best()) <= TOLERANCE * self.target

    def next_v(self) -> float | None:
        """None once there is a match, or no hope of one."""
        last = self.tries[-1]
        hopeless = last.flag == "failed" or (last.flag == "unstable" and not self._settled()) or self._flat()
        if self.matched() or hopeless or len(self.tries) >= MOST_TRIES:
            return None
        dear, beyond = self._bracket()
        if beyond is None:
            assert dear
            return dear.v * STEP or 1.0
        if not beyond.v:
            return None
        if dear is None and (
            len(self._settled()) >= STEPS_BEFORE_ZERO or len(self.tries) >= 2 * STEPS_BEFORE_ZERO
        ):
            return 0.0
        if dear is None or not dear.v:
            return _rounded(beyond.v / STEP)
        if beyond.v / dear.v < (1.01 if beyond.flag == OK else 1.2):
            return None
        share = 0.5
        if beyond.flag == OK and dear.cost is not None and beyond.cost is not None:
            share = min(0.85, max(0.15, (dear.cost - self.target) / (dear.cost - beyond.cost)))
        return _rounded(dear.v * (beyond.v / dear.v) ** share)

    def unsettled_v(self) -> float | None:
        """The next V to try, if a match failed because a V did not settle."""
        beyond = self._bracket()[1]
        return (
            _rounded(beyond.v * STEP)
            if beyond and beyond.flag == "unsettled" and not self.matched()
            else None
        )

    def note(self, costs: Scale = PLAIN.cost) -> str:
        best, last, (dear, beyond) = self.best(), self.tries[-1], self._bracket()
        closest = f"{costs.brief(best.cost)} at V = {cell_text(best.v)}"
        if self.matched():
            return f"It costs {closest}."
        cannot = f"It cannot reach a cost of {costs.brief(self.target)}"
        if last.flag == "failed":
            return f"The search ended at V = {cell_text(last.v)}, where a run failed."
        if not self._settled():
            cause = (
                "is unstable" if last.flag == "unstable" else "settles at no V that was tried; run more slots"
            )
            return f"{cannot}: it {cause}."
        if self._flat():
            return f"{cannot}: it costs {costs.brief(best.cost)} whatever V is."
        if dear is None:
            return f"{cannot}: it is cheaper at every V that settled. The closest is {closest}."
        if beyond is None:
            return f"{cannot}: it is dearer up to V = {cell_text(dear.v)}. The closest is {closest}."
        if beyond.flag != OK:
            return (
                f"{cannot} in runs of this length: the closest is {closest}, "
                f"and at V = {cell_text(beyond.v)} it does not settle. More slots may get it closer."
            )
        return (
            f"{cannot}: its cost jumps from {costs.brief(dear.cost)} at V = {cell_text(dear.v)} "
            f"to {costs.brief(beyond.cost)} at V = {cell_text(beyond.v)}."
        )

    def _settled(self) -> list[Try]:
        return [each for each in self.tries if each.flag == OK]

    def _miss(self, tried: Try) -> float:
        return math.inf if tried.cost is None else abs(tried.cost - self.target)

    def _flat(self) -> bool:
        """The policy takes no notice of V."""
        costs = {each.cost for each in self.tries}
        return len(self.tries) >= 4 and len(costs) == 1 and (len(self._settled()) >= 4 or costs != {0})

    def _bracket(self) -> tuple[Try | None, Try | None]:
        """The largest V that is too dear, and the next above it, which is too cheap or has not settled."""
        too_dear = [each for each in self._settled() if each.cost is not None and each.cost > self.target]
        dear = max(too_dear, key=lambda each: each.v, default=None)
        above = [each for each in self.tries if dear is None or each.v > dear.v]
        return dear, min(above, key=lambda each: each.v, default=None)


def _match_costs(runner: Runner, stated: float | None) -> tuple[list[Sample], list[Row]]:
    """The sample of each setting at the V found for it, and a row on each search.

    The target is the `stated` cost, or else that of the first case at its own V. Under `slots: auto`,
    a search that met a V too slow to settle is made again with longer runs.
    """
    while True:
        samples, searches = _search(runner, stated)
        length = runner.folder.head["slots"]
        runner.find_length(
            [
                runner.asked.settings[i].at_v(v)
                for i, search in searches.items()
                if search and (v := search.unsettled_v()) is not None
            ]
        )
        if runner.folder.head["slots"] == length:
            return samples, [_row(samples[i].setting, search, samples) for i, search in searches.items()]


def _search(runner: Runner, stated: float | None) -> tuple[list[Sample], dict[int, CostSearch | None]]:
    settings = runner.design.settings
    samples = runner.run([each.at_v(_own_v(each)) for each in settings])
    targets: dict[int, float | None] = dict.fromkeys(range(len(samples)), stated)
    if stated is None:
        firsts = [first.means for _, first in paired(samples)]
        start = len(samples) - len(firsts)
        targets = {i: row["cost"] if row["flag"] == OK else None for i, row in enumerate(firsts, start)}
    searches = {
        i: CostSearch(cost, [_try(samples[i], samples[i])]) for i, cost in targets.items() if cost is not None
    }
    while due := {i: v for i, search in searches.items() if (v := search.next_v()) is not None}:
        for i, sample in zip(due, runner.run([settings[i].at_v(v) for i, v in due.items()]), strict=True):
            searches[i].tries.append(_try(sample, samples[i]))
    for i, search in searches.items():
        samples[i] = runner.sample(settings[i].at_v(search.best().v))
    return samples, {i: searches.get(i) for i in targets}


def _own_v(setting: Setting) -> float:
    """For `auto`, the V that a run would pick."""
    if (v := setting.scenario["policy"]["v"]) != "auto":
        return cast(float, v)
    with loaded(setting) as scenario:
        topology = with_planned_sites(resolve(scenario))
        return picked_v(scenario.policy.name, build_network(topology, scenario.seed), topology)


def _try(sample: Sample, start: Sample) -> Try:
    """A V that saves cost by delivering less than the search's `start` did has not quite settled."""
    row, usual = sample.means, min(1, start.means["delivered"] or 0)
    falls_short = row["flag"] == OK and (row["delivered"] or 0) < usual - 2 * TOLERANCE
    return Try(row["policy.v"], row["cost"], "unsettled" if falls_short else row["flag"])


def _rounded(v: float) -> float:
    return float(f"{v:.4g}")


def _row(setting: Setting, search: CostSearch | None, samples: Sequence[Sample]) -> Row:
    no_target = f"There is no cost to match, since {samples[0].setting.case} has no settled cost."
    return {
        "case": setting.case,
        **setting.values,
        "target": search.target if search else None,
        "matched": search.matched() if search else False,
        "tries": len(search.tries) if search else 0,
        "note": search.note(setting.display.cost) if search else no_target,
    }
