"""`columns` and `missed_rounds`: what they change, and when they are asked for."""

import json
import random
from pathlib import Path

import pytest
import yaml

import dwcnc
from dwcnc.cluster.deploy.project import write_project
from dwcnc.cluster.options import ClusterOptions
from dwcnc.scenario.loading import dump
from dwcnc.scenario.old_rules import traces_were_misread
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.topology import CERTAIN
from dwcnc.studies.design import make_design
from dwcnc.studies.point import attempt
from tests.traces.recorded import HEADER, ON_OFF, following, k7, states

ROUNDS = [(0, "a", "b", 11, 1), (0, "a", "c", 11, 1), (2, "a", "c", 11, 1)]
SPARSE = k7(*ROUNDS)
"""b misses the second of two rounds."""
HIDDEN_ZERO = k7(*ROUNDS, (2, "a", "c", 11, 0))
GAINS = {"default_profile": "two", "profiles": {"two": {"rates": [4, 9], "thresholds_db": [-88, -75]}}}


def delivery(scenario):
    return round(resolve(dwcnc.load(scenario)).links[0].decode[0] / CERTAIN, 4)


def heard(by, seconds=1.0, jitter=0.0, measure="delivery", value=1):
    """A row for each round in which a receiver heard the sender a."""
    rng = random.Random(1)
    rows = [
        f"{(turn + rng.uniform(0, jitter)) * seconds:.6f},a,{receiver},{value}\n"
        for receiver, turns in by.items()
        for turn in turns
    ]
    return HEADER.replace("delivery", measure) + "".join(rows)


TEN_OF_100 = {"b": range(10), "c": range(100)}


@pytest.mark.parametrize(
    ("content", "rule", "expected", "misread"),
    [
        (SPARSE, None, 0.5, False),
        (SPARSE, "zero", 0.5, False),
        (SPARSE, "hold", 1, False),
        (HIDDEN_ZERO, None, 1, True),
        (HIDDEN_ZERO, "zero", 0.5, False),
        (heard(TEN_OF_100), "hold", 1, False),
        (heard(TEN_OF_100), "zero", 0.1, True),
        (heard(TEN_OF_100, 120), "zero", 0.1, False),
    ],
    ids=range(8),
)
def test_missed_rounds(content, rule, expected, misread):
    scenario = following(content, {"missed_rounds": rule})
    assert delivery(scenario) == expected
    assert traces_were_misread(dwcnc.load(scenario)) == misread


@pytest.mark.parametrize(("seconds", "jitter"), [(0.01, 0), (1, 0.1), (59, 0), (61, 0.1), (3600, 0.1)])
@pytest.mark.parametrize(
    ("by", "expected"),
    [
        (TEN_OF_100, 0.1),
        ({"b": range(5, 100, 10), "c": range(100)}, 0.1),
        ({"b": range(0, 100, 10), "c": [turn for turn in range(100) if turn % 10]}, 0.1),
        ({"b": [*range(10), *range(90, 100)]}, 0.2),
    ],
)
def test_a_missed_round_is_asked_about_and_counts_whatever_the_time_between_rounds(
    by, expected, seconds, jitter
):
    text = heard(by, seconds, jitter)
    assert delivery(following(text, {"missed_rounds": "zero"})) == pytest.approx(expected, abs=jitter / 10)
    with pytest.raises(dwcnc.InputError, match=r"lab.missed_rounds: .* 'b' has no row in \d\d% .*zero.*hold"):
        dwcnc.load(following(text))


@pytest.mark.parametrize(
    "content",
    [
        heard({"b": range(100), "c": range(10)}),
        heard({"b": range(100), "c": range(100)}, jitter=0.4),
        heard({"b": range(100), "c": [turn + 0.5 for turn in range(100)]}),
        heard({"b": [*range(100), 50.01], "c": range(100)}),
        heard({"b": [0, 7, 9, 30, 35, 100]}),
        heard(TEN_OF_100) + "100,a,c,0\n",
    ],
    ids=["another link", "jitter", "in turn", "repeated packet", "no beat", "lists zeros"],
)
def test_nothing_is_asked_where_no_round_is_in_doubt(content):
    assert delivery(following(content)) == 1


def test_a_missed_round_has_no_signal_strength():
    text = heard(TEN_OF_100, measure="rssi", value=-60)
    assert delivery(following(text, {"missed_rounds": "zero"}, radio=GAINS)) == 0.1
    with pytest.raises(dwcnc.InputError, match="no row in 90%"):
        dwcnc.load(following(text, radio=GAINS))


def test_a_channel_on_which_only_others_hear_the_sender_is_missed():
    text = "t,tx,rx,channel,pdr\n0,a,b,1,1\n" + "".join(f"0,a,c,{channel},1\n" for channel in (1, 2, 3, 4))
    assert [delivery(following(text, {"missed_rounds": rule})) for rule in ("zero", "hold")] == [0.25, 1]


def test_check_says_what_the_rule_did(command):
    Path("s.json").write_text(json.dumps(following(SPARSE)))
    told = " ".join(command("check", "s.json").out.split())
    assert "misses a round gets 0" in told and "Warning" not in told
    told = " ".join(command("check", "s.json", "--set", "traces.lab.missed_rounds=zero").out.split())
    assert "mean delivery from 1 to 0.75" in told and "not used: 'mean_rssi'" in told


