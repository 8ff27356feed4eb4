"""What was planned for a baseline, stored with its run: another solver might pick another optimum."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from dwcnc.errors import InputError
from dwcnc.model.network import table_of, with_planned
from dwcnc.policies.selection import table_fits
from dwcnc.results.experiment import Experiment
from dwcnc.results.files import FORMAT, read_json, write_atomically

POLICY_TABLES = "policy.json"


def write_policy_tables(folder: Path, experiment: Experiment) -> None:
    network = experiment.network
    if network.tables.values.size:
        stored = {
            "format": FORMAT,
            "tables": [table_of(network, n).tolist() for n in range(len(network.nodes))],
        }
        write_atomically(folder / POLICY_TABLES, json.dumps(stored) + "\n")


def with_policy_tables(folder: Path, experiment: Experiment) -> Experiment:
    network, path = experiment.network, folder / POLICY_TABLES
    if not network.tables.values.size:
        return experiment
    try:
        tables = [np.array(each, float) for each in read_json(path)["tables"]]
        numbered = zip(range(len(network.nodes)), tables, strict=True)
        if all(table_fits(network, experiment.policy, n, table) for n, table in numbered):
            return replace(experiment, network=with_planned(network, tables))
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: damaged: its `tables` do not fit the scenario")
