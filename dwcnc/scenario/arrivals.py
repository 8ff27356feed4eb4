"""The law of a flow's arrivals, in quanta and chances."""

import math
from functools import lru_cache

import numpy as np

from dwcnc.scenario import schema
from dwcnc.scenario.chances import chances, tail_chances
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, SMALL_RATE, Arrivals


def peak_rate(arrivals: schema.ArrivalSettings, rate: float, key: Key) -> float:
    """The mean rate in a slot that is on, for the demand at `key`. Only on/off arrivals are ever off."""
    for name in ("mean_on_slots", "mean_off_slots"):
        given = getattr(arrivals, name) is not None
        if given != (arrivals.kind == "onoff"):
            cause = "only onoff arrivals take this key" if given else "onoff arrivals need this key"
            raise ScenarioError((*key, "arrivals", name), cause)
    on, off = arrivals.mean_on_slots, arrivals.mean_off_slots
    return rate * (on + off) / on if on and off else rate


def arrival_law(arrivals: schema.ArrivalSettings, rate: float, key: Key) -> Arrivals:
    """The law with this long-run mean, for the demand at `key`."""
    peak = peak_rate(arrivals, rate, key)
    if arrivals.kind == "poisson":
        if 0 < rate < 1 / CERTAIN:
            cause = f"{rate:g} a slot is too small: poisson arrivals need 0, or {1 / CERTAIN:.3g} or more"
            raise ScenarioError((*key, "rate"), f"{cause}, as each is a whole unit")
        return _poisson(rate)
    quanta = round(peak * QUANTA_PER_UNIT - arrival_remainder(arrivals, rate, key))
    on, off = arrivals.mean_on_slots, arrivals.mean_off_slots
    if on is None or off is None:
        return Arrivals("constant", quanta)
    return Arrivals(
        "onoff",
        quanta,
        starts_on=chances(on / (on + off)),
        turns_on=chances(1 / off),
        turns_off=chances(1 / on),
    )


def arrival_remainder(arrivals: schema.ArrivalSettings, rate: float, key: Key) -> float:
    """What is left over its law's `quanta`. Poisson arrivals are whole units, and leave nothing."""
    peak = peak_rate(arrivals, rate, key)
    return 0.0 if arrivals.kind == "poisson" or peak >= SMALL_RATE else part_of_quantum(peak)


def part_of_quantum(units: float) -> float:
    """What so many source units have beyond whole quanta, if that is more than a float's rounding."""
    quanta = units * QUANTA_PER_UNIT
    return 0.0 if math.isclose(quanta, round(quanta), rel_tol=1e-12) else quanta % 1


@lru_cache(maxsize=1024)
def _poisson(rate: float) -> Arrivals:
    """Only the counts that have a chance are listed, so the table grows as the root of the rate."""
    from scipy import special  # slow to import, and many scenarios never need it

    spread = 8 * math.sqrt(rate) + 16
    first = max(0, math.floor(rate - spread))
    more = tail_chances(special.pdtrc(np.arange(first, math.ceil(rate + spread)), rate))
    least = first + int(np.count_nonzero(more == CERTAIN))
    return Arrivals("poisson", least * QUANTA_PER_UNIT, tuple(more[(more > 0) & (more < CERTAIN)].tolist()))
