"""The hashes by which stored files are recognised. They cover only what is spelt out, so code can be renamed freely."""

from typing import Any

import numpy as np

Record = list[Any]


def record(kind: str, /, **values: Any) -> Record:
    """The words and their order are stored format. A value of None is skipped, so an optional one can be added."""
    return [kind, *(pair for pair in values.items() if pair[1] is not None)]


def digest(*values: Any) -> str:
    """Of nested sequences, arrays and scalars."""
    import hashlib  # It loads OpenSSL, which `ifsim help` can do without.

    hasher = hashlib.sha256()

    def feed(value: Any) -> None:
        if isinstance(value, np.ndarray):
            hasher.update(repr(value.shape).encode())
            hasher.update(np.ascontiguousarray(value, dtype="<f8" if value.dtype.kind == "f" else "<i8").tobytes())
        elif isinstance(value, list | tuple):
            hasher.update(f"[{len(value)}".encode())
            for item in value:
                feed(item)
        elif value is None or isinstance(value, str | int | float | np.generic):
            hasher.update(f"{value};".encode())
        else:
            raise TypeError(f"a {type(value).__name__} must be spelt out as a record")

    feed(values)
    return hasher.hexdigest()
