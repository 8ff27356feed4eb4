"""Serve as the channel server of a run. The coordinator hands it all else that it needs."""

from dwcnc.errors import exit_on_ctrl_c

if __name__ == "__main__":
    exit_on_ctrl_c()

import sys

from channel_server.core import preload
from dwcnc.cluster.member_process import member_parser, run_member

if __name__ == "__main__":
    sys.exit(run_member(None, member_parser("channel_server", __doc__).parse_args(), preload))
