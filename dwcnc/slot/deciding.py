"""Shows a policy its node and calls it, compiled or in plain Python, and says where it went wrong."""

import inspect
from collections.abc import Callable, Iterator
from typing import Any, cast

import numba
import numpy as np
from numba.extending import is_jitted

from dwcnc.errors import Error, InputError
from dwcnc.jit.arrays import lengths_of
from dwcnc.jit.compiled import address_of, inlined, machine_code
from dwcnc.jit.pinning import Pins, pin, repin
from dwcnc.model.air_rules import Bids
from dwcnc.model.network import table_of
from dwcnc.policies.adaptive.branches import value_branches
from dwcnc.policies.graphs import ADAPTIVE, DWCNC, weigh_branches
from dwcnc.policies.interface import LARGEST_VALUE, Policy
from dwcnc.policies.modules import users_line
from dwcnc.policies.view import (
    NO_NAMES,
    TEXT,
    WRITABLE,
    Decisions,
    Heard,
    Names,
    PlainView,
    View,
    new_scratch,
)
from dwcnc.scenario.topology import PROCESSOR, RADIO, WIRE
from dwcnc.slot.memory import GAUGES, World, present_rates


class PolicyFailure(Error):
    """Its message lacks the node and the slot, which the engine adds."""


class Views:
    """Each node's view of a world, for all its slots.

    `slot` is an array of no axes, which `pin` shows as a number. A view's axes follow the node's links, so a
    node has one for each number of links that it has had.
    """

    def __init__(self, world: World, policy: Policy, names: Names = NO_NAMES) -> None:
        self._world, self._policy, self._shared = world, policy, _shared(world, policy, names)
        self._radios = world.network.nodes["out_radios"]
        self._shown = self._radios.copy()
        self._known = {
            (n, links): _view(world, n, self._shared) for n, links in enumerate(self._shown.tolist())
        }
        self._pins: dict[tuple[int, int], Pins] = {}
        self._deciders: dict[tuple[int, int], Decider] = {}
        self.pinned = pin(list(self._known.values()))
        if world.work.splits.size:
            self.link_graph_steps()

    def link_graph_steps(self) -> None:
        """Compile or load those that the policy can call."""
        steps, view = self._shared["graph_steps"], pin(self[0])
        steps[DWCNC] = address_of(weigh_branches, view)
        if self._policy.base.name == "adaptive":
            steps[ADAPTIVE] = address_of(value_branches, view)

    def __getitem__(self, n: int) -> View:
        return self._known[n, self._shown.item(n)]

    def __len__(self) -> int:
        return len(self._shown)

    def __iter__(self) -> Iterator[View]:
        return map(self.__getitem__, range(len(self)))

    def decider(self, n: int) -> "Decider":
        if (key := (n, self._shown.item(n))) not in self._deciders:
            self._deciders[key] = Decider(self._policy, self._known[key])
        return self._deciders[key]

    def follow_links(self) -> None:
        """Call it after the world's links have changed."""
        changed = (self._shown != self._radios).nonzero()[0].tolist()
        self._shown[:] = self._radios
        for n in changed:
            if (key := (n, self._shown.item(n))) not in self._pins:
                self._known[key] = _view(self._world, n, self._shared)
                self._pins[key] = Pins(self._known[key])
            repin(self.pinned, n, self._pins[key])


def _shared(world: World, policy: Policy, names: Names) -> dict[str, Any]:
    """The fields that are the same at every node."""
    network, defaults = world.network, policy.defaults
    return names._asdict() | {
        **{
            name: getattr(network, name)
            for name in ("complexity", "operations", "outputs", "parameters", "most")
        },
        "scaling": np.where(network.complexity, network.outputs["ratio"].sum(axis=1), 1.0),
        "graph_steps": np.zeros(2, np.int64),
        "base_key": policy.base_key,
        "parameter_names": np.array(list(defaults), TEXT),
        "parameter_ends": np.cumsum([0, *map(np.size, defaults.values())]),
        "scratch": new_scratch(lengths_of(network)),
    }


