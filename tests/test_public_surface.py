"""Every name that scripts may rely on. Add a new name here and to the docs; never remove or rename one."""

import inspect
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import dwcnc
import dwcnc.policy
from coordinator.__main__ import app as coordinator
from dwcnc.cli.explain_frame import journeys
from dwcnc.cli.main import app, main
from dwcnc.engine.driver import simulate_into
from dwcnc.engine.explanation import explain
from dwcnc.errors import ExitCode
from dwcnc.formats.files import CHOICES
from dwcnc.formats.vocabulary import MEANINGS
from dwcnc.importing import choices
from dwcnc.model.faults.events import Event
from dwcnc.results.directory import RunDirectory
from dwcnc.results.preparing import prepare
from dwcnc.scenario.loading import dump
from tests.cluster.processes import Run
from tests.mechanisms.test_air import star
from tests.mechanisms.test_limits import link
from tests.scenario.radios import field
from tests.scenarios import pair
from tests.studies.test_plan import rack

SCENARIO_OPTIONS = "SCENARIO --slots --seed --warmup --set --json"
COMMANDS = {
    "bound": "SCENARIO --without --set --json",
    "check": f"{SCENARIO_OPTIONS} --policy --app",
    "compose": f"{SCENARIO_OPTIONS} --policy --app --out --pace --timeout --swarm",
    "demo": "--out --json",
    "fault": "KIND TARGET... --run --duration --mean-up-slots --mean-down-slots --json",
    "explain": "DIR --policy --app --slot --node --frame --json",
    "replay": "DIR --policy --app --out --json",
    "report": "DIR... --out --json",
    "resume": "DIR --policy --app --pace --transport --timeout --json",
    "status": "DIR --json",
    "run": f"{SCENARIO_OPTIONS} --policy --app --out --pace --transport --timeout --dashboard",
    "simulate": f"{SCENARIO_OPTIONS} --policy --app --out",
    "sweep": f"{SCENARIO_OPTIONS} --policy --app --over --cases --seeds --engine --workers --scheduler --out",
    "compare": f"{SCENARIO_OPTIONS} CASE... --policy --app --over --cases --seeds --equal-cost --cost "
    "--engine --workers --scheduler --out",
    "import": "FILE --out --format --column --coordinates --missed-rounds --dialect --wired --seed --json",
    "impact": "SCENARIO|DIR --slots --seed --warmup --set --json --each-node --policy --app --over "
    "--cases --seeds --engine --workers --scheduler --out",
    "plan": f"{SCENARIO_OPTIONS} --survive --policy --app --over --cases --seeds --engine --workers "
    "--scheduler --out",
    "profile": "SCENARIO --app --out --core --set --json",
    "generate": "LAYOUT --nodes --degree --flows --out --seed --json",
    "reproduce": "--quick --workers --scheduler --out --json",
}

# What follows `python -m`.
COORDINATOR = f"{SCENARIO_OPTIONS} --listen --policy --app --out --pace --timeout --resume --key --dashboard"
MEMBER_OPTIONS = "--coordinator --listen --patience --key"
MEMBERS = {"channel_server": MEMBER_OPTIONS, "node_agent": f"{MEMBER_OPTIONS} --id --policy --app"}

# The values of the options of `import`. All but the first are also those of keys of `traces` or `moves`.
IMPORT_VALUES = {
    choices.FORMATS: "positions links trace netjson meshviewer node-link graphml gml movement",
    CHOICES["coordinates"]: "degrees plane",
    CHOICES["missed_rounds"]: "zero hold",
    CHOICES["dialect"]: "ns-2 core sumo bonnmotion",
    MEANINGS: "id x y z position latitude longitude source target delivery delivery_back loss etx "
    "gain rssi snr path_loss medium directed speed latency length time date channel size unused",
}

EXIT_CODES = {"DONE": 0, "FAILED": 1, "BAD_INPUT": 2, "PROCESS_DIED": 3, "INTERRUPTED": 130}

