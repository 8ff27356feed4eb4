"""Numbers with units, such as `5 Mbit/s`: the kinds of quantity that keys take.

A key that takes a unit says so with a kind: `Annotated[Slots, TIME]`. It is declared as the bare number that
it becomes. Until `quantities.converted` has been applied, it may hold a `Quantity` instead.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Context
from fractions import Fraction
from typing import Any, NoReturn

from pydantic import GetCoreSchemaHandler, GetJsonSchemaHandler
from pydantic_core import CoreSchema, core_schema

from dwcnc.scenario import limits
from dwcnc.scenario.scalars import as_number, describe
from dwcnc.units import Dimension, Reading, as_written, has_unit, read_quantity

CONVERTED = "converted"
"""The context of a validation whose bare numbers come from conversion, and not from a user."""

_EXACT = Context(prec=40)  # a C library's log10 and pow differ between machines, and digests must not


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
    otherwise: "Kind | None" = None
    """A second kind that the key takes."""

    def quantity(self, text: str) -> "Quantity":
        """Raises ValueError."""
        try:
            reading = in_dimension(self.dimension, read_quantity(text))
            if self.otherwise and reading.dimension is self.otherwise.dimension:
                return self.otherwise.quantity(text)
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


def in_dimension(wanted: Dimension | None, reading: Reading) -> Reading:
    """From watts to dBm or back, and from a processor's hertz to cycles a second."""
    value, given = reading
    if (given, wanted) == (Dimension.FREQUENCY, Dimension.WORK_RATE):
        return Reading(value, Dimension.WORK_RATE)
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
BRIEF_TIME = replace(MEAN_TIME, takes="a time, such as 36 us", needs_unit=True)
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
FRAME_RATE = Kind(Dimension.FREQUENCY, "a frequency, such as 30 Hz", "frames a slot", slot_seconds=1)
DEMAND_RATE = replace(DATA_RATE, takes=f"{DATA_RATE.takes}, or frames, such as 30 Hz", otherwise=FRAME_RATE)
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
