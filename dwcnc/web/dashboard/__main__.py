"""The server's process, which `cli_common/monitor.py` starts."""

import json
import os
import socket
import sys
import threading
from pathlib import Path

from dwcnc.system.processes import set_title


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main() -> None:
    set_title("dashboard")
    if not (line := sys.stdin.readline()):
        return
    order = json.loads(line)
    threading.Thread(target=_end_with_parent, daemon=True).start()

    from aiohttp import web

    from dwcnc.web.dashboard.server import application

    app = application(Path(order["folder"]), order["token"])
    web.run_app(app, sock=socket.socket(fileno=order["listener"]), print=None, access_log=None)


if __name__ == "__main__":
    main()