# Keys are listed under their parent. List indices, and names that the user chooses, are left out.
SCENARIO_KEYS = {
    "": "format name slots warmup seed load coding policy radio node_types nodes links traces services "
    "demands control units faults conditions mobility wires air layout_seed app",
    "app": "sha256 files",
    "conditions": "transition",
    "mobility": "period",
    "wires": "from to between rate cost latency",
    "air": "interference access aloha_probability",
    "control": "preset backlog feedback framing header_bytes message_time charge loss delay hello",
    "control.hello": "period misses",
    "control.backlog": "mode threshold quantum period refresh",
    "control.loss": "backlog feedback instruction",
    "control.delay": "slots probability",
    "units": "bits_per_unit slot_seconds flop_per_op",
    "faults": "slot crash sleep cut partition churn duration optional",
    "faults.churn": "nodes mean_up_slots mean_down_slots",
    "policy": "name v parameters queue_order sha256 files",
    "radio": "path_loss_exponent link_min_gain_db range default_profile profiles",
    "radio.profiles": "fading rice_factor_db nakagami_m thresholds_db rates power bandwidth power_shares "
    "outage_layer frequency tx_power noise_figure tx_gain rx_gain path_loss shadowing layers",
    "radio.profiles.path_loss": "model exponent",
    "radio.profiles.layers": "count distance",
    "node_types": "processing transmission moves buffer battery fixed_cost",
    "node_types.battery": "capacity harvest idle",
    "node_types.moves": "path repeat waypoint file as columns coordinates dialect",
    "node_types.moves.waypoint": "speed pause area",
    "node_types.processing": "ops cost",
    "node_types.transmission": "cost",
    "nodes": "id type position count area moves candidate",
    "nodes.moves": "path repeat waypoint file as columns coordinates dialect",
    "nodes.moves.waypoint": "speed pause area",
    "links": "from to between profile decode transition trace condition offset_db",
    "traces": "file speed channels columns missed_rounds fading known",
    "services": "name takes complexity scaling runs_on",
    "demands": "from inputs to service rate size arrivals deadline late on_time",
    "demands.from": "type",
    "demands.to": "type any all",
    "demands.to.all": "type",
    "demands.inputs": "from rate size",
    "demands.to.any": "type",
    "demands.arrivals": "kind mean_on_slots mean_off_slots file columns",
}

SUMMARY_KEYS = {
    "": "format scenario policy engine state slots warmup seed digest "
    "cost fixed_cost occupancy occupancy_source_units offered "
    "throughput delay on_time settled stable bound warnings advice ledger control emulator faults timing",
    "bound": "min_cost max_load gap gap_low gap_high",
    "delay": "mean p50 p95 p99 queued_age samples",
    "ledger": "admitted delivered queued lost refused lost_by",
    "ledger.lost_by": "crash instruction",
    "control": "messages unicast_bytes air_messages air_bytes by_type air_bytes_per_delivered_unit "
    "air_bits_per_second share_of_data airtime assumes",
    "control.assumes": "bits_per_unit slot_seconds header_bytes",
    "control.by_type": "backlog feedback instruction",
    "control.by_type.backlog": "messages unicast_bytes air_messages air_bytes",
    "control.by_type.feedback": "messages unicast_bytes air_messages air_bytes",
    "control.by_type.instruction": "messages unicast_bytes air_messages air_bytes",
    "emulator": "messages bytes dropped",
    "faults": "slot kind targets origin time noticed stalled_seconds lost throughput_before",
    "timing": "slots_per_second startup_seconds phase_seconds",
}

# What a command line prints with --json.
JSON_KEYS = {
    "bound diamond": "scenario load without max_load min_cost exact max_load_upper min_cost_lower "
    "bottlenecks notes guarantee links functions max_on_time min_cost_on_time",
    "check diamond": "scenario nodes links commodities flows offered slots slot_seconds seed warnings",
    "generate line --nodes 2 --out line.yaml": "path nodes links flows assumed",
    "simulate diamond --slots 10": f"{SUMMARY_KEYS['']} path",
    "compose diamond --out project": "path project services",
    "import lab.csv --out lab.yaml": "path format nodes_read pairs_read nodes links flows assumed left_out",
    "explain cluster --slot 5 --node edge": "slot node state messages processing transmission",
    "replay cluster": f"{SUMMARY_KEYS['']} path deadlines",
    "report cluster": "path",
    "status cluster": "state slot processes waiting_for cuts path",
}
FAULT_KEYS = "kind slot"

