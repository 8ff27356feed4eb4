"""Turns a scenario's quantities into bare numbers.

A loaded scenario keeps what its user wrote, such as `5 Mbit/s`. Whatever computes uses `converted(scenario)`.
"""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, get_args

from pydantic import BaseModel

from dwcnc.scenario.keys import Key, ScenarioError, dotted
from dwcnc.scenario.reading.validation import plain, validate_section
from dwcnc.scenario.schema import Scenario, Units
from dwcnc.scenario.schema.control import FLOP_PER_OP
from dwcnc.scenario.schema.kinds import CONVERTED, COST, PERIOD, Kind, Quantity
from dwcnc.text import counted

_LARGEST = Fraction(10) ** 300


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


def converted(scenario: Scenario) -> Scenario:
    """The same scenario in bare numbers; itself, if it has no units. Raises ScenarioError.

    It is to compute with. Store and load the original, since some keys refuse a user's bare number.
    """
    quantities = dict(quantities_in(scenario))
    if not quantities:
        return scenario
    data, scale = plain(scenario), _scale(scenario.units)
    for key, quantity in quantities.items():
        section = data
        for step in key[:-1]:
            section = section[step]
        section[key[-1]] = _number(quantity, scale)
    try:
        return validate_section(Scenario, data, context=CONVERTED)
    except ScenarioError as error:
        if error.key not in quantities:
            raise
        raise _out_of_range(error, quantities[error.key], scale) from None


def whole_slots(period: int | str, units: Mapping[str, object]) -> int:
    """One period of a checked scenario that is held as plain data."""
    if isinstance(period, int):
        return period
    return int(_number(PERIOD.quantity(period), _scale(validate_section(Units, units, ("units",)))))


def conversion_warnings(scenario: Scenario) -> Iterator[str]:
    """What a user should know about the bare numbers that their quantities became."""
    scale, rounded = _scale(scenario.units), []
    for key, quantity in quantities_in(scenario):
        exact, number = _exact(quantity, scale), _number(quantity, scale)
        if quantity.kind.least_slots is not None and not math.isclose(exact, number, rel_tol=1e-12):
            rounded.append(f"{dotted(key)} from {quantity} to {counted(int(number), 'slot')}")
    if rounded:
        more = f"; and {len(rounded) - 5:,} more" if len(rounded) > 5 else ""
        slot = f"{float(scale.slot_seconds * 1000):,.10g} ms"
        yield f"Times were rounded to whole slots of {slot}: {'; '.join(rounded[:5])}{more}."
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
    return float(max(least, math.floor(exact + Fraction(1, 2))))


def _out_of_range(error: ScenarioError, quantity: Quantity, scale: _Scale) -> ScenarioError:
    kind, rule = quantity.kind, error.cause.partition(", got")[0].partition("; got")[0]
    keys = [f"units.{name}" for name in _Scale._fields if getattr(kind, name)]
    hint = f" (see {' and '.join(keys)})" if keys and quantity.reading.value > 0 else ""
    number = float(_exact(quantity, scale))
    bare = f"{number:,.10g} {kind.bare}"
    found = f"got {quantity}" if bare == quantity else f"but {quantity} is {bare}{hint}"
    return ScenarioError(error.key, f"{rule}, {found}")


def _costs(scenario: Scenario) -> tuple[list[Key], list[Key]]:
    """The keys of the costs with a unit, and of the bare ones above zero."""
    costs = [(key, value) for key, value, is_cost in _values(scenario) if is_cost and value]
    return (
        [key for key, value in costs if isinstance(value, Quantity)],
        [key for key, value in costs if not isinstance(value, Quantity)],
    )


def quantities_in(scenario: Scenario) -> Iterator[tuple[Key, Quantity]]:
    return ((key, value) for key, value, _ in _values(scenario) if isinstance(value, Quantity))


def _values(value: object, key: Key = (), is_cost: bool = False) -> Iterator[tuple[Key, object, bool]]:
    """Every value that could have a unit."""
    if isinstance(value, BaseModel):
        for name, spelling, holds_cost in _fields_with_kinds(type(value)):
            yield from _values(getattr(value, name), (*key, spelling), holds_cost)
    elif isinstance(value, dict | list):
        for step, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _values(item, (*key, step), is_cost)
    else:
        yield key, value, is_cost


@cache
def _fields_with_kinds(model: type[BaseModel]) -> list[tuple[str, str, bool]]:
    return [
        (name, field.alias or name, COST in kinds)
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
