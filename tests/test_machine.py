"""Limits, libraries and files of the machine that are not as they should be."""

import math
from pathlib import Path

import pytest
from helpers import PLATE, write

from ifsim import cgroups, parallel
from ifsim.cli import main

GROUPS = {
    "version 2": (
        "0::/queue/job/task",
        {"queue/job/task/memory.max": "max", "queue/job/memory.max": "9000", "queue/memory.max": "5000"}
        | {"queue/job/task/cpu.max": "max 100000", "queue/job/cpu.max": "50000 100000"},
    ),
    "version 1": (
        "5:pids:/other\n4:memory:/queue/job\n3:cpu,cpuacct:/queue/job\n0::/",
        {"memory/queue/job/memory.limit_in_bytes": str(2**63 - 4096), "memory/queue/memory.limit_in_bytes": "5000"}
        | {"cpu,cpuacct/queue/job/cpu.cfs_quota_us": "-1", "cpu,cpuacct/queue/job/cpu.cfs_period_us": "100000"}
        | {"cpu,cpuacct/queue/cpu.cfs_quota_us": "50000", "cpu,cpuacct/queue/cpu.cfs_period_us": "100000"},
    ),
    "container": ("0::/not/mounted", {"memory.max": "5000", "cpu.max": "50000 100000"}),
}


@pytest.mark.parametrize(("membership", "files"), GROUPS.values(), ids=GROUPS)
def test_the_limits_of_a_parent_cgroup(monkeypatch, capsys, membership, files):
    monkeypatch.setattr(cgroups, "_MEMBERSHIP", write(membership + "\n", "cgroup"))
    monkeypatch.setattr(cgroups, "_ROOT", Path("groups"))
    assert cgroups.memory_limit() == cgroups.cpu_limit() == math.inf
    for name, text in files.items():
        write(text + "\n", f"groups/{name}")
    assert (cgroups.memory_limit(), cgroups.cpu_limit(), parallel.available_cores()) == (5000, 0.5, 1)
    assert main([str(write(PLATE)), "--check"]) == 2 and "past the limit" in capsys.readouterr().err