TABLES = {
    "series": "slot slots cost occupancy occupancy_source_units offered throughput refused lost delay_mean "
    "on_time control_messages control_unicast_bytes control_air_bytes backlog_air_bytes feedback_air_bytes "
    "instruction_air_bytes",
    "nodes": "node type x y z cost processing_cost transmission_cost processing_share transmission_share "
    "occupancy occupancy_source_units offered throughput refused processed sent received control_messages "
    "control_unicast_bytes control_air_bytes",
    "links": "sender receiver decode_probability carried carried_source_units control_messages "
    "control_unicast_bytes backlog_bytes feedback_bytes instruction_bytes",
    "transfers": "sender receiver service stage carried",
    "control": "node type messages unicast_bytes air_messages air_bytes",
    "flows": "source destination service repeat delay_samples rate deadline offered throughput delay_mean "
    "delay_p50 delay_p95 delay_p99 on_time",
    "functions": "service function node stage processed processed_source_units operations share",
    "backlogs": "node service stage occupancy occupancy_source_units",
    "delays": "delay_from delay_to share cumulative_share",
}

# What only a scenario with wires and shared air has.
WIRE_AND_AIR_KEYS = {
    "": "air",
    "air": "collided",
    "control.by_type": "contention",
    "control.by_type.contention": SUMMARY_KEYS["control.by_type.backlog"],
}
WIRE_AND_AIR_COLUMNS = {
    "series": "contention_air_bytes",
    "nodes": "wire_cost wire_share",
    "links": "contention_bytes wired",
    "transfers": "wired",
}
EXPLAINED_AIR = {
    "": "interference access senders contenders bids collisions",
    "senders": "node to",
    "contenders": "node utility won lost_to",
    "bids": "commodities level receivers utility won",
    "collisions": "from to layers layers_alone with",
}
EXPLAINED_WIRE = "to state chosen options"

# What only a scenario with limits or movement has.
LIMIT_KEYS = {
    "": "lifetime idle_drain deadlines",
    "bound": "ignores max_on_time max_on_time_error min_cost_on_time",
    "deadlines": "demand deadline required on_time met",
    "ledger.lost_by": "overflow expired",
}
BOUND_KEYS_WITH_DEADLINES = {
    "": "max_on_time_error deadlines in_the_way",
    "deadlines": "demand deadline required route least_delay",
}
LIMIT_COLUMNS = {"nodes": "overflow expired"}
OPTIONAL_TABLES = {"positions": "slot node x y z", "charges": "slot node charge"}
EXPLAINED_LIMITS = "room charge energy_price last_chance full dropped"
LIMIT_MEASURES = (
    "min_cost_on_time max_on_time "
    "refused_share crash_share instruction_share overflow_share expired_share unmatched_share lifetime"
)

# What only a scenario with frames has.
FRAME_TIMES = "waiting sending on_wires computing"
FRAME_KEYS = {"frames": "fates time beside_fluid", "frames.time": FRAME_TIMES}
FRAMES_TABLE = "source destination service number size admitted ended fate"
EXPLAINED_STEP = "slot slots what at function to"

BOUND_TABLES = {
    "links": "sender receiver destination service stage carried carried_source_units",
    "functions": "service function node stage processed processed_source_units operations share",
}

