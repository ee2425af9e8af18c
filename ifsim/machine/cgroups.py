"""The limits of Linux's control groups. A container or a batch queue may set them on any group above the process's."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_MEMBERSHIP, _ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


def _folders(controller: str) -> Iterator[Path]:
    """The process's group and all above it, in version 2 (no controller named) and in version 1."""
    groups = [("", "/"), (controller, "/")]
    with suppress(OSError, ValueError):
        lines = (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines())
        groups += [(names, path) for _, names, path in lines if not names or controller in names.split(",")]
    for names, path in groups:
        own = PurePosixPath(path.lstrip("/"))
        for group in (own, *own.parents):
            yield from {_ROOT / names / group, _ROOT / (controller if names else "unified") / group}


def memory_limit() -> float:
    """In bytes."""
    limits = [math.inf]
    for folder in _folders("memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):
                limits.append(int((folder / name).read_text()))
    return min(limits)


def cpu_limit() -> float:
    """In cores."""
    limits = [math.inf]
    for folder in _folders("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError, ZeroDivisionError):
                quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                limits += [quota / period] * (quota > 0)
    return min(limits)
