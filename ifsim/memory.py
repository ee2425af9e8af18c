"""How much memory a model needs, how much there is, and how much was used."""

import ctypes
import math
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from ifsim import cgroups
from ifsim.linalg.factor import choose
from ifsim.model.model import Model
from ifsim.model.quadrature import rule

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_BASE = 200e6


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


def needed_bytes(model: Model, linear: str, paper: bool) -> float:
    """An estimate for compact bodies, fitted to measured runs. The fill of a factor is that of nested dissection."""
    mesh, dimension = model.mesh, model.mesh.dimension
    unknowns = model.numbering.size
    points = entries = 0.0
    for block in mesh.blocks:
        count, nodes = block.nodes.shape
        points += count * len(rule(block.shape, block.reduced)[1]) * 8 * (nodes * dimension + 16 * dimension + 20)
        entries += count * nodes**2 * dimension**2 * (0.2 if block.shape.simplex and dimension == 3 else 0.5)
    backend = choose(linear, unknowns, dimension, direct=paper)
    if backend == "multigrid":
        return _BASE + points + 110 * entries
    # A slender or thin body has smaller separators than a cube of as many unknowns.
    spans = sorted(mesh.bounds[1] - mesh.bounds[0])
    slenderness = (
        (spans[0] * spans[1] / spans[-1] ** 2) ** (1 / 3) * (spans[0] / spans[1]) ** (1 / 3) if dimension == 3 else 1
    )
    fill = max(5.5 * unknowns * math.log2(unknowns), 14 * slenderness * unknowns ** (4 / 3) * (dimension == 3))
    return _BASE + 1.5 * points + 70 * entries + fill * 16 * (3 if backend == "superlu" else 1) * (4 if paper else 1)
