"""Which unit an amount is shown in."""

import pytest

import dwcnc
from dwcnc.scenario.display import PLAIN, Conversion, display_of
from tests.real_units import real_pair
from tests.scenarios import pair

REAL = Conversion(slot_seconds=0.005, bits_per_unit=8000, costs_are_energy=True).display()


@pytest.mark.parametrize(
    ("kind", "stored", "plain", "real"),
    [
        ("time", 3, "3 slots", "15 ms"),
        ("time", 199.999, "200 slots", "1 s"),
        ("time", 0, "0 slots", "0 ms"),
        ("data", 2500, "2,500 units", "2.5 MB"),
        ("source_data", 0.0005, "0.0005 source units", "0.5 B of source data"),
        ("rate", -2, "-2 units per slot", "-3.2 Mbit/s"),
        ("cost", 0.001, "0.001 per slot", "200 mW"),
        ("control", 10, "10 bytes per slot", "16 kbit/s"),
    ],
)
def test_an_amount_gets_the_prefix_that_fits_it(kind, stored, plain, real):
    assert (getattr(PLAIN, kind).text(stored), getattr(REAL, kind).text(stored)) == (plain, real)


def test_a_column_takes_the_prefix_of_its_largest_amount():
    unit = REAL.rate.fit(0.1, None, 2)
    assert [unit.text(each) for each in (0.1, 2)] == ["0.16 Mbit/s", "3.2 Mbit/s"]


def test_only_costs_that_were_written_with_units_are_watts():
    assert display_of(dwcnc.load(pair())) is PLAIN
    bare_cost = display_of(dwcnc.load(real_pair(node_types=pair()["node_types"])))
    assert (bare_cost.cost.text(1), bare_cost.time.text(1)) == ("1 per slot", "5 ms")
