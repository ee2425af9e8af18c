"""Whether this process can train. PyTorch has no build for some platforms, and all else runs without it."""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

_INSTEAD = (
    "Use *Network, preset=interpolation, which trains nothing; or load a network that was trained elsewhere with "
    "file=; or use an FEM solver"
)
NO_TORCH = (
    "training a network needs PyTorch, which is not installed. ifsim leaves it out where it has no build, as on Intel "
    f"Macs; elsewhere, `pip install torch` adds it. {_INSTEAD}"
)


def training_obstacle() -> str | None:
    """Why no network can be trained here, if so. Else torch is loaded now."""
    try:
        if other := _other_openmp():
            return (
                f"training a network needs PyTorch, whose OpenMP library cannot be in one process with {other}. "
                f"Install ifsim in a virtual environment of its own, as the README does. {_INSTEAD}"
            )
        import_module("torch")
    except (ImportError, OSError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "torch":
            return NO_TORCH
        return f"training a network needs PyTorch, which cannot be loaded ({error}). {_INSTEAD}"
    return None


def _other_openmp() -> str | None:
    """On Windows torch has its own copy of Intel's library, and conda's NumPy may have loaded another."""
    spec = find_spec("torch") if sys.platform == "win32" and "torch" not in sys.modules else None
    if not (spec and spec.origin and (Path(spec.origin).parent / "lib" / "libiomp5md.dll").exists()):
        return None
    from threadpoolctl import threadpool_info

    return next((pool["filepath"] for pool in threadpool_info() if pool["prefix"] == "libiomp"), None)
