import json
import math
from pathlib import Path

import pytest

import dwcnc
from dwcnc.cli.main import main
from dwcnc.errors import InputError
from dwcnc.results.warnings.table import scenario_warnings
from dwcnc.scenario.figures import link_figures
from dwcnc.scenario.loading import dump
from dwcnc.scenario.old_rules import gains_were_corrected, traces_were_misread
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN
from tests.real_units import with_a_cloud
from tests.scenario.radios import NO_BUDGET, field, links, third
from tests.scenarios import pair
from tests.test_docs import blocks

GAIN_DB = -20 * math.log10(4 * math.pi * 2.4e9 / 299_792_458) - 27 * math.log10(150)
POWER_DB = 20 + 174 - 10 * math.log10(20e6) - 7
SNR = 10 ** ((POWER_DB + GAIN_DB) / 10)
BY_RANGE = {"links": [], "radio.range": 150}
AS_DBM = NO_BUDGET | {"power": 20, "layers": None, "thresholds_db": [-65]}
UMI = {"path_loss": {"model": "umi-los"}}


def moving(moves):
    return {"nodes.1": {"id": "b", "type": "radio", "moves": moves}}


def at_heights(one, other):
    return {"nodes.0.position": [0, 0, one], "nodes.1.position": [150, 0, other]}


def ends(found):
    return {(link.sender, link.receiver) for link in found if link.sender < link.receiver}


def test_a_budget_by_hand():
    link = links(layers=None, thresholds_db=[-102])[0]
    assert link.decode[0] / CERTAIN == pytest.approx(math.exp(-(10 ** ((-102 - GAIN_DB) / 10))))
    assert link.rates[0][1] == pytest.approx(25 * math.log2(1 + 10 ** ((POWER_DB - 102) / 10)))


