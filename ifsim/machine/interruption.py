"""Ctrl-C and SIGTERM, held back until the analysis is at a point from which it can be resumed."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ifsim.machine.processes import anywhere

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


@contextmanager
def _handling(handler: Callable[..., Any]) -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = [signal.signal(number, handler) for number in _SIGNALS]
    try:
        yield
    finally:
        for number, previous in zip(_SIGNALS, earlier):
            signal.signal(number, previous or signal.SIG_DFL)


@contextmanager
def at_once() -> Iterator[None]:
    """Either signal raises KeyboardInterrupt wherever it arrives."""
    with _handling(signal.default_int_handler):
        yield


class Deferred:
    """Within `holding`, a signal raises KeyboardInterrupt at the next `poll`. A third one does not wait."""

    def __init__(self) -> None:
        self._received = 0

    def _receive(self, *_: object) -> None:
        self._received += 1
        if self._received > 2:
            raise KeyboardInterrupt

    @contextmanager
    def holding(self) -> Iterator[None]:
        with _handling(self._receive):
            yield

    def poll(self) -> None:
        if anywhere(self._received):
            raise Polled


class Polled(KeyboardInterrupt):
    """An interruption between iterations, where the committed state is whole."""
