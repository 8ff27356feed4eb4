"""Reads a number with its unit, such as `5 Mbit/s`, for scenarios and tables alike. Pint knows the units."""

import re
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import cache, lru_cache
from importlib.resources import files
from itertools import product
from typing import Any, NamedTuple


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


_OF_THE_FIELD = """
kilo- = 1e3 = k- = K-
bit = [data] = _ = b  # in Pint it has no dimension, so 5 Mbit/s would be 5 MHz
baud = bit / second = Bd = bps
Bps = byte / second
Gb = 1e9 * bit  # and not the gilbert
FLOP = [work] = _ = flop = OP = op = instruction
turn = FLOP = _ = cycle
FLOPS = FLOP / second = _ = OPS = IPS
MI = 1e6 * FLOP
fps = hertz = _ = FPS  # and not feet a second
frame = 1 = _ = request = task = packet
"""
_LOGARITHMIC = {
    **dict.fromkeys(("dB", "dBi"), (0, Dimension.RATIO)),
    "dBm": (0, Dimension.POWER_LEVEL),
    "dBW": (30, Dimension.POWER_LEVEL),
}

_KILO_OR_KIBI = ("KB", "KBps", "Kbyte", "Kbytes")
_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_WORD = r"[^\W\d_]++(?:_[^\W\d_]++)*"
_FACTOR = re.compile(rf"(^|[*/]|\bper\b)\s*({_NUMBER})?\s*({_WORD})(?:\*\*([1-9]))?\s*")
_QUANTITY = re.compile(rf"([-+]?(?>{_NUMBER}))\s*((?:{_WORD}|/).*)")
_STARTS_LIKE_ONE = re.compile(rf"[-+]?(?>{_NUMBER}).*?{_WORD}", re.DOTALL)
_LONGEST = 100


def has_unit(text: str) -> bool:
    """Whether it is a number with letters after it, be they a known unit or not."""
    return bool(_STARTS_LIKE_ONE.match(text.strip()[:_LONGEST]))


def unit_of(text: str) -> str:
    return re.sub(rf"^[-+]?{_NUMBER}\s*", "", text)


def stated_per(text: str) -> str | None:
    """The amount of data in `2 GFLOP per 20 kB`. None if it has no number of its own, as in `5 FLOP/B`."""
    for operator, count, word, _ in _FACTOR.findall(unit_of(text)):
        if operator in ("/", "per") and count and _one(word).is_compatible_with("bit"):
            return f"{count} {word}"
    return None


def read_quantity(text: str) -> Reading:
    """Exactly, and without evaluating anything. Raises ValueError, with words that follow the text."""
    match = _QUANTITY.fullmatch(text.strip()) if len(text) <= _LONGEST else None
    if not match or _FACTOR.sub("", match[2]):
        raise ValueError("is not one number and its unit")
    if match[2] in _LOGARITHMIC:
        offset, dimension = _LOGARITHMIC[match[2]]
        return Reading(Fraction(match[1]) + offset, dimension)
    for _, _, word, _ in _FACTOR.findall(match[2]):
        if _one(word) is None:
            raise ValueError(_misspelt(word))
    size, dimension = _measure(match[2])
    return Reading(Fraction(match[1]) * size, dimension)


@lru_cache(maxsize=1024)
def size_of(unit: str, dimension: Dimension) -> float | None:
    """Of a unit in a table, where case counts only to tell bytes from bits. None if of another kind."""
    spellings = [unit] if re.search("B(?:[/py]|$)", unit) else [unit.lower(), unit.capitalize()]
    for spelling in spellings:
        with suppress(ValueError):
            is_known = all(_one(word) for _, _, word, _ in _FACTOR.findall(spelling[:_LONGEST]))
            if is_known and (one := read_quantity(f"1 {spelling}")).dimension is dimension:
                return float(one.value)
    return None


def as_written(value: object) -> object:
    """A `pint.Quantity` of any registry as text or a number, or as a list of those. Anything else stays."""
    if not type(value).__module__.startswith("pint") or not hasattr(value, "magnitude"):
        return value
    quantity: Any = value
    if getattr(quantity.magnitude, "ndim", 0):
        return [as_written(each) for each in quantity]
    if str(quantity.units) in ("dimensionless", "percent", "permille", "ppm"):
        return float(quantity.m_as(""))
    unit = f"{quantity.units:~C}".replace("Bd", "bps").replace("turn", "cycle").removeprefix("1")
    return f"{float(quantity.magnitude) if isinstance(quantity.magnitude, Fraction) else quantity.m} {unit}"


@lru_cache(maxsize=1024)
def _measure(unit: str) -> Reading:
    quantity = _registry().Quantity(Fraction(1))
    for operator, count, word, power in _FACTOR.findall(unit):
        if count and not Fraction(count):
            raise ValueError("divides by zero")
        factor = Fraction(count or 1) * _one(word) ** int(power or 1)
        quantity = quantity / factor if operator in ("/", "per") else quantity * factor
    if reading := _reading(quantity):
        return reading
    if quantity.is_compatible_with("coulomb"):
        raise ValueError(f"is a charge: multiply it by the voltage to get {unit.replace('A', 'W')}")
    raise ValueError("measures something else")


def _reading(quantity: Any) -> Reading | None:
    for dimension in Dimension:
        if dimension.unit not in _LOGARITHMIC and quantity.is_compatible_with(dimension.unit):
            return Reading(Fraction(quantity.m_as(dimension.unit)), dimension)
    return None


@lru_cache(maxsize=1024)
def _one(word: str) -> Any:
    """None if it is no unit, or one that nobody means: `mb` is never a millibit, nor `Ms` a megasecond."""
    registry = _registry()
    if not (found := registry.parse_unit_name(word)):
        return None
    prefix, name, _ = found[0]
    try:
        one = registry.Quantity(Fraction(1), prefix + name)
        size, kinds = (one * one / one).m_as(name), set(one.dimensionality)
    except TypeError:  # Pint multiplies no unit with an offset or a logarithm
        return None
    is_counted = name in ("hertz", "fps", "frame") or kinds & {"[data]", "[work]"}
    is_unusual = size < 1 if is_counted else size > 1000 and kinds == {"[time]"}
    return None if is_unusual or word in _KILO_OR_KIBI else one


def _misspelt(word: str) -> str:
    if word in _LOGARITHMIC:
        return "measures something else"
    if word in _KILO_OR_KIBI:
        return f"is ambiguous: write k{word[1:]} for 1,000 bytes, or Ki{word[1:]} for 1,024"
    cases = map("".join, product(*({each.lower(), each.upper()} for each in word[:7]), [word[7:]]))
    close = [each for each in cases if each in _LOGARITHMIC or (_one(each) and _reading(_one(each)))]
    close = sorted((each for each in close if each[0] != "K"), reverse=True)
    if len(close) == 2 and close[0].replace("b", "B") == close[1]:
        return f"is ambiguous: write {close[0]} for bits, or {close[1]} for bytes"
    return f"has the unknown unit {word!r}" + (f" (did you mean {' or '.join(close)}?)" if close else "")


@cache
def _registry() -> Any:
    """Loaded by hand, so that Pint has cached nothing yet of what the field's units replace."""
    import pint

    registry: Any = pint.UnitRegistry(None, non_int_type=Fraction, on_redefinition="ignore")
    registry.load_definitions(str(files("pint") / "default_en.txt"))
    registry.load_definitions(_OF_THE_FIELD.splitlines())
    return registry