def test_antennas_add_their_gains_at_both_ends(tmp_path):
    assert links(tx_gain="2 dBi", rx_gain="4 dBi") == links(tx_power="26 dBm") != links()
    scenario = traced(tmp_path, "rssi", [-73.99, -74.01], thresholds_db=[-100], tx_gain="6 dBi")
    assert resolve(scenario).links[0].decode == (CERTAIN // 2,)


@pytest.mark.parametrize("layers", [None, {"count": 1, "distance": 150}, {"count": 3, "distance": 150}])
def test_without_fading_a_link_has_shannons_rate(layers):
    link = links(fading="none", layers=layers)[0]
    assert link.decode == (CERTAIN,)
    assert link.rates[0][1] == pytest.approx(25 * math.log2(1 + SNR))


def test_without_fading_a_threshold_is_sharp():
    profile = NO_BUDGET | {"bandwidth": None, "layers": None, "rates": [1, 2, 3], "fading": "none"}
    assert links({}, 10, **profile, thresholds_db=[-31, -30, -29.999])[0].decode == (CERTAIN, CERTAIN, 0)


@pytest.mark.parametrize(("others", "longest"), [({}, 150), (third(-180), 180), (third(-201), 150)])
def test_the_default_is_one_layer_for_the_longest_link(others, longest):
    wider = BY_RANGE | {"radio.range": 200} | others
    assert links(wider, layers=None) == links(wider, layers={"count": 1, "distance": longest})


@pytest.mark.parametrize(("farthest", "longest"), [(170, 170), (900, 200)])
def test_the_default_layer_suits_a_moving_node_up_to_the_range(farthest, longest):
    moves = {"path": [[0, 150, 0], [100, farthest, 0]]}
    scenario = converted(field(BY_RANGE | {"radio.range": 200} | moving(moves), layers=None))
    topology = resolve(scenario)
    assert topology.propagation.profiles[0].design_distance == longest
    assert gains_were_corrected(scenario, topology) == (longest < 200)


def test_stored_laws_settle_links_that_stand_still():
    scenario = converted(field(BY_RANGE | {"radio.range": 200}, layers=None))
    assert not gains_were_corrected(scenario, resolve(scenario))
    assert gains_were_corrected(scenario, resolve(scenario), has_tables=False)


def test_levels_share_the_layers_of_the_strongest():
    two = links({"node_types.radio.transmission.1": {"cost": 2}}, tx_power=["-3 dBm", "20 dBm"])[0]
    assert (two.decode, two.rates[1:]) == (links()[0].decode, links()[0].rates)
    assert 0 < two.rates[0][-1] < two.rates[1][-1] / 4


def test_free_space_is_an_exponent_of_two():
    assert links(path_loss={"model": "free-space"}) == links(path_loss={"exponent": 2})
    assert links({"radio.path_loss_exponent": 2.7}, path_loss=None) == links()


def test_range_links_the_pairs_within_it():
    assert ends(links(BY_RANGE | third(300))) == {(0, 1), (1, 2)}
    assert ends(links(BY_RANGE | third(300.001))) == {(0, 1)}


def test_the_least_gain_follows_the_budget():
    least = {"links": [], "radio.link_min_gain_db": GAIN_DB, "nodes.3": {"id": "d", "type": "radio"}}
    assert ends(links(third(301) | least, shadowing=8)) == {(0, 1)}


def test_shadowing_follows_the_layout_seed_alone():
    there, back = links(shadowing=4)
    assert there.decode == back.decode != links()[0].decode
    assert links({"seed": 2} | third(9), shadowing=4)[0] == there != links({"layout_seed": 2}, shadowing=4)[0]


@pytest.mark.parametrize(
    ("overrides", "profile", "words"),
    [
        ({}, {"power": 5}, "w.power: give either tx_power or power"),
        ({}, {"rates": [1]}, "w.rates: give either tx_power or rates"),
        ({}, {"thresholds_db": [-90]}, "w.thresholds_db: give either layers or"),
        ({}, {"power_shares": [1]}, "w.power_shares: give either layers or"),
        ({}, {"outage_layer": 2}, "w.outage_layer: give either layers or"),
        ({}, {"frequency": None}, "w.frequency: tx_power needs"),
        ({}, {"bandwidth": None}, "w.bandwidth: tx_power needs"),
        ({}, {"tx_power": None}, "w.tx_power: frequency needs"),
        ({}, {"fading": None}, "w.fading: layers are designed for a law"),
        ({}, NO_BUDGET, "w.layers: needs tx_power or power"),
        ({}, {"path_loss": {"model": "umi-los", "exponent": 3}}, "w.path_loss.exponent: log-distance takes"),
        ({}, {"tx_power": "-100 dBm"}, "w.tx_power: .* an SNR of -105 dB"),
        ({}, {"bandwidth": 20e6}, "w.bandwidth: needs a unit"),
        ({}, {"bandwidth": 20}, "w.bandwidth: needs a unit"),
        ({}, AS_DBM | {"power": 1e9, "bandwidth": 20e6}, "w.bandwidth: .* write it with its unit"),
        ({}, AS_DBM | {"power": 1e7, "bandwidth": 1e-7}, "w.bandwidth: .* too small"),
        ({}, {"frequency": "2.4 MHz"}, "20 MHz does not fit about a frequency of 2.4 MHz"),
        ({}, {"tx_power": "999 dBm"}, "w.tx_power: is more than 1,000 dB from the noise"),
        ({"radio.link_min_gain_db": -100}, {"layers": None}, "w.layers: needs a distance"),
        (BY_RANGE | {"radio.link_min_gain_db": -100}, {}, "radio.range: give either range or"),
        (BY_RANGE | {"radio.range": 100}, {}, "its 150 m are beyond radio.range, 100 m"),
        ({"links": [], "radio.link_min_gain_db": -90}, {}, "gain of -98.81 dB is below radio.link_min"),
        ({"nodes.1.position": [3000, 0]}, {}, "gain of -134 dB over 3000 m .* layers suit 150 m"),
        ({"nodes.1.position": [3000, 0]}, {"shadowing": 1}, "dB of shadowing"),
        ({"nodes.1.position": [151, 0]}, {"fading": "none"}, "over 151 m is below the threshold"),
        ({}, {"layers": None, "thresholds_db": [5]}, "gains, not SNRs"),
        ({}, AS_DBM | {"thresholds_db": [5]}, "for 20 dBm write a link budget"),
    ],
)
def test_refusals_name_the_cause(overrides, profile, words):
    with pytest.raises(InputError, match=words):
        field(overrides, **profile)


def warnings(*arguments, **profile):
    scenario = converted(field(*arguments, **profile))
    return " ".join(scenario_warnings(scenario, resolve(scenario)))


@pytest.mark.parametrize(
    "profile",
    [
        {},
        {"layers": None},
        {"path_loss": {"model": "umi-nlos"}},
        {"path_loss": {"model": "free-space"}, "shadowing": 4},
        AS_DBM | {"power": 1e8},
        AS_DBM | {"thresholds_db": [-3], "fading": None},
    ],
)
def test_a_sound_radio_has_no_warning(profile):
    assert warnings({"links.0.decode": [0.9]} if "fading" in profile else {}, **profile) == ""


@pytest.mark.parametrize(
    ("overrides", "profile", "words"),
    [
        ({}, AS_DBM, "SNR of only -52 dB; `power` is a ratio"),
        ({}, NO_BUDGET | {"power": 20}, "`power` is a ratio"),
        ({}, {"tx_power": "100 dBm"}, "more than a kilowatt"),
        ({}, {"tx_power": "80 dBm"}, "mean SNR of 75 dB"),
        ({}, {"tx_power": "80 dBm"}, "bit/s/Hz"),
        (at_heights(1.5, 1.5), UMI, "holds for a base station at a height of 10 m, which leaves out 2 links"),
        (at_heights(25, 1.5), UMI, "a base station at a height of 10 m"),
        (at_heights(10, 30), UMI, "a terminal at heights of 1.5 to 22.5 m"),
        (at_heights(10, 0.5), UMI, "a terminal at heights of 1.5 to 22.5 m"),
        ({}, {"tx_power": "-20 dBm"}, "best link has a mean SNR of only -25 dB"),
        ({"nodes.1.position": [0.3, 0]}, {}, "the far field, from 0.3747 m, which leaves out 2 links"),
        ({"nodes.1.position": [20, 0]}, {}, "layers suit 150 m, but its links are 20 m long"),
        (
            BY_RANGE | third(2000) | {"radio.range": 1900},
            {},
            "on 2 of its 4 links; the shortest of them, from 'b'",
        ),
        ({}, {"fading": "none"}, "1 layer and not 3"),
        ({}, {"path_loss": {"model": "umi-los"}, "frequency": "433 MHz"}, "500 MHz to 100 GHz, not 433 MHz"),
        (
            {"nodes.1.position": [5, 0]},
            {"path_loss": {"model": "umi-los"}},
            "ground distances of 10 to 5,000 m",
        ),
        (
            {"nodes.0.position": [0, 0, 50], "nodes.1.position": [150, 0, 50]},
            {"path_loss": {"model": "umi-los"}},
            "heights of 1.5 to 22.5 m",
        ),
    ],
)
def test_a_slip_is_warned_of(overrides, profile, words):
    assert words in warnings(overrides, **profile)


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "110")

    def run(text, *options):
        (tmp_path / "field.yaml").write_text(text)
        with pytest.raises(SystemExit) as end:
            main(["check", str(tmp_path / "field.yaml"), *options])
        assert not end.value.code
        return capsys.readouterr().out

    return run


