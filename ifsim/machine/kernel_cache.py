"""Keeps numba from loading a kernel that is damaged or out of date.

Numba trusts its files, and watches only the source file of the kernel itself.
"""

import os
import re
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from ifsim\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


@cache
def _source(path: Path) -> tuple[str, list[Path]]:
    """Its text, and the files of ifsim that it imports as it loads."""
    text, imported = path.read_text("utf-8"), []
    for module, names in _IMPORT.findall(text):
        place = _PACKAGE.joinpath(*module.split("."))
        imported += [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
    return text, [file for place in imported if (file := place.with_suffix(".py")).is_file()]


@cache
def source_checksum(path: Path) -> str:
    """Of a file and all that it imports from ifsim, at any depth."""
    files, checksum = [path], 0
    for file in files:
        text, imported = _source(file)
        checksum = zlib.crc32(text.encode(), checksum)
        files += [other for other in dict.fromkeys(imported) if other not in files]
    return f"{checksum:08x}"


class KernelFiles:
    """What numba keeps of one kernel, in all versions of its source. Their names start with `prefix`."""

    def __init__(self, folder: Path, prefix: str, version: str) -> None:
        self._folder, self._prefix, self._record = folder, prefix, folder / f"{prefix}{version}.crc"

    def _files(self, *suffixes: str) -> list[Path]:
        names = (name for name in os.listdir(self._folder) if name.startswith(self._prefix))
        return [self._folder / name for name in sorted(names) if name.endswith(suffixes)]

    def _checksums(self) -> bytes:
        return b"".join(b"%08x\n" % zlib.crc32(file.read_bytes()) for file in self._files(".nbi", ".nbc"))

    def record(self) -> None:
        """Once numba has written them. If that fails, the next run compiles again."""
        with suppress(OSError):
            self._record.write_bytes(self._checksums())

    def verify(self) -> None:
        """Remove them all unless they are as recorded. Raises OSError if that cannot be done."""
        with suppress(OSError):
            if self._record.read_bytes() == self._checksums():
                return
        for file in self._files(".nbi", ".nbc", ".crc"):
            file.unlink(missing_ok=True)
