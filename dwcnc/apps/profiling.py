"""Writes what an app really does into a scenario: each input's size, and each function's work and scaling."""

import copy
from collections.abc import Iterator
from statistics import fmean
from typing import Any, NamedTuple

from dwcnc.apps.fitting import fit
from dwcnc.apps.measuring import Measured, measure
from dwcnc.policies.programs import Program
from dwcnc.scenario import limits
from dwcnc.scenario.inputs import function_names, sizes_of
from dwcnc.scenario.loading import load
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario
from dwcnc.scenario.schema.demands import OWN_INPUT
from dwcnc.scenario.schema.units import FRAME_RATE, Quantity

_FRAMES, _SECONDS = 20, 30
Data = dict[str, Any]
"""A scenario's keys as they were written."""


class Profile(NamedTuple):
    data: Data
    measured: list[Measured]


def profile(data: Data, program: Program, core: float) -> Profile:
    """`core` is the FLOP a second of this machine. The keys that are measured may be missing from `data`."""
    draft = load(_completed(data, program))
    bare = converted(draft)
    topology, data = resolve(bare), copy.deepcopy(data)
    measured = measure(fit(program, bare, topology), topology, _FRAMES, _SECONDS)
    least = max(
        1.0, 2 * limits.MIN_SCALE * sum(fmean(each.made) for each in measured if each.kind == "source")
    )
    for each in measured:
        made, service = _rounded(max(fmean(each.made), least)), each.flow.service
        if each.kind == "source":
            demand = data["demands"][each.flow.demand]
            _set_size(dict(_feeds(demand))[each.name], each.name, made, draft, bare, each.flow.demand)
        else:
            taken, work = _rounded(max(fmean(each.taken), least)), _rounded(fmean(each.seconds) * core)
            work = min(
                max(work, taken * _per_byte(bare, limits.MIN_SCALE * 2)),
                taken * _per_byte(bare, limits.MAX_SCALE / 2),
            )
            place = topology.commodities[each.stream].stage
            names = function_names(draft, service)
            own = data["services"][service][
                names.index(each.name) if names.count(each.name) == 1 else place - 1
            ]
            own["complexity"], own["scaling"] = (
                f"{_text(work, 'FLOP')} per {_text(taken, 'B')}",
                _rounded(made / taken, 4),
            )
    return Profile(data, measured)


def _per_byte(scenario: Scenario, complexity: float) -> float:
    """In FLOP."""
    return complexity * (scenario.units.flop_per_op or 1e6) * 8 / scenario.units.bits_per_unit


def _feeds(demand: Data) -> Iterator[tuple[str, Data]]:
    inputs = demand.get("inputs") if isinstance(demand.get("inputs"), dict) else {}
    yield from [(OWN_INPUT, demand)] if "from" in demand else ()
    yield from ((str(name), each) for name, each in (inputs or {}).items() if isinstance(each, dict))


def _completed(data: Data, program: Program) -> Data:
    """With a stand-in for each number that is missing, and nothing that those could be refused for."""
    data = copy.deepcopy(data) | {"load": 0, "app": None}
    services, used = data.get("services"), set()
    for service, functions in services.items() if isinstance(services, dict) else ():
        for place, function in enumerate(functions if isinstance(functions, list) else ()):
            if (
                isinstance(function, dict)
                and function.get("name", f"{service}.{place + 1}") in program.app.functions
            ):
                function |= {"complexity": 1, "scaling": 1}
                used.add(service)
    for demand in data["demands"] if isinstance(data.get("demands"), list) else ():
        feeds = [each for _, each in _feeds(demand)] if isinstance(demand, dict) else []
        counting = [each for each in feeds if _counts_frames(each.get("rate"))]
        has_size = any(each.get("size") for each in feeds) or "file" in str(
            demand.get("arrivals") if feeds else ""
        )
        for feed in counting or feeds[: str(demand.get("service")) in used and not has_size]:
            feed["size"] = feed.get("size") or "1 kB"
    for kind in data["node_types"].values() if isinstance(data.get("node_types"), dict) else ():
        if isinstance(kind, dict):
            kind.pop("buffer", None)
    return data


def _counts_frames(rate: object) -> bool:
    try:
        return isinstance(rate, str) and bool(FRAME_RATE.quantity(rate))
    except ValueError:
        return False


def _set_size(feed: Data, name: str, size: float, draft: Scenario, bare: Scenario, index: int) -> None:
    """Frames keep their pace, if they had one. A rate of data with no size keeps its data."""
    feeds = draft.demands[index].feeds
    had_pace = feed.get("size") is not None or len(feeds) > 1
    rate, before = bare.demands[index].feeds[name].rate, sizes_of(bare, index).get(name)
    if had_pace and rate and before and not _counts_frames(feed["rate"]):
        frames = rate / before
        is_bare = not isinstance(feeds[name].rate, Quantity)
        feed["rate"] = (
            frames * size * 8 / bare.units.bits_per_unit
            if is_bare
            else f"{frames / bare.units.slot_seconds:.10g} Hz"
        )
    feed["size"] = _text(size, "B")


def _rounded(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def _text(value: float, unit: str) -> str:
    power = next((each for each in (4, 3, 2, 1) if value >= 1000**each), 0)
    return f"{value / 1000**power:.4g} {' kMGT'[power].strip()}{unit}"
