"""Serve as one node of a run. The coordinator hands it all else that it needs."""

from dwcnc.errors import exit_on_ctrl_c

if __name__ == "__main__":
    exit_on_ctrl_c()

import sys
from functools import partial

from dwcnc.cluster.member_process import MakeCore, member_parser, run_member
from dwcnc.policies.builtin import BUILTIN
from dwcnc.policies.programs import load_app, load_program
from node_agent import station
from node_agent.core import NodeCore


def preload(policy_file: str | None, app_file: str | None = None) -> MakeCore:
    """The node cannot know yet what the run needs, so it gets ready for all."""
    program = load_program(policy_file)
    for policy in [program.policy] if program else BUILTIN.values():
        station.preload(policy)
    return partial(NodeCore, program=program, app=load_app(app_file))


if __name__ == "__main__":
    parser = member_parser("node_agent", __doc__)
    parser.add_argument("--id", required=True, help="the node's id in the scenario")
    parser.add_argument("--policy", metavar="FILE.py", help="the file that the coordinator was given")
    parser.add_argument("--app", metavar="FILE.py", help="likewise")
    options = parser.parse_args()
    name = "--" if options.id == [] else options.id  # before Python 3.13, argparse drops this one value
    sys.exit(run_member(name, options, partial(preload, options.policy, options.app)))
