"""What a sender can expect of its links when it decides, given their states in the last slot."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dwcnc.jit.arrays import Array
from dwcnc.scenario.topology import CERTAIN, Condition, Link, Timetable, Topology, links_by_node

MOST_JOINT_STATES = 64
"""At one sender, for an exact answer: six Markov links of two states, or three of four."""

_JOINT_STATES_PAST_THAT = 16
"""The answer is not exact anyway, and the solver's time grows faster than this number."""

MOST_JOINT_WEIGHTS = 5_000
"""Links x commodities, with each link counted once for each joint state of its sender, that solve quickly."""

_NEVER_FADES = 1 - 1e-12

_GRIDS = (1, CERTAIN // 64, CERTAIN // 16, CERTAIN // 4, CERTAIN // 2, CERTAIN)
"""Chances are rounded up to ever coarser multiples, until few enough phases differ."""

Law = tuple[int, ...]
"""[l]: the chances of a state above l."""

Phase = tuple[float, list[Law]]
"""Over one pass of a sender's traces: a share of the slots, and in them each traced link's law."""

Knowledge = Literal["none", "achievable", "optimistic"]
"""What senders use of the last slot. With `none`, every link has its stationary law. The other two differ
only where the answer is not exact. The links that a sender cannot follow are then ignored, or always at their
most promising; and it knows the averages of its traces, or their whole timetables."""


class JointState(NamedTuple):
    """One joint state of a sender's links in the last slot: the paper's s."""

    probability: float
    mixture: tuple[tuple[float, tuple[Law, ...]], ...]
    """For each joint state that their conditions may step to: its probability, and each link's law in it."""


class _Chain(NamedTuple):
    """A Markov link's own, or a condition."""

    stationary: Law
    transition: tuple[Law, ...]
    links: tuple[int, ...]
    """Their places among the sender's."""
    is_condition: bool


def joint_states_of(
    links: Sequence[Link], conditions: Sequence[Condition], knowledge: Knowledge, most_phases: int = 1
) -> list[JointState]:
    """For the outgoing links of one sender."""
    states, phases = list(numbered_laws([links], conditions, knowledge)), [(1.0, list[Law]())]
    best, traced = dict[int, Law](), dict[int, Timetable]()
    if knowledge == "optimistic":
        best = {j: law for chain in _chains(links, conditions) for j, law in _at_best(links, chain).items()}
        traced = {j: link.timetable for j, link in enumerate(links) if link.timetable and _varies(link)}
    if traced:
        phases = best_phases(list(traced.values()), min(most_phases, MOST_JOINT_STATES // len(states)))

    def laws(numbers: list[int], in_phase: list[Law]) -> tuple[Law, ...]:
        at_best = best | dict(zip(traced, in_phase, strict=True))
        return tuple(at_best[j] if number < 0 else links[j].laws[number] for j, number in enumerate(numbers))

    return [
        JointState(probability * share, tuple((chance, laws(each, in_phase)) for chance, each in mixture))
        for probability, (mixture,) in states
        for share, in_phase in phases
    ]


def numbered_laws(
    senders: Sequence[Sequence[Link]], conditions: Sequence[Condition], knowledge: Knowledge
) -> Iterator[tuple[float, list[list[tuple[float, list[int]]]]]]:
    """The joint states of several senders' links together.

    Each has its probability, and a mixture for each sender. A law is given by its place in the link's `laws`,
    or as -1 for the best that the link can have. So the numbers also serve for laws that change with time.
    """
    links, optimistic = [link for own in senders for link in own], knowledge == "optimistic"
    chains, ends = _chains(links, conditions), itertools.accumulate(map(len, senders), initial=0)
    followed = set() if knowledge == "none" else _followed(links, chains)
    places = list(itertools.starmap(range, itertools.pairwise(ends)))
    plain = [-(optimistic and _varies(link)) for link in links]

    def steps(chain: _Chain, law: Law) -> list[tuple[float, int]]:
        if optimistic and chain not in followed:
            return [(1.0, -1)]
        if chain.is_condition:
            return [(chance, 1 + s) for s, chance in enumerate(probabilities([*law]).tolist()) if chance]
        return [(1.0, 1 + chain.transition.index(law) if chain in followed else 0)]

    def mixture(own: range, laws: Sequence[Law]) -> Iterator[tuple[float, list[int]]]:
        met = {each: law for each, law in zip(chains, laws, strict=True) if any(j in own for j in each.links)}
        for joint in itertools.product(*itertools.starmap(steps, met.items())):
            numbers = {j: number for each, (_, number) in zip(met, joint, strict=True) for j in each.links}
            yield math.prod(chance for chance, _ in joint), [numbers.get(j, plain[j]) for j in own]

    choices = [_next_laws(each).items() if each in followed else [(each.stationary, 1.0)] for each in chains]
    for last in itertools.product(*choices):
        laws = [law for law, _ in last]
        yield math.prod(share for _, share in last), [list(mixture(own, laws)) for own in places]


def best_phases(timetables: Sequence[Timetable], most: int) -> list[Phase]:
    """Up to `most` phases, in which no link is ever worse than in its trace. Exact if there are so few."""
    period = timetables[0].period
    if most > 1:
        starts = np.unique(np.concatenate([each.slots for each in timetables if each.period == period]))
        shares = np.diff(starts, append=period) / period
        laws = np.hstack([_laws_at(each, starts, period) for each in timetables])
        ends = np.cumsum([len(each.laws[0]) for each in timetables])[:-1]
        for grid in _GRIDS:
            laws = -(-laws // grid) * grid
            distinct, phase = np.unique(laws, axis=0, return_inverse=True)
            if len(distinct) <= most:
                totals = np.bincount(phase.ravel(), shares).tolist()
                return [
                    (share, [tuple(law.tolist()) for law in np.split(row, ends)])
                    for share, row in zip(totals, distinct, strict=True)
                ]
    return [(1.0, [_best_law(each) for each in timetables])]


def affordable_phases(topology: Topology) -> int:
    """How many phases of its traces each sender may tell apart, for the solver to stay quick."""
    count = len(topology.commodities)
    traced = sum(len(links) for links in links_by_node(topology)[0] if any(map(_varies, links)))
    if not traced * count or len(topology.links) * count > MOST_JOINT_WEIGHTS:
        return 1
    return min(_JOINT_STATES_PAST_THAT, MOST_JOINT_WEIGHTS // (traced * count))


def senders_in_step(topology: Topology) -> list[int]:
    """The nodes with links that keep time with the clock, so that independent laws do not describe them."""
    return [
        n
        for n, links in enumerate(links_by_node(topology)[0])
        if any(map(_varies, links)) or _in_step(links, _chains(links, topology.conditions))
    ]


def probabilities(laws: ArrayLike) -> Array:
    """Of each state, from the chances of a state above each along the last axis."""
    return np.asarray(-np.diff(laws, prepend=CERTAIN, append=0) / CERTAIN)


def relaxation_slots(transition: tuple[Law, ...]) -> float:
    """The time in which a Markov link's correlation falls by a factor of e. Mere alternation is no memory."""
    second = np.sort(np.linalg.eigvals(probabilities(transition)).real)[-2]
    return float(1 / (1 - min(second, _NEVER_FADES)))


def count_joint_states(links: Sequence[Link], conditions: Sequence[Condition]) -> int:
    """How many an exact answer needs for one sender."""
    return math.prod(len(_next_laws(chain)) for chain in _chains(links, conditions))


def has_memory(topology: Topology) -> bool:
    """Whether the last slot or the clock says anything about some link."""
    chains = _chains(topology.links, topology.conditions)
    return any(map(_varies, topology.links)) or any(len(_next_laws(chain)) > 1 for chain in chains)


def crowded_senders(topology: Topology) -> list[int]:
    """The nodes with too many joint states for an exact answer."""
    return [
        n
        for n, links in enumerate(links_by_node(topology)[0])
        if count_joint_states(links, topology.conditions) > MOST_JOINT_STATES
    ]


def _varies(link: Link) -> bool:
    return link.timetable is not None and len(link.timetable.slots) > 1


def _laws_at(timetable: Timetable, slots: Array, period: int) -> Array:
    """[slot, l]. A trace of another period can meet these slots at its best."""
    if timetable.period != period:
        return np.tile(_best_law(timetable), (len(slots), 1))
    change = np.searchsorted(timetable.slots, slots, "right") - 1
    return np.array(timetable.laws)[change]


def _best_law(timetable: Timetable) -> Law:
    return tuple(np.max(timetable.laws, axis=0).tolist())


@lru_cache(maxsize=1024)
def _is_periodic(transition: tuple[Law, ...]) -> bool:
    return bool(np.sort(np.abs(np.linalg.eigvals(probabilities(transition))))[-2] > _NEVER_FADES)


def _chains(links: Sequence[Link], conditions: Sequence[Condition]) -> list[_Chain]:
    chains, under = [], defaultdict(list)
    for j, link in enumerate(links):
        if link.transition:
            chains.append(_Chain(link.decode, link.transition, (j,), False))
        elif link.condition is not None:
            under[conditions[link.condition]].append(j)
    return chains + [
        _Chain(each.stationary, each.transition, tuple(own), True) for each, own in under.items()
    ]


def _in_step(links: Sequence[Link], chains: list[_Chain]) -> set[_Chain]:
    """Periodic chains. One alone is no trouble, since its last state tells its phase."""
    found = {chain for chain in chains if len(chain.transition) > 1 and _is_periodic(chain.transition)}
    return found if len(found) > 1 or any(_varies(link) or link.changes for link in links) else set()


def _next_laws(chain: _Chain) -> dict[Law, float]:
    """The distinct laws that the last state can leave, and the share of slots with each."""
    laws: dict[Law, float] = defaultdict(float)
    states = itertools.pairwise((CERTAIN, *chain.stationary, 0))
    for law, (at_least, above) in zip(chain.transition, states, strict=True):
        if at_least > above:
            laws[law] += (at_least - above) / CERTAIN
    return laws


def _at_best(links: Sequence[Link], chain: _Chain) -> dict[int, Law]:
    """For each of its links, a law that none of its states can beat."""
    laws = {j: links[j].by_state or _next_laws(chain) for j in chain.links}
    return {j: tuple(map(max, zip(*each, strict=True))) for j, each in laws.items()}


def _followed(links: Sequence[Link], chains: list[_Chain]) -> set[_Chain]:
    """As many as fit, starting with those whose state says most about their links' rates."""

    def spread(chain: _Chain) -> float:
        best = _at_best(links, chain).items()
        return sum(float(np.diff(links[j].rates[-1]) @ np.subtract(law, links[j].decode)) for j, law in best)

    fits = math.prod(len(_next_laws(chain)) for chain in chains) <= MOST_JOINT_STATES
    most, in_step = MOST_JOINT_STATES if fits else _JOINT_STATES_PAST_THAT, _in_step(links, chains)
    followed, count = set(), 1
    for chain in sorted(chains, key=spread, reverse=True):
        if chain not in in_step and count * len(_next_laws(chain)) <= most:
            followed.add(chain)
            count *= len(_next_laws(chain))
    return followed
