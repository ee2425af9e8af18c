"""What the user sees while a job runs: progress bars on a terminal, plain lines anywhere else."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from ifsim.machine import processes

Advance = Callable[[float, str], None]
"""Reports the fraction of a stage that is done, and a few words on its state."""


def show(text: str, stream: TextIO) -> None:
    """Print, whatever the terminal's encoding. A reader that has gone away, like `head`, does not end the job."""
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Console:
    def __init__(self, quiet: bool = False) -> None:
        self._quiet = quiet

    def say(self, text: str) -> None:
        if not self._quiet:
            show(text, sys.stdout)

    def warn(self, text: str) -> None:
        if not self._quiet:
            show(f"warning: {text}", sys.stderr)

    @contextmanager
    def stage(self, title: str) -> Iterator[Advance]:
        # mpiexec gives a terminal, even where its own output goes to a file.
        if self._quiet or not sys.stdout.isatty() or processes.launch():
            yield self._lines(title)
            return
        from rich import progress

        columns = [
            progress.TextColumn("{task.description:<15}", markup=False),
            progress.BarColumn(24),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            progress.TextColumn("{task.fields[state]}", markup=False),
        ]
        with progress.Progress(*columns, refresh_per_second=5) as bars:
            task = bars.add_task(title, total=1.0, state="")
            yield lambda done, state: bars.update(task, completed=done, state=state)

    def _lines(self, title: str) -> Advance:
        """A line at each tenth, and at least one every half minute."""
        tenth, printed = 0, time.monotonic()

        def advance(done: float, state: str) -> None:
            nonlocal tenth, printed
            if int(10 * done + 1e-9) > tenth or time.monotonic() > printed + 30:
                tenth, printed = max(tenth, int(10 * done + 1e-9)), time.monotonic()
                self.say(f"{title} {100 * done:3.0f}%  {state}")

        return advance
