"""Each claim of the paper's section VI beside our value."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

from dwcnc.studies.kinds.paper.experiments import ACCESS_POINTS, RATE, ByCoding, Findings
from dwcnc.studies.measures import OK
from dwcnc.text import amount

MAX_RATE = {"outage": 0.83, "broadcast": 1.11}
OCCUPANCY = 418_000
COST = {"outage": 19.69, "broadcast": 17.73}
"""At `OCCUPANCY`."""
OCCUPANCY_AT_OUTAGE_COST = {"outage": OCCUPANCY, "broadcast": 71_600}
DELAY_FACTOR = 5.8

AGREES_WITHIN = 0.01
CLOSE_WITHIN = 0.05
SOME = 0.01
"""The share of a function's work from which a place counts as doing some of it."""
ACCESS_POINT_OPS = 80


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    verdict: str
    """agrees, close, disagrees, or undecided if the runs that it needs did not settle."""


class Reread(NamedTuple):
    """A claim in the sensitivity case."""

    claim: str
    paper: str
    as_printed: str
    reread: str
    verdict: str
    change: str
    """mends or breaks, if it disagrees only as printed or only when reread; else none."""


def judge_claims(found: ByCoding) -> list[Claim]:
    return [*_capacity(found), *_tradeoff(found), *_published_points(found), *_placement(found)]


def judge_reading(found: ByCoding, reading: Findings) -> list[Reread]:
    """The claims whose values change if the reading stands for broadcast, and that its runs can decide."""
    pairs = zip(judge_claims(found), judge_claims({**found, "broadcast": reading}), strict=True)
    return [
        Reread(old.claim, old.paper, old.ours, new.ours, new.verdict, _change(old.verdict, new.verdict))
        for old, new in pairs
        if new.ours != old.ours and new.verdict != "undecided"
    ]


def _change(old: str, new: str) -> str:
    if old == "undecided" or (old == "disagrees") == (new == "disagrees"):
        return "none"
    return "breaks" if new == "disagrees" else "mends"


def markdown(claims: list[Claim]) -> str:
    rows = [("Claim", "Paper", "Ours", "Verdict"), ("---",) * 4, *claims]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _capacity(found: ByCoding) -> Iterator[Claim]:
    for coding, published in MAX_RATE.items():
        yield _number(f"Largest rate, {coding}", published, found[coding].max_rate)
    ratio = found["broadcast"].max_rate / found["outage"].max_rate
    published = MAX_RATE["broadcast"] / MAX_RATE["outage"]
    yield _fact(
        "Broadcast carries more than outage", f"{published:.2f} times", f"{ratio:.2f} times", ratio > 1
    )
    for coding in MAX_RATE:
        yield _sharp_rise(coding, found[coding])
    loads = {coding: RATE / found[coding].max_rate for coding in MAX_RATE}
    ours = _each(lambda coding: f"{loads[coding]:.0%} of capacity")
    yield _fact(f"Rate {RATE} is inside both capacity regions", "yes", ours, max(loads.values()) < 1)


def _sharp_rise(coding: str, found: Findings) -> Claim:
    """Level within a tenth below the exact capacity, and growing at every rate above it."""
    claim = f"Occupancy rises sharply at the capacity, {coding}"
    level = max((row["rate"] for row in found.capacity if row["flag"] == OK), default=0)
    above = [row for row in found.capacity if row["rate"] > found.max_rate]
    if level < 0.89 * found.max_rate or any(row["occupancy"] is None for row in above):
        return _undecided(claim)
    ours = f"level up to rate {level}, growing from {above[0]['rate']}"
    if level > found.max_rate:
        return _fact(claim, "yes", f"level at rate {level}, above the capacity", False)
    return _fact(claim, "yes", ours, all(row["delivered"] < 1 for row in above))


def _tradeoff(found: ByCoding) -> Iterator[Claim]:
    for coding in MAX_RATE:
        claim, rows = f"Cost falls as occupancy grows with V, {coding}", found[coding].settled_tradeoff()
        if len(rows) < 3:
            yield _undecided(claim)
            continue
        first, last = rows[0], rows[-1]
        holds = last["cost"] < first["cost"] and all(
            later["cost"] < (1 + AGREES_WITHIN) * earlier["cost"]
            and later["occupancy"] > earlier["occupancy"]
            for earlier, later in pairwise(rows)
        )
        ours = ", ".join(
            f"{name} {amount(first[name])} to {amount(last[name])}" for name in ("cost", "occupancy")
        )
        yield _fact(claim, "yes", ours, holds)
    claim = "Broadcast costs less than outage at the same occupancy"
    pairs = [
        (row["cost"], found["broadcast"].cost_at(row["occupancy"]))
        for row in found["outage"].settled_tradeoff()
    ]
    cheaper = [broadcast < outage for outage, broadcast in pairs if broadcast is not None]
    ours = f"at {sum(cheaper)} of {len(cheaper)} occupancies"
    yield _fact(claim, "yes", ours, all(cheaper)) if cheaper else _undecided(claim)


