"""The policies that come with dwcnc, by name."""

from dwcnc.policies import adaptive, baselines, dwcnc
from dwcnc.policies.interface import Policy

PLANNED = ("hop-biased", "shortest-path", "randomized")
"""Those that follow a table, which is made before the run."""

BUILTIN = {
    policy.name: policy
    for policy in (
        Policy(dwcnc.decide, name="dwcnc"),
        adaptive.policy,
        Policy(baselines.dcnc, name="dcnc"),
        Policy(baselines.hop_biased, name="hop-biased", parameters={"bias": 20}),
        Policy(baselines.shortest_path, name="shortest-path"),
        Policy(baselines.randomized, name="randomized", parameters={"slack": 0.05}),
    )
}
