"""Finds Intel MKL where pip or conda has put it, and tells whether it works."""

import ctypes
import hashlib
import os
import platform
import re
import site
import sys
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_LP64, _ILP64 = 0, 1
_SEQUENTIAL = 1
_PROBE_SECONDS = 120


@cache
def library_path() -> Path | None:
    """`IFSIM_MKL` names another library; set to `none`, it turns MKL off."""
    if chosen := os.environ.get("IFSIM_MKL"):
        return None if chosen.casefold() == "none" else Path(chosen).absolute()
    # pip puts the library beside site-packages, which may belong to another prefix than the interpreter's.
    packages = [Path(entry) for entry in sys.path if entry.endswith("-packages")]
    prefixes = [sys.prefix, site.USER_BASE, *(parent for path in packages for parent in path.parents[1:3])]
    for prefix in filter(None, prefixes):
        for pattern in ("lib/libmkl_rt.so*", "Library/bin/mkl_rt*.dll"):
            for path in sorted(Path(prefix).glob(pattern), reverse=True):
                return path
    return None


@cache
def library() -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(library_path()))
    if _sequential():
        loaded.MKL_Set_Threading_Layer(_SEQUENTIAL)
    return loaded


def _sequential() -> bool:
    """On Windows, torch brings its own copy of Intel's OpenMP library, and a process that starts both is aborted."""
    return sys.platform == "win32" and ("torch" in sys.modules or find_spec("torch") is not None)


@cache
def version() -> tuple[int, int]:
    """Such as (2026, 2)."""
    text = ctypes.create_string_buffer(256)
    library().MKL_Get_Version_String(text, len(text) - 1)
    found = re.search(rb"Version (\d+)\.(\d+)", text.value)
    return (int(found[1]), int(found[2])) if found else (0, 0)


@cache
def fault() -> str | None:
    """Why the MKL that is there cannot be used, if so."""
    path = library_path()
    if path is None:
        return None
    if not path.is_file():
        return f"IFSIM_MKL names {path}, which is not a file"
    wide = "Intel MKL is set to 64-bit integers (MKL_INTERFACE_LAYER=ILP64)"
    if "ILP64" in os.environ.get("MKL_INTERFACE_LAYER", "").upper():
        return wide
    try:
        cause = _probe(path)
        # The program that imports ifsim may have chosen the integers already.
        if cause is None and library().MKL_Set_Interface_Layer(_LP64) & _ILP64:
            return wide
    except (OSError, AttributeError) as error:
        cause = str(error)
    return cause and f"Intel MKL cannot be loaded from {path} ({cause})"


def _probe(path: Path) -> str | None:
    """A success is remembered for these libraries and settings, since the probe would slow every small job."""
    files = [(f.name, f.stat().st_size, f.stat().st_mtime) for f in sorted(path.parent.glob("*")) if _is_part(f)]
    settings = sorted((name, value) for name, value in os.environ.items() if _is_setting(name))
    name = hashlib.sha256(ascii((platform.node(), path, files, settings)).encode()).hexdigest()[:24]
    caches = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    passed = Path(caches, "ifsim", f"mkl-{name}")
    if os.path.exists(passed):
        return None
    import subprocess

    command = [sys.executable, "-I", "-S", str(Path(__file__).with_name("mkl_probe.py")), str(path)]
    try:
        done = subprocess.run(
            command,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PROBE_SECONDS,
            env=os.environ | ({"MKL_THREADING_LAYER": "SEQUENTIAL"} if _sequential() else {}),
        )
    except subprocess.TimeoutExpired:
        return "it does not answer"
    if done.returncode:
        return "".join((done.stdout + done.stderr).strip().splitlines()[-1:])[:300] or "it crashes"
    with suppress(OSError):
        if passed.is_absolute():
            passed.parent.mkdir(parents=True, exist_ok=True)
            passed.touch()
    return None


def _is_part(file: Path) -> bool:
    return any(word in file.name for word in ("mkl", "omp", "tbb")) and file.is_file()


def _is_setting(name: str) -> bool:
    return name.startswith(("MKL_", "LD_")) and name != "MKL_NUM_THREADS"
