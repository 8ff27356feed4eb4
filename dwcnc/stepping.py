"""A run on the fast engine that its caller steps, and decides for. docs/stepping.md is the manual."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Literal, Self, get_args

from dwcnc.api import Folder, Source, load_with
from dwcnc.engine.driver import result_of
from dwcnc.engine.stepper import Step, Stepper
from dwcnc.errors import BadDecision, InputError
from dwcnc.model.faults.events import Kind
from dwcnc.model.faults.requests import commanded_event
from dwcnc.optimum.cheap_bound import cheap_bound
from dwcnc.policies.interface import Policy
from dwcnc.policies.programs import AppSource, PolicySource
from dwcnc.policies.view import View
from dwcnc.policy import builtin
from dwcnc.results.directory import STEPPED, RunDirectory
from dwcnc.results.experiment import Outcome
from dwcnc.results.fault_log import append_event
from dwcnc.results.preparing import prepare
from dwcnc.results.result import Result
from dwcnc.scenario.keys import unknown
from dwcnc.scenario.limits import MAX_MEAN_SLOTS, MAX_SLOTS
from dwcnc.scenario.scalars import argument, as_number, as_text, optional_path, whole_number
from dwcnc.slot.deciding import check_report

Target = str | int | Iterable[str | int]


class Simulation:
    """In each slot: take the `views`, decide on them as a policy does, and `step`.

    It takes the arguments of `simulate`, but calls no policy by itself. `result` writes to `out`.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        slots: int | Literal["forever"] | None = None,
        seed: int | None = None,
        warmup: int | None = None,
        overrides: Mapping[str, object] | None = None,
        policy: PolicySource | None = None,
        app: AppSource | None = None,
        out: Folder | None = None,
    ) -> None:
        folder = optional_path("out", out)
        experiment = prepare(
            load_with(scenario, overrides, slots=slots, seed=seed, warmup=warmup), policy, app=app
        )
        self._stepper, self._naming = Stepper(experiment), STEPPED
        self._directory = RunDirectory.create(experiment, folder, "fast", stepped=True) if folder else None
        if folder:
            self._stepper.recorder.frames.keep_rows(folder=folder)

    @classmethod
    def _of(cls, stepper: Stepper, naming: dict[str, str | None]) -> Self:
        """`naming` is what its summary says of who decided."""
        simulation = cls.__new__(cls)
        simulation._stepper, simulation._directory, simulation._naming = stepper, None, naming
        return simulation

    @property
    def slot(self) -> int:
        """The slot that `step` will run."""
        return self._stepper.slot

    @property
    def policy(self) -> Policy:
        """The one that the views are made for: they have its parameters, state and report."""
        experiment = self._stepper.experiment
        return experiment.policy if experiment.program else builtin(experiment.policy.name)

    def views(self) -> dict[str, View]:
        """The view of each node that is up, by id. They hold until `step`, or until a `fault`."""
        stepper, views = self._open(), dict[str, View]()
        for n in stepper.world.state.status["awake"].nonzero()[0].tolist():
            views[stepper.ids[n]] = view = stepper.views.decider(n).view(stepper.slot)
            view.place = stepper.place(n)
        return views

    def step(self) -> Step:
        """Carry out the decisions. A resource that has none stays idle."""
        stepper = self._open()
        for n, view in enumerate(stepper.views if stepper.world.state.announced.size else ()):
            try:
                check_report(view)
            except ValueError as error:
                raise BadDecision(f"{stepper.place(n)}: {error}") from None
        step = stepper.close()
        stepper.forget_decisions()
        return step

    def fault(
        self,
        kind: Kind,
        *targets: Target,
        duration: int | None = None,
        mean_up_slots: float | None = None,
        mean_down_slots: float | None = None,
    ) -> None:
        """As `dwcnc fault`, from this slot on. A target is a node's id, or a list of ids: a group or a link.

        Decisions that were already made in this slot are forgotten.
        """
        self._check_going()
        if kind not in get_args(Kind):
            raise InputError(unknown("kind of fault", str(kind), get_args(Kind)))
        if duration is not None:
            if kind == "restore":
                raise InputError("a restore has no duration")
            duration = whole_number("duration", duration, 1, MAX_SLOTS)
        names = [argument("target", _joined, target) for target in targets]
        means = _churn_means(kind, mean_up_slots, mean_down_slots)
        topology = self._stepper.experiment.topology
        asked = replace(commanded_event(topology, kind, names, duration, means), slot=self.slot)
        if not (event := self._stepper.narrowed(asked) if kind == "restore" else asked):
            raise InputError(
                "nothing to restore there: name a link by both its nodes, or nothing to restore all"
            )
        if self._directory:
            append_event(self._directory.path, event, topology)
        self._stepper.inject(event)

    def copy(self) -> Self:
        """A simulation of its own from here on, which meets the same draws, and stores nothing."""
        return self._of(self._stepper.copy(), self._naming)

    __copy__ = copy

    def __deepcopy__(self, memo: object) -> Self:
        return self.copy()

    def result(self) -> Result:
        """Of the slots so far. The simulation can go on afterwards."""
        ended, experiment = self._stepper.closed_copy(), self._stepper.experiment
        ended.advance(ended.slot)
        bound = cheap_bound(experiment.scenario, experiment.topology)
        state: Literal["finished", "interrupted"] = (
            "finished" if self.slot == experiment.slots else "interrupted"
        )
        outcome = Outcome("fast", state, None, None, bound=bound)
        if self._directory:
            self._directory.write_results(ended.recorder, outcome, stepped=True)
        result = result_of(self._directory, ended.recorder, outcome)
        result.summary |= self._naming
        return result

    def __repr__(self) -> str:
        return f"<Simulation of {self._stepper.experiment.scenario.name}, at slot {self.slot:,}>"

    def _open(self) -> Stepper:
        self._check_going()
        if not self._stepper.is_open and (late := self._stepper.forget_decisions()):
            raise InputError(
                f"node {late[0]!r} was given a decision on an old view: call `views` after each step"
            )
        self._stepper.open()
        return self._stepper

    def _check_going(self) -> None:
        if self.slot == self._stepper.experiment.slots:
            raise InputError(f"the run has ended, after {self.slot:,} slots: give more `slots`, or 'forever'")


def _joined(target: object) -> str:
    is_group = isinstance(target, Iterable) and not isinstance(target, str | bytes)
    return ",".join(map(as_text, target)) if is_group else as_text(target)  # type: ignore[call-overload]


def _churn_means(kind: Kind, up: object, down: object) -> tuple[float, float] | None:
    if kind != "churn":
        if (up, down) != (None, None):
            raise InputError("mean_up_slots and mean_down_slots are only for churn")
        return None
    means = argument("mean_up_slots", as_number, up), argument("mean_down_slots", as_number, down)
    if not all(1 <= mean <= MAX_MEAN_SLOTS for mean in means):
        raise InputError(f"churn needs mean_up_slots and mean_down_slots from 1 to {MAX_MEAN_SLOTS:g}")
    return means
