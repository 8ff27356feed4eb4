import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import example, given, settings
from hypothesis import strategies as st

from dwcnc.errors import InputError
from dwcnc.scenario import limits, loading
from dwcnc.scenario.loading import builtin_names, dump, load
from dwcnc.scenario.reading import reader
from dwcnc.scenario.reading.overrides import parse_override
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import NodeEntry

DIAMOND = (Path(loading.__file__).parent / "builtin" / "diamond.yaml").read_text()


@pytest.fixture
def load_text(tmp_path):
    def load_text(text, overrides=None, name="s.yaml"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load(tmp_path / name, overrides)

    return load_text


@pytest.fixture
def refusal(load_text, tmp_path):
    def refusal(*arguments):
        with pytest.raises(InputError) as caught:
            load_text(*arguments)
        return str(caught.value).removeprefix(f"{tmp_path}/")

    return refusal


@pytest.mark.parametrize("name", ["no", "007", "1.10", "1e4", "0x1F", "1:30", "2024-01-02", "true", ".nan"])
def test_an_id_is_text_as_written(load_text, name):
    scenario = load_text(DIAMOND.replace("north", name).replace("detect", name))
    assert (scenario.nodes[1].id, list(scenario.services)) == (name, [name])


def test_a_bare_and_a_quoted_number_are_one_id(load_text):
    assert load_text(DIAMOND.replace("id: north", "id: 6").replace("north", '"6"')).links[0].to == "6"


@pytest.mark.parametrize("text", ["1e4", "1.0E+4", "10_000", "010000", "+10000.", '"10000"'])
def test_spellings_of_a_number(load_text, text):
    scenario = load_text(DIAMOND.replace("slots: auto", f"slots: {text}").replace("v: 200", f"v: {text}"))
    assert repr((scenario.slots, scenario.policy.v)) == "(10000, 10000.0)"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_windows_files(load_text, encoding):
    assert load_text(DIAMOND.replace("\n", "\r\n").encode(encoding)) == load("diamond")


def test_json_with_tabs_and_surrogate_pairs(load_text):
    data = yaml.safe_load(DIAMOND) | {"name": "📡 \\ud83d\\udce1"}
    assert load_text(json.dumps(data, indent="\t"), name="s.json") == load(data)


def test_the_pure_python_parser_reads_the_same(load_text, monkeypatch):
    expected = load("diamond")
    monkeypatch.setattr(reader, "_LOADER", yaml.BaseLoader)
    assert load_text(DIAMOND) == expected


def test_merged_keys_give_way_and_aliases_are_copies(load_text):
    text = DIAMOND.replace("- {from: camera, to: north", "- &up {from: camera, to: north")
    text = text.replace("{from: camera, to: south, decode: [0.5]}", "{to: south, <<: *up}")
    assert load_text(text) == load("diamond")
    assert [link.decode for link in load_text(text, {"links.0.decode.0": 0.3}).links[:2]] == [[0.3], [0.5]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rate: 6", "rtae: 6", "32: demands.0.rtae: unknown key 'rtae'; did you mean 'rate'?"),
        ("{rates:", "{rate:", "10: radio.profiles.flat.rate: unknown key 'rate'; did you mean 'rates'?"),
        (", rate: 6", "", "32: demands.0.rate: this key is required"),
        ("rate: 6", "rate: -6", "32: demands.0.rate: must be at least 0, got -6"),
        ("rate: 6", "rate: .nan", "32: demands.0.rate: expected a finite number, got '.nan'"),
        ("rate: 6", "rate: 1e999", "32: demands.0.rate: expected a finite number, got 1e999"),
        ("rate: 6", "rate: true", "32: demands.0.rate: expected a number, got 'true'"),
        ("[10]", "[[10], [x]]", "10: radio.profiles.flat.rates.1.0: expected a number, got 'x'"),
        ("slots: auto", "slots: 2000\nslots: 1", "5: slots: repeated key, first on line 4"),
        ("id: south", "id: north", "19: nodes.2.id: repeated id 'north'"),
        ("to: south", "to: suoth", "24: links.1.to: unknown node 'suoth'; did you mean 'south'?"),
        ("format: 1", "new: 1\nformat: 2", "3: format: format 2 needs a later release of dwcnc"),
        ("  plain:", "\tplain:", "13: not valid YAML or JSON"),
        ("slots: auto", "slots: !!binary AA==", "4: the YAML tag"),
        ("slots: auto", "slots: &a [*a]", "4: the alias *a has no complete anchor"),
        ("slots: auto", "---\nslots: 2000", "4: a second YAML document"),
        ("slots: auto", "[a]: 1", "4: a key must be text"),
        ("slots: auto", "slots: \0", "4: the character U+0000"),
    ],
)
def test_an_error_gives_file_line_key_and_cause(refusal, old, new, message):
    assert refusal(DIAMOND.replace(old, new)).startswith(f"s.yaml:{message}")


def test_files_that_are_not_scenarios(refusal, tmp_path):
    assert "got nothing" in refusal("# empty\n")
    assert "got a list" in refusal("[1]")
    assert "'café'" in refusal(DIAMOND.replace("slots: auto", "café: 1").encode("cp1252"))
    for source, cause in [("papr", "did you mean 'paper'"), ("a.yaml", "No such"), (tmp_path, "directory")]:
        with pytest.raises(InputError, match=cause):
            load(source)


