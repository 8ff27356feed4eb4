import json

import pytest

import dwcnc
from dwcnc.cli.main import main
from dwcnc.engine.explanation import explain
from dwcnc.results.preparing import prepare
from tests.engine.harness import start
from tests.scenarios import everything, pair


@pytest.fixture
def command(capsys, tmp_path):
    dwcnc.simulate(pair(policy={"name": "dwcnc", "v": 4}, faults=[{"slot": 50, "sleep": "a"}]), out=tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main(["explain", str(tmp_path), *arguments])
        return end.value.code, "".join(capsys.readouterr())

    return call


def test_a_slot_worked_by_hand(command):
    found = json.loads(command("--slot", "7", "--node", "a", "--json")[1])
    assert [(each["type"], each["from"], each["bytes"]) for each in found["messages"]] == [
        ("backlog", "b", 1),
        ("data", "a", 0),
        ("feedback", "b", 1),
        ("instruction", "a", 1),
    ]
    (option,) = found["transmission"]["options"]
    assert [option[key] for key in ("weights", "utility", "price", "metric")] == [{"b": 2}, 10, 4, 6]
    assert "Transmission: carry/0 for b at level 1, to b" in command("--slot", "7", "--node", "a")[1]
    assert "(asleep)" in command("--slot", "50", "--node", "a")[1]


def test_a_slot_or_node_that_the_run_lacks(command):
    assert command("--slot", "100", "--node", "a") == (
        2,
        "error: --slot 100: the run has 100 slots, counted from 0\n",
    )
    assert command("--slot", "1", "--node", "x") == (2, "error: --node: unknown node 'x'; choose from a, b\n")


@pytest.mark.parametrize("preset", ["standard", "lean"])
@pytest.mark.parametrize("slot", [150, 151, 152])
def test_the_choice_is_the_best_option_and_the_bytes_are_those_counted(preset, slot):
    scenario = everything(control={"preset": preset})
    experiment, simulation, sent = prepare(dwcnc.load(scenario)), start(scenario), 0
    for n in range(6):
        found = explain(experiment, [], slot, n)
        sent += sum(each["bytes"] for each in found["messages"] if each["from"] == found["node"])
        for decision in (found["processing"], found["transmission"]):
            best = [each for each in decision["options"][:1] if each["metric"] > 1e-6]
            assert [(e["commodity"], e["level"]) for e in decision["chosen"]] == [
                (e["commodity"], e["level"]) for e in best
            ]
    simulation.advance(slot)
    before = simulation.recorder.whole().air["bytes"].sum()
    simulation.advance(slot + 1)
    assert sent == simulation.recorder.whole().air["bytes"].sum() - before


def test_a_slot_is_spelt_as_any_whole_number(command):
    assert "Node a in slot 10 " in command("--slot", "1e1", "--node", "a")[1]
    assert command("--slot", "-1", "--node", "a") == (
        2,
        "error: --slot -1: the run has 100 slots, counted from 0\n",
    )
