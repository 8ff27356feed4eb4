"""What the report's tests run."""

import dwcnc
from dwcnc.results.directory import RunDirectory
from dwcnc.results.experiment import Outcome
from dwcnc.results.preparing import prepare
from dwcnc.results.recorder import Recorder

FAULTS = [{"slot": 1800, "crash": "north", "duration": 200}, {"slot": 2400, "cut": ["camera", "south"]}]
SCRIPT, TAGS, LINK = "</script><!--", "<b>&amp;%{x}</b>", "<a href='x'>y</a>"


def marked_up():
    """Every name would be markup, a template or a special property, if it were not kept as text."""
    return {
        "name": "</title><img src=x>",
        "slots": 400,
        "policy": {"name": "dwcnc", "v": 1},
        "radio": {"default_profile": "flat", "profiles": {"flat": {"rates": [10]}}},
        "node_types": {LINK: {"processing": [{"ops": 40, "cost": 1}], "transmission": [{"cost": 1}]}},
        "nodes": [{"id": name, "type": LINK} for name in (SCRIPT, TAGS, "__proto__")],
        "links": [
            {"between": [SCRIPT, TAGS], "decode": [0.9]},
            {"between": [TAGS, "__proto__"], "decode": [0.9]},
        ],
        "services": {"<i>s</i>": [{"name": "<br>", "complexity": 1, "scaling": 1}]},
        "demands": [{"from": SCRIPT, "to": "__proto__", "service": "<i>s</i>", "rate": 2}],
        "faults": [{"slot": 300, "crash": TAGS, "duration": 20}],
    }


def unstarted(out):
    """A run that was stopped before its first slot."""
    experiment = prepare(dwcnc.load("diamond"))
    directory = RunDirectory.create(experiment, out)
    directory.write_results(Recorder(experiment), Outcome("cluster", "interrupted", None, None))
    return dwcnc.open_run(out)
