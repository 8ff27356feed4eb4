"""The names that `ps` and `top` show for dwcnc's processes."""

import sys


def set_title(role: str) -> None:
    """Not on macOS, where setproctitle calls system frameworks that crash a forked child."""
    if sys.platform != "darwin":
        from setproctitle import setproctitle

        setproctitle(f"dwcnc {role}")
