"""Scenarios whose ids would break a careless compose file."""

from itertools import pairwise

AWKWARD_IDS = ["-a b/c", "=$HOME ${X:?} \"q' #", "--", "née\n{{.Node}}\\ 🛰"]


def line_of(ids, **changes):
    return {
        "name": "A $line",
        "slots": 300,
        "policy": {"name": "dwcnc", "v": 5},
        "radio": {"default_profile": "plain", "profiles": {"plain": {"rates": [8]}}},
        "node_types": {"any": {"processing": [{"ops": 8, "cost": 1}], "transmission": [{"cost": 1}]}},
        "nodes": [{"id": each, "type": "any"} for each in ids],
        "links": [{"between": list(pair), "decode": [0.9]} for pair in pairwise(ids)],
        "services": {"work": [{"name": "step", "complexity": 1, "scaling": 1}]},
        "demands": [{"from": ids[0], "to": ids[-1], "service": "work", "rate": 1}],
    } | changes