def _published_points(found: ByCoding) -> Iterator[Claim]:
    for coding, published in COST.items():
        yield _number(
            f"Cost at occupancy {OCCUPANCY:,}, {coding}", published, found[coding].cost_at(OCCUPANCY)
        )
    cost = COST["outage"]
    held = {coding: found[coding].occupancy_at(cost) for coding in COST}
    for coding, published in OCCUPANCY_AT_OUTAGE_COST.items():
        claim = f"Occupancy at cost {cost}, {coding}"
        if cost < found[coding].min_cost:
            yield _fact(
                claim, amount(published), f"none: the least cost is {amount(found[coding].min_cost)}", False
            )
        else:
            yield _number(claim, published, held[coding])
    claim = f"Delay of outage over broadcast at cost {cost}"
    if cost < found["outage"].min_cost:
        yield _fact(claim, amount(DELAY_FACTOR), "none: outage cannot reach that cost", False)
    else:
        yield _number(
            claim, DELAY_FACTOR, held["outage"] and held["broadcast"] and held["outage"] / held["broadcast"]
        )


def _placement(found: ByCoding) -> Iterator[Claim]:
    judged = all(each.placement for each in found.values())

    def fact(claim: str, ours: str, holds: bool) -> Claim:
        return _fact(claim, "yes", ours, holds) if judged else _undecided(claim)

    def most(claim: str, share: float) -> Claim:
        return fact(claim, f"{share:.1%} there", share > 0.5)

    def at_access_points(function: str) -> Iterator[Claim]:
        shares = {coding: found[coding].share_at(function, ACCESS_POINTS) for coding in COST}
        for coding, share in shares.items():
            yield most(f"Function {function} runs mostly at access points, {coding}", share)
        claim = f"Function {function} is more at access points with broadcast"
        yield fact(
            claim, _each(lambda coding: f"{shares[coding]:.1%}"), shares["broadcast"] > shares["outage"]
        )

    yield from at_access_points("(1,1)")
    for coding in COST:
        share, busiest = 1 - found[coding].share_at("(1,1)", ACCESS_POINTS), _busiest(found[coding])
        claim = f"Some of (1,1) runs at user devices, though access points have room, {coding}"
        yield fact(
            claim,
            f"{share:.1%} there; busiest access point {busiest:.0%} full",
            share >= SOME and busiest < 0.99,
        )
    for coding in COST:
        claim = f"Function (1,2) runs mostly at its destination, {coding}"
        yield most(claim, found[coding].share_at_destination("(1,2)"))
    outage = found["outage"]
    devices = [node for node in outage.nodes() if node not in ACCESS_POINTS]
    doing = sum(outage.share_at("(2,1)", (node,)) >= SOME for node in devices)
    at_destination = outage.share_at_destination("(2,1)")
    yield fact(
        "Function (2,1) runs at every user device but its destination, outage",
        f"at {doing} of {len(devices)} devices; {at_destination:.1%} at its destination",
        doing == len(devices) and at_destination < SOME,
    )
    share = outage.share_at("(2,1)", ACCESS_POINTS)
    yield fact("Function (2,1) also runs at access points, outage", f"{share:.1%} there", share >= SOME)
    claim = "Function (2,1) runs mostly at access points, broadcast"
    yield most(claim, found["broadcast"].share_at("(2,1)", ACCESS_POINTS))
    yield from at_access_points("(2,2)")


def _busiest(found: Findings) -> float:
    """Every function takes one operation a unit."""
    loads = (
        sum(row["processed"] for row in found.placement if row["node"] == node) for node in ACCESS_POINTS
    )
    return float(max(loads) / ACCESS_POINT_OPS)


def _number(claim: str, published: float, ours: float | None) -> Claim:
    if ours is None:
        return _undecided(claim, amount(published))
    off = ours / published - 1
    verdict = "agrees" if abs(off) <= AGREES_WITHIN else "close" if abs(off) <= CLOSE_WITHIN else "disagrees"
    return Claim(claim, amount(published), f"{amount(ours)} ({off:+.1%})", verdict)


def _fact(claim: str, paper: str, ours: str, holds: bool) -> Claim:
    return Claim(claim, paper, ours, "agrees" if holds else "disagrees")


def _undecided(claim: str, paper: str = "yes") -> Claim:
    return Claim(claim, paper, "no settled runs to tell from", "undecided")


def _each(words: Callable[[str], str]) -> str:
    return ", ".join(f"{coding} {words(coding)}" for coding in COST)