def _view(world: World, n: int, shared: dict[str, Any]) -> View:
    network, state, work = world.network, world.state, world.work
    node, levels = network.nodes[n], network.resources[n]["levels"]
    links, every, rates = node["out_radios"], node["out_links"], present_rates(world, n)
    usable, receivers, heard, reports = (
        work.usable[n],
        network.receivers[n],
        state.heard[n],
        state.heard_announced[n],
    )
    full, open_backlog, costs = shared["scratch"].nobody_full, heard, network.costs[n]
    if network.buffers.size:
        full, open_backlog = work.neighbor_full[n], work.open_backlog[n]
    none = shared["scratch"]
    frames = (
        none.no_frames,
        none.nothing_decoded[0],
        none.nothing_begun[: len(levels)],
        none.nothing_decoded[:links],
    )
    if network.framing.size:
        frames = work.frames[n], work.frame_size[n], work.begun[n], state.decoded[n, :links]
    bids = Bids(work.bids_made[n], work.bids[n], work.offers[n])
    told = weighed = Heard(usable[:every], open_backlog[:every], reports[:every], receivers[:every])
    if work.splits.size:
        weighed = told._replace(
            backlog=work.weighed_backlog[n, :every], report=work.weighed_reports[n, :every]
        )
    own = work.allocations[n], work.shares[n], work.orders[n], work.passed_over[n]
    return View(
        slot=cast(int, work.slot.reshape(())),
        **{name: cast(Any, work.gauges[n, index, ...]) for index, name in enumerate(GAUGES)},
        v=network.rules[0]["v"],
        node=node["index"],
        key=node["policy_key"],
        backlog=work.backlog[n],
        neighbor_backlog=heard[:links],
        usable=usable[:links],
        neighbors=receivers[:links],
        **rates._asdict(),
        joint_probability=work.joint_probability[n, : node["joint_states"]],
        nominal_piece_ends=network.piece_ends[n][tuple(map(slice, rates.piece_ends.shape))].copy(),
        transmission_cost=costs[RADIO, : levels[RADIO]],
        ops=network.ops[n, : levels[PROCESSOR]],
        processing_cost=costs[PROCESSOR, : levels[PROCESSOR]],
        can_process=network.can_process[n],
        leaves_here=network.leaves_here[n],
        state=state.policy[n],
        report=state.announced[n],
        neighbor_report=reports[:links],
        neighbor_full=full[:links],
        expiring=work.expiring[n],
        **dict(zip(("frames", "frame_size", "begun", "decoded"), frames, strict=True)),
        wire_full=full[links:every],
        may_process=work.may_process[n],
        wire_neighbors=receivers[links:every],
        wire_usable=usable[links:every],
        wire_backlog=heard[links:every],
        wire_report=reports[links:every],
        wire_rate=network.wire_rates[n],
        wire_cost=costs[WIRE:, 0].copy(),
        wire_latency=network.out_wires[n]["latency"].copy(),
        heard=weighed,
        told=told,
        made_backlog=(work.made_backlog if work.splits.size else work.backlog)[n],
        bidding=node["bidding"],
        resources=network.resources[n],
        costs=costs,
        table=table_of(network, n),
        **shared,
        decisions=Decisions(*own, work.splits[n], work.parts[n], bids),
    )


@inlined
def check_report(view: View) -> None:
    for value in view.report:
        if not abs(value) <= LARGEST_VALUE:
            raise ValueError("a value in the report must be finite, and at most 1e15 in size")


def compile_policy(policy: Policy, view: View) -> Callable[[View], None] | None:
    """Its machine code for a pinned view, or None if it is plain Python."""
    if not is_jitted(policy.decide):
        return None
    try:
        code = machine_code(policy.decide, view)
    except (numba.core.errors.NumbaError, RuntimeError) as error:
        raise InputError(f"Numba cannot compile the policy {policy.name!r}: {error}") from None
    decide: Any = policy.decide
    if decide.overloads[(numba.typeof(view),)].signature.return_type != numba.types.none:
        raise InputError(f"the policy {policy.name!r}: {_RETURNS}")
    return code


class Decider:
    """One node's policy, called from Python."""

    def __init__(self, policy: Policy, view: View) -> None:
        self._policy, self._pinned = policy, pin(view)
        self._decide: Callable[[View], object] = policy.decide
        self._code = compile_policy(policy, self._pinned)
        self._guarded = View(*(_guard(name, value) for name, value in view._asdict().items()))
        self._reports = len(view.report) > 0

    def __call__(self, slot: int) -> None:
        try:
            if self._code:
                self._code(self._pinned)
            elif self._decide(self.view(slot)) is not None:
                raise TypeError(_RETURNS)
            if self._reports and not abs(self._guarded.report).max() <= LARGEST_VALUE:
                check_report(self._guarded)
        except (Exception, SystemExit) as error:
            raise self.failure(error, slot) from None

    def view(self, slot: int) -> PlainView:
        guarded: Any = self._guarded
        view = PlainView(
            slot, guarded.room.item(), guarded.charge.item(), guarded.energy_price.item(), *guarded[4:]
        )
        view.pinned = self._pinned
        return view

    def failure(self, error: BaseException, slot: int) -> PolicyFailure:
        """Compiled code keeps no line numbers, so it is run once more as Python to find the line."""
        function = getattr(self._policy.decide, "py_func", self._policy.decide)
        filename = getattr(getattr(inspect.unwrap(function), "__code__", None), "co_filename", "")
        if self._code:
            self._guarded.decisions.allocations.fill(0)
            self._guarded.decisions.bids.made.fill(0)
            try:
                function(self.view(slot))
            except Exception as again:
                error = again if isinstance(again, type(error)) else error
        place = users_line(error, filename) or f"policy {self._policy.name!r}: "
        return PolicyFailure(f"{place}{type(error).__name__}: {error}")


_RETURNS = "`decide` must return nothing: it hands its decisions to `process` and `transmit`"


def _guard(name: str, value: Any) -> Any:
    if name in WRITABLE:
        return value
    if not isinstance(value, np.ndarray):
        return value.item() if hasattr(value, "item") else value
    value = value.view()
    value.flags.writeable = False
    return value
