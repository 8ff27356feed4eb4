"""A user's policy, as a file or an object, compiled or not."""

import json
from pathlib import Path

import pytest

import dwcnc
from dwcnc.cli.main import main
from dwcnc.policy import Policy, draw, transmit
from tests.scenarios import everything, pair

EXAMPLE = Path(__file__).parents[2] / "examples/patient.py"
FAULTY = """\
import numba
from dwcnc.policy import Policy, process, transmit

{decorator}
def decide(view):
    if view.slot == 7 and view.node == 0:
        {mistake}

policy = Policy(decide, report=1)
"""


def write(folder, text):
    (folder / "mine.py").write_text(text)
    return folder / "mine.py"


@pytest.fixture
def plain(tmp_path):
    return write(tmp_path, EXAMPLE.read_text().replace("@numba", "# @numba"))


@pytest.mark.slow
def test_the_example_gives_one_result_compiled_or_not_on_either_engine(tmp_path, plain):
    scenario = everything(
        slots=300, faults=[{"slot": 100, "crash": "edge", "duration": 5}], control={"preset": "lean"}
    )
    scenario["control"]["backlog"] = {"threshold": 0, "quantum": 0}
    runs = [dwcnc.simulate(scenario, policy=each) for each in (EXAMPLE, plain)]
    runs += [dwcnc.run(scenario, policy=each, out=tmp_path / each.stem) for each in (EXAMPLE, plain)]
    assert len({(run.digest, run.summary["control"]["air_bytes"]) for run in runs}) == 1
    assert runs[0].summary["ledger"]["delivered"] > 0
    bolder = dwcnc.simulate(scenario, policy=plain, overrides={"policy.parameters.caution": 5})
    assert bolder.digest != runs[0].digest
    assert bolder.scenario.policy.parameters == {"caution": 5, "memory": 200}


def test_an_object_runs_in_a_cluster_and_may_print(tmp_path):
    chance = 0.5

    def decide(view):
        print("deciding")
        if len(view.usable) and draw(view, 0) < chance:
            transmit(view, 0, 0, [0])

    cluster = dwcnc.run(pair(), policy=Policy(decide), out=tmp_path)
    assert cluster.digest == dwcnc.replay(tmp_path, policy=Policy(decide)).digest
    assert cluster.summary["cost"] == pytest.approx(0.5, abs=0.2)


def test_state_is_kept_and_a_report_reaches_the_neighbour_a_slot_later_and_is_counted():
    seen = []

    def decide(view):
        view.state[0] += 1
        view.report[:] = -1.2344 * view.state[0]
        seen.extend(view.neighbor_report[:, 1].round(6))

    scenario = pair(slots=5, faults=[{"slot": 2, "crash": "b", "duration": 1}])
    result = dwcnc.simulate(
        scenario, policy=Policy(decide, state=1, report=lambda commodities: 2 * commodities)
    )
    assert seen == [0, -1.234, -1.234, 0, -1.234]
    assert result.summary["control"]["by_type"]["backlog"]["air_bytes"] == 2 * (4 + 8)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        ("1 // (view.slot - 7)", "ZeroDivisionError"),
        ("process(view, 0, 0)", "ValueError: this node has no such processing level"),
        ("transmit(view, 0, 0, [3])", "ValueError: a receiver is not a usable link"),
        ("transmit(view, 0, 0, [0, 0])", "ValueError: a receiver is named twice"),
        ("transmit(view, 0, 0, [0], 1.5)", "ValueError: fractions must be"),
        ("transmit(view, 0, 9, [0])", "ValueError: there is no such commodity"),
        ("transmit(view, 0, 0.5, [0])", "ValueError: there is no such commodity"),
        ("view.backlog[0] = 5", "ValueError: assignment destination is read-only"),
        ("raise SystemExit(0)", "SystemExit"),
    ],
)
def test_a_mistake_names_node_slot_and_line(tmp_path, mistake, cause):
    path = write(tmp_path, FAULTY.format(decorator="", mistake=mistake))
    with pytest.raises(dwcnc.Error) as failure:
        dwcnc.simulate(pair(), policy=path)
    assert str(failure.value).startswith(f"node 'a' failed in slot 7: {path}:7: {cause}")