def test_check_gives_each_link_and_wire(check):
    wire = {"wires": [{"from": "a", "to": "b", "rate": 125, "latency": 3}]}
    text = dump(field(wire, tx_power=["20 dBm", "23 dBm"], fading="none", layers=None, thresholds_db=[-102]))
    found = json.loads(check(text, "--json"))
    rate = pytest.approx(25 * math.log2(1 + 10 ** ((POWER_DB - 102) / 10)))
    figures = {"distance": 150, "snr_db": pytest.approx(POWER_DB + GAIN_DB), "decode": [1], "mean_rate": rate}
    assert found["radios"][0]["links"][0] == {"sender": "a", "receiver": "b"} | figures
    assert found["wires"] == [{"sender": "a", "receiver": "b", "rate": 125, "cost": 0, "latency": 3}]
    assert "Latency, ms a -> b 100 0 30" in " ".join(check(text).split())


def test_check_answers_in_the_units_that_the_scenario_has(check):
    real = " ".join(check(json.dumps(with_a_cloud()), "--set", "wires.0.cost=3 W").split())
    assert "offering 5 Mbit/s" in real and "2,000 (10 s)" in real
    assert "Rate, Gbit/s Cost, W Latency, ms" in real and "cloud <-> west 1 3 20" in real
    wired = pair(wires=[{"from": "a", "to": "b", "rate": 125, "latency": 3}])
    bare = " ".join(check(json.dumps(wired)).split())
    assert "source units per slot" in bare and "Latency, slots a -> b 125 0 3" in bare


