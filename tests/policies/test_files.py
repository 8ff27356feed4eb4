"""A policy of several files: what is hashed, what travels, and several policies in one study."""

import gc
import hashlib
import importlib
import json
import pickle
import shutil
import sys
from pathlib import Path

import pytest
import yaml

import dwcnc
from dwcnc.policies.programs import load_program
from dwcnc.policy import Policy
from tests.scenarios import pair

MAIN = """\
from pathlib import Path
import helper
from dwcnc.policy import Policy

PERIOD = int((Path(__file__).parent / "data/a $period").read_text())

def decide(view):
    from tools import sending

    if helper.is_due(view, PERIOD):
        sending.send_all(view)

policy = Policy(decide, files=["data"], parameters={parameters})
"""
SENDING = """\
from dwcnc.policy import transmit
from .levels import LOWEST

def send_all(view):
    if len(view.usable) and view.usable[0]:
        transmit(view, LOWEST, 0, [0])
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


def periodic(folder, period, rule="== 0", parameters="{}"):
    """It transmits in one slot of each `period`, at a cost of 1."""
    files = {
        "mine.py": MAIN.format(parameters=parameters),
        "helper.py": f"def is_due(view, period):\n    return view.slot % period {rule}\n",
        "tools/__init__.py": "",
        "tools/sending.py": SENDING,
        "tools/levels.py": "LOWEST = 0\n",
        "data/a $period": str(period),
        "unused.py": "raise SystemExit",
    }
    return write(folder, files)


def cost(policy):
    return dwcnc.simulate(pair(), policy=policy).summary["cost"]


def test_each_policy_has_its_own_modules_as_they_are_now(tmp_path):
    first, second = (load_program(periodic(tmp_path / rule, 5, f"{rule} 0")) for rule in ("==", "!="))
    assert (cost(first), cost(second)) == pytest.approx((0.2, 0.8))
    assert cost(periodic(tmp_path / "==", 5, ">= 3")) == pytest.approx(0.4)
    assert set(first.hashes) == {"helper.py", "data/a $period"} | {
        f"tools/{name}.py" for name in ("__init__", "sending", "levels")
    }
    assert not {"helper", "tools"} & set(sys.modules)
    assert not list(tmp_path.rglob("__pycache__"))


def test_a_pickled_model_finds_its_class_beside_the_policy(tmp_path):
    files = {
        "mine.py": "import pathlib, pickle\nfrom dwcnc.policy import Policy\n"
        "model = pickle.loads((pathlib.Path(__file__).parent / 'model.pickle').read_bytes())\n"
        "policy = Policy(model.decide, state=1, files=['model.pickle'])\n",
        "network.py": "class Model:\n    def decide(self, view):\n        view.state[0] = 7\n",
        "model.pickle": "cnetwork\nModel\n)R.",
    }
    pickled = pickle.dumps(load_program(write(tmp_path / "given", files)))
    shutil.rmtree(tmp_path / "given")
    result = dwcnc.simulate(pair(), policy=pickle.loads(pickled))
    assert (result.state["a"][0], set(result.scenario.policy.files)) == (7, {"network.py", "model.pickle"})


def test_one_file_has_the_hash_of_its_text(tmp_path):
    text = "import json\nfrom dwcnc.policy import Policy\npolicy = Policy(lambda view: None)\n"
    result = dwcnc.simulate(pair(), policy=write(tmp_path, {"mine.py": text}), out=tmp_path / "run")
    stored = yaml.safe_load((result.path / "scenario.yaml").read_text())["policy"]
    assert (stored["sha256"], "files" in stored) == (hashlib.sha256(text.encode()).hexdigest(), False)


@pytest.mark.parametrize("name", ["helper.py", "tools/levels.py", "data/a $period"])
def test_a_replay_names_the_file_that_changed_and_runs_nothing(tmp_path, name):
    path = periodic(tmp_path / "given", 5)
    digest = dwcnc.simulate(pair(), policy=path, out=tmp_path / "run").digest
    moved = shutil.move(path.parent, tmp_path / "moved") / path.name
    assert dwcnc.replay(tmp_path / "run", policy=moved).digest == digest
    (moved.parent / name).write_text("raise SystemExit")
    with pytest.raises(dwcnc.InputError) as refusal:
        dwcnc.replay(tmp_path / "run", policy=moved)
    assert str(refusal.value).endswith(f"is not what the run used: {name} differs")


def test_a_run_that_recorded_no_modules_still_replays(tmp_path, monkeypatch):
    """The first release hashed the one file, which could find a module through PYTHONPATH."""
    text = "import elsewhere, dwcnc.policy\npolicy = dwcnc.policy.Policy(elsewhere.decide)"
    path = write(tmp_path, {"mine.py": text, "lib/elsewhere.py": "def decide(view):\n    pass\n"})
    monkeypatch.syspath_prepend(tmp_path / "lib")
    original = dwcnc.simulate(pair(), policy=path, out=tmp_path / "run")
    shutil.copy(tmp_path / "lib/elsewhere.py", tmp_path)
    again = dwcnc.replay(original.path, policy=path)
    assert (original.scenario.policy.files, list(again.scenario.policy.files)) == (None, ["elsewhere.py"])


@pytest.mark.parametrize(
    ("files", "helper", "cause"),
    [
        ("['gone.npz']", "decide = print", r"cannot read the declared file .*gone\.npz: No such file"),
        ("['../outside']", "decide = print", "must lie in its folder"),
        ("'weights.npz'", "decide = print", "must be a list of paths"),
        ("[]", "\nif", r"helper\.py:2: SyntaxError"),
        ("[]", "\nimport nonesuch", r"helper\.py:2: ModuleNotFoundError"),
        ("[]", "def decide(view):\n    1 / 0", r"slot 0: .*helper\.py:2: ZeroDivisionError"),
    ],
)
def test_mistakes(tmp_path, files, helper, cause):
    text = f"import helper\nfrom dwcnc.policy import *\npolicy = Policy(helper.decide, files={files})"
    with pytest.raises(dwcnc.Error, match=cause):
        cost(write(tmp_path, {"mine.py": text, "helper.py": helper}))


def test_it_travels_with_its_files_and_leaves_no_copy_behind(tmp_path):
    program = load_program(periodic(tmp_path, 5))
    periodic(tmp_path, 2)
    received = pickle.loads(pickle.dumps(program))
    assert (received.sha256, cost(received)) == (program.sha256, pytest.approx(0.2))
    copy = Path(received.filename)
    del received
    gc.collect()
    assert not copy.parent.exists()


@pytest.mark.usefixtures("pool")
def test_new_weights_make_a_new_sweep(tmp_path):
    def of_object(period):
        write(tmp_path, {"weights": str(period)})
        return Policy(print, files=["weights"])

    for make in (lambda period: periodic(tmp_path / "given", period), of_object):
        first = dwcnc.sweep(pair(), policy=make(5))
        assert dwcnc.sweep(pair(), policy=make(5), out=first.path).summary["state"] == "finished"
        with pytest.raises(dwcnc.InputError, match="holds another sweep"):
            dwcnc.sweep(pair(), policy=make(2), out=first.path)


@pytest.mark.usefixtures("pool")
def test_every_policy_of_a_sweep_runs(tmp_path):
    both = [periodic(tmp_path / "five", 5), periodic(tmp_path / "two", 2, parameters="{'x': 1}")]

    def costs(*columns, **options):
        runs = dwcnc.sweep(pair(), policy=both, **options).runs
        return [(*row[:-1], round(row[-1], 6)) for row in runs[[*columns, "cost"]].to_numpy().tolist()]

    each = [("five/mine", 0.2), ("two/mine", 0.5)]
    assert costs("case", overrides={"policy.parameters.x": 3}) == each
    assert costs("case", cases={"usual": {"policy.name": "dwcnc"}}) == [("usual", 1), *each]
    assert costs("case", "policy.name", cases={"a": {}, "b": {"load": 2}}) == [
        (case, *row) for case in "ab" for row in each
    ]
    with pytest.raises(dwcnc.InputError, match="leaves out the policy 'five/mine'"):
        costs(over={"policy.name": ["dwcnc", "two/mine"]})
    with pytest.raises(dwcnc.InputError, match="unknown parameter"):
        costs(overrides={"policy.parameters.y": 3})
    with pytest.raises(dwcnc.InputError, match="two policies are named"):
        dwcnc.sweep(pair(), policy=[both[0], both[0]])


def test_a_project_leaves_v_to_the_adaptive_that_its_policy_wraps(command, tmp_path):
    lines = "from dwcnc.policy import Policy, builtin\npolicy = Policy(print, wraps=builtin('adaptive'))"
    write(tmp_path, {"mine.py": lines, "open.yaml": yaml.safe_dump(pair(policy={}))})
    assert command("compose", "open.yaml", "--policy", "mine.py", "--out", "project").code == 0
    assert dwcnc.load(tmp_path / "project/scenario.yaml").policy.v == "auto"


@pytest.mark.parametrize("verb", ["simulate", "run", "check", "compose"])
def test_one_run_refuses_several(command, verb):
    out = ["--out", "project"] * (verb == "compose")
    code, _, err = command(verb, "pair.json", "--policy", "one.py", "--policy", "two.py", *out)
    assert code == 2 and "a run has one --policy" in err


@pytest.mark.usefixtures("pool")
def test_a_comparison_of_several_has_one_table(command, tmp_path):
    five, two = (periodic(tmp_path / f"{n}", n).rename(tmp_path / f"{n}/every{n}.py") for n in (5, 2))
    code, out, _ = command("compare", "pair.json", "dwcnc", "--policy", five, "--policy", two, "--seeds", 2)
    lines = [line.split() for line in out.splitlines()]
    (first,) = (index for index, line in enumerate(out.splitlines()) if "Cost (per slot)" in line)
    assert (code, lines[first - 1]) == (0, ["dwcnc", "every5", "every2"])
    assert [words[-2:] for words in lines[first : first + 3]] == [
        ["0.2", "0.5"],
        ["-0.8", "-0.5"],
        ["-80%", "-50%"],
    ]


@pytest.mark.parametrize("file", ["compose.yaml", "compose.paced.yaml", "stack.yaml"])
def test_each_container_gets_the_whole_policy(command, tmp_path, file):
    path = periodic(tmp_path / "given", 5)
    assert command("compose", "pair.json", "--policy", path, "--out", "project", "--swarm").code == 0
    project = yaml.safe_load((tmp_path / "project" / file).read_text().replace("$$period", "$period"))
    for name in ("coordinator", "node-a", "node-b"):
        service = project["services"][name]
        for mount in service["configs"]:
            text = (tmp_path / "project" / project["configs"][mount["source"]]["file"]).read_text()
            assert text
            write(tmp_path / name, {mount["target"][1:]: text})
        words = service["command"].split() if name == "coordinator" else service["command"]
        (inside,) = (word.removeprefix("--policy=/") for word in words if word.startswith("--policy"))
        assert load_program(tmp_path / name / inside).sha256 == load_program(path).sha256


@pytest.mark.slow
def test_it_runs_in_a_cluster_and_in_workers(tmp_path):
    program = load_program(periodic(tmp_path / "given", 5))
    expected = dwcnc.simulate(pair(), policy=program).digest
    assert dwcnc.run(pair(), policy=tmp_path / "given/mine.py", out=tmp_path / "run").digest == expected
    shutil.rmtree(tmp_path / "given")
    sweep = dwcnc.sweep(pair(), policy=program, engine="cluster", workers=1, out=tmp_path / "sweep")
    assert sweep.runs.digest.tolist() == [expected]


@pytest.mark.slow
def test_a_local_worker_finds_the_module_of_an_object(tmp_path, monkeypatch):
    write(tmp_path, {"idling.py": "def decide(view):\n    pass\n"})
    monkeypatch.syspath_prepend(tmp_path)
    policy = Policy(importlib.import_module("idling").decide)
    assert dwcnc.sweep(pair(), policy=policy, workers=1, out=tmp_path / "sweep").runs.cost.tolist() == [0]


TRIED = """\
import pathlib, random, numba, numpy as np
from dwcnc.policy import Policy, draw, transmit

