"""Turns a scenario's quantities into bare numbers.

A loaded scenario keeps what its user wrote, such as `5 Mbit/s`. Whatever computes uses `converted(scenario)`.
"""

import math
import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from dwcnc.scenario.keys import Key, ScenarioError, dotted
from dwcnc.scenario.reading.validation import plain, validate_section
from dwcnc.scenario.schema import FLOP_PER_OP, Scenario, Units
from dwcnc.scenario.schema.units import (
    BANDWIDTH,
    COMPLEXITY,
    CONVERTED,
    COST,
    DATA_RATE,
    FRAME_RATE,
    PERIOD,
    WORK_RATE,
    Kind,
    Quantity,
    nearest,
)
from dwcnc.text import counted

_LARGEST = Fraction(10) ** 300
_LEAST_OF_WIFI = {DATA_RATE: 1e6, BANDWIDTH: 5e6}
_WAYS = {"cycles": "cycle|Hz|hertz", "instructions": "IPS|MI|instruction"}


class _Scale(NamedTuple):
    slot_seconds: Fraction = Fraction(1)
    bits_per_unit: Fraction = Fraction(1)
    flop_per_op: Fraction = Fraction(1)


def has_units(scenario: Scenario) -> bool:
    """Whether anything is written with a unit. Of an `Experiment`, ask this of `written`."""
    return any(quantities_in(scenario))


def costs_are_energy(scenario: Scenario) -> bool:
    """Whether cost is joules a slot: some are written in watts or joules, and every other is zero."""
    with_unit, bare = _costs(scenario)
    return bool(with_unit) and not bare


def framing_by_rates(scenario: Scenario) -> str | None:
    """That of control by default. None if the radios' rates have no units."""
    is_fast = [
        quantity.reading.value >= _LEAST_OF_WIFI[quantity.kind]
        for key, quantity in quantities_in(scenario)
        if key[0] == "radio" and quantity.kind in _LEAST_OF_WIFI
    ]
    return "802.11" if any(is_fast) else "802.15.4" if is_fast else None


def converted(scenario: Scenario) -> Scenario:
    """The same scenario in bare numbers; itself, if it has no units. Raises ScenarioError.

    It is to compute with. Store and load the original, since some keys refuse a user's bare number.
    """
    quantities = dict(quantities_in(scenario))
    if not quantities:
        return scenario
    data, scale = plain(scenario), _scale(scenario.units)
    data["control"]["framing"] = scenario.control.framing or framing_by_rates(scenario)
    for key, quantity in quantities.items():
        _section(data, key)[key[-1]] = _number(quantity, scale)
    for key in (key for key, quantity in quantities.items() if quantity.kind is FRAME_RATE):
        if scenario.demands[int(key[1])].arrivals.file:
            raise ScenarioError(key, "must be left out, since the trace says when frames come")
        if (size := _section(data, key).get("size")) is None:
            raise ScenarioError(key, f"{quantities[key]} counts frames, so it needs their `size` beside it")
        _section(data, key)[key[-1]] *= max(size, 0)
    try:
        return validate_section(Scenario, data, context=CONVERTED)
    except ScenarioError as error:
        if error.key not in quantities:
            raise
        raise _out_of_range(error, quantities[error.key], scale) from None


def _section(data: Any, key: Key) -> Any:
    """That has the key."""
    for step in key[:-1]:
        data = data[step]
    return data


def whole_slots(period: int | str, units: Mapping[str, object]) -> int:
    """One period of a checked scenario that is held as plain data."""
    if isinstance(period, int):
        return period
    return int(_number(PERIOD.quantity(period), _scale(validate_section(Units, units, ("units",)))))


def times_in_slots(
    scenario: Scenario, slot_seconds: Fraction | None = None
) -> list[tuple[Key, Quantity, Fraction, int]]:
    """Each time that becomes whole slots, with its slots exactly and as rounded. Default: its own slots."""
    scale = _Scale(slot_seconds) if slot_seconds else _scale(scenario.units)
    times = ((key, each) for key, each in quantities_in(scenario) if each.kind.least_slots is not None)
    return [(key, each, _exact(each, scale), int(_number(each, scale))) for key, each in times]


def coarse_times(scenario: Scenario, slot_seconds: Fraction) -> list[str]:
    """In words, the spans of time that whole slots of this length change by over a tenth.

    A latency is judged beside the delays that it is a part of.
    """
    spans = [
        (key, quantity, exact, slots)
        for key, quantity, exact, slots in times_in_slots(scenario, slot_seconds)
        if key[-1] != "slot" and key[0] not in ("slots", "warmup")
    ]
    deadline = min((exact for key, _, exact, _ in spans if key[-1] == "deadline"), default=0)
    delay = max([1, deadline, *(exact for key, _, exact, _ in spans if key[-1] == "latency")])
    return [
        f"{dotted(key)} from {quantity} to {counted(slots, 'slot')}"
        for key, quantity, exact, slots in spans
        if 10 * abs(slots - exact) > (delay if key[-1] == "latency" else abs(exact))
    ]


