"""A grid's quantities as numbers in one unit, so that tables sort and curves have an axis."""

from collections.abc import Iterable

from dwcnc.errors import InputError
from dwcnc.scenario.keys import shortened
from dwcnc.scenario.schema.units import Dimension, Quantity, as_power_in, read_quantity, unit_of
from dwcnc.studies.grid import Cell


def in_one_unit(key: str, cells: Iterable[Cell]) -> tuple[str, dict[Cell, Cell]] | None:
    """The first quantity's unit, and each value in it. None if there is no quantity. Raises InputError."""
    distinct = list(dict.fromkeys(cells))
    first = next((each for each in distinct if isinstance(each, Quantity)), None)
    if first is None:
        return None
    place, unit = f"over {shortened(key)}", unit_of(first)
    zero, one = read_quantity(f"0 {unit}"), read_quantity(f"1 {unit}")
    numbers: dict[Cell, Cell] = {}
    for each in distinct:
        number = each
        if isinstance(each, Quantity):
            try:
                value, dimension = as_power_in(one.dimension, read_quantity(each))
            except ValueError:
                dimension = None
            if dimension is not one.dimension:
                raise InputError(f"{place}: {each} cannot be put in {unit}; write all values in one unit")
            exact = (value - zero.value) / (one.value - zero.value)
            number = int(exact) if exact.denominator == 1 else float(exact)
        elif not isinstance(each, str) and (each or one.dimension is Dimension.POWER_LEVEL):
            raise InputError(f"{place}: {first} has a unit and {each} has none; give one to each value")
        if number in numbers.values():
            raise InputError(f"{place}: {number} {unit} is given twice")
        numbers[each] = number
    return unit, numbers
