"""Numbers with units, such as `5 Mbit/s`: how they are read, and the kinds of quantity that keys take.

A key that takes a unit says so with a kind: `Annotated[Slots, TIME]`. It is declared as the bare number that
it becomes. Until `quantities.converted` has been applied, it may hold a `Quantity` instead.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Context
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, NoReturn

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_number, describe

CONVERTED = "converted"
"""The context of a validation whose bare numbers come from conversion, and not from a user."""

_EXACT = Context(prec=40)  # a C library's log10 and pow differ between machines, and digests must not


class Dimension(Enum):
    """What a unit measures: in words, and the unit that a `Reading` of it is in."""

    TIME = "a time", "s"
    LENGTH = "a length", "m"
    SPEED = "a speed", "m/s"
    FREQUENCY = "a frequency", "Hz"
    DATA = "a data size", "bit"
    DATA_RATE = "a data rate", "bit/s"
    ENERGY = "an energy", "J"
    POWER = "a power", "W"
    POWER_LEVEL = "a power", "dBm"
    RATIO = "a ratio", "dB"
    WORK = "an amount of work", "FLOP"
    WORK_RATE = "a rate of work", "FLOP/s"
    WORK_PER_DATA = "work for an amount of data", "FLOP/bit"

    def __init__(self, words: str, unit: str) -> None:
        self.words, self.unit = words, unit


class Reading(NamedTuple):
    value: Fraction
    dimension: Dimension


_PREFIXES = {"p": "1e-12", "n": "1e-9", "u": "1e-6", "µ": "1e-6", "μ": "1e-6", "m": "1e-3", "c": "1e-2"}
_PREFIXES |= {"": "1", "k": "1e3", "K": "1e3", "M": "1e6", "G": "1e9", "T": "1e12", "P": "1e15"}
_PREFIXES |= {"Ki": "1024", "Mi": "1048576", "Gi": "1073741824", "Ti": "1099511627776"}
_SMALL, _LARGE, _BINARY = "p n u µ μ m", "k M G T P", "Ki Mi Gi Ti"

# A unit takes only the prefixes that people use with it, so that `mb` is never a millibit.
_UNITS = (
    ("s", "[time]", _SMALL, "sec"),
    ("second", "s", "", "seconds"),
    ("min", "60 * s", "", "minute minutes"),
    ("h", "60 * min", "", "hour hours"),
    ("d", "24 * h", "", "day days"),
    ("Hz", "1 / s", "k K M G T", ""),
    ("m", "[length]", "m c k", ""),
    ("bit", "[data]", f"{_LARGE} K {_BINARY}", "bits"),
    ("b", "bit", _LARGE, ""),
    ("B", "8 * bit", f"{_LARGE} {_BINARY}", "byte bytes"),
    ("bps", "bit / s", f"{_LARGE} K", ""),
    ("Bps", "B / s", f"{_LARGE} {_BINARY}", ""),
    ("J", "[energy]", f"{_SMALL} k M", ""),
    ("W", "J / s", f"{_SMALL} k M", ""),
    ("Wh", "W * h", "m k M", ""),
    ("FLOP", "[work]", _LARGE, "FLOPs flop"),
    ("FLOPS", "FLOP / s", _LARGE, ""),
)
_SPELLINGS = {
    prefix + spelling: (Fraction(_PREFIXES[prefix]), unit)
    for unit, _, prefixes, others in _UNITS
    for spelling in (unit, *others.split())
    for prefix in ("", *prefixes.split())
}
_LOGARITHMIC = {
    "dB": (0, Dimension.RATIO),
    "dBm": (0, Dimension.POWER_LEVEL),
    "dBW": (30, Dimension.POWER_LEVEL),
}

_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_WORD = r"[^\W\d_]+"
_QUANTITY = re.compile(rf"([-+]?{_NUMBER})\s*({_WORD})(?:(?:\s*/\s*|\s+per\s+)({_NUMBER})?\s*({_WORD}))?")
_STARTS_LIKE_ONE = re.compile(rf"[-+]?(?>{_NUMBER}).*?{_WORD}", re.DOTALL)
_LONGEST = 100


def has_unit(text: str) -> bool:
    """Whether it is a number with letters after it, be they a known unit or not."""
    return bool(_STARTS_LIKE_ONE.match(text.strip()[:_LONGEST]))


def unit_of(text: str) -> str:
    return re.sub(rf"^[-+]?{_NUMBER}\s*", "", text)


def read_quantity(text: str) -> Reading:
    """Exactly, and without evaluating anything. Raises ValueError, with words that follow the text."""
    match = _QUANTITY.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if not match:
        raise ValueError("is not one number and its unit")
    number, unit, count, per = match.groups()
    if unit in _LOGARITHMIC and not per:
        offset, dimension = _LOGARITHMIC[unit]
        return Reading(Fraction(number) + offset, dimension)
    if count and not Fraction(count):
        raise ValueError("divides by zero")
    factor, dimension = _measure(unit, per)
    return Reading(Fraction(number) * factor / Fraction(count or 1), dimension)


def as_written(value: object) -> object:
    """A `pint.Quantity` of any registry as text, or as a list of texts. Anything else stays as it is."""
    if not type(value).__module__.startswith("pint") or not hasattr(value, "magnitude"):
        return value
    quantity: Any = value
    if getattr(quantity.magnitude, "ndim", 0):
        return [as_written(each) for each in quantity]
    unit = f"{quantity.units:~C}".replace("Bd", "bps")  # Pint's own symbol for bps is the baud's
    return f"{quantity.magnitude} {unit}".strip()


@cache
def _measure(unit: str, per: str | None) -> tuple[Fraction, Dimension]:
    quantity = _one(unit) / _one(per) if per else _one(unit)
    for dimension in Dimension:
        if dimension.unit not in _LOGARITHMIC and quantity.is_compatible_with(dimension.unit):
            return Fraction(quantity.m_as(dimension.unit)), dimension
    raise ValueError("measures something else")


def _one(word: str) -> Any:
    if word in _LOGARITHMIC:
        raise ValueError("measures something else")
    if word not in _SPELLINGS:
        raise ValueError(_misspelt(word))
    return _registry().Quantity(*_SPELLINGS[word])


def _misspelt(word: str) -> str:
    if word in ("KB", "KBps", "Kbyte", "Kbytes"):
        return f"is ambiguous: write k{word[1:]} for 1,000 bytes, or Ki{word[1:]} for 1,024"
    if word in ("Ah", "mAh"):
        return f"is a charge: multiply it by the voltage to get {word.replace('A', 'W')}"
    close = [each for each in (*_SPELLINGS, *_LOGARITHMIC) if each.lower() == word.lower()]
    if len(close) == 2 and close[0].replace("b", "B") == close[1]:
        return f"is ambiguous: write {close[0]} for bits, or {close[1]} for bytes"
    return f"has the unknown unit {word!r}" + (f" (did you mean {' or '.join(close)}?)" if close else "")


@cache
def _registry() -> Any:
    """Pint's own registry is slow to build, and in it a bit has no dimension: 5 Mbit/s would be 5 MHz."""
    import pint

    registry: Any = pint.UnitRegistry(None, non_int_type=Fraction)
    for unit, definition, _, _ in _UNITS:
        registry.define(f"{unit} = {definition}")
    return registry


