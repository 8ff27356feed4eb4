"""Makes a scenario ready to run: its network, its policy, and what to warn of."""

from collections.abc import Mapping
from typing import Any

from dwcnc.apps.fitting import fit, record_of, with_real_bytes
from dwcnc.model.network import build_network
from dwcnc.optimum.sites import with_planned_sites
from dwcnc.policies.programs import AppSource, PolicySource, load_app, load_program
from dwcnc.policies.selection import choose_policy, naming_builtin, with_policy, with_v
from dwcnc.results.experiment import FIRST_LENGTH, Experiment
from dwcnc.results.warnings.table import buffer_warnings, scenario_warnings
from dwcnc.scenario.links.stored_laws import with_tables
from dwcnc.scenario.loading import load
from dwcnc.scenario.reading.quantities import converted
from dwcnc.scenario.resolve import resolve
from dwcnc.scenario.schema import Scenario


def prepare(
    scenario: Scenario,
    policy: PolicySource | None = None,
    tables: Mapping[str, Any] | None = None,
    app: AppSource | None = None,
) -> Experiment:
    """`policy` and `app` are a user's. `tables` are a stored run's, to use in place of new ones."""
    if scenario.slots == "auto":
        scenario = load(scenario, {"slots": FIRST_LENGTH})
    scenario, policy = naming_builtin(scenario, policy)
    topology, program = resolve(scenario), load_program(policy)
    record = record_of(code := load_app(app), scenario)
    topology = with_planned_sites(topology) if tables is None else with_tables(topology, tables)
    chosen, settings = choose_policy(scenario.policy, program)
    network = build_network(topology, scenario.seed)
    settings = with_v(settings, chosen, network, topology)
    network = with_policy(network, topology, chosen, settings)
    written = scenario.model_copy(update={"policy": settings, "app": record})
    scenario = converted(written)
    warnings = (*buffer_warnings(scenario, topology), *scenario_warnings(scenario, topology))
    if fitted := fit(code, scenario, topology) if code else None:
        network = with_real_bytes(network, fitted.recipes, scenario)
    return Experiment(scenario, written, topology, network, chosen, program, warnings, app=fitted)
