"""CSV files. Numbers have full precision, and a spreadsheet never takes users' text for a formula."""

import csv
import io
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from ifsim.machine import processes
from ifsim.output.folder import patiently

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def as_csv(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)
    return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, str):
        return "'" + value if value.startswith(_FORMULA) else value
    return repr(float(value) + 0.0) if isinstance(value, float) else value


def unguarded(cell: str) -> str:
    """A text cell as the user wrote it."""
    return cell[1:] if cell[:1] == "'" and cell[1:].startswith(_FORMULA) else cell


class GrowingFile:
    """A file that grows by whole lines. It is cut back to `size` on opening, and after a write that failed.

    Only the first process writes it. With no size, it keeps what it has.
    """

    def __init__(self, path: Path, size: int | None = 0) -> None:
        self.path, self._writes = path, processes.is_first()
        if self._writes:
            with patiently(lambda: path.open("ab")) as file:
                self.size = file.truncate(size)

    def append(self, text: str) -> None:
        if not self._writes:
            return
        data = text.encode("utf-8", "replace")
        try:
            with patiently(lambda: self.path.open("ab")) as file:
                file.write(data)
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, self.size)
            error.filename = str(self.path)
            raise
        self.size += len(data)
