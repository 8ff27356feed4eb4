"""What a study varies: cases, which are named sets of overrides, and a grid of keys with their values."""

import json
import numbers
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from dwcnc.errors import InputError
from dwcnc.formats.text import user_path
from dwcnc.scenario.control import PRESETS
from dwcnc.scenario.keys import shortened, unknown
from dwcnc.scenario.reading.reader import ReadError, read_file, read_text
from dwcnc.scenario.reading.validation import plain
from dwcnc.scenario.scalars import describe
from dwcnc.scenario.schema import POLICIES, REMOVED_POLICIES
from dwcnc.scenario.schema.units import Quantity, in_dimension
from dwcnc.units import Dimension, read_quantity, unit_of

Cases = str | os.PathLike[str] | Mapping[str, Mapping[str, object] | None]
Grid = Mapping[str, Iterable[object]]
Cell = int | float | str

_EXAMPLE = "such as `patient: {policy.v: 2000}`"


@dataclass(frozen=True)
class Case:
    name: str
    overrides: dict[str, object]
    place: str = ""
    """Its file and line, as the start of a message."""

    def error(self, cause: object) -> InputError:
        return InputError(f"{self.place}case {shortened(self.name)!r}: {cause}")


ONLY_CASE = Case("base", {})


def read_cases(source: Cases | None) -> list[Case]:
    """From a YAML or JSON file, or from what such a file holds."""
    if source is None:
        return []
    document = read_file(user_path(source)) if isinstance(source, str | os.PathLike) else None
    data = document.data if document else plain(source)

    def place(*key: str) -> str:
        return f"{source}:{document.locate(key)[0]}: " if document else ""

    if not isinstance(data, dict) or not data:
        got = "none" if data == {} else describe(data)
        raise InputError(f"{place()}expected cases by name, {_EXAMPLE}; got {got}")
    return [_case(name, overrides, place(name)) for name, overrides in data.items()]


def policy_case(name: str) -> Case:
    return Case(name, {"policy.name": name})


def cases_named(names: Sequence[str], own: Sequence[Case] = ()) -> list[Case]:
    """One of the user's `own` cases wins over a policy or a preset of its name."""
    known = {name: policy_case(name) for name in POLICIES}
    known |= {name: Case(name, {"control.preset": name}) for name in PRESETS}
    known |= {case.name: case for case in own}
    for name in names:
        if name not in known and name in REMOVED_POLICIES:
            raise InputError(REMOVED_POLICIES[name])
        if name not in known:
            raise InputError(f"{unknown('case', name, known)} (a policy, a control preset, or from --cases)")
        if names.count(name) > 1:
            raise InputError(f"case {shortened(name)!r} is named twice")
    return [known[name] for name in names]


def _case(name: str, overrides: object, place: str) -> Case:
    case = Case(name, {}, place)
    if not name.strip():
        raise case.error("a case needs a name")
    if not isinstance(overrides, dict | None):
        raise case.error(f"expected keys and their values, {_EXAMPLE}; got {describe(overrides)}")
    _gather(case, overrides or {}, "")
    if "seed" in case.overrides:
        raise case.error("all cases run on the same seeds; choose them with --seed and --seeds")
    return case


def _gather(case: Case, section: dict[str, object], prefix: str) -> None:
    """Nested keys become dotted ones, so that a case changes only what it names."""
    for name, value in section.items():
        if isinstance(value, dict) and value:
            _gather(case, value, f"{prefix}{name}.")
        elif prefix + name in case.overrides:
            raise case.error(f"{shortened(prefix + name)} is set twice")
        else:
            case.overrides[prefix + name] = value


def parse_grid(options: Iterable[str]) -> dict[str, list[object]]:
    """Each option is KEY=A,B,C. The values are YAML, so a comma inside brackets or quotes separates none."""
    grid = {}
    for option in options:
        key, equals, text = (part.strip() for part in option.partition("="))
        place = f"--over {shortened(option)}"
        if not (key and equals):
            raise InputError(f"{place}: expected KEY=A,B,C, such as policy.v=100,500,2000")
        if key in grid:
            raise InputError(f"{place}: this key is given twice; list all its values in one --over")
        if re.search(r"[0-9],0[0-9]{2}(,|$)", text):
            raise InputError(f"{place}: commas separate values, so write a thousand as 1000")
        try:
            values = read_text(f"[{text}]").data
        except ReadError as error:
            raise InputError(f"{place}: {error.cause}") from None
        if not isinstance(values, list):
            raise InputError(f"{place}: expected values with commas between them")
        grid[key] = values
    return grid


def checked_grid(grid: Grid | None) -> dict[str, list[object]]:
    if grid is None:
        return {}
    if not isinstance(grid, Mapping):
        raise InputError(f"over: expected a mapping of keys to lists of values, got {describe(grid)}")
    checked = {}
    for key, given in grid.items():
        place = f"over {shortened(str(key))}"
        if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
            raise InputError(f"{place}: expected a list of values, got {describe(given)}")
        values = [plain(value) for value in given]
        cells = [cell(value) for value in values]
        if not values:
            raise InputError(f"{place}: expected one or more values, got none")
        if len(set(cells)) < len(cells):
            repeated = next(each for each in cells if cells.count(each) > 1)
            raise InputError(f"{place}: {describe(repeated)} is given twice")
        checked[str(key)] = values
    return checked


def cell(value: object) -> Cell:
    """A value as a table shows it: a number, text, or else JSON."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def cell_text(value: object) -> str:
    """A cell in a label."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def in_one_unit(key: str, cells: Iterable[Cell]) -> tuple[str, dict[Cell, Cell]] | None:
    """The first quantity's unit and each value in it, so that tables sort and curves have an axis.

    None if there is no quantity. Raises InputError.
    """
    distinct = list(dict.fromkeys(cells))
    first = next((each for each in distinct if isinstance(each, Quantity)), None)
    if first is None:
        return None
    place, unit = f"over {shortened(key)}", unit_of(first)
    zero, one = (read_quantity(f"{number} {unit}") for number in "01")
    one = in_dimension(Dimension.WORK_RATE, one) if first.kind.dimension is Dimension.WORK_RATE else one
    numbers: dict[Cell, Cell] = {}
    for each in distinct:
        number = each
        if isinstance(each, Quantity):
            try:
                value, dimension = in_dimension(one.dimension, read_quantity(each))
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


def label(case: str, values: Mapping[str, object], units: Mapping[str, str] | None = None) -> str:
    """A setting in a few words."""
    after = {key: f" {unit}" for key, unit in (units or {}).items() if not isinstance(values.get(key), str)}
    parts = [f"{key}={cell_text(value)}{after.get(key, '')}" for key, value in values.items()]
    return ", ".join(parts if parts and case == ONLY_CASE.name else [case, *parts])