{before}
def decide(view):
    {step}
    if len(view.usable) and ({condition}):
        transmit(view, 0, 0, [0])

policy = Policy(decide, state=1, parameters={{"x": 0}})
"""


@pytest.mark.parametrize(
    ("before", "step", "condition", "disagreement", "warning"),
    [
        ("", "view.state[0] += 1", "draw(view, 0) < 0.5 or view.state[0] % 3", None, None),
        ("", "pass", "random.random() < 0.5", "draws from random", None),
        ("np.random.seed(1)", "pass", "np.random.rand() < 0.5", "draws from numpy.random", None),
        ("rng = np.random.default_rng(1)", "pass", "rng.random() < 0.5", "outside view.state, in rng", None),
        ("calls = []", "calls.append(1)", "len(calls) > 50", "outside view.state, in calls", None),
        ("seen = {}", "seen[view.node] = view.slot", "seen.get(1) == view.slot - 1", "in seen", None),
        ("W = np.random.default_rng().random()", "view.state[0] = W", "True", "as its file is loaded", None),
        ("calls = []", "calls.append(1)", "len(calls) < 10**6", None, "outside view.state, in calls"),
        (
            "(pathlib.Path(__file__).parent / 'pair.json').read_text()",
            "pass",
            "True",
            None,
            "reads pair.json",
        ),
        *(
            pytest.param("@numba.njit", *each, None, marks=pytest.mark.slow)
            for each in [
                ("view.state[0] += 1", "view.state[0] % 2", None),
                ("pass", "np.random.rand() < 0.5", "draws outside its view"),
                ("view.parameters[0] += 1", "True", "writes to view.parameters"),
            ]
        ),
    ],
)
def test_check_says_if_the_engines_would_disagree(
    command, tmp_path, before, step, condition, disagreement, warning
):
    path = write(tmp_path, {"mine.py": TRIED.format(before=before, step=step, condition=condition)})
    code, out, err = command("check", "pair.json", "--policy", path, "--json")
    found = json.loads(out)
    if disagreement:
        assert (code, disagreement in found["trial"]["disagreement"], disagreement in err) == (1, True, True)
    else:
        assert (code, found["trial"]) == (0, {"slots": 100, "disagreement": None})
    assert [warning in each for each in found["warnings"]] == ([True] if warning else [])


def test_check_says_nothing_of_data_that_is_declared(command, tmp_path):
    code, out, _ = command("check", "pair.json", "--policy", periodic(tmp_path / "given", 5), "--json")
    assert (code, json.loads(out)["warnings"]) == (0, [])