STUDY_KEYS = (
    "format kind plan created versions scenario engine slots warmups seeds state keys runs means differences "
    "matches claims warnings figures path"
)
STUDY_KEYS_WITH_QUANTITIES = "key_units units"
STUDY_KEYS_WITH_AIR = "air"
REPRODUCE_KEYS = "sensitivity claim paper as_printed reread verdict change"
MEASURES = (
    "cost min_cost gap occupancy throughput delivered delay_mean delay_p95 on_time control_air_bytes "
    "control_unicast_bytes lost"
)
ESTIMATES = " ".join(f"{name} {name}_low {name}_high" for name in MEASURES.split())
# Each starts with `case` and the keys of the grid.
STUDY_TABLES = {
    "runs": f"seed flag {MEASURES} digest warnings error",
    "means": f"seeds flagged flag {ESTIMATES}",
    "differences": f"against seeds flagged flag {ESTIMATES}",
    "matches": "target matched tries note",
}
SWEEP_ATTRIBUTES = "summary path runs means differences series flows"
DRAWN = "throughput delay_mean cost occupancy control_air_bytes"
BY_TYPE = [name for name in TABLES["series"].split() if name.endswith("_air_bytes")][1:]
BANDS = " ".join(f"{name} {name}_low {name}_high" for name in (*DRAWN.split(), *BY_TYPE))
STUDY_TABLES |= {
    "series": f"seed {TABLES['series']}",
    "flows": f"seed {TABLES['flows']}",
    "over_time": f"slot slots {BANDS}",
}

PLAN_KEYS = "survive candidates keep total_cost on_time at_least tried"
CHOICE_KEYS = "keep fixed_cost at_least total_cost on_time meets why"
IMPACT_FIGURES = "before during after effect lost recovery_slots"
IMPACT_KEYS = {
    "": f"case slot kind targets duration {IMPACT_FIGURES} note difference rank bound",
    "difference": f"against {IMPACT_FIGURES}",
    "during": DRAWN,
    "lost": "mean low high",
    "bound": "max_load min_cost",
}
IMPACT_TABLES = {
    "faults": "slot fault against phase measure mean low high",
    "over_time": f"with slot slots {BANDS}",
}

CLASSES = "Bound Error InputError Result Scenario Simulation Sweep"
FUNCTIONS = {
    "bound": "scenario overrides without",
    "from_networkx": "graph seed out columns coordinates wired",
    "impact": "scenario each_node over cases seeds slots seed warmup overrides policy app engine workers "
    "scheduler out",
    "load": "source overrides",
    "open_run": "path",
    "open_sweep": "path",
    "plan": "scenario survive over cases seeds slots seed warmup overrides policy app engine workers "
    "scheduler out",
    "replay": "path policy app out",
    "run": "scenario slots seed warmup overrides policy app out pace transport timeout",
    "simulate": "scenario slots seed warmup overrides policy app out",
    "sweep": "scenario over cases seeds slots seed warmup overrides policy app engine workers scheduler out",
}
RESULT_ATTRIBUTES = f"outputs frames summary scenario digest path state {' '.join(TABLES | OPTIONAL_TABLES)}"

SIMULATION_METHODS = {
    "views": "",
    "step": "",
    "fault": "kind targets duration mean_up_slots mean_down_slots",
    "copy": "",
    "result": "",
}
SIMULATION_ATTRIBUTES = "slot policy"
STEP_ATTRIBUTES = "slot cost admitted refused delivered lost backlog drift nodes"
ENV_NAMES = {
    "as_policy": "agent name files flat",
    "central_env": "scenario slots seed warmup overrides reward",
    "parallel_env": "scenario slots seed warmup overrides reward flat",
}
ENV_ATTRIBUTES = "layout simulation episode_seed action_masks"  # the last is the central one's
OBSERVATION_KEYS = "observation action_mask node"
OBSERVATION_PARTS = (
    "up backlog can_process leaves_here ops processing_cost transmission_cost usable neighbors mean_rate "
    "neighbor_backlog wire_usable wire_rate wire_cost wire_latency wire_backlog room charge energy_price "
    "expiring"
)

POLICY_NAMES = {
    "bid": "view level commodity receivers utility",
    "split": "view commodity consumers units",
    "copy_to": "view commodity link consumers",
    "send": "view wire commodity fraction",
    "Policy": "decide name parameters state report files wraps graphs",
    "builtin": "name",
    "parameter": "view name",
    "draw": "view index",
    "mean_rate": "view level link",
    "process": "view level commodity fraction",
    "transmit": "view level commodity receivers fraction",
}
VIEW_ATTRIBUTES = (
    "node_ids destination service stage "
    "wire_neighbors wire_usable wire_backlog wire_report wire_rate wire_cost wire_latency "
    "slot v node backlog neighbor_backlog neighbors usable holds mean_holds piece_ends nominal_piece_ends "
    "transmission_cost ops processing_cost can_process leaves_here complexity scaling parameters state "
    "report neighbor_report "
    "room charge energy_price expiring neighbor_full wire_full joint_probability joint_holds"
)


