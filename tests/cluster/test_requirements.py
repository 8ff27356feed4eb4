import math
import resource

import pytest

import dwcnc
from dwcnc.launcher import local
from dwcnc.system.processes import available_bytes
from tests.cluster import processes


@pytest.mark.slow
def test_too_few_files_fail_before_anything_starts_and_just_enough_will_do(tmp_path):
    def run(files):
        def limit():
            resource.setrlimit(resource.RLIMIT_NOFILE, (files, files))

        return processes.dwcnc("run", "paper", "--slots", 5, cwd=tmp_path, preexec_fn=limit)

    refused = run(107)
    assert (refused.returncode, list(tmp_path.iterdir())) == (1, [])
    assert "needs 108 open files in one process, and the hard limit is 107" in refused.stderr
    assert run(108).returncode == 0


def test_too_little_memory_fails_before_anything_starts(tmp_path, monkeypatch):
    monkeypatch.setattr(local, "available_bytes", lambda: 100 * 2**20)
    with pytest.raises(dwcnc.Error, match="needs about 417 MiB of memory, and 100 MiB is available"):
        dwcnc.run("paper", out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_lesser_of_free_memory_and_a_containers_limit_counts(tmp_path):
    assert available_bytes(tmp_path) == math.inf
    for name, text, expected in [
        ("proc/meminfo", "MemTotal: 9 kB\nMemAvailable:    4 kB\n", 4096),
        ("sys/fs/cgroup/memory.max", "max\n", 4096),
        ("sys/fs/cgroup/memory.max", "1000\n", 1000),
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
        assert available_bytes(tmp_path) == expected
