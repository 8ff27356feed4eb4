"""The two figures that a summary or a report shows, where they are cheap to get. Each is found only once."""

import contextlib
import hashlib
import json
import math
import os
from functools import cache
from pathlib import Path
from typing import NamedTuple

from dwcnc.errors import Error
from dwcnc.jit.compiled import cache_folder
from dwcnc.optimum.allowance import Allowance
from dwcnc.optimum.demand import Demand, unit_demand
from dwcnc.optimum.joint_states import MOST_JOINT_STATES, count_joint_states
from dwcnc.optimum.solve import Optimum, can_carry, rounded
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import Topology, links_by_node


class Limits(NamedTuple):
    nodes: int
    weights: int
    """Links x commodities."""
    markov_weights: int
    """The same if any link has memory, with each link counted once for each joint state of its sender."""


SUMMARY_LIMITS = Limits(nodes=50, weights=20_000, markov_weights=5_000)
"""A run waits for its summary."""
REPORT_LIMITS = Limits(nodes=1_000, weights=250_000, markov_weights=5_000)

_MOST_REMEMBERED = 1024


class Figures(NamedTuple):
    min_cost: float | None = None
    max_load: float | None = None


_remembered: dict[str, Figures] = {}


def quick_figures(
    scenario: Scenario,
    topology: Topology,
    limits: Limits = SUMMARY_LIMITS,
    allowance: Allowance | None = None,
) -> Figures:
    """Exact values, or none."""
    if not _is_within(topology, limits):
        return Figures()
    demand = unit_demand(scenario, topology)
    key = _key(topology, demand, scenario.load)
    figures = _remembered.get(key) or _read(key)
    if figures is None:
        if allowance and allowance.is_spent:
            return Figures()
        try:
            figures = _solve(topology, demand, scenario.load, allowance)
        except Error:  # the run's own results matter more
            return Figures()
        _write(key, figures)
    if len(_remembered) < _MOST_REMEMBERED:
        _remembered[key] = figures
    return figures


def _is_within(topology: Topology, limits: Limits) -> bool:
    if len(topology.nodes) > limits.nodes:
        return False
    senders = [(len(links), count_joint_states(links)) for links in links_by_node(topology)[0]]
    weights = len(topology.commodities) * sum(links * joint_states for links, joint_states in senders)
    most = max(joint_states for _, joint_states in senders)
    return most <= MOST_JOINT_STATES and weights <= (limits.weights if most == 1 else limits.markov_weights)


def _solve(topology: Topology, demand: Demand, load: float, allowance: Allowance | None) -> Figures:
    optimum = Optimum(topology, demand, "achievable", allowance)
    cost = rounded(optimum.plan(load).cost) if can_carry(optimum.max_load, load) else None
    return Figures(cost, rounded(optimum.max_load))


def _key(topology: Topology, demand: Demand, load: float) -> str:
    """Names all that the figures depend on: not the policy, the seed, the slots or the law of arrivals."""
    nodes = [(each.processor.ops, each.processor.costs, each.radio.costs) for each in topology.nodes]
    commodities = [
        (each.destination, each.stage, each.scale, each.complexity, sorted(each.runs_at))
        for each in topology.commodities
    ]
    inputs = (_source_hash(), nodes, topology.links, commodities, demand, float(load))
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:32]


@cache
def _source_hash() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _path(key: str) -> Path | None:
    folder = cache_folder()
    return Path(folder, "bounds", f"{key}.json") if folder else None


def _read(key: str) -> Figures | None:
    """A missing or damaged file only means working it out again."""
    with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
        if path := _path(key):
            stored = json.loads(path.read_bytes())
            values = [stored[name] for name in Figures._fields]
            if all(value is None or (type(value) is float and math.isfinite(value)) for value in values):
                return Figures(*values)
    return None


def _write(key: str, figures: Figures) -> None:
    with contextlib.suppress(OSError):
        if path := _path(key):
            path.parent.mkdir(exist_ok=True)
            draft = path.with_suffix(f".{os.urandom(4).hex()}.tmp")
            draft.write_text(json.dumps(figures._asdict()))
            draft.replace(path)
