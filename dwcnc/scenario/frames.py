"""The times and sizes of a demand's frames, from its `size` and `rate` or from its trace."""

import math
from functools import lru_cache

import numpy as np

from dwcnc.errors import InputError
from dwcnc.formats.arrivals import ArrivalFile, Rows
from dwcnc.scenario import limits
from dwcnc.scenario.inputs import whole_size
from dwcnc.scenario.keys import ScenarioError
from dwcnc.scenario.reading.named_files import arrival_file
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.topology import QUANTA_PER_UNIT, Frames


def stated_rate(scenario: Scenario, index: int) -> float:
    """Of each flow of a demand, at a load of 1."""
    if scenario.demands[index].arrivals.kind != "trace":
        return math.fsum(each.rate or 0 for each in scenario.demands[index].feeds.values())
    trace = _traced(scenario, index, 1.0)
    return trace.mean * len(trace.sizes) / trace.period


def frames_of(scenario: Scenario, index: int, peak: float) -> Frames | None:
    """For a demand that offers `peak` units in a slot that is on."""
    demand = scenario.demands[index]
    if demand.arrivals.kind == "trace":
        return _traced(scenario, index, scenario.load)
    if (size := whole_size(scenario, index)) is None:
        return None
    sizes = _quanta([size], index, "size")
    period = size / peak if peak else math.inf
    return Frames(period, 0.0, (0.0,), sizes) if period < math.inf else Frames(1.0, math.inf, (0.0,), sizes)


def most_in_a_slot(frames: Frames) -> float:
    """About so many frames can come together."""
    if math.isinf(frames.start):
        return 0.0
    times = np.array(frames.times)
    together = (
        np.searchsorted(np.append(times, times + frames.period), times + 1) - np.arange(len(times))
    ).max()
    return float(max(together, len(times) / frames.period))


def trace_rows(scenario: Scenario, index: int) -> Rows:
    try:
        return arrival_file(scenario.demands[index]).rows(whole_size(scenario, index) is None)
    except InputError as error:
        raise ScenarioError(("demands", index, "arrivals", "file"), str(error)) from None


def _traced(scenario: Scenario, index: int, load: float) -> Frames:
    demand, units = scenario.demands[index], scenario.units
    trace_rows(scenario, index)
    return _paced(
        arrival_file(demand),
        index,
        whole_size(scenario, index),
        load * units.slot_seconds,
        units.bits_per_unit,
    )


@lru_cache(maxsize=16)
def _paced(file: ArrivalFile, index: int, size: float | None, seconds: float, bits: float) -> Frames:
    """A slot takes so many `seconds` of the trace. It starts again one mean gap after its last row."""
    rows = file.rows(size is None)
    count, slots = len(rows.seconds), (rows.seconds - rows.seconds[0]) / (seconds or 1)
    if rows.sizes is None:
        sizes = _quanta([size or 0], index, "size") * count
    else:
        sizes = _quanta((rows.sizes / (bits if rows.are_bits else 1)).tolist(), index, "arrivals", "file")
    start = float(rows.seconds[0] / seconds) if seconds else math.inf
    return Frames(float(slots[-1] * count / (count - 1)), start, tuple(slots.tolist()), sizes)


def _quanta(sizes: list[float], index: int, *key: str) -> tuple[int, ...]:
    for size in min(sizes), max(sizes):
        if not limits.MIN_FRAME <= size <= limits.MAX_AMOUNT:
            cause = (
                f"a frame must have from {limits.MIN_FRAME:g} to {limits.MAX_AMOUNT:,.0f} units, got {size:g}"
            )
            raise ScenarioError(("demands", index, *key), f"{cause} (see units.bits_per_unit)")
    return tuple(round(size * QUANTA_PER_UNIT) for size in sizes)
