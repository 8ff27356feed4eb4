"""Markov chains as chances: a link's own, and the conditions that links share."""

import math
from collections import defaultdict
from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import NDArray

from dwcnc.scenario import limits
from dwcnc.scenario.chances import tail_chances
from dwcnc.scenario.keys import Key, ScenarioError, unknown
from dwcnc.scenario.schema import LinkEntry, Scenario
from dwcnc.scenario.topology import CERTAIN, Condition, Link, Node

_ROW_SUM_TOLERANCE = 1e-5


def markov_chances(
    matrix: list[list[float]], layers: int, key: Key
) -> tuple[tuple[int, ...], tuple[tuple[int, ...], ...]]:
    """A link's `decode` and `transition`. The stationary law is that of the chain as it is drawn."""
    states = layers + 1
    if len(matrix) != states or any(len(row) != states for row in matrix):
        raise ScenarioError(key, f"needs {states} rows of {states}: one for each of 0 to {layers} layers")
    for state, row in enumerate(matrix):
        if abs(math.fsum(row) - 1) > _ROW_SUM_TOLERANCE:
            raise ScenarioError((*key, state), f"must add up to 1, not {math.fsum(row):g}")
    transition = _chances_above(np.array(matrix))
    drawn = -np.diff(transition, axis=1, prepend=CERTAIN, append=0) / CERTAIN
    recurrent = _reached_from_all(drawn)
    if not recurrent.any():
        raise ScenarioError(key, "has no single stationary law: no state can be reached from all the others")
    stationary = np.zeros(states)
    stationary[recurrent] = _stationary_law(drawn[np.ix_(recurrent, recurrent)])
    return tuple(_chances_above(stationary).tolist()), tuple(map(tuple, transition.tolist()))


def _chances_above(law: NDArray[np.float64]) -> NDArray[np.int64]:
    at_least = np.cumsum(law[..., ::-1], axis=-1)[..., ::-1]
    return tail_chances(at_least[..., 1:] / at_least[..., :1])


def _reached_from_all(matrix: NDArray[np.float64]) -> NDArray[np.bool_]:
    """The chain's closed class if it has just one, and otherwise no state."""
    reaches = (matrix > 0) | np.eye(len(matrix), dtype=bool)
    for _ in range(len(matrix).bit_length()):
        reaches = reaches @ reaches
    return np.asarray(reaches.all(axis=0))


def _stationary_law(matrix: NDArray[np.float64]) -> NDArray[np.float64]:
    """State reduction (Grassmann, Taksar and Heyman). It never subtracts, so slow chains lose no digits."""
    matrix = matrix.copy()
    for last in range(len(matrix) - 1, 0, -1):
        matrix[:last, last] /= matrix[last, :last].sum()
        matrix[:last, :last] += np.outer(matrix[:last, last], matrix[last, :last])
    law = np.ones(len(matrix))
    for state in range(1, len(matrix)):
        law[state] = (law[:state] * matrix[:state, state]).sum()
    return np.asarray(law / law.sum())


def resolve_conditions(scenario: Scenario) -> tuple[Condition, ...]:
    """Those that links name, in order of name. All are checked."""
    used, conditions = {entry.condition for entry in scenario.links}, []
    for name, entry in sorted((scenario.conditions or {}).items()):
        key, states = ("conditions", name, "transition"), len(entry.transition)
        if any(len(row) != states for row in entry.transition):
            raise ScenarioError(key, f"has {states} rows, so each needs {states} probabilities")
        conditions.append(Condition(name, *markov_chances(entry.transition, states - 1, key)))
    return tuple(each for each in conditions if each.name in used)


def condition_of(
    entry: LinkEntry, scenario: Scenario, conditions: Sequence[Condition], key: Key
) -> int | None:
    """Its index, once the link's other keys are seen to fit."""
    has_rows = bool(entry.decode and isinstance(entry.decode[0], list))
    if entry.condition is None:
        if entry.offset_db is not None:
            raise ScenarioError((*key, "offset_db"), "needs a condition, for whose states it stands")
        if has_rows:
            raise ScenarioError((*key, "decode"), "takes several rows only with a condition")
        return None
    if entry.condition not in (known := scenario.conditions or {}):
        hint = "" if known else "; give its transition under `conditions`"
        raise ScenarioError((*key, "condition"), unknown("condition", entry.condition, known) + hint)
    for other in ("transition", "trace"):
        if getattr(entry, other) is not None:
            raise ScenarioError((*key, other), f"give either condition or {other}, not both")
    if (entry.decode is None) == (entry.offset_db is None):
        raise ScenarioError(
            (*key, "condition"), "needs either decode or offset_db, with an entry for each state"
        )
    states = len(known[entry.condition].transition)
    each = f"for each of the {states} states of condition {entry.condition!r}"
    if entry.decode is not None and not (has_rows and len(entry.decode) == states):
        raise ScenarioError((*key, "decode"), f"needs a row {each}")
    if entry.offset_db is not None and len(entry.offset_db) != states:
        raise ScenarioError((*key, "offset_db"), f"needs a number {each}")
    return [condition.name for condition in conditions].index(entry.condition)


def check_joint_states(nodes: Sequence[Node], links: Sequence[Link], conditions: Sequence[Condition]) -> None:
    """A sender weighs every combination of the states of its links' conditions."""
    met: dict[int, set[int]] = defaultdict(set)
    for link in links:
        if link.condition is not None:
            met[link.sender].add(link.condition)
    for sender, own in met.items():
        if (joint := prod(len(conditions[each].transition) for each in own)) > limits.MAX_JOINT_CONDITIONS:
            cause = f"the conditions of the links from {nodes[sender].id!r} have {joint:,} joint states"
            raise ScenarioError(("conditions",), f"{cause}; the limit is {limits.MAX_JOINT_CONDITIONS}")