def dotted(groups):
    return {f"{parent}.{key}".lstrip(".") for parent, keys in groups.items() for key in keys.split()}


def keys_of_data(data, prefix=""):
    for each in data if isinstance(data, list) else [data]:
        for key, value in each.items() if isinstance(each, dict) else ():
            yield prefix + key
            yield from keys_of_data(value, f"{prefix}{key}.")


def keys_of_schema(schema, definitions, prefix=""):
    if "$ref" in schema:
        schema = definitions[schema["$ref"].rpartition("/")[2]]
    for key, value in schema.get("properties", {}).items():
        yield prefix + key
        yield from keys_of_schema(value, definitions, f"{prefix}{key}.")
    choices = [*schema.get("anyOf", ()), *schema.get("oneOf", ())]
    for inner in (*choices, schema.get("items"), schema.get("additionalProperties")):
        if isinstance(inner, dict):
            yield from keys_of_schema(inner, definitions, prefix)


def spellings(parameter):
    if parameter.param_type_name == "argument":
        return [parameter.metavar or parameter.name.upper()]
    return [*parameter.opts, *parameter.secondary_opts]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """A stored run with a fault, so that every key of the summary is there."""
    experiment = prepare(dwcnc.load(pair()))
    directory = RunDirectory.create(experiment, tmp_path_factory.mktemp("run"))
    simulate_into(
        directory, experiment, logged=[Event(slot=60, kind="crash", nodes=(0,), hold=None, origin="command")]
    )
    return dwcnc.open_run(directory.path)


