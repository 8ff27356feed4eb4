import contextlib
import copy
import json
import pickle
import random
import re
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pint
import pydantic
import pytest

import dwcnc
from dwcnc.cli.main import main
from dwcnc.errors import InputError
from dwcnc.scenario.loading import dump, load
from dwcnc.scenario.old_rules import rounds_away_from_nearest
from dwcnc.scenario.reading.overrides import apply_override
from dwcnc.scenario.reading.quantities import conversion_warnings, converted, costs_are_energy, has_units
from dwcnc.scenario.reading.reader import read_text
from dwcnc.scenario.reading.validation import plain, validate
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import units
from dwcnc.units import read_quantity
from tests.scenarios import everything, pair

NEAR = "radio.profiles.near"
LEVEL = "node_types.server.processing.0"


def bare(key, value, **units):
    """What one key becomes, by itself. Slots are 10 ms, and units are 1 kB."""
    data = everything(
        units=units,
        wires=[{"between": ["core", "edge"], "rate": 1}],
        faults=[{"slot": 1, "churn": {"mean_up_slots": 9, "mean_down_slots": 9}}],
    )
    place = apply_override(data, key, value)
    found = plain(converted(validate(data)))
    for step in place:
        found = found[step]
    return found


@pytest.mark.parametrize(
    ("key", "written", "number"),
    [
        *(
            ("demands.0.rate", each, 6.25)
            for each in ("5Mbps", "5 Mbit/s", "5 Mb / s", "5000 Kbps", "5e6 bps")
        ),
        *(("demands.0.rate", each, 50) for each in ("5 MB/s", "5MBps", "50 kB per 10 ms", "300 MB/min")),
        ("demands.0.deadline", "70 ms", 7),
        ("demands.0.deadline", "70000 µs", 7),
        ("slots", "2 min", 12_000),
        ("slots", "1 day", 8_640_000),
        ("warmup", "1.5s", 150),
        ("faults.0.slot", "1 h", 360_000),
        ("faults.0.duration", "2 seconds", 200),
        ("faults.0.churn.mean_up_slots", "25 ms", 2.5),
        ("demands.0.arrivals.mean_on_slots", "1 s", 100),
        ("control.hello.period", "0.1 s", 10),
        ("control.delay.slots", "30 ms", 3),
        ("control.backlog.period", "30 ms", 3),
        ("control.backlog.refresh", "0 s", 0),
        ("control.backlog.threshold", "8 MiB", 8388.608),
        ("control.backlog.threshold", "8 MB", 8000),
        ("control.backlog.quantum", "8 Mb", 1000),
        ("control.header_bytes", "224 bits", 28),
        ("wires.0.rate", "1 Gbit/s", 1250),
        ("wires.0.latency", "20 ms", 2),
        ("wires.0.cost", "3 W", 0.03),
        *((f"{LEVEL}.ops", each, 200) for each in ("20 GFLOP/s", "20 GFLOPS", "20 GFLOPs/s")),
        *((f"{LEVEL}.cost", each, 0.001) for each in ("100 mW", "20 dBm", "-10 dBW", "1 mJ")),
        (f"{LEVEL}.cost", "1 mWh", 3.6),
        ("nodes.0.position", ["1.5 km", "-20cm", 3], [1500, -0.2, 3]),
        ("nodes.0.area", [[0, 0], ["1 km", "5 m"]], [[0, 0], [1000, 5]]),
        ("radio.range", "250 m", 250),
        ("radio.link_min_gain_db", "-70 dB", -70),
        (f"{NEAR}.rates", [["8 Mbps", 20], [30, "4 MB/s"]], [[10, 20], [30, 40]]),
        (f"{NEAR}.frequency", "2.4GHz", 2.4e9),
        (f"{NEAR}.bandwidth", "20 MHz", 25),
        (f"{NEAR}.tx_power", ["100 mW", "23 dBm", "0 dBW", 0], [20, 23, 30, 0]),
        (f"{NEAR}.tx_power", "2 W", 33.01029995663981),
        (f"{NEAR}.noise_figure", "7 dB", 7),
        (f"{NEAR}.shadowing", "4dB", 4),
        (f"{NEAR}.rice_factor_db", "6 dB", 6),
        (f"{NEAR}.thresholds_db", ["-35 dB", -30], [-35, -30]),
        ("units.slot_seconds", "5 ms", 0.005),
        ("units.bits_per_unit", "1500 B", 12_000),
        ("units.flop_per_op", "1 GFLOP", 1e9),
        *(
            (f"{LEVEL}.ops", each, 20)
            for each in ("2000 MIPS", "2 GHz", "2 Gcycles/s", "2 GOPS", "2000 MI/s")
        ),
        ("nodes.0.position", ["10 feet", "1 mile"], [3.048, 1609.344]),
        ("demands.0.rate", "5 megabits per second", 6.25),
        ("demands.0.rate", "1 Gb/s", 1250),
        ("demands.0.deadline", "70 milliseconds", 7),
        (f"{NEAR}.tx_gain", "2.15 dBi", 2.15),
    ],
)
def test_each_key_takes_its_unit(key, written, number):
    assert bare(key, written) == number