def test_check_samples_a_large_network(check):
    crowd = {"nodes.2": {"id": "n", "type": "radio", "count": 30, "area": [[0, 0], [100, 100]]}}
    shown = check(dump(field(BY_RANGE | crowd)))
    assert shown.count("<->") == 50
    assert "--json has all" in shown


def test_the_example_in_the_docs(check):
    page = Path(__file__).parents[2] / "docs/radios.md"
    assert blocks(page, "text")[0] in check(blocks(page, "yaml")[0])


@pytest.mark.slow
def test_a_run_carries_the_mean_rate_that_check_gives(check):
    scenario = field({"demands.0.rate": 200, "nodes.1.position": [60, 0]})
    rate = json.loads(check(dump(scenario), "--json"))["radios"][0]["links"][0]["mean_rate"]
    summary = dwcnc.simulate(scenario, slots=4000).summary
    assert summary["throughput"] == pytest.approx(rate, rel=0.02)
    assert any("set layers.distance" in warning for warning in summary["warnings"])


def traced(folder, heading, levels, columns=None, **profile):
    rows = "".join(f"{second},{level}\n" for second, level in enumerate(levels))
    (folder / "lab.csv").write_text(f"time,{heading}\n{rows}")
    trace = {"file": str(folder / "lab.csv"), "columns": columns}
    return field({"traces.lab": trace, "links.0.trace": "lab"}, **{"layers": None} | profile)


@pytest.mark.parametrize(
    ("heading", "columns", "profile", "lossless"),
    [
        ("gain_db", None, {}, 0),
        ("rssi", None, {}, 20),
        ("rssi", None, {"tx_power": "0 dBm"}, 0),
        ("mean_rssi", {"mean_rssi": "gain"}, {}, 20),
        ("level", {"level": "rssi"}, {"tx_power": ["10 mW", "1 W"]}, 30),
        ("gain (dBm)", None, {"tx_power": "-5 dBm"}, -5),
        ("snr", None, {}, POWER_DB),
        ("SNR (dB)", None, NO_BUDGET | {"power": 1e11}, 110),
        ("rssi", None, NO_BUDGET | {"bandwidth": None, "rates": [1]}, 0),
    ],
)
def test_a_traces_levels_become_gains(tmp_path, heading, columns, profile, lossless):
    levels = [round(gain + lossless, 3) for gain in (-99.99, -100.01, -110, -119)]
    scenario = traced(tmp_path, heading, levels, columns, thresholds_db=[-100], **profile)
    assert resolve(scenario).links[0].decode == (CERTAIN // 4,)
    assert traces_were_misread(converted(scenario)) == bool(lossless)


def test_fading_comes_on_top_of_a_converted_level(tmp_path):
    scenario = dwcnc.load(traced(tmp_path, "rssi", [-80], thresholds_db=[-100]), {"traces.lab.fading": True})
    assert resolve(scenario).links[0].decode[0] / CERTAIN == pytest.approx(math.exp(-1))


def test_a_link_below_the_noise_carries_nothing(tmp_path):
    with pytest.raises(InputError, match=r"carries no data, since its received power .* of -89\.6\d* dBm"):
        traced(tmp_path, "rssi", [-100, -101, -100], path_loss=None, layers={"count": 3, "distance": 150})


def test_levels_that_cannot_be_converted_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"is a received power.* give it a link budget"):
        traced(tmp_path, "rssi", [-70], **NO_BUDGET, power=1e9, thresholds_db=[-80])
    with pytest.raises(InputError, match="reaches 35 dBm, but profile 'w' sends only 20 dBm"):
        traced(tmp_path, "rssi", [35, 12])
    given = NO_BUDGET | {"bandwidth": None, "rates": [1], "thresholds_db": [-80]}
    with pytest.raises(InputError, match=r"received power in trace 'lab' and with the gain over a distance"):
        dwcnc.load(traced(tmp_path, "rssi", [-70], **given), third(9) | {"links.1": {"between": ["a", "c"]}})