def test_commands_and_options():
    found = {
        name: {spelling for parameter in command.params for spelling in spellings(parameter)}
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert found == {name: set(options.split()) for name, options in COMMANDS.items()}


def test_options_of_the_coordinator():
    parameters = typer.main.get_command(coordinator).params
    assert {spelling for each in parameters for spelling in spellings(each)} == set(COORDINATOR.split())


@pytest.mark.parametrize("program", MEMBERS)
def test_options_of_a_member(program):
    usage = subprocess.check_output([sys.executable, "-m", program, "--help"], text=True).split("\n\n")[0]
    assert set(re.findall(r"--[\w-]+", usage)) == set(MEMBERS[program].split())


def test_values_of_import_options():
    assert [" ".join(values) for values in IMPORT_VALUES] == list(IMPORT_VALUES.values())


def test_exit_codes():
    assert {code.name: code.value for code in ExitCode} == EXIT_CODES


def test_scenario_keys():
    schema = dwcnc.Scenario.model_json_schema()
    assert set(keys_of_schema(schema, schema["$defs"])) == dotted(SCENARIO_KEYS)


def test_summary_keys(result):
    assert set(keys_of_data(result.summary)) == dotted(SUMMARY_KEYS)


@pytest.mark.parametrize("line", JSON_KEYS)
def test_json_keys(line, capsys, tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).parent / "stored/format1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    if line.startswith(("explain", "replay")):  # its rules must be today's
        shutil.rmtree("cluster")
        overrides = {"policy.name": "dwcnc", "control.charge": "none"}
        dwcnc.simulate("scenario.yaml", overrides=overrides, out="cluster")
    with pytest.raises(SystemExit):
        main([*line.split(), "--json"])
    assert set(json.loads(capsys.readouterr().out)) == set(JSON_KEYS[line].split())


def test_json_keys_of_radios_and_wires(capsys, tmp_path):
    (tmp_path / "f.yaml").write_text(dump(field({"wires": [{"between": ["a", "b"], "rate": 1}]})))
    with pytest.raises(SystemExit):
        main(["check", str(tmp_path / "f.yaml"), "--json"])
    found = json.loads(capsys.readouterr().out)
    radio = found["radios"][0]
    assert " ".join(radio) == "profile design_distance layers links"
    assert " ".join(radio["layers"][0]) == "threshold_db snr_db power_share rate"
    assert " ".join(radio["links"][0]) == "sender receiver distance snr_db decode mean_rate"
    assert " ".join(found["wires"][0]) == "sender receiver rate cost latency"


def test_json_keys_of_conditions_and_movement(capsys):
    changes = [
        "conditions.door.transition=[[0.5, 0.5], [0.5, 0.5]]",
        "links.0.condition=door",
        "links.0.decode=[[1], [0]]",
    ]
    changes.append("nodes.0.moves.path=[[0, 0, 0], [1, 1, 1]]")
    with pytest.raises(SystemExit):
        main(["check", "diamond", "--json", *(f"--set={each}" for each in changes)])
    found = json.loads(capsys.readouterr().out)
    assert " ".join(found["conditions"][0]) == "name links share_of_time"
    assert " ".join(found["movement"]) == (
        "nodes period repeats_after mean_degree changing_links share_of_time slots_covered periods_sampled"
    )


def test_names_of_wires_and_shared_air(result):
    more = {"wires": [{"from": "a", "to": "b", "rate": 1}], "air": {"interference": "collision"}}
    shared = dwcnc.simulate(pair(**more))
    assert set(keys_of_data(shared.summary)) - dotted(SUMMARY_KEYS) == dotted(WIRE_AND_AIR_KEYS)
    added = {name: {*getattr(shared, name)} - {*getattr(result, name)} for name in TABLES}
    assert added == {name: set(WIRE_AND_AIR_COLUMNS.get(name, "").split()) for name in TABLES}
    scenarios = (
        star(2, "collision", access, wires=[{"from": "a", "to": "b", "rate": 1}])
        for access in ("free", "greedy")
    )
    slots = [explain(prepare(dwcnc.load(each)), [], 3, 0) for each in scenarios]
    assert set(keys_of_data([each["air"] for each in slots])) == dotted(EXPLAINED_AIR)
    assert " ".join(slots[0]["wires"][0]) == EXPLAINED_WIRE


def test_names_of_limits_and_movement(result, tmp_path):
    kind = {
        "buffer": 99,
        "battery": {"capacity": 9, "harvest": 0.5, "idle": 0.1},
        "moves": {"path": [[0, 0, 0], [1, 1, 1]]},
    }
    scenario = link(kind, {"deadline": 3, "late": "drop"}, slots=50, faults=[{"slot": 40, "sleep": "b"}])
    limited = dwcnc.simulate(scenario)
    assert set(keys_of_data(limited.summary)) - dotted(SUMMARY_KEYS) == dotted(LIMIT_KEYS)
    added = {name: {*getattr(limited, name)} - {*getattr(result, name)} for name in TABLES}
    assert added == {name: set(LIMIT_COLUMNS.get(name, "").split()) for name in TABLES}
    for each in (limited, result):
        assert {name: " ".join(getattr(each, name)) for name in OPTIONAL_TABLES} == OPTIONAL_TABLES
    assert " ".join(explain(prepare(dwcnc.load(scenario)), [], 30, 0)["limits"]) == EXPLAINED_LIMITS
    runs = dwcnc.sweep(scenario, workers=1, out=tmp_path).runs
    assert {*runs} - {"case", *STUDY_TABLES["runs"].split()} == set(LIMIT_MEASURES.split())


def test_json_keys_of_a_fault(capsys, tmp_path):
    with Run(tmp_path, "diamond", "--slots", "forever", "--pace", 100) as run:
        run.wait_for_slot(1)
        with pytest.raises(SystemExit):
            main(["fault", "sleep", "north", "--run", str(tmp_path), "--json"])
    assert set(json.loads(capsys.readouterr().out)) == set(FAULT_KEYS.split())


def test_table_columns(result):
    found = {path.stem: path.read_text().splitlines()[0].split(",") for path in result.path.glob("*.csv")}
    assert found == {name: columns.split() for name, columns in TABLES.items()}


def test_names_of_a_bound():
    bound = dwcnc.bound("diamond")
    assert {name for name in dir(bound) if not name.startswith("_")} == {"summary", *BOUND_TABLES}
    assert {name: " ".join(getattr(bound, name).columns) for name in BOUND_TABLES} == BOUND_TABLES
    assert list(bound.summary["guarantee"]) == ["cost_at_most", "occupancy_at_most", "reason"]
    assert list(bound.summary["bottlenecks"][0]) == ["node", "resource", "share"]
    wired = dwcnc.bound("diamond", overrides={"wires": [{"from": "camera", "to": "north", "rate": 0.1}]})
    assert " ".join(wired.links.columns) == f"{BOUND_TABLES['links']} carried_by_wire"
    assert list(wired.summary["bottlenecks"][-1]) == ["node", "resource", "share", "receiver"]
    timed = dwcnc.bound(pair(), overrides={"demands.0.deadline": 5}).summary
    assert " ".join(key for key in timed if key not in bound.summary) == BOUND_KEYS_WITH_DEADLINES[""]
    assert " ".join(timed["deadlines"][0]) == BOUND_KEYS_WITH_DEADLINES["deadlines"]


def test_what_a_study_stores(tmp_path, capsys):
    line = "compare diamond standard lean --equal-cost --slots 20 --seeds 1 --workers 1 --json --out"
    with pytest.raises(SystemExit):
        main([*line.split(), str(tmp_path)])
    assert set(json.loads(capsys.readouterr().out)) == set(STUDY_KEYS.split())
    found = {path.stem: path.read_text().splitlines()[0].split(",") for path in tmp_path.glob("*.csv")}
    assert found == {name: ["case", "policy.v", *columns.split()] for name, columns in STUDY_TABLES.items()}
    assert {name for name in dir(dwcnc.open_sweep(tmp_path)) if name[0] != "_"} == set(
        SWEEP_ATTRIBUTES.split()
    )


def test_what_a_failure_study_stores(tmp_path):
    cases = {"a": {}, "b": {"load": 2}}
    study = dwcnc.impact(pair(), each_node=True, cases=cases, seeds=1, workers=1, out=tmp_path)
    assert {*study.summary, "path"} == {*STUDY_KEYS.split(), "faults"}
    fault = study.summary["faults"][-1]
    assert {key: " ".join(fault[key] if key else fault) for key in IMPACT_KEYS} == IMPACT_KEYS
    for name, columns in IMPACT_TABLES.items():
        assert (tmp_path / f"{name}.csv").read_text().splitlines()[0].split(",") == ["case", *columns.split()]


def test_what_a_plan_stores(tmp_path):
    found = dwcnc.plan(rack(1, 1), seeds=1, slots=100, workers=1, out=tmp_path).summary
    assert {*found, "path"} == {*STUDY_KEYS.split(), *PLAN_KEYS.split()}
    assert " ".join(found["tried"][0]) == CHOICE_KEYS


def test_names_of_frames(tmp_path):
    run = dwcnc.simulate(pair(), overrides={"demands.0.size": 4}, out=tmp_path / "run")
    frames = run.summary["frames"]
    assert {"frames": " ".join(frames), "frames.time": " ".join(frames["time"])} == FRAME_KEYS
    assert list(run.frames) == list(dwcnc.simulate(pair()).frames) == FRAMES_TABLE.split()
    assert list(run.flows) == f"{TABLES['flows']} {FRAME_TIMES}".split()
    directory = RunDirectory.open(run.path)
    (followed,) = journeys(directory, directory.experiment(), 0, None)
    assert list(followed) == f"{FRAMES_TABLE} deadline steps".split()
    assert list(followed["steps"][0]) == EXPLAINED_STEP.split()


def test_python_names(result):
    assert set(dwcnc.__all__) == {*CLASSES.split(), *FUNCTIONS}
    assert all(inspect.isclass(getattr(dwcnc, name)) for name in CLASSES.split())
    for name, parameters in FUNCTIONS.items():
        assert list(inspect.signature(getattr(dwcnc, name)).parameters) == parameters.split()
    assert {name for name in dir(result) if not name.startswith("_")} == set(RESULT_ATTRIBUTES.split())


def test_stepping_names():
    def public(thing):
        return {name for name in dir(thing) if not name.startswith("_")}

    simulation = dwcnc.Simulation("diamond")
    assert list(inspect.signature(dwcnc.Simulation).parameters) == FUNCTIONS["simulate"].split()
    assert public(simulation) == {*SIMULATION_METHODS, *SIMULATION_ATTRIBUTES.split()}
    assert public(simulation.step()) == set(STEP_ATTRIBUTES.split())
    assert set(dwcnc.env.__all__) == set(ENV_NAMES)
    for owner, names in ((simulation, SIMULATION_METHODS), (dwcnc.env, ENV_NAMES)):
        for name, parameters in names.items():
            assert list(inspect.signature(getattr(owner, name)).parameters) == parameters.split()
    env = dwcnc.env.parallel_env("diamond")
    assert set(env.observation_space("camera")) == set(OBSERVATION_KEYS.split())
    assert list(env.layout) == OBSERVATION_PARTS.split()
    assert public(dwcnc.env.central_env("diamond")) >= set(ENV_ATTRIBUTES.split())


def test_policy_names():
    assert set(dwcnc.policy.__all__) == {
        *POLICY_NAMES,
        *["View", "FINAL", "FUNCTION", "SPLIT", "ADDRESS", "JOIN"],
    }
    for name, parameters in POLICY_NAMES.items():
        assert list(inspect.signature(getattr(dwcnc.policy, name)).parameters) == parameters.split()
    assert set(VIEW_ATTRIBUTES.split()) <= set(dwcnc.policy.View._fields)


@pytest.mark.parametrize(
    ("page", "names"),
    [
        ("commands.md", [*COMMANDS, *COMMANDS.values(), FAULT_KEYS]),
        ("docker.md", [COORDINATOR, *MEMBERS, *MEMBERS.values()]),
        (
            "commands.md",
            [keys for line, keys in JSON_KEYS.items() if not re.match("bound|simulate|replay", line)],
        ),
        ("commands.md", [CLASSES, *FUNCTIONS, *FUNCTIONS.values(), RESULT_ATTRIBUTES]),
        (
            "bound.md",
            [JSON_KEYS["bound diamond"], *BOUND_KEYS_WITH_DEADLINES.values(), *BOUND_TABLES.values()],
        ),
        ("results.md", [*SUMMARY_KEYS.values(), *TABLES, *TABLES.values()]),
        ("results.md", [*WIRE_AND_AIR_KEYS.values(), *WIRE_AND_AIR_COLUMNS.values()]),
        ("results.md", [*LIMIT_KEYS.values(), *OPTIONAL_TABLES, *OPTIONAL_TABLES.values()]),
        ("commands.md", [EXPLAINED_LIMITS]),
        ("studies.md", [LIMIT_MEASURES]),
        ("air.md", EXPLAINED_AIR.values()),
        ("studies.md", [STUDY_KEYS_WITH_AIR, REPRODUCE_KEYS]),
        ("policies.md", [*POLICY_NAMES, *POLICY_NAMES.values(), VIEW_ATTRIBUTES]),
        ("studies.md", [STUDY_KEYS, STUDY_TABLES["runs"], STUDY_TABLES["matches"], SWEEP_ATTRIBUTES]),
        ("impact.md", [*IMPACT_KEYS.values(), IMPACT_TABLES["faults"], "with over_time"]),
        ("plan.md", [PLAN_KEYS, CHOICE_KEYS]),
        ("scenario.md", SCENARIO_KEYS.values()),
        ("stepping.md", [*SIMULATION_METHODS, *SIMULATION_METHODS.values(), SIMULATION_ATTRIBUTES]),
        ("stepping.md", [STEP_ATTRIBUTES, *ENV_NAMES, *ENV_NAMES.values(), ENV_ATTRIBUTES, OBSERVATION_KEYS]),
        ("importing.md", IMPORT_VALUES.values()),
    ],
)
def test_every_name_is_in_the_docs(page, names):
    text = (Path(__file__).parents[1] / "docs" / page).read_text("utf-8")
    assert (
        set(" ".join(names).replace("|", " ").split())
        - set(re.findall(r"[\w-]+(?:\.\.\.)?", text) + re.findall(r"[\w-]+", text))
        == set()
    )