def nearest(slots: Fraction) -> int:
    return math.floor(slots + Fraction(1, 2))


@dataclass(frozen=True)
class Kind:
    """A bare number is the quantity in `dimension`'s unit, times each of `units`' keys to its power."""

    dimension: Dimension | None
    takes: str
    """In words, for a message."""
    bare: str = ""
    """What a bare number counts."""
    slot_seconds: int = 0
    bits_per_unit: int = 0
    flop_per_op: int = 0
    divisor: int = 1
    also: Dimension | None = None
    """A quantity of this dimension is the bare number already."""
    least_slots: int | None = None
    """If set, it is rounded to whole slots, and a time above zero to at least so many."""
    rounds: Callable[[Fraction], int] = nearest
    needs_unit: bool = False

    def quantity(self, text: str) -> "Quantity":
        """Raises ValueError."""
        try:
            reading = as_power_in(self.dimension, read_quantity(text))
            if reading.dimension not in (self.dimension, self.also):
                minutes = reading.dimension is Dimension.LENGTH and self.dimension is Dimension.TIME
                raise ValueError(f"is {reading.dimension.words}{' (minutes are min)' if minutes else ''}")
        except ValueError as error:
            raise ValueError(f"{describe(text)} {error}; this key takes {self.takes}") from None
        quantity = Quantity(text.strip())
        quantity.kind, quantity.reading = self, reading
        return quantity

    def _validate(self, value: object, as_bare: Any, info: core_schema.ValidationInfo) -> object:
        value = as_written(value)
        if isinstance(value, str) and has_unit(value):
            return self.quantity(value)
        if self.needs_unit and info.context != CONVERTED and value is not None and not _is_zero(value):
            raise ValueError(f"needs a unit, got {describe(value)}; this key takes {self.takes}")
        return as_bare(value)

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        as_it_is = core_schema.plain_serializer_function_ser_schema(without_kind)
        return core_schema.with_info_wrap_validator_function(
            self._validate, handler(source), serialization=as_it_is
        )

    def __get_pydantic_json_schema__(self, schema: CoreSchema, handler: GetJsonSchemaHandler) -> Any:
        bare = handler(schema)
        if self.dimension is None:
            return bare
        return {"anyOf": [*bare.get("anyOf", [bare]), {"type": "string", "pattern": r"^[-+]?\.?[0-9]"}]}