@pytest.mark.parametrize("terminal", [0, 1.5, 22.5])
def test_a_mast_and_a_terminal_suit_the_urban_models(terminal):
    assert warnings(at_heights(10, terminal), **UMI) == ""


def _gpx(rise):
    point = '<trkpt lat="{}" lon="8"><ele>{}</ele><time>2025-03-01T09:00:{}Z</time></trkpt>'
    tracks = (
        f"<trk><name>{name}</name><trkseg>{point.format(north, 400, 10)}{point.format(north, 400 + rise, 30)}"
        "</trkseg></trk>"
        for name, north in (("a", 47), ("b", 47.0018))
    )
    return f"<gpx>{''.join(tracks)}</gpx>"


def _table(heading, one, other):
    return f"time,id,x,y,{heading}\n0,a,0,0,{one}\n0,b,200,0,{other}\n"


PEOPLE = '<person id="a" x="0" y="0" z="400"/><person id="b" x="200" y="0" z="401"/>'
STEP = f'<timestep time="{{}}">{PEOPLE}</timestep>'
SUMO = f"<fcd-export>{STEP.format(0)}{STEP.format(99)}</fcd-export>"


@pytest.mark.parametrize(
    ("content", "corrected"),
    [
        (_gpx(0), False),
        (_gpx(0.1), True),
        (_gpx(-30), True),
        (SUMO, True),
        (_table("elevation", 400, 402), True),
        (_table("height", 10, 1.5), False),
    ],
    ids=["level", "10 cm", "downhill", "sumo", "elevation", "height"],
)
def test_elevation_is_not_an_antennas_height(tmp_path, content, corrected):
    """Past the breakpoint of 144 m: 32.4 + 7.6 + 40 log 200.3 - 9.5 log(144² + 8.5²) = 91.05 dB of loss."""
    (tmp_path / "moves").write_text(content)
    nodes = [{"id": name, "type": "radio", "moves": {"file": str(tmp_path / "moves")}} for name in "ab"]
    scenario = converted(field({"nodes": nodes}, **UMI))
    topology = resolve(scenario)
    assert link_figures(scenario, topology)[0].snr_db == pytest.approx([22.94] * 2, abs=0.02)
    assert not scenario_warnings(scenario, topology)
    assert gains_were_corrected(scenario, topology) == corrected


@pytest.mark.parametrize(
    ("mast", "elevation", "words"),
    [(10, 2, ""), (6, 2, "z counts only towards distance"), (10, 90, "one level")],
)
def test_heights_beside_elevations(tmp_path, mast, elevation, words):
    (tmp_path / "b.csv").write_text(f"time,x (m),y (m),elevation\n0,150,0,{elevation}\n")
    told = warnings({"nodes.0.position": [0, 0, mast]} | moving({"file": str(tmp_path / "b.csv")}), **UMI)
    assert words in told if words else told == ""
