"""Bad input exits 2 with its cause on standard error, before anything is started or stored."""

import pytest

import dwcnc
from dwcnc.scenario.loading import dump
from tests.scenarios import pair


def refusal(ending, folder):
    assert (ending.code, ending.out) == (2, "")
    assert not (folder / "runs").exists()
    return ending.err


@pytest.mark.parametrize("verb", ["check", "simulate", "run"])
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("papr", ["papr", "paper"]),
        ("missing.yaml", ["missing.yaml"]),
        ("pair.json --slots 0", ["slots"]),
        ("pair.json --slots many", ["slots", "many"]),
        ("pair.json --seed -1", ["seed"]),
        ("pair.json --warmup 100", ["warmup"]),
        ("pair.json --set load", ["KEY=VALUE"]),
        ("pair.json --set lod=2", ["lod", "load"]),
        ("pair.json --set demands.0.rate=.nan", ["demands.0.rate"]),
        ("pair.json --set demands.0.to=c", ["demands.0.to", "'c'"]),
        ("pair.json --slot 5", ["--slots"]),
        ("", ["SCENARIO"]),
    ],
)
def test_a_bad_argument_is_named(command, tmp_path, verb, arguments, words):
    message = refusal(command(verb, *arguments.split(), "--json"), tmp_path)
    assert [word for word in words if word not in message] == []


@pytest.mark.parametrize(
    ("option", "value"), [("pace", 0), ("pace", "nan"), ("pace", "x"), ("timeout", -1), ("transport", "udp")]
)
def test_a_bad_cluster_option_is_named(command, tmp_path, option, value):
    assert option in refusal(command("run", "pair.json", f"--{option}", value), tmp_path)


@pytest.mark.parametrize("option", ["--slots", "--seed", "--warmup", "--out"])
def test_an_empty_value_as_from_an_unset_shell_variable_is_refused(command, tmp_path, option):
    assert option in refusal(command("simulate", "pair.json", option, ""), tmp_path)


def test_a_mistake_in_a_file_gives_file_line_key_and_cause_on_one_line(command, tmp_path, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    lines = dump(dwcnc.load(pair())).replace("coding:", "codng:").splitlines()
    (tmp_path / "typo.yaml").write_text("\n".join(lines))
    [message] = refusal(command("simulate", "typo.yaml"), tmp_path).splitlines()
    assert message.startswith(f"error: typo.yaml:{lines.index('codng: broadcast') + 1}: ")
    assert "codng" in message and "coding" in message


@pytest.mark.parametrize("verb", ["simulate", "run"])
@pytest.mark.parametrize(
    ("out", "cause"), [(".", "never overwrites"), ("pair.json", "is a file"), ("pair.json/x", "cannot use")]
)
def test_an_out_that_is_taken_is_refused(command, tmp_path, verb, out, cause):
    assert cause in refusal(command(verb, "pair.json", "--out", out), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["pair.json"]


def test_typed_text_is_never_markup_or_a_terminal_code(command, tmp_path):
    message = refusal(command("check", "[bold]\x1b[2J.yaml"), tmp_path)
    assert "[bold]\\x1b[2J.yaml" in message


def test_an_unknown_command_suggests_the_right_one(command, tmp_path):
    assert "simulate" in refusal(command("simulat", "paper"), tmp_path)


@pytest.mark.parametrize(
    ("duration", "cause"),
    [
        ("0", "--duration: must be from 1"),
        ("1e13", "--duration: must be from 1"),
        ("1.5", "expected a whole number"),
        ("1e2", "no runs under"),
    ],
)
def test_a_duration_is_read_before_the_run_is_looked_for(command, tmp_path, duration, cause):
    assert cause in refusal(command("fault", "crash", "a", "--duration", duration), tmp_path)
