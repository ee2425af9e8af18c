"""How much memory there is, and how much was used."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

from ifsim.machine import cgroups

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def _kilobytes(path: str, name: str) -> int | None:
    """An entry of one of Linux's tables. Importing psutil takes longer than checking a small deck."""
    try:
        return int(Path(path).read_text().split(f"{name}:")[1].split()[0])
    except (OSError, IndexError):
        return None


def _free_bytes() -> float:
    if free := _kilobytes("/proc/meminfo", "MemAvailable"):
        return 1024.0 * free
    import psutil

    return float(psutil.virtual_memory().available)


def available_bytes(held: float = 0.0, processes: int = 1) -> float:
    """For each of so many: the least of free memory with what is `held`, the container's limit and its own."""
    limits = [_free_bytes() / processes + held, cgroups.memory_limit() / processes]
    if sys.platform != "win32":
        import resource

        limits += [
            limit for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA) if (limit := resource.getrlimit(kind)[0]) > 0
        ]
    return min(limits)


def resident_bytes() -> float:
    """What this process holds now, where that is quickly known."""
    return 1024.0 * (_kilobytes("/proc/self/status", "VmRSS") or 0)


def keep_freed_memory() -> None:
    """Let glibc reuse freed arrays.

    By default it returns each to the system, and the next one faults in page by page.
    """
    with suppress(OSError, AttributeError, TypeError):
        tune = ctypes.CDLL(None).mallopt
        tune(_MMAP_THRESHOLD, 256 * 2**20)
        tune(_TRIM_THRESHOLD, 512 * 2**20)


def peak_megabytes() -> float:
    # On Linux, getrusage would report the parent's peak if that was higher before the exec.
    if peak := _kilobytes("/proc/self/status", "VmHWM"):
        return peak / 1024
    if sys.platform == "win32":
        import psutil

        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