def test_hints_for_pasted_text(refusal):
    assert "Markdown fence" in refusal(f"```yaml\n{DIAMOND}```")
    assert "no-break space" in refusal(DIAMOND.replace("format: 1", "format:\xa01"))
    assert "not tabs" in refusal(DIAMOND.replace("  plain:", "\tplain:"))
    assert "a comment starts with #" in refusal('// mine\n{\n  "format": 1\n}', None, "s.json")


def test_limits_on_a_file(refusal):
    assert "larger than the limit of 16 MiB" in refusal(b"#" * (limits.MAX_FILE_BYTES + 1))
    assert "nested more than 32 deep" in refusal("[" * 200_000)
    chain = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(50))
    assert "nested more than 32 deep" in refusal(chain)
    doubling = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(30))
    assert "aliases copy more than 200,000 values" in refusal(doubling)


def test_a_dict_may_hold_numpy_values_but_no_booleans_or_cycles():
    data = yaml.safe_load(DIAMOND)
    scenario = load(data, {"slots": np.int64(9), "links.0.decode": np.array([0.25]), "name": np.int8(3)})
    assert (scenario.slots, scenario.links[0].decode, scenario.name) == (9, [0.25], "3")
    assert data == yaml.safe_load(DIAMOND)
    for change, cause in [
        ({"load": True}, "expected a number"),
        ({"name": False}, "expected text"),
        ({"services": {6: [], "6": []}}, "repeated key"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(data | change)
    data["radio"] = data
    with pytest.raises(InputError, match="nested"):
        load(data)


def test_a_scenario_is_copied_and_checked_again():
    scenario = load("diamond")
    scenario.nodes += [NodeEntry(id="a", type="plain")]
    scenario.nodes.append({"id": 7, "type": "plain"})
    copy = load(scenario)
    scenario.links[0].decode[0] = 1.5
    assert ([node.id for node in copy.nodes[4:]], copy.links[0].decode) == (["a", "7"], [0.5])
    with pytest.raises(InputError, match=r"^links\.0\.decode\.0: must be at most 1, got 1\.5$"):
        load(scenario)


def test_parse_override():
    assert parse_override("policy.v=1e4") == ("policy.v", 10_000)
    assert parse_override("a.0=[1, no, {b: ~}]") == ("a.0", [1, "no", {"b": None}])
    assert parse_override("name=a=b") == ("name", "a=b")
    assert load("diamond", pickle.loads(pickle.dumps(dict([parse_override("name=007")])))).name == "007"
    for text in ["load", "=1", "load=[1"]:
        with pytest.raises(InputError, match=r"^override"):
            parse_override(text)


def test_overrides_reach_defaults_short_forms_and_dotted_names(load_text):
    overrides = {
        "radio.profiles.802.11.rates.0": 20,
        "node_types.plain.processing.0.ops": 5,
        "node_types.plain.processing.0.cost": 1,
        "demands.0.arrivals": "onoff",
        "demands.0.arrivals.mean_on_slots": 2,
        "demands.0.arrivals.mean_off_slots": 6,
        "policy.v": 7,
        "slots": "forever",
    }
    scenario = load_text(DIAMOND.replace("flat", "802.11").replace("policy:", "#"), overrides)
    topology = resolve(scenario)
    assert (scenario.policy.v, scenario.slots) == (7, "forever")
    assert (topology.links[0].rates, topology.nodes[0].processor.ops) == (((0, 20),), (5,))
    assert topology.flows[0].arrivals.quanta == 24_000_000


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"policy.v": -1}, "override policy.v: must be at least 0"),
        ({"lod": 1}, "override lod: unknown key 'lod'; did you mean 'load'?"),
        ({"polcy.v": 1}, "override polcy.v: polcy: unknown key 'polcy'; did you mean 'policy'?"),
        ({"demands.5.rate": 1}, "override demands.5.rate: demands: expected a list index (0 to 0,"),
        ({"slots.x": 1}, "override slots.x: slots is 'auto', which has no keys"),
        ({"seed": 2, "load": 1e6}, "override load: demands.0.rate: is 6e+06"),
        ({"nodes.1.id": "east", "seed": 2}, "override nodes.1.id: links.0.to: unknown node 'north'"),
        (
            {"links.2.decode": [0], "links.3.decode": [0]},
            "override links.2.decode, links.3.decode: demands.0",
        ),
    ],
)
def test_an_error_names_the_override_that_caused_it(refusal, overrides, message):
    assert refusal(DIAMOND, overrides).startswith(message)


def test_an_innocent_override_is_not_blamed(refusal):
    broken = DIAMOND.replace("rate: 6", "rate: -6").replace("v: 200", "v: -1")
    assert refusal(broken, {"policy.v": 1, "demands.0.deadline": 3}).startswith("s.yaml:32: demands.0.rate")


def test_builtins_load_back_from_their_dumps(load_text):
    assert builtin_names() == ["diamond", "drones", "headsets", "offload", "paper"]
    for name in builtin_names():
        assert load_text(dump(load(name))) == load(name)
    assert "outage_layer: 1" in dump(load("diamond"))


@settings(derandomize=True, deadline=None, max_examples=40, database=None)
@given(st.text(min_size=1, max_size=200))
@example("null")
@example("<<")
@example("1e4")
@example(" a\x85\u2028\ufeff\r\n\0📡 ")
@example("\x01" * 200)
@example("📡" * 200)
def test_any_text_survives_a_dump(name):
    data = yaml.safe_load(DIAMOND)
    data["nodes"].append({"id": name, "type": name})
    data["node_types"][name] = {}
    scenario = load(data | {"name": name})
    assert load(reader.read_text(dump(scenario)).data) == scenario
