"""How to show each kind of amount: in slots and units, or in ms, Mbit/s and W if the scenario has those.

Results are always stored in slots and units. The pages get a `Display` as data, and static/units.js uses it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from dwcnc.text import amount

if TYPE_CHECKING:
    from dwcnc.scenario.schema import Scenario

_SECONDS = {"µs": 1e-6, "ms": 1e-3, "s": 1}
_BITS = {"B": 8, "kB": 8e3, "MB": 8e6, "GB": 8e9, "TB": 8e12}
_BITS_A_SECOND = {"bit/s": 1, "kbit/s": 1e3, "Mbit/s": 1e6, "Gbit/s": 1e9, "Tbit/s": 1e12}
_WATTS = {"µW": 1e-6, "mW": 1e-3, "W": 1, "kW": 1e3, "MW": 1e6}
_JOULES = {"µJ": 1e-6, "mJ": 1e-3, "J": 1, "kJ": 1e3, "MJ": 1e6}
ROUNDS_TO_ONE = 0.99995


class Unit(NamedTuple):
    name: str
    factor: float = 1
    """A stored amount times this is in this unit."""

    def number(self, stored: float | None) -> str:
        return amount(None if stored is None else stored * self.factor)

    def text(self, stored: float | None) -> str:
        return f"{self.number(stored)} {self.name}"


class Scale(NamedTuple):
    """The units for one kind of amount."""

    plain: str
    """The one that results are stored in."""
    units: tuple[Unit, ...] = ()
    """The real ones, from small to large, if there are any."""

    def fit(self, *stored: float | None) -> Unit:
        """One unit for all of these: the largest in which the largest of them is at least 1."""
        if self.units and not any(stored):
            return self.units[len(self.units) // 2]
        most = max((abs(each) for each in stored if each), default=1)
        fitting = [unit for unit in self.units if most * unit.factor >= ROUNDS_TO_ONE]
        return (Unit(self.plain), *self.units[:1], *fitting)[-1]

    def text(self, stored: float | None, plain_format: str = "") -> str:
        if plain_format and not self.units:
            return f"{stored:{plain_format}} {self.plain}"
        return self.fit(stored).text(stored)

    def brief(self, stored: float | None) -> str:
        """For where the plain unit goes without saying."""
        return self.text(stored) if self.units and stored is not None else amount(stored)

    def aside(self, stored: float) -> str:
        """To follow an amount that is given as it is stored."""
        return f" ({self.text(stored)})" if self.units else ""


class Display(NamedTuple):
    time: Scale = Scale("slots")
    data: Scale = Scale("units")
    source_data: Scale = Scale("source units")
    rate: Scale = Scale("units per slot")
    source_rate: Scale = Scale("source units per slot")
    cost: Scale = Scale("per slot")
    control: Scale = Scale("bytes per slot")
    length: Scale = Scale("the scenario's unit of length")
    energy: Scale = Scale("units of cost")

    def as_data(self) -> dict[str, Any]:
        return {
            kind: {"plain": scale.plain, "units": [unit._asdict() for unit in scale.units]}
            for kind, scale in self._asdict().items()
        }


PLAIN = Display()


class Conversion(NamedTuple):
    """What a scenario's slots, units and costs stand for."""

    slot_seconds: float
    bits_per_unit: float
    costs_are_energy: bool

    def display(self) -> Display:
        seconds, bits = self.slot_seconds, self.bits_per_unit

        def real(scale: Scale, worth: float, sizes: dict[str, float], of: str = "") -> Scale:
            return Scale(scale.plain, tuple(Unit(name + of, worth / size) for name, size in sizes.items()))

        return Display(
            time=real(PLAIN.time, seconds, _SECONDS),
            data=real(PLAIN.data, bits, _BITS),
            source_data=real(PLAIN.source_data, bits, _BITS, " of source data"),
            rate=real(PLAIN.rate, bits / seconds, _BITS_A_SECOND),
            source_rate=real(PLAIN.source_rate, bits / seconds, _BITS_A_SECOND),
            cost=real(PLAIN.cost, 1 / seconds, _WATTS if self.costs_are_energy else {}),
            control=real(PLAIN.control, 8 / seconds, _BITS_A_SECOND),
            length=real(PLAIN.length, 1, {"m": 1}),
            energy=real(PLAIN.energy, 1, _JOULES if self.costs_are_energy else {}),
        )


def conversion_of(scenario: Scenario) -> Conversion | None:
    """None if the scenario is in bare numbers."""
    from dwcnc.scenario.reading.quantities import converted, costs_are_energy, has_units

    if not has_units(scenario):
        return None
    units = converted(scenario).units
    return Conversion(units.slot_seconds, units.bits_per_unit, costs_are_energy(scenario))


def display_of(scenario: Scenario) -> Display:
    conversion = conversion_of(scenario)
    return conversion.display() if conversion else PLAIN