@pytest.mark.parametrize(("measure", "value"), [("delivery", 1), ("rssi", -60)])
def test_import_asks_about_missed_rounds(command, measure, value):
    Path("lab.csv").write_text(heard(TEN_OF_100, measure=measure, value=value))
    code, _, err = command("import", "lab.csv", "--out", "s.yaml")
    assert code == 2 and "--missed-rounds zero" in " ".join(err.split()) and not Path("s.yaml").exists()
    assert command("import", "lab.csv", "--out", "s.yaml", "--missed-rounds", "zero").code == 0
    assert delivery("s.yaml") == 0.1


def test_import_says_what_the_rule_did_and_can_turn_it_off(command):
    Path("lab.k7").write_text(SPARSE)
    for rule, options in (("zero", []), ("hold", ["--missed-rounds", "hold"])):
        told = command("import", "lab.k7", "--out", f"{rule}.yaml", "--json", *options).out
        assert ("from 1 to 0.75" in told) == (rule == "zero")
        assert dwcnc.load(f"{rule}.yaml").traces["recorded"].missed_rounds == rule


def test_a_file_with_two_measures_is_asked_about():
    text = "time,src,dst,rssi,loss\n0,a,b,-50,0.75\n"
    with pytest.raises(dwcnc.InputError, match=r"lab.columns: .*{'loss': loss} or {'rssi': rssi}"):
        dwcnc.load(following(text, radio=GAINS))
    for columns, expected in (({"loss": "loss"}, 0.25), ({"rssi": "rssi"}, 1), ({"rssi": "gain"}, 1)):
        assert delivery(following(text, {"columns": columns}, radio=GAINS)) == expected
    assert delivery(following(text.replace("loss", "pdr"), radio=GAINS)) == 0.75
    with pytest.raises(dwcnc.InputError, match=r"{'probability': delivery} or {'pdr': delivery}"):
        dwcnc.load(following(text.replace("rssi,loss", "probability,pdr").replace("-50", "1")))


@pytest.mark.parametrize(
    ("content", "misread"),
    [
        ("time,src,dst,pdr\n0,a,b,1\n", False),
        ("time,node1,node2,delivery,delivery_ratio\n0,a,b,1,0.5\n", False),
        ("time,src,dst,delivery,delivery_ratio\n0,a,b,1,0.5\n", True),
        ("time,sender,source,dst,pdr\n0,c,a,b,1\n", True),
        ("time,src,dst,pdr,delivery_back\n0,a,b,1,0.5\n", True),
    ],
)
def test_a_run_whose_release_took_other_columns_opens_but_does_not_replay(content, misread):
    digest = dwcnc.simulate(following(content), out="run").digest
    manifest = json.loads(Path("run/run.json").read_text())
    manifest["versions"]["dwcnc"] = "0.2.0"
    Path("run/run.json").write_text(json.dumps(manifest))
    assert dwcnc.open_run("run").digest == digest
    if misread:
        with pytest.raises(dwcnc.InputError, match="corrected the reading of traces"):
            dwcnc.replay("run")
    else:
        assert dwcnc.replay("run").digest == digest


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("time,rssi\n0,-70\n0.01,-80\n0.02,-90\n", None),
        ("Time (ms);Path loss (dB)\n0;70\n10;80,5\n20;90\n", None),
        ("t,tx,rx,loss (dB)\n0,a,b,70\n0.01,a,b,80\n0.02,a,b,90\n", None),
        ("when,signal\n0,-70\n0.01,-80\n0.02,-90\n", {"when": "time", "signal": "gain"}),
        ("0 -70\n0.01 -80\n0.02 -90\n", {1: "time", 2: "gain"}),
    ],
)
def test_a_link_follows_its_own_file_or_a_path_loss(content, columns):
    assert states(following(content, {"columns": columns}, radio=GAINS), range(4)) == [2, 1, 0, 2]


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("time,path_loss\n0,-70\n", {}, "lab.csv:2: .*not negative"),
        ("time,src,rssi\n0,a,-70\n", {}, "'src' is one end of a link"),
        ("time,rssi\n", {}, "no rows"),
        ("time,channel,rssi\n0,1,-70\n0,2,-70\n", {"missed_rounds": "zero"}, "choose one under `channels`"),
        ("0,-70\n", {}, "by number if there is no header"),
        (ON_OFF, {"columns": {"x": "unused"}}, "no column or attribute 'x'"),
        (ON_OFF, {"columns": {"x": "loudness"}}, "traces.lab.columns: the meaning of 'x'"),
        (ON_OFF, {"columns": {"x": "time", "y": "time"}}, "only one column can mean time"),
    ],
)
def test_what_is_wrong_is_named(content, keys, message):
    with pytest.raises(dwcnc.InputError, match=message):
        dwcnc.load(following(content, keys, radio=GAINS))


def test_the_keys_are_stored_only_if_set():
    assert list(yaml.safe_load(dump(dwcnc.load(following(ON_OFF))))["traces"]["lab"]) == [
        "file",
        "speed",
        "channels",
    ]


def test_the_keys_travel_with_runs_sweeps_and_projects():
    keys = {"columns": {"mine": "delivery"}, "missed_rounds": "zero"}
    scenario = dwcnc.load(following(SPARSE.replace("pdr", "mine"), keys | {"speed": 1000}))
    digest = dwcnc.simulate(scenario, out="run").digest
    plan = make_design(scenario, {}, [], 1)
    write_project(scenario, Path("project"), ClusterOptions(), swarm=False)
    Path("lab.csv").unlink()
    assert dwcnc.replay("run", out="again").digest == digest
    assert attempt(plan.points(plan.settings[0])[0]).summary["digest"] == digest
    assert dwcnc.simulate(next(Path("project").rglob("scenario.yaml"))).digest == digest