def test_the_scale_converts():
    scale = {"slot_seconds": "5 ms", "bits_per_unit": "500 B", "flop_per_op": 1e9}
    assert bare("demands.0.rate", "5 Mbit/s", **scale) == 6.25
    assert bare(f"{LEVEL}.ops", "10 TFLOP/s", **scale) == 50
    function = {"complexity": "2 GFLOP per 20 kB", "scaling": 1}
    assert bare("services.s", [function])[0]["complexity"] == 100
    assert bare("services.s", [function], **scale)[0]["complexity"] == 0.05


@pytest.mark.parametrize(
    ("kind", "written", "number"),
    [(units.SPEED, "54 km/h", 15), (units.SPEED, "15 m/s", 15), (units.ENERGY, "80 Wh", 288_000)],
)
def test_speed_and_energy(kind, written, number):
    assert kind.quantity(written).reading.value == number


@pytest.mark.parametrize(
    ("key", "written", "words"),
    [
        (
            "demands.0.rate",
            "5 mbps",
            "ambiguous: write Mbps for bits, or MBps for bytes; this key takes a data rate",
        ),
        ("control.backlog.quantum", "5 mb", "ambiguous: write Mb for bits, or MB for bytes"),
        ("control.backlog.quantum", "5 KB", "ambiguous: write kB for 1,000 bytes, or KiB for 1,024"),
        ("demands.0.deadline", "5 m", "is a length (minutes are min); this key takes a time"),
        ("demands.0.deadline", "5 Ms", "unknown unit 'Ms' (did you mean ms?)"),
        ("demands.0.rate", "5 MB", "is a data size; this key takes a data rate"),
        ("demands.0.rate", "5 MHz", "counts frames, so it needs their `size`"),
        ("demands.0.rate", "5 MB/m", "measures something else"),
        ("demands.0.rate", "5 MB per 0 s", "divides by zero"),
        *(
            ("demands.0.rate", each, "not one number and its unit")
            for each in ("2*5 Mbps", "1,5 Mbps", "5 Mb//s")
        ),
        ("demands.0.rate", "-5 Mbps", "must be at least 0, but -5 Mbps is -6.25 units a slot"),
        (
            "demands.0.rate",
            "8 Tbps",
            "is 10,000,000 units a slot (see units.slot_seconds and units.bits_per_unit)",
        ),
        ("demands.0.rate", "1e999 Tbps", "must be at most 1,000,000"),
        ("demands.0.deadline", "-1 ms", "-1 ms is -0.1 slots"),
        ("slots", "0 s", "0 s is 0 slots"),
        ("units.slot_seconds", "0 s", "must be at least 1e-09"),
        ("control.header_bytes", "12 bit", "12 bit is 1.5 bytes"),
        (f"{LEVEL}.ops", "20 GFLOPs", "is an amount of work; this key takes a rate of work"),
        (f"{LEVEL}.cost", "1e99 dBm", "out of range"),
        (f"{NEAR}.frequency", "20 mhz", "(did you mean MHz?)"),
        (f"{NEAR}.frequency", 2.4, "needs a unit, got 2.4; this key takes a frequency"),
        (f"{NEAR}.tx_power", 20, "needs a unit"),
        (f"{NEAR}.tx_power", "20 dB", "is a ratio; this key takes a power"),
        (f"{NEAR}.tx_power", "0 W", "is not above zero"),
        (f"{NEAR}.power", "20 dBm", "use tx_power"),
        *((key, "5 s", "expected a number") for key in ("load", "policy.v", "control.hello.misses", "seed")),
    ],
)
def test_errors_name_the_key_and_the_cause(key, written, words):
    with pytest.raises(InputError) as caught:
        load(everything(), {key: written})
    assert str(caught.value).startswith(f"override {key}: ")
    assert words in str(caught.value)


def test_any_text_loads_or_is_refused():
    rng, loaded = random.Random(1), 0
    parts = [
        "5",
        "0",
        ".",
        "-",
        "e",
        "e9",
        "_",
        " ",
        "/",
        " per ",
        "M",
        "b",
        "B",
        "ps",
        "s",
        "dBm",
        "²",
        "(",
        "\n",
    ]
    for _ in range(1500):
        text = rng.choice(["5", "5 Mb", "5 Mb/"]) + "".join(rng.choices(parts, k=rng.randint(1, 3)))
        try:
            loaded += converted(validate(pair(rate=text))).demands[0].rate >= 0
        except InputError as error:
            assert str(error).startswith("demands.0.rate: ")
    assert loaded > 20


