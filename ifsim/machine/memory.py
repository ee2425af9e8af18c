"""How much memory there is, and how much was used."""

import ctypes
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ifsim.machine import cgroups

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def available_bytes() -> float:
    """The least of free memory, the container's limit and the process's own."""
    limits = [float(psutil.virtual_memory().available), cgroups.memory_limit()]
    if sys.platform != "win32":
        import resource

        limits += [
            limit for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA) if (limit := resource.getrlimit(kind)[0]) > 0
        ]
    return min(limits)


def keep_freed_memory() -> None:
    """Let glibc reuse freed arrays.

    By default it returns each to the system, and the next one faults in page by page.
    """
    with suppress(OSError, AttributeError, TypeError):
        tune = ctypes.CDLL(None).mallopt
        tune(_MMAP_THRESHOLD, 256 * 2**20)
        tune(_TRIM_THRESHOLD, 512 * 2**20)


def peak_megabytes() -> float:
    with suppress(OSError, IndexError):
        # On Linux, getrusage would report the parent's peak if that was higher before the exec.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 2**20
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
