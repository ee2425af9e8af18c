"""Finds Intel MKL where pip or conda has put it."""

import ctypes
import os
import site
import sys
from functools import cache
from pathlib import Path


@cache
def library_path() -> Path | None:
    """`IFSIM_MKL` names another library; set to `none`, it turns MKL off."""
    if chosen := os.environ.get("IFSIM_MKL"):
        return Path(chosen) if Path(chosen).is_file() else None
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
    return ctypes.CDLL(str(library_path()))
