"""Tries a user's policy briefly, to see if it decides from its view alone.

The fast engine calls one copy of a policy for all nodes. A cluster loads it anew in each node, and repeats
calls after a fault. So the calls of a short run are made again: on a new copy of the policy, and backwards.
"""

import contextlib
import os
import pickle
import random
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from dwcnc.engine.simulation import Simulator
from dwcnc.policies.interface import Policy
from dwcnc.policies.modules import PREFIX
from dwcnc.policies.programs import Program
from dwcnc.policies.view import WRITABLE, View
from dwcnc.results.experiment import Experiment
from dwcnc.slot.deciding import Decider, PolicyFailure
from dwcnc.text import listed

SLOTS, SECONDS = 300, 5.0
"""A trial ends at whichever comes first."""
_MOST_BYTES = 2**27
_CODE = (".py", ".pyc", ".nbi", ".nbc")  # the last two are Numba's cache


@dataclass(frozen=True)
class Verdict:
    slots: int
    disagreement: str | None
    """Why the engines would disagree, if that was seen."""
    warnings: list[str]


class _Call(NamedTuple):
    slot: int
    node: str
    before: View
    outcome: bytes


def try_policy(experiment: Experiment) -> Verdict:
    """Raises Error if the policy fails."""
    assert experiment.program
    program, simulator = experiment.program, Simulator(experiment)
    modules = [module for name, module in sys.modules.items() if name.startswith(PREFIX)]  # not later imports
    variables, generators = _variables(program.policy, modules), _generators()
    calls, written = _record(simulator)
    after = _variables(program.policy, modules)
    changed = [name for name, value in after.items() if variables.get(name) != value]
    used = [name for name, state in _generators().items() if generators[name] != state]
    signs = [
        *([f"keeps state outside view.state, in {listed(changed, 5)}"] if changed else []),
        *([f"draws from {' and '.join(used)}, and not with draw(view, index)"] if used else []),
    ]
    with _files_read(program) as undeclared:
        differing = _first_to_differ(pickle.loads(pickle.dumps(program)), calls)
    warnings = [
        f"The policy reads {name}, which is not among its `files`: it is not hashed, and will not travel."
        for name in sorted(undeclared)
    ]
    if written:
        return Verdict(
            simulator.slot, f"It writes to view.{written}, and may only to state and report.", warnings
        )
    if differing:
        cause = (
            "; and it ".join(signs) or "keeps state or draws outside its view, perhaps as its file is loaded"
        )
        place = f"node {differing.node!r} decided otherwise in slot {differing.slot:,}"
        return Verdict(simulator.slot, f"Shown the same view again, {place}. It {cause}.", warnings)
    warnings += (f"The policy {sign}. If that ever sways a decision, the engines disagree." for sign in signs)
    return Verdict(simulator.slot, None, warnings)


def _record(simulator: Simulator) -> tuple[list[_Call], str | None]:
    """Its calls, and the field of a view that it should not have written. Only compiled code can."""
    experiment, calls, size = simulator.experiment, list[_Call](), 0
    ends_at = time.monotonic() + SECONDS
    while simulator.slot < min(SLOTS, experiment.slots or SLOTS):
        for n in simulator.observe():
            view, slot, node = simulator.views[n], simulator.slot, experiment.topology.nodes[n].id
            before = _copy(view)
            try:
                simulator.views.decider(n)(slot)
            except PolicyFailure as failure:
                raise PolicyFailure(f"node {node!r} failed in slot {slot}: {failure}") from None
            for name, old, new in zip(View._fields, before, view, strict=True):
                if isinstance(new, np.ndarray) and name not in WRITABLE and old is not new:
                    size += new.nbytes
                    if old.tobytes() != new.tobytes():
                        return calls, name
            if size < _MOST_BYTES:
                calls.append(_Call(slot, node, before, _outcome(view)))
        simulator.apply()
        if size >= _MOST_BYTES or (time.monotonic() > ends_at and simulator.slot > 2):
            break
    return calls, None


def _first_to_differ(fresh: Program, calls: list[_Call]) -> _Call | None:
    for call in reversed(calls):
        try:
            Decider(fresh.policy, call.before)(call.slot)
        except PolicyFailure:
            return call
        if _outcome(call.before) != call.outcome:
            return call
    return None


def _copy(fields: Any) -> Any:
    """Names and scratch are shared."""
    if isinstance(fields, tuple):
        named: Any = fields
        return named._make(
            each if name == "scratch" else _copy(each) for name, each in named._asdict().items()
        )
    return fields.copy() if isinstance(fields, np.ndarray) and fields.dtype.kind != "U" else fields


def _outcome(view: View) -> bytes:
    *decisions, bids = view.decisions
    return b"".join(each.tobytes() for each in (view.state, view.report, *decisions, *bids))


def _generators() -> dict[str, bytes]:
    return {"random": pickle.dumps(random.getstate()), "numpy.random": pickle.dumps(np.random.get_state())}


def _variables(policy: Policy, modules: list[ModuleType]) -> dict[str, object]:
    """What the policy's modules and functions hold, in a form that can be compared later."""
    found: dict[str, object] = {}
    for module in modules:
        found |= {key: value for key, value in vars(module).items() if not key.startswith("__")}
    found["decide"] = getattr(policy.decide, "__self__", policy.decide)
    for name, value in list(found.items()):
        if isinstance(value, FunctionType) and not value.__module__.startswith("dwcnc."):
            found[name] = value.__defaults__, value.__kwdefaults__, vars(value)
            for key, cell in zip(value.__code__.co_freevars, value.__closure__ or (), strict=True):
                with contextlib.suppress(ValueError):
                    found[key] = cell.cell_contents
    return {name: _snapshot(value) for name, value in found.items()}


def _snapshot(value: object) -> object:
    if isinstance(value, ModuleType | Policy) or type(value).__module__.startswith("numba"):
        return None
    try:
        return pickle.dumps(value)
    except Exception:  # pickling a user's object can raise anything
        return None


@contextlib.contextmanager
def _files_read(program: Program) -> Iterator[set[str]]:
    """After the block, the set has the data in the policy's folder that was read and is not declared."""
    opened, undeclared, listens = set[str](), set[str](), True

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if listens and event == "open" and isinstance(arguments[0], str | Path):
            opened.update([] if arguments[2] & (os.O_WRONLY | os.O_RDWR) else [str(arguments[0])])

    sys.addaudithook(note)
    try:
        yield undeclared
    finally:
        listens = False  # Python cannot remove a hook
    folder = Path(program.filename).parent
    for path in (Path(each).absolute() for each in opened):
        is_data = path.is_file() and path.suffix not in _CODE and not path.is_relative_to(sys.prefix)
        if is_data and folder in path.parents and "/." not in f"/{path.relative_to(folder)}":
            undeclared.add(str(path.relative_to(folder)))
    undeclared.difference_update(program.files)