@pytest.mark.parametrize("verb", [dwcnc.simulate, dwcnc.run])
@pytest.mark.slow
def test_a_mistake_in_compiled_code_names_them_too(tmp_path, verb):
    path = write(tmp_path, FAULTY.format(decorator="@numba.njit", mistake="process(view, 0, 0)"))
    with pytest.raises(dwcnc.Error) as failure:
        verb(pair(), policy=path, out=tmp_path / "run")
    assert str(failure.value).startswith(f"node 'a' failed in slot 7: {path}:7: ValueError: this node has no")
    assert dwcnc.open_run(tmp_path / "run").summary["state"] == "failed"


@pytest.mark.parametrize(
    ("decorator", "mistake", "cause"),
    [
        ("", "view.report[0] = float('nan')", "slot 7: .* must be finite"),
        ("@numba.njit", "view.report[0] = 1e300", "slot 7: .* must be finite"),
        ("", "return 0, 0", "must return nothing"),
        ("@numba.njit", "return 0, 0", "must return nothing"),
        ("@numba.njit", "view.nonsense", "Numba cannot compile"),
        ("", "if", r"mine.py:7: SyntaxError"),
        ("import nonesuch", "pass", r"mine.py:4: ModuleNotFoundError"),
    ],
)
def test_other_mistakes(tmp_path, decorator, mistake, cause):
    with pytest.raises(dwcnc.Error, match=cause):
        dwcnc.simulate(pair(), policy=write(tmp_path, FAULTY.format(decorator=decorator, mistake=mistake)))


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"policy": "adaptive"}, "chosen with --set policy.name=adaptive"),
        ({"policy": __file__}, r"expected a line such as: policy = Policy\(decide\)"),
        ({"policy": EXAMPLE, "overrides": {"policy.name": "dcnc"}}, "give only one"),
        ({"overrides": {"policy.name": "guided"}}, "removed after release 0.2.0: use 'adaptive'"),
        ({"policy": Policy(print, name="adaptive")}, "that of a built-in"),
        ({"policy": print}, "expected a Python file or a dwcnc.policy.Policy"),
        ({"policy": Policy(print, state=lambda _: -1)}, "must be counts"),
        ({"overrides": {"policy.name": "adaptve"}}, "did you mean 'adaptive'"),
        ({"overrides": {"policy.name": str(EXAMPLE)}}, "unknown built-in policy"),
        ({"overrides": {"policy": {"name": "adaptive", "parameters": {"memroy": 1}}}}, "mean 'memory'"),
    ],
)
def test_bad_input(settings, cause):
    with pytest.raises(dwcnc.InputError, match=cause):
        dwcnc.simulate(pair(), **settings)


def test_a_stored_run_needs_its_policy_named_and_unchanged(tmp_path, plain, capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as end:
            main([*map(str, arguments), "--json"])
        return end.value.code, *capsys.readouterr()

    run = tmp_path / "run"
    digest = json.loads(command("simulate", "offload", "--slots", 50, "--policy", plain, "--out", run)[1])[
        "digest"
    ]
    assert json.loads(command("replay", run, "--policy", plain)[1])["digest"] == digest
    for arguments in (("replay", run), ("resume", run), ("check", run / "scenario.yaml")):
        code, _, err = command(*arguments)
        assert (code, "name its file with --policy" in err) == (2, True)
    plain.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\n{plain.read_text()}")
    code, _, err = command("replay", run, "--policy", plain)
    assert (code, "is not what the run used" in err, (tmp_path / "ran").exists()) == (2, True, False)


@pytest.mark.slow
def test_a_sweep_runs_it_in_other_processes_beside_a_built_in(tmp_path, plain):
    over = {"policy.name": ["patient", "dwcnc"]}
    careful = {"slots": 60, "overrides": {"policy.v": 5, "policy.parameters.caution": 2}}
    runs = dwcnc.sweep("offload", over=over, policy=plain, workers=2, out=tmp_path / "sweep", **careful).runs
    assert runs.digest.tolist() == [
        dwcnc.simulate("offload", policy=plain, **careful).digest,
        dwcnc.simulate("offload", slots=60, overrides={"policy.v": 5}).digest,
    ]
