"""A scenario made ready to run, and how its run went."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

from dwcnc.apps.fitting import Fitted
from dwcnc.model.faults.events import Event
from dwcnc.model.faults.requests import planned_events
from dwcnc.model.faults.timeline import Timeline
from dwcnc.model.network import Network
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import Program
from dwcnc.scenario.control import usual_amount, written_out
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology

FIRST_LENGTH = 2000
"""The slots that `auto` tries first, and that it stands for where no pilot can run, as in a stepped run."""

Unsettled = Literal["filling", "overloaded"] | None
"""What a pilot found if the queues did not settle: it reached its cap, or they grow without end."""

Limits = dict[str, float | None]
"""The values of the bound, such as `min_cost` and `max_load`, that no policy can beat."""


class Length(NamedTuple):
    """What `slots: auto` comes to."""

    slots: int
    settled_by: int
    """The warm-up that the scenario needs without its faults."""
    unsettled: Unsettled
    until_spent: bool = False
    """The run ends with its first battery, which each seed spends at its own time."""


@dataclass(frozen=True)
class Experiment:
    scenario: Scenario
    """In bare numbers."""
    written: Scenario
    """With the units that its user wrote."""
    topology: Topology
    network: Network
    policy: Policy
    program: Program | None
    """Where the policy came from, if it is a user's."""
    scenario_warnings: tuple[str, ...]
    """Found before the run, since a trace's file may be gone by its end."""
    unsettled: Unsettled = None
    app: Fitted | None = None

    @property
    def slots(self) -> int | None:
        """None for a run that goes on until it is stopped."""
        return None if self.scenario.slots == "forever" else int(self.scenario.slots)

    @property
    def v(self) -> float:
        return float(self.scenario.policy.v)

    @property
    def warmup(self) -> int:
        if self.scenario.warmup is not None:
            return self.scenario.warmup
        half, fault = (self.slots or FIRST_LENGTH) // 2, first_timed_fault(self.scenario)
        return half if fault is None else min(half, fault)

    def resolved(self) -> Scenario:
        """The scenario as it was written, with nothing left to a default."""
        usual = usual_amount(self.topology.hops, self.topology.flows)
        given, full = self.written.control, written_out(self.scenario.control, usual)
        backlog = full.backlog.model_copy(
            update={key: value for key, value in given.backlog if value is not None}
        )
        control = given.model_copy(update={"backlog": backlog, "feedback": full.feedback})
        warmup = self.warmup if self.written.warmup is None else self.written.warmup
        return self.written.model_copy(update={"warmup": warmup, "control": control})

    def timeline(self, logged: Iterable[Event] = ()) -> Timeline:
        """The scenario's faults, and after those of each slot the `logged` ones."""
        planned = planned_events(self.scenario, self.topology)
        return Timeline([*planned, *logged], self.network.nodes["key"].tolist())


@dataclass(frozen=True)
class Outcome:
    """What an engine knows about a run besides its books."""

    engine: Literal["cluster", "fast"]
    state: Literal["running", "finished", "interrupted", "failed"]
    slots_per_second: float | None
    startup_seconds: float | None
    emulator_messages: int | None = None
    emulator_bytes: int | None = None
    dropped: dict[str, int] | None = None
    phase_seconds: dict[str, float] | None = None
    warnings: tuple[str, ...] = ()
    bound: Limits | None = None
    """An engine waits for it only when a run ends in good order."""


def first_timed_fault(scenario: Scenario) -> int | None:
    """Its slot less the longest deadline, so that all it makes late counts. No default warm-up passes it.

    Churn has none, nor has what is out from start to end.
    """
    ahead = max((each.deadline or 0 for each in scenario.demands), default=0)
    timed = (each for each in scenario.faults if not each.churn and (each.slot or each.duration))
    return min((max(0, each.slot - ahead) for each in timed), default=None)