def test_an_error_has_its_line(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(f"warmup: -3 s\n{dump(load(pair()))}".replace("warmup: null\n", ""))
    with pytest.raises(InputError, match=r"s\.yaml:1: warmup: must be at least 0"):
        load(path)


@pytest.mark.parametrize(
    ("key", "written", "slots", "is_nearest"),
    [
        ("demands.0.deadline", "19 ms", 1, False),
        ("demands.0.deadline", "14 ms", 1, True),
        ("demands.0.deadline", "9 ms", 0, False),
        ("control.delay.slots", "1 ms", 1, False),
        ("control.delay.slots", "0 ms", 0, True),
        ("faults.0.duration", "11 ms", 2, False),
        ("faults.0.duration", "1 ms", 1, True),
        ("faults.0.slot", "16 ms", 2, True),
        ("wires.0.latency", "14 ms", 1, True),
    ],
)
def test_no_time_is_rounded_in_a_way_that_flatters(key, written, slots, is_nearest):
    assert bare(key, written) == slots
    scenario = pair(wires=[{"between": ["a", "b"], "rate": 1}], faults=[{"slot": 1, "sleep": "b"}])
    assert rounds_away_from_nearest(load(scenario, {key: written})) != is_nearest


def test_a_slot_that_is_written_to_ten_digits_costs_no_slot():
    assert bare("demands.0.deadline", "100 ms", slot_seconds=0.01666666667) == 6
    assert bare("faults.0.duration", "100 ms", slot_seconds=0.03333333333) == 3


def test_only_a_rounding_that_matters_has_a_note(capsys):
    changes = {
        "demands.0.deadline": "25 ms",
        "control.backlog.period": "1 ms",
        "control.delay.slots": "29 ms",
    }
    scenario = load(pair(slots="0.7 s"), changes)
    (note,) = conversion_warnings(scenario)
    assert note == (
        "Slots of 10 ms are too long for some times, which were rounded: demands.0.deadline from 25 ms to 2 "
        "slots; control.backlog.period from 1 ms to 1 slot. Set a shorter `units.slot_seconds`."
    )
    assert note in dwcnc.simulate(scenario).summary["warnings"]
    with pytest.raises(SystemExit):
        main(["check", "diamond", "--slots", "1.004s", "--warmup", "14 ms", "--json"])
    checked = json.loads(capsys.readouterr().out)
    assert (checked["slots"], checked["warnings"]) == (100, [])


def test_costs_are_energy_only_if_all_are():
    def priced(radio, wire):
        wires = [{"between": ["a", "b"], "rate": 1, "cost": wire}]
        return load(pair(wires=wires), {"node_types.plain.transmission.0.cost": radio})

    assert not has_units(priced(1, 0))
    assert not costs_are_energy(priced(1, 0))
    assert costs_are_energy(priced("1 W", 0))
    assert costs_are_energy(priced("1 W", "2 mJ"))
    assert has_units(priced("1 W", 2))
    assert not costs_are_energy(priced("1 W", 2))
    assert "wires.0.cost has none" in next(conversion_warnings(priced("1 W", 2)))


REAL = {
    "slots": "1 s",
    "warmup": "200 ms",
    "demands.0.rate": "1.6 Mbps",
    "node_types.plain.transmission.0.cost": "100 W",
    "control": {"hello": {"period": "50 ms"}, "backlog": {"threshold": "0 kB", "quantum": "1 kB"}},
    "faults": [{"slot": "0.5 s", "sleep": "b", "duration": "100 ms"}],
}
BARE = {
    "warmup": 20,
    "control": {"hello": {"period": 5}, "backlog": {"quantum": 1}},
    "faults": [{"slot": 50, "sleep": "b", "duration": 10}],
}


def test_a_run_equals_that_in_bare_numbers_and_keeps_its_units(tmp_path):
    real, same = dwcnc.simulate(pair(), overrides=REAL, out=tmp_path), dwcnc.simulate(pair(), overrides=BARE)
    for key in ("digest", "cost", "warmup", "control", "faults"):
        assert real.summary[key] == same.summary[key]
    assert set(real.summary["control"]["assumes"]) == {"bits_per_unit", "slot_seconds", "header_bytes"}
    assert dwcnc.replay(tmp_path).digest == same.digest
    for result in (real, dwcnc.open_run(tmp_path), dwcnc.simulate(pair(), overrides=REAL)):
        kept = result.scenario
        assert (kept.warmup, kept.control.backlog.quantum, kept.control.backlog.mode) == (
            "200 ms",
            "1 kB",
            "full",
        )
        assert costs_are_energy(kept)
    assert dwcnc.bound(pair(), overrides=REAL).summary == dwcnc.bound(pair(), overrides=BARE).summary


def test_a_shortened_run_excuses_a_late_fault():
    scenario = load(pair(), REAL)
    assert load(scenario, {"slots": "0.4 s"}).faults[0].optional
    with pytest.raises(InputError, match="a fault at 200 never happens"):
        load(scenario, {"faults.0.slot": "2 s"})


def test_copies_keep_their_units():
    scenario = load(pair(), REAL)
    for other in (copy.deepcopy(scenario), pickle.loads(pickle.dumps(scenario)), load(scenario.model_dump())):
        assert other == scenario
        assert converted(other).slots == 100


def test_assignment_and_pint():
    scenario, units = load(pair()), pint.UnitRegistry()
    for rate in ("4 Mbit/s", units("4 Mbit/s"), 4 * units.Mbps, units.Quantity(0.5, "MB/s")):
        scenario.demands[0].rate = rate
        assert resolve(scenario).flows[0].rate == 5
        assert resolve(load(pair(rate=rate))).flows[0].rate == 5
    scenario.units.slot_seconds = 2000 * units.microsecond
    assert resolve(scenario).flows[0].rate == 1
    scenario.nodes[0].position = [1, 2] * units.km
    assert (
        converted(scenario).nodes[0].position == bare("nodes.0.position", [1, 2] * units.km) == [1000, 2000]
    )
    scenario.radio.profiles["flat"].tx_power = units.Quantity(20, "dBm")
    assert scenario.radio.profiles["flat"].tx_power == "20 dBm"
    with pytest.raises(pydantic.ValidationError, match="is a length"):
        scenario.demands[0].rate = 5 * units.m


@pytest.mark.parametrize(
    ("key", "quantity", "number"),
    [
        ("nodes.0.position", ([10, 1], "foot"), [3.048, 0.3048]),
        ("demands.0.rate", (Fraction(1, 2), "megabyte / second"), 5),
        ("demands.0.deadline", (1 / 3600, "hour"), 100),
        (f"{NEAR}.frequency", (2.4e9, "1 / second"), 2.4e9),
        (f"{LEVEL}.cost", (3, "kilogram * meter ** 2 / second ** 3"), 0.03),
        (f"{LEVEL}.cost", (3, "volt * ampere"), 0.03),
        (f"{LEVEL}.ops", (2, "gigacycle / second"), 20),
        (f"{NEAR}.noise_figure", (7, "decibel"), 7),
        ("load", (50, "percent"), 0.5),
    ],
)
def test_any_quantity_of_pint(key, quantity, number):
    assert bare(key, pint.Quantity(*quantity)) == number


def test_every_unit_that_pint_knows_is_read_or_refused():
    read = 0
    for name in dir(pint.get_application_registry().get()):
        with contextlib.suppress(ValueError):
            read += read_quantity(f"1 {name}").value != 0
    assert read > 200


def test_work_in_cycles_for_each_bit_is_not_mixed_with_flop_unremarked():
    def with_processor(ops):
        services = {"s": [{"complexity": "500 cycles per bit", "scaling": 1}]}
        data = pair(services=services, node_types={"plain": {"processing": [{"ops": ops, "cost": 1}]}})
        return validate(data)

    assert converted(with_processor("2 GHz")).services["s"][0].complexity == 4
    assert not list(conversion_warnings(with_processor("2 GHz")))
    assert "counted in several ways" in next(conversion_warnings(with_processor("2 GFLOP/s")))


def test_an_unconverted_quantity_refuses_arithmetic():
    rate = load(pair(rate="1 Mbps")).demands[0].rate
    for wrong in (lambda: rate * 2, lambda: 2 * rate, lambda: rate + rate, lambda: max(rate, rate)):
        with pytest.raises(TypeError, match="has a unit"):
            wrong()


def test_pint_loads_only_for_a_unit():
    code = "import sys, dwcnc; dwcnc.load('paper'); print('pint' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_example_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/units.md").read_text("utf-8")
    scenario = converted(load(read_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1]).data))
    assert (scenario.slots, scenario.demands[0].rate) == (2000, 3.125)
    assert scenario.node_types["camera"].transmission[0].cost == 0.01


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("node_types.drone.battery.capacity", "3000 mAh", "multiply it by the voltage to get mWh"),
        ("radio.profiles.wifi.noise_figure", "-7 dB", "must be at least 0, got -7 dB$"),
    ],
)
def test_a_figure_from_a_data_sheet_gets_a_plain_answer(key, value, words):
    with pytest.raises(dwcnc.InputError, match=words):
        dwcnc.load("drones", {key: value})
