"""The law of a flow's arrivals, in quanta and chances."""

import math
from functools import lru_cache

import numpy as np

from dwcnc.scenario import schema
from dwcnc.scenario.chances import chances, tail_chances
from dwcnc.scenario.keys import Key, ScenarioError
from dwcnc.scenario.topology import CERTAIN, QUANTA_PER_UNIT, Arrivals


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
    least = 1 / CERTAIN if arrivals.kind == "poisson" else 1 / QUANTA_PER_UNIT
    if 0 < peak < least:
        cause = f"{rate:g} a slot is too small: {arrivals.kind} arrivals need 0, or {least:.3g} or more"
        raise ScenarioError((*key, "rate"), cause)
    if arrivals.kind == "poisson":
        return _poisson(rate)
    quanta = round(peak * QUANTA_PER_UNIT)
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


@lru_cache(maxsize=1024)
def _poisson(rate: float) -> Arrivals:
    """Only the counts that have a chance are listed, so the table grows as the root of the rate."""
    from scipy import special  # slow to import, and many scenarios never need it

    spread = 8 * math.sqrt(rate) + 16
    first = max(0, math.floor(rate - spread))
    more = tail_chances(special.pdtrc(np.arange(first, math.ceil(rate + spread)), rate))
    least = first + int(np.count_nonzero(more == CERTAIN))
    return Arrivals("poisson", least * QUANTA_PER_UNIT, tuple(more[(more > 0) & (more < CERTAIN)].tolist()))
