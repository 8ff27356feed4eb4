"""What was planned for a baseline, stored with its run: another solver might pick another optimum."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from dwcnc.errors import InputError
from dwcnc.policies.selection import tables_fit
from dwcnc.results.experiment import Experiment
from dwcnc.results.files import FORMAT, read_json, write_atomically

POLICY_TABLES = "policy.json"


def write_policy_tables(folder: Path, experiment: Experiment) -> None:
    if experiment.network.tables.size:
        stored = {"format": FORMAT, "tables": experiment.network.tables.tolist()}
        write_atomically(folder / POLICY_TABLES, json.dumps(stored) + "\n")


def with_policy_tables(folder: Path, experiment: Experiment) -> Experiment:
    if not experiment.network.tables.size:
        return experiment
    path = folder / POLICY_TABLES
    try:
        network = experiment.network._replace(tables=np.array(read_json(path)["tables"], float))
        if tables_fit(network, experiment.policy, experiment.network.tables.shape):
            return replace(experiment, network=network)
    except (KeyError, TypeError, ValueError):
        pass
    raise InputError(f"{path}: damaged: its `tables` do not fit the scenario")