class Quantity(str):
    """A number with a unit, as it was written."""

    kind: Kind
    reading: Reading

    def __bool__(self) -> bool:
        return bool(self.reading.value)

    def _refuse(self, other: object) -> NoReturn:
        raise TypeError(
            f"{self!r} has a unit: compute with dwcnc.scenario.reading.quantities.converted(scenario)"
        )

    # As text, "5 ms" * 2 and "5 ms" < "10 ms" would give wrong answers without a word.
    __add__ = __mul__ = __rmul__ = __lt__ = __le__ = __gt__ = __ge__ = _refuse


def without_kind(value: object) -> object:
    return str(value) if isinstance(value, Quantity) else value


def _is_zero(value: object) -> bool:
    try:
        return as_number(value) == 0
    except ValueError:
        return False


def as_power_in(wanted: Dimension | None, reading: Reading) -> Reading:
    """From watts to dBm, or back."""
    value, given = reading
    if (given, wanted) == (Dimension.POWER, Dimension.POWER_LEVEL):
        if value <= 0:
            raise ValueError("is not above zero")
        level = Fraction(_EXACT.log10(_EXACT.divide(value.numerator, value.denominator)))
        return Reading(10 * level + 30, Dimension.POWER_LEVEL)
    if (given, wanted) == (Dimension.POWER_LEVEL, Dimension.POWER):
        if abs(value) > limits.MAX_DECIBELS:
            raise ValueError("is out of range")
        milliwatts = _EXACT.power(10, _EXACT.divide(value.numerator, 10 * value.denominator))
        return Reading(Fraction(milliwatts) / 1000, Dimension.POWER)
    return reading


_A_TIME = "a time, such as 100 ms"
_A_SIZE = "a data size, such as 8 kB"

TIME = Kind(Dimension.TIME, _A_TIME, "slots", slot_seconds=-1, least_slots=0)
PERIOD = Kind(Dimension.TIME, _A_TIME, "slots", slot_seconds=-1, least_slots=1)
DEADLINE = replace(TIME, rounds=math.floor)
SETBACK = replace(PERIOD, rounds=math.ceil)
"""An outage or a delay. Like a deadline, it is rounded in the way that cannot flatter a result."""
MEAN_TIME = Kind(Dimension.TIME, _A_TIME, "slots", slot_seconds=-1)
SECONDS = Kind(Dimension.TIME, _A_TIME, "seconds")
PAUSE = Kind(Dimension.TIME, "a time, such as 2 s", "seconds", needs_unit=True)
LENGTH = Kind(Dimension.LENGTH, "a length, such as 250 m", "metres")
SPEED = Kind(Dimension.SPEED, "a speed, such as 15 m/s", "metres a second")
FREQUENCY = Kind(Dimension.FREQUENCY, "a frequency, such as 2.4 GHz", "Hz", needs_unit=True)
BANDWIDTH = Kind(
    Dimension.FREQUENCY,
    "a frequency, such as 20 MHz",
    "units a slot for each bit/s/Hz",
    slot_seconds=1,
    bits_per_unit=-1,
)
DATA_SIZE = Kind(Dimension.DATA, _A_SIZE, "units", bits_per_unit=-1)
BITS = Kind(Dimension.DATA, _A_SIZE, "bits")
BYTES = Kind(Dimension.DATA, "a data size, such as 28 B", "bytes", divisor=8)
DATA_RATE = Kind(
    Dimension.DATA_RATE, "a data rate, such as 5 Mbit/s", "units a slot", slot_seconds=1, bits_per_unit=-1
)
WORK = Kind(Dimension.WORK, "an amount of work, such as 1 MFLOP", "FLOP")
WORK_RATE = Kind(
    Dimension.WORK_RATE, "a rate of work, such as 20 GFLOP/s", "ops a slot", slot_seconds=1, flop_per_op=-1
)
COMPLEXITY = Kind(
    Dimension.WORK_PER_DATA,
    "work for an amount of data, such as 2 GFLOP per 20 kB",
    "ops a unit",
    bits_per_unit=1,
    flop_per_op=-1,
)
COST = Kind(
    Dimension.POWER,
    "a power, such as 2 W, or the energy of one slot, such as 20 mJ",
    "joules a slot",
    slot_seconds=1,
    also=Dimension.ENERGY,
)
ENERGY = Kind(Dimension.ENERGY, "an energy, such as 80 Wh", "joules")
DECIBELS = Kind(Dimension.RATIO, "a ratio in decibels, such as 7 dB", "dB")
TX_POWER = Kind(Dimension.POWER_LEVEL, "a power, such as 20 dBm or 100 mW", "dBm", needs_unit=True)
OVER_NOISE = Kind(None, "transmit power over noise power, as a bare number. For dBm or watts, use tx_power")
IN_PATH = Kind(None, "bare numbers: seconds, and then metres")
