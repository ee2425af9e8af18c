"""A results folder: locked against other jobs, written atomically, and cleared only of what ifsim put there."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import TypeVar

from ifsim.errors import InputError

MANIFEST, _LOCK = ".ifsim-files", ".ifsim-lock"
UNREFINED = "unrefined.vtu"
FORMAT = 1
"""The version of a results folder's layout and files."""
_PAUSES = (0.01, 0.02, 0.05, 0.1, 0.2, *[0.5] * 20)
_Result = TypeVar("_Result")


def patiently(action: Callable[[], _Result]) -> _Result:
    """Windows refuses to replace, remove or write a file while ParaView or a virus scanner reads it."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            return action()
        time.sleep(pause)
    return action()


def write_atomically(path: Path, parts: Iterable[bytes], durable: bool = False) -> None:
    """Readers see the old file or the new one. A `durable` file also survives a power cut."""
    partial = _partial(path)
    try:
        with partial.open("wb") as file:
            file.writelines(parts)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        patiently(lambda: partial.replace(path))
    except BaseException as error:
        with suppress(OSError):
            partial.unlink()
        if isinstance(error, OSError):
            error.filename = str(path)
        raise


def _partial(path: Path) -> Path:
    return path.with_name(f".{path.name}.partial")


class Folder:
    """Each file is listed in the manifest before it is written, so that a rerun can remove it even after a kill."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __enter__(self) -> "Folder":
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = (self.path / _LOCK).open("ab")
        except OSError as error:
            raise InputError(
                f"cannot write the results folder {self.path}: {error.strerror}. Choose another with -o"
            ) from None
        try:
            _lock(self._lock.fileno())
        except (BlockingIOError, PermissionError):
            self._lock.close()
            raise InputError(
                f"another ifsim job is already running in {self.path}; wait for it, or choose another folder with -o"
            ) from None
        except OSError:  # Some network file systems have no locks.
            pass
        self._listed = dict.fromkeys(self._read_manifest())
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        self._lock.close()

    def _read_manifest(self) -> list[str]:
        try:
            return (self.path / MANIFEST).read_text("utf-8", "surrogateescape").split("\n")[:-1]
        except FileNotFoundError:
            return []

    def adopt(self, names: Iterable[str]) -> None:
        """A folder that was copied without its hidden files has no manifest. Its job.json still shows it to be ours."""
        with suppress(OSError, ValueError, TypeError):
            if not self._listed and {"format", "version", "job"} <= set(
                json.loads((self.path / "job.json").read_bytes())
            ):
                frames = (
                    f"frames/{path.name}"
                    for path in self.path.glob("frames/*e_[0-9]*.vtu")
                    if path.name.startswith(("frame_", "mode_"))
                )
                self._listed = dict.fromkeys([*names, *frames])

    def refuse_foreign(self, names: Iterable[str]) -> None:
        for name in names:
            if name not in self._listed and os.path.lexists(self.path / name):
                raise InputError(
                    f"{self.path / name} was not written by ifsim, and would be replaced; move it, "
                    "or choose another folder with -o"
                )

    def claim(self, name: str) -> Path:
        if name not in self._listed:
            self.refuse_foreign([name])
            with (self.path / MANIFEST).open("a", encoding="utf-8", errors="surrogateescape") as manifest:
                manifest.write(name + "\n")
            self._listed[name] = None
            (self.path / name).parent.mkdir(exist_ok=True)
        return self.path / name

    def write(self, name: str, content: str | Iterable[bytes], durable: bool = False) -> None:
        parts = [content.encode("utf-8", "replace")] if isinstance(content, str) else content
        write_atomically(self.claim(name), parts, durable)

    @property
    def names(self) -> list[str]:
        return list(self._listed)

    def remove(self, names: Iterable[str]) -> None:
        """Delete listed files, and the folders of listed runs. A name that leads outside is not followed."""
        root = self.path.resolve()
        for name in names:
            path = self.path / name
            if name in self._listed and path.parent.resolve().is_relative_to(root) and path.name not in ("", ".."):
                if path.is_symlink() or not path.is_dir():
                    _remove_file(path)
                elif path.resolve() != root:
                    _remove_run(path)
            self._listed.pop(name, None)
        write_atomically(
            self.path / MANIFEST, [f"{name}\n".encode("utf-8", "surrogateescape") for name in self._listed]
        )

    def clear(self, first: Iterable[str] = ()) -> None:
        """Remove all that is listed. The `first` go first, so that nothing refers to a file that is gone."""
        self.remove([*first, *sorted(self._listed, key=lambda name: "/" in name)])


class Unwritten(Folder):
    """The folder as the processes after the first see it."""

    def __enter__(self) -> Folder:
        self._listed = {}
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def adopt(self, names: Iterable[str]) -> None:
        pass

    def refuse_foreign(self, names: Iterable[str]) -> None:
        pass

    def remove(self, names: Iterable[str]) -> None:
        pass

    def claim(self, name: str) -> Path:
        return self.path / name

    def write(self, name: str, content: str | Iterable[bytes], durable: bool = False) -> None:
        pass


def _remove_file(path: Path) -> None:
    patiently(lambda: path.unlink(missing_ok=True))
    _partial(path).unlink(missing_ok=True)


def _remove_run(path: Path) -> None:
    with Folder(path) as run:
        run.clear()
    for name in (MANIFEST, _LOCK):
        (path / name).unlink(missing_ok=True)
    for folder in (path / "frames", path):
        with suppress(OSError):
            folder.rmdir()


def _lock(descriptor: int) -> None:
    """The system releases the lock when the process ends, however it ends."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