def conversion_warnings(scenario: Scenario) -> Iterator[str]:
    """What a user should know about the bare numbers that their quantities became."""
    scale = _scale(scenario.units)
    if rounded := coarse_times(scenario, scale.slot_seconds):
        more = f"; and {len(rounded) - 5:,} more" if len(rounded) > 5 else ""
        yield (
            f"Slots of {float(scale.slot_seconds * 1000):,.10g} ms are too long for some times, which were "
            f"rounded: {'; '.join(rounded[:5])}{more}. Set a shorter `units.slot_seconds`."
        )
    if len(counts := _ways_of_counting_work(scenario)) > 1:
        stated = " and ".join(f"{dotted(key)} in {way}" for way, key in counts.items())
        yield f"Work is counted in several ways, each taken for one operation: {stated}. Use one way for all."
    with_unit, bare = _costs(scenario)
    if with_unit and bare:
        yield (
            f"{dotted(with_unit[0])} has a unit and {dotted(bare[0])} has none, so that counts as joules a "
            "slot. Give every cost a unit to see cost in watts."
        )


def _scale(units: Units) -> _Scale:
    """Through their decimal spelling, so that 100 ms is exactly ten slots of 0.01."""
    numbers = {name: getattr(units, name) for name in _Scale._fields}
    quantities = {name: value for name, value in numbers.items() if isinstance(value, Quantity)}
    numbers |= {name: _number(quantity, _Scale()) for name, quantity in quantities.items()}
    try:
        bare = validate_section(Units, numbers, ("units",))
    except ScenarioError as error:
        raise _out_of_range(error, quantities[str(error.key[-1])], _Scale()) from None
    values = bare.slot_seconds, bare.bits_per_unit, bare.flop_per_op or FLOP_PER_OP
    return _Scale(*(Fraction(repr(value)) for value in values))


def _exact(quantity: Quantity, scale: _Scale) -> Fraction:
    kind, (value, dimension) = quantity.kind, quantity.reading
    if dimension is kind.dimension:
        for name, factor in scale._asdict().items():
            value *= factor ** getattr(kind, name)
    return max(-_LARGEST, min(value / kind.divisor, _LARGEST))


def _number(quantity: Quantity, scale: _Scale) -> float:
    exact, least = _exact(quantity, scale), quantity.kind.least_slots
    if least is None or exact <= 0:
        return float(exact)
    is_whole = math.isclose(exact, nearest(exact), rel_tol=1e-9)  # as 100 ms are, in slots of 0.01666666667
    return float(max(least, nearest(exact) if is_whole else quantity.kind.rounds(exact)))


def _out_of_range(error: ScenarioError, quantity: Quantity, scale: _Scale) -> ScenarioError:
    kind, rule = quantity.kind, error.cause.partition(", got")[0].partition("; got")[0]
    keys = [f"units.{name}" for name in _Scale._fields if getattr(kind, name)]
    hint = f" (see {' and '.join(keys)})" if keys and quantity.reading.value > 0 else ""
    number = float(_exact(quantity, scale))
    bare = f"{number:,.10g} {kind.bare}"
    found = f"got {quantity}" if bare == quantity else f"but {quantity} is {bare}{hint}"
    return ScenarioError(error.key, f"{rule}, {found}")


def _ways_of_counting_work(scenario: Scenario) -> dict[str, Key]:
    """With the first key that uses each."""
    ways: dict[str, Key] = {}
    for key, quantity in quantities_in(scenario):
        if quantity.kind in (WORK_RATE, COMPLEXITY):
            found = (way for way, units in _WAYS.items() if re.search(units, quantity))
            ways.setdefault(next(found, "operations"), key)
    return ways


def _costs(scenario: Scenario) -> tuple[list[Key], list[Key]]:
    """The keys of the costs with a unit, and of the bare ones above zero."""
    costs = [(key, value) for key, value, kind in _values(scenario) if kind is COST and value]
    return (
        [key for key, value in costs if isinstance(value, Quantity)],
        [key for key, value in costs if not isinstance(value, Quantity)],
    )


def quantities_in(scenario: Scenario) -> Iterator[tuple[Key, Quantity]]:
    return ((key, value) for key, value, _ in _values(scenario) if isinstance(value, Quantity))


def stated_values(scenario: Scenario) -> Iterator[tuple[Key, object, Kind]]:
    """Those that could have a unit, and are not left to a default."""
    return _values(scenario, stated=True)


def _values(
    value: object, key: Key = (), kind: Kind | None = None, stated: bool = False
) -> Iterator[tuple[Key, object, Kind]]:
    """Every value that could have a unit."""
    if isinstance(value, BaseModel):
        for name, spelling, own in _fields_with_kinds(type(value)):
            if not stated or name in value.model_fields_set:
                yield from _values(getattr(value, name), (*key, spelling), own, stated)
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(item, (*key, step), kind, stated)
    elif kind:
        yield key, value, kind


@cache
def _fields_with_kinds(model: type[BaseModel]) -> list[tuple[str, str, Kind | None]]:
    return [
        (name, field.alias or name, next(filter(None, kinds), None))
        for name, field in model.model_fields.items()
        if (kinds := [kind for each in (field.annotation, *field.metadata) for kind in _kinds(each)])
    ]


def _kinds(declared: Any) -> Iterator[Kind | None]:
    """None stands for a section with kinds inside it."""
    if isinstance(declared, Kind):
        yield declared
    elif isinstance(declared, type) and issubclass(declared, BaseModel) and _fields_with_kinds(declared):
        yield None
    for each in get_args(declared):
        yield from _kinds(each)
