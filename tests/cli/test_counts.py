"""Every option that takes a number takes it as a scenario would."""

from typing import get_args, get_type_hints

from coordinator.__main__ import app as coordinator
from dwcnc.cli.main import app


def test_every_count_may_be_written_as_1e2():
    counts = {
        name: get_args(hint)[1]
        for command in [*app.registered_commands, *coordinator.registered_commands]
        for name, hint in get_type_hints(command.callback, include_extras=True).items()
        if get_args(hint)[:1] in [(int,), (int | None,)]
    }
    assert {"slot", "duration", "seeds", "workers"} <= set(counts)
    assert {name: option.parser("1e2") for name, option in counts.items()} == dict.fromkeys(counts, 100)


def test_the_commands_take_it(command):
    assert command("generate", "random", "--nodes", "2e1", "--degree", "6e0", "--out", "a.yaml").code == 0
    assert (
        command("generate", "line", "--nodes", 4, "--flows", "1e0", "--seed", "1e2", "--out", "b").code == 0
    )
    assert command("simulate", "pair.json", "--slots", "2e2", "--seed", "1e2", "--warmup", "1e2").code == 0
    assert "in slot 100" in command("explain", "--slot", "1e2", "--node", "a").out
